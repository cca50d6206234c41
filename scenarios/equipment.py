"""How a gNB and its devices differ from an ideal radio, and the named equipment that ships."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator

from scenarios.document import read_document
from scenarios.errors import unknown
from scenarios.fields import (
    Bitrate,
    Bits,
    FileName,
    Flag,
    Measured,
    Probability,
    Prose,
    Ratio,
    Section,
    Time,
    default,
    one_of,
    whole,
)
from scenarios.units import Kind

IDEAL = "ideal"
_SHIPPED = Path(__file__).parent / "named_equipment"


@cache
def equipment_names() -> tuple[str, ...]:
    return (IDEAL, *sorted(path.stem for path in _SHIPPED.glob("*.yaml")))


def _known_name(written: object) -> str:
    if (name := str(written).strip().lower().replace("_", "-")) not in equipment_names():
        hint = "; for a file, write {file: PATH}" if "." in name else ""
        raise ValueError(unknown("equipment", name, equipment_names()) + hint)
    return name


_Named = Literal[equipment_names()]  # type: ignore[valid-type]


class Measurement(Section):
    """The measurement that one direction's times were fitted to."""

    load: Bitrate
    """The traffic that was sent."""
    samples: Annotated[int, whole(1, 10**12)] | None = None
    """How many delays were measured."""
    error: Ratio | None = None
    """The fit's largest relative error, on delays that it did not see."""
    fit: Annotated[Literal["good", "poor"], one_of("good", "poor")] | None = None
    round_trip: Flag = False
    """Whether round trips were measured, so that this direction's part of them is assumed."""

    @property
    def percentile(self) -> float:
        """The highest of 50, 90, 99, 99.9 and so on with ten samples beyond it. With no count, 99.9."""
        nines = len(str(self.samples or 10_000)) - 2
        return 100 - 100 / 10.0**nines if nines > 0 else 50.0


class EquipmentDirection(Section):
    """What the equipment adds in one direction."""

    processing: Time = default("0 s")
    """A fixed time in the gNB and the device."""
    jitter: Time = default("0 s")
    """Up to this much more, evenly spread."""
    overhead: Annotated[float, Measured(Kind.FRACTION, most=0.9)] | None = None
    """The part of a slot lost to control and reference signals. By default, that of TS 38.306."""
    bler: Probability | None = None
    """In this direction alone."""
    measured: Measurement | None = None


class Equipment(Section):
    """A gNB and its devices. A key that the cell or the slice states itself wins over these."""

    base: Annotated[str, PlainValidator(_known_name, json_schema_input_type=_Named)] = IDEAL
    """The named equipment that gives every key not written here."""
    file: FileName | None = None
    """A YAML file of these same keys. Keys written beside it win."""
    source: Prose = ""
    """Where the figures come from."""
    downlink: EquipmentDirection = Field(default_factory=EquipmentDirection)
    uplink: EquipmentDirection = Field(default_factory=EquipmentDirection)
    scheduler: Annotated[Literal["fifo", "fair"], one_of("fifo", "fair")] = "fifo"
    """`fair`: a slice's users share its PRBs equally."""
    header: Bits = default("0 B")
    """Added to each packet on the air."""
    request_period: Time = default("0 s")
    """Between a device's chances to ask for an uplink grant."""
    grant_delay: Time | None = None
    """From a request or a buffer report to the grant."""
    first_grant: Annotated[float, Measured(Kind.SIZE, least=8)] | None = None
    """What a request is answered with. The rest waits for a buffer report. By default, all that is there."""
    harq_delay: Time | None = None
    bler: Probability | None = None
    whole_prbs: Flag = False
    """Whether a slice gets only whole PRBs."""
    uplink_in_special_slot: Flag = True

    @property
    def ideal(self) -> bool:
        """Whether it adds no time to the radio's own."""
        ways = self.downlink, self.uplink
        return not (
            self.request_period or self.first_grant or any(way.processing or way.jitter for way in ways)
        )

    def way(self, direction: str) -> EquipmentDirection:
        return self.uplink if direction == "uplink" else self.downlink

    def over(self, other: Self) -> Self:
        """With the keys that it does not state taken from `other`."""
        stated: dict[str, Any] = _stated(self)
        for way in ("downlink", "uplink"):
            # One `bler` that is stated here stands for both directions.
            both = {"bler": self.bler} if self._wrote("bler") else {}
            stated[way] = other.way(way).model_copy(update=both | _stated(self.way(way)))
        return other.model_copy(update=stated)

    def completed(self) -> "Equipment":
        """With the keys that it does not state taken from its base."""
        return self.over(_named(self.base))


def _stated(section: Section) -> dict[str, Any]:
    return {key: getattr(section, key) for key in section.model_fields_set}


@cache
def _named(name: str) -> Equipment:
    if name == IDEAL:
        return Equipment()
    return Equipment.model_validate(read_document((_SHIPPED / f"{name}.yaml").read_bytes(), origin=name))


def _by_name(written: object) -> object:
    return written if isinstance(written, Mapping | Equipment) else {"base": _known_name(written)}


WrittenEquipment = Annotated[Equipment, BeforeValidator(_by_name, json_schema_input_type=_Named | Equipment)]
