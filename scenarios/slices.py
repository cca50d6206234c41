"""A slice: who sends what, and what they are promised."""

import re
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, PlainValidator, Tag, model_validator

from scenarios.channel import Channel, TrafficTable
from scenarios.errors import Fault
from scenarios.fields import (
    Bits,
    Direction,
    FileName,
    Heading,
    Measured,
    Name,
    Names,
    Period,
    PositiveBitrate,
    Probability,
    Ratio,
    Section,
    Split,
    Time,
    default,
    one_of,
    whole,
)
from scenarios.recordings import LoadProfile
from scenarios.resources import Cell
from scenarios.standards import qos_classes
from scenarios.traffic import Files, Trace, Video, WrittenSize, WrittenTraffic
from scenarios.units import Kind

MOST_USERS = 10_000
MOST_FLOWS = 5_000

_AT_A_PERCENTILE = ("delay", "round_trip", "jitter", "throughput")


def _in_percent(percentile: float) -> float:
    if percentile < 1:
        raise ValueError(f"is in percent: for {100 * percentile:g} %, write {100 * percentile:g}")
    return percentile


_Percentile = Annotated[float, Measured(Kind.PERCENT, positive=True, below=100), AfterValidator(_in_percent)]


class Sla(Section):
    """Targets that hold for each place and direction of a slice separately."""

    delay: Period | None = None
    """One-way delay, at `percentile`."""
    percentile: _Percentile | None = None
    """The percentage that keeps to `delay`, `round_trip`, `jitter` and `throughput`."""
    round_trip: Period | None = None
    """From sending an uplink message to the delivery of its `reply`, at `percentile`."""
    jitter: Period | None = None
    """That percentile of the delay, less the least delay of the route."""
    throughput: PositiveBitrate | None = None
    """The least size over delay, for `percentile` of the files or frames."""
    mean_delay: Period | None = None
    """Mean one-way delay."""
    loss: Probability | None = None
    """The fraction of packets that may be lost."""
    per: Annotated[Literal["packet", "frame"], one_of("packet", "frame")] = "packet"
    """`frame` measures a frame or a file to its last packet."""
    gbr: PositiveBitrate | None = None
    """A guaranteed bit rate."""
    five_qi: Annotated[int, whole(1, 255)] | None = Field(None, alias="5qi")
    """A standard QoS class, which fills in `delay`, `percentile` and `loss` where they are not written."""

    @property
    def core_budget(self) -> float | None:
        """The part of the 5QI's delay budget that lies between the UPF and the radio network."""
        return None if self.five_qi is None else qos_classes()[self.five_qi].core_budget

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.five_qi is not None:
            if (standard := qos_classes().get(self.five_qi)) is None:
                raise Fault(f"is no standard 5QI; choose from {', '.join(map(str, qos_classes()))}", "5qi")
            self._fill(
                delay=self.delay or standard.delay,
                percentile=self.percentile or standard.percentile,
                loss=self.loss or standard.loss,
            )
        tails = [key for key in _AT_A_PERCENTILE if getattr(self, key) is not None]
        if tails and self.percentile is None:
            mean = "; for a mean, write `mean_delay`" if tails[0] == "delay" else ""
            raise Fault(f"needs a `percentile`, such as 99{mean}", tails[0])
        if not tails and self.percentile is not None:
            raise Fault("needs a `delay`, or a `round_trip`, `jitter` or `throughput`", "percentile")
        if not (tails or self.mean_delay or self.loss or self.gbr):
            raise Fault(
                "give at least one of `delay`, `mean_delay`, `loss`, `round_trip`, `jitter`, `throughput`, "
                "`gbr` and `5qi`. For best effort, leave out `sla`"
            )
        return self


class LoadFile(TrafficTable):
    """A table of load over time. Its values are scaled to peak at 1."""

    file: FileName
    period: Period | None = None
    """The time after which the profile repeats. By default, the time that the file covers."""


def _load_form(written: object) -> str | None:
    return "table" if isinstance(written, Mapping) else "list" if isinstance(written, list | tuple) else None


_Load = Annotated[
    Annotated[tuple[Ratio, ...], Field(min_length=1), Tag("list")] | Annotated[LoadFile, Tag("table")],
    Discriminator(
        _load_form,
        custom_error_type="load_form",
        custom_error_message="expected a list of multipliers, or a mapping such as {file: load.csv}",
    ),
]


class Reply(Section):
    """The answer to each uplink message, sent down to the same user."""

    size: WrittenSize
    after: Time = default("0 s")
    """From the message's leaving the UPF to the answer's entering it."""


class Flow(Section):
    """The traffic of some users at some places."""

    name: Name | None = None
    """Results show a named flow by itself."""
    at: Names = ()
    """Cells, or plain nodes for wired users. By default, every cell."""
    direction: Heading = Direction.DOWNLINK
    users: Annotated[int, whole(1, MOST_USERS)] = 1
    """Independent copies of the traffic at each place."""
    traffic: WrittenTraffic
    channel: Channel | None = None
    """These users' own channel, instead of the cell's."""
    load: _Load | None = None
    """Multipliers of the traffic, spread evenly over a day, or a file of them."""

    sla: Sla | None = None
    """Its own targets, judged on its own packets, in place of the slice's."""
    reply: Reply | None = None

    _profile: LoadProfile | None = None

    @property
    def profile(self) -> LoadProfile | None:
        return self._profile

    @property
    def has_frames(self) -> bool:
        """Whether it sends files or frames, and not just packets."""
        traffic = self.traffic
        if isinstance(traffic, Trace):
            return bool(traffic.recording.bits.max() > traffic.mtu)
        return isinstance(traffic, Files | Video)

    @model_validator(mode="after")
    def _check_reply(self) -> Self:
        if self.reply is not None and self.direction is not Direction.UPLINK:
            raise Fault("answers a user's messages, so the flow needs `direction: uplink`", "reply")
        return self


def _differentiator(written: object) -> str:
    text = str(written).strip().lower()
    if re.fullmatch(r"0x[0-9a-f]{1,6}", text):
        return text[2:].zfill(6)
    if not re.fullmatch(r"[0-9a-f]{6}", text):
        raise ValueError("expected six hexadecimal digits, such as 00002a")
    return text


class Slice(Section):
    """A network slice, with its own queue on each resource that it uses."""

    name: Name
    sst: Annotated[int, whole(0, 255)] = 1
    """Slice/service type: 1 eMBB, 2 URLLC, 3 MIoT, 4 V2X."""
    sd: Annotated[str, PlainValidator(_differentiator, json_schema_input_type=str | int)] | None = None
    """Slice differentiator: six hexadecimal digits."""
    upf: Name = ""
    """The UPF that serves it. By default, the only one."""
    bler: Probability = 0.1
    """The probability that a first radio transmission fails. By default the equipment's, else 0.1."""
    buffer: Bits | None = None
    """What may wait at each queue, besides the packet in service. By default, unlimited."""
    sla: Sla | None = None
    """With none here or in any flow, the slice is best effort, and reserves nothing."""
    flows: tuple[Flow, ...] = Field(min_length=1, max_length=MOST_FLOWS)
    headroom: Ratio = 0.0
    """Plan for this fraction more traffic."""
    dscp: Annotated[int, whole(0, 63)] | None = None
    """The mark by which exported configuration knows the slice's packets."""
    split: Split | None = None
    """Each domain's fraction of the delay budget, for the static method."""

    @property
    def best_effort(self) -> bool:
        return self.sla is None and all(flow.sla is None for flow in self.flows)

    def bler_in(self, cell: Cell, direction: str) -> float:
        """Its own if it states one, else the equipment's."""
        if self._wrote("bler"):
            return self.bler
        return cell.equipment.way(direction).bler or cell.equipment.bler or self.bler

    @model_validator(mode="after")
    def _check_split(self) -> Self:
        if self.split is not None and (total := sum(self.split.values())) > 1 + 1e-9:
            raise Fault(f"the parts add up to {total:g}, which is more than the whole budget", "split")
        return self
