"""Keys to advise in a refusal, worked out from the table so that they work when they are copied."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from scenarios.errors import Fault, listing, quote
from scenarios.readers.cells import is_compact_moment, is_epoch, is_number
from scenarios.readers.columns import Column, example, time_column
from scenarios.readers.selection import Labels
from scenarios.readers.table import Table

_IDENTITY = re.compile(
    r"(id|index|idx|no|nr|number|name|code|port|pci|rnti|imsi|seq|lat|lon|l\w+itude"
    r"|ue|user|cell|sector|node|site|device|interface)$"
)
_MOST_SELECTORS = 30


def is_identity(column: Column) -> bool:
    """Whether its name says that its numbers are labels."""
    return _IDENTITY.fullmatch("".join(column.words[-1:])) is not None


def measurements(table: Table, columns: Sequence[Column]) -> list[Column]:
    """Those of these numeric columns that vary, and are neither times nor labels. Failing any, constants."""
    plausible = [
        column
        for column in columns
        if table.mostly(column, is_number)
        and not (is_identity(column) or table.mostly(column, is_compact_moment))
        and not (time_column([column]) or column.is_gap or column.says("period", "granularity", "duration"))
        and not (column.says("time", "date") and table.mostly(column, is_epoch))
    ]
    return [column for column in plausible if len(table.marks(column)) > 1] or plausible


def with_role(table: Table, role: str, column: Column) -> dict[str, str]:
    """The `columns` that were written, with one more."""
    written = table.options.columns if isinstance(table.options.columns, Mapping) else {}
    return {**{key: str(name) for key, name in written.items()}, role: column.reference}


def where_example(table: Table, chosen: dict[Column, str]) -> str:
    return example({**(table.options.where or {}), **{c.reference: value for c, value in chosen.items()}})


def one_series(table: Table, times: Sequence[Column], measured: Column) -> dict[Column, str] | None:
    """The fewest labels that leave one row for each time. Empty if there is one already; None if none do."""
    others = [column for column in table.beside(measured) if column not in times][:_MOST_SELECTORS]
    parts: dict[Column, list[Labels]] = {column: [] for column in (*times, *others)}
    for block in table.blocks([], [*parts, measured]):
        for column, blocks in parts.items():
            blocks.append(block.labels(column))
    read = {column: Labels.joined(blocks) for column, blocks in parts.items()}
    moments = pd.MultiIndex.from_arrays([read[column].codes for column in times]).factorize()[0]
    keep, chosen = read[times[0]].where(lambda text: bool(re.search(r"\d", text))), {}
    while len(np.unique(moments[keep])) < keep.sum():
        options = {}
        for column in others:
            labels = read[column]
            counts = np.bincount(labels.codes[keep], minlength=len(labels.values))
            counts *= np.array([bool(value) for value in labels.values])
            if 1 < counts.max() < keep.sum():
                options[column] = keep & (labels.codes == counts.argmax())
        if not options:
            return None
        # A label keeps many times. So may a measurement that seldom changes, which comes second.
        labelled = set(options) - set(measurements(table, list(options)))
        best = max(options, key=lambda c: (len(np.unique(moments[options[c]])), c in labelled))
        keep = options[best]
        chosen[best] = read[best].values[read[best].codes[keep.argmax()]]
    return chosen


def several_series(table: Table, times: Sequence[Column], measured: Column) -> Fault:
    if not (chosen := one_series(table, times, measured)):
        return Fault("has several rows for one time, and no column tells them apart; keep one of each")
    key = next(iter(chosen))
    found = f"{quote(key.label)} has {listing(table.marks(key))}"
    advice = f"choose a series with `where`, as in {where_example(table, chosen)}"
    return Fault(f"has several rows for one time ({found}); {advice}")
