"""How near a plan is to the edge: short replays of it, each with one thing a little worse than written."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

import scenarios
from netsim.simulation import Simulator, Window
from netsim.streams import Stream
from optimizer.step import Array
from qoslice.measuring.rare import Purpose
from qoslice.measuring.sampling import Sample, Sampler, Watcher, window
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.problem.ratios import finite
from qoslice.proof.verification import RISK, judge
from qoslice.records.plan import Metric, Plan, Status, Stress

CHANGES = {
    "traffic +5 %": {"traffic": 0.05},
    "snr -1 dB": {"snr": "1 dB"},
    "cpu +10 %": {"cpu": 0.1},
}

_PART_OF_RUN = 0.06  # Of its packets. They are not traced, but a replay's warm-up comes on top.
_REPLICATIONS = 8
_COUNTABLE = 30
"""Late messages that a replay must expect, to read a percentile directly."""
_RISK = 1e-3


@dataclass(frozen=True)
class Replay:
    ratios: Array
    """By goal: its value over its target, or NaN."""
    sample: Sample

    def missed(self, risk: float) -> list[int]:
        """The goals that it shows to be violated, each at that risk of a false alarm."""
        goals, beyond = self.sample.network.goals, np.flatnonzero(self.ratios > 1).tolist()
        return [index for index in beyond if judge(self.sample, goals[index], risk).status is Status.VIOLATED]

    def row(self, change: str) -> Stress:
        if np.isnan(self.ratios).all():
            return Stress(change=change, worst=None)
        worst = int(np.nanargmax(self.ratios))
        return Stress(change=change, worst=finite(self.ratios[worst]), sla=worst)


class StressTest:
    """Every replay has the same random draws, as far as its change allows."""

    def __init__(
        self,
        scenario: scenarios.Scenario,
        network: Network,
        allocation: Array,
        plan: Plan,
        simulator: Simulator,
        watcher: Watcher | None = None,
    ) -> None:
        self._watcher = watcher
        self._scenario, self._network, self._allocation, self._plan = scenario, network, allocation, plan
        self._simulator, self._stream = simulator, Stream.of(plan.seed) / "stress"
        # A slice that took long to prove is a noisy one, so each gets the part that it had there.
        sent = np.array(
            [sum(row.sent for row in plan.flows if row.slice == each.model.name) for each in network.slices]
        )
        spent = max(plan.effort.packets, sent.sum())  # A run that reuses proofs simulates fewer.
        packets = _PART_OF_RUN * spent / (len(CHANGES) + 1) * sent / max(1, sent.sum())
        self._windows = self._windows_of(packets)
        self._long = self._windows_of(np.maximum(packets, sent))
        self._proved: Sample | None = None

    def _windows_of(self, packets: Array) -> dict[int, Window]:
        return {
            index: window(
                slice_, self._allocation, own / slice_.model.packet_rate, self._stream, _REPLICATIONS
            )
            for index, (slice_, own) in enumerate(zip(self._network.slices, packets, strict=True))
            if own
        }

    def replay(self, change: str) -> Replay:
        """Of the scenario as written, with that change."""
        return self._replay(change, self._windows)

    def as_written(self, slices: Collection[int]) -> Replay:
        """Those slices with no margin. One that a short replay leaves in doubt runs as long as its proof."""
        windows = {index: each for index, each in self._windows.items() if index in slices}
        short = self._replay(None, windows)
        in_doubt = {
            goal.slice_index: self._long[goal.slice_index]
            for goal in short.sample.network.goals
            if goal.slice_index in windows and judge(short.sample, goal, RISK).status is not Status.MET
        }
        return self._replay(None, windows | in_doubt) if in_doubt else short

    def _replay(self, change: str | None, windows: Mapping[int, Window]) -> Replay:
        margin = scenarios.Margin.model_validate(CHANGES[change] if change else {})
        network = Network.of(self._scenario.model_copy(update={"margin": margin}))
        sample = self._sample(network, windows)
        covered = bool(change) and all(by <= getattr(self._scenario.margin, key) for key, by in margin)
        rows = zip(self._network.goals, self._plan.slas, strict=False)
        ratios = [self._ratio(sample, goal, row.value, covered=covered) for goal, row in rows]
        return Replay(np.array(ratios), sample)

    def _sample(self, network: Network, like: Mapping[int, Window]) -> Sample:
        windows = {
            index: Window(network.slices[index].model, each.allocation, each.schedule, each.stream)
            for index, each in like.items()
        }
        sampler = Sampler(network, self._simulator, self._watcher)
        return sampler.measure(self._allocation, windows, Purpose.CHECK)

    def _ratio(self, sample: Sample, goal: Goal, shown: float | None, *, covered: bool) -> float:
        """If the margin has `covered` the change, a long proof has measured something harsher."""
        proved = None if shown is None else self._network.as_written(goal, shown)
        if (route := sample.of(goal)) is None:
            return math.nan
        value = goal.estimate(route).value
        if math.isinf(value):  # Too many were lost for the percentile to have a value.
            return route.units_lost / route.units / goal.rarity
        if covered and proved is not None and goal.bounds(route, _RISK).lower <= proved:
            value = min(value, proved)
        if goal.rarity * route.units >= _COUNTABLE or proved is None:
            return value / goal.target
        # The replay is too short for this tail. It shows a change only where that is large.
        if goal.metric is Metric.LOSS:
            return max(proved, goal.bounds(route, _RISK).lower) / goal.target
        self._proved = self._proved or self._sample(self._network, self._windows)
        if (before := self._proved.of(goal)) is None:
            return math.nan
        tail = min(0.5, _COUNTABLE / route.units)
        growth = route.delay_beyond(tail) - before.delay_beyond(tail)
        return (proved + growth if math.isfinite(growth) else value) / goal.target
