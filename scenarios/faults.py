"""Pydantic's errors in our words."""

import re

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
    ("round_trip", "sla"): "rtt ping roundtriptime roundtriplatency roundtripdelay twowaydelay",
    ("delay", "sla"): "latency pdb delaybudget packetdelaybudget",
    ("mean_delay", "sla"): "averagedelay avgdelay meanlatency averagelatency avglatency",
    ("jitter", "sla"): "pdv delayvariation packetdelayvariation",
    ("percentile", "sla"): "reliability quantile",
    ("loss", "sla"): "packetloss lossrate packetlossrate plr packeterrorrate",
    ("gbr", "sla"): "gfbr guaranteedrate guaranteedbitrate rate bitrate bandwidth",
    ("throughput", "sla"): "goodput tput",
    ("5qi", "sla"): "qci fiveqi",
    ("reply", "flows"): "response answer ack",
    ("request_period", "equipment"): "srperiod srperiodicity schedulingrequestperiod",
    ("processing", "downlink"): "latency delay processingtime processingdelay",
    ("capacity", "links"): "bandwidth speed rate bitrate",
    ("snr", "channel"): "sinr",
    ("scs", "cells"): "numerology subcarrierspacing",
}
_QUALIFIERS = re.compile("^(max|min|e2e|oneway|target|dl|ul|downlink|uplink)+|(ms|us|[kmg]bps|max|dl|ul)$")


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
    plain = _QUALIFIERS.sub("", re.sub(r"[\W_]", "", word[:200].lower()))
    meant = [
        (key, section)
        for (key, section), guesses in _GUESSES.items()
        if plain in (key.replace("_", ""), *guesses.split())
    ]
    for key, _ in meant:
        if key in known:
            return f"unknown key; did you mean {quote(key)}?"
    meant.sort(key=lambda each: each[1] not in known)
    # A rate or a bandwidth outside an SLA or a link may be many things.
    if meant and plain not in ("rate", "bitrate", "bandwidth", "speed"):
        return f"unknown key; did you mean {quote(meant[0][0])}, in `{meant[0][1]}`?"
    return unknown("key", word, known)
