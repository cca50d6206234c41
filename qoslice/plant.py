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
from qoslice.bias import WindowBias
from qoslice.measurement import Measurement, measurements
from qoslice.outcome import HOPELESS, Outcome, abandoned, out_of_reach
from qoslice.sampling import Durations, Sample, Sampler, Summary
from qoslice.verification import Verification

_APPROACH_ROUNDS, _MOST_APPROACH_ROUNDS = 40, 160
_FIRST_EVENTS, _LAST_EVENTS = 20, 120
_SETTLING_ROUNDS, _AVERAGED_ROUNDS = 12, 32
_MOST_SETTLING_ROUNDS = 72
_SHORT_SEARCH = 0.25
# Drift is judged between the two halves of this many rounds.
_RECENT = 16
_MOST_BIAS = 2  # In standard errors of a whole search.
_BY_CHANCE, _CLEARLY = 0.02, 8

Dealt = dict[str, Measurement]
_Rounds = Generator[Dealt, Array, Array]
"""Yields each round's measurements, is sent the next allocation, and returns the last one."""


class Plant:
    """Call `advance` with every domain's allocation until it returns None, then read `outcome`."""

    def __init__(self, sampler: Sampler, verification: Verification, seed: int) -> None:
        self.network = sampler.network
        self.verification = verification
        self.round = 0
        self.most_rounds = math.inf
        """A cap on the search. Each phase shrinks to fit it, and verification follows as usual."""
        self.sample: Sample | None = None
        """The latest window."""
        self.outcome: Outcome | None = None
        self._sampler = sampler
        self._stream = Stream.of(seed) / "search"
        self._recent: deque[Summary] = deque(maxlen=_RECENT)
        self._held = np.zeros(len(self.network.variables), dtype=bool)
        self._bias: WindowBias | None = None
        self._course: Generator[Dealt, Array, Outcome] | None = None

    def advance(self, allocations: Mapping[str, Array]) -> Dealt | None:
        allocation = self.network.joined(allocations)
        try:
            if self._course is None:
                self._course = self._run(allocation)
                return next(self._course)
            return self._course.send(allocation)
        except StopIteration as end:
            self.outcome = end.value
            return None

    def _run(self, allocation: Array) -> Generator[Dealt, Array, Outcome]:
        """Approach on short windows, measure the noise, then average on long ones and verify."""
        verification = self.verification
        allocation = yield from self._approach(allocation)
        calibration = verification.calibrate(allocation)
        if self._may_give_up() and not out_of_reach(calibration, calibration.values):
            # The resource was full only in passing, so no verdict can rest on it.
            allocation = yield from self._approach(allocation, patient=True)
            calibration = verification.calibrate(allocation)
        hopeless = []
        if self.round >= _MOST_APPROACH_ROUNDS:
            hopeless = np.flatnonzero(self._lowest_values() > HOPELESS * verification.targets).tolist()
        if hopeless or self._out_of_reach():
            outcome = abandoned(verification.attempt(allocation), calibration, hopeless)
            if outcome.final:
                return outcome
        open_parts = set(verification.budgets)
        while True:
            allocation = yield from self._refine(allocation, open_parts)
            proof = verification.attempt(allocation)
            outcome = Outcome.of(proof, self.sample)
            if outcome.final or verification.exhausted or self.round >= self.most_rounds:
                return outcome
            open_parts, self._held = verification.reopened(allocation), verification.held(allocation)

    def _approach(self, allocation: Array, patient: bool = False) -> _Rounds:
        while self.round < _MOST_APPROACH_ROUNDS and (self.round < _APPROACH_ROUNDS or self._unsettled(0.1)):
            if self.round >= self.most_rounds / 2:
                break
            if not patient and self._may_give_up():
                break
            events = _FIRST_EVENTS * (_LAST_EVENTS / _FIRST_EVENTS) ** min(1.0, self.round / _APPROACH_ROUNDS)
            durations = {
                index: budget.covering(budget.for_events(events, part_of_longest=events / _LAST_EVENTS / 100))
                for index, budget in self.verification.budgets.items()
            }
            allocation = yield self._measure(allocation, durations)
        return allocation

    def _refine(self, allocation: Array, parts: set[int]) -> _Rounds:
        verification = self.verification
        averaged = math.ceil(min(_AVERAGED_ROUNDS, 0.75 * (self.most_rounds - self.round)))

        lengths = {
            part: verification.durations[part] * (_SHORT_SEARCH if part in verification.stragglers else 1.0)
            for part in sorted(parts)
        }

        def durations(fraction: float) -> Durations:
            return {
                part: verification.budgets[part].covering(fraction / averaged * length)
                for part, length in lengths.items()
            }

        for number in range(_MOST_SETTLING_ROUNDS):
            if self.round + averaged >= self.most_rounds:
                break
            if number >= _SETTLING_ROUNDS and not self._unsettled(0.02):
                break
            if number % _SETTLING_ROUNDS == 0:  # Windows from further back were of other allocations.
                self._bias = WindowBias(self._known_bias())
            allocation = yield self._measure(allocation, durations(0.5))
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
        dealt = measurements(self.network, sample.estimates, self._aims(), sample.use)
        self._recent.append(sample.summary())
        for domain, own in self.network.owned.items():
            held, found = self._held[own], dealt[domain]
            least, most = (np.where(held, allocation[own], bound) for bound in (found.least, found.most))
            dealt[domain] = replace(found, least=least, most=most, weight=weight, propose=propose)
        return dealt

    def _known_bias(self) -> Array:
        """Sampling explains no more than this. The rest comes from the allocations' own jitter."""
        errors = self.verification.errors
        return np.clip(self._bias.value, 0, _MOST_BIAS * errors) if self._bias else np.zeros(len(errors))

    def _aims(self) -> Array:
        """For single windows."""
        return np.maximum(self.verification.aims - self._known_bias(), self.verification.lowest_aims)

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
        spans = [goal.span(aim) for goal, aim in zip(self.network.goals, aims, strict=True)]
        excess = (np.array([sample.values for sample in self._recent])[half:] - aims) / spans
        return _beyond_chance(excess.min(axis=0), tolerance / 4)

    def _lowest_values(self) -> Array:
        """By goal, over the recent rounds."""
        return np.asarray(np.min([each.values for each in self._recent], axis=0))

    def _may_give_up(self) -> bool:
        """Whether to cut the approach short, as a goal is far off and what could help it is full."""
        return 2 * _APPROACH_ROUNDS <= self.round < _MOST_APPROACH_ROUNDS and self._out_of_reach(HOPELESS)

    def _out_of_reach(self, factor: float = 1.0) -> bool:
        return self.sample is not None and out_of_reach(self.sample, self._lowest_values(), factor)


def _beyond_chance(values: Array, tolerance: float) -> bool:
    """Among hundreds of noisy values a few always pass a tolerance, so those count only if far beyond it."""
    return bool((values > tolerance).mean() > _BY_CHANCE or (values > _CLEARLY * tolerance).any())
