"""A column that only rises: a running counter, whose differences are the traffic."""

import numpy as np

from scenarios.errors import Fault, quote
from scenarios.readers.columns import Column
from scenarios.readers.table import Floats, Table
from scenarios.units import Kind

_COUNTER_NAMES = "counter|cumul|accum|running|sofar|^if(hc)?(in|out)|^cum"
_AMOUNT = "(bytes|octets|bits|packets|pkts)"
_TALLY = "(rx|tx|in|out|total|sent|recv|received?|transmit(ted)?|dl|ul)"
_TALLY_NAMES = f"{_TALLY}{_AMOUNT}|{_AMOUNT}{_TALLY}|octets"
"""Interfaces and modems give these names to counters, and exports to the differences of counters."""
_LEVEL_NAMES = "load|utili[sz]|volume|size|length|len$|users|multiplier|demand|throughput|rate|prb"
_WRAP = 2.0**32
_JUMBO_FRAME_BITS = 8 * 9000
_FEWEST_RISES = 7
"""Eight values in no order rise throughout once in 40,000 times."""
_FEWEST_NOTED = 3
_RISES_PER_RESET = 10
_LONG_RUNNING = 1e5


def may_be_counter(column: Column) -> bool:
    return column.spells(f"{_COUNTER_NAMES}|{_TALLY_NAMES}")


def is_counter(
    table: Table, column: Column, values: Floats, stated: bool | None, *, packet_unit: float | None = None
) -> bool:
    """Whether `values`, in order of time, are a running total.

    `stated` is the scenario's `counter`. `packet_unit` is their unit in bits, if they may be packets.
    """
    if stated is not None or column.unit(Kind.BITRATE) or "%" in column.name + column.suffix:
        return bool(stated)
    steps = np.diff(values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    only_resets = bool((values[1:] < values[:-1] / 2)[steps < 0].all())
    if column.spells(_COUNTER_NAMES) and rises >= 3 * falls:
        return rises > 0
    if column.spells(_TALLY_NAMES) and only_resets and rises >= max(2, 4 * falls):
        return True
    if may_be_counter(column) and _WRAP / 2 < values.max() < _WRAP and values.min() < _WRAP / 4:
        raise _doubt(column, "may be a 32-bit counter that wraps often")
    if rises < max(_FEWEST_RISES, _RISES_PER_RESET * falls):
        is_large = not packet_unit or values.max() * packet_unit > _JUMBO_FRAME_BITS
        if is_large and not falls and rises >= _FEWEST_NOTED:
            _note_rise(table, column)
        return False
    if only_resets and values[0] > max(_LONG_RUNNING, 5 * np.median(steps)) and not (values % 1).any():
        return True
    if packet_unit:
        could_stand = values.max() * packet_unit <= _JUMBO_FRAME_BITS
    else:
        # A level may climb through a short file, but a total climbs by uneven steps, and often from nothing.
        like_total = values.max() > 10 * values[0] or column.unit(Kind.SIZE) is not None
        is_even = np.allclose(steps[steps > 0], steps.max())
        could_stand = column.spells(_LEVEL_NAMES) and (is_even or not like_total)
    if not could_stand:
        raise _doubt(column, "hardly ever falls" if falls else "only rises")
    _note_rise(table, column)
    return False


def _note_rise(table: Table, column: Column) -> None:
    advice = "set `counter: true` if it is a total"
    table.reading.notes.append(f"{quote(column.label)} only rises, but is read as it stands ({advice})")


def counter_rates(table: Table, column: Column, times: Floats, totals: Floats) -> Floats:
    """The growth in a second from each row to the next. The last row keeps the rate before it."""
    totals = _without_dropouts(table, times, totals)
    growth, lengths = np.diff(totals), np.diff(times)
    if not (growth >= 0).any():
        raise Fault(f"{quote(column.label)} never rises, so it is no running total", "counter")
    # What a 32-bit counter grew by when it wrapped is known. What grew across a restart is not.
    fastest = (growth / lengths).max()
    wrapped = (growth < 0) & (totals.max() < _WRAP) & (growth + _WRAP <= 3 * fastest * lengths)
    rates = (growth + _WRAP * wrapped) / lengths
    known = rates >= 0
    notes = table.reading.notes
    notes.append(
        f"{quote(column.label)} is a running counter; took its differences (set `counter: false` if not)"
    )
    if wrapped.any():
        notes.append(f"the counter wraps at 32 bits in {wrapped.sum()} steps")
    if not known.all():
        notes.append(
            f"the counter restarts in {(~known).sum()} steps, which take the rate of their neighbours"
        )
    return np.asarray(np.interp(times, times[:-1][known], rates[known]))


def _without_dropouts(table: Table, times: Floats, totals: Floats) -> Floats:
    """A poll that fails is often written as 0. After a restart, the count would not be back where it was."""
    read = np.flatnonzero(totals)
    if len(read) < 2:
        return totals
    between = np.interp(times, times[read], totals[read], left=0, right=0)
    resumes = np.append(np.diff(totals[read]) >= 0, False)[np.searchsorted(read, np.arange(len(totals))) - 1]
    if not (failed := (totals == 0) & (between > 0) & resumes).any():
        return totals
    table.reading.notes.append(f"the counter reads 0 in {failed.sum()} rows and then goes on; bridged them")
    return np.where(failed, between, totals)


def _doubt(column: Column, why: str) -> Fault:
    advice = "set `counter: true` if it is a running total, or `counter: false` if each row stands alone"
    return Fault(f"{quote(column.label)} {why}; {advice}")
