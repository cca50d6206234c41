"""The keys of `cells: {file}` and `links: {file}`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from scenarios.fields import FileName, Name, Section, one_of


class ResourceFile(Section):
    """A CSV or xlsx table with a row for each cell or link. Its columns are named as their keys."""

    file: FileName
    sheet: Name | None = None
    """The sheet of a workbook, by name or by number from 1."""
    defaults: Mapping[str, Any] = Field(default_factory=dict)
    """Keys for every row that does not give them."""
    columns: Mapping[Name, Name] = Field(default_factory=dict)
    """The column that holds a key, where it has another name: {name: Site ID}."""
    where: Mapping[Name, Name] = Field(default_factory=dict)
    """The rows to use, as {column: value}."""
    decimal: Annotated[Literal["point", "comma"], one_of("point", "comma")] | None = None
    """The decimal mark."""
