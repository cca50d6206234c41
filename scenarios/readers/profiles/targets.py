"""The times, reliability and loss that a slice profile asks for, in each direction."""

from collections.abc import Sequence
from dataclasses import dataclass

from scenarios.errors import Fault, quote
from scenarios.fields import Direction
from scenarios.readers.profiles.requirements import Requirements, Stated
from scenarios.standards import qos_classes
from scenarios.units import Kind

_BEST_EFFORT_5QI = 9
_PERCENTILE = 99.0
_PLAUSIBLE_DELAYS = (1e-4, 5.0)


@dataclass(frozen=True, kw_only=True)
class Targets:
    """The keys of one `sla`. Zero stands for none."""

    five_qi: int = 0
    delay: float = 0
    round_trip: float = 0
    jitter: float = 0
    throughput: float = 0
    percentile: float = 0
    loss: float = 0
    gbr: float = 0

    def __str__(self) -> str:
        """As YAML. Empty if there is no target."""
        times = {"delay": self.delay, "round_trip": self.round_trip, "jitter": self.jitter}
        keys = [f"5qi: {self.five_qi}"] if self.five_qi else []
        keys += [f"{key}: {time * 1e3:.10g} ms" for key, time in times.items() if time]
        keys += [f"throughput: {self.throughput / 1e6:.10g} Mbit/s"] if self.throughput else []
        keys += [f"percentile: {self.percentile:.15g}"] if self.percentile and keys else []
        keys += [f"loss: {self.loss:.10g}"] if self.loss else []
        keys += [f"gbr: {self.gbr / 1e6:.10g} Mbit/s"] if self.gbr else []
        return f"{{{', '.join(keys)}}}" if keys else ""

    @property
    def budget(self) -> float:
        """The time that a packet may take."""
        one_way = self.delay or qos_classes()[self.five_qi or _BEST_EFFORT_5QI].delay
        return min(one_way, self.round_trip or one_way)


class StatedTargets:
    def __init__(self, stated: Requirements) -> None:
        self._notes = notes = stated.notes
        self.round_trip = min(stated.values("round_trip", Kind.TIME, "ms"), default=0)
        self._jitters = stated.stated("qos jitter", Kind.TIME, "s") + stated.stated("jitter", Kind.TIME, "ms")
        self._delays = stated.stated("latency", Kind.TIME, "ms") + stated.stated(
            "delay_budget", Kind.TIME, "s"
        )
        classes = [int(value) for value in stated.values("5qi", Kind.NUMBER)]
        self._five_qi = next((value for value in classes if value in qos_classes()), 0)
        if len(classes) > bool(self._five_qi):
            notes.append(f"of the 5QIs {quote(classes)}, a slice takes one, and only a standard one")
        self._percentiles = _percentiles(stated)
        self._losses = [each for each in stated.stated("error_rate", Kind.FRACTION) if each.value < 1]
        self._assumed = self._assume()
        self._remark()

    @property
    def directions(self) -> set[Direction]:
        """Those that a target names, and which therefore need traffic."""
        named = {each.attribute.direction for each in (*self._delays, *self._jitters, *self._percentiles)}
        return {way for way in Direction if way in named or (self.round_trip and way is Direction.UPLINK)}

    def one_way(self, direction: Direction | None) -> Targets:
        """For one direction, or else the most demanding of both."""
        return Targets(
            five_qi=self._five_qi,
            delay=min(_for(direction, self._delays), default=self._assumed.delay),
            jitter=min(_for(direction, self._jitters), default=0),
            percentile=max(_for(direction, self._percentiles), default=self._assumed.percentile),
            loss=min(_for(direction, self._losses), default=0),
        )

    def _assume(self) -> Targets:
        if not (self._delays or self._five_qi or self.round_trip):
            standard = qos_classes()[_BEST_EFFORT_5QI]
            self._notes.append(
                f"no latency; assumed the {standard.delay * 1e3:g} ms of 5QI {_BEST_EFFORT_5QI}"
            )
            return Targets(delay=standard.delay, percentile=standard.percentile)
        if self._percentiles or self._five_qi:
            return Targets()
        self._notes.append(f"no reliability; assumed that {_PERCENTILE:g} % of packets meet the latency")
        return Targets(percentile=_PERCENTILE)

    def _remark(self) -> None:
        both = self.one_way(None)
        if len({each.value for each in self._delays}) > 1:
            self._notes.append("several latencies; took the least for the slice, and for each direction")
        if len({each.value for each in self._percentiles}) > 1:
            self._notes.append(
                "several reliabilities; took the highest for the slice, and for each direction"
            )
        if both.loss:
            self._notes.append(
                f"took a loss of {100 * both.loss:g} %; a bare error rate is read as a fraction"
            )
        for name, time in (("latency", both.delay), ("round trip", self.round_trip), ("jitter", both.jitter)):
            if time and not _PLAUSIBLE_DELAYS[0] <= time <= _PLAUSIBLE_DELAYS[1]:
                self._notes.append(f"warning: a {name} of {time:g} s is implausible; is its unit right?")
        if self._delays and both.jitter > both.delay:
            self._notes.append("warning: the jitter is longer than the latency; is it in microseconds?")


def _for(direction: Direction | None, stated: Sequence[Stated]) -> list[float]:
    """What is stated only for the other direction is the best guess for this one too."""
    own = [each.value for each in stated if direction and each.attribute.direction in (None, direction)]
    return own or [each.value for each in stated]


def _percentiles(stated: Requirements) -> list[Stated]:
    written = stated.stated("reliability", Kind.PERCENT)
    if any(each.value < 1 for each in written):
        stated.notes.append("read a reliability below 1 as a fraction")
    percentiles = [Stated(item, 100 * value if value < 1 else value) for item, value in written]
    if any(not 1 <= each.value < 100 for each in percentiles):
        found = quote([each.value for each in written])
        raise Fault(f"the reliability {found} cannot be planned for; it must be from 1 to below 100 %")
    return percentiles
