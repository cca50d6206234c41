"""Tables of traffic: a size, a volume, a rate or a counter, and a time or a gap."""

import re
from dataclasses import dataclass
from functools import reduce

import numpy as np

from scenarios.errors import Fault, quote
from scenarios.fields import Direction
from scenarios.readers import cells
from scenarios.readers.clock import Clock, Steps, find_time, holds_times, no_times
from scenarios.readers.columns import Column, chosen_columns, example, missing_role, plainest, time_column
from scenarios.readers.datafile import Reading
from scenarios.readers.meaning import advice, counters, mixtures, turns
from scenarios.readers.rate_trace import Rates
from scenarios.readers.selection import Ends, Labels, Mask
from scenarios.readers.summary import rate_text
from scenarios.readers.table import Block, Floats, Table
from scenarios.recordings import since_first
from scenarios.traffic import PacketFilter, Trace
from scenarios.units import Kind

_END_NAMES = {
    "source_port": "(src|source)port|^sport$|^(tcp|udp|sctp)?port$",
    "destination_port": "(dst|dest|destination)port|^dport$",
    "source": "^(ip|ipv4|ipv6|eth)?(src|source|from)(ip|addr|address|host)?$",
    "destination": "^(ip|ipv4|ipv6|eth)?(dst|dest|destination|to)(ip|addr|address|host)?$",
}
_SIZE_NAMES = "size|length|len$|^len"
_AMOUNT_NAMES = {
    "size": f"{_SIZE_NAMES}|bytes?$|bits$|octets|bytes(sent|rec|in|out|total|rx|tx)",
    "volume": "volume|traffic",
    "rate": "bitrate|brate|datarate|throughput|goodput|thp|(?<!ou)tput|^rate$",
}
_ROLES = ("time", "size", "gap", "volume", "rate", *_END_NAMES, "direction")
_GAP_STEPS = 10
_FEW_ROWS = 10


@dataclass(frozen=True)
class Packets:
    """`duration` is the length of the loop, if the file gives it."""

    times: Floats
    bits: Floats
    duration: float | None = None


@dataclass(frozen=True)
class _Columns:
    """tshark has a column of ports for each protocol, and of addresses for each version of IP."""

    role: str
    amount: Column
    timing: str
    time: Column | None
    ends: dict[str, list[Column]]


def read_packet_table(reading: Reading, trace: Trace, direction: Direction) -> Packets | Rates:
    if trace.filter.ethertype is not None:
        raise Fault("has no effect on a table", "filter", "ethertype")
    table = Table(reading, trace)
    columns = _columns(table, trace, direction)
    clock = Clock(table, columns.time) if columns.time else Steps(table, columns.amount, trace.step)
    amounts, keep = _read(table, clock, columns, trace.filter, direction)
    # Wireshark and iperf write seconds.
    in_seconds = any(
        c.spells("^(protocol|frametime.*|intervalstart|transfer|bitspersecond)$") for c in table.columns
    )
    in_seconds |= columns.time is not None and table.mostly(columns.time, lambda cell: "<>" in cell)
    times = clock.seconds(
        columns.timing, lambda values: 1.0 if in_seconds else _seconds_if_plausible(values, columns.timing)
    )
    duration = None
    if columns.time and columns.timing == "gap":
        times[np.isnan(times) & np.isnan(amounts)] = 0  # a line of words is no packet, and takes no time
        if unknown := int(np.isnan(times).sum()):
            reading.notes.append(f"{unknown} rows have no gap, and take the median")
        times, duration = _after_gaps(times, columns.time)
    usable = ~np.isnan(times + amounts)
    reading.skipped(int((keep & ~usable).sum()), f"rows with no time or no {columns.role}")
    if not (keep := keep & usable).all():
        times, amounts = times[keep], amounts[keep]
    if (times[1:] < times[:-1]).any():
        _refuse_gaps_as_times(table, columns, times)
        reading.notes.append("rows were not in order of time, and were sorted")
        order = np.argsort(times, kind="stable")
        times, amounts = times[order], amounts[order]
    reading.columns[columns.role] = columns.amount.label
    if (rates := _rates(table, clock, columns, trace, times, amounts)) is not None:
        return rates
    bits = _bits(amounts, columns, trace, reading, whole=True)
    reading.skipped(int((empty := bits == 0).sum()), "rows of size 0")
    return Packets(times[~empty], bits[~empty], duration) if empty.any() else Packets(times, bits, duration)


def _read(
    table: Table, clock: Clock | Steps, columns: _Columns, wanted: PacketFilter, direction: Direction
) -> tuple[Floats, Mask]:
    """Every row's amount, and whether it belongs to the flow."""
    texts = [
        c
        for role, group in columns.ends.items()
        for c in group
        if wanted.port is not None or "port" not in role
    ]
    by_marks = "direction" in columns.ends and not wanted.model_fields_set
    amounts, marks, hint = [], [], ""
    chosen: list[Mask] = []
    for block in table.blocks([*clock.numbers, columns.amount], [*clock.texts, *texts]):
        clock.add(block)
        amounts.append(block.numbers(columns.amount))
        for row in np.flatnonzero(amounts[-1] < 0)[:1]:
            raise block.fault(f"the {columns.role} {amounts[-1][row]:g} is negative", row, columns.amount)
        needed = not chosen or wanted.model_fields_set
        ends = _ends(block, columns.ends, wanted.port) if needed else Ends(len(block.frame))
        if not chosen:
            hint = ends.hint
            table.reading.notes += filter(None, [None if by_marks and ends.ways else ends.mixture(wanted)])
        chosen.append(ends.selected(wanted))
        marks += [block.labels(columns.ends["direction"][0])] if by_marks else []
    if not (keep := np.concatenate(chosen)).any():
        raise Fault(f"no packet passes{hint}", "filter")
    table.reading.skipped(int((~keep).sum()), "rows that `filter` leaves out")
    if by_marks:
        ways = columns.ends["direction"][0]
        keep = mixtures.packets_of_direction(ways, Labels.joined(marks), direction, table.reading)
    return np.concatenate(amounts), keep


def _rates(
    table: Table, clock: Clock | Steps, columns: _Columns, trace: Trace, times: Floats, amounts: Floats
) -> Rates | None:
    """None if each row is a packet or a frame."""
    column, reading, steps = columns.amount, table.reading, np.diff(times)
    is_rate = columns.role == "rate"
    if not steps.any():
        return None
    filtered = [role for role in columns.ends if role == "direction" or trace.filter.model_fields_set]
    may_be_packets = columns.role == "size" and not counters.may_be_counter(column)
    understood = [each for role in filtered for each in columns.ends[role]]
    turns.refuse_turns(table, column, understood, only_totals=may_be_packets)
    unit = (trace.size_unit or column.unit(Kind.SIZE) or 8.0) if columns.role == "size" else None
    totals = not is_rate and counters.is_counter(table, column, amounts, trace.counter, packet_unit=unit)
    if not (totals or columns.role != "size" or _is_volume(table, clock, columns, trace, steps, amounts)):
        return None
    usual = float(np.median(steps[steps > 0]))
    if (steps == 0).mean() > 1 / _FEW_ROWS and not totals:
        raise advice.several_series(table, [*clock.numbers, *clock.texts], column)
    last = np.append(steps > 0, True)
    reading.skipped(int((~last).sum()), "rows whose time a later row repeats")
    times, amounts = since_first(times[last]), amounts[last]
    lengths = np.append(np.diff(times), usual)
    if totals:
        rates = counters.counter_rates(table, column, times, amounts)
        lengths[-1] = 0  # the last reading only closes the step before it
        return Rates(lengths, _bits(rates, columns, trace, reading))
    if is_rate:
        if (long := lengths > _GAP_STEPS * usual).any():
            reading.notes.append(f"closed up {long.sum()} gaps longer than {_GAP_STEPS * usual:g} s")
        return Rates(np.where(long, usual, lengths), amounts * _rate_unit(column, trace, reading))
    reading.notes.append(f"{quote(column.label)} is read as the volume of each step")
    return Rates(lengths, _bits(amounts, columns, trace, reading) / lengths)


def _is_volume(
    table: Table, clock: Clock | Steps, columns: _Columns, trace: Trace, steps: Floats, amounts: Floats
) -> bool:
    """Whether a column of bytes holds all that was sent in each step, and not one packet or frame."""
    column = columns.amount
    if column.spells(f"{_SIZE_NAMES}|frame|packet"):
        return False
    first = steps[steps > 0][:10_000]
    is_regular = np.isclose(first, np.median(first), rtol=0.1).mean() > 0.9
    named = columns.time and columns.time.says("interval", "intervals", "bin", "period", "window")
    if clock.has_ranges or (is_regular and named):
        return columns.timing == "time"
    if is_regular and amounts.mean() * 8 > trace.mtu:
        if counters.may_be_counter(column):
            return True
        keys = example({"volume": column.reference})
        table.reading.notes.append(
            f"each row is sent at once (set `columns: {keys}` to spread it over its step)"
        )
    return False


def _refuse_gaps_as_times(table: Table, columns: _Columns, times: Floats) -> None:
    """Times in no order still spread over their range. Gaps crowd at its start, or repeat."""
    falls = (np.diff(times[:1000]) < 0).sum() / max((np.diff(times[:1000]) != 0).sum(), 1)
    if columns.time is None or table.options.columns or len(times) < _FEW_ROWS or not 0.25 < falls < 0.75:
        return
    crowded = np.median(times) - times.min() < np.ptp(times) / 4 or 2 * len(np.unique(times)) < len(times)
    if times.max() < 60 and (crowded or times.min() > np.ptp(times)):
        gaps, shuffled = (example({role: columns.time.reference}) for role in ("gap", "time"))
        raise Fault(
            f"{quote(columns.time.label)} falls as often as it rises; set `columns`, "
            f"as in {gaps} if it holds gaps, or {shuffled} if the rows are out of order"
        )


def _role(column: Column) -> str | None:
    if column.unit(Kind.BITRATE):
        return "rate"
    if column.is_gap:
        return "gap"
    names = _END_NAMES | _AMOUNT_NAMES
    if named := next((role for role, pattern in names.items() if column.own.spells(pattern)), None):
        return named
    if time_column([column]):
        return "time"
    return "size" if column.unit(Kind.SIZE) and column.words != ("b",) else None


def _columns(table: Table, trace: Trace, direction: Direction) -> _Columns:
    chosen = chosen_columns(table.columns, trace.columns, _ROLES, _role)
    if not chosen.keys() & {"time", "gap", *_AMOUNT_NAMES} and not any(
        _role(column) in ("time", "gap", *_AMOUNT_NAMES) for column in table.columns
    ):
        chosen |= _by_content(table)
    role, amount = _amount(table, chosen, direction)
    free = [column for column in table.beside(amount) if column not in chosen.values()]
    ends = {
        end: [chosen[end]] if end in chosen else [c for c in free if _role(c) == end] for end in _END_NAMES
    }
    ends["direction"] = list(
        filter(None, [chosen.get("direction") or mixtures.direction_column(table, free)])
    )
    timing, time = ("time", None) if trace.step else _timing(table, chosen, free)
    role = "rate" if amount.unit(Kind.BITRATE) else role
    return _Columns(role, amount, timing, time, {end: group for end, group in ends.items() if group})


def _amount(table: Table, chosen: dict[str, Column], direction: Direction) -> tuple[str, Column]:
    for role in chosen.keys() & _AMOUNT_NAMES.keys():
        return role, chosen[role]
    free = [column for column in table.columns if column not in chosen.values()]
    for role in _AMOUNT_NAMES:
        if not (named := [column for column in free if _role(column) == role]):
            continue
        repeated = [column for column in named if len(table.sample(column)) > 1]
        own = mixtures.columns_of_direction(repeated or named, direction)
        own = [column for column in own if not mixtures.is_extreme(column)] or own
        mixtures.refuse_both_sides([c for c in own if not c.spells(_SIZE_NAMES)], role, direction)
        # A length that only TCP or only IPv4 has would leave out the other packets, or their headers.
        whole = [column for column in own if column.own.says("frame") and not column.says("cap")]
        best = plainest(whole or own) or own[0]
        if len(named) > 1:
            table.reading.notes.append(f"of several columns of {role}, used {best.label} (set `columns`)")
        return role, best
    plausible = [c for c in advice.measurements(table, free) if not c.says("packets", "pkts", "count")]
    whole = [c for c in plausible if not holds_times(table, c) and table.mostly(c, str.isdigit)] or plausible
    keys = (
        f"{example(advice.with_role(table, 'size', whole[-1]))}, or with rate in place of size"
        if whole
        else ""
    )
    raise missing_role("the size", keys, table.columns)


def _timing(table: Table, chosen: dict[str, Column], free: list[Column]) -> tuple[str, Column]:
    for timing in ("time", "gap"):
        if timing in chosen:
            return timing, chosen[timing]
    if len([column for column in free if _role(column) == "time" and not column.is_bound]) > 1:
        time = find_time(table, free) or free[0]
        table.reading.notes.append(f"of several columns of time, used {time.label} (set `columns`)")
        return "time", time
    if found := find_time(table, [column for column in free if _role(column) in ("time", "gap", None)]):
        return "time", found
    if gap := plainest([column for column in free if _role(column) == "gap"]):
        return "gap", gap
    raise no_times(table)


def _by_content(table: Table) -> dict[str, Column]:
    """With no names to go by: of two columns, sizes are whole and positive, times rise, and gaps do not."""
    valued = [column for column in table.columns if table.mostly(column, cells.is_value)]
    if len(valued) != 2:
        return {}
    samples = [
        np.array([cells.number(cell, table.decimal) for cell in table.sample(column)]) for column in valued
    ]
    rising = [not (np.diff(sample) < 0).any() and sample[0] != sample[-1] for sample in samples]
    whole = [bool(((sample == np.round(sample)) & (sample >= 0)).all()) for sample in samples]
    if all(whole):
        whole = [not rises for rises in rising]
    if whole[0] == whole[1]:
        return {}
    size, other = whole.index(True), whole.index(False)
    # A time column may be slightly out of order; a column of gaps falls about as often as it rises.
    steps = np.diff(samples[other])
    timing = "time" if rising[other] or (steps > 0).sum() > 9 * (steps < 0).sum() > 0 else "gap"
    if timing == "gap" and len(steps) > 9 and (steps <= 0).all() and steps.any():
        timing = "time"
    guess = f"{valued[other].label} as {timing}, {valued[size].label} as size"
    table.reading.notes.append(f"no known column names; from the values, read {guess} (set `columns` if not)")
    return {timing: valued[other], "size": valued[size]}


def _ends(block: Block, columns: dict[str, list[Column]], port: int | None) -> Ends:
    def labels(*roles: str) -> Labels:
        return reduce(Labels.merged, (block.labels(c) for role in roles for c in columns.get(role, ())))

    addresses = ports = ways = None
    if "source" in columns and "destination" in columns:
        addresses = labels("source"), labels("destination")
    if port is not None and columns.keys() & {"source_port", "destination_port"}:
        # A cell lists several ports if the packet is in a tunnel.
        has_port = re.compile(rf"(?<![\d.]){port}(?!\d)").search
        found = labels("source_port", "destination_port").where(lambda text: bool(has_port(text)))
        ports = (np.where(found, port, np.nan),)
    if "direction" in columns:
        marks = labels("direction")
        names = [mixtures.marked_direction(columns["direction"][0], mark) for mark in marks.values]
        ways = Labels(names, marks.codes) if any(names) else None
    return Ends(len(block.frame), addresses, ports, ways)


def _bits(
    amounts: Floats, columns: _Columns, trace: Trace, reading: Reading, *, whole: bool = False
) -> Floats:
    column = columns.amount
    unit = trace.size_unit or column.unit(Kind.SIZE)
    if unit is None and columns.role == "volume":
        raise Fault(f"{quote(column.label)} states no unit; set `size_unit`, such as B or MB")
    if unit is None:
        for size in amounts[amounts % 1 > 0][:1] if whole else ():
            raise Fault(
                f"{size:g} in {quote(column.label)} is no whole number of bytes; set `size_unit` or `decimal`"
            )
        reading.notes.append(f"{quote(column.label)} states no unit; assumed bytes (set `size_unit` if not)")
        unit = 8.0
    reading.units[columns.role] = {1.0: "bit", 8.0: "B"}.get(unit, f"{unit / 8:g} B")
    amounts *= unit
    return amounts


def _rate_unit(column: Column, trace: Trace, reading: Reading) -> float:
    if (unit := trace.rate_unit or column.unit(Kind.BITRATE)) is None:
        raise Fault(f"{quote(column.label)} states no unit; set `rate_unit`, such as kbit/s")
    is_written = column.suffix and not trace.rate_unit and not rate_text(unit).startswith("1 ")
    reading.units["rate"] = column.suffix if is_written else rate_text(unit).removeprefix("1 ")
    return unit


def _seconds_if_plausible(values: Floats, timing: str) -> float | None:
    """Whole numbers, or packets that would be seconds apart, are as likely to be in a smaller unit."""
    mean_gap = values.mean() if timing == "gap" else np.ptp(values) / max(len(values) - 1, 1)
    return 1.0 if mean_gap <= 1 and (values % 1 > 0).any() else None


def _after_gaps(gaps: Floats, column: Column) -> tuple[Floats, float]:
    """A gap runs to the next packet, unless its name says that it runs from the one before."""
    gaps = np.nan_to_num(gaps, nan=float(np.nanmedian(gaps)))
    if (gaps < 0).any():
        raise Fault(f"{quote(column.label)} holds a negative gap, {gaps.min():g} s")
    ends = np.cumsum(gaps)
    if not column.spells("delta|iat|interarrival|prev|last|since"):
        return np.concatenate([[0.0], ends[:-1]]), float(ends[-1])
    closing = gaps[0] or ends[-1] / max(len(gaps) - 1, 1)  # a first packet has no gap before it
    return since_first(ends), float(ends[-1] - gaps[0] + closing)
