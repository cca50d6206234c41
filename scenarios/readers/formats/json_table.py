"""JSON and JSON lines as a table: a row for each record, and a column for each field, named by its path."""

import io
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from scenarios.document import MOST_DEPTH
from scenarios.encoding import decode
from scenarios.errors import Fault
from scenarios.readers.cells import is_epoch, is_number, is_value
from scenarios.readers.datafile import Reading, check_row_count, open_data
from scenarios.readers.formats.grid import (
    MOST_TEXT_BYTES,
    Grid,
    Level,
    Nesting,
    check_shape,
    grid_line,
    known_layout,
)
from scenarios.readers.formats.json_text import AS_WRITTEN, json_values, too_deep
from scenarios.readers.layout import SAMPLE_ROWS, Row

Record = dict[str, Any]
_Lists = list[tuple[str, str, list[Any]]]
"""For each list in a record: its own name, the prefix of its fields' names, and its items."""


def json_grid(reading: Reading) -> Grid:
    with open_data(reading.path, MOST_TEXT_BYTES) as stream:
        text = decode(stream.read(), reading.notes)
    values = json_values(text, AS_WRITTEN)
    first = list(islice(values, 2))
    reading.format = "JSON lines" if len(first) > 1 else "JSON"
    is_list = len(first) == 1 and isinstance(first[0], list)
    rows = _Rows()
    for record in _records(first[0] if is_list else chain(first, values)):
        rows.add(record, "", (), [], 0)
    return rows.grid()


class _Rows:
    def __init__(self) -> None:
        self._text = io.BytesIO()
        self._columns: dict[str, int] = {}
        self._keys: list[str] = []
        self._column_levels: list[Level] = []
        self._levels: dict[Level, int] = {}
        self._line_levels = array("i")
        self._samples: dict[Level, list[Row]] = defaultdict(list)
        self._cells = 0

    def add(self, record: Record, prefix: str, level: Level, around: Row, depth: int) -> None:
        row = around + [""] * (len(self._keys) - len(around))
        lists: _Lists = []
        self._fill(row, lists, record, prefix, level, depth)
        self._text.write(grid_line(row))
        self._line_levels.append(self._levels.setdefault(level, len(self._levels)))
        if len(sample := self._samples[level]) < SAMPLE_ROWS and len(self._levels) < SAMPLE_ROWS:
            sample.append(row)
        self._cells += len(row)
        check_shape(max(len(row), len(self._levels)), self._cells)
        check_row_count(len(self._line_levels))
        for name, inner_prefix, items in lists:
            for item in _records(items):
                self.add(item, inner_prefix, (*level, name), row, depth + 1)

    def _fill(self, row: Row, lists: _Lists, record: Record, prefix: str, level: Level, depth: int) -> None:
        if depth + prefix.count("\0") > MOST_DEPTH:
            raise too_deep()
        series: dict[tuple[str, ...] | int, Record] = defaultdict(dict)
        if _is_indexed(record):
            record = {"": record}
        for key, written in record.items():
            value = written if type(written) is str else _simplest(written)
            if isinstance(value, str):
                self._set(row, prefix, key, level, value)
            elif isinstance(value, dict) and not _is_indexed(value):
                self._fill(row, lists, value, f"{prefix}{key}\0", level, depth)
            elif value and _all_plain(value.values() if isinstance(value, dict) else value):
                series[tuple(value) if isinstance(value, dict) else len(value)][key] = value
            elif value:
                lists.append((prefix + key, f"{prefix}{key}\0", _items(value, record.get("columns"))))
        for index, columns in series.items():
            lists.append((prefix + min(columns), prefix, _side_by_side(index, columns)))

    def _set(self, row: Row, prefix: str, key: str, level: Level, text: str) -> None:
        if (index := self._columns.get(prefix + key)) is None:
            index = self._columns[prefix + key] = len(self._keys)
            self._keys.append(key or prefix.rstrip("\0").rpartition("\0")[2])
            self._column_levels.append(level)
            check_shape(len(self._keys))
            row.append("")
        elif len(level) > len(self._column_levels[index]) and level[:-1] == self._column_levels[index]:
            self._column_levels[index] = level  # a field that is one value here, and a list there
        row[index] = text

    def grid(self) -> Grid:
        sample = [row for rows in self._samples.values() for row in rows]
        if not any(is_value(cell) for row in sample for cell in row):
            raise Fault("holds no records with numbers")
        names = [".".join(filter(None, path.split("\0"))) for path in self._columns]
        of_line = np.frombuffer(self._line_levels, np.intc)

        def place(line: int, column: int | None) -> str:
            return f"record {(of_line[:line] == of_line[line - 1]).sum()}"

        nesting = Nesting(list(self._levels), of_line, self._column_levels, self._keys)
        return Grid(self._text.getvalue(), known_layout(names, sample), place, nesting)


def _records(items: Iterable[Any]) -> Iterator[Record]:
    """A list in a list is a row with no names, unless it holds records itself."""
    for item in items:
        if isinstance(item, list):
            yield {f"column {n}": cell for n, cell in enumerate(item, 1)} if _all_plain(item) else {"": item}
        elif item is not None:
            yield item if isinstance(item, dict) else {"value": item}


def _simplest(value: Any) -> Any:
    """Text for whatever stands for one value, such as [12] or {"value": 12, "unit": "dB"}."""
    if isinstance(value, list) and len(value) == 1 and _all_plain(value):
        value = value[0]
    if isinstance(value, dict) and value.keys() == {"value", "unit"} and _all_plain(value.values()):
        return f"{value['value']} {value['unit'] or ''}"
    return str(value).lower() if isinstance(value, bool) else value


def _all_plain(values: Any) -> bool:
    return not any(isinstance(value, dict | list) for value in values)


def _is_indexed(record: Record) -> bool:
    """Whether the keys are data: times, or the numbers of rows or users."""
    return next(iter(record), "")[:1].isdigit() and all(map(is_value, record))


def _index_name(key: str) -> str:
    return "id" if is_number(key) and not is_epoch(key) else "time"


def _items(value: Record | list[Any], names: object) -> list[Any]:
    if isinstance(value, dict):
        return [
            {_index_name(key): key} | (item if isinstance(item, dict) else {"value": item})
            for key, item in value.items()
        ]
    if isinstance(names, list) and _all_plain(names):  # as pandas and InfluxDB write a table
        return [dict(zip(map(str, names), row, strict=False)) if type(row) is list else row for row in value]
    return value


def _side_by_side(index: tuple[str, ...] | int, columns: Record) -> list[Record]:
    """Lists of one length, or mappings with the same keys, are the columns of a table."""
    if isinstance(index, int):
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    keyed = _index_name(index[0]) == "time" or len(columns) == 1
    return [
        ({_index_name(index[0]): key} if keyed else {})
        | {name or "value": column[key] for name, column in columns.items()}
        for key in index
    ]
