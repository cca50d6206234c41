"""What every reader of delays returns, and what it may be told."""

import ipaddress
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Trip(StrEnum):
    DOWNLINK = "downlink"
    UPLINK = "uplink"
    ROUND_TRIP = "round_trip"

    @property
    def words(self) -> str:
        return self.replace("_", " ")


@dataclass(frozen=True)
class DelayOptions:
    """What settles how a table is read, where the file itself leaves doubt."""

    unit: str | None = None
    column: str | None = None
    sheet: str | None = None
    decimal: str | None = None


@dataclass(frozen=True, eq=False)
class Delays:
    """The delays of delivered packets, in seconds."""

    format: str
    values: Floats
    lost: int | None = None
    """None if the file does not say."""
    interval: float | None = None
    """The mean time between packets, if the file shows it."""
    ordered: bool = True
    """Whether the values are in the order of sending."""
    counted: bool = True
    """False for a histogram of fractions, whose values only stand for its shape."""
    loopback: bool = False
    """Whether the host measured itself."""
    notes: tuple[str, ...] = ()

    @property
    def samples(self) -> int | None:
        return len(self.values) if self.counted else None

    @property
    def loss(self) -> float | None:
        return None if self.lost is None else self.lost / (self.lost + len(self.values))


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def mean_interval(sent: Floats) -> float | None:
    known = sent[~np.isnan(sent)]
    return float(np.ptp(known)) / (len(known) - 1) or None if len(known) > 1 else None
