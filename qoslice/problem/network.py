"""The network as the plant knows it: variables, capacities, goals and the model. It holds no price."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

import scenarios
from netsim import network as model
from netsim.load import HIGHEST_UTILIZATION
from optimizer.step import Array
from qoslice.problem.floors import floors
from qoslice.problem.goal import Goal
from qoslice.problem.layout import Layout, Loading
from qoslice.problem.pools import raised, rounded_up, steps_in
from qoslice.problem.rare import with_rare
from qoslice.problem.routing import paths_from
from qoslice.problem.slices import PlannedSlice, Pool, Variable

Mask = np.typing.NDArray[np.bool_]
"""A truth value for each variable."""


@dataclass(frozen=True, eq=False)
class Network:
    """An allocation is an array in the order of `variables`."""

    name: str
    variables: tuple[Variable, ...]
    slices: tuple[PlannedSlice, ...]
    goals: tuple[Goal, ...]
    best_effort: "Network | None" = None
    """The slices that reserve nothing. They have no part in any of the above."""

    @classmethod
    def of(cls, scenario: scenarios.Scenario, loading: Loading | None = None) -> "Network":
        """Worse than written, by the `margin` and each `headroom`. `loading` multiplies traffic."""
        used = {slice_.upf for slice_ in scenario.slices}
        paths = {
            upf.name: paths_from(upf.node, scenario.all_links) for upf in scenario.upfs if upf.name in used
        }

        def laid_out(slices: Iterable[scenarios.Slice]) -> "Network":
            variables: list[Variable] = []
            planned: list[PlannedSlice] = []
            goals: list[Goal] = []
            for slice_ in slices:
                layout = Layout(scenario, slice_, paths[slice_.upf], loading)
                planned.append(layout.planned(len(variables)))
                goals += with_rare(planned[-1], list(layout.goals(len(planned) - 1, planned[-1])))
                variables += layout.variables
            return cls(scenario.name, tuple(variables), tuple(planned), tuple(goals))

        network = laid_out(slice_ for slice_ in scenario.slices if not slice_.best_effort)
        unreserved = [slice_ for slice_ in scenario.slices if slice_.best_effort]
        return replace(network, best_effort=laid_out(unreserved)) if unreserved else network

    @cached_property
    def pools(self) -> tuple[Pool, ...]:
        return tuple(dict.fromkeys(variable.pool for variable in self.variables))

    @cached_property
    def pool_of(self) -> np.typing.NDArray[np.intp]:
        index = {pool: number for number, pool in enumerate(self.pools)}
        return np.array([index[variable.pool] for variable in self.variables], dtype=np.intp)

    @cached_property
    def capacities(self) -> Array:
        return np.array([pool.capacity for pool in self.pools])

    @cached_property
    def owned(self) -> dict[str, np.typing.NDArray[np.intp]]:
        """The indices of each domain's variables. A domain that no slice crosses has no entry."""
        indices = defaultdict(list)
        for index, variable in enumerate(self.variables):
            indices[variable.pool.domain].append(index)
        return {domain: np.array(own) for domain, own in indices.items()}

    @cached_property
    def tracked(self) -> dict[str, list[int]]:
        """The indices of the goals on whose path each domain lies."""
        goals: dict[str, list[int]] = {domain: [] for domain in self.owned}
        for index, goal in enumerate(self.goals):
            for domain in goal.domains:
                goals[domain].append(index)
        return goals

    @cached_property
    def loads(self) -> Array:
        """The allocation at which each queue would be busy all the time."""
        return _joined(slice_.load.mean for slice_ in self.slices)

    @cached_property
    def least(self) -> Array:
        """What is `needed`, and as much of the `floors` as fits in half the spare capacity."""
        wanted = _joined(
            floors(slice_, [goal for goal in self.goals if goal.slice_index == index])
            for index, slice_ in enumerate(self.slices)
        )
        wanted = np.minimum(steps_in(wanted, self.steps, up=True), self.most)
        halfway = (self.totals(self.needed) + self.capacities) / 2
        amounts = raised(self.needed, wanted, self.pool_of, halfway)
        return np.maximum(self.needed, steps_in(amounts, self.steps, up=False))

    @cached_property
    def needed(self) -> Array:
        """The least allocation that keeps each queue stable, its bit rate guaranteed and its limit kept."""
        needs = [
            np.maximum(slice_.carried / HIGHEST_UTILIZATION, slice_.guaranteed) for slice_ in self.slices
        ]
        limits = np.array([variable.minimum for variable in self.variables])
        return steps_in(np.maximum(_joined(needs), limits), self.steps, up=True, tolerance=1e-9)

    @cached_property
    def most(self) -> Array:
        bounds = np.array([min(variable.maximum, variable.pool.capacity) for variable in self.variables])
        return steps_in(bounds, self.steps, up=False)

    @cached_property
    def steps(self) -> Array:
        """Each variable's `Pool.steps`."""
        return np.array([variable.pool.steps for variable in self.variables], dtype=float)

    @cached_property
    def start(self) -> Array:
        """A first guess that needs no price."""
        guesses = (
            slice_.load.enough_for(min(each.target for each in slice_.model.series)) for slice_ in self.slices
        )
        return self.fitted(_joined(guesses))

    def series_of(self, goal: Goal) -> model.Series:
        return self.slices[goal.slice_index].model.series[goal.series]

    def as_written(self, goal: Goal, value: float) -> float:
        """A value of a goal, in the unit of its SLA."""
        return goal.statistic.converted(value, self.series_of(goal))

    def variables_of(self, slices: Collection[int]) -> Mask:
        chosen = np.zeros(len(self.variables), dtype=bool)
        for index in slices:
            chosen[self.slices[index].variables] = True
        return chosen

    def joined(self, allocations: Mapping[str, Array]) -> Array:
        """One allocation from each domain's own."""
        allocation = np.empty(len(self.variables))
        for domain, own in self.owned.items():
            allocation[own] = allocations[domain]
        return allocation

    def totals(self, allocation: Array) -> Array:
        """By pool."""
        return np.bincount(self.pool_of, allocation, len(self.pools)).astype(float)

    def whole(self, allocation: Array) -> Array:
        """With shares in whole PRBs where the equipment has them, rounded up as far as there is room."""
        return rounded_up(allocation, self.steps, self.pool_of, self.capacities)

    def fitted(self, allocation: Array) -> Array:
        """Within all bounds. Where a pool overflows, what its slices have above their least shrinks alike."""
        return raised(self.least, np.minimum(allocation, self.most), self.pool_of, self.capacities)


def _joined(parts: Iterable[ArrayLike]) -> Array:
    return np.concatenate([np.zeros(0), *parts], dtype=float)
