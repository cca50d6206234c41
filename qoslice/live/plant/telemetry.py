"""A plant made of per-packet records, so that a testbed can drive the agents with no simulator."""

import math
import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from netsim.estimates import Estimate
from netsim.load import HIGHEST_UTILIZATION
from optimizer.step import Array
from qoslice.errors import InputError
from qoslice.live.plant.backoff import Backoff
from qoslice.live.plant.following import windows_of
from qoslice.live.plant.journal import Entry, Journal
from qoslice.live.plant.passages import Passages, read_passages
from qoslice.live.protocol.wire import Window
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.records.plan import Metric, Record, Status
from qoslice.records.storage import replacing

_POLL = 0.02


class _Row(Record):
    resource: str
    slice: str
    direction: str
    amount: float
    unit: str


class _Request(Record):
    version: int = 1
    round: int
    allocations: list[_Row]


class TelemetryPlant:
    """In round N it writes `allocation-N.json` to a folder, and waits there for `packets-N.csv`.

    Its verdict is always `unproven`: one window's packets are no independent replications.
    """

    def __init__(self, network: Network, folder: Path, rounds: int | None = None) -> None:
        for goal in network.goals:
            if network.series_of(goal).per_frame:
                raise InputError(
                    f"telemetry has packets only, and the SLA of {goal.slice} is per frame or reply"
                )
            if goal.flow or goal.metric is Metric.JITTER:
                raise InputError(f"telemetry has a slice's delay and loss only, and cannot judge {goal.name}")
        self.network = network
        self.journal = Journal()
        self._folder, self._last = folder, rounds or math.inf
        self._backoff = Backoff(network.goals)

    def advance(self, allocation: Array, number: int) -> Mapping[str, Window] | Status:
        self._ask(allocation, number)
        if number > self._last:
            return Status.UNPROVEN
        path = self._folder / f"packets-{number}.csv"
        while not path.exists():
            time.sleep(_POLL)
        return self._windows(read_passages(path, self.network), allocation, number)

    def cut_short(self) -> None:
        self._last = 0

    def _ask(self, allocation: Array, number: int) -> None:
        rows = [
            _Row(
                resource=each.pool.resource,
                slice=each.slice,
                direction=each.direction,
                amount=amount,
                unit=each.pool.unit,
            )
            for each, amount in zip(self.network.variables, allocation.tolist(), strict=True)
        ]
        with replacing(self._folder / f"allocation-{number}.json") as file:
            file.write(_Request(round=number, allocations=rows).model_dump_json(indent=2) + "\n")

    def _windows(self, passages: Passages, allocation: Array, number: int) -> dict[str, Window]:
        network = self.network
        estimates = [passages.estimate(goal) for goal in network.goals]
        values = np.array([estimate.value if estimate else np.nan for estimate in estimates])
        spent = values / [goal.target for goal in network.goals]
        for index, goal in enumerate(network.goals):
            if goal.metric is Metric.DELAY:
                spent[index] = passages.late(goal) / goal.rarity
        self._backoff.account(spent)
        load = passages.utilization * allocation
        use = np.minimum(load, allocation)
        self.journal.entries.append(Entry.of(number, network, allocation, use, values))

        pledged = np.concatenate([slice_.guaranteed for slice_ in network.slices])
        pledged = np.maximum(pledged, [variable.minimum for variable in network.variables])
        # A quiet window is no promise of a quiet next one, so a queue that saw nothing keeps what it has.
        least = np.maximum(np.where(load > 0, load / HIGHEST_UTILIZATION, allocation), pledged)
        most = np.where(load > 0, network.most, least)
        steering = [
            each and _surrogate(goal, each) for goal, each in zip(network.goals, estimates, strict=True)
        ]
        return windows_of(network, steering, self._backoff.aims, use, load, least, most)


def _surrogate(goal: Goal, estimate: Estimate) -> Estimate:
    """Agents expect a percentile's surrogate: for an exponential tail, it is half as far from the target."""
    if goal.metric is not Metric.DELAY:
        return estimate
    fixed, value = np.array(goal.fixed), (estimate.value + goal.target) / 2
    queueing = np.maximum(estimate.shares - fixed, 1e-300)
    shares = fixed + queueing * (value - fixed.sum()) / queueing.sum()
    return Estimate(value, estimate.error / 2, shares, estimate.gradient / 2)
