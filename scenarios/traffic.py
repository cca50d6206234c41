"""What one user sends."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema

from scenarios.channel import TrafficTable
from scenarios.errors import Fault, unknown
from scenarios.fields import (
    Bitrate,
    BitrateUnit,
    Direction,
    FileName,
    Measured,
    Name,
    Period,
    PositiveBits,
    Rate,
    Section,
    SizeUnit,
    Time,
    default,
    one_of,
    whole,
)
from scenarios.recordings import Recording
from scenarios.units import Kind

_MODELS = ("poisson", "periodic", "video", "files", "onoff", "trace")


@dataclass(frozen=True)
class Size:
    """Bits in a packet or a file: always `mean`, or exponentially distributed about it."""

    mean: float
    exponential: bool = False


def _size(written: object) -> Size:
    bits = Measured(Kind.SIZE, least=1)
    if not isinstance(written, Mapping):
        return Size(bits.parse(written))
    for key in written:
        if key != "exponential":
            raise Fault(unknown("distribution", str(key), ["exponential"]), str(key))
    try:
        return Size(bits.parse(written.get("exponential")), exponential=True)
    except ValueError as error:
        raise Fault(str(error), "exponential") from None


def _frame_rate(written: object) -> float:
    has_unit = isinstance(written, str) and not written.strip()[-1:].isdigit()
    return Measured(Kind.RATE if has_unit else Kind.NUMBER, positive=True).parse(written)


_EXPONENTIAL = {
    "type": "object",
    "properties": {"exponential": {"type": "string"}},
    "required": ["exponential"],
    "additionalProperties": False,
}
WrittenSize = Annotated[
    Size,
    PlainValidator(_size),
    WithJsonSchema({"anyOf": [{"type": "string", "examples": ["200 B"]}, _EXPONENTIAL]}),
]


class Poisson(Section):
    """Packets at random times."""

    model: Literal["poisson"]
    rate: Rate
    """Packets in unit time."""
    size: WrittenSize


class Periodic(Section):
    """A packet every interval, at a random phase."""

    model: Literal["periodic"]
    interval: Period
    size: WrittenSize
    jitter: Time = default("0 s")
    """Each packet is early or late by up to this, uniformly."""


class Video(Section):
    """Frames with the sizes and jitter of TR 38.838."""

    model: Literal["video"]
    bitrate: Bitrate
    fps: Annotated[float, PlainValidator(_frame_rate, json_schema_input_type=float | str)]
    """Frames a second."""
    mtu: PositiveBits = default("1400 B")
    """The largest packet."""


class Files(Section):
    """Files at random times: FTP model 3."""

    model: Literal["files"]
    rate: Rate
    """Files in unit time."""
    size: WrittenSize
    mtu: PositiveBits = default("1400 B")
    """The largest packet."""


class OnOff(Section):
    """Bursts and silences of exponential length."""

    model: Literal["onoff"]
    rate: Rate
    """Packets in unit time, during a burst."""
    size: WrittenSize
    mean_on: Period
    """Mean length of a burst."""
    mean_off: Period
    """Mean length of a silence."""


def _ethertype(written: object) -> int:
    text = hex(written) if isinstance(written, int) else str(written).strip()
    if not re.fullmatch("0[xX][0-9a-fA-F]{3,4}", text):
        raise ValueError("expected an EtherType such as 0x88ba")
    return int(text, 16)


class PacketFilter(Section):
    """Which packets of a file to use. A packet must pass every key given."""

    direction: Annotated[Direction | Literal["both"], one_of(*Direction, "both")] | None = None
    """Told from `address` (the user's device), a direction column, or GTP-U's PDU session container."""
    address: Name | None = None
    """An address or a prefix, at either end."""
    source: Name | None = None
    """An address or a prefix."""
    destination: Name | None = None
    """An address or a prefix."""
    port: Annotated[int, whole(0, 65535)] | None = None
    """A TCP or UDP port, at either end."""
    ethertype: Annotated[int, PlainValidator(_ethertype, json_schema_input_type=str | int)] | None = None
    """The EtherType of a capture's frames, such as 0x88ba."""


class Trace(TrafficTable):
    """Recorded packets or frames, replayed in a loop from a random point."""

    model: Literal["trace"]
    file: FileName
    """A pcap or pcapng capture, or a table of sizes, rates or a counter over time."""
    mtu: PositiveBits = default("1400 B")
    """The largest packet."""
    size_unit: SizeUnit | None = None
    """The unit of a column of sizes."""
    rate_unit: BitrateUnit | None = None
    """The unit of a column of rates."""
    filter: PacketFilter = Field(default_factory=PacketFilter)

    _recording: Recording

    @property
    def recording(self) -> Recording:
        return self._recording


def _known_model(written: Any) -> Any:
    if not isinstance(written, Mapping):
        raise ValueError("expected a mapping such as {model: poisson, rate: 100 /s, size: 200 B}")
    if written.get("model") is None:
        raise Fault(f"is missing; choose from {', '.join(_MODELS)}", "model")
    model = str(written["model"]).strip().lower().replace("-", "").replace("_", "")
    if model not in _MODELS:
        raise Fault(unknown("traffic model", model, _MODELS), "model")
    return {**written, "model": model}


Traffic = Poisson | Periodic | Video | Files | OnOff | Trace
WrittenTraffic = Annotated[Traffic, Field(discriminator="model"), BeforeValidator(_known_model)]
