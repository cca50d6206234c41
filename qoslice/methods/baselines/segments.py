"""Segments: the stretch of a route that one domain carries, and the delay that it can measure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from netsim.network import Slice, fixed_delay
from netsim.packets import Journeys, Packets
from netsim.simulation import Window
from netsim.tally import Tally, route_ranges
from netsim.workspace import Workspace
from optimizer.step import Array
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.records.plan import Metric

_DROPPED_PART_OF_TAIL = 0.5


@dataclass(frozen=True, eq=False)
class Segment:
    """One domain's part in one goal."""

    goal: Goal
    source: int
    """The index of the network's goal that it serves."""
    domain: str
    position: int
    """Among the goal's domains, from the UPF outwards."""
    depths: tuple[int, ...]

    @property
    def room(self) -> float:
        """What the goal's segments share: its target, less propagation."""
        return self.goal.target - sum(self.goal.fixed)

    @property
    def propagation(self) -> float:
        return sum(self.goal.fixed[depth] for depth in self.depths)


def budgets_of(network: Network) -> list[tuple[Segment, ...]]:
    """The segments of each budget. A dropped packet is late, so with a buffer a percentile has two."""
    budgets = []
    for index, goal in enumerate(network.goals):
        goals = [] if goal.idle else [goal]
        if (
            goals
            and goal.percentile is not None
            and math.isfinite(network.slices[goal.slice_index].model.buffer)
        ):
            drops, fixed = _DROPPED_PART_OF_TAIL * goal.rarity, (0.0,) * len(goal.fixed)
            goals.append(replace(goal, metric=Metric.LOSS, target=drops, percentile=None, fixed=fixed))
        budgets += [
            tuple(
                Segment(each, index, name, number, _depths(each, name))
                for number, name in enumerate(each.domains)
            )
            for each in goals
        ]
    return budgets


def _depths(goal: Goal, domain: str) -> tuple[int, ...]:
    return tuple(depth for depth, owner in enumerate(goal.owners) if owner == domain)


@dataclass(frozen=True)
class View:
    """One segment of each of a slice's routes."""

    depths: Sequence[tuple[int, ...]]
    """By route. Empty where the route has no such segment."""
    scales: Array
    """By series: the segment's part of the budget, which its tally takes for the target."""


class SegmentTally(Tally):
    """A tally, and for each view another in which the other segments add only their propagation."""

    def __init__(self, network: Slice, views: Sequence[View]) -> None:
        super().__init__(network)
        self._views = views
        self.segments = [Tally(network) for _ in views]
        for tally, view in zip(self.segments, views, strict=True):
            tally.unit = tally.unit * view.scales

    def add_run(self, packets: Packets, journeys: Journeys, workspace: Workspace, key: int) -> None:
        super().add_run(packets, journeys, workspace, key)
        for tally, view in zip(self.segments, self._views, strict=True):
            tally.add_run(packets, _seen(self.network, view, packets, journeys, workspace), workspace, key)

    def end_replication(self) -> None:
        super().end_replication()
        for tally in self.segments:
            tally.end_replication()

    def __iadd__(self, other: Tally) -> Tally:
        assert isinstance(other, SegmentTally)
        for tally, more in zip(self.segments, other.segments, strict=True):
            tally += more
        return super().__iadd__(other)


@dataclass(frozen=True)
class SegmentWindow(Window):
    views: Sequence[View] = ()

    def tally(self) -> SegmentTally:
        return SegmentTally(self.network, self.views)


def _seen(network: Slice, view: View, packets: Packets, journeys: Journeys, workspace: Workspace) -> Journeys:
    """The same journeys, with no time spent and no critical path in any queue outside the view."""
    left = workspace.array("segment left", np.float64, *journeys.left.shape)
    opener = workspace.array("segment opener", np.uint32, *journeys.opener.shape)
    gain = workspace.array("segment gain", np.float32, *journeys.gain.shape)
    ids = workspace.numbers(len(packets))
    for index, own in route_ranges(network, packets):
        route = network.routes[index]
        arrived = seen = packets.sent[own]
        for depth in network.depth_of[list(route.travel)]:
            with np.errstate(all="ignore"):  # A dropped packet's later times are whatever was in memory.
                if depth in view.depths[index]:
                    np.subtract(journeys.left[depth, own], arrived, out=left[depth, own])
                    left[depth, own] += seen
                    opener[depth, own], gain[depth, own] = (
                        journeys.opener[depth, own],
                        journeys.gain[depth, own],
                    )
                else:
                    np.add(seen, fixed_delay(network.queues[route.queues[depth]]), out=left[depth, own])
                    opener[depth, own], gain[depth, own] = ids[own], 1.0
            arrived, seen = journeys.left[depth, own], left[depth, own]
    return replace(journeys, left=left, opener=opener, gain=gain)
