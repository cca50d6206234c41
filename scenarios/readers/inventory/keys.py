"""The key of a cell or a link that a column's name stands for. The keys are the model's own fields."""

import difflib
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

from scenarios.errors import Fault, Location, key_text, listing, unknown
from scenarios.readers.cells import clean
from scenarios.units import Kind, unit_factor

_MOST_DEPTH = 3
_MOST_STEPS = 8
_MEASURED = [kind for kind in Kind if kind not in (Kind.NUMBER, Kind.PERCENT)]
_UNIT_AT_END = re.compile(r"(.+?)(?:\s*[(\[]\s*(?:in )?([^()\[\]]*)[)\]]|[ _]+(?:in[ _])?([^ _]+))")
_OTHER_MEASURE = re.compile("rtt|round|(two|2).?way|linear", re.IGNORECASE)
"""A round trip is no `delay`, and a ratio no `snr`."""
_LIKENESS = 0.8
_SYNONYMS: dict[Location, str] = {
    ("name",): "cell cellname link linkname cellid linkid circuit circuitid id site sitename siteid",
    ("bandwidth",): "bw channelbandwidth",
    ("scs",): "subcarrierspacing",
    ("tdd",): "tddpattern",
    ("layers",): "mimolayers dllayers downlinklayers",
    ("uplink", "layers"): "ullayers",
    ("channel", "snr"): "snr sinr dlsnr dlsinr downlinksnr downlinksinr",
    ("channel", "fading"): "fading",
    ("channel", "coherence"): "coherence",
    ("capacity",): "bandwidth speed bitrate rate linkspeed linkcapacity",
    ("delay",): "latency onewaydelay onewaylatency propagationdelay",
    ("length",): "distance fibrelength fiberlength",
    ("between", 0): "from source src a aend enda nodea sitea node1 end1 fromnode fromsite asite sourcenode",
    (
        "between",
        1,
    ): "to target dst destination b z bend zend endb nodeb siteb node2 end2 tonode "
    "tosite bsite sitez zsite nodez endz targetnode",
}
"""What planners also call a key, best first. A column named as the key itself wins over all of them."""


@dataclass(frozen=True)
class Key:
    """`unit` is the one in the column's name. `rank` is 0 for the key's own name, and more for a synonym."""

    path: Location
    is_text: bool = False
    is_list: bool = False
    unit: str = ""
    rank: int = 0

    def with_unit_of(self, name: str) -> "Key":
        return replace(self, unit=_split_unit(name)[1])


class Keys:
    def __init__(self, model: type[BaseModel]) -> None:
        own = {key.path: key for key in _keys(model, ())}
        self._top = {str(path[0]) for path in own}
        self._names = {_plain(key_text(path)): key for path, key in own.items()}
        self._own_names = {_plain(key_text(path)): path for path in own}
        self.examples = listing(name for name, field in model.model_fields.items() if field.is_required())
        for path, names in _SYNONYMS.items():
            if key := own.get(path) or (
                path[:1] in own and isinstance(path[-1], int) and Key(path, is_text=True)
            ):
                for rank, name in enumerate(names.split(), 1):
                    self._names.setdefault(name, replace(key, rank=rank))
        for path, key in sorted(own.items(), key=lambda item: len(item[0])):
            if "_" in str(path[-1]):  # such as grant_delay, which no other column would be called
                self._names.setdefault(_plain(str(path[-1])), replace(key, rank=1))

    def require(self, name: str, *at: str) -> Key:
        if (key := self.find(name)) is None:
            raise Fault(unknown("key", name, map(key_text, self._own_names.values())), *at)
        return key

    def misspelt(self, name: str, given: Collection[Location]) -> str | None:
        """The key that this name is very like, if no other column gives it."""
        free = [plain for plain, path in self._own_names.items() if path not in given]
        matches = difflib.get_close_matches(_plain(_split_unit(name)[0])[:60], free, 1, _LIKENESS)
        return key_text(self._own_names[matches[0]]) if matches else None

    def find(self, name: str) -> Key | None:
        stem, unit = _split_unit(name)
        if "%" not in name and (key := self._names.get(_plain(name))):
            return key
        if key := self._names.get(_plain(stem)):
            return replace(key, unit=unit)
        # A path that the model does not spell out, such as limits.0.slice, is left for the schema to judge.
        steps = re.split(r"[.\[\]]+", stem.lower().rstrip("]"))
        if (
            len(steps) < 2
            or steps[0] not in self._top
            or not all(re.fullmatch(r"\w{1,40}", step) for step in steps)
        ):
            return None
        path = tuple(
            int(step) if step.isascii() and step.isdecimal() else step for step in steps[:_MOST_STEPS]
        )
        return Key(path, is_text=path[0] == "between" or path[-1] in ("slice", "file"), unit=unit)


def is_unit(text: str) -> bool:
    return bool(text) and any(unit_factor(text, kind) for kind in _MEASURED)


def _split_unit(name: str) -> tuple[str, str]:
    """A name without its unit, and that unit. Other words in brackets, such as a currency, are dropped."""
    match = _UNIT_AT_END.fullmatch(re.sub(r"(?<=bit)_s$", "/s", clean(name[:200])))
    unit = (match[2] or match[3] or "").strip() if match else ""
    unit = unit.lower() if unit.endswith("BPS") else unit  # only in capitals, where MBps means bytes
    if match and is_unit(unit):
        return match[1], unit
    is_remark = match and match[2] and not (unit.isdecimal() or _OTHER_MEASURE.search(unit))
    return (match[1], "") if match and is_remark else (name, "")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _keys(model: type[BaseModel], around: Location) -> Iterator[Key]:
    for name, field in model.model_fields.items():
        path, kinds = (*around, field.alias or name), list(_kinds(field.annotation))
        sections = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        yield Key(path, is_text=set(kinds) <= {str, type(None)}, is_list=tuple in kinds)
        for section in sections if len(path) < _MOST_DEPTH else ():
            yield from _keys(section, path)


def _kinds(annotation: Any) -> Iterator[Any]:
    """The types that a field may have, through unions and annotations."""
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from _kinds(get_args(annotation)[0])
    elif origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from _kinds(member)
    else:
        yield origin or annotation
