"""One slice's queues and the routes through them. Isolation is hard, so slices never meet."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from netsim.arrays import Ints
from netsim.channel import Channel, Replay
from netsim.nr import Adaptation, Carrier, Ladder, ladder
from netsim.traffic import Trace, Traffic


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


@dataclass(frozen=True, eq=False)
class Slice:
    """`target` is the delay of interest: it sets the scale of histograms and the least warm-up."""

    name: str
    queues: tuple[Queue, ...]
    routes: tuple[Route, ...]
    target: float
    buffer: float = math.inf
    per_frame: bool = False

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

    def fixed_delay(self, route: Route) -> float:
        return sum(fixed_delay(self.queues[index]) for index in route.queues)

    def radio(self, route: Route) -> Cell | None:
        last = self.queues[route.queues[-1]]
        return last if isinstance(last, Cell) else None
