"""Goals: the paper's global constraints. There is one for each target of each slice, place and direction."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from netsim.histogram import tail_steepness
from qoslice import tuning
from qoslice.records.plan import Direction, Metric
from qoslice.records.wording import sla_name

if TYPE_CHECKING:
    from netsim.estimates import Bounds, Estimate, RouteSample

_FEWEST_EVENTS = 10
_COMMON_TAIL = 1e-3


@dataclass(frozen=True)
class Goal:
    slice: str
    at: str
    direction: Direction
    metric: Metric
    target: float
    percentile: float | None
    slice_index: int
    """The index of its slice in `Network.slices`."""
    route: int
    variables: tuple[int, ...]
    """Those on its path, from the UPF outwards, as are `owners` and `fixed`."""
    owners: tuple[str, ...]
    fixed: tuple[float, ...]
    """What no allocation can change: propagation, for a delay."""
    messages_per_packet: float
    """Its route's messages, for each packet of the whole slice."""

    @property
    def idle(self) -> bool:
        """No traffic, so nothing can be late."""
        return not self.messages_per_packet

    @property
    def measurable(self) -> bool:
        """Whether the longest search would see any of the bad events that it allows."""
        return self.rarity * self.messages_per_packet * tuning.MOST_PACKETS >= _FEWEST_EVENTS

    @cached_property
    def domains(self) -> tuple[str, ...]:
        """The agents that track it, each the neighbour of the next."""
        return tuple(dict.fromkeys(self.owners))

    @property
    def name(self) -> str:
        return sla_name(self)

    @property
    def rarity(self) -> float:
        """The fraction of packets that may be bad. A mean is as hard to measure as a common event."""
        if self.percentile is not None:
            return 1 - self.percentile / 100
        return self.target if self.metric is Metric.LOSS else 0.1

    def scale(self, aim: float) -> float:
        """The unit in which the constraint is measured, so that all respond alike to an allocation.

        For a mean it is what propagation leaves. A percentile's surrogate moves about half as far as
        the percentile, and loss falls exponentially where delay falls in proportion.
        """
        if self.metric is Metric.LOSS:
            return aim * tail_steepness(aim)
        return (aim - sum(self.fixed)) / (2 if self.metric is Metric.DELAY else 1)

    def aim_for(self, part: float) -> float:
        """The aim that allows this small part of the bad packets. It never asks for under half the wait."""
        if self.metric is Metric.LOSS:
            return self.target * part
        cut = min(0.5, 0.25 / part / tail_steepness(self.rarity)) if self.metric is Metric.DELAY else 0.5
        return self.target - cut * (self.target - sum(self.fixed))

    def estimate(self, sample: "RouteSample") -> "Estimate":
        if self.metric is Metric.DELAY:
            return sample.percentile(self.rarity)
        return sample.loss() if self.metric is Metric.LOSS else sample.mean()

    def steering_estimate(self, sample: "RouteSample") -> "Estimate":
        """What a search follows. It is on the same side of the target as the estimate."""
        if self.metric is not Metric.DELAY:
            return self.estimate(sample)
        if self.measurable or self.rarity >= _COMMON_TAIL:
            return sample.crossing(self.rarity)
        common = sample.percentile(_COMMON_TAIL)
        return self._extrapolated(common) if math.isfinite(common.value) else sample.crossing(self.rarity)

    def _extrapolated(self, common: "Estimate") -> "Estimate":
        """A percentile too rare to see, were the wait's tail exponential beyond a common one."""
        factor = math.log(self.rarity) / math.log(_COMMON_TAIL)
        waits = (common.shares - self.fixed).clip(0, -common.gradient)
        return replace(
            common,
            value=common.value + (factor - 1) * float(waits.sum()),
            error=factor * common.error,
            shares=common.shares + (factor - 1) * waits,
            gradient=factor * common.gradient,
        )

    def bounds(self, sample: "RouteSample", risk: float) -> "Bounds":
        """One-sided bounds, each wrong with probability `risk`."""
        if self.metric is Metric.DELAY:
            return sample.percentile_bounds(self.rarity, risk)
        return sample.loss_bounds(risk) if self.metric is Metric.LOSS else sample.mean_bounds(risk)
