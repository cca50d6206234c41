"""The scenarios of a sweep: one for each combination of values, all checked before any is planned."""

import hashlib
import itertools
import json
import math
import pickle
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import scenarios
from qoslice.errors import InputError
from qoslice.problem.inputs import choice, written_scenario
from qoslice.records.method import Method
from qoslice.sweeps import keys
from qoslice.sweeps.result import Setting
from scenarios.errors import Location

MOST_POINTS = 10_000
METHOD_KEY = "method"


@dataclass(frozen=True)
class Variant:
    """`digest` changes with the scenario's content and with the bytes of any file that it names."""

    settings: dict[str, Setting]
    scenario: scenarios.Scenario
    method: Method
    digest: str
    places: Mapping[str, Sequence[Location]]
    """Where in the scenario each key sets its value."""


def variants(
    source: str | PathLike[str], vary: Mapping[str, str | Iterable[object]], method: Method, seeds: int
) -> list[Variant]:
    """In the order of nested loops, with the last key innermost."""
    texts = {key: _texts(key, values) for key, values in vary.items()}
    if not texts:
        raise InputError("a sweep needs at least one key to vary")
    if (points := seeds * math.prod(map(len, texts.values()))) > MOST_POINTS:
        raise InputError(f"this sweep has {points:,} points, and the limit is {MOST_POINTS:,}")
    base = _Base(source, [key for key in texts if key != METHOD_KEY])
    combinations = itertools.product(*texts.values())
    return [base.variant(dict(zip(texts, each, strict=True)), method) for each in combinations]


def _texts(key: str, values: str | Iterable[object]) -> list[str]:
    if not isinstance(key, str) or not isinstance(values, Iterable) or isinstance(values, Mapping):
        raise InputError(f"{key}: expected a dotted key with a list of values, not {values!r:.60}")
    listed = keys.split_values(values) if isinstance(values, str) else values
    texts = [keys.text_of(key, value) for value in itertools.islice(listed, MOST_POINTS + 1)]
    if not texts:
        raise InputError(f"{key}: give at least one value")
    if len(texts) > MOST_POINTS:
        raise InputError(f"{key} has more values than the limit of {MOST_POINTS:,} points")
    if len(set(texts)) < len(texts):
        raise InputError(f"{key}: the value {max(texts, key=texts.count)} is given twice")
    return texts


class _Base:
    """The scenario as written, and the places in it that vary."""

    def __init__(self, source: str | PathLike[str], varied: Sequence[str]) -> None:
        loaded, self._document = written_scenario(source, "a sweep", varied)
        self._origin, self._folder = fspath(source), Path(source).parent
        self._paths = {each.file: Path(each.path) for each in loaded.sources}
        self._places = {key: keys.locations(self._document, key) for key in varied}
        _refuse_overlap(self._places)
        self._file_digests: dict[str, str] = {}
        self._arrays: dict[bytes, bytearray] = {}

    def variant(self, texts: Mapping[str, str], method: Method) -> Variant:
        document: Any = self._document
        for key, places in self._places.items():
            value = keys.data_of(key, texts[key], places[0])
            for place in places:
                document = keys.with_value(document, place, value)
        changes = ", ".join(f"{key}={text}" for key, text in texts.items())
        scenario = scenarios.parse(document, files=self._path, origin=f"{self._origin} with {changes}")
        numbers = {key: keys.number_at(scenario, places[0]) for key, places in self._places.items()}
        content = json.dumps([document, [self._file_digest(each.path) for each in scenario.sources]])
        return Variant(
            {key: Setting(text=text, number=numbers.get(key)) for key, text in texts.items()},
            self._sharing_arrays(scenario),
            choice(Method, texts.get(METHOD_KEY, method), "method"),
            hashlib.sha256(content.encode()).hexdigest(),
            self._places,
        )

    def _path(self, name: str) -> Path:
        return self._paths.get(name) or (self._folder / name).resolve()

    def _file_digest(self, path: str) -> str:
        if path not in self._file_digests:
            with Path(path).open("rb") as file:
                self._file_digests[path] = hashlib.file_digest(file, "sha256").hexdigest()
        return self._file_digests[path]

    def _sharing_arrays(self, scenario: scenarios.Scenario) -> scenarios.Scenario:
        """An equal scenario, so that a thousand variants hold one copy of a trace between them."""
        buffers: list[pickle.PickleBuffer] = []
        outline = pickle.dumps(scenario, protocol=5, buffer_callback=buffers.append)
        arrays = [bytearray(buffer.raw()) for buffer in buffers]
        shared = [self._arrays.setdefault(hashlib.sha256(array).digest(), array) for array in arrays]
        copy: scenarios.Scenario = pickle.loads(outline, buffers=shared)
        return copy


def _refuse_overlap(places: Mapping[str, Sequence[Location]]) -> None:
    owners = {place: key for key, own in places.items() for place in own}
    for key, own in places.items():
        for outer in (place[:length] for place in own for length in range(1, len(place) + 1)):
            if owners.get(outer, key) != key:
                raise InputError(f"{key} and {owners[outer]} would set the same value")
