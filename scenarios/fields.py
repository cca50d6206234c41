"""The building blocks of the schema: a strict frozen section, and a type for each kind of value."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import CoreSchema, core_schema

from scenarios.errors import unknown
from scenarios.units import EXAMPLES, Kind, parse_quantity, unit_factor

MOST_NAME = 128

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Stray:
    """Stands for the value of an unknown key, so that its error can suggest a known one."""

    known: tuple[str, ...]


class Section(BaseModel):
    """A mapping in a scenario file. An unknown key is an error, and a key left empty is absent."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _sort_keys(cls, data: Any) -> Any:
        known = tuple(field.alias or name for name, field in cls.model_fields.items())
        if isinstance(data, str | int | float):
            raise ValueError(f"expected a mapping of keys and values; its keys are {', '.join(known)}")
        if not isinstance(data, Mapping):
            return data
        written = {str(key): value for key, value in data.items() if value is not None or key not in known}
        return {key: value if key in known else Stray(known) for key, value in written.items()}

    def _wrote(self, key: str) -> bool:
        return key in self.model_fields_set

    def _fill(self, **values: object) -> Self:
        """Set the keys that default to something worked out from the others."""
        self.__dict__.update(values)
        return self


class Direction(StrEnum):
    DOWNLINK = "downlink"
    UPLINK = "uplink"


@dataclass(frozen=True)
class Measured:
    """Marks a float that is written with a unit of `kind`, and gives its range."""

    kind: Kind
    positive: bool = False
    least: float = 0
    most: float | None = None
    below: float | None = None

    def parse(self, written: object) -> float:
        value = parse_quantity(written, self.kind)
        if self.positive and value <= 0:
            raise ValueError("must be more than zero")
        if value < self.least:
            raise ValueError(f"must be at least {self.least:g}" if self.least else "must not be negative")
        if self.most is not None and value > self.most:
            raise ValueError(f"must be at most {self._bound(self.most)}")
        if self.below is not None and value >= self.below:
            raise ValueError(f"must be less than {self._bound(self.below)}")
        return value

    def _bound(self, bound: float) -> str:
        return f"{bound:g} ({100 * bound:g} %)" if self.kind is Kind.FRACTION else f"{bound:g}"

    def __get_pydantic_core_schema__(self, source: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(self.parse, core_schema.float_schema())

    def __get_pydantic_json_schema__(self, core: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        if unit_factor("", self.kind):
            return {"type": ["number", "string"]}
        return {"type": "string", "pattern": r"[0-9].*[^0-9. ]", "examples": [EXAMPLES[self.kind]]}


def default(written: str) -> Any:
    """A default as a user would write it, so that the JSON Schema shows its unit."""
    return Field(written, validate_default=True)


def whole(least: int, most: int) -> PlainValidator:
    def parse(written: object) -> int:
        value = parse_quantity(written, Kind.NUMBER)
        if not (value.is_integer() and least <= value <= most):
            raise ValueError(f"must be a whole number from {least} to {most}")
        return int(value)

    return PlainValidator(parse, json_schema_input_type=Annotated[int, Field(ge=least, le=most)])


def one_of(*words: str) -> BeforeValidator:
    """Accepts these words in any letter case."""

    def parse(written: object) -> str:
        for word in words:
            if word.casefold() == str(written).strip().casefold():
                return word
        raise ValueError(unknown("value", str(written), words))

    return BeforeValidator(parse)


def parse_name(written: object) -> str:
    if isinstance(written, bool) or not isinstance(written, str | int):
        raise ValueError("expected a name")
    name = unicodedata.normalize("NFC", str(written)).strip()
    if not 0 < len(name) <= MOST_NAME:
        raise ValueError(f"a name has 1 to {MOST_NAME} characters")
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name):
        raise ValueError("a name cannot hold control characters or line breaks")
    return name


def _prose(text: str) -> str:
    """On one line, and with nothing that a terminal would act on."""
    line = " ".join(unicodedata.normalize("NFC", text).split())
    return "".join(letter for letter in line if unicodedata.category(letter) != "Cc")


def _flag(written: object) -> bool:
    word = str(written).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError("expected true or false")
    return word in ("true", "yes", "on", "1")


def _listed(written: object) -> object:
    return [written] if isinstance(written, str | int) else written


class FrozenMap(dict[str, _Value]):
    """A mapping that can be hashed, as the frozen section that holds it must be."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _columns(written: object) -> "Mapping[str, str | int] | tuple[str | int, ...]":
    def column(entry: object) -> str | int:
        return entry if type(entry) is int else parse_name(entry)

    if isinstance(written, Mapping):
        return FrozenMap({parse_name(role).lower(): column(entry) for role, entry in written.items()})
    entries = _listed(written)
    if not isinstance(entries, list | tuple):
        raise ValueError("expected a mapping such as {time: Timestamp}, or a list of columns")
    return tuple(column(entry) for entry in entries)


def _unit_of(kind: Kind, *examples: str) -> PlainValidator:
    def parse(written: object) -> float:
        if not isinstance(written, str):
            raise ValueError(f"expected a unit such as {', '.join(examples)}")
        if written.strip()[:1].isdigit():
            return Measured(kind, positive=True).parse(written)
        if factor := unit_factor(written, kind):
            return float(factor)
        raise ValueError(unknown("unit", written, examples))

    return PlainValidator(parse, json_schema_input_type=str)


Name = Annotated[str, PlainValidator(parse_name), WithJsonSchema({"type": ["string", "integer"]})]
Names = Annotated[tuple[Name, ...], BeforeValidator(_listed, json_schema_input_type=list[Name] | Name)]
Prose = Annotated[str, Field(max_length=10_000), AfterValidator(_prose)]
Flag = Annotated[bool, BeforeValidator(_flag)]
FileName = Annotated[str, Field(min_length=1, max_length=1024)]
Heading = Annotated[Direction, one_of(*Direction)]
Columns = Annotated[
    Mapping[str, str | int] | tuple[str | int, ...],
    PlainValidator(_columns, json_schema_input_type=dict[str, str | int] | list[str | int] | str),
]
TimeUnit = Annotated[float, _unit_of(Kind.TIME, "s", "ms", "us", "ns", "min", "h", "d")]
BitrateUnit = Annotated[float, _unit_of(Kind.BITRATE, "bit/s", "kbit/s", "Mbit/s", "Gbit/s")]
SizeUnit = Annotated[float, _unit_of(Kind.SIZE, "B", "bit", "kB")]

Time = Annotated[float, Measured(Kind.TIME)]
Period = Annotated[float, Measured(Kind.TIME, positive=True)]
Bits = Annotated[float, Measured(Kind.SIZE)]
PositiveBits = Annotated[float, Measured(Kind.SIZE, least=1)]
Bitrate = Annotated[float, Measured(Kind.BITRATE)]
PositiveBitrate = Annotated[float, Measured(Kind.BITRATE, positive=True)]
Rate = Annotated[float, Measured(Kind.RATE)]
Frequency = Annotated[float, Measured(Kind.FREQUENCY, positive=True)]
Level = Annotated[float, Measured(Kind.LEVEL, least=-100, most=100)]
Spread = Annotated[float, Measured(Kind.LEVEL, most=100)]
Length = Annotated[float, Measured(Kind.LENGTH)]
Power = Annotated[float, Measured(Kind.POWER)]
Number = Annotated[float, Measured(Kind.NUMBER)]
Ratio = Annotated[float, Measured(Kind.FRACTION, most=100)]
Fraction = Annotated[float, Measured(Kind.FRACTION, most=1)]
PositiveFraction = Annotated[float, Measured(Kind.FRACTION, positive=True, most=1)]
Probability = Annotated[float, Measured(Kind.FRACTION, positive=True, below=1)]
Split = Annotated[Mapping[Name, PositiveFraction], AfterValidator(FrozenMap)]
