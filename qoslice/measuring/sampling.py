"""Measuring an allocation in the simulator."""

import math
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from netsim.arrays import Floats
from netsim.overflow import overflow_bound
from netsim.schedule import schedule
from netsim.simulation import Engine, Simulator, Window
from netsim.streams import Stream
from optimizer.step import Array
from qoslice.measuring.rare import Purpose, RareWindows
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.problem.slices import PlannedSlice
from qoslice.records.plan import Effort

if TYPE_CHECKING:  # These load numba, which a forecast does not need.
    from netsim.estimates import Estimate, RouteSample
    from netsim.rare.estimates import RareSample
    from netsim.rare.scores import View
    from netsim.tally import Tally

REPLICATIONS = 24
"""The fewest from which a confidence bound is drawn."""

Durations = Mapping[int, float]
"""Seconds to measure, by index into `Network.slices`."""
Watcher = Callable[[Array, float], None]
"""Is told now and then of a long sample that judges an allocation: which, and the seconds left."""


@dataclass(frozen=True)
class Sample:
    """The tallies of some slices at one allocation."""

    network: Network
    allocation: Array
    tallies: Mapping[int, "Tally"]

    def of(self, goal: Goal) -> "RouteSample | None":
        """What a goal is judged on."""
        return self.rare(goal) or self.route(goal.slice_index, goal.series)

    def rare(self, goal: Goal) -> "RareSample | None":
        """None if the goal is counted, or if this sample only counted."""
        if not goal.rare or goal.slice_index not in self.tallies:
            return None
        from netsim.rare.estimates import RareSample
        from netsim.rare.tally import RareTally

        tally = self.tallies[goal.slice_index].rare
        if not isinstance(tally, RareTally) or not tally.sums[goal.series].any():
            return None
        return RareSample(tally, goal.series, self.route(goal.slice_index, goal.series))

    def route(self, slice_index: int, route: int) -> "RouteSample | None":
        """A route's packets, or any other series. None if nothing was sent on it."""
        from netsim.estimates import RouteSample

        if slice_index not in self.tallies:
            return None
        if (slice_index, route) not in self._routes:
            tally, own = self.tallies[slice_index], self.network.slices[slice_index].variables
            overflow = overflow_bound(tally.network, self.allocation[own])
            self._routes[slice_index, route] = RouteSample(tally, route, overflow)
        return found if (found := self._routes[slice_index, route]).units else None

    def overload(self, slice_index: int, series: int) -> tuple[int, float] | None:
        """A variable on its path that is offered more than its amount and has no buffer, and by what factor.

        That queue grows without end, so a delay that was measured says only how long the sample was.
        """
        slice_ = self.network.slices[slice_index]
        if math.isfinite(slice_.model.buffer):
            return None
        if slice_index not in self._utilizations:
            self._utilizations[slice_index] = slice_.load.utilization(self.allocation[slice_.variables])
        ratios = self._utilizations[slice_index]
        queue = max(slice_.model.path(slice_.model.series[series]), key=ratios.__getitem__)
        return (slice_.variables.start + queue, float(ratios[queue])) if ratios[queue] > 1 + 1e-9 else None

    @cached_property
    def _utilizations(self) -> dict[int, Floats]:
        return {}

    @cached_property
    def _routes(self) -> dict[tuple[int, int], "RouteSample"]:
        return {}

    @cached_property
    def estimates(self) -> list["Estimate | None"]:
        """For each goal, what a search should steer by."""
        goals = (
            replace(goal, rare=False) if goal.rare and not self.rare(goal) else goal
            for goal in self.network.goals
        )
        samples = ((goal, self.of(goal)) for goal in goals)
        found = [goal.steering_estimate(sample) if sample else None for goal, sample in samples]
        return [estimate if estimate and math.isfinite(estimate.value) else None for estimate in found]

    @cached_property
    def values(self) -> Array:
        """The estimates' values, with NaN for none."""
        return np.array([estimate.value if estimate else np.nan for estimate in self.estimates])

    @property
    def leverages(self) -> list[float]:
        """By goal: what turns the multiplier of its steering estimate into a marginal cost."""
        return [estimate.leverage if estimate else 0.0 for estimate in self.estimates]

    @cached_property
    def use(self) -> Array:
        """By variable. A slice that was not measured is taken to use its mean load."""
        use = np.minimum(self.allocation, self.network.loads)
        for index, tally in self.tallies.items():
            own = self.network.slices[index].variables
            use[own] = tally.utilization * self.allocation[own]
        return use

    def summary(self) -> "Summary":
        return Summary(self.allocation, self.values)


@dataclass(frozen=True)
class Summary:
    """What is worth keeping of a sample once its tallies, which are large, have been read."""

    allocation: Array
    values: Array


class Sampler:
    """Runs windows of a network, and counts the work."""

    def __init__(self, network: Network, simulator: Simulator, watcher: Watcher | None = None) -> None:
        self.network = network
        self.simulator = simulator
        self.effort = Effort()
        self.rare = RareWindows()
        self._watcher = watcher

    def sample(
        self,
        allocation: Array,
        durations: Durations,
        stream: Stream,
        *,
        replications: int = 2,
        traced: bool = False,
        engine: Engine = Engine.BATCH,
        goals: Collection[Goal] = (),
    ) -> Sample:
        """The same stream and durations give the same packets, at any allocation that settles as quickly.

        With `goals`, the routes that have none of them need not be measured.
        """
        windows = {
            index: window(
                self.network.slices[index],
                allocation,
                duration,
                stream,
                replications,
                traced=traced,
                engine=engine,
                routes=frozenset(goal.route for goal in goals if goal.slice_index == index),
            )
            for index, duration in durations.items()
        }
        long = Purpose.PILOT if traced else Purpose.PROVE
        return self.measure(allocation, windows, long if replications >= REPLICATIONS else Purpose.STEER)

    def measure(
        self,
        allocation: Array,
        windows: Mapping[int, Window],
        purpose: Purpose = Purpose.STEER,
        views: Mapping[int, Sequence["View"]] | None = None,
    ) -> Sample:
        """Run these slices' windows, and beside them those for any rare goals, with those `views`."""
        proving = allocation if purpose in (Purpose.PROVE, Purpose.CHECK) else None
        tallies = self._run(windows, proving)
        rare = self.rare.beside(self.network, windows, purpose, views or {})
        while rare:
            found = self._run(rare, proving)
            for index, tally in found.items():
                tallies[index].rare = tally
            rare = self.rare.amended(self.network, rare, found) if purpose.is_long else {}
        return Sample(self.network, allocation, tallies)

    def _run(self, windows: Mapping[int, Window], proving: Array | None) -> dict[int, "Tally"]:
        began = time.perf_counter()

        def tell(part: float) -> None:
            if self._watcher and proving is not None:
                self._watcher(proving, (time.perf_counter() - began) * (1 - part) / part)

        tallies = self.simulator.measure(list(windows.values()), tell)
        self.effort = Effort(
            packets=self.effort.packets + sum(tally.packets for tally in tallies),
            packet_hops=self.effort.packet_hops + sum(tally.hops for tally in tallies),
        )
        return dict(zip(windows, tallies, strict=True))


def window(
    slice_: PlannedSlice,
    allocation: Array,
    duration: float,
    stream: Stream,
    replications: int,
    *,
    traced: bool = False,
    engine: Engine = Engine.BATCH,
    routes: frozenset[int] = frozenset(),
) -> Window:
    own = allocation[slice_.variables]
    timing = schedule(slice_.load, own, duration, replications=replications)
    return Window(slice_.model, own, timing, stream / slice_.model.name, traced, engine, routes)
