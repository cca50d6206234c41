"""How near the model comes to the delays that the fit did not see, and the likely cause if it is far."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from optimizer.step import Array
from qoslice.calibration.screening import Screened
from qoslice.calibration.target import ENOUGH, JUDGED
from qoslice.records import wording
from qoslice.records.calibration import Percentiles, Tails
from scenarios.readers.delays import Trip

TOLERANCE = 0.1
_SHOWN = {"p50": 0.5, "p99": 0.99, "p99.9": 0.999}
_CHANCE = 0.01
_TAIL_POINTS = 80
_RAREST_DRAWN = 1e-4


@dataclass(frozen=True)
class Verdict:
    trip: Trip
    screened: Screened
    unseen: Array
    before: Array
    after: Array
    air: Array
    """These three are simulated: on the present equipment, the fitted one, and with no time added."""

    @cached_property
    def errors(self) -> dict[float, float]:
        """The model over the measurement, less one, at each level that enough delays lie beyond."""
        levels = [level for level in JUDGED if level == JUDGED[0] or self._beyond(level) >= ENOUGH]
        ratios = np.quantile(self.after, levels) / np.quantile(self.unseen, levels)
        return dict(zip(levels, (ratios - 1).tolist(), strict=True))

    @property
    def error(self) -> float:
        return max(map(abs, self.errors.values()))

    @cached_property
    def cause(self) -> str | None:
        """None if the fit is good."""
        missed = {level: error for level, error in self.errors.items() if self._misses(level)}
        if self.screened.delays.loopback and missed:
            return "the host measured itself, so the packets crossed no radio"
        if self.screened.drift:
            return "the delays drift during the measurement"
        if not missed:
            return None
        level = max(missed, key=lambda level: abs(missed[level]))
        found = f"the model is {100 * abs(missed[level]):.0f} % too {'high' if missed[level] > 0 else 'low'}"
        return f"{found} at p{100 * level:g}. {self._likely_cause(missed[level])}"

    @property
    def percentiles(self) -> tuple[Percentiles, Percentiles, Percentiles]:
        """Measured, before and after."""

        def of(values: Array) -> Percentiles:
            seen = {name: level for name, level in _SHOWN.items() if len(values) * (1 - level) > 0.999}
            return Percentiles.model_validate(
                {name: np.quantile(values, level) for name, level in seen.items()}
            )

        return of(self.unseen), of(self.before), of(self.after)

    @property
    def unchecked(self) -> tuple[str, ...]:
        return tuple(name for name, level in _SHOWN.items() if self._beyond(level) < ENOUGH)

    @property
    def tails(self) -> Tails:
        rarest = max(_RAREST_DRAWN, 1 / len(self.unseen))
        fractions = np.append(
            np.linspace(0.995, 0.5, _TAIL_POINTS // 4, False), np.geomspace(0.5, rarest, _TAIL_POINTS)
        )
        measured, before, after = (
            tuple(np.quantile(values, 1 - fractions)) for values in (self.unseen, self.before, self.after)
        )
        return Tails(fractions=tuple(fractions), measured=measured, before=before, after=after)

    def warnings(self) -> Iterator[str]:
        if self.cause:
            yield f"The fit to the {self.trip.words} is poor: {self.cause}."
        else:
            for level in (level for level, error in self.errors.items() if abs(error) > TOLERANCE):
                low, high = map(wording.seconds, self._by_chance(level))
                yield (
                    f"The error of {100 * self.errors[level]:+.0f} % at p{100 * level:g} of the "
                    f"{self.trip.words} is within chance: the delays only place it between {low} and {high}."
                )
        if few := self.unchecked:
            needed = 2 * ENOUGH / (1 - _SHOWN[few[0]])
            yield (
                f"Too few samples for {' and '.join(few)} of the {self.trip.words}: there are "
                f"{len(self.screened.delays.values):,}, and checking {few[0]} takes {needed:,.0f}."
            )

    def _beyond(self, level: float) -> float:
        return round(len(self.unseen) * (1 - level), 6)

    def _misses(self, level: float) -> bool:
        """By more than the tolerance, and than chance. Between two modes, chance moves a percentile far."""
        low, high = self._by_chance(level)
        return abs(self.errors[level]) > TOLERANCE and not low <= np.quantile(self.after, level) <= high

    def _by_chance(self, level: float) -> Array:
        """The range in which the true percentile lies."""
        count = len(self.unseen)
        ranks = np.array(stats.binom.interval(1 - _CHANCE, count, level))
        return np.asarray(np.quantile(self.unseen, ranks / count))

    def _likely_cause(self, error: float) -> str:
        if np.median(self.air) > np.median(self.unseen):
            clocks = ", and the clocks" * (self.trip is not Trip.ROUND_TRIP)
            return (
                "The delays are shorter than the scenario's radio allows with no processing at all: check "
                f"its `tdd`, `grant_delay`, `request_period` and links{clocks}"
            )
        if error < 0:
            return (
                "The delays have a tail that processing and HARQ do not explain, as from traffic that the "
                "scenario leaves out, a device that sleeps, a busy host, or too low a `bler` on the slice"
            )
        return (
            "The scenario's radio spreads delays more than was measured: check its `tdd`, `request_period` "
            "and channel, and any `bler` or `harq_delay` that it states"
        )
