"""What the name of a column says: its role and its unit."""

import json
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from scenarios.errors import Fault, listing, quote, unknown
from scenarios.fields import MOST_NAME
from scenarios.readers.cells import clean, unit_kind
from scenarios.units import Kind, unit_factor

_TIME_WORDS = {
    "time",
    "timestamp",
    "ts",
    "t",
    "datetime",
    "epoch",
    "elapsed",
    "arrival",
    "utc",
    "zeit",
    "temps",
    "tiempo",
}
_CLOCK_WORDS = {
    "date",
    "datum",
    "hour",
    "hours",
    "minute",
    "minutes",
    "second",
    "seconds",
    "sec",
    "ms",
    "clock",
}
_START_WORDS = {"start", "begin", "bin"}
_END_WORDS = {"end", "ending", "stop"}
_RATE_IN_NAME = re.compile(
    r"(?:(?<![a-z])|(?<=dl|ul|rx|tx|in))((?:[kmgt]i?|kilo|mega|giga)?(?:bits?|bytes?|octets?|b))"
    r"(?:ps|_s|(?:[ _]?(?:sent|received|recv|transmitted|total|in|out|rx|tx))?"
    r"[ _]?(?:/|per)[ _]?(?:1 ?)?(s|sec|second|min|minute|h|hour))(?![a-z])",
    re.IGNORECASE,
)
_WORD_BREAK = "(?<=[a-z]{2})(?=[A-Z])"
# In rxkB/s the k starts the unit. In uplinkBps and peakBytes it ends a word.
_KILOBYTES = re.compile("(?<=[a-z]{2})(?<!lin|wor|pea|loc|hun|bul|pac|dis|bac)(?=kB)")
_GAP_WORDS = {"gap", "delta", "iat", "interarrival", "inter", "interval", "dt", "next", "ipg", "ifi"}


@dataclass(frozen=True)
class Column:
    """`suffix` is a unit that follows the numbers in its cells. In JSON, `key` is the end of the name."""

    index: int
    name: str
    suffix: str = ""
    key: str = ""

    @cached_property
    def own(self) -> "Column":
        """This column without the names of the records around it."""
        return Column(self.index, self.key, self.suffix) if self.key else self

    @cached_property
    def words(self) -> tuple[str, ...]:
        """`DL_CQI`, `dlCqi` and `dl cqi` all have the words dl and cqi."""
        text = unicodedata.normalize("NFKC", self.name).replace("\N{GREEK SMALL LETTER MU}", "u")
        text = re.sub(rf"{_WORD_BREAK}|(?<=[A-Z]{{2}})(?=[A-Z][a-z]{{2}})", " ", _KILOBYTES.sub(" ", text))
        return tuple(re.findall(r"[^\W\d_]+|\d+", text.lower()))

    @property
    def label(self) -> str:
        return self.name or f"column {self.index + 1}"

    @property
    def reference(self) -> str:
        """What `columns` and `where` can call it."""
        return self.name if 0 < len(self.name) <= MOST_NAME else str(self.index + 1)

    def says(self, *words: str) -> bool:
        """Whether the name has one of these words. `DLCQI` does not, but see `spells`."""
        return not set(words).isdisjoint(self.words)

    def spells(self, pattern: str) -> bool:
        """Whether the name matches, with its case and separators dropped."""
        return any(re.search(pattern, "".join(words)) for words in (self.words, self.own.words))

    def unit(self, kind: Kind) -> float | None:
        """The unit that the cells or the name state, as in `Time (ms)`, `t_day` or `sizeBytes`."""
        if kind is Kind.BITRATE:
            return self._rate_unit()
        bracketed = re.findall(r"[(\[]([^)\]]*)[)\]]", self.name)
        last = re.sub(
            r"^([kmgt]i?)?b$", lambda size: f"{size[1] or ''}B", self.words[-1] if self.words else ""
        )
        joined = re.search(
            r"((milli|micro|nano)?seconds|(kilo|mega|giga|k)?(bytes|bits))$", "".join(self.words)
        )
        # Joined up, num_bytes and uplink_bytes would seem to have a multiple.
        size = re.search(r"(?:^| )(kilo|mega|giga|[kmgt]i?|) ?(bytes?|bits?)$", " ".join(self.words))
        sized = f"{size[1]}{size[2]}" if size else ""
        clock = [word for word in self.words[:1] if word in ("hour", "minute", "second")]
        for text in (self.suffix, *bracketed, *clock, sized, joined[0] if joined else "", last):
            if factor := unit_factor(text, kind):
                return float(factor)
        return None

    def _rate_unit(self) -> float | None:
        if unit_kind(self.suffix) is Kind.BITRATE:
            return float(unit_factor(self.suffix, Kind.BITRATE) or 0)
        match = _RATE_IN_NAME.search(re.sub(_WORD_BREAK, " ", _KILOBYTES.sub(" ", self.name)))
        if match is None:
            return None
        # MBPS is only in capitals, but MBps means bytes.
        amount = match[1].lower() if match[0].endswith("PS") else match[1]
        return float(unit_factor(f"{amount}/{match[2] or 's'}", Kind.BITRATE) or 0) or None

    def scale(self, unit: str) -> float | None:
        """What turns a number in a cell with this unit, or with none, into the column's. None if nothing."""
        kind = unit_kind(unit or self.suffix)
        if kind is None or unit == self.suffix:
            return 1.0
        stated = unit_factor(unit, kind) if unit else Column(self.index, self.name).unit(kind)
        if unit and self.suffix and unit_kind(self.suffix) is not kind:
            return None
        if (usual := self.unit(kind)) is None:
            return 1.0 if kind is Kind.LEVEL else None
        return float(stated or usual) / usual

    @property
    def is_gap(self) -> bool:
        named = self.own.says(*_GAP_WORDS) or self.own.spells(
            "interarrival|tonext|deltat|timedelta|sinceprev|sincelast"
        )
        return named and not self.own.says(*_START_WORDS, *_END_WORDS)

    @property
    def is_end(self) -> bool:
        return self.own.says(*_END_WORDS)

    @property
    def is_bound(self) -> bool:
        """Whether it is the start or the end of an interval, as `Interval start` is."""
        words = set(self.own.words) - {"s", "ms", "us", "h", "of"}
        return bool(words & (_START_WORDS | _END_WORDS)) and words <= {
            *(*_START_WORDS, *_END_WORDS, *_TIME_WORDS, *_CLOCK_WORDS),
            *("interval", "period", "window", "slot"),
        }


def time_column(columns: Sequence[Column]) -> Column | None:
    """The plainest name for a time, such as `Time` before `Time of last handover`."""
    times = [
        column
        for column in columns
        if (column.own.says(*_TIME_WORDS) or column.own.spells("^time|timestamp"))
        and not column.is_gap
        and not column.own.says("timeout", "timezone", "zone", "timer")
    ]
    clocks = [column for column in columns if column.own.words[:1] and column.own.words[0] in _CLOCK_WORDS]
    clocks.sort(key=lambda column: column.says("date", "datum"))
    bounds = [column for column in columns if column.is_bound]
    for group in (times, bounds):
        group.sort(key=lambda column: column.says(*_END_WORDS))
    return plainest(times) or next(iter([*bounds, *clocks]), None)


def plainest(columns: Sequence[Column]) -> Column | None:
    def extra_words(column: Column) -> int:
        return len(column.words) - any(column.unit(kind) for kind in (Kind.TIME, Kind.SIZE))

    return min(columns, key=lambda column: max(extra_words(column), 1), default=None)


def find_column(columns: Sequence[Column], wanted: str | int, *at: str) -> Column:
    """The column of that name, whatever its case and separators, or of that number from 1."""
    words = Column(0, str(wanted)).words
    exact = [column for column in columns if column.name == clean(wanted)] if isinstance(wanted, str) else []
    alike = [column for column in columns if words and "".join(column.words) == "".join(words)]
    unitless = [column for column in columns if Column(0, re.split(r"[(\[]", column.name)[0]).words == words]
    nested = [column for column in columns if column.key and words and column.words[-len(words) :] == words]
    if isinstance(wanted, int) or (wanted.isdecimal() and not exact):
        if not 1 <= int(wanted) <= len(columns):
            raise Fault(f"the file has columns 1 to {len(columns)}", *at)
        return columns[int(wanted) - 1]
    if not any(column.name for column in columns):
        raise Fault("the file has no header, so give columns by number, from 1", *at)
    if len(matches := exact or alike or unitless or nested) > 1:
        numbers = listing(column.index + 1 for column in matches)
        raise Fault(f"columns {numbers} are all called {quote(wanted)}; give one by number", *at)
    if not matches:
        raise Fault(unknown("column", wanted, [column.name for column in columns]), *at)
    return matches[0]


def chosen_columns(
    columns: Sequence[Column],
    written: Mapping[str, str | int] | tuple[str | int, ...] | None,
    roles: Sequence[str],
    role_of: Callable[[Column], str | None],
) -> dict[str, Column]:
    """The roles that `columns` assigns. A list holds either names of columns or each column's role."""
    if isinstance(written, Mapping):
        for role in written.keys() - set(roles):
            raise Fault(unknown("role", role, roles), "columns", role)
        return {role: find_column(columns, name, "columns", role) for role, name in written.items()}
    entries = [str(entry).lower() for entry in written or ()]
    names = {word for column in columns for word in column.words}
    if entries and len(entries) <= len(columns) and set(entries) <= {*roles, "-", "_"} - names:
        return {role: column for role, column in zip(entries, columns, strict=False) if role in roles}
    chosen = {}
    for entry in written or ():
        column = find_column(columns, entry, "columns")
        if (known := role_of(column)) is None:
            advice = f"as in {example({roles[1]: str(entry)})}; roles: {listing(roles)}"
            raise Fault(f"say what {quote(column.label)} holds, {advice}", "columns")
        chosen[known] = column
    return chosen


def example(mapping: Mapping[str, str]) -> str:
    """A mapping as YAML, with quotes only where it needs them."""

    def scalar(text: str) -> str:
        plain = re.fullmatch(r"[^\W\d][\w ()/.%+-]*|[1-9]\d*|0", text)
        is_constant = text.lower() in ("true", "false", "null")
        return text if plain and not is_constant else json.dumps(text, ensure_ascii=False)

    return f"{{{', '.join(f'{scalar(key)}: {scalar(value)}' for key, value in mapping.items())}}}"


def missing_role(what: str, example: str, columns: Sequence[Column]) -> Fault:
    """With no `example`, no column looks right."""
    found = listing(column.label for column in columns)
    advice = f", as in {example}" if example else " if one does"
    return Fault(f"cannot tell which column holds {what}, among {found}; set `columns`{advice}")
