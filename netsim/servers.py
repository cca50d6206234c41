"""The batch engine's servers: the state of a queue between batches, around the kernel that serves it."""

import math
from abc import ABC, abstractmethod
from functools import cache

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.kernels import scheduler
from netsim.kernels.air import AIRTIME_FIELDS, Air, Timing, Users
from netsim.kernels.answering import Answers, serve_answering
from netsim.kernels.order import restore_order
from netsim.kernels.radio import serve_radio
from netsim.kernels.records import Batch, Buffer, Marks
from netsim.kernels.wired import BUSY, Wire, serve_wired
from netsim.network import Cell, Link, Slice
from netsim.nr import Carrier
from netsim.packets import Journeys, Packets
from netsim.timeline import Timeline
from netsim.workspace import Workspace


class Server(ABC):
    def __init__(
        self,
        network: Slice,
        index: int,
        allocation: float,
        packets: Packets,
        journeys: Journeys,
        workspace: Workspace,
        expected: int,
    ) -> None:
        self.queue = network.queues[index]
        self.allocation = allocation
        self.packets, self.workspace, self.index = packets, workspace, index
        self.uplink = index in network.uplink_inlets
        self.state = np.zeros(8)
        self.users = journeys.users
        line = np.empty((expected if math.isfinite(network.buffer) else 0, 2))
        self.buffer = Buffer(float(network.buffer), np.zeros(3), line)
        depth = int(network.depth_of[index])
        columns = journeys.left, journeys.opener, journeys.work, journeys.gain
        self.marks = Marks(depth, journeys.dropped_at, *(column[depth] for column in columns))

    @property
    def busy(self) -> float:
        return float(self.state[BUSY])

    @abstractmethod
    def serve(self, batch: Batch) -> Batch:
        """The packets that go on, in order of arrival at the next queue."""


class WiredServer(Server):
    def serve(self, batch: Batch) -> Batch:
        bits = self.packets.bits
        if isinstance(self.queue, Link):
            demand, overhead, delay = bits, float(self.queue.overhead), float(self.queue.delay)
        else:
            demand, overhead, delay = self.packets.cpu, 0.0, 0.0
        wire = Wire(demand, bits, overhead, self.allocation, delay)
        return batch.part(0, serve_wired(batch, wire, self.state, self.buffer, self.marks))


class AnsweringServer(Server):
    """The UPF of a slice with replies. It keeps no state, so the batch must be the whole run."""

    def serve(self, batch: Batch) -> Batch:
        packets = self.packets
        wire = Wire(packets.cpu, packets.bits, 0.0, self.allocation, 0.0)
        answers = Answers(
            packets.reply, packets.answer_after, packets.user, packets.ends_message, packets.sent
        )
        waiting, served = (Batch.room(self.workspace, name, len(packets)) for name in ("replies", "answered"))
        kept, self.state[BUSY] = serve_answering(
            batch, wire, answers, self.buffer, self.marks, waiting, served
        )
        return served.part(0, kept)


class RadioServer(Server):
    def serve(self, batch: Batch) -> Batch:
        served = self.transmit(batch, self.air(), np.zeros((0, AIRTIME_FIELDS)))
        if self.uplink:  # Only then does another queue follow, which needs them in order.
            restore_order(*served)
        return served

    def air(self) -> Air:
        assert isinstance(self.queue, Cell)
        return air_of(self.queue, self.allocation, self.packets.timeline)

    def transmit(self, batch: Batch, air: Air, airtime: Floats) -> Batch:
        """Each user's packets stay in order."""
        cell, packets = self.queue, self.packets
        assert isinstance(cell, Cell)
        channels = packets.channels, packets.costs, packets.harq_keys
        users = Users(packets.bits, packets.user, *channels, self.users, airtime)
        if cell.slotted:
            return self._slot_by_slot(batch, cell, air, users)
        return batch.part(0, serve_radio(batch, air, users, self.state, self.buffer, self.marks))

    def _slot_by_slot(self, batch: Batch, cell: Cell, air: Air, users: Users) -> Batch:
        """It keeps no state, so the batch must be the whole run."""
        size, count, array = len(batch.ids), len(self.users), self.workspace.array
        rules = scheduler.Rules(
            bool(cell.fair),
            cell.handshake,
            cell.request_slots,
            cell.grant_slots,
            float(cell.first_grant),
            self.buffer.limit,
        )
        scratch = scheduler.Scratch(
            counts=np.zeros((count, scheduler.COUNTS)),
            places=np.zeros((count, scheduler.PLACES), np.int64),
            active=array("active", np.int64, count),
            end=array("end", np.float64, size),
            behind=array("behind", np.int64, size),
            due=array("due", np.float64, size + count),
            grants=array("grants", np.int64, size + count),
        )
        served = Batch.room(self.workspace, ("served", self.index if self.uplink else None), size)
        kept, self.state[BUSY] = scheduler.serve_slots(batch, air, users, rules, scratch, self.marks, served)
        return served.part(0, kept)


def air_of(cell: Cell, share: float, timeline: Timeline) -> Air:
    delays = map(float, (cell.harq_delay, cell.grant_delay, cell.processing, cell.jitter))
    timing = Timing._make([cell.carrier.slot, *delays, timeline.period, timeline.period - timeline.length])
    return Air(share, float(cell.header), timing, *_symbol_clock(cell.carrier), cell.adaptation.failures)


@cache
def _symbol_clock(carrier: Carrier) -> tuple[Floats, Ints]:
    """Usable symbols before each slot of the pattern, and the slot of each usable symbol."""
    return np.cumsum([0.0, *carrier.symbols]), np.repeat(np.arange(len(carrier.symbols)), carrier.symbols)
