"""What is wrong with a measurement, before any fit: its unit, its clocks, or too few delays."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from optimizer.step import Array
from qoslice.errors import InputError
from qoslice.records import wording
from qoslice.records.calibration import described
from scenarios.readers.delays import Delays, Trip

FEWEST_DELAYS = 10
LONGEST_PROCESSING = 0.15
_TOO_QUICK = 5
"""No median is this many times below the least delay that the radio allows."""
_MOST_NEGATIVE = 0.01
_DRIFT_STRETCHES, _DRIFT_STRETCH = 20, 10
_MOST_DRIFT = 0.1
"""As a part of the median delay."""
_MOST_LOSS = 0.01
_OTHER_RATE = 3
_CLOCKS = "Synchronize the clocks with PTP, or measure a round trip"


@dataclass(frozen=True)
class Screened:
    delays: Delays
    """Without those that cannot be true."""
    drift: float | None
    """By how much the least delay moved from the start to the end, if it clearly did."""
    warnings: tuple[str, ...]


def screen(name: str, trip: Trip, delays: Delays, air: Array, rate: float) -> Screened:
    """`air` holds the delays of the radio alone, and `rate` is the scenario's packets a second."""
    values, warnings = delays.values, []
    drift = _drift(values) if delays.ordered else None
    if impossible := int((values <= 0).sum()):
        least = f"{1e3 * values.min():.4g} ms"
        found = f"{impossible:,} of {len(values):,} delays are negative or zero, down to {least}"
        if impossible > _MOST_NEGATIVE * len(values) and values.min() < 0:
            moving = f", and drift by {1e3 * drift:+.3g} ms" if drift else ""
            raise InputError(f"{name}: {found}, so the clocks at the two ends differ{moving}. {_CLOCKS}")
        if impossible == len(values):
            raise InputError(f"{name}: holds no delays: every value is zero")
        warnings.append(f"In the {trip.words}, {found}. They were left out, but the clocks may differ.")
        delays = replace(delays, values=values[values > 0])
    _require_plausible(name, delays, air)
    if drift:
        cause = "the load or the channel changed" if trip is Trip.ROUND_TRIP else "the clocks drift"
        warnings.append(
            f"The least {trip.words} delay drifts by {1e3 * drift:+.3g} ms from start to end, so {cause}."
            + (f" {_CLOCKS}." if trip is not Trip.ROUND_TRIP else "")
        )
    return Screened(delays, drift, (*warnings, *_unlike_the_scenario(trip, delays, rate)))


def _require_plausible(name: str, delays: Delays, air: Array) -> None:
    median, least, usual = float(np.median(delays.values)), float(air.min()), float(np.median(air))
    found = f"{name} ({described(delays.format, delays.samples, delays.lost, float(delays.values.mean()))})"
    slow, quick = median > usual + LONGEST_PROCESSING, median < least / _TOO_QUICK
    if slow or (quick and not delays.loopback):
        model = f"takes {wording.seconds(usual)}" if slow else f"takes at least {wording.seconds(least)}"
        option = " (--unit sets it)" * (delays.format in ("table", "histogram"))
        other = (
            "a link's delay is missing from the scenario" if slow else "the packets did not cross the cell"
        )
        raise InputError(
            f"{found}: the median is {wording.seconds(median)}, where the scenario's network {model}. "
            f"The unit is probably wrong by a factor of 1,000 or more{option}, or else {other}"
        )
    if len(delays.values) < FEWEST_DELAYS:
        raise InputError(f"{found}: too few samples; a fit needs {FEWEST_DELAYS}, and a p99 needs 2,000")


def _drift(values: Array) -> float | None:
    """Queues move the upper delays. Only a clock moves the least of them steadily."""
    count = min(_DRIFT_STRETCHES, len(values) // _DRIFT_STRETCH)
    if count < _DRIFT_STRETCHES / 2:
        return None
    floors = [np.quantile(stretch, 0.1) for stretch in np.array_split(values, count)]
    trend = stats.theilslopes(floors, alpha=0.999)
    steady = trend.low_slope * trend.high_slope > 0
    change = float(trend.slope) * count
    return change if steady and abs(change) > _MOST_DRIFT * abs(np.median(values)) else None


def _unlike_the_scenario(trip: Trip, delays: Delays, rate: float) -> Iterator[str]:
    if delays.interval and not 1 / _OTHER_RATE < delays.interval * rate < _OTHER_RATE:
        yield (
            f"The {trip.words} log has a packet each {wording.seconds(delays.interval)}, and the scenario "
            f"one each {wording.seconds(1 / rate)}. Describe the traffic that was sent, and name it with "
            "--flow if there was more."
        )
    if (delays.loss or 0) > _MOST_LOSS:
        yield (
            f"The {trip.words} lost {100 * (delays.loss or 0):.3g} % of its packets. Only delays are "
            "fitted, so a plan will not allow for that loss."
        )
