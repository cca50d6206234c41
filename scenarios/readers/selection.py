"""The `filter` of a trace, applied alike to a capture and to a table."""

import ipaddress
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import Fault, listing
from scenarios.traffic import PacketFilter

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Labels:
    """A column of text, as its distinct values and each row's index into them."""

    values: list[str]
    codes: NDArray[np.intp]

    @classmethod
    def joined(cls, parts: Sequence["Labels"]) -> "Labels":
        """The blocks of a column, one below the other."""
        index: dict[str, int] = {}
        codes = [
            np.array([index.setdefault(v, len(index)) for v in p.values], np.intp)[p.codes] for p in parts
        ]
        return cls(list(index), np.concatenate(codes))

    def merged(self, other: "Labels") -> "Labels":
        """Two columns as one, with a tab between their texts."""
        pairs, codes = np.unique(self.codes * len(other.values) + other.codes, return_inverse=True)
        ends = (divmod(pair, len(other.values)) for pair in pairs.tolist())
        return Labels([f"{self.values[a]}\t{other.values[b]}".strip() for a, b in ends], codes)

    def at(self, rows: Mask) -> "Labels":
        return Labels(self.values, self.codes[rows])

    def where(self, test: Callable[[str], bool]) -> Mask:
        return np.array([test(value) for value in self.values], dtype=bool)[self.codes]

    def common(self) -> list[str]:
        """The values, most frequent first."""
        counts = np.bincount(self.codes, minlength=len(self.values))
        order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        return [self.values[index] for index in order if self.values[index]]


@dataclass(frozen=True)
class Ends:
    """What a file says of where some packets came from and went. `ways` holds each one's direction."""

    count: int
    addresses: tuple[Labels, Labels] | None = None
    ports: tuple[NDArray[np.float64], ...] | None = None
    ways: Labels | None = None

    def selected(self, wanted: PacketFilter) -> Mask:
        keep = np.ones(self.count, dtype=bool)
        for key, end in (("source", 0), ("destination", 1)):
            if address := getattr(wanted, key):
                keep &= self._at(end, address, key)
        if wanted.port is not None:
            if self.ports is None:
                raise Fault("the file has no columns of ports", "filter", "port")
            keep &= np.any([ports == wanted.port for ports in self.ports], axis=0)
        if wanted.address:
            sent, received = (self._at(end, wanted.address, "address") for end in (0, 1))
            keep &= {"uplink": sent, "downlink": received}.get(wanted.direction or "", sent | received)
        elif wanted.direction not in (None, "both"):
            if self.ways is None:
                message = f"the file does not mark directions, so give the device's `address`{self.hint}"
                raise Fault(message, "filter", "direction")
            keep &= self.ways.where(lambda way: way == wanted.direction)
        return keep

    @property
    def hint(self) -> str:
        if self.addresses is None:
            return ""
        seen = dict.fromkeys(
            address for end in self.addresses for text in end.common()[:3] for address in text.split("\t")
        )
        return f"; its busiest addresses are {listing(seen)}" if seen else ""

    def mixture(self, wanted: PacketFilter) -> str | None:
        """A warning, if packets of both directions are about to be replayed as one flow."""
        if wanted.direction or wanted.source or wanted.destination:
            return None
        two_ways = self.ways is not None and {"uplink", "downlink"} <= set(self.ways.values)
        if two_ways or (self.addresses and set(self.addresses[0].common()) & set(self.addresses[1].common())):
            return f"both directions are replayed as one flow (set `filter` to choose){self.hint}"
        return None

    def _at(self, end: int, address: str, key: str) -> Mask:
        if self.addresses is None:
            raise Fault("the file has no columns of source and destination addresses", "filter", key)
        return self.addresses[end].where(_matcher(address))


def _matcher(wanted: str) -> Callable[[str], bool]:
    """An IP address or prefix matches by value. Anything else, such as a host's name, matches as text."""

    def matches(address: str) -> bool:
        # For a tunnelled packet tshark lists the outer address, then the inner one.
        address = address.rpartition(",")[2]
        try:
            return ipaddress.ip_address(address) in ipaddress.ip_network(wanted, strict=False)
        except ValueError:
            return address.casefold().replace("-", ":") == wanted.casefold().replace("-", ":")

    return lambda addresses: any(map(matches, addresses.split("\t")))
