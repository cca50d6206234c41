"""A short name for a value's whole content, so that two runs can tell whether it has changed."""

import dataclasses
import hashlib
from collections.abc import Iterable, Mapping
from enum import Enum

import numpy as np
from pydantic import BaseModel


class Digests:
    """Walks every field, so a field that is added later counts by itself. Shared parts are read once."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[object, str]] = {}

    def __call__(self, value: object) -> str:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, str | int | float | Enum):
            return repr(float(value) if type(value) is int and abs(value) < 2**53 else value)
        if id(value) not in self._known:  # The value is stored too, so that its id stays its own.
            self._known[id(value)] = value, hashlib.blake2b(self._content(value), digest_size=12).hexdigest()
        return self._known[id(value)][1]

    def without(self, record: object, *names: str) -> str:
        """Of a record's other fields."""
        return self([type(record).__name__, {key: own for key, own in _fields(record) if key not in names}])

    def _content(self, value: object) -> bytes:
        if isinstance(value, np.ndarray):
            return f"{value.dtype.str}{value.shape}".encode() + value.tobytes()
        if isinstance(value, Mapping):
            parts = sorted(f"{self(key)}:{self(own)}" for key, own in value.items())
        elif isinstance(value, set | frozenset):
            parts = sorted(map(self, value))
        elif isinstance(value, tuple | list):
            parts = list(map(self, value))
        else:
            parts = [self.without(value)]
        return ",".join(parts).encode()


def _fields(record: object) -> Iterable[tuple[str, object]]:
    if isinstance(record, BaseModel):
        return ((name, getattr(record, name)) for name in type(record).model_fields)
    if dataclasses.is_dataclass(record):
        return ((field.name, getattr(record, field.name)) for field in dataclasses.fields(record))
    raise TypeError(f"cannot tell whether a {type(record).__name__} has changed: it is no record")
