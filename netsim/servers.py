"""The batch engine's servers: the state of a queue between batches, around the kernel that serves it."""

import math
from abc import ABC, abstractmethod
from functools import cache

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.kernels.order import restore_order
from netsim.kernels.radio import Air, Timing, Users, serve_radio
from netsim.kernels.records import Batch, Buffer, Marks
from netsim.kernels.wired import BUSY, Wire, serve_wired
from netsim.network import Cell, Link, Slice
from netsim.nr import Carrier
from netsim.packets import Journeys, Packets


class Server(ABC):
    def __init__(
        self,
        network: Slice,
        index: int,
        allocation: float,
        packets: Packets,
        journeys: Journeys,
        expected: int,
    ) -> None:
        self.queue = network.queues[index]
        self.allocation = allocation
        self.packets = packets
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


class RadioServer(Server):
    def serve(self, batch: Batch) -> Batch:
        cell, packets, timeline = self.queue, self.packets, self.packets.timeline
        assert isinstance(cell, Cell)
        skipped = timeline.period - timeline.length
        timing = Timing(
            cell.carrier.slot, float(cell.harq_delay), float(cell.grant_delay), timeline.period, skipped
        )
        air = Air(self.allocation, timing, *_symbol_clock(cell.carrier), cell.adaptation.failures)
        users = Users(
            packets.bits, packets.user, packets.channels, packets.costs, packets.harq_keys, self.users
        )
        served = batch.part(0, serve_radio(batch, air, users, self.state, self.buffer, self.marks))
        if self.uplink:  # Only then does another queue follow, which needs them in order.
            restore_order(*served)
        return served


@cache
def _symbol_clock(carrier: Carrier) -> tuple[Floats, Ints]:
    """Usable symbols before each slot of the pattern, and the slot of each usable symbol."""
    return np.cumsum([0.0, *carrier.symbols]), np.repeat(np.arange(len(carrier.symbols)), carrier.symbols)
