"""The packet engine: plain SimPy, with events for every packet. It is slow, and it defines the model."""

import math
from collections import defaultdict
from collections.abc import Generator
from functools import cached_property
from itertools import count, pairwise
from typing import Any, Generic, TypeVar

import simpy
from simpy.events import NORMAL, EventPriority

from netsim.arrays import Floats
from netsim.backlog import backlogs
from netsim.network import Cell, Link, Queue, Slice, Upf
from netsim.nr import MOST_SLOTS_PER_PACKET
from netsim.packets import Journeys, Packets
from netsim.slot_scheduler import Receiver, SlotScheduler
from netsim.traffic import Replies
from netsim.workspace import Workspace

Process = Generator[simpy.Event, Any, None]
Service = Generator[simpy.Event, Any, float | None]
"""Takes as long as the server is held, and returns when the packet is handed on, or None if it is lost."""

_Spec = TypeVar("_Spec")


class _Arrival(simpy.Event):
    """A timeout that comes after the departures of the same instant, and in order of packet id."""

    def __init__(self, env: simpy.Environment, time: float, packet: int) -> None:
        super().__init__(env)
        self._ok, self._value = True, None  # As SimPy's own Timeout sets them.
        env.schedule(self, EventPriority(NORMAL + 1 + packet), max(0.0, time - env.now))


class _Queue(Generic[_Spec]):
    """A FIFO buffer in front of one server."""

    def __init__(
        self, env: simpy.Environment, spec: _Spec, packets: Packets, allocation: float, limit: float
    ) -> None:
        self.env, self.spec, self.packets, self.allocation, self.limit = env, spec, packets, allocation, limit
        self.server = simpy.Resource(env)
        self.waiting = 0.0
        self.busy = 0.0
        self.overhead = spec.overhead if isinstance(spec, Link) else 0.0

    def carry(self, packet: int) -> Service:
        size = float(self.packets.bits[packet]) + self.overhead
        if self.server.count and self.waiting + size > self.limit:
            return None
        arrival = self.env.now
        with self.server.request() as turn:
            self.waiting += size
            yield turn
            self.waiting -= size
            return (yield from self.serve(packet, arrival))

    def serve(self, packet: int, arrival: float) -> Service:
        raise NotImplementedError

    def hold(self, service: float) -> simpy.Event:
        self.busy += service
        return self.env.timeout(service)


class _UpfQueue(_Queue[Upf]):
    def serve(self, packet: int, arrival: float) -> Service:
        yield self.hold(float(self.packets.cpu[packet]) * (1 / self.allocation))
        return self.env.now


class _LinkQueue(_Queue[Link]):
    def serve(self, packet: int, arrival: float) -> Service:
        yield self.hold((float(self.packets.bits[packet]) + self.overhead) * (1 / self.allocation))
        return self.env.now + self.spec.delay


class _CellQueue(_Queue[Cell]):
    slot = 0
    """The slot that is being filled."""
    used = 0.0
    """How many of its symbols are taken."""

    @cached_property
    def receivers(self) -> dict[int, Receiver]:
        return defaultdict(Receiver)

    def serve(self, packet: int, arrival: float) -> Service:
        carrier, user = self.spec.carrier, int(self.packets.user[packet])
        earliest = math.ceil((arrival + self.spec.grant_delay) * (1 / carrier.slot))
        if earliest > self.slot:
            self.slot, self.used = earliest, 0.0
        slots = [self._slot_with_room()]
        bits = float(self.packets.bits[packet]) + self.spec.header
        symbols = bits * self.packets.cost(user, self.slot * carrier.slot) / self.allocation
        self.busy += symbols / carrier.symbol_rate
        while symbols > self._room():
            symbols -= self._room()
            self.slot, self.used = self.slot + 1, 0.0
            slots.append(self._slot_with_room())
        self.used += symbols

        receiver, key = self.receivers[user], self.packets.harq_keys[user]
        drawn = [slot for slot in slots if slot > self.slot - MOST_SLOTS_PER_PACKET]
        received = [receiver.receive(self.spec, key, slot) for slot in drawn]
        delivery = receiver.hand_on(self.spec, key)
        yield self.env.timeout(max(0.0, (self.slot + 1) * carrier.slot - self.env.now))
        return delivery if all(received) else None

    def _room(self) -> float:
        symbols = self.spec.carrier.symbols
        return symbols[self.slot % len(symbols)] - self.used

    def _slot_with_room(self) -> int:
        while self._room() <= 0:
            self.slot, self.used = self.slot + 1, 0.0
        return self.slot


_QUEUES: dict[type, type[_Queue[Any]]] = {Upf: _UpfQueue, Link: _LinkQueue, Cell: _CellQueue}


def _queue(
    env: simpy.Environment, spec: Queue, packets: Packets, allocation: float, limit: float
) -> _Queue[Any] | SlotScheduler:
    if isinstance(spec, Cell) and spec.slotted:
        return SlotScheduler(env, spec, packets, allocation, limit)
    return _QUEUES[type(spec)](env, spec, packets, allocation, limit)


def run_packets(network: Slice, allocation: Floats, packets: Packets, workspace: Workspace) -> Journeys:
    """Serve the packets until the queues are empty."""
    env, turns = simpy.Environment(), count()
    journeys = Journeys.blank(network, packets, workspace, traced=False)
    queues = [
        _queue(env, spec, packets, float(amount), network.buffer)
        for spec, amount in zip(network.queues, allocation, strict=True)
    ]

    waits = backlogs(network, allocation, packets.past, packets.timeline) if packets.past else None

    cleared: dict[tuple[int, int], simpy.Event] = {}

    def clear_backlog(index: int, backlog: Floats) -> Process:
        """Wait until a queue has served what it began the episode with. Those that wait keep their order."""
        episode = min(int(env.now // packets.timeline.period), packets.timeline.episodes - 1)
        if (left := episode * packets.timeline.period + float(backlog[episode]) - env.now) > 0:
            yield cleared.setdefault((index, episode), env.timeout(left))
            yield _Arrival(env, env.now, next(turns))

    def travel(packet: int, route: tuple[int, ...]) -> Process:
        for index in route:
            depth = network.depth_of[index]
            if waits is not None:
                yield from clear_backlog(index, waits[index])
            handed_on = yield from queues[index].carry(packet)
            if handed_on is None:
                journeys.dropped_at[packet] = depth
                return
            journeys.left[depth, packet] = handed_on
            if depth == 0 and len(packets.reply) and packets.reply[packet] >= 0:
                answer(packet, handed_on)
            yield _Arrival(env, handed_on, packet)

    def answer(last: int, time: float) -> None:
        """A request that has left the UPF whole is answered."""
        if (journeys.dropped_at[packets.message_of(last)] < 0).all():
            reply = packets.message_of(int(packets.reply[last]))
            packets.sent[reply] = time + packets.answer_after[packets.user[last]]
            journeys.dropped_at[reply] = -1
            route = network.routes[packets.route_of[packets.user[reply.start]]]
            env.process(source(range(reply.start, reply.stop), route.travel))

    def source(ids: range, route: tuple[int, ...]) -> Process:
        for packet in ids:
            yield _Arrival(env, float(packets.sent[packet]), packet)
            env.process(travel(packet, route))

    for (route, _, users), bounds in zip(network.flows, pairwise(packets.bounds), strict=True):
        if not isinstance(users.traffic, Replies):
            env.process(source(range(*bounds), network.routes[route].travel))
    env.run()
    journeys.busy[:] = [queue.busy for queue in queues]
    return journeys
