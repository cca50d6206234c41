"""A sheet of an xlsx workbook, as rows of text that say what its cells show."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import IO, Any

from scenarios.errors import Fault, listing, quote, unknown
from scenarios.readers.cells import is_value
from scenarios.readers.datafile import Reading, open_data
from scenarios.readers.formats.grid import Grid, Place, check_shape, grid_line
from scenarios.readers.layout import Row

MOST_UNPACKED_BYTES = 100 * 10**6
MOST_PARTS = 10_000
MOST_SHEET_ROWS = 1_048_576
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula that was saved without its result, as scripts save them."""

_HEAD_ROWS = 100
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_NO_RESULT = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,7})"(?![^<>]*t="str")[^<>]*><f[^<>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_LIKE_GROUPED_DIGITS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def read_sheet(
    reading: Reading,
    wanted: str | None,
    fits: Callable[[list[Row]], bool],
    usual: Sequence[str] = (),
    most_rows: int = MOST_SHEET_ROWS,
) -> list[Row]:
    """The rows from row 1. With no `wanted` sheet: one with a `usual` name, or the only one that `fits`."""
    from openpyxl import load_workbook

    with open_data(reading.path, MOST_UNPACKED_BYTES) as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, none of which is read
        try:
            archive = _checked_archive(stream)
            with closing(load_workbook(stream, read_only=True, data_only=True, keep_links=False)) as book:
                sheet = _choose(book.worksheets, wanted, fits, usual)
                reading.format, reading.sheet = "xlsx", sheet.title
                if others := [other.title for other in book.worksheets if other is not sheet]:
                    reading.notes.append(f"read the sheet {quote(sheet.title)}, not {listing(others)}")
                return _as_shown(list(_rows(sheet, most_rows)), archive.read(sheet._worksheet_path))
        except Fault:
            raise
        except Exception as error:  # openpyxl lets through whatever damaged XML causes
            raise Fault(f"is a damaged or truncated workbook: {str(error)[:200]}") from None


def sheet_grid(reading: Reading, wanted: str | None) -> Grid:
    rows = read_sheet(reading, wanted, lambda head: sum(any(map(is_value, row)) for row in head) > 1)
    width = max(map(len, rows), default=0)
    check_shape(width, width * len(rows))
    text = b"".join(grid_line(row + [""] * (width - len(row))) for row in rows)
    return Grid(text, place=sheet_place(reading.sheet or ""))


def sheet_place(sheet: str) -> Place:
    from openpyxl.utils import get_column_letter

    def place(row: int, column: int | None) -> str:
        letter = "" if column is None else f", column {get_column_letter(column + 1)}"
        return f"sheet {quote(sheet)}, row {row}{letter}"

    return place


def _checked_archive(stream: IO[bytes]) -> zipfile.ZipFile:
    """zipfile never unpacks more of a part than the directory states, so the stated sizes can be trusted."""
    archive = zipfile.ZipFile(stream)
    parts = archive.infolist()
    if len(parts) > MOST_PARTS:
        raise Fault(f"has more than the limit of {MOST_PARTS:,} parts")
    if sum(part.file_size for part in parts) > MOST_UNPACKED_BYTES:
        limit = MOST_UNPACKED_BYTES // 10**6
        raise Fault(f"unpacks to more than the limit of {limit} MB; save the sheet as CSV")
    if any(b"<!ENTITY" in archive.read(part).replace(b"\0", b"") for part in parts):
        raise Fault("defines XML entities, which are not read")
    return archive


def _choose(
    sheets: Sequence[Any], wanted: str | None, fits: Callable[[list[Row]], bool], usual: Sequence[str]
) -> Any:
    named = {sheet.title.strip().casefold(): sheet for sheet in sheets}
    if wanted is not None:
        by_number = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
        if (sheet := (by_number | named).get(wanted.casefold())) is None:
            raise Fault(unknown("sheet", wanted, [sheet.title for sheet in sheets]), "sheet")
        return sheet
    shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(shown) > 1:
        shown = [sheet for sheet in shown if fits(list(islice(_rows(sheet), _HEAD_ROWS)))] or shown
    shown = [named[name] for name in usual if named.get(name) in shown][:1] or shown
    if len(shown) > 1:
        titles = [sheet.title for sheet in shown]
        raise Fault(f"has the sheets {listing(titles)}; choose one, as in `sheet: {quote(titles[0])}`")
    return shown[0]


def _rows(sheet: Any, most_filled: int = MOST_SHEET_ROWS) -> Iterator[Row]:
    sheet.reset_dimensions()  # many programs state them wrongly
    count = filled = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        row = ["" if cell.value is None else _text(cell.value, cell.number_format) for cell in cells]
        count += len(row)
        while row and not row[-1]:
            row.pop()
        check_shape(len(row), count)
        if (filled := filled + bool(row)) > most_filled or number > MOST_SHEET_ROWS:
            raise Fault(f"has more than the limit of {most_filled:,} rows in a sheet")
        yield row


def _text(value: object, number_format: str) -> str:
    match value:
        case bool():
            return str(value).lower()
        case int() | float():
            return _number_text(value, number_format)
        case datetime() if value.year <= 1900 and "y" not in number_format.lower():
            # 24:00 and later, in a column of times of day
            return _text(value - datetime(1899, 12, 31), number_format)
        case timedelta():
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
        case date() | time():
            return value.isoformat()
    return str(value)


def _number_text(value: float, number_format: str) -> str:
    """With the unit that its format shows, as in 0% or 0 "MHz"."""
    shown = re.fullmatch(r'[#0,.]+\\? ?"\s*([^"]*)"', number_format)
    if is_percent := "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        value *= 100
    digits = str(value) if isinstance(value, int) else f"{value:.16g}" if value > 1e9 else f"{value:.15g}"
    digits += "0" * bool(_LIKE_GROUPED_DIGITS.fullmatch(digits))
    return f"{digits} {'%' if is_percent else shown[1] if shown else ''}".strip()


def _as_shown(rows: list[Row], xml: bytes) -> list[Row]:
    """What openpyxl leaves empty when it streams: formulas with no result, and the rest of a merged cell."""
    from openpyxl.utils import column_index_from_string

    filled = 0

    def fill(first: int, last: int, column: int, text: str) -> None:
        nonlocal filled
        for row in rows[max(first - 1, 0) : last]:
            filled += max(column + 1 - len(row), 1)
            check_shape(column, filled)
            row += [""] * (column + 1 - len(row))
            row[column] = text

    for letters, number in _NO_RESULT.findall(xml):
        fill(int(number), int(number), column_index_from_string(letters.decode()) - 1, UNCALCULATED)
    for letters, first, last in _MERGED.findall(xml):
        column = column_index_from_string(letters.decode()) - 1
        if 0 < int(first) <= len(rows) and column < len(top := rows[int(first) - 1]):
            fill(int(first), int(last), column, top[column])
    return rows
