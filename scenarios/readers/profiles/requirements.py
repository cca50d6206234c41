"""The quantities that a slice profile states, in seconds, bits and bit/s."""

import re
from typing import NamedTuple

from scenarios.errors import Fault
from scenarios.readers.profiles.service_profiles import Attribute, Profile, unit_kind
from scenarios.units import Kind, parse_quantity, unit_factor

_SOUNDS_LIKE = {
    "latency|delaybudget|roundtrip": ("latency", "delay_budget", "round_trip"),
    "jitter": ("jitter", "qos jitter"),
    "reliability": ("reliability",),
    "throughput|thpt|bandwidth|datarate|bitrate": (Kind.BITRATE,),
}
_NOT_STATED = ("n/a", "na", "-", "none", "not applicable", "not specified", "tbd")


class Stated(NamedTuple):
    attribute: Attribute
    value: float


class Requirements:
    """Takes values from a profile, and keeps a note of each thing that it left open."""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.notes: list[str] = []
        self.understood = False
        self._read: set[str] = set()

    @property
    def missed(self) -> list[str]:
        """Unused attributes that look like a requirement of a kind of which none was read."""
        unread = [names for names, meanings in _SOUNDS_LIKE.items() if self._read.isdisjoint(meanings)]
        paths = (
            item.path
            for item in self.profile.unused
            if re.match(r"[0.]*[1-9]", str(item.value))
            and any(re.search(names, item.plain_path.replace("/", "")) for names in unread)
        )
        return list(dict.fromkeys(paths))

    def values(self, meaning: str, kind: Kind, unit: str = "") -> list[float]:
        return [each.value for each in self.stated(meaning, kind, unit)]

    def stated(self, meaning: str, kind: Kind, unit: str = "") -> list[Stated]:
        """The values above zero, where a bare one is in `unit`. Profiles write zero for "no requirement"."""
        found = []
        for item in self.profile.take(meaning):
            if value := self._value(item, kind, unit):
                found.append(Stated(item, value))
                self._read |= {meaning, kind}
                self.understood |= meaning not in ("users", "activity") and kind is not Kind.SIZE
            else:
                self.profile.unused.append(item)
        return found

    def _value(self, item: Attribute, kind: Kind, unit: str) -> float:
        if str(item.value).strip().lower() in _NOT_STATED:
            return 0.0
        is_number = str(item.value).strip()[-1].isdigit()
        # A unit of another kind is a neighbour's. One of no kind is refused where a unit matters.
        fits = item.unit and (unit_factor(item.unit, kind) or (unit and not unit_kind(item.unit)))
        bare = is_number and unit and not fits
        try:
            text = (
                f"{item.value} {item.unit if fits else unit}" if is_number and (fits or unit) else item.value
            )
            value = parse_quantity(text, kind)
            if bare and unit == "s" and value >= 1:  # GSMA gives a delay budget in s, and TS 23.501 in ms
                value, unit = value / 1e3, "ms"
        except ValueError as error:
            if kind is Kind.BITRATE and not unit:  # no standard names it, so it may be anything
                return 0.0
            if "jitter" in item.plain_path and not re.search("[0-9]", str(item.value)):  # such as "low"
                return 0.0
            raise Fault(f"{item}: {error}") from None
        if value < 0:
            raise Fault(f"{item}: must not be negative")
        if value and (bare or (fits and item.unit == "bps")):
            self.notes.append(f"read {item} as {unit if bare else 'bit/s'}")
        return value
