"""Rows of another format, written as tab-separated text for the one table reader."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import Fault
from scenarios.readers.layout import Layout

MOST_COLUMNS = 2_000
MOST_TEXT_BYTES = 200 * 10**6
"""Of JSON or a console's output, which are held in memory."""
MOST_CELLS = 40_000_000

_MOST_CELL = 200
_BLANKED = dict.fromkeys([*range(32), ord('"')], " ")

Place = Callable[[int, int | None], str]
"""From a line of the grid, and perhaps the index of a column, to what the file's author calls that place."""
Level = tuple[str, ...]
"""The lists that lead to a record of JSON, outermost first."""


@dataclass(frozen=True)
class Nesting:
    """JSON has a line for each record at every level, which repeats the fields of the records around it."""

    levels: Sequence[Level]
    of_line: NDArray[np.intc]
    of_column: Sequence[Level]
    keys: Sequence[str]

    def lines_with(self, columns: Iterable[int], lines: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Which of these lines are records of the innermost of the columns."""
        innermost = max((self.of_column[column] for column in columns), key=len)
        return np.asarray(self.of_line[lines - 1] == self.levels.index(innermost))

    def surrounds(self, outer: int, inner: int) -> bool:
        return self.of_column[inner][: len(self.of_column[outer])] == self.of_column[outer]


@dataclass(frozen=True)
class Grid:
    """With no `layout`, the header is found as in any table. With no `place`, lines are the file's own."""

    text: bytes
    layout: Layout | None = None
    place: Place | None = None
    nesting: Nesting | None = None


def grid_line(cells: Sequence[str]) -> bytes:
    if '"' in (whole := "".join(cells)) or len(whole) > _MOST_CELL or not whole.isprintable():
        cells = [cell[:_MOST_CELL].translate(_BLANKED) for cell in cells]
    return ("\t".join(cells) + "\n").encode(errors="replace")


def known_layout(names: Sequence[str], sample: Iterable[Sequence[str]]) -> Layout:
    """For a format that states its names, and writes decimal points."""
    rows = tuple([*row, *[""] * (len(names) - len(row))] for row in sample)
    return Layout("\t", ".", tuple(names), len(names), 0, rows)


def check_shape(columns: int, cells: int = 0) -> None:
    if columns > MOST_COLUMNS:
        raise Fault(f"has more than the limit of {MOST_COLUMNS} columns")
    if cells > MOST_CELLS:
        raise Fault(f"has more than the limit of {MOST_CELLS:,} cells; use a part of it")
