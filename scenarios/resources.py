"""What domains own and price: UPFs, links and cells."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, PrivateAttr, model_validator

from scenarios.channel import Adaptation, Channel, Uplink
from scenarios.equipment import Equipment, WrittenEquipment
from scenarios.errors import Fault, listing
from scenarios.fields import (
    Bitrate,
    BitrateUnit,
    Direction,
    FileName,
    Fraction,
    Frequency,
    Heading,
    Length,
    Measured,
    Name,
    Number,
    PositiveBitrate,
    Power,
    Ratio,
    Section,
    Time,
    default,
    one_of,
    whole,
)
from scenarios.standards import Carrier, carriers
from scenarios.units import Kind

FIBRE_DELAY = 5e-9
"""Seconds a metre: the planning value of 5 us/km."""
_SYMBOLS_IN_SLOT = 14


class Energy(Section):
    """Power is idle x allocated / capacity + (peak - idle) x used / capacity."""

    price: Number
    """The price of one watt."""
    idle: Power
    """Power when all of the resource is allocated and none used."""
    peak: Power
    """Power when all of it is used."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.peak < self.idle:
            raise Fault("must be at least `idle`", "peak")
        return self


def _both_is_none(written: object) -> object:
    return None if str(written).lower() == "both" else written


class Limit(Section):
    """Bounds on one slice's allocation, in vCPUs."""

    slice: Name
    """The slice whose allocation is bounded."""
    min: Number | None = None
    max: Number | None = None
    direction: Annotated[Heading | None, BeforeValidator(_both_is_none)] = None
    """The direction of the slice's traffic. By default the limit holds for each."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min is None and self.max is None:
            raise Fault("give `min`, `max` or both")
        if self.max == 0:
            raise Fault("must be more than zero", "max")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise Fault("is more than `max`", "min")
        return self


class LinkLimit(Limit):
    """Bounds on one slice's allocation, as bit rates."""

    min: Bitrate | None = None
    max: Bitrate | None = None


class CellLimit(Limit):
    """Bounds on one slice's allocation, as shares of the carrier."""

    min: Fraction | None = None
    max: Fraction | None = None


class _Priced(Section):
    price: Number
    """For a vCPU, for 1 Mbit/s in one direction of a link, or for a whole carrier in one direction."""
    congestion: Ratio = 0.0
    """The cost is price x total x (1 + congestion x total / capacity)."""
    energy: Energy | None = None
    """A cost of power, which depends on measured use."""


class Upf(_Priced):
    """A user plane function: one server whose speed is its vCPUs."""

    name: Name
    domain: Name = "core"
    """Its owner. Each domain has one agent."""
    node: Name = ""
    """Where it stands. By default, a node of its own name."""
    vcpus: Annotated[float, Measured(Kind.NUMBER, positive=True)]
    """Its capacity."""
    packet_time: Time = default("0 s")
    """CPU time for a packet, on one vCPU."""
    byte_time: Time = default("0 s")
    """CPU time for each byte of a packet, on one vCPU."""
    variation: Annotated[float, Measured(Kind.FRACTION, most=10)] = 0.0
    """Coefficient of variation of the CPU time: 0 is constant, 1 exponential."""
    limits: tuple[Limit, ...] = ()

    @property
    def capacity(self) -> float:
        return self.vcpus

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.packet_time == 0 and self.byte_time == 0:
            raise Fault("give a `packet_time` or a `byte_time` above zero")
        for index, limit in enumerate(self.limits):
            if limit.direction is not None:
                raise Fault("both directions share one allocation of a UPF", "limits", index, "direction")
        return self._fill(node=self.node or self.name)


def _two_ends(written: object) -> object:
    if not isinstance(written, list | tuple) or len(written) != 2:
        raise ValueError("expected two nodes, such as [hub, north]")
    return written


class Link(_Priced):
    """A full-duplex link."""

    name: Name
    domain: Name = "transport"
    """Its owner. Each domain has one agent."""
    between: Annotated[tuple[Name, Name], BeforeValidator(_two_ends)]
    """The nodes that it joins."""
    capacity: PositiveBitrate
    """In each direction."""
    return_capacity: PositiveBitrate | None = None
    """From the second node to the first, where that differs."""
    delay: Time = 0.0
    """Propagation delay. Give this or `length`, unless the topology locates both nodes."""
    length: Length | None = None
    """Fibre length, at 5 us/km."""
    device: Name | None = None
    """The network interface that exports configure."""
    limits: tuple[LinkLimit, ...] = ()

    def capacity_to(self, node: str) -> float:
        return self.return_capacity if self.return_capacity and node == self.between[0] else self.capacity

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.between[0] == self.between[1]:
            raise Fault("a link joins two different nodes", "between")
        if self.length is None:
            return self
        if self._wrote("delay"):
            raise Fault("give `delay` or `length`, not both", "length")
        return self._fill(delay=self.length * FIBRE_DELAY)


class Topology(_Priced):
    """Links read from a file. They all take the keys given here."""

    file: FileName
    """GML, GraphML, node-link JSON, or SNDlib XML or text."""
    domain: Name = "transport"
    """The owner of the links."""
    capacity: PositiveBitrate | None = None
    """For links that state none."""
    capacity_unit: BitrateUnit | None = None
    """The unit of capacities that the file gives as bare numbers."""
    delay: Time | None = None
    """For links that state none and whose ends are not located."""
    limits: tuple[LinkLimit, ...] = ()

    _links: tuple[Link, ...] = ()
    _positions: dict[str, tuple[float, float]] = PrivateAttr(default_factory=dict)

    @property
    def links(self) -> tuple[Link, ...]:
        return self._links

    @property
    def positions(self) -> dict[str, tuple[float, float]]:
        """The latitude and longitude, in radians, of each node that the file locates."""
        return self._positions


def _pattern(written: object) -> str:
    text = re.sub(r"[\s-]", "", written).upper() if isinstance(written, str) else ""
    if text == "FDD":
        return "fdd"
    if not re.fullmatch(r"[DSU]{1,160}", text):
        raise ValueError("expected `fdd` or a pattern of up to 160 D, S and U slots, such as DDDSU")
    return text


def _three_parts(written: object) -> object:
    parts = written.split(":") if isinstance(written, str) else written
    if not isinstance(parts, list | tuple) or len(parts) != 3:
        raise ValueError("expected downlink, guard and uplink symbols, such as [10, 2, 2]")
    return parts


def _whole_slot(symbols: tuple[int, int, int]) -> tuple[int, int, int]:
    if sum(symbols) != _SYMBOLS_IN_SLOT:
        raise ValueError(f"must add up to the {_SYMBOLS_IN_SLOT} symbols of a slot")
    return symbols


_Symbols = Annotated[int, whole(0, _SYMBOLS_IN_SLOT)]
_SpecialSlot = Annotated[
    tuple[_Symbols, _Symbols, _Symbols], BeforeValidator(_three_parts), AfterValidator(_whole_slot)
]


class Cell(_Priced):
    """One NR carrier."""

    name: Name
    domain: Name = "ran"
    """Its owner. Each domain has one agent."""
    node: Name = ""
    """Where it stands. By default, a node of its own name."""
    bandwidth: Frequency
    """Channel bandwidth."""
    scs: Frequency
    """Subcarrier spacing."""
    frequency_range: Annotated[Literal["FR1", "FR2"], one_of("FR1", "FR2")] = "FR1"
    """Needed only for FR2 at 60 kHz with 50 or 100 MHz, which FR1 has too."""
    tdd: Annotated[str, PlainValidator(_pattern, json_schema_input_type=str)] = "DDDSU"
    """A pattern of downlink, special and uplink slots, or `fdd`."""
    special_slot: _SpecialSlot = (10, 2, 2)
    """Downlink, guard and uplink symbols of an S slot."""
    layers: Annotated[int, whole(1, 8)] = 1
    """Downlink MIMO layers."""
    equipment: WrittenEquipment = Field(default_factory=Equipment)
    """The gNB and its devices: a name, `{file: PATH}`, or a mapping. The default is `ideal`."""
    harq_delay: Time = default("4 ms")
    """From a failed transmission to the next attempt."""
    channel: Channel
    uplink: Uplink = Field(default_factory=Uplink)
    adaptation: Adaptation = Field(default_factory=Adaptation)
    limits: tuple[CellLimit, ...] = ()

    @property
    def capacity(self) -> float:
        return 1.0

    @property
    def prbs(self) -> int:
        return self._carrier(self.frequency_range).prbs

    @property
    def special_symbols(self) -> tuple[int, int, int]:
        """The special slot as the equipment uses it."""
        down, guard, up = self.special_slot
        return self.special_slot if self.equipment.uplink_in_special_slot else (down, guard + up, 0)

    def carries(self, direction: Direction) -> bool:
        """Whether the TDD pattern has symbols for `direction`."""
        down, _, up = self.special_symbols
        slot, symbols = ("D", down) if direction == "downlink" else ("U", up)
        return self.tdd == "fdd" or slot in self.tdd or ("S" in self.tdd and symbols > 0)

    def _equip(self, written: Equipment) -> None:
        """Complete the equipment, and take from it the keys that the cell does not state."""
        self._fill(equipment=(equipment := written.completed()))
        if equipment.harq_delay is not None and not self._wrote("harq_delay"):
            self._fill(harq_delay=equipment.harq_delay)
        if equipment.grant_delay is not None and not self.uplink._wrote("grant_delay"):
            self.uplink._fill(grant_delay=equipment.grant_delay)

    def _carrier(self, frequency_range: str | None) -> Carrier:
        in_range = [row for row in carriers() if frequency_range in (None, row.frequency_range)]
        spaced = [row for row in in_range if row.scs == self.scs]
        if not spaced:
            spacings = listing(dict.fromkeys(f"{row.scs / 1e3:g}" for row in in_range))
            raise Fault(f"{frequency_range or 'NR'} has subcarrier spacings of {spacings} kHz", "scs")
        for row in spaced:
            if row.bandwidth == self.bandwidth:
                return row
        widths = ", ".join(dict.fromkeys(f"{row.bandwidth / 1e6:g}" for row in spaced))
        raise Fault(f"at {self.scs / 1e3:g} kHz, {frequency_range or 'NR'} has {widths} MHz", "bandwidth")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self._wrote("special_slot") and "S" not in self.tdd:
            raise Fault("has no effect, because `tdd` has no S slot", "special_slot")
        carrier = self._carrier(self.frequency_range if self._wrote("frequency_range") else None)
        return self._fill(node=self.node or self.name, frequency_range=carrier.frequency_range)


Resource = Upf | Link | Cell
