"""A radio channel, and how a cell adapts to it."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from scenarios.errors import Fault
from scenarios.fields import (
    Columns,
    FileName,
    Flag,
    Fraction,
    FrozenMap,
    Level,
    Name,
    Period,
    PositiveFraction,
    Section,
    Spread,
    Time,
    TimeUnit,
    default,
    one_of,
    whole,
)
from scenarios.recordings import ChannelLog


class TableFile(Section):
    """The keys that settle how a table is read, where the file itself leaves doubt."""

    sheet: Name | None = None
    """The sheet of a workbook, by name or by number from 1."""
    columns: Columns | None = None
    """Which column has which role, by name or by number from 1."""
    time_unit: TimeUnit | None = None
    """The unit of a column of numeric times."""
    step: Period | None = None
    """The time from one row to the next, in a table with no times."""
    time_format: Name | None = None
    """How dates are spelt, as for strptime: `%d/%m/%Y %H:%M:%S`."""
    decimal: Annotated[Literal["point", "comma"], one_of("point", "comma")] | None = None
    """The decimal mark."""
    where: Annotated[Mapping[Name, Name], AfterValidator(FrozenMap)] | None = None
    """The rows to use, as {column: value}, in a table that holds several series."""


class TrafficTable(TableFile):
    """A table of amounts of traffic."""

    counter: Flag | None = None
    """Whether the amounts are a running total. By default, their name and their values tell."""


class Channel(TableFile):
    """Either a mean SNR with fading, or a log that is replayed in a loop."""

    snr: Level | None = None
    """Mean signal-to-noise ratio."""
    fading: Spread = default("0 dB")
    """Standard deviation of the SNR."""
    coherence: Period = default("50 ms")
    """Correlation time of the fading."""
    file: FileName | None = None
    """A log of CQI, SINR, SNR or MCS over time."""
    cqi_table: Annotated[int, whole(1, 3)] = 2
    """The CQI table of TS 38.214."""
    mcs_table: Annotated[int, whole(1, 3)] = 2
    """The MCS table of TS 38.214 that a log of MCS refers to."""
    snr_unit: Annotated[Literal["dB", "linear", "0.1 dB"], one_of("dB", "linear", "0.1 dB")] | None = None
    """The unit of a log's SINR or SNR."""
    technology: Name | None = None
    """Which rows or columns of a log to use: a radio technology such as `5G` or `LTE`, or `all`."""
    max_gap: Period | None = None
    """A longer gap in a log is closed up. By default ten usual steps, and at least 5 s."""

    _log: ChannelLog | None = None

    @property
    def log(self) -> ChannelLog | None:
        return self._log

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if (self.snr is None) == (self.file is None):
            raise Fault("give either `snr` or `file`")
        if self.file is None:
            form, idle = "snr", [*TableFile.model_fields, "technology", "max_gap", "mcs_table", "snr_unit"]
        else:
            form, idle = "file", ["fading", "coherence"]
        for key in filter(self._wrote, idle):
            raise Fault(f"has no effect on a channel given by `{form}`", key)
        return self


class Uplink(Section):
    """How a cell's uplink differs from its downlink."""

    channel: Channel | None = None
    """The uplink's own channel. By default it is the downlink's, shifted by `snr_offset`."""
    layers: Annotated[int, whole(1, 4)] = 1
    """MIMO layers."""
    snr_offset: Level = default("-6 dB")
    """Added to the downlink's SNR when the uplink has no channel of its own."""
    grant_delay: Time = default("1 ms")
    """The wait for a grant. Zero stands for configured grants."""

    @model_validator(mode="after")
    def _check_offset(self) -> Self:
        if self.channel is not None and self._wrote("snr_offset"):
            raise Fault("has no effect when the uplink has its own `channel`", "snr_offset")
        return self


class Adaptation(Section):
    """Planning assumptions about link adaptation and HARQ."""

    shannon_fraction: PositiveFraction = 0.75
    """The CQI is the highest whose efficiency is at most this fraction of log2(1 + SNR)."""
    snr_per_decade: Spread = default("1 dB")
    """The SNR that each factor of ten in `bler` below 0.1 costs."""
    retry_factor: Fraction = 0.1
    """A retransmission fails with this fraction of the probability of the attempt before."""
    transmissions: Annotated[int, whole(1, 8)] = 4
    """Attempts before a packet is lost."""
