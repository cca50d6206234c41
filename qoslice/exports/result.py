"""What an export returns."""

from os import PathLike
from pathlib import Path
from typing import Literal

from pydantic import computed_field

from qoslice.exports.folder import replace_export
from qoslice.exports.format import Format
from qoslice.records.plan import Direction, Record, Status, Unit


class Setting(Record):
    """An amount that rounding changed."""

    resource: str
    slice: str
    direction: Direction | Literal["both"]
    unit: Unit
    planned: float
    exported: float


class Export(Record):
    version: Literal[1] = 1
    scenario: str
    format: Format
    domain: str | None = None
    """Whose resources it holds, if not everyone's."""
    status: Status
    """Of the SLAs, on what the target will grant."""
    files: dict[str, str]
    """Text by file name. A name is safe on any file system, and has no folder in it."""
    planned_cost: float
    cost: float
    """Of the whole plan or the domain's part, with this format's amounts rounded."""
    rounded: tuple[Setting, ...] = ()
    notes: tuple[str, ...] = ()

    @computed_field  # type: ignore[prop-decorator]
    @property
    def rounding_cost(self) -> float:
        return self.cost - self.planned_cost

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)

    def write(self, folder: str | PathLike[str]) -> tuple[str, ...]:
        """Write the files. Returns the names of the stale ones, from an earlier export, that it removed."""
        return replace_export(Path(folder), self.format, self.files)
