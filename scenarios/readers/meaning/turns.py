"""Series that take turns in one table, each row at a time of its own, as when a poller goes round."""

from collections import Counter
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from scenarios.errors import Fault, listing, quote
from scenarios.readers import cells
from scenarios.readers.columns import Column
from scenarios.readers.meaning.advice import is_identity, where_example
from scenarios.readers.table import Table

_FEWEST_ROUNDS = 4
_IN_TURN = 0.9
_CYCLES = "day|week|hour|period|shift|slot|frame|harq|process|phase"
"""These come round too, within one series."""


def refuse_turns(
    table: Table, measured: Column, understood: Collection[Column | None], *, only_totals: bool = False
) -> None:
    """Where a label comes round in a fixed order, and the values are far smoother within each label.

    The caller tells rows apart by the `understood` columns, so only one kind of those rows is judged.
    Packets of several flows rightly take turns, so where they may be packets, refuse `only_totals`.
    """
    rows = [row for row in table.first_rows() if cells.is_number(row[measured.index])]
    known = [column.index for column in understood if column]
    rows = [row for row in rows if all(row[index] == rows[0][index] for index in known)]
    values = np.array([cells.number(row[measured.index], table.decimal or ".") for row in rows])
    for column in table.beside(measured):
        labels = [row[column.index] for row in rows]
        marks = list(dict.fromkeys(labels))
        if column.spells(_CYCLES) or not 1 < len(marks) <= len(rows) / _FEWEST_ROUNDS:
            continue
        if (any(map(cells.is_value, marks)) and not is_identity(column)) or not _come_round(labels):
            continue
        own = np.concatenate([np.diff(values[np.array(labels) == mark]) for mark in marks])
        if only_totals and ((own < 0).any() or not own.any()):
            continue
        if np.abs(own).mean() < np.abs(np.diff(values)).mean() / 2:
            advice = f"choose one with `where`, as in {where_example(table, {column: marks[0]})}"
            raise Fault(f"mixes several series ({quote(column.label)} has {listing(marks)}); {advice}")


def _come_round(labels: list[str]) -> bool:
    """Whether each label is nearly always followed by one other."""
    most: dict[str, int] = {}
    for (label, following), count in Counter(pairwise(labels)).items():
        most[label] = max(most.get(label, 0), count * (label != following))
    return sum(most.values()) >= _IN_TURN * (len(labels) - 1)
