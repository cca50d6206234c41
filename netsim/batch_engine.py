"""The batch engine: a SimPy process for each source and queue, passing arrays of packets through stores."""

import math
from collections import defaultdict
from collections.abc import Callable, Generator
from itertools import pairwise
from typing import Any

import numpy as np
import simpy

from netsim.arrays import Floats, Ints
from netsim.backlog import backlogs, hold
from netsim.kernels.critical_path import Inlets, credit_inlets
from netsim.kernels.order import fork, merge_pairs
from netsim.kernels.records import Batch
from netsim.network import Cell, Slice, Upf
from netsim.packets import Journeys, Packets
from netsim.servers import AnsweringServer, RadioServer, Server, WiredServer
from netsim.traffic import Replies
from netsim.workspace import Workspace

Process = Generator[simpy.Event, Any, None]
Serve = Callable[[Server, Batch], Batch]

_EXIT = -1
_PACKETS_PER_BATCH_AND_SOURCE = 100_000


def run_batches(
    network: Slice,
    allocation: Floats,
    packets: Packets,
    workspace: Workspace,
    *,
    traced: bool = False,
    batch_length: float | None = None,
    serve: Serve = lambda server, batch: server.serve(batch),
) -> Journeys:
    """Serve the packets until the queues are empty. The result does not depend on `batch_length`."""
    span = packets.timeline.span
    if network.replies or any(isinstance(queue, Cell) and queue.slotted for queue in network.queues):
        batch_length = span  # Their kernels keep no state from one batch to the next.
    elif batch_length is None:
        batch_length = span / max(1, round(len(packets) / len(network.flows) / _PACKETS_PER_BATCH_AND_SOURCE))
    ends = [batch_length * batch for batch in range(1, math.ceil(span / batch_length - 1e-9))]
    journeys = Journeys.blank(network, packets, workspace, traced=traced)
    model = _Model(network, packets, journeys, workspace, serve)
    model.start(allocation, [*ends, math.inf], batch_length)
    model.env.run()
    return model.journeys


class _Model:
    def __init__(
        self, network: Slice, packets: Packets, journeys: Journeys, workspace: Workspace, serve: Serve
    ) -> None:
        self.env, self.serve = simpy.Environment(), serve
        self.network, self.packets, self.journeys, self.workspace = network, packets, journeys, workspace
        self.inlets: dict[int, list[simpy.Store]] = defaultdict(list)
        self.outlets: dict[int, dict[int, simpy.Store]] = defaultdict(dict)
        # How many packets go from each queue to each next one, if none is lost.
        self.volumes: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))

    def start(self, allocation: Floats, horizons: list[float], batch_length: float) -> None:
        for (route, _, source), (first, end) in zip(
            self.network.flows, pairwise(self.packets.bounds), strict=True
        ):
            travel = self.network.routes[route].travel[: self.packets.cut_short.get(route)]
            if not isinstance(source.traffic, Replies):
                self.env.process(self._source(first, end, self._connect(travel[0]), horizons, batch_length))
            for queue, following in pairwise((*travel, _EXIT)):
                self.volumes[queue][following] += int(end - first)
                if following != _EXIT and following not in self.outlets[queue]:
                    self.outlets[queue][following] = self._connect(following)
        past = self.packets.past
        waits = backlogs(self.network, allocation, past, self.packets.timeline) if past else None
        for queue in self.volumes:
            server = self._server(queue, float(allocation[queue]))
            backlog = waits[queue] if waits is not None and waits[queue].any() else None
            self.env.process(self._queue(queue, server, horizons, backlog))

    def _source(
        self, first: int, end: int, outlet: simpy.Store, horizons: list[float], length: float
    ) -> Process:
        sent = self.packets.sent
        for horizon in horizons:
            yield self.env.timeout(length)
            last = first + int(np.searchsorted(sent[first:end], horizon))
            yield outlet.put(Batch(sent[first:last], self.workspace.numbers(last)[first:]))
            first = last

    def _queue(self, queue: int, server: Server, horizons: list[float], backlog: Floats | None) -> Process:
        credit = self._inlet_credit(queue)
        outlet_of = self._outlet_of(queue)
        later: list[Batch] = []
        for horizon in horizons:
            arrivals = later
            for inlet in self.inlets[queue]:
                arrivals.append((yield inlet.get()))
            batch = self._merge(queue, arrivals)
            # Packets of the next batch may still arrive before those that are beyond the horizon.
            due = int(np.searchsorted(batch.times, horizon))
            later = [Batch(batch.times[due:].copy(), batch.ids[due:].copy())]
            if backlog is not None:
                hold(batch.times[:due], backlog, self.packets.timeline)
            served = self.serve(server, batch.part(0, due))
            if credit:
                credit_inlets(served.ids, self.packets.user, credit, server.marks)
            for following, part in self._fork(queue, served, outlet_of).items():
                if following != _EXIT:
                    yield self.outlets[queue][following].put(part)
        self.journeys.busy[queue] = server.busy

    def _connect(self, queue: int) -> simpy.Store:
        store = simpy.Store(self.env)
        self.inlets[queue].append(store)
        return store

    def _server(self, queue: int, allocation: float) -> Server:
        spec = self.network.queues[queue]
        kind: type[Server] = RadioServer if isinstance(spec, Cell) else WiredServer
        if isinstance(spec, Upf) and self.network.replies:
            kind = AnsweringServer
        expected = sum(self.volumes[queue].values())
        return kind(self.network, queue, allocation, self.packets, self.journeys, self.workspace, expected)

    def _merge(self, queue: int, batches: list[Batch]) -> Batch:
        """One batch in order of arrival, which the server may overwrite."""
        batches = [batch for batch in batches if len(batch.ids)]
        if len(batches) == 1 and batches[0].ids.flags.writeable:
            return batches[0]
        bounds = np.cumsum([0, *(len(batch.ids) for batch in batches)])
        merged, spare = (
            Batch.room(self.workspace, ("merged", queue), int(bounds[-1])),
            Batch.room(self.workspace, "spare", int(bounds[-1])),
        )
        passes = max(0, len(batches) - 1).bit_length()
        if passes % 2:  # So that the last pass ends in this queue's own memory.
            merged, spare = spare, merged
        if batches:
            np.concatenate([batch.times for batch in batches], out=merged.times)
            np.concatenate([batch.ids for batch in batches], out=merged.ids)
        for _ in range(passes):
            merge_pairs(*merged, bounds, *spare)
            merged, spare, bounds = spare, merged, np.append(bounds[:-1:2], bounds[-1])
        return merged

    def _fork(self, queue: int, batch: Batch, outlet_of: Ints | None) -> dict[int, Batch]:
        volumes = self.volumes[queue]
        if outlet_of is None:
            return dict.fromkeys(volumes, batch)
        starts = np.cumsum([0, *volumes.values()])
        cursors = starts[:-1].copy()
        forked = Batch.room(self.workspace, ("forked", queue), int(starts[-1]))
        fork(*batch, self.packets.user, outlet_of, cursors, *forked)
        return {following: forked.part(starts[k], cursors[k]) for k, following in enumerate(volumes)}

    def _neighbour_of(self, queue: int, *, downstream: bool) -> Ints:
        """For each user that passes this queue, the next or the previous one on its way, or -1."""
        depth = self.network.depth_of[queue]
        uplink = np.array([route.uplink for route in self.network.routes])
        inner = self.network.queue_at[:, depth - 1] if depth else _EXIT
        return np.where(uplink == downstream, inner, self.network.queue_at[:, depth + 1])[
            self.packets.route_of
        ]

    def _outlet_of(self, queue: int) -> Ints | None:
        if len(self.volumes[queue]) == 1:
            return None
        outlets = list(self.volumes[queue])
        # A packet whose next queue is not served leaves here.
        position = np.full(
            len(self.network.queues) + 1, outlets.index(_EXIT) if _EXIT in outlets else 0, np.int32
        )
        position[outlets] = range(len(outlets))
        return position[self._neighbour_of(queue, downstream=True)]

    def _inlet_credit(self, queue: int) -> Inlets | None:
        """The state that `credit_inlets` needs, if a traced run merges streams from other queues here."""
        answering = bool(self.network.replies) and not self.network.depth_of[queue]
        if not self.journeys.work.size or len(self.inlets[queue]) + answering == 1:
            return None
        if not any(queue in following for following in self.volumes.values()):
            return None
        inlet_of = self._neighbour_of(queue, downstream=False) + 1
        self.journeys.merges[queue] = True
        arrived = self.journeys.left[self.network.depth_of[queue] + 1]
        return Inlets(arrived, inlet_of, np.full((len(self.network.queues) + 1, 3), -1.0), np.zeros(1))
