"""The metrics of an SLA. Each is one class, which says what it counts and how it is read from a sample.

Inside a search less is always better, and a metric is in seconds or a fraction. A new one needs its key in
`scenarios.Sla`, its name in `Metric`, and a class here.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from netsim.histogram import tail_steepness
from netsim.network import Series, Slice
from netsim.traffic import Replies
from qoslice.records.plan import Metric

if TYPE_CHECKING:
    from netsim.estimates import Bounds, Estimate, Member, RouteSample


@dataclass(frozen=True)
class Statistic(ABC):
    target: float
    percentile: float | None

    at_percentile: ClassVar[bool] = False
    has_fixed_part: ClassVar[bool] = True
    """Whether propagation and processing are part of its value."""

    @classmethod
    def series(cls, model: Slice, own: Series, written: float, framed: tuple[int, ...]) -> Series | None:
        """What it counts on a route, given the route's `own` series and its sources of files or frames."""
        return own

    @classmethod
    def converted(cls, value: float, series: Series) -> float:
        """Between a value as users write it and as a search holds it, in either direction."""
        return value

    @property
    @abstractmethod
    def rarity(self) -> float:
        """The fraction of packets that may be bad."""

    @abstractmethod
    def estimate(self, sample: "RouteSample") -> "Estimate": ...

    @abstractmethod
    def bounds(self, sample: "RouteSample", risk: float) -> "Bounds":
        """One-sided bounds, each wrong with probability `risk`."""

    def surrogate(self, sample: "RouteSample") -> "Estimate":
        """What a search follows. It is on the same side of the target as the estimate."""
        return self.estimate(sample)

    @abstractmethod
    def used(self, sample: "RouteSample", member: "Member") -> tuple[float, float]:
        """What one source has of bad events or of delay, and what the target would allow it."""

    def scale(self, room: float) -> float:
        """The unit of its constraint, so that all respond alike. `room` is the aim less its fixed part."""
        return room

    def cut(self, part: float) -> float:
        """By how much of its room an aim must be lower, to allow only that part of the bad packets."""
        return 0.5


class MeanDelay(Statistic):
    @property
    def rarity(self) -> float:
        return 0.1  # A mean is as hard to measure as a common event.

    def estimate(self, sample: "RouteSample") -> "Estimate":
        return sample.mean()

    def bounds(self, sample: "RouteSample", risk: float) -> "Bounds":
        return sample.mean_bounds(risk)

    def used(self, sample: "RouteSample", member: "Member") -> tuple[float, float]:
        return member.delay / self.target, member.units - member.units_lost


class Loss(Statistic):
    has_fixed_part = False

    @property
    def rarity(self) -> float:
        return self.target

    def estimate(self, sample: "RouteSample") -> "Estimate":
        return sample.loss()

    def bounds(self, sample: "RouteSample", risk: float) -> "Bounds":
        return sample.loss_bounds(risk)

    def used(self, sample: "RouteSample", member: "Member") -> tuple[float, float]:
        return member.lost, self.target * member.sent

    def scale(self, room: float) -> float:
        return room * tail_steepness(room)  # Loss falls exponentially where delay falls in proportion.

    def cut(self, part: float) -> float:
        return 1 - part


class Delay(Statistic):
    at_percentile = True

    @property
    def rarity(self) -> float:
        assert self.percentile is not None
        return 1 - self.percentile / 100

    def late_from(self, sample: "RouteSample") -> float:
        """The delay beyond which a unit is late."""
        return self.target

    def estimate(self, sample: "RouteSample") -> "Estimate":
        return sample.percentile(self.rarity)

    def bounds(self, sample: "RouteSample", risk: float) -> "Bounds":
        return sample.percentile_bounds(self.rarity, risk)

    def surrogate(self, sample: "RouteSample") -> "Estimate":
        return sample.crossing(self.rarity)

    def used(self, sample: "RouteSample", member: "Member") -> tuple[float, float]:
        return member.late(self.late_from(sample)), self.rarity * member.units

    def scale(self, room: float) -> float:
        return room / 2  # The surrogate moves about half as far as the percentile.

    def cut(self, part: float) -> float:
        return min(0.5, 0.25 / part / tail_steepness(self.rarity))


class RoundTrip(Delay):
    """Of each request and its own reply."""

    @classmethod
    def series(cls, model: Slice, own: Series, written: float, framed: tuple[int, ...]) -> Series | None:
        answers = {
            source.traffic.source[1]: index
            for index, route in enumerate(model.routes)
            for source in route.sources
            if isinstance(source.traffic, Replies) and source.traffic.source[0] == own.route
        }
        return (
            Series(own.route, written, True, tuple(answers), reply=min(answers.values())) if answers else None
        )


class Jitter(Delay):
    """Delay variation as in ITU-T Y.1540: a percentile of the delay, less the least delay."""

    has_fixed_part = False

    def late_from(self, sample: "RouteSample") -> float:
        return sample.least + self.target

    def estimate(self, sample: "RouteSample") -> "Estimate":
        return sample.above_least(super().estimate(sample))

    def bounds(self, sample: "RouteSample", risk: float) -> "Bounds":
        delay, least = super().bounds(sample, risk), sample.least_bounds()
        if math.isinf(sample.least):
            return delay
        return replace(delay, lower=max(0.0, delay.lower - least.upper), upper=delay.upper - least.lower)

    def surrogate(self, sample: "RouteSample") -> "Estimate":
        return sample.crossing_above_least(self.rarity, self.target)


class Throughput(Delay):
    """Held as the time that a message of a usual size would take at each message's rate."""

    @classmethod
    def series(cls, model: Slice, own: Series, written: float, framed: tuple[int, ...]) -> Series | None:
        if not framed:
            return None
        size = (
            max(model.routes[own.route].sources[number].traffic.size_quantile(0.5) for number in framed)
            or 1.0
        )
        return Series(own.route, size / written, True, framed, size=size)

    @classmethod
    def converted(cls, value: float, series: Series) -> float:
        return series.size / value if value else math.inf


STATISTICS: dict[Metric, type[Statistic]] = {
    Metric.DELAY: Delay,
    Metric.MEAN_DELAY: MeanDelay,
    Metric.LOSS: Loss,
    Metric.ROUND_TRIP: RoundTrip,
    Metric.JITTER: Jitter,
    Metric.THROUGHPUT: Throughput,
}
"""By the metric, whose value is also its key in an SLA. `gbr` needs no sample: see `guarantees`."""
