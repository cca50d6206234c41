"""Works out from the first lines of a table how it was saved: delimiter, header, decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby

from scenarios.errors import Fault
from scenarios.readers.cells import clean, decimal_mark, is_missing, is_number, is_value, unit_after

COMMENT_MARKS = ("#", "//", "%")
SAMPLE_ROWS = 200
_UNIT_CELL = re.compile(
    r"[(\[].*[)\]]|-?|%|.?s|dBm?|linear|[kMG]?(bytes?|B|bits?)(/s|ps)?|h|min", re.IGNORECASE
)
_ONE_NAME = re.compile(r"[\w-]+( ?[(\[]\w+[)\]])?")

Row = list[str]


@dataclass(frozen=True)
class Layout:
    """`delimiter` is " " for any run of blanks. `names` is empty if there is no header."""

    delimiter: str
    decimal: str | None
    names: tuple[str, ...]
    width: int
    lines_before: int
    sample: tuple[Row, ...]


def find_layout(lines: list[str], delimiter: str | None = None) -> Layout:
    numbered = [(index, line) for index, line in enumerate(lines) if line.strip(' \t,;|"\xa0')]
    content = [entry for entry in numbered if not _is_comment(entry[1])][:SAMPLE_ROWS]
    delimiter = delimiter or _delimiter([line for _, line in content])
    rows = [split(line, delimiter) for _, line in content]
    header, first = _header_and_first_row(rows)
    sample = rows[first:]
    widths = Counter(len(_trimmed(row)) for row in sample if any(map(is_value, row)))
    width = max(widths) if header is None else len(_trimmed(rows[header]))
    if header is None:
        comments = [line for index, line in numbered if index < content[first][0]]
        names = _names_in_comment(comments[-1], width) if comments else []
    else:
        names = _names(rows, header)
        _check_widths(sample, len(rows[header]), [index for index, _ in content[first:]], delimiter)
    return Layout(
        delimiter=delimiter,
        decimal=decimal_mark(cell for row in sample for cell in row),
        names=tuple(names[:width]),
        width=width,
        lines_before=content[first][0],
        sample=tuple((row + [""] * width)[:width] for row in sample),
    )


def split(line: str, delimiter: str) -> Row:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        return [clean(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except (csv.Error, StopIteration):
        return [line]


def _is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENT_MARKS)


def _trimmed(row: Row) -> Row:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)]


def _delimiter(lines: list[str]) -> str:
    """The first that splits most lines. Commas come late, since they may be decimal marks."""
    if _is_one_column(lines):
        return ";"
    lines = [line for line in lines if re.search("[0-9]", line)][-30:]

    def splits(delimiter: str, test: Callable[[Row], bool]) -> bool:
        rows = [split(line, delimiter) for line in lines]
        return 2 * sum(len(row) > 1 and test(row) for row in rows) >= len(rows)

    if not any("\t" in line for line in lines) and splits(" ", lambda row: all(map(is_number, row))):
        return " "
    return next((mark for mark in "\t;|, " if splits(mark, lambda row: any(map(is_value, row)))), ";")


def _is_one_column(lines: list[str]) -> bool:
    """Of `21.5 ms`, or of `21,5` under a single name. Either would split in two."""
    words, values = (
        [line for line in lines if bool(re.search("[0-9]", line)) is has] for has in (False, True)
    )
    if values and all(unit_after(clean(line)) and not re.search("[,\t]", line) for line in values):
        return True
    is_named = bool(words) and words[0] == lines[0] and _ONE_NAME.fullmatch(clean(lines[0])) is not None
    return is_named and all(re.fullmatch(r"-?\d+(,\d+)?", line.strip()) for line in values)


def _header_and_first_row(rows: list[Row]) -> tuple[int | None, int]:
    """A header is the last row of words above the first stretch of data. Anything above it is a title."""
    valued = [{column for column, cell in enumerate(row) if is_value(cell)} for row in rows]
    counts = Counter(column for columns in valued for column in columns)
    if not counts:
        raise Fault("holds no rows of numbers")
    numeric = {column for column, count in counts.items() if 2 * count >= max(counts.values())}
    is_data = [
        bool(columns & numeric)
        and len(row) > min(max(numeric), 1)
        and not any(_is_word(row[column]) for column in numeric - columns if column < len(row))
        for row, columns in zip(rows, valued, strict=True)
    ]
    stretches = [list(run) for data, run in groupby(range(len(rows)), is_data.__getitem__) if data]
    if not stretches:
        raise Fault("holds no rows of numbers")
    long_enough = min(3, max(map(len, stretches)))
    body = next(stretch[0] for stretch in stretches if len(stretch) >= long_enough)
    for index in reversed(range(body)):
        row = rows[index]
        words = [column for column in numeric - valued[index] if column < len(row) and _is_word(row[column])]
        named = 2 * len(words) > len(numeric) or (words and row[0] == "" and not valued[index])
        if named and not (index and _is_units(row) and len(rows[index - 1]) >= len(_trimmed(row))):
            return index, next(later for later in range(index + 1, body + 1) if valued[later])
    # A damaged first row is still a row, to be refused or counted, and no title.
    full = (
        index
        for index in range(body)
        if len(rows[index]) == len(rows[body]) and any(map(is_number, rows[index]))
    )
    return None, min(next(full, body), stretches[0][0])


def _is_word(cell: str) -> bool:
    """Text that could name a column, unlike a mark for a missing value."""
    marks = ("na", "n/a", "nan", "null", "none", "nil", "inf", "-inf", "unknown", "n.a.")
    return bool(re.search(r"[^\W\d_]", cell)) and cell.lower() not in marks and not cell.startswith("#")


def _is_units(row: Row) -> bool:
    return all(_UNIT_CELL.fullmatch(cell) for cell in row)


def _names(rows: list[Row], header: int) -> Row:
    """The header's cells, joined with a row of units below it if there is one."""
    names, below = rows[header], rows[header + 1]
    if not _is_units(below):
        return names
    units = [cell.strip("()[]-") for cell in below] + [""] * len(names)
    return [f"{name} [{unit}]" if unit else name for name, unit in zip(names, units, strict=False)]


def _names_in_comment(comment: str, width: int) -> Row:
    """Names from a last comment such as `# Format: size, gap`."""
    if not _is_comment(comment):
        return []
    text = comment.rpartition(":")[2].lstrip('#/% \t"')
    for pattern in (r"[,;|\t]", r"\s+(?![(\[])"):
        names = _trimmed([clean(name) for name in re.split(pattern, text.strip())])
        if len(names) == width and not any(map(is_value, names)):
            return names
    return []


def _check_widths(rows: list[Row], width: int, line_indices: list[int], delimiter: str) -> None:
    for row, index in zip(rows, line_indices, strict=True):
        if not all(map(is_missing, row[width:])):
            hint = "; if its commas are decimal marks, save it with semicolons" * (delimiter == ",")
            raise Fault(f"has {len(_trimmed(row))} fields, but the header has {width}{hint}", line=index + 1)
