"""The search for each slice's cheapest fixed split, on a grid. The slices search side by side."""

import itertools
from collections import Counter
from collections.abc import Generator

import numpy as np

from qoslice.methods.baselines.apart import Apart, Split
from qoslice.methods.baselines.descent import Descent
from qoslice.methods.baselines.segments import Segment
from qoslice.methods.baselines.split import shared
from qoslice.methods.baselines.stages import short_sample
from qoslice.records.plan import Metric
from qoslice.search.job import Job
from qoslice.tuning import DescentStage

_UNITS, _COARSE = 20, 4
"""A split deals out twentieths of what the floors leave. Every split in fifths is tried."""
_MOST_TRIALS, _MOST_ROLES = 24, 4
_EVENTS = 100
_FIRST, _TRIAL = (
    DescentStage(rounds=30, reach=0.5, tolerance=0.01),
    DescentStage(rounds=8, reach=0.4, tolerance=0.02),
)
_MISS = 100.0  # Missing a part by 1 % counts as doubling the cost.

Point = tuple[int, ...]


def best_split(job: Job, problem: Apart, descent: Descent[Segment], least: Split, customary: Split) -> Split:
    """The best point of the grid for each slice, or its customary split where that is cheaper."""
    trials = _Trials(job, problem, descent)
    grids = {slice_index: _Grid(problem, slice_index, least) for slice_index in job.steering.budgets}
    first = trials.run(customary, set(grids), _FIRST)
    best = {
        slice_index: (first[slice_index], {segment: customary[segment] for segment in grid.segments})
        for slice_index, grid in grids.items()
    }
    walks = {slice_index: walk(len(grid.roles)) for slice_index, grid in grids.items() if len(grid.roles) > 1}
    points = {slice_index: next(each) for slice_index, each in walks.items()}
    settled = set(grids) - set(walks)
    while points:
        tried = {slice_index: grids[slice_index].split(point) for slice_index, point in points.items()}
        chosen = [tried.get(slice_index, own) for slice_index, (_, own) in best.items()]
        split = {**customary, **{segment: fraction for own in chosen for segment, fraction in own.items()}}
        # A slice whose walk has ended goes back to its best, so as not to hold capacity that it will not use.
        scores = trials.run(split, set(grids) - settled, _TRIAL)
        settled = set(grids) - set(points)
        for slice_index, own in tried.items():
            if scores[slice_index] < best[slice_index][0]:
                best[slice_index] = scores[slice_index], own
            try:
                points[slice_index] = walks[slice_index].send(scores[slice_index])
            except StopIteration:
                del points[slice_index]
    found = {
        **customary,
        **{segment: fraction for _, own in best.values() for segment, fraction in own.items()},
    }
    # Splits that were each the best alone may not fit the shared capacities together.
    together = trials.run(found, set(grids), _FIRST)
    return found if sum(together.values()) <= sum(first.values()) else customary


def walk(roles: int) -> Generator[Point, float, None]:
    """Yields points and is sent their costs: every coarse one, then ever shorter moves from the best."""
    costs: dict[Point, float] = {}
    for point in itertools.product(range(_COARSE, _UNITS, _COARSE), repeat=roles):
        if sum(point) == _UNITS:
            costs[point] = yield point
    moves = list(itertools.permutations(range(roles), 2))
    length = _COARSE // 2
    while length and len(costs) < _MOST_TRIALS:
        best = min(costs, key=costs.__getitem__)
        for giver, taker in moves:
            point = tuple(own + length * ((role == taker) - (role == giver)) for role, own in enumerate(best))
            if min(point) > 0 and point not in costs:
                costs[point] = yield point
                if costs[point] < costs[best]:
                    moves.remove((giver, taker))
                    moves.insert(0, (giver, taker))
                break
        else:
            length //= 2


class _Grid:
    """One slice's splits. A role is a domain or, where there are many, a kind of resource."""

    def __init__(self, problem: Apart, slice_index: int, least: Split) -> None:
        network, self._least = problem.network, least
        self._routes = [
            segments
            for segments in problem.budgets
            if segments[0].goal.slice_index == slice_index and segments[0].goal.metric is not Metric.LOSS
        ]
        self.segments = [segment for segments in self._routes for segment in segments]
        few = len({segment.domain for segment in self.segments}) <= _MOST_ROLES
        self._role = {
            segment: segment.domain
            if few
            else network.variables[segment.goal.variables[segment.depths[-1]]].pool.unit
            for segment in self.segments
        }
        self.roles = list(dict.fromkeys(self._role.values()))

    def split(self, point: Point) -> dict[Segment, float]:
        units, split = dict(zip(self.roles, point, strict=True)), {}
        for segments in self._routes:
            sharers = Counter(self._role[segment] for segment in segments)
            weights = {
                segment: units[self._role[segment]] / sharers[self._role[segment]] for segment in segments
            }
            split.update(shared(segments, 1.0, self._least, weights))
        return split


class _Trials:
    """Solves splits on one short sample, each from where the last one ended."""

    def __init__(self, job: Job, problem: Apart, descent: Descent[Segment]) -> None:
        self._job, self._problem, self._descent = job, problem, descent
        self._durations, self._stream = short_sample(job, _EVENTS)

    def run(self, split: Split, slices: set[int], stage: DescentStage) -> dict[int, float]:
        """Each slice's cost, raised by any part that it misses."""
        job, descent, targets = self._job, self._descent, self._job.steering.targets
        self._problem.split = split
        descent.forget(slices)
        descent.run(
            stage,
            {slice_index: self._durations[slice_index] for slice_index in sorted(slices)},
            self._stream,
            targets,
        )
        missed = np.zeros(len(job.network.slices))
        for segment, limit in self._problem.limits(targets).items():
            if segment in descent.bundles:
                missed[self._problem.slice_of(segment)] += max(
                    0.0, limit.excess(descent.bundles[segment].at(descent.allocation))
                )
        costs = job.costs.each(descent.allocation)
        return {
            slice_index: float(
                costs[job.network.slices[slice_index].variables].sum() * (1 + _MISS * missed[slice_index])
            )
            for slice_index in slices
        }
