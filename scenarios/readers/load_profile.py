"""Load over a day or a week: a column for each series (wide), or series one below the other (long)."""

import math
from pathlib import Path

import numpy as np

from scenarios.errors import Fault, quote
from scenarios.fields import Direction
from scenarios.readers import cells
from scenarios.readers.clock import Clock, Steps, find_time
from scenarios.readers.columns import Column, chosen_columns, example, find_column, missing_role, time_column
from scenarios.readers.datafile import Reading
from scenarios.readers.meaning import advice, counters, mixtures, turns
from scenarios.readers.selection import Labels
from scenarios.readers.summary import load_summary, rate_text, span_text
from scenarios.readers.table import Floats, Table
from scenarios.recordings import DAY, LoadProfile, Source, SourceKind, since_first
from scenarios.slices import LoadFile
from scenarios.units import Kind

_ROLES = ("time", "load", "value")
_FEWEST_ACROSS = 6
_LOAD_WORDS = "load|value|traffic|volume|throughput|demand|utili[sz]ation|multiplier"
_LOAD_NAMES = f"^(relative|total|mean)?({_LOAD_WORDS})"


def read_load_profile(path: Path, load: LoadFile, direction: Direction) -> tuple[LoadProfile, Source]:
    reading = Reading(load.file, path, SourceKind.LOAD)
    table = Table(reading, load)
    if _times_run_across(table):
        table = table.transposed()
        reading.notes.append("the first row holds the times, so each later row is read as a column")
    time, series = _columns(table, load, direction)
    step = load.step or load.time_unit
    clock = Clock(table, time) if time else Steps(table, series[0], step, load.period or DAY)
    times, on_the_wall, values = _rows(table, clock, series, load, direction)
    if time is None and not series[0].name and len(values) > 3 and (np.diff(values[:, 0]) == 1).all():
        raise Fault("its only column counts up like times, and no load stands beside it")
    if (np.diff(since_first(times)) == 0).any():
        raise advice.several_series(table, [*clock.numbers, *clock.texts], series[0])
    turns.refuse_turns(table, series[0], [mixtures.direction_column(table, table.beside(series[0]))])
    if time and time.is_end and not (clock.has_ranges or load.counter or counters.may_be_counter(series[0])):
        reading.notes.append(f"{quote(time.label)} is the end of each step, so its load comes before it")
        on_the_wall = on_the_wall - np.median(np.diff(times))
    units = [_to_rates(table, clock, column, times, values[:, n], load) for n, column in enumerate(series)]
    if not values.any():
        raise Fault("needs loads at two times or more, not all of them zero")
    reading.columns["load"] = ", ".join(column.label for column in series)
    reading.peak_rate = float(values.max()) if all(units) else None
    peak = (
        rate_text(reading.peak_rate)
        if reading.peak_rate
        else span_text(values.max(), values.max(), series[0].suffix)
    )
    reading.notes.append(f"scaled to peak at 1; the file peaks at {peak}")
    if clock.is_utc:
        reading.notes.append("its times of day are those of UTC")
    on_the_wall, first = np.unique(on_the_wall, return_index=True)
    reading.skipped(len(times) - len(first), "rows of the hour that came twice when the clocks went back")
    profile = _profile(on_the_wall, values[first] / values[first].max(), load.period)
    reading.summary = load_summary(profile) + f"; peak rate {peak}" * bool(reading.peak_rate)
    return profile, reading.source(len(first), profile.period)


def _rows(
    table: Table, clock: Clock | Steps, series: list[Column], load: LoadFile, direction: Direction
) -> tuple[Floats, Floats, Floats]:
    """In order: the times, those that the local clock showed, and a column of values for each series."""
    ways = mixtures.direction_column(table, table.beside(series[0]))
    parts, marks = [], []
    for block in table.blocks([*series, *clock.numbers], [*clock.texts, *filter(None, [ways])]):
        parts.append(np.column_stack([block.numbers(column) for column in series]))
        for row, index in np.argwhere(parts[-1] < 0)[:1]:
            raise block.fault(f"the load {parts[-1][row, index]:g} is negative", row, series[index])
        marks += [block.labels(ways)] if ways else []
        clock.add(block)
    values, times = (
        np.concatenate(parts),
        clock.seconds("time", lambda bare: _unit_that_fills(bare, load.period)),
    )
    keep = np.ones(len(times), dtype=bool)
    if ways:
        keep = mixtures.rows_of_direction(table, ways, Labels.joined(marks), direction)
    usable = ~np.isnan(times + values.sum(axis=1))
    table.reading.skipped(int((keep & ~usable).sum()), "rows with no time or no load")
    rows = np.flatnonzero(keep & usable)
    if len(rows) < 2:
        raise Fault("needs loads at two times or more, not all of them zero")
    rows = rows[np.argsort(times[rows], kind="stable")]
    return times[rows], (times + clock.utc_offsets())[rows], values[rows]


def _to_rates(
    table: Table, clock: Clock | Steps, column: Column, times: Floats, values: Floats, load: LoadFile
) -> bool:
    """Makes `values` proportional to the rate, in place. Returns whether they are now in bit/s."""
    unit = column.unit(Kind.BITRATE)
    if counters.is_counter(table, column, values, load.counter):
        values[:], unit = counters.counter_rates(table, column, times, values), column.unit(Kind.SIZE)
    elif not unit and (lengths := _uneven_intervals(clock, column, times)) is not None:
        values[:], unit = values / lengths, column.unit(Kind.SIZE)
        table.reading.notes.append(f"{quote(column.label)} is divided by the length of each interval")
    values *= unit or 1.0
    return unit is not None


def _uneven_intervals(clock: Clock | Steps, column: Column, times: Floats) -> Floats | None:
    """The lengths of intervals such as night and morning, if the column holds what was sent in each."""
    if not (
        isinstance(clock, Clock) and clock.has_ranges and (column.unit(Kind.SIZE) or column.says("volume"))
    ):
        return None
    lengths = clock.lengths(times)
    return None if np.allclose(lengths, lengths[0]) else lengths


def _times_run_across(table: Table) -> bool:
    """Whether the first row is a rising run of times, as in `cell, 00:00, 01:00, ...`."""
    first = [(cells.range_ends(cell) or [cell])[0] for cell in table.layout.sample[0][1:]]
    times = [cells.number(cell, ".") if cells.is_number(cell) else cells.moment(cell)[0] for cell in first]
    return not table.layout.names and len(times) >= _FEWEST_ACROSS and bool((np.diff(times) > 0).all())


def _columns(table: Table, load: LoadFile, direction: Direction) -> tuple[Column | None, list[Column]]:
    """The time column, if there is one, and the columns of load, which follow one another in time."""
    if isinstance(load.columns, tuple) and not set(load.columns) <= set(_ROLES):
        listed = [find_column(table.columns, entry, "columns") for entry in load.columns]
        time = time_column(listed)
        series = [column for column in listed if column != time]
    else:
        chosen = chosen_columns(
            table.columns, load.columns, _ROLES, lambda c: "time" if time_column([c]) else "load"
        )
        time, series = chosen.get("time"), [chosen[role] for role in _ROLES[1:] if role in chosen]
    free = [
        c
        for c in (table.beside(series[0]) if series else table.columns)
        if c not in (*series, *table.selectors)
    ]
    numeric = [column for column in free if table.mostly(column, cells.is_number)]
    time = time or find_time(table, free)
    if time is None and not load.step and len(free) > (0 if series else 1):
        time = _unnamed_time(table, free, has_load=bool(series))
    numeric = [column for column in numeric if column != time]
    return None if load.step else time, series or [_load_column(table, numeric, time, direction)]


def _unnamed_time(table: Table, columns: list[Column], *, has_load: bool) -> Column | None:
    """The first column of values, if they run one way as times do, but for the start of another series."""
    valued = [column for column in columns if table.mostly(column, cells.is_value)]
    if len(valued) <= (0 if has_load else 1):
        return None
    starts = [(cells.range_ends(cell) or [cell])[0] for cell in table.sample(valued[0])]
    steps = np.diff([cells.number(cell, table.decimal or ".") for cell in starts])
    fewer, more = sorted([(steps > 0).sum(), (steps < 0).sum()])
    if more <= 2 * fewer:
        return None
    table.reading.notes.append(f"no column is named as a time; used {valued[0].label} (set `columns` if not)")
    return valued[0]


def _load_column(table: Table, numeric: list[Column], time: Column | None, direction: Direction) -> Column:
    named = [column for column in numeric if column.spells(_LOAD_NAMES)]
    if len(named) == 1 or len(numeric) == 1:
        return (named or numeric)[0]
    plausible = advice.measurements(table, numeric)
    own = mixtures.columns_of_direction(plausible, direction)
    if len(own) == 1 < len(plausible) and all(map(mixtures.named_direction, plausible)):
        return own[0]
    if not own:
        raise missing_role("the load", "", table.columns)
    mixtures.refuse_both_sides(own, "load", direction)
    best = max(
        own, key=lambda c: c.spells(f"{_LOAD_WORDS}|total") or any(map(c.unit, (Kind.SIZE, Kind.BITRATE)))
    )
    keys = example(advice.with_role(table, "load", best))
    clock = Clock(table, time) if time else None
    if clock and (series := advice.one_series(table, [*clock.numbers, *clock.texts], best)):
        keys += f", and choose a series with `where`, as in {advice.where_example(table, series)}"
    raise missing_role("the load", keys, plausible)


def _unit_that_fills(times: Floats, period: float | None) -> float | None:
    """The unit in which these times nearly cover the period, or else a day or a week."""
    distinct = np.unique(times)
    if len(distinct) < 2:
        return None
    span, step = float(np.ptp(distinct)), float(np.median(np.diff(distinct)))
    for whole in [period] if period else [DAY, 7 * DAY]:
        for unit in (3600.0, 60.0, 1.0, DAY):
            if any(math.isclose(covered * unit, whole, rel_tol=0.1) for covered in (span, span + step)):
                return unit
    return None


def _profile(times: Floats, values: Floats, period: float | None) -> LoadProfile:
    """Columns follow one another. A profile of whole days keeps its times of day; any other starts at 0."""
    start, times = float(times[0]), since_first(times)
    span, step = float(times[-1]), float(np.median(np.diff(times)))
    count, days = values.shape[1], round((span + step / 2) / DAY)
    whole_days = days > 0 and span <= days * DAY * (1 + 1e-9) and span + step >= 0.9 * days * DAY
    length = period / count if period else days * DAY if whole_days else span + step
    if span > length * (1 + 1e-9):
        raise Fault(f"is shorter than the {span * count:g} s that the file covers", "period")
    if math.isclose(span, length):  # the last row, such as hour 24, is the first of the next period
        times, values = times[:-1], values[:-1]
    if length % DAY == 0:
        times = np.round(times + start % DAY, 6) % length
    order = np.argsort(times)
    times = (times[order] + length * np.arange(count)[:, None]).ravel()
    flat = values[order].T.ravel()
    if times[0] > 0:
        times, flat = np.append(0.0, times), np.append(flat[-1], flat)
    return LoadProfile(times, flat, length * count)
