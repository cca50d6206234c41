"""The packet engine's gNB scheduler: a SimPy process that fills one slot after another."""

import math
from collections import defaultdict, deque
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import simpy

from netsim.kernels.air import processed, request_slot
from netsim.kernels.draws import uniform
from netsim.kernels.scheduler import CRUMB
from netsim.network import Cell
from netsim.packets import Packets


@dataclass
class Receiver:
    """The far end of one user's radio link. It hands packets on in order."""

    decoded: float = 0.0
    handed_on: float = 0.0

    def receive(self, cell: Cell, key: int, slot: int) -> bool:
        """Take the user's block of this slot, which HARQ may have to send again. False if it gives up."""
        failures = cell.adaptation.failures
        failed = int((uniform(key, slot) < failures).sum())
        retries = min(failed, len(failures) - 1)
        self.decoded = max(self.decoded, (slot + 1) * cell.carrier.slot + retries * cell.harq_delay)
        return failed < len(failures)

    def hand_on(self, cell: Cell, key: int) -> float:
        """When a packet that ends in the latest block goes on."""
        done = processed(self.decoded, key, float(cell.processing), float(cell.jitter))
        self.handed_on = max(self.handed_on, done)
        return self.handed_on


@dataclass
class _Packet:
    arrival: float
    id: int
    done: simpy.Event
    start: float = 0.0
    end: float = 0.0
    """These two are in its user's running count of bits."""
    lost: bool = False


@dataclass
class _User:
    queue: deque[_Packet] = field(default_factory=deque)
    receiver: Receiver = field(default_factory=Receiver)
    arrived: float = 0.0
    granted: float = 0.0
    sent: float = 0.0
    grants: list[tuple[int, float]] = field(default_factory=list)
    """From which slot the scheduler will let it send, and up to which bit."""


class SlotScheduler:
    def __init__(
        self, env: simpy.Environment, cell: Cell, packets: Packets, share: float, limit: float
    ) -> None:
        self.env, self.cell, self.packets, self.share, self.limit = env, cell, packets, share, limit
        self.busy = 0.0
        self._users: dict[int, _User] = defaultdict(_User)
        self._arrivals: deque[_Packet] = deque()
        self._buffer: list[_Packet] = []

    def carry(self, packet: int) -> Generator[simpy.Event, Any, float | None]:
        """Returns when the packet is handed on, or None if it is lost."""
        if not self._arrivals and not self._buffer:
            self.env.process(self._run(self._slot_after(self.env.now)))
        self._arrivals.append(entry := _Packet(self.env.now, packet, self.env.event()))
        handed_on: float | None = yield entry.done
        return handed_on

    def _run(self, slot: int) -> Generator[simpy.Event, Any, None]:
        carrier = self.cell.carrier
        while self._arrivals or self._buffer:
            # In the middle of a slot, every packet that came before its start has surely been seen.
            yield self.env.timeout((slot + 0.5) * carrier.slot - self.env.now)
            while self._arrivals and self._slot_after(self._arrivals[0].arrival) <= slot:
                self._admit(self._arrivals.popleft())
            if symbols := carrier.symbols[slot % len(carrier.symbols)]:
                self._fill(slot, symbols * self.share)
            slot += 1

    def _slot_after(self, time: float) -> int:
        return math.ceil(time * (1 / self.cell.carrier.slot))

    def _admit(self, packet: _Packet) -> None:
        cell, number = self.cell, int(self.packets.user[packet.id])
        waiting = sum(float(self.packets.bits[each.id]) for each in [*self._buffer, packet][1:])
        if waiting > self.limit + CRUMB:
            packet.done.succeed(None)
            return
        user = self._users[number]
        packet.start, packet.end = (
            user.arrived,
            user.arrived + (float(self.packets.bits[packet.id]) + cell.header),
        )
        if not cell.handshake:
            user.grants.append((self._slot_after(packet.arrival + cell.grant_delay), packet.end))
        elif not user.queue:
            asked = request_slot(
                self._slot_after(packet.arrival), self.packets.harq_keys[number], cell.request_slots
            )
            user.grants.append((asked + cell.grant_slots, user.sent + cell.first_grant))
        user.arrived = packet.end
        user.queue.append(packet)
        self._buffer.append(packet)

    def _fill(self, slot: int, symbols: float) -> None:
        costs = {}
        for number, user in self._users.items():
            granted = (min(up_to, user.arrived) for due, up_to in user.grants if due <= slot)
            user.granted = max([user.granted, *granted])
            user.grants = [(due, up_to) for due, up_to in user.grants if due > slot]
            if user.granted - user.sent > CRUMB:
                costs[number] = self.packets.cost(number, slot * self.cell.carrier.slot)
        parts = self._fairly(symbols, costs) if self.cell.fair else self._in_order(symbols, costs)
        for number, part in parts.items():
            self.busy += part / self.share / self.cell.carrier.symbol_rate
            self._send(number, part / costs[number], slot)

    def _fairly(self, symbols: float, costs: dict[int, float]) -> dict[int, float]:
        """Each user's symbols. The least needy go first, so that what they leave goes to the rest."""
        needs = {
            key: (self._users[key].granted - self._users[key].sent) * cost for key, cost in costs.items()
        }
        parts: dict[int, float] = {}
        for number in sorted(needs, key=needs.__getitem__):
            parts[number] = min(needs[number], symbols / (len(needs) - len(parts)))
            symbols -= parts[number]
        return parts

    def _in_order(self, symbols: float, costs: dict[int, float]) -> dict[int, float]:
        parts: dict[int, float] = defaultdict(float)
        for packet in self._buffer:
            user = self._users[number := int(self.packets.user[packet.id])]
            wanted = min(packet.end, user.granted) - max(packet.start, user.sent)
            if wanted > CRUMB and symbols > CRUMB * costs[number]:
                parts[number] += (part := min(symbols, wanted * costs[number]))
                symbols -= part
        return parts

    def _send(self, number: int, bits: float, slot: int) -> None:
        """One transport block, which also reports the user's buffer."""
        cell, user, key = self.cell, self._users[number], self.packets.harq_keys[number]
        user.sent = user.granted if user.granted - user.sent - bits <= CRUMB else user.sent + bits
        if not user.receiver.receive(cell, key, slot):
            for packet in user.queue:
                packet.lost |= user.sent - packet.start > CRUMB
        while user.queue and user.queue[0].end <= user.sent + CRUMB:
            self._buffer.remove(packet := user.queue.popleft())
            handed_on = user.receiver.hand_on(cell, key)
            packet.done.succeed(None if packet.lost else handed_on)
        if cell.handshake and user.queue:
            user.grants.append((slot + 1 + cell.grant_slots, user.arrived))
