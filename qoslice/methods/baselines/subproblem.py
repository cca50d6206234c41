"""One step's convex problem, as a sparse linear program.

Each allocation may move through a few stretches on either side of where it stands. Within a stretch
every cut and cost is a straight line, and convexity fills the stretches in order.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from optimizer.step import Array
from qoslice.methods.baselines.cut import Bundle, Limit
from qoslice.problem.network import Network
from qoslice.problem.tariff import Costs

_OUTWARDS = np.array([0.02, 0.08, 0.2, 0.4, 0.7, 1.0])
KNOTS = np.concatenate([-_OUTWARDS[::-1], [0.0], _OUTWARDS])
"""The ends of the stretches, as fractions of a move limit."""
_STRETCHES, _HERE = len(KNOTS) - 1, len(_OUTWARDS)

# A limit that cannot be kept is missed by as little as possible, at this many times the whole cost a unit.
_PENALTY = 100.0


@dataclass(frozen=True)
class Step:
    allocation: Array
    multipliers: Array
    """By constraint: the cost of tightening its bound by one. NaN where the step could not keep it."""


def solve_step(
    network: Network, costs: Costs, knots: Array, constraints: Sequence[tuple[Bundle, Limit]]
) -> Step:
    """The cheapest move. `knots` has a column for each variable, and a row for each of `KNOTS`."""
    here = knots[_HERE]
    scale = np.where(here > 0, here, 1.0)
    widths = np.diff(knots, axis=0) / scale
    downward = (np.arange(_STRETCHES) < _HERE)[:, None]
    lower, upper = np.where(downward, -widths, 0.0).ravel(), np.where(downward, 0.0, widths).ravel()

    cost_unit = (costs.total(here) or 1.0) / len(here)
    middles = (knots[1:] + knots[:-1]) / 2
    prices = (costs.marginal(here) + 2 * costs.quadratic * (middles - here)) * scale / cost_unit

    cut_rows, cut_room, owners = _cut_rows(knots, widths, constraints)
    pool_rows, pool_room = _pool_rows(network, knots, scale)
    count = len(constraints)
    misses = sparse.coo_array((-np.ones(len(owners)), (np.arange(len(owners)), owners)), (len(owners), count))
    result = linprog(  # type: ignore[call-overload]  # The stubs omit sparse matrices, which HiGHS takes.
        np.concatenate([prices.ravel(), np.full(count, _PENALTY * len(here))]),
        A_ub=sparse.block_array([[cut_rows, misses], [pool_rows, None]], format="csc"),
        b_ub=np.concatenate([cut_room, pool_room]),
        bounds=np.vstack([np.column_stack([lower, upper]), np.tile([0.0, np.inf], (count, 1))]),
        method="highs",
    )
    if result.x is None:
        raise ArithmeticError(f"a step's linear program failed: {result.message}")
    moves, missed = np.split(result.x, [widths.size])
    duals = np.bincount(owners, -result["ineqlin"].marginals[: len(owners)], count)
    multipliers = np.maximum(0.0, duals) * cost_unit / [limit.unit for _, limit in constraints]
    moved = np.clip(here + scale * moves.reshape(widths.shape).sum(axis=0), knots[0], knots[-1])
    return Step(moved, np.where(missed > 1e-6, np.nan, multipliers))


def _cut_rows(
    knots: Array, widths: Array, constraints: Sequence[tuple[Bundle, Limit]]
) -> tuple[sparse.csr_array, Array, np.typing.NDArray[np.intp]]:
    """A row for each cut that could bind, its room, and the constraint that it belongs to."""
    columns = np.arange(widths.size).reshape(widths.shape)
    entries, indices, room, owners = [np.zeros(0)], [np.zeros(0, np.intp)], [], []
    for number, (bundle, limit) in enumerate(constraints):
        for cut in bundle.cuts:
            changes = cut.changes(knots[:, cut.variables])
            if cut.benefits.any() and cut.value + changes[0].sum() > limit.bound:
                own = widths[:, cut.variables]
                slopes = np.diff(changes, axis=0) / limit.unit / np.where(own > 1e-12, own, np.inf)
                entries.append(slopes.ravel())
                indices.append(columns[:, cut.variables].ravel())
                room.append(-limit.excess(cut.value + changes[_HERE].sum()))
                owners.append(number)
    starts = np.cumsum([len(row) for row in entries])
    rows = sparse.csr_array(
        (np.concatenate(entries), np.concatenate(indices), starts), shape=(len(room), widths.size)
    )
    return rows, np.array(room), np.array(owners, dtype=np.intp)


def _pool_rows(network: Network, knots: Array, scale: Array) -> tuple[sparse.csr_array, Array]:
    """A row for each pool that could overflow, in units of its capacity."""
    capacities, pools = network.capacities, np.tile(network.pool_of, _STRETCHES)
    entries = np.tile(scale, _STRETCHES) / capacities[pools]
    rows = sparse.csr_array((entries, (pools, np.arange(len(pools)))), shape=(len(capacities), len(pools)))
    tight = np.flatnonzero(network.totals(knots[-1]) > capacities)
    return rows[tight], np.maximum(0.0, 1 - network.totals(knots[_HERE]) / capacities)[tight]
