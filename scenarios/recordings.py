"""What is read from data files, and the record of how it was read."""

from dataclasses import dataclass, field, fields
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

DAY = 86400.0


class SourceKind(StrEnum):
    TRAFFIC = "traffic"
    CHANNEL = "channel"
    LOAD = "load"
    TOPOLOGY = "topology"
    EQUIPMENT = "equipment"
    CELLS = "cells"
    LINKS = "links"


@dataclass(frozen=True, kw_only=True)
class Source:
    """How a file was read.

    `columns` and `units` are keyed by role, such as "time". A row is a packet in a capture and a link in a
    topology. `mean_rate` and `peak_rate` are in bit/s, where the file gives rates. `summary` is a line by
    which to recognize the data. `notes` holds everything that was assumed, left out or not used.
    """

    file: str
    path: str
    kind: SourceKind
    format: str
    sheet: str | None = None
    columns: dict[str, str] = field(default_factory=dict, hash=False)
    units: dict[str, str] = field(default_factory=dict, hash=False)
    rows_used: int
    rows_skipped: int
    duration: float | None = None
    mean_rate: float | None = None
    peak_rate: float | None = None
    summary: str = ""
    notes: tuple[str, ...] = ()


class _Series:
    """Records that hold arrays are equal when their arrays are."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        names = [item.name for item in fields(self)]  # type: ignore[arg-type]
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def __hash__(self) -> int:
        return hash(type(self))


@dataclass(frozen=True, eq=False)
class Recording(_Series):
    """Packets or frames of `bits`, sent at `times` (sorted, from 0). The replay repeats every `duration`."""

    times: NDArray[np.float64]
    bits: NDArray[np.float64]
    duration: float

    @property
    def mean_rate(self) -> float:
        return float(self.bits.sum()) / self.duration


class ChannelQuantity(StrEnum):
    CQI = "cqi"
    SNR = "snr"
    MCS = "mcs"


@dataclass(frozen=True, eq=False)
class ChannelLog(_Series):
    """Each value holds from its time (strictly increasing, from 0) to the next, the last until `duration`."""

    quantity: ChannelQuantity
    times: NDArray[np.float64]
    values: NDArray[np.float64]
    duration: float


@dataclass(frozen=True, eq=False)
class LoadProfile(_Series):
    """Multipliers of a flow's traffic at `times`, which repeat every `period`."""

    times: NDArray[np.float64]
    values: NDArray[np.float64]
    period: float

    def at(self, time: float) -> float:
        """The multiplier at `time`. Each value holds until the next."""
        return float(self.values[np.searchsorted(self.times, time % self.period, side="right") - 1])


def since_first(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Times from the first. Rounding drops the noise that a float leaves in a time since 1970."""
    return np.round(times - float(times[0]), 6 if abs(times[0]) > 1e8 else 9)
