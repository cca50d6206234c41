"""Whether a measure of the channel is in a unit and a range that a radio has."""

import numpy as np

from scenarios.errors import Fault, quote
from scenarios.readers.cells import number
from scenarios.readers.columns import Column
from scenarios.readers.table import Floats, Table

SNR_RANGE = (-50.0, 70.0)
"""In dB. An emulated radio reports up to about 66."""

_HIGHEST_REPORT = 40.0
"""TS 38.133 reports SS-SINR from -23 to 40 dB."""
_MOST_STRAYS = 0.1
_MOST_SENTINELS = 2
_NS3_COLUMNS = ["time", "cellid", "imsi", "rnti"]
_UNIT_ADVICE = "set `snr_unit: linear` if it is a ratio, `snr_unit: 0.1 dB` for tenths, or `snr_unit: dB`"


def in_decibels(table: Table, column: Column, values: Floats, stated: str | None) -> tuple[Floats, str]:
    """An SINR or SNR in dB, and the unit that it was written in."""
    known = values[~np.isnan(values)]
    unit = stated or _named_unit(column) or _likely_unit(table, column, known)
    if unit != "linear":
        return values / 10 if unit == "0.1 dB" else values, unit
    if _is_beyond(known, 0, np.inf):
        raise Fault(f"{quote(column.label)} has negative values, so it is not linear; set `snr_unit: dB`")
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10(values), unit


def refuse_other_scale(column: Column, values: Floats, measure: str) -> None:
    """A CQI has four bits and an MCS five. Skipping all that lies above would leave only the worst rows."""
    highest, known = 15 if measure == "cqi" else 31, values[~np.isnan(values)]
    if _is_beyond(known, -np.inf, highest):
        raise Fault(
            f"{quote(column.label)} often lies above {highest}, so it is no {measure.upper()} of 5G; "
            "choose another column with `columns`, or rows with `where`"
        )


def _named_unit(column: Column) -> str | None:
    if column.says("linear", "lin") or column.spells("linear") or "(ratio)" in column.name.lower():
        return "linear"
    if column.spells("01db|x10$|tenths"):
        return "0.1 dB"
    return "dB" if column.spells("db$|decibel") or column.says("db") or column.suffix else None


def _likely_unit(table: Table, column: Column, values: Floats) -> str:
    label, notes = quote(column.label), table.reading.notes
    could_be_linear = len(values) > 0 and values.min() >= 0
    if could_be_linear and _is_from_ns3(table):
        notes.append(f"{label} states no unit; read as linear, as ns-3 writes it (set `snr_unit` if not)")
        return "linear"
    if _is_beyond(values, -np.inf, SNR_RANGE[1]):
        raise Fault(f"{label} reaches {values.max():g}, which no radio does in dB; {_UNIT_ADVICE}")
    if could_be_linear and (values := values[values <= SNR_RANGE[1]]).size:
        high = ", though that is more than a device reports" * bool(np.median(values) > _HIGHEST_REPORT)
        notes.append(f"{label} states no unit; assumed dB{high} (set `snr_unit: linear` if it is a ratio)")
    return "dB"


def _is_beyond(values: Floats, low: float, high: float) -> bool:
    """Whether many values lie outside, and are more than a mark or two for "no value", such as 255."""
    strays = values[(values < low) | (values > high)]
    return len(strays) > _MOST_STRAYS * len(values) and len(np.unique(strays)) > _MOST_SENTINELS


def _is_from_ns3(table: Table) -> bool:
    """Its LTE module writes these columns in this order, and an RSRP in watts."""
    powers = [number(cell, ".") for c in table.columns if c.spells("^rsrp$") for cell in table.sample(c)]
    if powers:
        return all(0 <= power < 1e-3 for power in powers) and any(powers)
    return ["".join(column.words) for column in table.columns[:4]] == _NS3_COLUMNS
