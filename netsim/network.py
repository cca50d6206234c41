"""One slice's queues and the routes through them. Isolation is hard, so slices never meet."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from netsim.arrays import Ints
from netsim.channel import Channel, Replay
from netsim.nr import Adaptation, Carrier, Ladder, ladder
from netsim.traffic import Replies, Trace, Traffic


@dataclass(frozen=True)
class Upf:
    """One server, whose allocation is its speed in vCPUs."""

    packet_time: float
    bit_time: float = 0.0
    variation: float = 0.0


@dataclass(frozen=True)
class Link:
    """One direction of a link, allocated in bit/s. `overhead` bits are added to each packet."""

    delay: float = 0.0
    overhead: float = 0.0


@dataclass(frozen=True)
class Cell:
    """One direction of a cell, allocated as a share of its PRBs."""

    carrier: Carrier
    adaptation: Adaptation
    harq_delay: float = 4e-3
    grant_delay: float = 0.0
    processing: float = 0.0
    jitter: float = 0.0
    """After the air, a packet takes `processing` and up to this much more."""
    header: float = 0.0
    fair: bool = False
    request_period: float = 0.0
    first_grant: float = math.inf

    @property
    def handshake(self) -> bool:
        """Whether a user must ask for its grants. If not, each packet just waits `grant_delay`."""
        return self.request_period > 0 or math.isfinite(self.first_grant)

    @property
    def slotted(self) -> bool:
        """Whether it has to be served slot by slot, because it is not one FIFO queue."""
        return self.fair or self.handshake

    @property
    def request_slots(self) -> int:
        return max(1, round(self.request_period / self.carrier.slot))

    @property
    def grant_slots(self) -> int:
        return math.ceil(self.grant_delay / self.carrier.slot - 1e-9)

    def ladder(self, channel: Channel) -> Ladder:
        return ladder(self.carrier, self.adaptation, channel.table)


Queue: TypeAlias = Upf | Link | Cell


def fixed_delay(queue: Queue) -> float:
    """What every packet takes after its service: a link's propagation, or a cell's processing."""
    return queue.delay if isinstance(queue, Link) else queue.processing if isinstance(queue, Cell) else 0.0


@dataclass(frozen=True)
class Source:
    """Independent users with the same traffic and, in a cell, the same kind of channel."""

    traffic: Traffic
    users: int = 1
    channel: Channel | None = None
    name: str = ""


@dataclass(frozen=True)
class Route:
    """The queues between the UPF and one place, by their index in the slice.

    They are listed from the UPF outwards in both directions. Routes form a tree, so a queue has the
    same position in every route: its depth.
    """

    name: str
    queues: tuple[int, ...]
    sources: tuple[Source, ...]
    uplink: bool = False

    @property
    def travel(self) -> tuple[int, ...]:
        """The queues in the order in which a packet meets them."""
        return self.queues[::-1] if self.uplink else self.queues

    @property
    def packet_rate(self) -> float:
        return sum(source.users * source.traffic.packet_rate for source in self.sources)

    @property
    def message_rate(self) -> float:
        return sum(source.users * source.traffic.message_rate for source in self.sources)

    @property
    def bit_rate(self) -> float:
        return sum(source.users * source.traffic.bit_rate for source in self.sources)


@dataclass(frozen=True)
class Series:
    """Delays that are counted together: by default, those of one route's packets."""

    route: int
    target: float
    """The delay of interest, which sets the scale of its histogram."""
    per_frame: bool = False
    sources: tuple[int, ...] | None = None
    """If only some of the route's sources count."""
    reply: int | None = None
    """For round trips, the route of the replies."""
    size: float = 0.0
    """For throughput: each message's delay is scaled to a message of this size."""

    @property
    def routes(self) -> tuple[int, ...]:
        return (self.route,) if self.reply is None else (self.route, self.reply)


@dataclass(frozen=True, eq=False)
class Slice:
    """`target` is the longest delay of interest, which sets the least warm-up."""

    name: str
    queues: tuple[Queue, ...]
    routes: tuple[Route, ...]
    target: float
    buffer: float = math.inf
    per_frame: bool = False
    counted: tuple[Series, ...] = ()
    """One series for each route, in order, and then any others. By default, by `target` and `per_frame`."""

    @cached_property
    def series(self) -> tuple[Series, ...]:
        plain = (Series(route, self.target, self.per_frame) for route in range(len(self.routes)))
        return self.counted or tuple(plain)

    @cached_property
    def members(self) -> tuple[tuple[int, ...], ...]:
        """For each series, its sources by their index in `flows`."""
        of_route: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for flow, (route, number, _) in enumerate(self.flows):
            of_route[route].append((flow, number))
        return tuple(
            tuple(
                flow
                for flow, number in of_route[each.route]
                if each.sources is None or number in each.sources
            )
            for each in self.series
        )

    @cached_property
    def replies(self) -> dict[int, tuple[int, Replies]]:
        """For each of `flows` that is answered, the one that answers it."""
        index = {(route, number): flow for flow, (route, number, _) in enumerate(self.flows)}
        return {
            index[source.traffic.source]: (flow, source.traffic)
            for flow, (_, _, source) in enumerate(self.flows)
            if isinstance(source.traffic, Replies)
        }

    @cached_property
    def flows(self) -> tuple[tuple[int, int, Source], ...]:
        """Each source that sends anything, after its route's index and its own index in that route."""
        return tuple(
            (route_index, number, source)
            for route_index, route in enumerate(self.routes)
            for number, source in enumerate(route.sources)
            if source.users and source.traffic.packet_rate
        )

    @cached_property
    def packet_rate(self) -> float:
        return sum(route.packet_rate for route in self.routes)

    @cached_property
    def depth(self) -> int:
        return max((len(route.queues) for route in self.routes), default=1)

    @cached_property
    def queue_at(self) -> Ints:
        """The queue of each route at each depth, and -1 beyond its end."""
        table = np.full((len(self.routes), self.depth + 1), -1, dtype=np.int32)
        for row, route in zip(table, self.routes, strict=True):
            row[: len(route.queues)] = route.queues
        return table

    @cached_property
    def depth_of(self) -> Ints:
        depths = np.zeros(len(self.queues), dtype=np.int64)
        for route in self.routes:
            depths[list(route.queues)] = range(len(route.queues))
        return depths

    @cached_property
    def uplink_inlets(self) -> frozenset[int]:
        """The queues at which uplink routes begin."""
        return frozenset(route.queues[-1] for route in self.routes if route.uplink)

    @cached_property
    def loop(self) -> float:
        """The length of the longest log or trace, or 0."""
        parts = [part for _, _, source in self.flows for part in (source.traffic, source.channel)]
        return max((part.duration for part in parts if isinstance(part, Trace | Replay)), default=0.0)

    def reach(self, routes: Collection[int]) -> tuple[int, ...]:
        """By route: how many of its queues bear on the delays of those routes.

        In the downlink, a packet has no effect on them once it has turned off their paths.
        """
        if self.uplink_inlets:
            return tuple(len(route.queues) for route in self.routes)
        shared = {queue for index in routes for queue in self.routes[index].queues}
        return tuple(len(shared.intersection(route.queues)) for route in self.routes)

    def path(self, series: Series) -> tuple[int, ...]:
        """Its queues from the UPF outwards, and then those of the replies beyond the UPF."""
        back = () if series.reply is None else self.routes[series.reply].queues[1:]
        return self.routes[series.route].queues + back

    def fixed_delays(self, series: Series) -> tuple[float, ...]:
        """Along its path. A server's time to answer counts at the UPF. Scaled by size, no delay is fixed."""
        delays = [0.0 if series.size else fixed_delay(self.queues[index]) for index in self.path(series)]
        if series.reply is not None:
            traffic = (source.traffic for source in self.routes[series.reply].sources)
            delays[0] += min(each.after for each in traffic if isinstance(each, Replies))
        return tuple(delays)

    def message_rate(self, series: Series) -> float:
        sources = self.routes[series.route].sources
        own = sources if series.sources is None else [sources[number] for number in series.sources]
        return sum(source.users * source.traffic.message_rate for source in own)

    def fixed_delay(self, route: Route) -> float:
        return sum(fixed_delay(self.queues[index]) for index in route.queues)

    def radio(self, route: Route) -> Cell | None:
        last = self.queues[route.queues[-1]]
        return last if isinstance(last, Cell) else None
