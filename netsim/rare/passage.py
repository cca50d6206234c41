"""Serving a batch of episodes with the batch engine, and noting what scores and tallies need of it."""

from dataclasses import dataclass

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.batch_engine import run_batches
from netsim.kernels.air import AIRTIME_FIELDS, LAST_SYMBOL, OPENED_BY, Air
from netsim.kernels.order import restore_order
from netsim.kernels.records import Batch
from netsim.network import Link
from netsim.rare.buffers import Arrivals, Fills, fills_of
from netsim.rare.episodes import Drawn, Episodes
from netsim.rare.harq import Flight, Luck, release
from netsim.servers import AnsweringServer, RadioServer, Server
from netsim.workspace import Workspace


@dataclass(frozen=True)
class Forcing:
    """The uplink blocks that take a given number of retries: at most one in each episode."""

    slot_by_user: Ints
    retries: int


class Passage:
    """One batch through the queues. Its journeys are valid until the workspace is used again."""

    def __init__(
        self,
        episodes: Episodes,
        drawn: Drawn,
        allocation: Floats,
        workspace: Workspace,
        *,
        traced: bool = False,
        forcing: Forcing | None = None,
    ) -> None:
        self.network, self.outline, self.drawn = episodes.network, episodes.outline, drawn
        packets, total = drawn.packets, len(drawn.packets)
        self.measured = (drawn.born >= self.outline.warm_up) & (
            drawn.born < self.outline.warm_up + self.outline.length
        )
        self.flight = Flight(
            np.zeros((total, AIRTIME_FIELDS)), *np.zeros((3, total), np.int64), *np.zeros((2, total))
        )
        self.airs: dict[int, Air] = {}
        self.transmitted: dict[int, Ints] = {}
        """These two are by cell."""
        self.fills: dict[int, Fills] = {}
        """By queue."""
        self._head_starts = self.outline.head_start(drawn.born)
        self.opened = drawn.born - self._head_starts
        """By packet, if traced: when the earliest busy period that it met was opened, less its head start."""
        forcing = forcing or Forcing(np.full(len(drawn.keys), -1), 0)
        self._luck = Luck(
            packets.user, drawn.episode, drawn.keys, drawn.phases, forcing.slot_by_user, forcing.retries
        )
        self._traced, self._watched = traced, episodes.question.queues(self.network)
        self.journeys = run_batches(
            self.network,
            allocation,
            packets,
            workspace,
            traced=traced,
            batch_length=packets.timeline.span,
            serve=self._serve,
        )

    def _serve(self, server: Server, batch: Batch) -> Batch:
        times: Floats = batch.times.copy()
        ids: Ints = batch.ids.astype(np.int64)
        marks, airtime = server.marks, self.flight.airtime
        served = (
            self._transmit(server, batch, times, ids)
            if isinstance(server, RadioServer)
            else server.serve(batch)
        )
        if not self._traced and server.index not in self._watched:
            return served
        if isinstance(server, AnsweringServer):
            times, ids = self._with_replies(times, ids)
        opener, extra = np.full(len(ids), -1), 0.0
        if isinstance(server, RadioServer):
            admitted, air = airtime[ids, LAST_SYMBOL] > 0, self.airs[server.index]
            opener[admitted] = airtime[ids[admitted], OPENED_BY]
            gone = (self.flight.last_slot[ids] + 1) * air.timing.slot
        else:
            admitted = marks.dropped_at[ids] != marks.depth
            opener[admitted] = marks.opener[ids[admitted]] if self._traced else ids[admitted]
            link = server.queue if isinstance(server.queue, Link) else Link()
            gone, extra = np.where(admitted, marks.left[ids], 0.0) - link.delay, link.overhead
        # A dropped packet met the busy period of the last one that found room.
        opener = opener[np.maximum.accumulate(np.where(admitted, np.arange(len(ids)), 0))]
        opened = self.drawn.born[opener] - self._head_starts[ids]
        self.opened[ids] = np.minimum(self.opened[ids], opened)
        if server.index in self._watched:
            parts = (self.drawn.packets.bits[ids].astype(float) + extra) / self.network.buffer
            seen = Arrivals(times, gone, parts, opened, admitted, self.drawn.episode[ids], self.measured[ids])
            rate = sum(route.bit_rate for route in self.network.routes if server.index in route.queues)
            episodes = self.drawn.packets.timeline.episodes
            self.fills[server.index] = fills_of(seen, episodes, self.network.buffer / rate)
        return served

    def _transmit(self, server: RadioServer, batch: Batch, times: Floats, ids: Ints) -> Batch:
        air = self.airs[server.index] = server.air()
        plain = air._replace(timing=air.timing._replace(processing=0.0, jitter=0.0), failures=np.zeros(1))
        served = server.transmit(batch, plain, self.flight.airtime)
        self.transmitted[server.index] = served.ids.astype(np.int64)
        arrived = np.empty(len(self.measured))
        arrived[ids] = times
        served = served.part(
            0, release(served, arrived, air, self._luck, server.uplink, self.flight, server.marks)
        )
        if server.uplink:
            restore_order(*served)
        return served

    def _with_replies(self, times: Floats, ids: Ints) -> tuple[Floats, Ints]:
        packets = self.drawn.packets
        replies = np.concatenate(
            [np.arange(*packets.bounds[flow : flow + 2]) for flow, _ in self.network.replies.values()]
        )
        replies = replies[packets.sent[replies] > 0]
        times, ids = np.append(times, packets.sent[replies]), np.append(ids, replies)
        order = np.argsort(times, kind="stable")
        return times[order], ids[order]
