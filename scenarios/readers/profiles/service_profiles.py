"""Finds the slice profiles in a document, whether it is in 3GPP's, ONAP's, GSMA's or TM Forum's spelling."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from scenarios.document import MOST_BYTES, MOST_DEPTH, read_document
from scenarios.encoding import decode
from scenarios.errors import Fault, quote
from scenarios.fields import Direction
from scenarios.readers.datafile import open_data
from scenarios.readers.formats.json_text import is_json, json_values, too_deep
from scenarios.readers.profiles.service_specifications import as_profile
from scenarios.units import Kind, unit_factor

# Matched against the end of an attribute's path, in lower case and without separators.
_GUARANTEED, _MAXIMUM = r"(/(guathpt|guaranteed\w*))?", r"/(maxthpt|maximum\w*|max)"
_SLICE_RATE = r"({0}thptperslice(subnet)?|network{0}throughput|{1}throughputper(network)?slice)"
_USER_RATE = r"({0}thptperue|ue{0}throughput|({0}|{1})(throughputper(ue|user)|(ue|user)throughput))"
_RATE = (
    r"(guaranteed|min(imum)?|max(imum)?|required|oneway)?"
    r"(throughput|bandwidth|(data|(flow)?bit)rate|gf?br|speed)"
)
_WAY = "(dl|ul|downlink|uplink)"
_BEFORE, _AFTER = f"(e2e|endtoend|max(imum)?|oneway|{_WAY})*", f"(/?(max(imum)?|target|{_WAY}))*"
_LATENCY = rf"{_BEFORE}(latency|delay){_AFTER}"
_JITTER = rf"{_BEFORE}((packet|delay|latency)?jitter|(packet)?delayvariation|pdv){_AFTER}"
_ROUND_TRIP = (
    rf"{_BEFORE}((latency|delay)?(rtt|roundtrip)(/?(time|latency|delay))?|twoway(delay|latency)){_AFTER}"
)
_RELIABILITY = rf"{_WAY}?reliability(/?{_WAY})?"
_TARGET = "latency|delay|jitter|reliability|packet"
_NAMED_WAY = re.compile(
    rf"(?:^|/)(?:e2e|endtoend|max(?:imum)?|oneway)*{_WAY}(?:/|max|e2e|{_TARGET})|(?:{_TARGET}|max)/?{_WAY}$"
)
_USER_MAXIMUM = r"({1}maximum|maximum{1})throughputperue(value)?"  # GSMA NG.116, from version 3
_SPELLINGS = {
    "name": r"name|(service|slice)profileid|(base)?slicedesid|id",
    "sst": r"sst|(slice(service)?|serviceslice)type(sst)?",
    "sd": r"sd|slicedifferentiator",
    "snssai": r"snssai(list)?",
    "latency": _LATENCY,
    "round_trip": _ROUND_TRIP,
    "jitter": _JITTER,
    "qos jitter": r"(qos|slicequalityofservice\w*)/jitter",
    "delay_budget": r"packetdelaybudget",
    "reliability": _RELIABILITY,
    "error_rate": rf"{_BEFORE}packet(error|loss)rate",
    "5qi": r"(3gpp)?5qi|fiveqi(value)?|qi(value)?",
    "users": r"max(imum)?numberofues|numberofterminals",
    "activity": r"activityfactor",
    "size": r"maxpktsize(/maxsize)?|mtu|maximumsupportedpacketsize",
    "downlink size": r"dlmaxpktsize(/maxsize)?",
    "uplink size": r"ulmaxpktsize(/maxsize)?",
    "experienced": r"expdatarate",
    "rate": _RATE.replace("|speed", ""),
}
for _short, _long in (("dl", "downlink"), ("ul", "uplink")):
    _way = f"({_short}|{_long}|{_long.removesuffix('link')}(load|stream))"
    _SPELLINGS |= {
        f"{_long} slice": _SLICE_RATE.format(_short, _long) + _GUARANTEED,
        f"{_long} slice maximum": _SLICE_RATE.format(_short, _long) + _MAXIMUM,
        f"{_long} user": _USER_RATE.format(_short, _long) + _GUARANTEED,
        f"{_long} user maximum": f"{_USER_RATE}{_MAXIMUM}|{_USER_MAXIMUM}".format(_short, _long),
        f"{_long} experienced": f"expdatarate{_short}",
        f"{_long} rate": rf"(target)?(guaranteed|min|max)?{_way}/?({_RATE}|rate)|{_RATE}/?{_way}",
    }
_MARKS = re.compile(
    rf"{_LATENCY}|{_ROUND_TRIP}|{_JITTER}|{_RELIABILITY}|packetdelaybudget"
    r"|\w*(thptper|throughput)\w*|expdatarate\w*|max(imum)?numberofues"
    r"|(base)?slicedesid|(service|slice)profileid|(top|ran|cn)slicesubnetprofile|slicequalityofservice\w*"
)
_UNIT_KEY = re.compile("(.*?)(units?|unitofmeasure|uom)")
_UNIT_IN_KEY = (
    re.compile(r"(.+?)\s*[(\[](?:in )?([^()\[\]]+)[)\]]"),
    re.compile(r"(.+?)[_ -](?:in[_ -])?([A-Za-z/%]+)", re.IGNORECASE),
    re.compile(r"(.+?[a-zL])(?:In)?([A-Z][A-Za-z]?[a-z]*)"),
)


@dataclass(frozen=True)
class Attribute:
    """One value of a profile, under the path that it was written with. `unit` is one stated apart from it."""

    path: str
    value: str | float | bool
    unit: str = ""

    @cached_property
    def plain_path(self) -> str:
        """A flat NEST writes an attribute and its parameter in one key, with a colon between."""
        return "/".join(_plain(_split_unit(key)[0]) for key in re.split("[.:]", self.path))

    @property
    def direction(self) -> Direction | None:
        """The one that a target is for, as in `dLLatency`, `latency.ul` or `uplink.latency`."""
        if (match := _NAMED_WAY.search(self.plain_path)) is None:
            return None
        return Direction.DOWNLINK if (match[1] or match[2]).startswith("d") else Direction.UPLINK

    def __str__(self) -> str:
        return f"{self.path} {quote(self.value)}"


@dataclass
class Profile:
    """The attributes of one profile. Those that are never taken are the ones ignored."""

    title: str
    unused: list[Attribute] = field(default_factory=list)

    def take(self, meaning: str) -> list[Attribute]:
        """Removes and returns the attributes that have this meaning, in the order of the file."""
        anchor = "^" if meaning == "name" else "(^|/)"
        pattern = re.compile(f"{anchor}({_SPELLINGS[meaning]})$")
        found = [item for item in self.unused if pattern.search(item.plain_path)]
        taken = set(found)
        self.unused = [item for item in self.unused if item not in taken]
        return found


def read_profiles(path: Path, notes: list[str]) -> list[Profile]:
    with open_data(path, MOST_BYTES) as stream:
        text = decode(stream.read(), notes)
    data = (
        _json(text, notes)
        if text.lstrip()[:1] in ("{", "[") or is_json(text)
        else read_document(text, origin=str(path))
    )
    profiles = list(_find(data, "", 0))
    if not profiles:
        raise Fault("holds no slice profile: nothing in it has a latency, a reliability or a throughput")
    return profiles


def _json(text: str, notes: list[str]) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        kept: dict[str, Any] = {}
        for key, value in pairs:
            if key in kept and kept[key] != value:
                raise Fault(f"{quote(key)} is given twice, as {quote(kept[key])} and {quote(value)}")
            if key in kept:
                notes.append(f"{quote(key)} is given twice, with one value")
            kept[key] = value
        return kept

    decoder = json.JSONDecoder(object_pairs_hook=mapping, parse_int=lambda digits: int(digits[:40]))
    values = list(json_values(text, decoder))
    return values[0] if len(values) == 1 else values


def _plain(key: str) -> str:
    return re.sub(r"[^a-z0-9]", "", key.lower())


def _children(value: Any, depth: int) -> list[tuple[str, Any]]:
    if depth > MOST_DEPTH:
        raise too_deep()
    if isinstance(value, dict):
        return [("".join(filter(str.isprintable, key)).strip()[:160], item) for key, item in value.items()]
    return [("", item) for item in value] if isinstance(value, list) else []


def _find(value: Any, title: str, depth: int) -> Iterator[Profile]:
    specification = as_profile(value)
    children = _children(value := specification or value, depth)
    ways = (child for key, child in children if re.fullmatch(_WAY, _plain(key)))
    keys = [*children, *(pair for child in ways for pair in _children(child, depth + 1))]
    if specification or any(_MARKS.fullmatch(_plain(_split_unit(key)[0])) for key, _ in keys):
        attributes = list(_flatten(value, "", "", depth))
        # The top subnet's figures are end to end; those of the RAN and the core are only parts of them.
        if any(_plain(key) == "topslicesubnetprofile" for key, _ in children):
            parts = [item for item in attributes if re.match("(ran|cn)slicesubnet", _plain(item.path))]
            attributes = [item for item in attributes if item not in parts]
            attributes += [Attribute(f"{item.path} (a part)", item.value) for item in parts]
        yield Profile(title, attributes)
        return
    for key, child in children:
        yield from _find(child, title if key in ("", "attributes") else key, depth + 1)


def _flatten(value: Any, path: str, unit: str, depth: int) -> Iterator[Attribute]:
    """A unit holds for all below the key that names it, and for the values beside a key `unit`."""
    if isinstance(value, str | int | float) and str(value).strip():
        yield Attribute(path, value, unit)
    children = _children(value, depth)
    units = {
        match[1]: _unit_text(child)
        for key, child in children
        if isinstance(child, str | None) and (match := _UNIT_KEY.fullmatch(_plain(key)))
    }
    for key, child in children:
        if isinstance(child, str | None) and _UNIT_KEY.fullmatch(_plain(key)):
            continue
        own = _split_unit(key)[1] or units.get(_plain(key)) or units.get("") or unit
        step = "" if path and key.lower() in ("value", "amount") else key
        yield from _flatten(child, ".".join(filter(None, [path, step])), own, depth + 1)


def unit_kind(unit: str) -> Kind | None:
    kinds = (Kind.TIME, Kind.SIZE, Kind.BITRATE, Kind.PERCENT)
    return next((kind for kind in kinds if unit and unit_factor(unit, kind)), None)


def _unit_text(written: str | None) -> str:
    text = re.sub(r"(?i) ?(/|per) ?(ue|user|slice)$", "", (written or "").strip())
    return {"percent": "%", "percentage": "%", "pct": "%", "n/a": "", "-": ""}.get(text.lower(), text)


@lru_cache(maxsize=4096)
def _split_unit(key: str) -> tuple[str, str]:
    """A key without its unit, as in `Latency (ms)`, `latency_ms` or `latencyInMs`, and that unit."""
    for pattern in _UNIT_IN_KEY:
        if (match := pattern.fullmatch(key)) and unit_kind(unit := _unit_text(match[2])):
            # In a key, a capital only starts a word: (Bps/Ue) is bit/s, as (Ms) is ms.
            return match[1], "bps" if unit == "Bps" else unit.lower() if unit.endswith("BPS") else unit
    return key, ""
