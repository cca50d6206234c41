"""Pydantic's errors in our words."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from scenarios.errors import Fault, Location, closest, unknown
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
        return Fault(unknown("key", str(at[-1]), error["input"].known), *at)
    if cause := context.get("error"):
        return Fault(str(cause), *at, *getattr(cause, "at", ()))
    template = _MESSAGES.get(error["type"])
    return Fault(template.format(**context) if template else error["msg"], *at)
