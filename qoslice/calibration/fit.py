"""The search for the equipment's parameters. Every trial simulates the same packets."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import product

import numpy as np
from scipy import optimize

from netsim.streams import Stream
from optimizer.step import Array
from qoslice.calibration.experiment import Experiment, Parameters
from qoslice.calibration.jitter import Added, Air, best_shift
from qoslice.calibration.target import Target, misfit
from scenarios.readers.delays import Trip

# What a gNB can be set to. Left free, a fit explains jitter by a high error rate and a short retry.
LEAST_BLER, MOST_BLER = 1e-4, 0.2
_LEAST_HARQ_SLOTS, _LONGEST_HARQ = 4, 0.02
_SECOND_MODE = 0.35
"""HARQ is fitted only if that lowers the misfit by this part, as a second mode does."""
_CLEARLY = 0.2
"""Likewise for whether the uplink uses the special slot, and for unequal jitters in a round trip."""
_SHOWS_A_SHAPE = 1000
"""With fewer delays than this, the jitters are taken to be equal."""

# These trade the time that a fit takes against its noise.
_SEARCH_DELAYS, _FINAL_DELAYS = 40_000, 300_000
_SCANNED_BLERS, _SCANNED_HARQ_DELAYS = (0.003, 0.02, 0.1), 7
_JITTER_RATIOS = 0.5, 0.25, 0.0
_MOST_TRIALS = 30
_CORRECTIONS = 2


class Harq(Enum):
    """What the delays said of retries."""

    KEPT = auto()
    ABSENT = auto()
    FITTED = auto()


@dataclass(frozen=True)
class Fitted:
    parameters: Parameters
    harq: Harq
    directions: tuple[Trip, ...]


@dataclass(frozen=True)
class Fit:
    """Of one series of delays. It sets the parameters of `directions`, and leaves the others."""

    experiment: Experiment
    trip: Trip
    directions: tuple[Trip, ...]
    target: Target
    stream: Stream
    on_trial: Callable[[], None]

    def solve(self, start: Parameters, *, free_bler: bool, free_harq_delay: bool) -> Fitted:
        parameters, harq = self._retries(start, free_bler, free_harq_delay)
        # Jitter could stand in for the change in the wait, but would not carry over to another TDD pattern.
        if self.trip is Trip.UPLINK and self.experiment.special_slot_in_doubt:
            switched = replace(start, uplink_in_special_slot=not start.uplink_in_special_slot)
            other = self._retries(switched, free_bler, free_harq_delay)
            if self.target.is_better(self._misfit(other[0]), self._misfit(parameters), by=_CLEARLY):
                parameters, harq = other
        return Fitted(self._times(parameters), harq, self.directions)

    def _retries(self, start: Parameters, free_bler: bool, free_delay: bool) -> tuple[Parameters, Harq]:
        """The simplest that fits: HARQ as it is, no retries, another `bler`, or another delay too."""
        best, least, harq = start, self._misfit(start), Harq.KEPT
        rare = _rounded(max(LEAST_BLER, 1 / self.target.count), 1)
        if free_bler and rare < min(start.ways[direction].bler for direction in self.directions):
            clean = start.changed(self.directions, bler=rare)
            if self.target.is_better(found := self._misfit(clean), least):
                best, least, harq = clean, found, Harq.ABSENT
        needed = least * (1 - _SECOND_MODE)
        for free in dict.fromkeys([(free_bler, False), (free_bler, free_delay)]):
            if any(free) and least > self.target.noise:
                found = self._misfit(trial := self._second_mode(start, *free))
                if found < needed and self.target.is_better(found, least):
                    best, least, harq = trial, found, Harq.FITTED
        return best, harq

    def _second_mode(self, start: Parameters, free_bler: bool, free_delay: bool) -> Parameters:
        """The misfit has a valley for each mode, so a scan finds where to start."""
        shortest = _LEAST_HARQ_SLOTS * self.experiment.slot
        longest = float(np.clip(np.ptp(self.target.quantiles), 2 * shortest, _LONGEST_HARQ))
        axes = [np.log(_SCANNED_BLERS)] * free_bler
        axes += [np.log(np.linspace(shortest, longest, _SCANNED_HARQ_DELAYS))] * free_delay
        bounds = [np.log([LEAST_BLER, MOST_BLER])] * free_bler + [
            np.log([shortest, _LONGEST_HARQ])
        ] * free_delay

        def trial(logs: Sequence[float] | Array) -> Parameters:
            parameters = replace(start, harq_delay=_rounded(math.exp(logs[-1]), 3)) if free_delay else start
            bler = {"bler": _rounded(math.exp(logs[0]), 2)} if free_bler else {}
            return parameters.changed(self.directions, **bler)

        first = np.array(min(product(*axes), key=lambda logs: self._misfit(trial(logs))))
        simplex = np.vstack([first, first + np.diag([-0.7] * free_bler + [0.15] * free_delay)])
        found = optimize.minimize(  # type: ignore[call-overload]  # Its stubs lack `xatol`.
            lambda logs: self._misfit(trial(logs)),
            first,
            method="Nelder-Mead",
            bounds=[(low, high) for low, high in bounds],
            options={"initial_simplex": simplex, "xatol": 0.02, "maxfev": _MOST_TRIALS},
        )
        return trial(found.x)

    def _times(self, start: Parameters) -> Parameters:
        air = self._air(start, _FINAL_DELAYS)
        (best, least), *others = (self._shaped(start, air, shape) for shape in self._shapes)
        uneven, found = min(others, key=lambda other: other[1], default=(best, least))
        return uneven if found < (1 - _CLEARLY) * least else best

    @property
    def _shapes(self) -> list[tuple[float, ...]]:
        """The proportions of the directions' jitters. Unequal ones spread as far with a smaller sum."""
        even = [(1.0,) * len(self.directions)]
        if len(self.directions) == 1 or self.target.count < _SHOWS_A_SHAPE:
            return even
        # A round trip does not show which has more. That stays as it is, and on a tie the uplink has.
        down, up = (self.experiment.present.ways[direction].jitter for direction in self.directions)
        return [*even, *((1.0, ratio) if down > up else (ratio, 1.0) for ratio in _JITTER_RATIOS)]

    def _shaped(self, start: Parameters, air: Air, shape: Sequence[float]) -> tuple[Parameters, float]:
        """Fit on the air's distribution, and correct that by what the whole simulator gives at the result.

        They differ where processing moves a reply against the TDD pattern, or bunches packets for a queue.
        """
        levels, measured = self.target.levels, self.target.quantiles
        added = air.added(self.target, shape)
        for _ in range(_CORRECTIONS):
            simulated = np.quantile(self._delays(self._with(start, added), _FINAL_DELAYS), levels)
            offsets = simulated - air.quantiles(levels, added.jitters) - added.processing
            added = air.added(self.target, shape, offsets)
        parameters = self._with(start, added)
        # The downlink's processing comes last, so it alone is sure to move a round trip by just that much.
        last = Trip.DOWNLINK if Trip.DOWNLINK in self.directions else Trip.UPLINK
        simulated = np.quantile(self._delays(parameters, _FINAL_DELAYS), levels)
        processing = parameters.ways[last].processing
        shift = max(-processing, best_shift(simulated, measured))
        shifted = parameters.changed([last], processing=round(processing + shift, 6))
        return shifted, misfit(simulated + shift, measured)

    def _with(self, start: Parameters, added: Added) -> Parameters:
        """A round trip's processing is split as in the present equipment."""
        ways, parameters = start.ways, start
        total = sum(ways[direction].processing for direction in self.directions)
        for direction, jitter in zip(self.directions, added.jitters, strict=True):
            part = ways[direction].processing / total if total else 1 / len(self.directions)
            times = {"processing": round(part * added.processing, 6), "jitter": round(jitter, 6)}
            parameters = parameters.changed([direction], **times)
        return parameters

    def _misfit(self, parameters: Parameters) -> float:
        """With the processing and jitter that suit its HARQ best."""
        air, extremes = self._air(parameters, _SEARCH_DELAYS), {self._shapes[0], self._shapes[-1]}
        return min(air.added(self.target, shape).misfit for shape in extremes)

    def _air(self, parameters: Parameters, count: int) -> Air:
        bare = parameters.changed(self.directions, processing=0.0, jitter=0.0)
        return Air(self._delays(bare, count, any_phase=True))

    def _delays(self, parameters: Parameters, count: int, *, any_phase: bool = False) -> Array:
        self.on_trial()
        return self.experiment.delays(self.trip, parameters, count, self.stream, any_phase=any_phase)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
