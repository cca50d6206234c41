"""The agent that follows a changing load: the planner's, with steps that never die away.

It takes resources at once and gives them up slowly. If the search itself were braked like that, it would
read the slack as a sign that its goals are cheap, and then fall through them. So the search runs freely,
the allocation in force stays at or above its point, and each measurement is carried over to that point.
"""

from dataclasses import replace

import numpy as np

from netsim.load import HIGHEST_UTILIZATION
from optimizer.logarithmic import LogGeometry, LogPricing, Pace
from optimizer.step import Array
from qoslice.agents.agent import DomainAgent
from qoslice.live.protocol.wire import Conditions
from qoslice.measuring.measurement import Measurement
from qoslice.problem.pools import raised, rounded_up, within

RELEASE = 0.05
"""The most of an allocation that is given up in a round, unless its pool is full or its slice has left."""

_POINT_PACE = Pace(least=0.3, most=1.0, start=0.7)
_MULTIPLIER_PACE = Pace(least=0.3, most=1.5, start=0.5)
# A load that has just risen may rise again. The reserve for that fades by this factor each round.
_FADING, _MOST_RESERVE = 0.85, 0.25
# A measurement is trusted to say what happens until a queue's wait has grown this many times.
_REACH = 4.0


class Follower(DomainAgent):
    """Each round starts with `adjust`, even one in which the agent then holds."""

    @property
    def allocation(self) -> Array:
        steps = np.array([tariff.steps for tariff in self.domain.tariffs], dtype=float)[self.pool_of]
        capacities = self.state.memory.get("capacities", self.capacities)
        return rounded_up(self._unrounded, steps, self.pool_of, capacities)

    @property
    def _unrounded(self) -> Array:
        """Kept beside the whole PRBs, or no release of less than one would ever add up."""
        return self.state.memory.get("in_force", self.state.point)

    def adjust(self, conditions: Conditions) -> None:
        """Move the search's point with the load, and shrink into a capacity that has fallen."""
        memory, point, load = self.state.memory, self.state.point, conditions.load
        before = memory.get("load", load)
        rise = np.divide(load, before, out=np.ones(len(load)), where=before > 0) - 1
        # Bursts may grow with the load, as a video's frames do, or not. Each way, suppose the worse.
        shift = np.maximum(point * np.clip(rise, -1, 0.5), np.where(before > 0, load - before, 0.0))
        capacities = np.zeros(len(self.capacities))
        capacities[self.pool_of] = conditions.capacity
        noted = {
            "load": load,
            "capacities": capacities,
            "reserve": np.clip(rise, _FADING * memory.get("reserve", np.zeros(1)), _MOST_RESERVE),
            "in_force": within(self._unrounded, self.pool_of, capacities),
        }
        point = within(point + shift, self.pool_of, capacities)
        # The geometry would move the point with the load once more, if it remembered where that was.
        kept = {key: value for key, value in memory.items() if key != "origin"}
        self.state = replace(self.state, point=point, memory={**kept, **noted})

    def observe(self, measurement: Measurement) -> None:
        """A slice that joins late gets its first multipliers then, as the others did at the start."""
        super().observe(self._carried_over(measurement))
        state, active = self.state, measurement.gradient.any(axis=1)
        seen = np.asarray(state.memory.get("seen", active), dtype=bool)
        multipliers = np.where(active & ~seen, self._first_multipliers(measurement), state.multipliers)
        memory = {**state.memory, "seen": (seen | active).astype(float)}
        self.state = replace(state, multipliers=multipliers, memory=memory)

    def advance(self, measurement: Measurement) -> None:
        super().advance(self._carried_over(measurement))
        memory, in_force = self.state.memory, self.allocation
        # Beyond a measurement's reach the search is blind, and would sink to the edge of stability.
        reach = in_force * (1 - (1 - 1 / _REACH) / self._steepness(measurement))
        point = self._raised(self.state.point, np.minimum(reach, measurement.most))
        wanted = np.maximum(point * (1 + memory["reserve"]), (1 - RELEASE) * self._unrounded)
        in_force = self._raised(point, np.minimum(wanted, measurement.most))
        self.state = replace(self.state, point=point, memory={**memory, "in_force": in_force})

    def _raised(self, amounts: Array, wanted: Array) -> Array:
        return raised(amounts, wanted, self.pool_of, self.state.memory["capacities"])

    def _carried_over(self, measurement: Measurement) -> Measurement:
        """From the allocation in force to the search's point, as if each wait were that of an M/M/1 queue.

        At r times the allocation, such a wait is w / (1 + k (r - 1)), where k is its steepness.
        """
        in_force, slope = self.allocation, -measurement.gradient
        ratio = np.divide(self.state.point, in_force, out=np.ones(len(in_force)), where=in_force > 0)
        steepness = self._steepness(measurement)
        growth = 1 / np.maximum(1 + steepness * (ratio - 1), 1 / _REACH)
        return replace(
            measurement,
            coupling=measurement.coupling + (slope / steepness * (growth - 1)).sum(axis=1),
            gradient=measurement.gradient * ratio * growth**2,
            curvature=measurement.curvature * ratio**2 * growth**3,
        )

    def _steepness(self, measurement: Measurement) -> Array:
        """By holding: 1 / (1 - utilization) for a wait, or more where a loss is seen to fall faster."""
        in_force, slope = self.allocation, -measurement.gradient
        busy = np.divide(self.state.memory["load"], in_force, out=np.zeros(len(in_force)), where=in_force > 0)
        seen = np.divide(measurement.curvature, slope, out=np.zeros(slope.shape), where=slope > 0)
        return np.asarray(
            np.maximum(1 / (1 - np.minimum(busy, HIGHEST_UTILIZATION)), seen.max(axis=0, initial=0))
        )

    def _geometry(self, measurement: Measurement) -> LogGeometry:
        capacities = self.state.memory["capacities"]
        return replace(super()._geometry(measurement), capacities=capacities, pace=_POINT_PACE)

    def _pricing(self) -> LogPricing:
        return replace(super()._pricing(), pace=_MULTIPLIER_PACE)
