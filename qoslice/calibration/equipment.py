"""The equipment that a calibration gives, as the keys of its file, and what it had to assume."""

from collections.abc import Iterator, Mapping
from typing import Any

import scenarios
from qoslice.calibration.experiment import DIRECTIONS, Experiment, Parameters
from qoslice.calibration.fit import Fitted, Harq
from qoslice.calibration.verdict import Verdict
from qoslice.records import wording
from scenarios.readers.delays import Trip

_LIKE_A_REQUEST_PERIOD = 4e-3
_FITTED_KEYS = "base", "file", "source", *DIRECTIONS


def equipment_keys(
    experiment: Experiment,
    parameters: Parameters,
    fits: Mapping[Trip, Fitted],
    verdicts: Mapping[Trip, Verdict],
) -> dict[str, Any]:
    """All that differs from its base, so that the file alone gives the delays that were reported."""
    cell, present = experiment.cell, experiment.cell.equipment
    base = scenarios.Equipment(base=present.base).completed()
    radio = f"{cell.bandwidth / 1e6:g} MHz, {cell.scs / 1e3:g} kHz, {cell.tdd}"
    series = " and the ".join(trip.words for trip in fits)
    keys: dict[str, Any] = {
        "base": present.base,
        "source": f"Fitted to the {series} at {cell.name} ({radio}).",
    }
    fitted_to = {direction: verdicts[trip] for trip, fit in fits.items() for direction in fit.directions}
    for direction in DIRECTIONS:
        way, old = parameters.ways[direction], present.way(direction)
        own: dict[str, Any] = {"processing": _time(way.processing), "jitter": _time(way.jitter)}
        if direction in fitted_to or old.bler:
            own["bler"] = way.bler
        if old.overhead is not None:
            own["overhead"] = old.overhead
        if verdict := fitted_to.get(direction):
            own["measured"] = _measured(_measurement(experiment.loads[direction], verdict))
        elif old.measured:
            own["measured"] = _measured(old.measured)
        keys[direction.value] = own
    shared = {
        "harq_delay": parameters.harq_delay,
        "grant_delay": cell.uplink.grant_delay,
        "uplink_in_special_slot": parameters.uplink_in_special_slot,
    }
    for key, value in present.model_copy(update=shared):
        if key not in _FITTED_KEYS and value != getattr(base, key):
            keys[key] = _written(key, value)
    return keys


def assumptions(
    experiment: Experiment, fits: Mapping[Trip, Fitted], trips: Mapping[Trip, object]
) -> Iterator[str]:
    """Each as a sentence."""
    for trip, fit in fits.items():
        yield _of_harq(experiment, trip, fit)
    if (both := fits.get(Trip.ROUND_TRIP)) and len(both.directions) > 1:
        stated = any(way.processing for way in experiment.present.ways.values())
        yield (
            "A round trip does not show how its time is split between the directions. Processing was split "
            f"{'as in the present equipment' if stated else 'evenly'}, and {_jitter_split(both)}."
        )
    elif both:
        yield f"The {both.directions[0]} was given what the other direction leaves of the round trip."
    elif Trip.ROUND_TRIP in trips:
        yield "Both directions were measured, so the round trip only checks the fit."
    if Trip.ROUND_TRIP in trips and not experiment.has_replies:
        yield "No flow has a `reply`, so a round trip was taken as the sum of two independent delays."
    fitted = {direction: fit for fit in fits.values() for direction in fit.directions}
    for direction in DIRECTIONS:
        if direction not in fitted:
            yield f"The {direction} was not measured, and stays as it was."
    if uplink := fitted.get(Trip.UPLINK):
        if (used := uplink.parameters.uplink_in_special_slot) != experiment.present.uplink_in_special_slot:
            yield (
                f"The uplink's delays fit clearly better {'with' if used else 'without'} the special slot, "
                f"so `uplink_in_special_slot` was set to {str(used).lower()}."
            )
        yield _of_the_handshake(experiment, uplink.parameters)


def _of_harq(experiment: Experiment, trip: Trip, fit: Fitted) -> str:
    bler = " and ".join(
        dict.fromkeys(f"{fit.parameters.ways[direction].bler:g}" for direction in fit.directions)
    )
    if fit.harq is Harq.FITTED:
        later = wording.seconds(fit.parameters.harq_delay)
        return f"The {trip.words} has a second mode, read as retries: a `bler` of {bler}, {later} apart."
    if fit.harq is Harq.ABSENT:
        return f"The {trip.words} shows no retries, so `bler` is now {bler}. A worse channel may have more."
    why = (
        "the slice states it"
        if "bler" in experiment.slice.model_fields_set
        else "the delays give no cause to change it"
    )
    return f"The {trip.words} keeps its `bler` of {bler}, because {why}."


def _jitter_split(fit: Fitted) -> str:
    down, up = (fit.parameters.ways[direction].jitter for direction in DIRECTIONS)
    return (
        "jitter evenly"
        if down == up
        else f"the larger jitter given to the {'uplink' if up > down else 'downlink'}"
    )


def _of_the_handshake(experiment: Experiment, parameters: Parameters) -> str:
    kept = (
        "The uplink's handshake was kept, because at one load it cannot be told from processing and jitter."
    )
    if (
        experiment.cell.equipment.request_period
        or parameters.ways[Trip.UPLINK].jitter < _LIKE_A_REQUEST_PERIOD
    ):
        return kept
    return f"{kept} So much jitter may be the wait for a grant: if so, state `request_period` and fit again."


def _measurement(load: float, verdict: Verdict) -> scenarios.Measurement:
    return scenarios.Measurement.model_construct(
        load=load,
        samples=verdict.screened.delays.samples,
        error=verdict.error,
        fit="poor" if verdict.cause else "good",
        round_trip=verdict.trip is Trip.ROUND_TRIP,
    )


def _measured(measurement: scenarios.Measurement) -> dict[str, Any]:
    error = None if measurement.error is None else f"{100 * min(measurement.error, 100):.1f} %"
    keys = {
        "load": wording.bitrate(measurement.load).replace(",", ""),
        "samples": measurement.samples,
        "error": error,
    }
    return {key: value for key, value in (dict(measurement) | keys).items() if value}


def _written(key: str, value: object) -> object:
    if isinstance(value, float) and key in ("header", "first_grant"):
        return f"{value / 8:.12g} B"
    return _time(value) if isinstance(value, float) and key.endswith(("delay", "period")) else value


def _time(seconds: float) -> str:
    return f"{1e3 * seconds:.9g} ms"
