"""Fitting amounts into the capacities that they share. `pool_of` gives each amount's pool."""

import numpy as np
from numpy.typing import NDArray

from optimizer.step import Array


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
