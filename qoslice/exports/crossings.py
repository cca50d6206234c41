"""A slice's packets between the two ends of one domain's links, and what they meet there alone.

A domain's share of an end-to-end percentile is not its own percentile, so this is measured by itself.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from netsim import network as model
from netsim.arrays import Floats, Ints
from netsim.estimates import RouteSample
from netsim.kernels.counting import Trips
from netsim.packets import Journeys, Packets, message_ends
from netsim.simulation import Window
from netsim.streams import Stream
from netsim.tally import Tally
from netsim.timeline import Timeline
from netsim.workspace import Workspace
from qoslice.exports.target import Order
from qoslice.measuring.sampling import REPLICATIONS, Sample, window
from qoslice.problem.network import Network


@dataclass(frozen=True)
class Crossing:
    """Links of one domain in a row, in one direction."""

    slice_index: int
    queues: tuple[int, ...]
    """In the order of travel."""
    routes: tuple[int, ...]
    """Those that enter and leave the domain by these links."""
    two_way: bool = False
    """Whether it stands for each request's time here plus its reply's."""


def crossings_of(order: Order, index: int) -> list[Crossing]:
    slice_ = order.network.slices[index]
    variables, routes = order.network.variables[slice_.variables], defaultdict(list)
    for number, route in enumerate(slice_.model.routes):
        links = (queue for queue in route.travel if variables[queue].ends)
        for domain, stretch in groupby(links, key=lambda queue: variables[queue].pool.domain):
            if order.covers(domain):
                routes[tuple(stretch)].append(number)
    return [Crossing(index, queues, tuple(own)) for queues, own in routes.items()]


def hardest_on_links(order: Order) -> list[Network]:
    """The plan's network, and that with the `traffic` margin alone: a slower UPF or cell smooths bursts."""
    margin = order.scenario.margin
    if not (margin.snr or margin.cpu):
        return [order.network]
    traffic_only = margin.model_copy(update={"snr": 0.0, "cpu": 0.0})
    return [order.network, Network.of(order.scenario.model_copy(update={"margin": traffic_only}))]


def measure(
    order: Order, network: Network, index: int, crossings: Sequence[Crossing], seconds: float
) -> tuple[Sample, dict[Crossing, RouteSample]]:
    """One slice at the planned amounts: end to end, and each crossing that saw traffic."""
    stream = Stream.of(order.seed) / "crossings"
    plain = window(network.slices[index], order.planned, seconds, stream, REPLICATIONS)
    own = _Window(plain.network, plain.allocation, plain.schedule, plain.stream, crossings=crossings)
    (tally,) = order.simulator.measure([own])
    assert isinstance(tally, _Tally)
    samples = {crossing: RouteSample(tally.inside, row) for row, crossing in enumerate(crossings)}
    seen = {crossing: sample for crossing, sample in samples.items() if sample.units}
    return Sample(network, order.planned, {index: tally}), seen


class _Inside(Tally):
    """Of a model in which each crossing is one link, with one source."""

    def __init__(self, network: model.Slice, crossings: Sequence[Crossing]) -> None:
        links = tuple(
            model.Link(
                sum(model.fixed_delay(network.queues[queue]) for queue in each.queues) * (1 + each.two_way)
            )
            for each in crossings
        )
        routes = tuple(model.Route("", (row,), (network.flows[0][2],)) for row in range(len(links)))
        super().__init__(model.Slice(network.name, links, routes, network.target, network.buffer))

    def add_trips(self, trips: Iterator[Trips | None], timeline: Timeline, workspace: Workspace) -> None:
        for row, own in enumerate(trips):
            if own is not None:
                self._count(row, [own], timeline, workspace)
        self.episodes += timeline.episodes


class _Tally(Tally):
    def __init__(self, network: model.Slice, crossings: Sequence[Crossing]) -> None:
        super().__init__(network)
        self._crossings, self.inside = crossings, _Inside(network, crossings)

    def add_run(self, packets: Packets, journeys: Journeys, workspace: Workspace, key: int) -> None:
        super().add_run(packets, journeys, workspace, key)
        trips = (_trips(self.network, each, packets, journeys) for each in self._crossings)
        self.inside.add_trips(trips, packets.timeline, workspace)

    def end_replication(self) -> None:
        super().end_replication()
        self.inside.end_replication()

    def __iadd__(self, other: Tally) -> Tally:
        assert isinstance(other, _Tally)
        self.inside.__iadd__(other.inside)
        return super().__iadd__(other)


@dataclass(frozen=True)
class _Window(Window):
    crossings: Sequence[Crossing] = ()

    def tally(self) -> _Tally:
        return _Tally(self.network, self.crossings)


def _trips(network: model.Slice, crossing: Crossing, packets: Packets, journeys: Journeys) -> Trips | None:
    """What was lost before it could enter is left out, and what is lost beyond it counts as delivered."""
    flows = [flow for route in crossing.routes for flow in network.members[route]]
    if not (flows := [flow for flow in flows if flow in network.replies or not crossing.two_way]):
        return None
    depths, uplink = network.depth_of[list(crossing.queues)], network.routes[crossing.routes[0]].uplink
    if crossing.two_way:
        ids, answers = (
            np.concatenate([message_ends(packets.ends_message, packets.bounds, flow) for flow in own])
            for own in (flows, [network.replies[flow][0] for flow in flows])
        )
    else:
        ids = np.concatenate([np.arange(*packets.bounds[flow : flow + 2]) for flow in flows])
    delay, entered, lost = _stay(packets, journeys, network, ids, depths, uplink=uplink)
    if crossing.two_way:
        back, returned, lost_back = _stay(packets, journeys, network, answers, depths[::-1], uplink=False)
        delay, entered, lost = delay + back, entered & (lost | returned), lost | lost_back
    sent, lost = packets.sent[ids[entered]], lost[entered]
    ends, dropped_at = np.ones(len(sent), np.uint8), lost.astype(np.int16) - np.int16(1)
    return Trips(sent, sent + delay[entered], packets.bits[ids[entered]], ends, dropped_at)


def _stay(
    packets: Packets, journeys: Journeys, network: model.Slice, ids: Ints, depths: Ints, *, uplink: bool
) -> tuple[Floats, np.typing.NDArray[np.bool_], np.typing.NDArray[np.bool_]]:
    """These packets' time at those depths, whether they came so far, and whether they were lost there."""
    first, last, dropped_at = depths[0], depths[-1], journeys.dropped_at[ids]
    if uplink:
        before = dropped_at > first
        has_cell_or_link_before = network.queue_at[packets.route_of[packets.user[ids]], first + 1] >= 0
        arrived = journeys.left[min(first + 1, network.depth - 1), ids]
        arrived = np.where(has_cell_or_link_before, arrived, packets.sent[ids])
    else:
        before, arrived = (dropped_at >= 0) & (dropped_at < first), journeys.left[first - 1, ids]
    lost = (dropped_at >= depths.min()) & (dropped_at <= depths.max())
    with np.errstate(all="ignore"):  # A dropped packet's later times are whatever was in memory.
        return np.where(before | lost, 0.0, journeys.left[last, ids] - arrived), ~before, lost
