"""A link's capacity and delay, from attributes with their unit in the name, in the value or beside it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from scenarios.errors import Fault, quote
from scenarios.readers.graphs.formats import Attributes
from scenarios.resources import FIBRE_DELAY
from scenarios.units import Kind, parse_quantity, unit_factor

_LABEL_KEYS = ("LinkLabel", "LinkType", "label")

_QUALIFIERS = "(?:link|edge|max|avg|mean|prop(?:agation)?|oneway|fib(?:er|re)|line|port|data|bit)*"
_NAMES = {
    Kind.BITRATE: ("capacity", "bandwidth", "speed", "bw", "cap", "rate"),
    Kind.TIME: ("delay", "latency"),
    Kind.LENGTH: ("length", "distance", "dist", "len"),
}
_USUAL_UNITS = {Kind.TIME: "ms", Kind.LENGTH: "km"}
_SONET_RATES = {"OC": 51.84e6, "STM": 155.52e6}


@dataclass(frozen=True)
class Stated:
    """A value in base units, and the attribute that gave it. `assumed` is a unit that the file left out."""

    value: float
    key: str
    assumed: str = ""


def quantity(text: str | None, kind: Kind) -> float | None:
    try:
        return parse_quantity(text, kind)
    except ValueError:
        return None


def stated_capacity(link: str, edge: Attributes, unit: float | None) -> Stated | None:
    """`unit` is that of bare numbers. A capacity that is stated but cannot be read is refused."""
    found = [Stated(quantity(edge.get("linkspeedraw"), Kind.NUMBER) or 0, "LinkSpeedRaw")]
    unread = None
    for key, text, own_unit in _written(edge, Kind.BITRATE):
        shown = "LinkSpeed" if key == "linkspeed" else key
        if (bare := quantity(text, Kind.NUMBER)) is not None and (own_unit or unit or not bare):
            found.append(Stated(bare * (own_unit or unit or 0), shown))
        elif rate := _rate(text):
            found.append(Stated(rate, shown))
        elif bare:
            unread = Fault(f"the {key} {bare:g} of {link} has no unit; set `capacity_unit`, such as Mbit/s")
        else:
            unread = Fault(f"the {key} {quote(text)} of {link} is no bit rate, such as 100 Mbit/s")
    found += [Stated(_rate(edge.get(key.lower(), "")) or 0, key) for key in _LABEL_KEYS]
    if (first := next((each for each in found if each.value > 0), None)) is None and unread:
        raise unread
    return first


def stated_delay(link: str, edge: Attributes) -> Stated | None:
    """A delay, or failing that a length of fibre."""
    for kind, seconds in ((Kind.TIME, 1.0), (Kind.LENGTH, FIBRE_DELAY)):
        for key, text, own_unit in _written(edge, kind):
            value, assumed = quantity(text, kind), ""
            if value is None and (bare := quantity(text, Kind.NUMBER)) is not None:
                assumed = "" if own_unit else _USUAL_UNITS[kind]
                value = bare * (own_unit or _unit(assumed, kind) or 0)
            if value is None:
                raise Fault(f"the {key} {quote(text)} of {link} is no {kind}, such as 2 {_USUAL_UNITS[kind]}")
            if value >= 0:
                return Stated(value * seconds, key, assumed)
    return None


def unit_keys(key: str) -> list[str]:
    """The attributes that may hold the unit of this one."""
    return [f"{key}{mark}{word}" for mark in ("", "_", ".", " ") for word in ("unit", "units")]


def _written(edge: Attributes, kind: Kind) -> Iterator[tuple[str, str, float | None]]:
    """Best first: each attribute of this kind, its text, and the unit that its name or a neighbour gives."""
    for name in _NAMES[kind]:
        for key, text in edge.items():
            if name not in key or not re.search("[0-9]", text):
                continue
            plain = re.sub(r"[^\w/]|_", "", key.replace("_per_", "/").replace("bit_s", "bit/s"))
            if match := re.fullmatch(f"{_QUALIFIERS}{name}(?:in)?(.*)", plain):
                beside = next((edge[other] for other in unit_keys(key) if edge.get(other)), "")
                if (unit := _unit(match[1] or beside, kind)) or not match[1]:
                    if beside and not unit:
                        raise Fault(f"{quote(beside)}, the unit of {key}, is no unit of {kind}")
                    yield key, text, unit


def _unit(text: str, kind: Kind) -> float | None:
    if kind is Kind.BITRATE and re.fullmatch("[kmgt]b?", text.strip(), re.IGNORECASE):
        text = f"{text.strip()[0]}bit/s"
    text = {"meters": "m", "metres": "m", "kilometers": "km", "kilometres": "km"}.get(text, text)
    return float(unit_factor(text, kind) or 0) or None


def _rate(text: str) -> float | None:
    """Also as engineers say it: 100M, 10GE, 2x10G, OC-192c or STM-64."""
    count, text = re.fullmatch(r"(?s)(?:([0-9]{1,3}) ?[x*\xd7] ?)?(.*)", text.strip()).groups("1")  # type: ignore[union-attr]
    if sonet := re.fullmatch(r"(OC|STM)[- ]?([0-9]{1,4})C?", text.upper()):
        return int(count) * _SONET_RATES[sonet[1]] * int(sonet[2])
    text = re.sub(r"(?<=[0-9]) ?(?:(?i:(G)(?:E|bE|igE|ig)?)|([kKMT])|([kKMT])b)$", r" \1\2\3bit/s", text)
    return int(count) * (quantity(text, Kind.BITRATE) or 0) or None
