"""The traffic that a slice profile implies in each direction, and the rates that it promises."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from scenarios.fields import Direction
from scenarios.readers.profiles.requirements import Requirements, Stated
from scenarios.units import Kind

_PLACEHOLDER_RATE = 1e6
_BASES = {
    "slice": "kbit/s",
    "user": "kbit/s",
    "experienced": "Mbit/s",
    "slice maximum": "kbit/s",
    "user maximum": "kbit/s",
    "rate": "",
}
"""What the traffic is taken from, best first, with the unit of a bare number."""


@dataclass(frozen=True)
class Rates:
    """`guaranteed` is for all users together. `of_a_user` is a rate promised to each besides."""

    offered: float
    guaranteed: float = 0
    of_a_user: float = 0


class StatedRates:
    def __init__(self, stated: Requirements) -> None:
        self._stated = stated

    def by_direction(self, needed: Collection[Direction]) -> dict[Direction, Rates]:
        """A direction that is `needed` gets a placeholder if the profile gives it no rate."""
        rates = {way: found for way in Direction if (found := self._of(way))}
        if not rates and (either_way := self._stated.stated("rate", Kind.BITRATE)):
            self._stated.notes.append("the rate names no direction; assumed the downlink")
            rates[Direction.DOWNLINK] = _plain(either_way)
        for way in Direction:
            if way not in rates and (way in needed or not (rates or needed)):
                self._stated.notes.append(f"no {way} throughput; the traffic is a placeholder")
                rates[way] = Rates(_PLACEHOLDER_RATE)
        return {way: rates[way] for way in Direction if way in rates}

    def _of(self, direction: Direction) -> Rates | None:
        for basis in _BASES:
            if not (found := self._take(direction, basis)):
                continue
            rate = max(each.value for each in found)
            if basis == "slice":
                own = self._take(direction, "user") or self._take(direction, "experienced")
                return Rates(rate, rate, max((each.value for each in own), default=0))
            if basis == "user":
                own = self._take(direction, "experienced")
                total = rate * self._active_users
                return Rates(total, total, max((each.value for each in own), default=0))
            if basis == "experienced":
                return Rates(rate * self._active_users, of_a_user=rate)
            if basis == "rate":
                return _plain(found)
            return Rates(rate * self._active_users if basis == "user maximum" else rate)
        return None

    def _take(self, direction: Direction, basis: str) -> list[Stated]:
        found = self._stated.stated(f"{direction} {basis}", Kind.BITRATE, _BASES[basis])
        if not found and (direction, basis) == (Direction.DOWNLINK, "experienced"):
            found = self._stated.stated(basis, Kind.BITRATE, _BASES[basis])
        if len({each.value for each in found}) > 1:
            self._stated.notes.append(f"several {direction} rates; took the highest")
        return found

    @cached_property
    def _active_users(self) -> float:
        users = self._stated.values("users", Kind.NUMBER)
        if not users:
            self._stated.notes.append("no number of users; assumed one")
            return 1.0
        percent = min([*self._stated.values("activity", Kind.PERCENT), 100.0])
        self._stated.notes.append(f"assumed that {percent:g} % of the {users[0]:g} users are active at once")
        return users[0] * percent / 100


def _plain(found: list[Stated]) -> Rates:
    """A throughput or a bandwidth is a promise, unless it is called a maximum."""
    promised = (
        each.value for each in found if not re.search(r"max[^/]*(/[^/]*)?$", each.attribute.plain_path)
    )
    return Rates(max(each.value for each in found), max(promised, default=0))
