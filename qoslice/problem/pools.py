"""Fitting amounts into the capacities that they share. `pool_of` gives each amount's pool."""

import numpy as np
from numpy.typing import NDArray

from optimizer.step import Array

_STEP_TOLERANCE = 1e-3  # So that a share written with six digits still counts as its whole PRBs.


def raised(amounts: Array, wanted: Array, pool_of: NDArray[np.intp], capacities: Array) -> Array:
    """Towards those that are wanted. Where a pool lacks the room, all its increases shrink alike."""
    extra = np.maximum(0.0, wanted - amounts)
    room = np.maximum(0.0, capacities * (1 - 1e-12) - np.bincount(pool_of, amounts, len(capacities)))
    asked = np.bincount(pool_of, extra, len(capacities))
    kept = np.divide(room, asked, out=np.ones(len(room)), where=asked > room)
    return np.asarray(amounts + extra * kept[pool_of])


def within(amounts: Array, pool_of: NDArray[np.intp], capacities: Array) -> Array:
    """Where a pool is overfull, all its amounts shrink alike."""
    totals = np.bincount(pool_of, amounts, len(capacities))
    over = totals > capacities * (1 + 1e-9)
    return amounts * np.divide(capacities * (1 - 1e-9), totals, out=np.ones(len(totals)), where=over)[pool_of]


def steps_in(amounts: Array, steps: Array, *, up: bool, tolerance: float = _STEP_TOLERANCE) -> Array:
    """Rounded to whole steps, of which a unit has that many. Where it has none, they stay as they are."""
    exact = np.where(steps > 0, steps, 1.0)
    whole = np.ceil(amounts * exact - tolerance) if up else np.floor(amounts * exact + tolerance)
    return np.asarray(np.where(steps > 0, np.maximum(whole, up & (amounts > 0)) / exact, amounts))


def rounded_up(amounts: Array, steps: Array, pool_of: NDArray[np.intp], capacities: Array) -> Array:
    """To whole steps. Where a pool lacks the room, those that would gain the most are rounded down."""
    whole, lower = steps_in(amounts, steps, up=True), steps_in(amounts, steps, up=False)
    totals = np.bincount(pool_of, whole, len(capacities))
    for index in np.argsort(np.where(lower > 0, amounts - whole, np.inf), kind="stable"):
        if totals[pool := pool_of[index]] > capacities[pool] * (1 + 1e-9):
            totals[pool] -= whole[index] - lower[index]
            whole[index] = lower[index]
    return whole
