"""Running replications, on every core. The result is the same on any number of them."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from enum import StrEnum
from types import TracebackType
from typing import TYPE_CHECKING, Self

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.network import Slice
from netsim.schedule import Schedule
from netsim.streams import Stream
from netsim.workspace import Workspace

if TYPE_CHECKING:
    from netsim.packets import Journeys, Packets
    from netsim.tally import Tally

LOSS_STEP = 0.02
"""The step in the log of an allocation by which loss is differenced."""

_TASK_PACKETS, _REPORT_PACKETS = 500_000, 10_000_000
_own = threading.local()


class Engine(StrEnum):
    BATCH = "batch"
    PACKET = "packet"


@dataclass(frozen=True)
class Window:
    """One slice at one allocation. A traced window also yields gradients, and needs the batch engine."""

    network: Slice
    allocation: Floats
    schedule: Schedule
    stream: Stream
    traced: bool = False
    engine: Engine = Engine.BATCH
    routes: frozenset[int] = frozenset()
    """If any, the batch engine need measure only these. Their delays are the same as in a whole run."""

    def tally(self) -> "Tally":
        """An empty one, for this window's runs. A subclass may keep more of them."""
        from netsim.tally import Tally

        return Tally(self.network)

    def run(self, number: int, workspace: Workspace) -> tuple["Packets", "Journeys"]:
        """One run's packets, valid until the workspace is used again."""
        from netsim.batch_engine import run_batches
        from netsim.packet_engine import run_packets
        from netsim.packets import draw_packets

        streams = self.schedule.streams(self.stream, number)
        routes = self.routes if self.engine is Engine.BATCH else ()
        packets = draw_packets(self.network, self.schedule.timeline, *streams, workspace, routes)
        if self.engine is Engine.PACKET:
            return packets, run_packets(self.network, self.allocation, packets, workspace)
        return packets, run_batches(self.network, self.allocation, packets, workspace, traced=self.traced)

    def tasks(self) -> Iterator[range]:
        """Its replications, in pieces for one thread each."""
        plan = self.schedule
        packets = self.network.packet_rate * plan.timeline.active * plan.timeline.episodes * plan.runs
        tasks = min(plan.replications, max(2, math.ceil(packets * plan.replications / _TASK_PACKETS)))
        for task in range(tasks):
            yield range(task * plan.replications // tasks, (task + 1) * plan.replications // tasks)

    def add_replication(
        self, number: int, tally: "Tally", workspace: Workspace, abandoned: Callable[[], bool]
    ) -> None:
        from netsim.backlog_slopes import slopes

        for run in range(number * self.schedule.runs, (number + 1) * self.schedule.runs):
            if abandoned():
                return
            packets, journeys = self.run(run, workspace)
            tally.add_run(packets, journeys, workspace, (self.stream / run / "sample").key)
            if self.traced and packets.past:
                found = slopes(self.network, self.allocation, packets, journeys.busy, tally.unit)
                tally.backlog_slopes += packets.timeline.measured * found
            if self.traced and math.isfinite(self.network.buffer):
                _difference_loss(self, packets, journeys, tally, workspace)
        tally.end_replication()


class Simulator:
    """Threads and their memory. `QOSLICE_THREADS` sets how many, by default one for each core."""

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or default_threads()
        self._pool = ThreadPoolExecutor(self.threads, thread_name_prefix="netsim")
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.close()

    def close(self) -> None:
        self._closed.set()
        self._pool.shutdown(cancel_futures=True)

    def measure(
        self, windows: Sequence[Window], on_part: Callable[[float], None] | None = None
    ) -> list["Tally"]:
        """One tally for each window. Tasks are cut and summed in a fixed order, whoever runs them.

        `on_part` is told, every few seconds' worth of packets, what part of the tasks is done.
        """
        tallies: dict[int, Tally] = {}
        pending: deque[tuple[int, Callable[[], Tally]]] = deque()
        tasks = [(index, each) for index, window in enumerate(windows) for each in window.tasks()]
        done = untold = 0

        def collect() -> None:
            nonlocal done, untold
            index, result = pending.popleft()
            tally = result()
            done, untold = done + 1, untold + tally.packets
            if index in tallies:
                tallies[index] += tally
            else:
                tallies[index] = tally
            if on_part and untold >= _REPORT_PACKETS and done < len(tasks):
                untold = 0
                on_part(done / len(tasks))

        for index, replications in tasks:
            pending.append((index, self._start(windows[index], replications)))
            if len(pending) > 3 * self.threads:
                collect()
        while pending:
            collect()
        return [tallies[index] for index in range(len(windows))]

    def _start(self, window: Window, replications: range) -> Callable[[], "Tally"]:
        """Set one task going. The result waits for its tally."""
        return self._pool.submit(replicate, window, replications, self._closed.is_set).result


def replicate(window: Window, replications: range, abandoned: Callable[[], bool] = bool) -> "Tally":
    """One task. It reuses the memory of the thread that runs it."""
    workspace = _own.__dict__.setdefault("workspace", Workspace())
    tally = window.tally()
    for replication in replications:
        window.add_replication(replication, tally, workspace, abandoned)
    return tally


def _difference_loss(
    window: Window, packets: "Packets", journeys: "Journeys", tally: "Tally", workspace: Workspace
) -> None:
    """A count has no path derivative, so serve the same packets again with each depth a little faster.

    A route has one queue at each depth, so one rerun gives that queue's effect on the route's whole
    loss, with what merely moves downstream. A run that lost nothing has nothing to save, and
    where losses are few, only the packets around them are served again.
    """
    from netsim.batch_engine import run_batches

    network = window.network

    def losses(packets: "Packets", allocation: Floats | None) -> Floats:
        served = journeys
        if allocation is not None:
            served = run_batches(network, allocation, packets, workspace)
            tally.add_work(packets)
        routes = packets.route_of[packets.user[_lost(packets, served)]]
        return np.bincount(routes, minlength=len(network.routes)).astype(float)

    if not len(lost := _lost(packets, journeys)):
        return
    near = _around(packets, packets.sent[lost])
    before = losses(near, None if near is packets else window.allocation)
    for depth in range(network.depth):
        faster = window.allocation * np.exp(LOSS_STEP * (network.depth_of == depth))
        tally.saved[:, depth] += before - losses(near, faster)


def _lost(packets: "Packets", journeys: "Journeys") -> Ints:
    lost = np.flatnonzero(journeys.dropped_at >= 0)
    return lost[packets.timeline.measures(packets.sent[lost])]


def _around(packets: "Packets", times: Floats) -> "Packets":
    """Those sent from a warm-up before any of these times until a cool-down after it, if they are few."""
    warm_up = packets.timeline.warm_up
    if len(packets.reply):  # A reply's time is not known before it is served.
        return packets
    times = np.append(np.sort(times), np.inf)
    following = times[np.searchsorted(times, packets.sent - warm_up / 4)]
    chosen = np.flatnonzero(following - packets.sent <= warm_up)
    if len(chosen) > len(packets) / 2:
        return packets
    return replace(
        packets,
        bounds=np.searchsorted(chosen, packets.bounds),
        sent=packets.sent[chosen],
        bits=packets.bits[chosen],
        cpu=packets.cpu[chosen],
        user=packets.user[chosen],
        ends_message=packets.ends_message[chosen],
    )


def default_threads() -> int:
    setting = os.environ.get("QOSLICE_THREADS", "")
    return int(setting) if setting.isdecimal() and int(setting) else cores()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
