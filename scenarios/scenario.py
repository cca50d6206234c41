"""The whole of a scenario."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, ModelWrapValidatorHandler, PlainValidator, PrivateAttr, model_validator

from scenarios.errors import Fault
from scenarios.fields import Bits, Fraction, Measured, Name, Prose, Ratio, Section, Spread, Time, default
from scenarios.recordings import Source
from scenarios.resources import Cell, Link, Resource, Topology, Upf
from scenarios.slices import Slice
from scenarios.units import Kind

VERSION = 1
MOST_UPFS = 100
MOST_LINKS = 10_000
MOST_CELLS = 5_000
MOST_SLICES = 256
MOST_EVENTS = 10_000


def _digits(pattern: str, example: str) -> PlainValidator:
    def parse(written: object) -> str:
        if not re.fullmatch(pattern, str(written)):
            raise ValueError(f"expected digits such as {example}")
        return str(written)

    return PlainValidator(parse, json_schema_input_type=str | int)


class Plmn(Section):
    """The operator's identity, for exports."""

    mcc: Annotated[str, _digits("[0-9]{3}", "001")] = "001"
    """Mobile country code: three digits."""
    mnc: Annotated[str, _digits("[0-9]{2,3}", "01")] = "01"
    """Mobile network code: two or three digits."""


def _any_capacity(written: object) -> float:
    has_unit = isinstance(written, str) and written.strip()[-1:].isalpha()
    return Measured(Kind.BITRATE if has_unit else Kind.FRACTION, positive=True).parse(written)


class Event(Section):
    """A change during live operation: a slice joins or leaves, or a resource's capacity changes."""

    at: Time
    """Time since the start."""
    join: Name | None = None
    """A slice that starts to send."""
    leave: Name | None = None
    """A slice that stops."""
    resource: Name | None = None
    """The resource whose capacity changes."""
    capacity: Annotated[float, PlainValidator(_any_capacity, json_schema_input_type=float | str)] | None = (
        None
    )
    """Its new capacity: vCPUs, a bit rate, or a share of the carrier."""

    _written_capacity: object = None

    @model_validator(mode="wrap")
    @classmethod
    def _check_form(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        event = handler(data)
        if [event.join, event.leave, event.resource].count(None) != 2:
            raise Fault("give exactly one of `join`, `leave` and `resource`")
        if (event.resource is None) != (event.capacity is None):
            raise Fault("`resource` and `capacity` go together")
        if isinstance(data, Mapping):
            event._written_capacity = data.get("capacity")  # its unit is checked once the resource is known
        return event


def _version(written: object) -> int:
    if str(written) not in (f"{VERSION}", f"{VERSION}.0"):
        raise ValueError(f"this release reads scenarios of version {VERSION}")
    return VERSION


class Margin(Section):
    """How much worse than written things may be. The SLAs must hold with all of these at once."""

    traffic: Ratio = 0.0
    """More traffic."""
    snr: Spread = default("0 dB")
    """Less signal."""
    cpu: Ratio = 0.0
    """More CPU time for each packet."""


class Scenario(Section):
    """A network, its prices and its slices. Make one with `load` or `parse`."""

    version: Annotated[int, PlainValidator(_version, json_schema_input_type=int)] = VERSION
    """The version of the file format."""
    name: Name = ""
    """By default, the name of the file."""
    description: Prose = ""
    upfs: tuple[Upf, ...] = Field(min_length=1, max_length=MOST_UPFS)
    links: tuple[Link, ...] = Field((), max_length=MOST_LINKS)
    topology: Topology | None = None
    cells: tuple[Cell, ...] = Field((), max_length=MOST_CELLS)
    slices: tuple[Slice, ...] = Field(min_length=1, max_length=MOST_SLICES)
    margin: Margin = Field(default_factory=Margin)
    tunnel_overhead: Bits = default("44 B")
    """Added to each packet on links."""
    meter_noise: Fraction = 0.05
    """Relative standard deviation of each reading of cost."""
    plmn: Plmn = Field(default_factory=Plmn)
    events: tuple[Event, ...] = Field((), max_length=MOST_EVENTS)

    _sources: tuple[Source, ...] = ()
    _table_rows: dict[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def table_rows(self) -> Mapping[str, Any]:
        """For `cells` and `links`, if they come from a table: the list that it stands for, as plain data."""
        return self._table_rows

    @property
    def sources(self) -> tuple[Source, ...]:
        """How each data file was read."""
        return self._sources

    @property
    def all_links(self) -> tuple[Link, ...]:
        """The written links, then the topology's."""
        return self.links + (self.topology.links if self.topology else ())

    @property
    def resources(self) -> tuple[Resource, ...]:
        return (*self.upfs, *self.all_links, *self.cells)

    @property
    def domains(self) -> tuple[str, ...]:
        """The owners of resources, in the order of `resources`."""
        return tuple(dict.fromkeys(resource.domain for resource in self.resources))
