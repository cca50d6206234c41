"""Bringing amounts to the whole steps that a target can express."""

import math
from collections.abc import Mapping, Sequence

from optimizer.step import Array
from qoslice.errors import InputError
from qoslice.problem.slices import Pool
from qoslice.proof.outcome import summarize

LEAVE_ROOM = "Plan again with `limits` that leave room for rounding"
_FLOAT_ERROR = 1e-12  # 100 * 0.07 is a little more than 7, and must not become 8.


def up(steps: float) -> int:
    return math.ceil(steps * (1 - _FLOAT_ERROR))


def down(steps: float) -> int:
    return math.floor(steps * (1 + _FLOAT_ERROR))


def require_fit(place: str, steps: Mapping[str, int], capacity: int, unit: str) -> None:
    """`steps` is by slice."""
    if (total := sum(steps.values())) > capacity:
        parts = ", ".join(f"{name} {own}" for name, own in steps.items() if own)
        raise InputError(
            f"rounded up, the slices on {place} need {total} {unit} ({parts[:400]}), and it has {capacity}. "
            f"{LEAVE_ROOM}"
        )


def fine_steps(
    pools: Mapping[Pool, Sequence[int]], planned: Array, step: float, unit: str
) -> tuple[dict[int, int], list[str]]:
    """Each variable's number of steps, and notes.

    A plan that fills a pool has no room to round up, however fine the step. There, those that lose least
    are rounded down instead, and the check of the SLAs has the last word.
    """
    steps: dict[int, int] = {}
    full = []
    for pool, members in pools.items():
        own = {index: up(planned[index] / step) for index in members}
        if (excess := sum(own.values()) - down(pool.capacity / step)) > 0:
            lowerable = [index for index in members if own[index] > max(1, down(planned[index] / step))]
            if len(lowerable) < excess:
                raise InputError(f"{pool.name} is too small to share out in whole {unit}")
            for index in sorted(lowerable, key=lambda index: (1 - own[index]) / planned[index])[:excess]:
                own[index] -= 1
            full.append(f"{excess} on {pool.name}")
        steps |= own
    return steps, [f"To fit a full resource, amounts were rounded down: {summarize(full)}."] if full else []


def with_amounts(planned: Array, amounts: Mapping[int, float]) -> Array:
    allocation = planned.copy()
    allocation[list(amounts)] = list(amounts.values())
    return allocation
