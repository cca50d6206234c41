"""A table with a row for each cell or link, whose columns are named as the keys of a scenario."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarios.document import read_document
from scenarios.encoding import decode
from scenarios.errors import Fault, Location, ScenarioError, key_text, listing, quote, unknown
from scenarios.fields import Section
from scenarios.readers import cells
from scenarios.readers.columns import Column, example, find_column
from scenarios.readers.datafile import WORKBOOK_MAGIC, Reading, open_data
from scenarios.readers.formats.grid import Place, check_shape
from scenarios.readers.formats.workbook import UNCALCULATED, read_sheet, sheet_place
from scenarios.readers.inventory.keys import Key, Keys, is_unit
from scenarios.readers.layout import Row
from scenarios.recordings import Source, SourceKind
from scenarios.resource_file import ResourceFile

MOST_TABLE_BYTES = 20 * 10**6
MOST_TABLE_ROWS = 50_000
"""More than a scenario may have, since `where` can choose from a longer list."""

_HEADER_ROWS = 50
_USUAL_SHEETS = {SourceKind.CELLS: ("cells", "sites"), SourceKind.LINKS: ("links",)}
_ABSENT = ("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "n/a", "null")
_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_UNIT_MARK = re.compile(r"[(\[]\D*[)\]]|\W?|EUR|USD|GBP")
_TOTAL = re.compile(r"((grand |sub)?totals?|sum(me)?|gesamt|average|avg|mean):?", re.IGNORECASE)
_LIST_MARKS = (
    r"<?-+>|[\u2194\u2192]",
    "[;|]",
    ",",
    "--",
    r"\s(?:[-\u2013/]|to)\s",
    r"[\u2013/]",
    r"\s+",
    "-",
)


@dataclass(frozen=True)
class ResourceRows:
    """For each row its number and the values that it gives, and the column from which each key comes."""

    rows: list[tuple[int, dict[Location, Any]]]
    columns: dict[Location, Column]
    place: Place
    source: Source
    unused: list[str]

    def cell(self, row: int, column: Column) -> str:
        return f"{self.place(row, column.index)} ({column.label})"


def read_resources(
    path: Path, table: ResourceFile, model: type[Section], kind: SourceKind, most: int
) -> ResourceRows:
    reading, keys = Reading(table.file, path, kind), Keys(model)
    chosen = {str(name).casefold() for name in table.columns.values()}

    def recognized(row: Row) -> int:
        return sum(cell.casefold() in chosen or keys.find(cell) is not None for cell in row[:200] if cell)

    rows, place = _rows(reading, table, recognized)
    header = max(range(min(len(rows), _HEADER_ROWS)), key=lambda index: recognized(rows[index]), default=0)
    if not rows or not recognized(rows[header]):
        advice = f"name its columns so, or set `columns`, as in {example({'name': 'Site ID'})}"
        raise Fault(f"has no header with keys such as {keys.examples}; {advice}")
    columns, first = _columns(rows, header)
    used = _used_columns(columns, table, keys, reading)
    body = list(_body(rows, header, first, list(used), reading, place))
    reading.rows = len(body)
    body = _selected(body, columns, table, reading)
    if not 0 < len(body) <= most:
        raise Fault(
            f"has more than the limit of {most:,} {kind}" if body else f"holds no {kind} below its header"
        )
    numbers = (row[column.index] for _, row in body for column, key in used.items() if not key.is_text)
    decimal = {"point": ".", "comma": ",", None: cells.decimal_mark(numbers)}[table.decimal]
    read = [(number, _values(row, number, used, decimal, place)) for number, row in body]
    reading.columns = {key_text(key.path): column.label for column, key in used.items()}
    reading.units = {key_text(key.path): key.unit for key in used.values() if key.unit}
    of_keys = {key.path: column for column, key in used.items()}
    return ResourceRows(read, of_keys, place, reading.source(len(read)), reading.unused)


def _rows(reading: Reading, table: ResourceFile, recognized: Callable[[Row], int]) -> tuple[list[Row], Place]:
    def best(rows: list[Row]) -> int:
        return max(map(recognized, rows[:_HEADER_ROWS]), default=0)

    with open_data(reading.path) as stream:
        data = stream.read(MOST_TABLE_BYTES + 1)
    if data.startswith(WORKBOOK_MAGIC):
        rows = read_sheet(
            reading, table.sheet, lambda head: best(head) > 1, _USUAL_SHEETS[reading.kind], MOST_TABLE_ROWS
        )
        return [[_clean(cell) for cell in row] for row in rows], sheet_place(reading.sheet or "")
    if table.sheet is not None:
        raise Fault("has no effect, because the file is no workbook", "sheet")
    if len(data) > MOST_TABLE_BYTES:
        raise Fault(f"is larger than the limit of {MOST_TABLE_BYTES // 10**6} MB")
    text = decode(data, reading.notes).replace("\0", "")
    delimiter = max(
        ",;\t|", key=lambda mark: best([_split(line, mark) for line in text.split("\n", _HEADER_ROWS)[:-1]])
    )
    rows = []
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            check_shape(len(row))
            if len(rows) == MOST_TABLE_ROWS:
                raise Fault(f"has more than the limit of {MOST_TABLE_ROWS:,} rows")
            rows.append([_clean(cell) for cell in row])
    except csv.Error as error:
        raise Fault(f"cannot be read as a table: {error}", line=reader.line_num) from None
    if len(rows) > 2 and not text.endswith("\n") and 1 < len(rows[-1]) < min(len(rows[-2]), len(rows[-3])):
        raise Fault(
            f"is truncated: the last row has {len(rows[-1])} of {len(rows[-2])} fields", line=len(rows)
        )
    return rows, lambda row, column: f"row {row}" + ("" if column is None else f", column {column + 1}")


def _split(line: str, delimiter: str) -> Row:
    return [cells.clean(cell) for cell in line[:100_000].split(delimiter)]


def _clean(cell: str) -> str:
    """Names keep their letters, but lose what a spreadsheet put round them."""
    text = " ".join(cell.replace("\u200b", "").replace("\ufeff", "").split())
    return wrapped[1] if (wrapped := re.fullmatch('="(.*)"', text)) else text


def _columns(rows: list[Row], header: int) -> tuple[list[Column], int]:
    """The header, joined with a row of units if one follows, and the index of the row after them."""
    names, below = rows[header], rows[header + 1] if header + 1 < len(rows) else []
    units = [cells.clean(cell).strip("()[]-") for cell in below]
    if not all(is_unit(cell) or _UNIT_MARK.fullmatch(cell) for cell in below):
        return [Column(index, name) for index, name in enumerate(names)], header + 1
    units += [""] * len(names)
    joined = (
        f"{name} ({unit})" if unit and f"({unit})" not in name else name
        for name, unit in zip(names, units, strict=False)
    )
    return [Column(index, name) for index, name in enumerate(joined)], header + 2


def _used_columns(
    columns: list[Column], table: ResourceFile, keys: Keys, reading: Reading
) -> dict[Column, Key]:
    used: dict[Column, Key] = {}
    taken = {keys.require(name, "columns", name).path for name in table.columns}
    for name, wanted in table.columns.items():
        if wanted != "-":
            column = find_column(columns, wanted, "columns", name)
            used[column] = keys.require(name).with_unit_of(column.name)
    found = {column: keys.find(column.name) for column in columns if column not in used}
    for column, key in sorted(found.items(), key=lambda item: item[1].rank if item[1] else 0):
        if key is None or key.path in taken:
            continue
        if twin := next((other for other in used if used[other].path == key.path), None):
            if key.rank > used[twin].rank:
                continue
            choice = example({key_text(key.path): str(twin.index + 1)})
            raise Fault(
                f"{quote(twin.label)} and {quote(column.label)} are one key; set `columns`, as in {choice}"
            )
        used[column] = key
    unused = [column for column in columns if column not in used and column.name]
    for column in unused:
        if meant := keys.misspelt(column.name, taken | {key.path for key in used.values()}):
            either = f"{example({meant: column.reference})} to use it, or {example({meant: '-'})} not to"
            raise Fault(
                f"{quote(column.label)} is no key, but is like `{meant}`; set `columns`, as in {either}"
            )
    selectors = [find_column(columns, name, "where", name) for name in table.where]
    reading.unused = [column.label for column in unused if column not in selectors]
    return dict(sorted(used.items(), key=lambda item: item[0].index))


def _body(
    rows: list[Row], header: int, first: int, used: list[Column], reading: Reading, place: Place
) -> Iterator[tuple[int, Row]]:
    """The numbered rows that are no blank, comment, repeated header, total or remark below the table."""
    width = len(rows[header])
    last = max((index for index, row in enumerate(rows) if sum(map(bool, row)) > 1), default=len(rows))
    blank = next((index for index in range(last, len(rows)) if not any(rows[index])), len(rows))
    left_out = []
    for index in range(first, len(rows)):
        if not any(rows[index]):
            continue
        row = rows[index] + [""] * (width - len(rows[index]))
        if row == rows[header]:
            continue
        filled = [cell for cell in row if cell]
        is_comment = filled[0].startswith(("# ", "//")) or (len(filled) == 1 and filled[0].startswith("#"))
        is_remark = len(used) > 1 and index > blank
        is_total = index >= last - 1 and _TOTAL.fullmatch(filled[0])
        if is_comment or is_remark or is_total or not any(row[column.index] for column in used):
            left_out.append(f"{index + 1} ({quote(filled[0])})")
        elif any(row[width:]) and reading.sheet is None:
            raise Fault(f"{place(index + 1, None)}: has {len(row)} fields, but the header has {width}")
        else:
            yield index + 1, row
    if left_out:
        reading.notes.append(f"left out as totals or remarks: row {listing(left_out)}")


def _selected(
    body: list[tuple[int, Row]], columns: list[Column], table: ResourceFile, reading: Reading
) -> list[tuple[int, Row]]:
    for name, value in table.where.items():
        index = find_column(columns, name, "where", name).index
        if not (matching := [entry for entry in body if entry[1][index].casefold() == value.casefold()]):
            raise Fault(unknown("value", value, dict.fromkeys(row[index] for _, row in body)), "where", name)
        body = matching
    reading.skipped(reading.rows - len(body), "rows that do not match `where`")
    return body


def _values(
    row: Row, number: int, used: Mapping[Column, Key], decimal: str | None, place: Place
) -> dict[Location, Any]:
    values = {}
    for column, key in used.items():
        if (text := row[column.index]).casefold() in _ABSENT:
            continue
        try:
            values[key.path] = _value(text, key, decimal)
        except (Fault, ScenarioError) as error:
            cause = error.problems[0].message if isinstance(error, ScenarioError) else error
            raise Fault(f"{place(number, column.index)} ({column.label}): {cause}") from None
    return values


def _value(text: str, key: Key, decimal: str | None) -> Any:
    """What a scenario file would hold for this cell."""
    if text == UNCALCULATED:
        raise Fault("holds a formula with no result; open the workbook in a spreadsheet program, and save it")
    if _ERROR.fullmatch(text):
        raise Fault(f"holds the spreadsheet error {text}")
    if key.is_list or (not key.is_text and text[0] in "[{"):
        return _structure(text, key)
    if key.is_text:
        return text
    if text.casefold() in ("true", "false"):
        return text.casefold() == "true"
    text = re.sub(r"^[$\xa3\u20ac\xa5] ?| ?([$\xa3\u20ac\xa5]|EUR|USD|GBP)$", "", cells.clean(text))
    if (
        digits := re.fullmatch(r"([+-]?[0-9][0-9.,' ]*(?:[eE][+-]?[0-9]+)?)(?<! ) ?(\D*)", text)
    ) and cells.is_number(digits[1]):
        is_speed = digits[2] in ("M", "G") and str(key.path[-1]).endswith("capacity")  # as in 10G
        unit = f"{digits[2]}bit/s" if is_speed else digits[2] or key.unit
        return f"{cells.number(digits[1], decimal):.15g} {unit}".strip()
    return text


def _structure(text: str, key: Key) -> Any:
    """YAML in brackets, or a list as people type it: `hub, north` or `hub - north`."""
    if text[0] in "[{":
        name = next(step for step in reversed(key.path) if isinstance(step, str))
        return read_document(f"{name}: {text}")[name]
    mark = next((mark for mark in _LIST_MARKS if re.search(mark, text)), None)
    return text if mark is None else [part.strip() for part in re.split(mark, text.strip("()"))]
