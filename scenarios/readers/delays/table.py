"""Tables of delays: a column of them, the times of sending and of arrival, or the bins of a histogram."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from scenarios.channel import TableFile
from scenarios.errors import Fault, listing, quote
from scenarios.faults import schema_faults
from scenarios.fields import Direction
from scenarios.readers import cells
from scenarios.readers.clock import Clock, unit_name
from scenarios.readers.columns import Column, find_column, plainest
from scenarios.readers.datafile import Reading
from scenarios.readers.delays.histogram import from_bins, looks_like_histogram
from scenarios.readers.delays.record import DelayOptions, Delays, Floats, Trip, mean_interval
from scenarios.readers.meaning import mixtures
from scenarios.readers.selection import Labels, Mask
from scenarios.readers.table import Table
from scenarios.recordings import SourceKind
from scenarios.units import Kind

_ROUND_TRIP = "rtt|roundtrip|^ping"
_DELAY = f"delay|laten[cz]|owd|oneway|{_ROUND_TRIP}"
_NO_DELAY = "jitter|variation|pdv|std|dev|budget|target"
_NO_TIME = "bytes?|bits?|size|len|packets|pkts|count|seq|port|addr|rate"
_SENT = "send|sent|^tx|tx$|transmit|depart"
_ARRIVED = "rec(ei)?v|rcv|^rx|rx$|arriv|deliver"
_WEIGHT = "^(counts?|n|weights?|freq(uency)?|samples|packets|p[dm]f|prob(ability)?|fraction|share|percent)$"
_CUMULATIVE = "^e?cdf$|^cumulative"
_LOWER, _UPPER = "^(bin)?(lower|low|left|from|start|min)", "^(bin)?(upper|high|right|to|end|max)"
_MILLISECOND = 1e-3
_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def read_table(path: Path, trip: Trip, options: DelayOptions) -> Delays:
    table = Table(Reading(path.name, path, SourceKind.TRAFFIC), _table_options(options))
    valued = [column for column in table.columns if table.mostly(column, cells.is_value)]
    chosen = None if options.column is None else find_column(table.columns, options.column)
    if not any(column.name for column in table.columns):
        return _nameless(table, [chosen] if chosen else valued, trip)
    named = chosen or _delay_column(valued, trip)
    if bins := _named_histogram(table, valued, named, trip):
        return bins
    levels = next((column for column in valued if column.spells("^(percent|quant)iles?$")), None)
    if levels and not chosen:
        raise Fault(f"holds {quote(levels.label)} rows, and a fit needs each delay or a histogram")
    if named:
        return _column(table, named, trip)
    times = [column for column in valued if not column.spells(_NO_TIME)]
    sent, arrived = (plainest([c for c in times if c.spells(names)]) for names in (_SENT, _ARRIVED))
    if sent and arrived and sent != arrived:
        return _differences(table, sent, arrived, trip)
    timed = [c for c in times if (c.unit(Kind.TIME) or c.spells("^time$")) and not _rises(table, c)]
    if len(timed) == 1 and not timed[0].is_gap and not timed[0].spells(_NO_DELAY):
        table.reading.notes.append(f"no column is named as a delay; used {quote(timed[0].label)}")
        return _column(table, timed[0], trip)
    raise _no_column(table)


def _table_options(options: DelayOptions) -> TableFile:
    try:
        written = {"time_unit": options.unit, "sheet": options.sheet, "decimal": options.decimal}
        return TableFile.model_validate(written)
    except ValidationError as error:
        fault = schema_faults(error)[0]
        raise Fault(f"`{fault.at[0]}`: {fault}") from None


def _no_column(table: Table) -> Fault:
    for column in table.columns:
        if column.spells(f"{_DELAY}|{_SENT}|{_ARRIVED}") and all(map(cells.is_missing, table.sample(column))):
            return Fault(f"holds no delays: {quote(column.label)} has no numbers")
    found = listing(column.label for column in table.columns)
    advice = "if a column has them, name it with --column"
    if table.layout.delimiter == "," and [column.name for column in table.columns] == ["", ""]:
        advice += ", or if its commas are decimal marks, add a header such as delay_ms"
    return Fault(f"holds no delays that can be told among {found}; {advice}")


def _delay_column(columns: Sequence[Column], trip: Trip) -> Column | None:
    named = [column for column in columns if column.spells(_DELAY) and not column.spells(_NO_DELAY)]
    if not named:
        named = [column for column in columns if mixtures.named_direction(column) and column.unit(Kind.TIME)]
    trips = {
        column: Trip.ROUND_TRIP if column.spells(_ROUND_TRIP) else mixtures.named_direction(column)
        for column in named
    }
    own = [c for c in named if trips[c] == trip] or [c for c in named if trips[c] is None]
    if named and not own:
        found = listing(column.label for column in named)
        raise Fault(f"was given as the {trip.words}, but has only {found}; to use one anyway, set --column")
    best = plainest(own)
    if best and plainest(own[::-1]) != best:
        raise Fault(f"has several columns of delays, {listing(c.label for c in own)}; choose with --column")
    return best


def _nameless(table: Table, columns: Sequence[Column], trip: Trip) -> Delays:
    if len(columns) == 1:
        return _column(table, columns[0], trip)
    if len(columns) != 2:
        raise _no_column(table)
    first, second = columns
    if table.mostly(first, cells.is_number) and table.mostly(second, cells.is_number):
        (edges, weights), left_out = _whole_rows(table, columns, trip)
        if looks_like_histogram(edges, weights):
            table.reading.notes += ["no header; read as a histogram of lower edges and weights", *left_out]
            return from_bins(edges * _unit(table, first), None, weights, table.reading.notes)
    if _rises(table, first) and _rises(table, second):
        if len(set(table.sample(first))) < len(table.sample(first)) / 2:  # a date, and the time of day
            raise _no_column(table)
        table.reading.notes.append("no header; read as the times of sending and of arrival")
        return _differences(table, first, second, trip)
    if _rises(table, first) == _rises(table, second):
        raise _no_column(table)
    column = second if _rises(table, first) else first
    table.reading.notes.append(f"no header; read {column.label} as the delays")
    return _column(table, column, trip)


def _named_histogram(
    table: Table, columns: Sequence[Column], delay: Column | None, trip: Trip
) -> Delays | None:
    def named(names: str) -> Column | None:
        return next((column for column in columns if column.spells(names)), None)

    weight = named(_WEIGHT) or named(_CUMULATIVE)
    others = [column for column in columns if column != weight]
    lower = named(_LOWER) or delay or named("^bin|edge") or (others[0] if len(others) == 1 else None)
    if weight is None or lower is None or lower == weight:
        return None
    upper = named(_UPPER) if lower.spells(_LOWER) else None
    (edges, weights, *ends), left_out = _whole_rows(table, [lower, weight, *filter(None, [upper])], trip)
    if len(edges) < 2 or ((np.diff(edges) > 0).any() and (np.diff(edges) < 0).any()):
        return None  # a `count` that numbers the packets
    unit = _unit(table, lower)
    notes = [*table.reading.notes, *left_out]
    if weight.spells(_CUMULATIVE):
        edges, first = np.unique(edges[::-1], return_index=True)
        shares = np.diff(weights[::-1][first], prepend=0) / (weights.max() or 1)
        return from_bins(np.append(edges[0] - 1e-6, edges[:-1]) * unit, edges * unit, shares, notes)
    if lower.spells("cent(er|re)|mid"):
        edges = edges - np.abs(np.diff(edges)).min() / 2
    elif upper is None:
        notes.append(f"read {quote(lower.label)} as the lower edge of each bin")
    return from_bins(edges * unit, ends[0] * unit if ends else None, weights, notes)


def _column(table: Table, column: Column, trip: Trip) -> Delays:
    (values,), filled = _numbers(table, [column], trip)
    # A logger writes -1, or nothing, for a packet that did not arrive.
    marked = (values == -1) & (values[values < 0] == -1).all()
    lost = marked | (np.isnan(values) & filled)
    values = values[~marked & ~np.isnan(values)]
    if not len(values):
        raise Fault(f"holds no delays: {quote(column.label)} has no numbers")
    steps = np.diff(values)
    if len(steps) > 1 and steps[0] and np.allclose(steps, steps[0], rtol=1e-6, atol=0):
        raise Fault(f"holds no delays: {quote(column.label)} counts in equal steps")
    if len(steps) > 1 and not steps.any():
        raise Fault(f"holds no delays: {quote(column.label)} is {values[0]:g} in every row")
    if marked.any():
        table.reading.notes.append(f"read {marked.sum()} negative delays of -1 as lost packets")
    ordered = bool((steps < 0).any() and (steps > 0).any())
    unit = _unit(table, column)
    if unit < _MILLISECOND:
        _require_clear_points(table, column)
    return Delays(
        "table", values * unit, int(lost.sum()) or None, ordered=ordered, notes=tuple(table.reading.notes)
    )


def _require_clear_points(table: Table, column: Column) -> None:
    """A spreadsheet that parts its columns by semicolons may write 11,677 microseconds as 11.677."""
    grouped = next(filter(_THOUSANDS.fullmatch, table.sample(column)), None)
    if grouped and table.decimal is None and table.layout.delimiter in (";", "\t"):
        raise Fault(f"{grouped} is ambiguous; set `decimal` to point or comma")


def _differences(table: Table, sent: Column, arrived: Column, trip: Trip) -> Delays:
    clocks = Clock(table, sent), Clock(table, arrived)
    way = _direction_column(table, trip)
    marks = []
    numbers = [column for clock in clocks for column in clock.numbers]
    for block in table.blocks(numbers, [*clocks[0].texts, *clocks[1].texts, *way]):
        for clock in clocks:
            clock.add(block)
        marks += [block.labels(column) for column in way]
    start, end = (clock.seconds("time", lambda _: 1.0) for clock in clocks)
    keep = ~np.isnan(start) & _of_trip(table, way, marks, trip)
    order = np.argsort(start[keep], kind="stable")
    start, end = start[keep][order], end[keep][order]
    lost = np.isnan(end) | ((end <= 0) & (start > 0))
    if lost.all():
        raise Fault(f"holds no delays: no row has both {quote(sent.label)} and {quote(arrived.label)}")
    notes = (note.replace("`time_unit`", "--unit") for note in table.reading.notes)
    how = f"took {quote(arrived.label)} less {quote(sent.label)}"
    return Delays("table", (end - start)[~lost], int(lost.sum()), mean_interval(start), notes=(how, *notes))


def _numbers(table: Table, columns: Sequence[Column], trip: Trip) -> tuple[Floats, Mask]:
    """A row of values for each column, and whether each of the table's rows has a value in another."""
    way = _direction_column(table, trip)
    beside = [c for c in table.beside(columns[0]) if c not in columns and table.mostly(c, cells.is_value)][:1]
    parts, marks = [], []
    for block in table.blocks(columns, [*way, *beside]):
        missing = [block.labels(column).where(cells.is_missing) for column in beside]
        filled = ~missing[0] if missing else np.zeros(len(block.frame), dtype=bool)
        parts.append(np.array([*(block.numbers(column) for column in columns), filled]))
        marks += [block.labels(column) for column in way]
    rows: Floats = np.concatenate(parts, axis=1)
    rows = rows[:, np.broadcast_to(_of_trip(table, way, marks, trip), rows.shape[1])]
    return rows[:-1], rows[-1] > 0


def _direction_column(table: Table, trip: Trip) -> list[Column]:
    found = None if trip is Trip.ROUND_TRIP else mixtures.direction_column(table, table.columns)
    return [found] if found else []


def _of_trip(table: Table, way: Sequence[Column], marks: Sequence[Labels], trip: Trip) -> Mask | bool:
    return mixtures.rows_of_direction(table, way[0], Labels.joined(marks), Direction(trip)) if way else True


def _whole_rows(table: Table, columns: Sequence[Column], trip: Trip) -> tuple[Floats, list[str]]:
    """With a note, if some rows have only a part of their values."""
    values = _numbers(table, columns, trip)[0]
    missing = np.isnan(values)
    partial = int((missing.any(axis=0) & ~missing.all(axis=0)).sum())
    return values[:, ~missing.any(axis=0)], [f"left out {partial} bins that lack a value"] * bool(partial)


def _rises(table: Table, column: Column) -> bool:
    """As times and sequence numbers do, but for a packet that overtakes now and then."""
    sample = table.sample(column)
    if not table.mostly(column, cells.is_number):
        return True
    steps = np.diff([cells.number(cell, table.decimal or ".") for cell in sample])
    return bool((steps > 0).sum() > 19 * (steps < 0).sum() and (steps > 0).sum() > len(steps) / 2)


def _unit(table: Table, column: Column) -> float:
    stated, given = column.unit(Kind.TIME), table.options.time_unit
    if stated and given and stated != given:
        table.reading.notes.append(
            f"{quote(column.label)} says {unit_name(stated)}; read as {unit_name(given)}"
        )
    if unit := given or stated:
        return unit
    if any(other.name == "lost_at" for other in table.columns):
        return 1.0  # as `qoslice simulate --packets` writes it
    table.reading.notes.append(f"{quote(column.label)} states no unit; assumed ms (set --unit if not)")
    return _MILLISECOND
