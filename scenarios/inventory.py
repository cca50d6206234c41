"""Cells and links that are kept in a table.

Their rows are written out as a list before the schema is checked, and a mistake in that list is traced
back to its sheet, row and column.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any
from unicodedata import normalize

from pydantic import ValidationError

from scenarios.attachment import FileResolver, file_path, located
from scenarios.errors import Fault, Location, key_text, listing, quote
from scenarios.faults import schema_faults
from scenarios.fields import Section
from scenarios.recordings import Source, SourceKind
from scenarios.references import lookalike_nodes
from scenarios.resource_file import ResourceFile
from scenarios.resources import Cell, Link
from scenarios.scenario import MOST_CELLS, MOST_LINKS
from scenarios.units import EXAMPLES

if TYPE_CHECKING:
    from scenarios.readers.inventory.rows import ResourceRows

TABLES: dict[str, tuple[type[Section], int]] = {"links": (Link, MOST_LINKS), "cells": (Cell, MOST_CELLS)}

# A row that gives the first of these takes none of the others from `defaults`.
_EXCLUDED = {
    "delay": ("length",),
    "length": ("delay",),
    "file": ("snr", "fading", "coherence"),
    "channel": ("snr_offset",),
    "snr_offset": ("channel",),
}
_WRITTEN_AS: dict[Location, str] = {("channel",): "channel.snr", ("between", 0): "from", ("between", 1): "to"}


@dataclass(frozen=True)
class Inventory:
    """One table, and the list that it stands for."""

    key: str
    table: ResourceFile
    read: "ResourceRows"
    entries: list[dict[str, Any]]

    @classmethod
    def of(cls, key: str, table: ResourceFile, files: FileResolver | None) -> "Inventory":
        from scenarios.readers.inventory.rows import read_resources

        model, most = TABLES[key]
        read = read_resources(file_path(files, table.file), table, model, SourceKind(key), most)
        entries = [_over(table.defaults, _nested(values)) for _, values in read.rows]
        return cls(key, table, read, _named_links(entries) if model is Link else entries)

    @property
    def source(self) -> Source:
        names = listing((entry.get("name") for entry in self.entries), 6)
        filled = [f"`defaults` fills in {listing(self.table.defaults)}"] if self.table.defaults else []
        summary = f"{len(self.entries)} {self.key if len(self.entries) > 1 else self.key[:-1]}: {names}"
        notes = (*filled, *self.read.source.notes, *_doubts_on_ends(self.entries))
        return replace(self.read.source, summary=summary, notes=notes)

    def traced(self, fault: Fault) -> Fault:
        """A fault of one entry, as one of the cell or the default that gave its value."""
        (number, values), path = self.read.rows[int(fault.at[1])], fault.at[2:]
        given = [own for own in values if own[: len(path)] == path[: len(own)]] if path else []
        if len(given) == 1 and path == ("between",) and given[0] != path:
            message = self._missing(number, ("between", 1 - int(given[0][1])))
        elif len(given) == 1:
            column, cause = self.read.columns[given[0]], str(fault)
            if cause.startswith("needs a unit"):
                unit = next(
                    (text.partition(" ")[2] for text in EXAMPLES.values() if cause.endswith(text)), ""
                )
                unit = "kHz" if path == ("scs",) else unit
                cause += f", or the unit in the header, as in {quote(f'{column.label} ({unit})')}"
            message = f"{self.read.cell(number, column)} = {quote(values[given[0]])}: {cause}"
        elif not given and path and _holds(self.table.defaults, path):
            return Fault(str(fault), self.key, "defaults", *path)
        elif str(fault) == "is missing":
            message = self._missing(number, path)
        else:
            message = f"{self.read.place(number, None)}: {key_text(path)}{': ' * bool(path)}{fault}"
        return Fault(message, self.key, "file")

    def _missing(self, number: int, path: Location) -> str:
        key = _WRITTEN_AS.get(path) or key_text(path)
        for own, column in self.read.columns.items():
            if own[: len(path)] == path:
                cause = "" if path[0] in ("name", "between") else f", and `defaults` has no `{key}`"
                return f"{self.read.cell(number, column)}: is empty{cause}"
        sheet = f"sheet {quote(self.read.source.sheet)} " if self.read.source.sheet else ""
        others = f" (not used: {listing(self.read.unused)})" if self.read.unused else ""
        default = "" if path[0] in ("name", "between") else ", or give the key in `defaults`"
        return f"{sheet}has no column for `{key}`{others}; add one, or name it in `columns`{default}"


def read_inventories(data: object, files: FileResolver | None) -> tuple[list[Inventory], list[Fault]]:
    """The tables that a scenario's document names, and what could not be read."""
    inventories, faults = [], []
    for key in TABLES:
        written = data.get(key) if isinstance(data, Mapping) else None
        if isinstance(written, Mapping) and written.keys() & ResourceFile.model_fields.keys():
            try:
                inventories.append(Inventory.of(key, ResourceFile.model_validate(written), files))
            except ValidationError as error:
                faults += [Fault(str(fault), key, *fault.at) for fault in schema_faults(error)]
            except Fault as fault:
                faults.append(located(fault, (key,)))
    return inventories, faults


def traced(faults: Iterable[Fault], inventories: Iterable[Inventory]) -> Iterator[Fault]:
    """Without repeats, since one default or one missing column is wrong in every row."""
    by_key: dict[object, Inventory] = {inventory.key: inventory for inventory in inventories}
    seen = set()
    for fault in faults:
        told = by_key[fault.at[0]].traced(fault) if len(fault.at) > 1 and fault.at[0] in by_key else fault
        if (told.at, str(told)) not in seen:
            seen.add((told.at, str(told)))
            yield told


def _nested(values: Mapping[Location, Any]) -> dict[Any, Any]:
    """From {("channel", "snr"): x} to {"channel": {"snr": x}}. Numbered steps make a list."""
    result = {}
    for step in dict.fromkeys(path[0] for path in values):
        inner = _nested({path[1:]: value for path, value in values.items() if path[0] == step and path[1:]})
        if inner and all(isinstance(index, int) for index in inner):
            result[step] = [inner[index] for index in sorted(inner)]
        else:
            result[step] = _over(values.get((step,)), inner) if inner else values[step,]
    return result


def _over(defaults: Any, own: Any) -> Any:
    if not isinstance(own, Mapping) or defaults is None:
        return own
    if not isinstance(defaults, Mapping):
        # Keys beside a name, such as an equipment's, change what that name stands for.
        return own if "file" in own else {"base": defaults, **own}
    if "snr" in own and "file" in defaults:
        return own
    excluded = {other for key in own for other in _EXCLUDED.get(key, ())}
    if "S" not in str(own.get("tdd", "S")).upper():
        excluded.add("special_slot")
    kept = {key: value for key, value in defaults.items() if key not in excluded}
    return kept | {key: _over(defaults.get(key), value) for key, value in own.items()}


def _named_links(links: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A link with no name is called after its ends, as in a topology."""
    counts: Counter[str] = Counter()
    for link in links:
        if "name" not in link and isinstance(link.get("between"), list):
            counts[name := "--".join(map(str, link["between"]))] += 1
            link["name"] = name + f"#{counts[name]}" * (counts[name] > 1)
    return links


def _doubts_on_ends(entries: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """Slips that leave a valid network, but not the one that was meant."""
    written = (entry["between"] for entry in entries if isinstance(entry.get("between"), list))
    pairs = dict.fromkeys(tuple(normalize("NFC", str(end)) for end in ends) for ends in written)
    if question := lookalike_nodes(end for pair in pairs for end in pair):
        yield question
    if twice := [" and ".join(pair) for pair in pairs if pair[::-1] in pairs and pair < pair[::-1]]:
        yield (
            f"there are rows each way between {listing(twice)}, and each is a link in both directions "
            "(for one link, keep one row, and give the way back as `return_capacity`)"
        )


def _holds(data: Any, path: Location) -> bool:
    for step in path:
        if not isinstance(data, Mapping):
            return True
        if step not in data:
            return False
        data = data[step]
    return True
