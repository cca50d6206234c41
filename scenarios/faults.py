"""Pydantic's errors in our words."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from scenarios.errors import Fault, Location, closest, quote, unknown
from scenarios.fields import Stray

MOST_PROBLEMS = 50
_MESSAGES = {
    "missing": "is missing",
    "model_type": "expected a mapping of keys and values",
    "dict_type": "expected a mapping of keys and values",
    "tuple_type": "expected a list",
    "string_type": "expected text",
    "string_too_short": "must not be empty",
    "string_too_long": "is longer than the limit of {max_length} characters",
    "too_short": "must not be empty",
    "too_long": "has more entries than the limit of {max_length}",
}
# Words that people try for a key, with the section that it belongs to.
_GUESSES = {
    ("round_trip", "sla"): ("rtt", "ping", "roundtrip", "round_trip_time", "two_way_delay"),
    ("delay", "sla"): ("latency", "max_latency", "max_delay", "pdb", "delay_budget", "one_way_delay"),
    ("mean_delay", "sla"): ("average_delay", "avg_delay", "mean_latency", "average_latency"),
    ("percentile", "sla"): ("reliability", "quantile"),
    ("loss", "sla"): ("packet_loss", "loss_rate", "plr", "packet_error_rate"),
    ("gbr", "sla"): ("gfbr", "guaranteed_rate", "guaranteed_bitrate", "min_rate"),
    ("throughput", "sla"): ("goodput", "tput", "min_throughput"),
    ("5qi", "sla"): ("qci", "five_qi", "fiveqi"),
    ("reply", "flows"): ("response", "answer", "ack"),
    ("request_period", "equipment"): (
        "sr_period",
        "sr_periodicity",
        "sr_period_ms",
        "scheduling_request_period",
    ),
}


def schema_faults(invalid: ValidationError) -> list[Fault]:
    """Without those that only follow from another."""
    errors = invalid.errors(include_url=False)[:MOST_PROBLEMS]
    located = [(_written_location(error["loc"]), error) for error in errors]
    misspelt = {
        (*at[:-1], closest(str(at[-1]), error["input"].known))
        for at, error in located
        if isinstance(error["input"], Stray)
    }
    parents = {at[:length] for at, _ in located for length in range(len(at))}
    return [
        _schema_fault(at, error)
        for at, error in located
        if not (error["type"] == "missing" and at in misspelt)
        and not (error["type"] == "too_short" and at in parents)
    ]


def _written_location(location: Location) -> Location:
    """Pydantic adds a step for the member of a union that it tried."""
    after_union = {
        index + 1 for index, step in enumerate(location) if index == 4 and step in ("traffic", "load")
    }
    return tuple(step for index, step in enumerate(location) if index not in after_union and step != "[key]")


def _schema_fault(at: Location, error: ErrorDetails) -> Fault:
    context = error.get("ctx", {})
    if isinstance(error["input"], Stray):
        return Fault(_unknown_key(str(at[-1]), error["input"].known), *at)
    if cause := context.get("error"):
        return Fault(str(cause), *at, *getattr(cause, "at", ()))
    template = _MESSAGES.get(error["type"])
    return Fault(template.format(**context) if template else error["msg"], *at)


def _unknown_key(word: str, known: tuple[str, ...]) -> str:
    plain = word.lower().replace("-", "_").replace(" ", "_")
    for (key, section), guesses in _GUESSES.items():
        if plain in guesses or (plain == key and key not in known):
            return f"unknown key; did you mean {quote(key)}{'' if key in known else f', in `{section}`'}?"
    return unknown("key", word, known)
