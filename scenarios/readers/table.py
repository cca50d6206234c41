"""The one reader of tables, for traffic, channel logs and load profiles alike."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest
from typing import IO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.channel import TableFile
from scenarios.encoding import find_encoding, marked_encoding
from scenarios.errors import Fault, quote, unknown
from scenarios.readers import cells
from scenarios.readers.columns import Column, find_column
from scenarios.readers.datafile import WORKBOOK_MAGIC, Reading, check_row_count, open_data
from scenarios.readers.formats.console import console_grid, is_console
from scenarios.readers.formats.grid import MOST_COLUMNS, Grid, Place, check_shape
from scenarios.readers.formats.iperf import iperf_grid, is_iperf
from scenarios.readers.formats.json_table import json_grid
from scenarios.readers.formats.json_text import is_json
from scenarios.readers.formats.workbook import sheet_grid
from scenarios.readers.layout import COMMENT_MARKS, Layout, find_layout, split
from scenarios.readers.selection import Labels, Mask

MOST_LINE = 100_000
_MOST_NAME = 200
_HEAD_BYTES = 4 * MOST_LINE
_BLOCK_CHARACTERS = 4_000_000
_COMMENT = re.compile(rf'^[ \t"]*(?:{"|".join(COMMENT_MARKS)})(?!N/A|[A-Z/0]+[!?]).*', re.MULTILINE)
_SUMMARY = re.compile(
    r'\n[ \t",;|]*((?:grand |sub)?totals?|sum(?:me)?|gesamt|average|avg|mean|median|std(?:ev)?|'
    r'(?:min|max)(?:imum)?)[: "]*(?:[,;|\t]| [0-9]).*',
    re.IGNORECASE,
)
_SUMMARY_CHARACTERS = 20_000
_MISSING = ["", "-", "NA", "N/A", "n/a", "NaN", "nan", "null"]

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Block:
    """Consecutive rows. The frame's index holds their line numbers."""

    frame: pd.DataFrame
    decimal: str | None
    place: Place | None = None

    def fault(self, message: str, row: int, column: Column) -> Fault:
        line = int(self.frame.index[row])
        if self.place is None:
            return Fault(message, line=line)
        return Fault(f"{self.place(line, column.index)}: {message}")

    def rewritten(self, column: Column, rewrite: Callable[[str], str]) -> "Block":
        labels, frame = self.labels(column), self.frame.copy()
        frame[column.index] = np.array([rewrite(text) for text in labels.values], dtype=object)[labels.codes]
        return replace(self, frame=frame)

    def labels(self, column: Column) -> Labels:
        codes, values = pd.factorize(self.frame[column.index].fillna(""))
        return Labels([cells.clean(str(value)) for value in values], codes)

    def numbers(self, column: Column) -> Floats:
        """In the column's unit; NaN where missing. Text that has digits but is no number is refused."""
        series = self.frame[column.index]
        if series.dtype.kind in "iuf":
            values = series.to_numpy(dtype=float)
            values = values * (column.scale("") or 1.0) if column.suffix else values
        else:
            labels = self.labels(column)
            values = np.array([cells.number(value, self.decimal) for value in labels.values])[labels.codes]
            self.refuse_unread(column, labels, np.isnan(values), "a number")
            units = [cells.unit_after(value) for value in labels.values]
            scales = {unit: column.scale(unit) or np.nan for unit in set(units)}
            values *= np.array([scales[unit] for unit in units])[labels.codes]
            self.refuse_unread(column, labels, np.isnan(values), "in a unit like those of the rows above")
        return np.where(np.abs(values) < 1e30, values, np.nan)

    def refuse_unread(self, column: Column, labels: Labels, unread: Mask, expected: str) -> None:
        """Rows with no value at all, such as a repeated header or a footer, may pass."""
        for row in np.flatnonzero(unread & ~labels.where(cells.is_missing))[:100]:
            text = labels.values[labels.codes[row]]
            others = [cells.clean(str(cell)) for cell in self.frame.iloc[row]]
            if text != column.name and (any(map(cells.is_value, others)) or text[:1].isdigit()):
                raise self.fault(f"{quote(text)} in {quote(column.label)} is not {expected}", row, column)


class Table:
    """Delimited text, a sheet or JSON. The layout comes from its head, and rows come a block at a time."""

    def __init__(self, reading: Reading, options: TableFile, content: bytes | None = None) -> None:
        self.reading, self.options = reading, options
        self._grid = _converted(reading, options) if content is None else Grid(content)
        self._encoding = "utf-8"
        self._has_remarks = self._grid is None or self._grid.layout is None
        self.layout = layout = (self._grid and self._grid.layout) or self._find_layout()
        check_shape(layout.width)
        self.decimal = {"point": ".", "comma": ",", None: layout.decimal}[options.decimal]
        self._nesting = self._grid.nesting if self._grid else None
        self.columns = [
            Column(
                index,
                name[:_MOST_NAME],
                next(filter(None, (cells.unit_after(row[index]) for row in layout.sample)), ""),
                self._nesting.keys[index][:_MOST_NAME] if self._nesting else "",
            )
            for index, name in enumerate(layout.names or [""] * layout.width)
        ]
        self._units = self._unit_column()
        if self._units:
            valued = self.columns[self._units.index - 1]
            self.columns[valued.index] = replace(valued, suffix=self.marks(self._units)[0])

    def _unit_column(self) -> Column | None:
        """A column called unit, which gives each row's unit for the bare numbers before it."""
        for valued, units in pairwise(self.columns):
            if units.spells("^(units?|uom)$") and not valued.suffix and self.mostly(valued, cells.is_number):
                kinds = {cells.unit_kind(mark) for mark in self.marks(units)}
                return units if len(kinds) == 1 and None not in kinds else None
        return None

    def _find_layout(self) -> Layout:
        with self._open() as stream:
            head = stream.read(_HEAD_BYTES)
        self._encoding = find_encoding(head)
        if not self._encoding.startswith("utf"):
            self.reading.notes.append(f"not Unicode; read as {self._encoding}")
        lines = re.split(r"\r\n|\r|\n", _checked(head.decode(self._encoding, errors="replace")))
        if max(map(len, lines)) > MOST_LINE:
            raise Fault(f"has a line longer than the limit of {MOST_LINE} characters")
        is_sheet = self._grid is not None and self._grid.place is not None
        return find_layout(lines[:-1] if len(head) == _HEAD_BYTES else lines, "\t" if is_sheet else None)

    @property
    def selectors(self) -> dict[Column, str]:
        """The columns and values of `where`."""
        where = self.options.where or {}
        return {find_column(self.columns, name, "where", name): value for name, value in where.items()}

    def beside(self, column: Column) -> list[Column]:
        """The other columns that have a value in its rows. In JSON, those of other lists have none."""
        others = (other for other in self.columns if other != column)
        return [o for o in others if not self._nesting or self._nesting.surrounds(o.index, column.index)]

    def marks(self, column: Column) -> list[str]:
        """The distinct texts among the column's first cells."""
        return list(dict.fromkeys(filter(None, (row[column.index] for row in self.layout.sample))))

    def sample(self, column: Column) -> list[str]:
        """The column's first cells, without the missing ones."""
        return [row[column.index] for row in self.layout.sample if not cells.is_missing(row[column.index])]

    def first_rows(self) -> list[list[str]]:
        """Those of the first rows that `where` selects."""
        tests = [(column.index, _same_as(value)) for column, value in self.selectors.items()]
        return [row for row in self.layout.sample if all(test(row[index]) for index, test in tests)]

    def mostly(self, column: Column, test: Callable[[str], bool]) -> bool:
        sample = self.sample(column)
        return 2 * sum(map(test, sample)) > len(sample)

    def blocks(self, numbers: Sequence[Column], texts: Sequence[Column] = ()) -> Iterator[Block]:
        """The rows that `where` selects. Counts all rows in the reading."""
        where = self.options.where or {}
        wanted = self.selectors
        seen: dict[Column, dict[str, None]] = {column: {} for column in wanted}
        units = self._units if self._units and self.columns[self._units.index - 1] in numbers else None
        texts = [*texts, self.columns[units.index - 1], units] if units else texts
        used = {*numbers, *texts, *wanted}
        self.reading.unused = [column.label for column in self.columns if column not in used]
        self.reading.rows = selected = 0
        for first_line, text in self._texts():
            block = self._parse(text, first_line, numbers, [*texts, *wanted])
            if units:
                block.frame[units.index - 1] += " " + block.frame[units.index].fillna("")
            self.reading.rows += len(block.frame)
            check_row_count(self.reading.rows)
            keep = np.ones(len(block.frame), dtype=bool)
            for column, value in wanted.items():
                labels = block.labels(column)
                seen[column] |= dict.fromkeys(labels.common()[:100])
                keep &= labels.where(_same_as(value))
            selected += int(keep.sum())
            if keep.any():
                yield replace(block, frame=block.frame[keep]) if wanted else block
        if not selected:
            for name, (column, value) in zip(where, wanted.items(), strict=False):
                if not any(map(_same_as(value), seen[column])):
                    raise Fault(unknown("value", value, seen[column]), "where", name)
            raise Fault("no row matches `where`" if where else "holds no rows of numbers")
        self.reading.skipped(self.reading.rows - selected, "rows that do not match `where`")

    def transposed(self) -> "Table":
        """This table, which has no header, with its rows as columns."""
        rows: list[list[str]] = []
        for _, text in self._texts():
            lines = _COMMENT.sub("", text).split("\n")
            rows += filter(any, (split(line, self.layout.delimiter) for line in lines))
            if len(rows) > MOST_COLUMNS:
                raise Fault(f"has more than the limit of {MOST_COLUMNS} series")
        turned = io.StringIO()
        csv.writer(turned, delimiter="\t").writerows(zip_longest(*rows, fillvalue=""))
        return Table(self.reading, self.options, turned.getvalue().encode())

    def _open(self) -> AbstractContextManager[IO[bytes]]:
        return open_data(self.reading.path) if self._grid is None else io.BytesIO(self._grid.text)

    def _texts(self) -> Iterator[tuple[int, str]]:
        """Runs of whole lines, each with the number of its first line."""
        with (
            self._open() as stream,
            io.TextIOWrapper(stream, self._encoding, errors="replace") as file,
        ):
            for _ in range(self.layout.lines_before):
                file.readline()
            line = self.layout.lines_before + 1
            while text := file.read(_BLOCK_CHARACTERS):
                text += (rest := file.readline(MOST_LINE))
                if len(rest) == MOST_LINE:
                    raise Fault(f"has a line longer than the limit of {MOST_LINE} characters")
                text = _checked(text)
                if not text.endswith("\n"):
                    self._check_last_line(text.rpartition("\n")[2], line + text.count("\n"))
                is_last = len(text) < _BLOCK_CHARACTERS
                yield line, self._without_summary(text) if is_last and self._has_remarks else text
                line += text.count("\n")

    def _without_summary(self, text: str) -> str:
        """Spreadsheets put totals below the data. Many such rows are rather a series called Total."""
        body, tail = text[:-_SUMMARY_CHARACTERS], text[-_SUMMARY_CHARACTERS:]
        labels = [label.lower() for label in _SUMMARY.findall(tail)]
        if not labels or len(set(labels)) < len(labels):
            return text
        self.reading.notes.append(f"left out the summary at the end: {', '.join(labels)}")
        return body + _SUMMARY.sub("\n", tail)

    def _check_last_line(self, text: str, line: int) -> None:
        row = split(text, self.layout.delimiter)
        usual = min(sum(map(bool, sample)) for sample in self.layout.sample[:-1] or self.layout.sample)
        if any(map(cells.is_value, row)) and len(row) < usual and not _COMMENT.match(text):
            raise Fault(f"is truncated: the last row has {len(row)} of {usual} fields", line=line)

    def _parse(self, text: str, first_line: int, numbers: Sequence[Column], texts: Sequence[Column]) -> Block:
        if self._has_remarks and any(mark in text for mark in COMMENT_MARKS):
            text = _COMMENT.sub("", text)
        delimiter = self.layout.delimiter
        header = delimiter.join(map(str, range(self.layout.width)))
        try:
            frame = pd.read_csv(
                io.BytesIO(f"{header}\n{text}".encode()),
                sep=r"\s+" if delimiter == " " else delimiter,
                usecols=sorted({column.index for column in (*numbers, *texts)}),
                dtype={str(column.index): object for column in texts},
                decimal=self.decimal if self.decimal and self.decimal != delimiter else ".",
                na_values={
                    str(column.index): [""] if column in texts else _MISSING for column in self.columns
                },
                keep_default_na=False,
                index_col=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
            )
        except (ValueError, OverflowError) as error:
            cause = "a quote is never closed; is it truncated?" if "EOF inside" in str(error) else error
            raise Fault(f"cannot be read as a table: {cause}") from None
        frame.columns, frame.index = frame.columns.astype(int), frame.index + first_line
        if self._nesting:
            frame = frame[self._nesting.lines_with(map(int, frame.columns), frame.index.to_numpy())]
        return Block(frame.dropna(how="all"), self.decimal, self._grid.place if self._grid else None)


def _converted(reading: Reading, options: TableFile) -> Grid | None:
    """The rows of a file that is not delimited text."""
    with open_data(reading.path) as stream:
        head = stream.read(_HEAD_BYTES)
    if head.startswith(WORKBOOK_MAGIC):
        return sheet_grid(reading, options.sheet)
    if options.sheet is not None:
        raise Fault("has no effect, because the file is no workbook", "sheet")
    text = head.decode(marked_encoding(head) or "utf-8", errors="replace")
    formats = ((is_json, json_grid), (is_console, console_grid), (is_iperf, iperf_grid))
    return next((grid(reading) for fits, grid in formats if fits(text)), None)


def _same_as(wanted: str) -> Callable[[str], bool]:
    """A spreadsheet may have saved 70 as 70.0."""
    text = cells.clean(wanted).casefold()
    return lambda value: text in (value.casefold(), value.removesuffix(".0"))


def _checked(text: str) -> str:
    if "\0" in text:
        if re.search("[\x01-\x08]", text) or not text.strip("\0"):
            raise Fault("is not a text table: it holds binary data")
        text = text.replace("\0", "")  # fixed-width exports pad with zeros
    return text.lstrip("\ufeff").rstrip("\x1a")
