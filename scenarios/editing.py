"""Changing one value in a scenario's text, and leaving its comments and layout as they are."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, events

from scenarios.document import _text_of, read_document
from scenarios.errors import Fault, Location, ScenarioError

_PLAIN = re.compile(r"(?:-?\w|/)(?:[\w ./%+-]*[\w./%+-])?")
_NOT_TEXT = re.compile(r"[-+0-9.eE]+|null|true|false", re.IGNORECASE)
_WIDTH = 100


def inline(value: Any) -> str:
    """Plain data as one line of YAML."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{inline(key)}: {inline(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    if isinstance(value, str) and _PLAIN.fullmatch(value) and not _NOT_TEXT.fullmatch(value):
        return value
    return json.dumps(value, ensure_ascii=isinstance(value, str) and not value.isprintable())


def edited(text: str, at: Location, value: Any) -> str:
    """`None` removes the value, and the index after a list's last adds one. Raises ScenarioError or Fault.

    The smallest edit is taken that reads back as the wanted data. One inside an anchor would change its
    aliases too, so then the whole text is written afresh, as is JSON.
    """
    data, text = read_document(text), _text_of(text)
    wanted = _with_value(data, at, value)
    if wanted == data:
        return text
    if not text.lstrip().startswith("{"):
        for candidate in _splices(text, _root_of(text), at, wanted, is_removal=value is None):
            with suppress(ScenarioError):
                if read_document(candidate) == wanted:
                    return candidate
    return "\n".join(_block(wanted)) + "\n"


def _with_value(node: Any, at: Location, value: Any) -> Any:
    if not at:
        return value
    step, is_removal = at[0], value is None and len(at) == 1
    if isinstance(step, str):
        mapping = node if isinstance(node, dict) else {}
        if value is None and step not in mapping:
            return node
        changed = mapping | {step: _with_value(mapping.get(step), at[1:], value)}
        return {key: each for key, each in changed.items() if key != step or not is_removal}
    items = node if isinstance(node, list) else []
    if not 0 <= step < len(items) + (value is not None):
        raise Fault(f"there is no item {step} in a list of {len(items)}")
    item = _with_value(items[step] if step < len(items) else None, at[1:], value)
    return [*items[:step], *([] if is_removal else [item]), *items[step + 1 :]]


@dataclass
class _Node:
    """Where a value stands in the text. `entry` is where its key begins, and `column` is its children's."""

    entry: int
    start: int
    end: int
    column: int
    is_block: bool = False
    children: dict[str | int, "_Node"] = field(default_factory=dict)


def _root_of(text: str) -> _Node:
    stream = iter(YAML(typ="safe", pure=True).parse(text))
    return _node(next(event for event in stream if isinstance(event, events.MappingStartEvent)), stream)


def _node(event: Any, stream: Iterator[Any]) -> _Node:
    node = _Node(event.start_mark.index, event.start_mark.index, event.end_mark.index, event.end_mark.column)
    if not isinstance(event, events.CollectionStartEvent):
        return node
    node.is_block = not event.flow_style
    while not isinstance(inner := next(stream), events.CollectionEndEvent):
        if isinstance(event, events.MappingStartEvent):
            child = node.children[inner.value.strip()] = _node(next(stream), stream)
            child.entry, node.column = inner.start_mark.index, inner.start_mark.column
            if child.start == child.end:  # The parser puts an empty value where the next one begins.
                child.start = child.end = inner.end_mark.index + len(":")
        else:
            child = node.children[len(node.children)] = _node(inner, stream)
            node.column = inner.start_mark.column - len("- ")
        node.end = child.end
    if not node.is_block:
        node.end = inner.end_mark.index
    return node


def _splices(text: str, node: _Node, at: Location, wanted: Any, *, is_removal: bool) -> Iterator[str]:
    """Texts in which `node` may read as `wanted`, the smallest change first."""
    if at and (child := node.children.get(at[0])):
        if is_removal and len(at) == 1:
            yield _without(text, node, child)
        else:
            yield from _splices(text, child, at[1:], wanted[at[0]], is_removal=is_removal)
    elif at and node.children and not (is_removal and len(at) == 1):
        yield _with_entry(text, node, at[0], wanted[at[0]])
    space = " " * (node.start == node.end)
    yield text[: node.start] + space + inline(wanted) + text[node.end :]


def _with_entry(text: str, node: _Node, step: str | int, value: Any) -> str:
    entry: Any = {step: value} if isinstance(step, str) else [value]
    end = max(child.end for child in node.children.values())
    if not node.is_block:
        return f"{text[:end]}, {inline(entry)[1:-1]}{text[end:]}"
    end = _line_end(text, end)
    return text[:end] + "".join(f"\n{' ' * node.column}{line}" for line in _block(entry)) + text[end:]


def _without(text: str, node: _Node, child: _Node) -> str:
    line = text.rfind("\n", 0, child.entry) + 1
    indent = text[line : child.entry].strip()
    if node.is_block and indent == ("-" if 0 in node.children else ""):
        return text[:line] + text[_line_end(text, child.end) + 1 :]
    if later := [each.entry for each in node.children.values() if each.entry > child.entry]:
        return text[: child.entry] + text[min(later) :]
    earlier = [each.end for each in node.children.values() if each.entry < child.entry]
    return text[: max(earlier, default=child.entry)] + text[child.end :]


def _line_end(text: str, index: int) -> int:
    return f"{text}\n".index("\n", index - (text[index - 1] == "\n"))


def _block(data: Any) -> Iterator[str]:
    """A line for each entry, and for each of its own where it is long."""
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        lead = f"{inline(key)}:" if isinstance(data, dict) else "-"
        if len(line := f"{lead} {inline(value)}") <= _WIDTH or not (value and isinstance(value, dict | list)):
            yield line
        else:
            first, *rest = _block(value)
            yield from (lead, f"  {first}") if isinstance(data, dict) else (f"- {first}",)
            yield from (f"  {each}" for each in rest)
