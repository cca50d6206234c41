"""The plant's side of the contract: it gathers a report from each domain, and deals each its own window."""

import logging
import math
import threading
import time
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from optimizer.step import Array
from qoslice.live.plant.journal import Journal, Page
from qoslice.live.protocol import wire
from qoslice.live.protocol.files import NetworkFile
from qoslice.live.protocol.wire import Cause, Refusal, Reply, Report, Window
from qoslice.problem.network import Network
from qoslice.problem.pools import within
from qoslice.records.plan import Status

_FAREWELL = 10.0
_ENTRIES_PER_PAGE = 200
_TRICKLE = 1e-3

_log = logging.getLogger(__name__)


class LivePlant(Protocol):
    network: Network
    journal: Journal

    def advance(self, allocation: Array, number: int) -> Mapping[str, Window] | Status:
        """Run the window of round `number`, or give the verdict."""

    def cut_short(self) -> None:
        """Make the next `advance` the last."""


class Clock:
    """`run` turns the rounds. `take`, `reply` and `page` serve requests from other threads.

    While planning it waits for every domain, and deals a window again until all have stepped on it, at most
    `repeats` times in a row. While following, time does not stop: it waits only `patience` seconds.
    """

    def __init__(
        self, file: NetworkFile, plant: LivePlant, *, patience: float, repeats: int | None = None
    ) -> None:
        self.file, self.plant = file, plant
        self.round = 0
        self.degraded: list[str] = []
        self.verdict: Status | None = None
        self._planning = file.interval is None
        self._patience, self._repeats = patience, math.inf if repeats is None else repeats
        self._reports: dict[str, Report] = {}
        self._windows: Mapping[str, Window] = {}
        self._measured_in = 0
        self._told: set[str] = set()
        self._changed = threading.Condition()

    def take(self, body: bytes, signature: str | None) -> Report:
        """Note a domain's report. A `Refusal` has changed nothing."""
        report = wire.opened(Report, body, signature, self.file.secrets, self.file.run)
        if len(report.allocation) != (size := len(self.plant.network.owned[report.sender])):
            raise Refusal(Cause.MALFORMED, f"the allocation needs {size} entries")
        with self._changed:
            last = self._reports.get(report.sender)
            if last and report.round < last.round:
                detail = f"it had reached round {last.round}. If its saved state is lost, split again"
                raise Refusal(Cause.OTHER_RUN, detail)
            self._reports[report.sender] = report
            self._changed.notify_all()
        return report

    def reply(self, report: Report, wait: float) -> Reply:
        """The newest window, once there is one that the domain has not finished."""
        with self._changed:
            self._changed.wait_for(lambda: self.verdict or self.round > report.round, wait)
            fresh = not self.verdict and self.round > report.round
            if self.verdict:
                self._told.add(report.sender)
                self._changed.notify_all()
            return Reply(
                run=self.file.run,
                round=self.round,
                measured_in=self._measured_in,
                window=self._windows[report.sender] if fresh else None,
                verdict=self.verdict,
            )

    def page(self, start: int) -> Page:
        journal = self.plant.journal
        # Read first, so that it never overtakes the last entries.
        ending = journal.ending
        entries = journal.entries[start : start + _ENTRIES_PER_PAGE]
        last = len(entries) < _ENTRIES_PER_PAGE
        return Page(
            stage=journal.stage, degraded=self.degraded, entries=entries, ending=ending if last else None
        )

    def run(self) -> Status:
        repeated = 0
        while True:
            reports = self._gather()
            # A plant that has restarted takes up the agents' count.
            number = 1 + max(self.round, *(report.round for report in reports.values()))
            repeated = repeated + 1 if self._planning and self.round and self.degraded else 0
            if repeated > self._repeats:
                _log.warning("giving up on %s, and verifying what is in force", ", ".join(self.degraded))
                self.plant.cut_short()
            elif repeated:
                self._deal(number, self._measured_in, self._windows)
                continue
            allocations = {name: np.array(report.allocation) for name, report in reports.items()}
            result = self.plant.advance(self.plant.network.joined(allocations), number)
            if isinstance(result, Status):
                return self._announce(result)
            self._deal(number, number, result)

    def _gather(self) -> dict[str, Report]:
        def late() -> list[str]:
            reports = self._reports
            return [
                name for name in self.file.secrets if name not in reports or reports[name].round < self.round
            ]

        started = time.monotonic()
        with self._changed:
            while not self._changed.wait_for(lambda: not late(), self._patience):
                if self.round and not self._planning:
                    break
                if time.monotonic() - started < 2 * self._patience:
                    _log.info("waiting for %s", ", ".join(late()))
                self.degraded = late() if self.round else []
            held = [name for name, report in self._reports.items() if report.degraded]
            self.degraded = sorted({*late(), *held})
            return dict(self._reports)

    def _deal(self, number: int, measured_in: int, windows: Mapping[str, Window]) -> None:
        with self._changed:
            self.round, self._measured_in, self._windows = number, measured_in, windows
            self._changed.notify_all()

    def _announce(self, verdict: Status) -> Status:
        with self._changed:
            self.verdict = verdict
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._told == self.file.secrets.keys(), _FAREWELL)
        return verdict


def enforced(network: Network, allocation: Array) -> Array:
    """What a network can do with an allocation: no pool gives more than it has, and no queue stops dead."""
    return within(np.maximum(allocation, _TRICKLE * network.loads), network.pool_of, network.capacities)
