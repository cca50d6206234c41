"""A column of times: numbers in some unit, times of day, intervals, or dates in any usual spelling."""

import re
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np
import pandas as pd

from scenarios.errors import Fault, listing, quote
from scenarios.readers import cells
from scenarios.readers.columns import Column, example, time_column
from scenarios.readers.meaning.advice import with_role
from scenarios.readers.selection import Labels
from scenarios.readers.table import Block, Floats, Table
from scenarios.recordings import DAY
from scenarios.units import Kind

UnitGuess = Callable[[Floats], float | None]
"""From bare numbers to the seconds in their unit, if only one unit is plausible for this kind of file."""

_UNIT_NAMES = {1e-9: "ns", 1e-6: "us", 1e-3: "ms", 1.0: "s", 60.0: "min", 3600.0: "h", DAY: "d"}
_UNIT_ADVICE = "such as s, ms, us, h, or d for a spreadsheet's day numbers"
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_DATE_DIRECTIVE = re.compile("%[dmyYbBjcx]")
_FEWEST_RISING = 4
_FIRST_DAY_NUMBER, _LAST_DAY_NUMBER = 36_526, 73_050  # the years 2000 to 2099


class Clock:
    """Collects a time column block by block, and settles its unit or its order of dates at the end."""

    def __init__(self, table: Table, column: Column) -> None:
        self._table, self._column = table, column
        self.has_ranges = _holds_ranges(table, column)
        self._format = table.options.time_format or self._compact_format()
        self._is_text = self._format is not None or not self._mostly(cells.is_number)
        self._date = self._date_column()
        self._parts: list[Floats] = []
        self._offsets: list[Floats] = []
        self._lengths: dict[int, float] = {}
        self.is_utc = self._is_text and self._mostly(lambda cell: bool(re.search(r"(Z|UTC|GMT)( |$)", cell)))
        self.numbers = [] if self._is_text or self.has_ranges else [column]
        self.texts = [column] * (not self.numbers) + ([self._date] if self._date else [])
        if (self._is_text or self._date) and table.options.time_unit:
            raise Fault(
                f"has no effect, because {quote(column.label)} holds dates or times of day", "time_unit"
            )

    def add(self, block: Block) -> None:
        if self.has_ranges:
            for text in block.labels(self._column).values:
                if ends := cells.range_ends(text):
                    self._lengths[round(_time_of_day(ends[0]))] = _time_of_day(ends[1]) - _time_of_day(
                        ends[0]
                    )
            block = block.rewritten(self._column, _start)
        if self._date is None:
            read = self._moments(block, self._column, self._format) if self._is_text else None
            self._parts.append(block.numbers(self._column) if read is None else read)
            return
        # One format may spell both columns, the date first.
        date_format, time_format = re.split("(?=%[HI])|$", self._format or "", maxsplit=1)
        of_day = (
            3600 * block.numbers(self._column)[:, None]
            if self._mostly(cells.is_number) and not time_format
            else self._moments(block, self._column, time_format)
        )
        self._parts.append(of_day + self._moments(block, self._date, date_format.strip(" ,T_")))

    def seconds(self, role: str, guess: UnitGuess) -> Floats:
        """Every row's time, NaN where it has none."""
        reading = self._table.reading
        reading.columns[role] = " and ".join(column.label for column in (*self.numbers, *self.texts))
        values, self._parts = np.concatenate(self._parts), []
        if np.isnan(values).all():
            raise Fault(f"{quote(self._column.label)} holds no times; set `columns` or `time_format`")
        if self.has_ranges:
            reading.notes.append(f"{quote(self._column.label)} holds intervals; took the start of each")
        if values.ndim > 1:
            reading.units[role] = "date and time"
            if (times := _day_or_month_first(values)) is None:
                advice = f"set `time_format`, as in {quote(self._day_first_format())}"
                raise Fault(f"its dates can be read day first or month first; {advice}")
            return _past_midnight(times)
        unit = self._table.options.time_unit or self._column.unit(Kind.TIME) or self._guess(values, guess)
        reading.units[role] = unit_name(unit)
        values *= unit
        if unit == DAY and np.nanmin(values) / DAY >= _FIRST_DAY_NUMBER:
            values = values.round(3)  # a day number holds no more than milliseconds
        self.is_utc = bool(np.nanmin(values) > cells.EPOCH_SECONDS[0]) and unit < DAY
        return values

    def utc_offsets(self) -> Floats | float:
        """What to add to each row's time to get that of the clock on the wall."""
        return np.concatenate(self._offsets) if self._offsets else 0.0

    def lengths(self, starts: Floats) -> Floats:
        """Of the intervals within a day that begin at these times. 08:00-08:59 lasts an hour."""
        known = np.array([self._lengths.get(round(start % DAY), 0.0) for start in starts.tolist()])
        minutes = np.ceil(known / 60) % 1440
        return np.where(minutes > 0, minutes + (minutes % 5 == 4), 1440) * 60.0

    def _mostly(self, test: Callable[[str], bool]) -> bool:
        return self._table.mostly(self._column, lambda cell: test(_start(cell) if self.has_ranges else cell))

    def _compact_format(self) -> str | None:
        """Times with no colon, as in 0830. A count would have no leading zero."""
        starts = [_start(cell) if self.has_ranges else cell for cell in self._table.sample(self._column)]
        if self._table.options.time_unit or self._column.unit(Kind.TIME) not in (None, 3600):
            return None
        if starts and all(map(cells.is_compact_moment, starts)):
            return "%Y%m%d%H%M" + "%S" * (len(starts[0]) > 12)
        is_clock = all(re.fullmatch("([01][0-9]|2[0-3])[0-5][0-9]", cell) for cell in starts)
        return "%H%M" if is_clock and min(starts, default="") < "1000" < max(starts, default="") else None

    def _guess(self, values: Floats, guess: UnitGuess) -> float:
        known = values[~np.isnan(values)]
        label, middle = quote(self._column.label), float(np.median(known[:1000]))
        for unit in cells.EPOCH_UNITS:
            if cells.EPOCH_SECONDS[0] <= middle * unit <= cells.EPOCH_SECONDS[1]:
                self._table.reading.notes.append(f"{label} read as {unit_name(unit)} since 1970, by its size")
                return unit
        if _are_day_numbers(known[:1000]):
            self._table.reading.notes.append(f"{label} read as a spreadsheet's day numbers, by its values")
            return DAY
        if (guessed := guess(known)) is None:
            first = ", ".join(f"{value:.12g}" for value in known[:3])
            raise Fault(f"{label} ({first}, ...) states no unit; set `time_unit`, {_UNIT_ADVICE}")
        note = f"{label} states no unit; assumed {unit_name(guessed)} (set `time_unit` if not)"
        self._table.reading.notes.append(note)
        return guessed

    def _date_column(self) -> Column | None:
        """A column of dates that goes with a column of times of day, or of hours."""
        if self._mostly(cells.is_number):
            of_day = self._column.says("hour")
        else:
            of_day = self._mostly(lambda cell: cells.moment(cell)[0] < 2 * DAY)
        dates = [c for c in self._table.beside(self._column) if of_day and c.says("date", "datum", "day")]
        spelt = bool(_DATE_DIRECTIVE.search(self._format or ""))
        return next((c for c in dates if self._table.mostly(c, _is_date) or (spelt and c.says("date"))), None)

    def _day_first_format(self) -> str:
        cell = " ".join(
            _start(self._table.sample(c)[0]) if self.has_ranges else self._table.sample(c)[0]
            for c in (self._date, self._column)
            if c and self._table.sample(c)
        )
        cell = re.sub(r"(?<=:\d\d)( ?)[+-]\d\d:?\d\d$", r"\1%z", cell)
        cell, halves = re.subn("(?i)[AP]M", "%p", cell)
        directives = iter(["%d", "%m", "%y", "%I" if halves else "%H", "%M", "%S", "%f"])
        spelt = re.sub(r"\d+", lambda digits: next(directives, digits[0]), cell)
        return spelt.replace("%y", "%Y") if re.match(r"\D*\d+\D+\d+\D+\d{4}", cell) else spelt

    def _moments(self, block: Block, column: Column, spelling: str | None) -> Floats:
        labels = block.labels(column)
        moments = _parsed(labels, spelling)[labels.codes]
        expected = "a time as `time_format` spells it" if spelling else "a known time; set `time_format`"
        block.refuse_unread(column, labels, np.isnan(moments[:, 0]) & np.isnan(moments[:, 1]), expected)
        has_offsets = "%z" in spelling if spelling else any(map(cells.utc_offset, self._table.sample(column)))
        if has_offsets and column == self._column and not self.has_ranges:
            self._offsets.append(np.array([cells.utc_offset(text) for text in labels.values])[labels.codes])
        return moments


class Steps:
    """The times of a table that has none: its rows are one step apart. It is used as a Clock is."""

    has_ranges = is_utc = False

    def __init__(self, table: Table, measured: Column, step: float | None, whole: float = DAY) -> None:
        """With no `step`, the rows share the `whole` evenly."""
        self._table, self._measured, self._step, self._whole = table, measured, step, whole
        self._parts: list[Floats] = []
        self.numbers: list[Column] = []
        # As text, so that a row with a missing value still takes its step.
        self.texts = [measured, *table.beside(measured)[:1]]

    def add(self, block: Block) -> None:
        is_header = block.labels(self._measured).where(
            lambda text: bool(text) and text == self._measured.name
        )
        self._parts.append(np.where(is_header, np.nan, 1.0))

    def seconds(self, role: str, guess: UnitGuess) -> Floats:
        counted = np.concatenate(self._parts)
        step = self._step or self._whole / max(np.nansum(counted), 1)
        how = f"the rows are {step:g} s apart" if self._step else "the rows are spread evenly"
        self._table.reading.notes.append(f"no column of times; {how}")
        return (np.nancumsum(counted) - 1) * counted * step

    def utc_offsets(self) -> float:
        return 0.0


def find_time(table: Table, columns: Sequence[Column]) -> Column | None:
    """The column that is named as the time. Failing that, one of dates, or a named gap that only rises."""
    filled = [column for column in columns if table.sample(column)]
    valued = [column for column in filled if table.mostly(column, cells.is_value)]
    # JSON may state one time for the whole file, beside that of each record.
    repeated = [column for column in valued if len(table.marks(column)) > 1 or not column.key]
    if named := time_column(repeated) or time_column(valued) or time_column(filled):
        return named
    dated = (
        c for c in filled if table.mostly(c, lambda cell: cells.is_moment(cell) and not cells.is_number(cell))
    )
    compact = (c for c in filled if table.mostly(c, cells.is_compact_moment))
    intervals = (c for c in filled if c.is_gap and (table.mostly(c, cells.is_epoch) or holds_times(table, c)))
    # Prometheus gives pairs of a time and a value, with no names.
    paired = (c for c in filled if c.key and c.spells("column1$") and table.mostly(c, cells.is_epoch))
    if found := next(chain(dated, compact, intervals, paired), None):
        table.reading.notes.append(f"no column is named as a time; used {found.label} (set `columns` if not)")
    return found


def no_times(table: Table) -> Fault:
    rising = [column for column in table.columns if holds_times(table, column)]
    named = f"`columns`, as in {example(with_role(table, 'time', rising[0]))}, or " if rising else ""
    found = listing(column.label for column in table.columns)
    advice = f"set {named}`step: 1 s` if that is the time from each row to the next"
    return Fault(f"cannot tell which column holds the time, among {found}; {advice}")


def holds_times(table: Table, column: Column) -> bool:
    """Whether a column's first values are intervals, or rise as times do and gaps do not."""
    steps = np.diff([cells.number(cell, table.decimal or ".") for cell in table.sample(column)])
    rises = (steps > 0).sum()
    return _holds_ranges(table, column) or bool(
        rises >= max(_FEWEST_RISING, len(steps) / 4) and (steps >= 0).all()
    )


def unit_name(seconds: float) -> str:
    return _UNIT_NAMES.get(seconds, f"{seconds:g} s")


def _start(cell: str) -> str:
    return (cells.range_ends(cell) or [cell])[0]


def _time_of_day(cell: str) -> float:
    seconds = 3600 * cells.number(cell, ".") if cells.is_number(cell) else np.fmin(*cells.moment(cell))
    return float(np.nan_to_num(seconds)) % DAY


def _holds_ranges(table: Table, column: Column) -> bool:
    """In 2024-03-05 08:00-09:00, the 09:00 could be an offset from UTC. An offset hardly changes."""
    sample = table.sample(column)
    ranges = [pair for cell in sample if not cells.is_number(cell) and (pair := cells.range_ends(cell))]
    if 2 * len(ranges) <= len(sample):
        return False
    starts, ends = ({pair[side] for pair in ranges} for side in (0, 1))
    could_be_offsets = all(re.fullmatch(r"\d\d:[034][05]", end) for end in ends) and len(ranges[0][0]) > 5
    return not could_be_offsets or len(ends) > 2 or len(ends) == len(starts) > 1


def _parsed(labels: Labels, spelling: str | None) -> Floats:
    moments = np.full((len(labels.values), 2), np.nan)
    if spelling or _ISO.match(labels.values[0]):
        try:
            stamps = pd.to_datetime(labels.values, format=spelling or "ISO8601", utc=True, errors="coerce")
        except (ValueError, re.error) as error:
            raise Fault(str(error), "time_format") from None
        has_date = not spelling or _DATE_DIRECTIVE.search(spelling) or "%" not in spelling
        origin = pd.Timestamp("1970-01-01" if has_date else "1900-01-01", tz="UTC")
        moments[:] = np.asarray((stamps - origin) / pd.Timedelta(seconds=1))[:, None]
    if not spelling:
        for index in np.flatnonzero(np.isnan(moments[:, 0])):
            moments[index] = cells.moment(labels.values[index])
    return moments


def _are_day_numbers(values: Floats) -> bool:
    """Days in whole seconds have endless decimals, as 1/86400 has. Seconds since midnight have few."""
    if (
        len(np.unique(values)) < 3
        or not _FIRST_DAY_NUMBER <= values.min() <= values.max() <= _LAST_DAY_NUMBER
    ):
        return False
    seconds = (values * DAY).round()
    return bool(np.abs(values * DAY - seconds).max() < 0.05 and (seconds % 27).any())


def _is_date(cell: str) -> bool:
    return not cells.is_number(cell) and any(moment > 2 * DAY for moment in cells.moment(cell))


def _day_or_month_first(moments: Floats) -> Floats | None:
    """Of the two readings of 01/02/2024, the one that fits every row and keeps them in order."""

    def misfit(times: Floats) -> tuple[int, int]:
        return int(np.isnan(times).sum()), int((np.diff(times[~np.isnan(times)]) < -DAY).sum())

    day_first, month_first = moments.T
    if misfit(day_first) != misfit(month_first):
        return np.array(min(day_first, month_first, key=misfit))
    shift = (day_first - month_first)[~np.isnan(day_first + month_first)]
    return None if len(shift) == 0 or np.ptp(shift) > 1 else np.array(day_first)


def _past_midnight(times: Floats) -> Floats:
    """Times of day with no date start again at midnight."""
    known = ~np.isnan(times)
    if times[known].min() >= 0 and times[known].max() <= DAY:
        times[known] += DAY * np.cumsum(np.diff(times[known], prepend=0) < -DAY / 2)
    return times
