"""The text of one cell of a table: a number, a moment in time, or a mark for a missing value."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

from scenarios.errors import Fault
from scenarios.units import Kind, unit_factor

_NUMBER = re.compile(
    r"([+-]?[.,]?[0-9](?:[0-9]|[.,'\u2019](?=[0-9])|\s(?=[0-9]{3}\b))*\.?(?:[eE][+-]?[0-9]+)?)"
    r"\s*(%|[A-Za-z\u00b5\u03bc/]{0,16})"
)
_ACCOUNTANTS_MINUS = re.compile(r"\(([0-9][0-9.,]*)\)|([0-9][0-9.,]*)-")
_MULTIPLES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_GENERATIONS = ("2G", "3G", "4G", "5G", "6G")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+(?![0-9{mark}]).*") for mark in ".,"
}
_MOMENT = re.compile(
    r"(?:(?P<date>.*?\d),?(?:[T_ :-]| at )\s*)??(?P<hour>\d{1,2})(?P<mark>[:.])(?P<minute>[0-5]\d)"
    r"(?:(?P=mark)(?P<second>[0-6]\d))?(?:[.,:](?P<fraction>\d+))?\s*(?P<half>[AP]M)?"
    r"\s*(?:Z|[A-Z]{3,4})?(?:(?P<sign>[+-])(?P<hours>\d\d|\d$):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_PLAIN_DATES = ("%Y %m %d", "%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%d %b %y", "%Y %b %d", "%Y%m%d")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", re.IGNORECASE)
_WHOLE_HOUR = re.compile(r"(?<![\d:.])(\d\d?)(?: ?(?=[AP]M$)|h(\d\d)$)", re.IGNORECASE)
_YEAR_LAST = re.compile(r"((?:[A-Za-z]{3} +)?[A-Za-z]{3} +\d\d?) (\d\d:\S+(?: [^\s\d]\S*)*)(?: (\d{4}))?")
_LEAP_YEAR = "2000"
_RANGE_MARK = re.compile(r"\s*(?:[-\u2013\u2014~]|<>|\.\.|\bto\b|\bbis\b|(?<=:\d\d)/|(?<=Z)/)\s*")
_OFFSET = re.compile(r":\d\d(?:[.,]\d+)? ?(?:UTC|GMT)?([+-])(\d\d|\d$):?(\d\d)?")
EPOCH_SECONDS = (1e9, 4e9)  # the years 2001 to 2096
EPOCH_UNITS = (1.0, 1e-3, 1e-6, 1e-9)
NO_MOMENT = (math.nan, math.nan)


def clean(cell: str) -> str:
    """Without the spaces, quotes and formula marks that spreadsheets put round a value."""
    text = (
        unicodedata.normalize("NFKC", cell)
        .strip()
        .lstrip("=")
        .strip("\"'\u200b\ufeff")
        .strip()
        .replace("\N{MINUS SIGN}", "-")
    )
    negative = _ACCOUNTANTS_MINUS.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text


def is_missing(cell: str) -> bool:
    """Loggers mark a missing value in many ways (-, N/A, null, #DIV/0!), but hardly ever with a digit."""
    return cell.startswith("#") or not re.search("[0-9]", cell)


def is_number(cell: str) -> bool:
    return not (math.isnan(number(cell, ".")) and math.isnan(number(cell, ",")))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_moment(cell) or range_ends(cell) is not None


def is_moment(cell: str) -> bool:
    return not all(map(math.isnan, moment(cell)))


def is_compact_moment(cell: str) -> bool:
    """Whether it is a date and a time with no marks between the digits, as in 202403151030."""
    return re.fullmatch(r"20\d\d[01]\d[0-3]\d[0-2]\d([0-5]\d){1,2}", cell) is not None


def is_epoch(cell: str) -> bool:
    """Whether it has the size of a time since 1970, in some unit."""
    value = number(cell, ".")
    return any(EPOCH_SECONDS[0] <= value * unit <= EPOCH_SECONDS[1] for unit in EPOCH_UNITS)


@lru_cache(maxsize=1024)
def unit_kind(unit: str) -> Kind | None:
    """What a unit in a table measures. A bare `bit` is a size here, and `d` is more often a hex digit."""
    if unit in ("", "d", "D"):
        return None
    kinds = (Kind.SIZE, Kind.TIME, Kind.BITRATE, Kind.RATE, Kind.LEVEL, Kind.FRACTION)
    return next((kind for kind in kinds if unit_factor(unit, kind)), None)


def unit_after(cell: str) -> str:
    return match[2] if (match := _number_and_unit(cell)) and match[2] not in _MULTIPLES else ""


def _number_and_unit(cell: str) -> re.Match[str] | None:
    match = _NUMBER.fullmatch(cell) if len(cell) < 64 and cell not in _GENERATIONS else None
    return match if match and (match[2] in _MULTIPLES or unit_kind(match[2])) else None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of these cells show, or None if all of them could be grouped digits."""
    votes = {".": 0, ",": 0}
    for cell in filter(is_number, cells):
        marks = re.findall("[.,]", cell)
        if marks and marks.count(marks[-1]) == 1 and not _GROUPED[marks[-1]].fullmatch(cell):
            votes[marks[-1]] += 1
    return None if not any(votes.values()) else "," if votes[","] > votes["."] else "."


def number(cell: str, decimal: str | None) -> float:
    """The number in a cell, or NaN. 34k is 34,000, but a unit such as kB is left to the caller."""
    if (match := _number_and_unit(cell)) is None:
        return math.nan
    digits = re.sub(r"[\s'\u2019]", "", match[1])
    if decimal is None and _GROUPED[","].fullmatch(digits) and "." not in digits and digits.count(",") == 1:
        raise Fault(f"{digits} is ambiguous; set `decimal` to point or comma", "decimal")
    grouping = "." if decimal == "," or digits.count(".") > 1 else ","
    if _GROUPED[grouping].fullmatch(digits):
        digits = digits.replace(grouping, "")
    try:
        return float(digits.replace(",", ".")) * _MULTIPLES.get(match[2], 1.0)
    except ValueError:
        return math.nan


def moment(cell: str) -> tuple[float, float]:
    """Seconds since 1970, or since midnight if there is no date: read day first, and read month first."""
    if len(cell) >= 64:
        return NO_MOMENT
    if stamp := _YEAR_LAST.fullmatch(cell):  # as `date` and syslog write it
        cell = f"{stamp[1]} {stamp[3] or _LEAP_YEAR} {stamp[2]}"
    cell = _WHOLE_HOUR.sub(lambda hour: f"{hour[1]}:{hour[2] or '00'}", cell)
    match = _MOMENT.fullmatch(cell)
    if match is None or not (match["date"] or match["mark"] == ":" or match["second"]):
        return _date(cell)
    day_first, month_first = _date(match["date"]) if match["date"] else (0.0, 0.0)
    clock = _clock(match)
    return day_first + clock, month_first + clock


def utc_offset(cell: str) -> float:
    """The seconds by which the clock of a moment is ahead of UTC, where it says so."""
    if (match := _OFFSET.search(cell)) is None:
        return 0.0
    return (3600 * int(match[2]) + 60 * int(match[3] or 0)) * (-1.0 if match[1] == "-" else 1.0)


def range_ends(cell: str) -> tuple[str, str] | None:
    """The start and the end of an interval such as 08:00-09:00, 8-9 or 1-2 PM."""
    for mark in _RANGE_MARK.finditer(cell, 1) if len(cell) < 80 else ():
        start, end = cell[: mark.start()].lstrip("[("), cell[mark.end() :].rstrip("])")
        if end == "Dur" and is_number(start):  # as tshark ends its last interval
            return start, start
        end = re.sub(r"^(\d\d?) ?h$", r"\1:00", end.removesuffix(" Uhr"))
        if (hour := re.fullmatch(r"(\d\d?)(?: ?h|(:\d\d))?", start)) and is_moment(end):
            first = int(hour[1])
            if re.fullmatch(r"[\d:]+ ?[AP]M", end, re.IGNORECASE):
                last = int(moment(end)[0] // 3600)
                first = (last - (last - first) % 12) % 24
            return f"{first}{hour[2] or ':00'}", end
        if is_moment(start) and is_moment(end):
            return start, end
        first_value, last_value = number(start, "."), number(end, ".")
        if first_value < last_value or (last_value == 0 and 0 < first_value < 24):
            return start, end
    return None


def _clock(match: re.Match[str]) -> float:
    hour, minute, fraction = int(match["hour"]), int(match["minute"]), float(f"0.{match['fraction'] or 0}")
    if match["second"] is None and match["fraction"]:
        return 60 * hour + minute + fraction  # minutes and seconds, as in 03:24.5
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    zone = 3600 * int(match["hours"] or 0) + 60 * int(match["minutes"] or 0)
    return (
        3600 * hour
        + 60 * minute
        + int(match["second"] or 0)
        + fraction
        + (zone if match["sign"] == "-" else -zone)
    )


@lru_cache(maxsize=1024)
def _date(text: str) -> tuple[float, float]:
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))))
    if words.count(" ") != 2 and not re.fullmatch(r"\d{8}", words):
        return NO_MOMENT
    if not math.isnan(plain := _midnight(words, _PLAIN_DATES)):
        return plain, plain
    return _midnight(words, ("%d %m %Y", "%d %m %y")), _midnight(words, ("%m %d %Y", "%m %d %y"))


def _midnight(words: str, formats: Iterable[str]) -> float:
    for spelling in formats:
        with suppress(ValueError):
            return datetime.strptime(words, spelling).replace(tzinfo=UTC).timestamp()
    return math.nan
