"""YAML or JSON text to plain data, with the line of every key and limits on size and shape."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from scenarios.encoding import decode
from scenarios.errors import Fault, Location, Problem, ScenarioError, key_text, quote

MOST_BYTES = 4_000_000
MOST_DEPTH = 20
MOST_VALUES = 200_000

# Values of these keys are text even when they look like numbers: sd 00e100, node 1.10.
_TEXT_KEYS = frozenset(
    {"sd", "mcc", "mnc", "name", "description", "node", "between", "at", "domain", "upf", "slice"}
    | {"join", "leave", "resource", "file", "device"}
)
_CONSTANTS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[+-]?(0|[1-9][0-9]{0,30})")
_DECIMAL = re.compile(r"[+-]?((0|[1-9][0-9]{0,30})(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")


@dataclass(frozen=True)
class Document:
    """Plain data, and where it came from."""

    data: Mapping[str, Any]
    origin: str
    lines: Mapping[Location, int] = field(default_factory=dict)

    def problem(self, location: Location, message: str) -> Problem:
        """A problem at `location`, on the line of its nearest part that was written."""
        parts = (location[:length] for length in range(len(location), 0, -1))
        line = next((self.lines[part] for part in parts if part in self.lines), None)
        value: Any = self.data
        try:
            for step in location:
                value = value[step] if not isinstance(value, str) else value
        except (LookupError, TypeError):
            value = None
        shown = None if value is None or isinstance(value, Mapping) else quote(value)
        return Problem(self.origin, line, key_text(location) or None, shown, message)


def read_document(source: str | bytes, *, origin: str = "scenario") -> dict[str, Any]:
    """The plain data in YAML or JSON text, not yet checked against the schema. Raises ScenarioError."""
    return dict(read_with_lines(source, origin).data)


def read_with_lines(source: str | bytes, origin: str) -> Document:
    try:
        builder = _Builder(iter(YAML(typ="safe", pure=True).parse(_text_of(source))))
        return Document(builder.document(), origin, builder.lines)
    except Fault as fault:
        problem = Problem(origin, fault.line, key_text(fault.at) or None, None, str(fault))
    except MarkedYAMLError as error:
        problem = Problem(origin, error.problem_mark.line + 1, None, None, _syntax_message(error))
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:  # ruamel asserts on %YAML 1.9
        problem = Problem(origin, None, None, None, f"is not YAML or JSON: {str(error).splitlines()[0]}")
    raise ScenarioError([problem])


def _text_of(source: str | bytes) -> str:
    if len(source) > MOST_BYTES:
        raise Fault(f"is larger than the limit of {MOST_BYTES // 10**6} MB")
    text = source if isinstance(source, str) else decode(source)
    text = text.lstrip("\ufeff").replace("\N{NO-BREAK SPACE}", " ")
    if (bare := re.sub(r"(?m)^[ \t]*//.*", "", text)).lstrip().startswith("{"):
        return bare.replace("\t", " ")  # people indent JSON with tabs, and leave comments in it
    return re.sub(r"(?<=\S)[ \t]+", lambda blanks: blanks[0].replace("\t", " "), text)


def _syntax_message(error: MarkedYAMLError) -> str:
    if "'\\t'" in str(error.problem):
        return "YAML is indented with spaces, and this line has a tab"
    begun = f" ({error.context}, from line {error.context_mark.line + 1})" if error.context_mark else ""
    if re.match(r"expected <block end>, but found '(<block|[-?])", str(error.problem)):
        return f"is not valid YAML: this line is not indented like the others of its block{begun}"
    return f"is not valid YAML or JSON: {error.problem}{begun}"


class _Builder:
    """Builds data from the parser's events, so that a limit stops the reading as soon as it is passed."""

    def __init__(self, stream: Iterator[Any]) -> None:
        self.lines: dict[Location, int] = {}
        self._stream = stream
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._event = next(stream)

    def document(self) -> dict[str, Any]:
        data = None
        while not isinstance(self._event, events.StreamEndEvent):
            if isinstance(self._take(), events.DocumentStartEvent):
                line, value = self._line, self._value((), as_text=False)
                if data is not None and value is not None:
                    raise Fault("holds a second document; keep one in a file", line=line)
                data = value if data is None else data
        if data is None:
            raise Fault("is empty")
        if not isinstance(data, dict):
            raise Fault("must be a mapping of keys such as `upfs` and `slices`", line=1)
        return data

    @property
    def _line(self) -> int:
        return int(self._event.start_mark.line) + 1

    def _take(self) -> Any:
        taken, self._event = self._event, next(self._stream)
        return taken

    def _value(self, location: Location, *, as_text: bool) -> Any:
        line, before, event = self._line, self._values, self._take()
        self.lines.setdefault(location, line)
        if len(location) > MOST_DEPTH:
            raise Fault(f"is nested deeper than the limit of {MOST_DEPTH} levels", line=line)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise Fault(f"the alias *{event.anchor} has no anchor before it", *location, line=line)
            value, size = self._anchors[event.anchor]
            self._count(size, line)
            return value
        self._count(1, line)
        if isinstance(event, events.MappingStartEvent):
            value = self._mapping(location)
        elif isinstance(event, events.SequenceStartEvent):
            value = self._sequence(location, as_text=as_text)
        else:
            value = _scalar(event, as_text=as_text)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _count(self, values: int, line: int) -> None:
        self._values += values
        if self._values > MOST_VALUES:
            raise Fault(f"holds more than the limit of {MOST_VALUES} values, aliases expanded", line=line)

    def _sequence(self, location: Location, *, as_text: bool) -> list[Any]:
        items: list[Any] = []
        while not isinstance(self._event, events.SequenceEndEvent):
            items.append(self._value((*location, len(items)), as_text=as_text))
        self._take()
        return items

    def _mapping(self, location: Location) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(self._event, events.MappingEndEvent):
            line, event = self._line, self._take()
            if not isinstance(event, events.ScalarEvent):
                raise Fault("a key must be plain text", *location, line=line)
            key = event.value.strip()
            if key in mapping:
                first = self.lines[*location, key]
                raise Fault(f"repeated key; it is also on line {first}", *location, key, line=line)
            self.lines[*location, key] = line
            self._mend_decimal_comma()
            mapping[key] = self._value((*location, key), as_text=key in _TEXT_KEYS)
        self._take()
        return self._merged(mapping, location)

    def _mend_decimal_comma(self) -> None:
        """YAML reads `{delay: 1,5 ms}` as `delay: 1` and a key `5 ms` with no value. Join them again."""
        whole = self._event
        if not (isinstance(whole, events.ScalarEvent) and re.fullmatch(r"[+-]?[0-9][0-9.,]*", whole.value)):
            return
        ahead = [next(self._stream)]
        while _continues(whole, ahead[0]):
            ahead.append(next(self._stream))
            if not (isinstance(ahead[1], events.ScalarEvent) and ahead[1].value == ""):
                break
            whole.value, whole.end_mark = f"{whole.value},{ahead[0].value}", ahead[0].end_mark
            ahead = [next(self._stream)]
        self._stream = _Lookahead.over(self._stream, ahead)

    def _merged(self, mapping: dict[str, Any], location: Location) -> dict[str, Any]:
        bases = mapping.pop("<<", [])
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise Fault("`<<` merges mappings only", *location, line=self.lines[*location, "<<"])
            mapping = base | mapping
        return mapping


class _Lookahead:
    """An iterator that takes items back."""

    def __init__(self, stream: Iterator[Any]) -> None:
        self._stream = stream
        self._returned: list[Any] = []

    @classmethod
    def over(cls, stream: Iterator[Any], returned: list[Any]) -> "_Lookahead":
        lookahead = stream if isinstance(stream, cls) else cls(stream)
        lookahead._returned[:0] = returned
        return lookahead

    def __iter__(self) -> "_Lookahead":
        return self

    def __next__(self) -> Any:
        return self._returned.pop(0) if self._returned else next(self._stream)


def _continues(whole: Any, following: Any) -> bool:
    return (
        isinstance(following, events.ScalarEvent)
        and following.value[:1].isdigit()
        and following.start_mark.index == whole.end_mark.index + 1
        and following.start_mark.line == whole.end_mark.line
    )


def _scalar(event: Any, *, as_text: bool) -> Any:
    """YAML 1.2's core types, except that a number with a leading zero keeps its digits, as text."""
    # JSON writes a character beyond U+FFFF as two escapes.
    text = event.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    if event.style or str(event.tag).endswith(":str"):
        return text
    if as_text:
        return None if text in ("", "~", "null") else text
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) else _CONSTANTS.get(text.lower(), text)
