"""Drive logs and base-station metrics: CQI, SINR, SNR or MCS over time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scenarios.channel import Channel
from scenarios.errors import Fault, listing, quote
from scenarios.fields import Direction
from scenarios.readers.cells import number
from scenarios.readers.clock import Clock, Steps, find_time, no_times
from scenarios.readers.columns import Column, chosen_columns, example, missing_role, time_column
from scenarios.readers.datafile import Reading
from scenarios.readers.meaning import mixtures, turns
from scenarios.readers.meaning.advice import measurements, with_role
from scenarios.readers.meaning.mixtures import named_direction, named_generation
from scenarios.readers.meaning.signal import SNR_RANGE, in_decibels, refuse_other_scale
from scenarios.readers.selection import Labels, Mask
from scenarios.readers.summary import channel_summary
from scenarios.readers.table import Floats, Table
from scenarios.recordings import ChannelLog, ChannelQuantity, Source, SourceKind, since_first

_MEASURES = ("cqi", "sinr", "snr", "mcs")
_ROLES = ("time", *_MEASURES, "technology", "direction")
_QUANTITIES = {"cqi": ChannelQuantity.CQI, "mcs": ChannelQuantity.MCS}
_HIGHEST_MCS = {1: 28, 2: 27, 3: 28}
_GAP_STEPS = 10
_SHORTEST_GAP = 5.0


class _NoValuesError(Fault):
    """A column is there but empty, so the next best may serve."""


@dataclass(frozen=True)
class _Rows:
    """`labels` holds the columns that say whose measurement each row is."""

    times: Floats
    values: Floats
    idle: Mask
    labels: dict[Column, Labels]


def read_channel_log(path: Path, channel: Channel, direction: Direction) -> tuple[ChannelLog, Source]:
    reading = Reading(channel.file or "", path, SourceKind.CHANNEL)
    table = Table(reading, channel)
    chosen = chosen_columns(table.columns, channel.columns, _ROLES, _role)
    candidates = [(role, chosen[role]) for role in _MEASURES if role in chosen] or _candidates(
        table, direction, channel.technology
    )
    if not candidates:
        raise _no_measure(table)
    empty: list[Fault] = []
    for measure, column in candidates:
        notes = list(reading.notes)
        try:
            times, values = _samples(table, channel, chosen, measure, column, direction)
        except _NoValuesError as fault:
            empty.append(fault)
            reading.notes[:] = [*notes, str(fault)]
            continue
        if others := [other.label for _, other in candidates if other != column]:
            reading.notes.append(f"used {column.label}, not {listing(others)} (set `columns` to choose)")
            reading.unused = [label for label in reading.unused if label not in others]
        if named_direction(column) not in (None, direction):
            reading.notes.append(f"{column.label} was measured in the other direction, not the {direction}")
        if named_generation(column) not in (None, "5G") and not channel.technology:
            reading.notes.append(f"{column.label} was measured on {named_generation(column)}, not on 5G")
        log = _log(_QUANTITIES.get(measure, ChannelQuantity.SNR), times, values, channel.max_gap, reading)
        reading.summary = channel_summary(log)
        return log, reading.source(len(log.times), log.duration)
    raise empty[0]


def _role(column: Column) -> str | None:
    if column.spells("neighb|ncell|^nrx|table|count|offset|target|std|index(?<!mcsindex)(?<!cqiindex)"):
        return None
    if column.spells("^pusch$"):  # as srsRAN heads the uplink's SNR
        return "snr"
    if time_column([column]) and column.key:
        return "time"
    measure = next((name for name in _MEASURES if column.spells(name)), None)
    return measure or (
        "time" if time_column([column]) else "technology" if mixtures.is_technology(column) else None
    )


def _candidates(table: Table, direction: Direction, technology: str | None) -> list[tuple[str, Column]]:
    """Best first. A column that names no direction is a handset's, and so measures the downlink."""
    wanted = mixtures.generation(technology or "5G").replace("ALL", "5G")
    marks_rows = mixtures.direction_column(table, table.columns) is not None

    def rank(candidate: tuple[str, Column]) -> tuple[bool, bool, int, bool, bool, int]:
        measure, column = candidate
        way = named_direction(column) or (direction if marks_rows else Direction.DOWNLINK)
        named = named_generation(column)
        return (
            way != direction,
            named not in (None, wanted),
            _MEASURES.index(measure),
            named != wanted,
            mixtures.is_extreme(column),
            len(column.words),
        )

    roles = [(_role(column), column) for column in table.columns]
    return sorted(((role, column) for role, column in roles if role and role in _MEASURES), key=rank)


def _no_measure(table: Table) -> Fault:
    """Advises a column only if its values could be an SINR."""
    for column in measurements(table, table.columns):
        values = [number(cell, table.decimal or ".") for cell in table.sample(column)]
        if not column.spells("rsr[pq]|rssi|speed|rate") and all(-30 <= value <= 50 for value in values):
            advice = f"{example(with_role(table, 'sinr', column))} if that is an SINR"
            return missing_role("CQI, SINR, SNR or MCS", advice, table.columns)
    return missing_role("CQI, SINR, SNR or MCS", "", table.columns)


def _samples(
    table: Table,
    channel: Channel,
    chosen: dict[str, Column],
    measure: str,
    column: Column,
    direction: Direction,
) -> tuple[Floats, Floats]:
    """The times and values of the rows that hold a real measurement, in the file's order."""
    reading, beside = table.reading, table.beside(column)
    technology = chosen.get("technology") or mixtures.technology_column(table, beside)
    if technology is None and channel.technology and not any(map(named_generation, table.columns)):
        raise missing_role("the radio technology", "", table.columns)
    ways = chosen.get("direction") or mixtures.direction_column(table, beside)
    sources = mixtures.source_columns(table, [other for other in beside if other not in (technology, ways)])
    clock = _clock(table, chosen.get("time"), column)
    rows = _read(table, clock, measure, column, [*filter(None, [technology, ways]), *sources])
    keep = np.ones(len(rows.times), dtype=bool)
    if technology:
        keep &= mixtures.rows_of_technology(rows.labels[technology], channel.technology, reading)
    if ways:
        keep[keep] = mixtures.rows_of_direction(table, ways, rows.labels[ways].at(keep), direction)
    values, unit = rows.values, "index"
    if measure in _QUANTITIES:
        if channel.snr_unit:
            raise Fault(f"has no effect on {quote(column.label)}; choose an SINR with `columns`", "snr_unit")
        refuse_other_scale(column, values[keep], measure)
    else:
        values, unit = in_decibels(table, column, np.where(keep, values, np.nan), channel.snr_unit)
    low, high = {"cqi": (1, 15), "mcs": (0, _HIGHEST_MCS[channel.mcs_table])}.get(measure, SNR_RANGE)
    for bad, what in (
        (np.isnan(rows.times + values), f"rows with no time or no {column.label}"),
        ((values < low) | (values > high), f"rows with {column.label} outside {low:g} to {high:g}"),
        (rows.idle & (rows.values == 0), f"idle rows, in which {column.label} reads 0"),
    ):
        reading.skipped(int((keep & bad).sum()), what)
        keep &= ~bad
    if not keep.any():
        raise _NoValuesError(f"{quote(column.label)} has no value from {low:g} to {high:g}")
    for source in sources:
        # Users take turns in a log with no times, even those that report nothing.
        judged = ~np.isnan(rows.times) if isinstance(clock, Steps) else keep
        mixtures.refuse_several_sources(table, source, rows.labels[source].at(judged), rows.times[judged])
    turns.refuse_turns(table, column, [technology, ways])
    reading.unused += [source.label for source in sources if source not in table.selectors]
    reading.columns[measure], reading.units[measure] = column.label, unit
    return rows.times[keep], values[keep]


def _clock(table: Table, chosen: Column | None, measured: Column) -> Clock | Steps:
    options = table.options
    if not options.step and (time := chosen or find_time(table, table.beside(measured))):
        return Clock(table, time)
    if not (step := options.step or options.time_unit):
        raise no_times(table)
    return Steps(table, measured, step)


def _read(table: Table, clock: Clock | Steps, measure: str, column: Column, texts: list[Column]) -> _Rows:
    activity = _activity_column(table, column) if measure != "cqi" else None
    values, idle = [], []
    labels: dict[Column, list[Labels]] = {text: [] for text in texts}
    for block in table.blocks([*clock.numbers, column, *filter(None, [activity])], [*clock.texts, *texts]):
        clock.add(block)
        values.append(block.numbers(column))
        idle.append(block.numbers(activity) == 0 if activity else np.zeros(len(values[-1]), dtype=bool))
        for text, parts in labels.items():
            parts.append(block.labels(text))
    joined = {text: Labels.joined(parts) for text, parts in labels.items()}
    return _Rows(
        clock.seconds("time", _seconds_if_plausible), np.concatenate(values), np.concatenate(idle), joined
    )


def _activity_column(table: Table, measured: Column) -> Column | None:
    """Base stations write 0 for MCS and SINR when nothing was sent. A count of samples shows when."""
    alike = [other for other in table.beside(measured) if named_direction(other) == named_direction(measured)]
    return next((column for column in alike if column.spells("samples|brate")), None)


def _seconds_if_plausible(times: Floats) -> float | None:
    """Loggers report between once a slot and every few seconds. Larger steps may be milliseconds."""
    steps = np.diff(np.unique(times))
    return 1.0 if len(steps) == 0 or 1e-4 <= np.median(steps) <= 2 else None


def _log(
    quantity: ChannelQuantity, times: Floats, values: Floats, max_gap: float | None, reading: Reading
) -> ChannelLog:
    if (np.diff(times) < 0).any():
        reading.notes.append("rows were not in order of time, and were sorted")
    order = np.argsort(times, kind="stable")
    times, values = since_first(times[order]), values[order]
    last = np.diff(times, append=np.inf) > 0
    reading.skipped(int((~last).sum()), "rows whose time a later row repeats")
    times, values = times[last], values[last]
    if len(times) < 2:
        raise Fault("needs measurements at two times or more; for a steady channel, give `snr`")
    steps = np.diff(times)
    usual = float(np.sort(steps)[(len(steps) - 1) // 2])
    longest = max_gap or max(_GAP_STEPS * usual, _SHORTEST_GAP)
    if (long := steps > max(longest, usual)).any():
        closed = f"{long.sum()} gaps longer than {longest:g} s, {steps[long].sum():g} s in all"
        reading.notes.append(f"closed up {closed} (set `max_gap` to keep them)")
        times = np.concatenate([[0.0], np.cumsum(np.where(long, usual, steps))])
    return ChannelLog(quantity, times, values, float(times[-1]) + usual)
