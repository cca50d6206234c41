"""The plant: the network with its monitoring, and the agents' common clock.

It takes allocations, runs a window, hands each domain its own measurements, and verifies what the
agents propose. It sees no price and chooses no allocation.
"""

import math
from collections import deque
from collections.abc import Generator, Mapping
from dataclasses import replace

import numpy as np

from netsim.streams import Stream
from optimizer.step import Array
from qoslice import tuning
from qoslice.measuring.bias import WindowBias
from qoslice.measuring.measurement import Measurement, measurements
from qoslice.measuring.sampling import Durations, Sample, Sampler, Summary
from qoslice.problem.feasibility import blocked
from qoslice.proof.outcome import Outcome, out_of_reach
from qoslice.search.steering import Steering

Dealt = dict[str, Measurement]
_Rounds = Generator[Dealt, Array, Array]
"""Yields each round's measurements, is sent the next allocation, and returns the last one."""


class Plant:
    """Call `advance` with every domain's allocation until it returns None, then read `outcome`."""

    def __init__(self, sampler: Sampler, steering: Steering, seed: int) -> None:
        self.network = sampler.network
        self.steering = steering
        self.round = 0
        self.most_rounds = math.inf
        """A cap on the search. Each phase shrinks to fit it, and the proof follows as usual."""
        self.sample: Sample | None = None
        """The latest window."""
        self.outcome: Outcome | None = None
        self._sampler, self._preset = sampler, steering.preset
        self._stream = Stream.of(seed) / "search"
        self._recent: deque[Summary] = deque(maxlen=tuning.RECENT_ROUNDS)
        self._bias: WindowBias | None = None
        self._rounds: Generator[Dealt, Array, Outcome] | None = None

    def advance(self, allocations: Mapping[str, Array]) -> Dealt | None:
        allocation = self.network.joined(allocations)
        try:
            if self._rounds is None:
                self._rounds = self._run(allocation)
                return next(self._rounds)
            return self._rounds.send(allocation)
        except StopIteration as end:
            self.outcome = end.value
            return None

    def _run(self, allocation: Array) -> Generator[Dealt, Array, Outcome]:
        """Approach on short windows, measure the noise, then average on long ones and verify."""
        steering = self.steering
        allocation = yield from self._approach(allocation)
        pilot = steering.pilot(allocation)
        if self._may_give_up() and not out_of_reach(pilot, pilot.values):
            # The resource was full only in passing, so no verdict can rest on it.
            allocation = yield from self._approach(allocation, patient=True)
            pilot = steering.pilot(allocation)
        outcome = None
        if self.sample:
            lowest, spent = self._lowest_values(), self.round >= tuning.MOST_APPROACH_ROUNDS
            hopeless = np.flatnonzero(lowest > tuning.HOPELESS * steering.targets).tolist() if spent else []
            outcome = steering.give_up(pilot, self.sample, lowest, 1.0, hopeless)
        while outcome is None:
            if steering.unrounded:
                allocation = yield from self._refine(allocation, tuning.ROUNDING_LENGTH)
                allocation = steering.round(allocation)
            allocation = yield from self._refine(allocation)
            outcome = steering.verify(allocation, self.sample, last=self.round >= self.most_rounds)
        return outcome

    def _approach(self, allocation: Array, patient: bool = False) -> _Rounds:
        rounds, (first, last) = self._preset.approach_rounds, self._preset.approach_events
        if self.steering.start.near:
            rounds = min(rounds, tuning.RECENT_ROUNDS)
        while self.round < tuning.MOST_APPROACH_ROUNDS and (self.round < rounds or self._unsettled(0.1)):
            if self.round >= self.most_rounds / 2:
                break
            if not patient and self._may_give_up():
                break
            events = first * (last / first) ** min(1.0, self.round / rounds)
            durations = {
                index: budget.covering(budget.for_events(events))
                for index, budget in self.steering.budgets.items()
                if index in self.steering.open_slices
            }
            allocation = yield self._measure(allocation, durations)
        return allocation

    def _refine(self, allocation: Array, part: float = 1.0) -> _Rounds:
        """On that part of a whole search's traffic, and of the rounds that a cap leaves."""
        steering, last = self.steering, self.round + part * (self.most_rounds - self.round)
        averaged = math.ceil(min(self._preset.averaged_rounds, 0.75 * (last - self.round)))

        lengths = {
            index: steering.durations[index]
            * (tuning.LOCAL_RETRY_LENGTH if index in steering.local_retries else 1.0)
            for index in sorted(steering.open_slices)
        }

        def durations(fraction: float) -> Durations:
            return {
                index: steering.budgets[index].covering(part * fraction / averaged * length)
                for index, length in lengths.items()
            }

        crowded = (blocked(self.network, allocation) & ~steering.held).any()
        settling = self._preset.settling_rounds * (tuning.CROWDED_SETTLING if crowded else 1)
        for number in range(tuning.MOST_SETTLING_ROUNDS):
            if self.round + averaged >= last:
                break
            if number >= settling and not self._unsettled(self._preset.settled_within):
                break
            # Windows from further back were of other allocations.
            if number % self._preset.settling_rounds == 0:
                self._bias = WindowBias(self._known_bias())
            allocation = yield self._measure(allocation, durations(tuning.SETTLING_LENGTH))
        for number in range(1, averaged + 1):
            if self.round < self.most_rounds:
                allocation = yield self._measure(allocation, durations(1.0), 1.0, propose=number == averaged)
        return allocation

    def _measure(
        self, allocation: Array, durations: Durations, weight: float = 0.0, propose: bool = False
    ) -> Dealt:
        self.sample = sample = self._sampler.sample(
            allocation, durations, self._stream / self.round, traced=True
        )
        self.round += 1
        if self._bias:
            self._bias.add(sample)
            self.steering.revise(self._bias.pooled)
        dealt = measurements(self.network, sample.estimates, self._aims(), sample.use)
        self._recent.append(sample.summary())
        for domain, own in self.network.owned.items():
            held, found = self.steering.held[own], dealt[domain]
            least, most = (np.where(held, allocation[own], bound) for bound in (found.least, found.most))
            dealt[domain] = replace(found, least=least, most=most, weight=weight, propose=propose)
        return dealt

    def _known_bias(self) -> Array:
        """Sampling explains no more than this. The rest comes from the allocations' own jitter."""
        errors = self.steering.errors
        return (
            np.clip(self._bias.value, 0, tuning.MOST_BIAS * errors) if self._bias else np.zeros(len(errors))
        )

    def _aims(self) -> Array:
        """For single windows."""
        return np.maximum(self.steering.aims - self._known_bias(), self.steering.lowest_aims)

    def _unsettled(self, tolerance: float) -> bool:
        """Whether an allocation still drifts, or a goal stays beyond its aim, by more than its noise."""
        amounts = np.log(np.maximum([sample.allocation for sample in self._recent], 1e-300))
        half = len(amounts) // 2
        drift = np.abs(amounts[half:].mean(axis=0) - amounts[:half].mean(axis=0))
        jitter = np.abs(np.diff(amounts, axis=0)).sum(axis=0)
        # A variable that drifts has travelled little further than it has got.
        if _beyond_chance(np.where(drift > 0.35 * jitter, drift, 0.0), tolerance):
            return True
        aims = self._aims()
        scales = [goal.scale(aim) for goal, aim in zip(self.network.goals, aims, strict=True)]
        excess = (np.array([sample.values for sample in self._recent])[half:] - aims) / scales
        return _beyond_chance(
            np.where(self.steering.start.held_goals, 0.0, excess.min(axis=0)), tolerance / 4
        )

    def _lowest_values(self) -> Array:
        """By goal, over the recent rounds."""
        return np.asarray(np.min([each.values for each in self._recent], axis=0))

    def _may_give_up(self) -> bool:
        """Whether to cut the approach short, as a goal is far off and what could help it is full."""
        if (
            self.sample is None
            or not tuning.ROUNDS_BEFORE_GIVING_UP <= self.round < tuning.MOST_APPROACH_ROUNDS
        ):
            return False
        return out_of_reach(self.sample, self._lowest_values(), tuning.HOPELESS)


def _beyond_chance(values: Array, tolerance: float) -> bool:
    """Among hundreds of noisy values a few always pass a tolerance, so those count only if far beyond it."""
    return len(values) > 0 and bool(
        (values > tolerance).mean() > tuning.DRIFTING_BY_CHANCE
        or (values > tuning.DRIFTING_CLEARLY * tolerance).any()
    )
