"""What differs between two scenarios, in the words and units in which they were written."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from qoslice.records.diff import ScenarioChange
from scenarios import Scenario

Written = tuple[Scenario, Mapping[str, Any]]
"""A scenario, and its plain data."""

_UNKNOWN = object()


@dataclass(frozen=True)
class _Value:
    """The loaded value tells that `20 ms` is `0.02 s`."""

    written: Any
    loaded: object

    @property
    def names(self) -> list[str] | None:
        """Of a list's items, if each has one of its own."""
        names = [str(item["name"]) for item in self.written if isinstance(item, Mapping) and "name" in item]
        return names if len(set(names)) == len(self.written) else None

    def entries(self, *, by_name: bool) -> dict[str, "_Value"]:
        """Of a list."""
        is_whole = isinstance(self.loaded, tuple) and len(self.loaded) == len(self.written)
        loaded: Any = self.loaded if is_whole else [_UNKNOWN] * len(self.written)
        keys = (by_name and self.names) or map(str, range(len(self.written)))
        return dict(zip(keys, map(_Value, self.written, loaded), strict=True))

    def at(self, key: str) -> "_Value":
        """Of a mapping."""
        fields = type(self.loaded).model_fields if isinstance(self.loaded, BaseModel) else {}
        name = next((name for name, field in fields.items() if (field.alias or name) == key), None)
        return _Value(self.written.get(key), getattr(self.loaded, name) if name else _UNKNOWN)


def scenario_changes(before: Written, after: Written) -> tuple[ScenarioChange, ...]:
    old, new = _digests(before[0]), _digests(after[0])
    files = [
        ScenarioChange(key=f"content of {name}", before=old[name], after=new[name])
        for name in old
        if new.get(name, old[name]) != old[name]
    ]
    return (*_changes("", _Value(before[1], before[0]), _Value(after[1], after[0])), *files)


def _changes(key: str, old: _Value, new: _Value) -> Iterator[ScenarioChange]:
    if old.written == new.written:
        return
    if isinstance(old.written, Mapping) and isinstance(new.written, Mapping):
        pairs = [(step, old.at(step), new.at(step)) for step in {**old.written, **new.written}]
    elif _is_table(old.written) and _is_table(new.written):
        by_name, absent = None not in (old.names, new.names), _Value(None, _UNKNOWN)
        before, after = old.entries(by_name=by_name), new.entries(by_name=by_name)
        pairs = [(step, before.get(step, absent), after.get(step, absent)) for step in before | after]
    else:
        if old.loaded is _UNKNOWN or old.loaded != new.loaded or _may_override(old, new):
            yield ScenarioChange(key=key, before=old.written, after=new.written)
        return
    for step, one, other in pairs:
        yield from _changes(f"{key}.{step}" if key else step, one, other)


def _may_override(old: _Value, new: _Value) -> bool:
    """A key that is written can win over a value from elsewhere, even where it equals its default."""
    return (old.written is None) != (new.written is None)


def _is_table(written: object) -> bool:
    return isinstance(written, list) and all(isinstance(item, Mapping) for item in written)


def _digests(scenario: Scenario) -> dict[str, str]:
    def digest(path: str) -> str:
        with Path(path).open("rb") as file:
            return f"sha256 {hashlib.file_digest(file, 'sha256').hexdigest()[:12]}"

    return {source.file: digest(source.path) for source in scenario.sources}
