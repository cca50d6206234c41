"""Goals: the paper's global constraints. There is one for each target of each slice, place and direction."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from qoslice import tuning
from qoslice.problem.metrics import STATISTICS, Statistic
from qoslice.records.plan import Direction, Metric
from qoslice.records.wording import sla_name

if TYPE_CHECKING:
    from netsim.estimates import Bounds, Estimate, RouteSample
    from netsim.network import Slice

_FEWEST_EVENTS = 10
_COMMON_TAIL = 1e-3
_FAR = 4


@dataclass(frozen=True)
class Goal:
    slice: str
    at: str
    direction: Direction
    metric: Metric
    target: float
    """As a search holds it: see `Statistic.converted`."""
    percentile: float | None
    slice_index: int
    """The index of its slice in `Network.slices`."""
    route: int
    variables: tuple[int, ...]
    """From the UPF outwards, and then any replies' beyond the UPF. So are `owners` and `fixed`."""
    owners: tuple[str, ...]
    fixed: tuple[float, ...]
    """What no allocation can change: propagation and processing, for a delay."""
    messages_per_packet: float
    """Its messages, for each packet of the whole slice."""
    series: int
    """What it is judged on, by the index in its slice's model."""
    flow: str | None = None
    """The flow whose own target it is."""
    rare: bool = False
    """Whether it is measured by subset simulation, and not by counting."""
    bounded: bool = False
    """Whether it is a loss that neither can afford, and is kept by `overflow_bound` instead."""

    @cached_property
    def statistic(self) -> Statistic:
        return STATISTICS[self.metric](self.target, self.percentile)

    @property
    def idle(self) -> bool:
        """No traffic, so nothing can be late."""
        return not self.messages_per_packet

    @property
    def measurable(self) -> bool:
        """Whether counting in the longest search would see any of the bad events that it allows."""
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
        """The fraction of packets that may be bad."""
        return self.statistic.rarity

    def is_harq_loss(self, model: "Slice") -> bool:
        """With no buffer to overflow, loss is HARQ's, whose odds are known without a sample."""
        return self.metric is Metric.LOSS and math.isinf(model.buffer)

    def scale(self, aim: float) -> float:
        """The unit in which the constraint is measured, so that all respond alike to an allocation."""
        return self.statistic.scale(aim - sum(self.fixed))

    def aim_for(self, part: float) -> float:
        """The aim that allows this small part of the bad packets. It never asks for under half a wait."""
        return self.target - self.statistic.cut(part) * (self.target - sum(self.fixed))

    def estimate(self, sample: "RouteSample") -> "Estimate":
        return self.statistic.estimate(sample)

    def steering_estimate(self, sample: "RouteSample") -> "Estimate":
        """What a search follows. It is on the same side of the target as the estimate."""
        if self.rare:
            return self._compressed(self.statistic.surrogate(sample))
        if self.percentile is None or self.measurable or self.rarity >= _COMMON_TAIL:
            return self.statistic.surrogate(sample)
        common = replace(self.statistic, percentile=100 * (1 - _COMMON_TAIL)).estimate(sample)
        return self._extrapolated(common) if math.isfinite(common.value) else self.statistic.surrogate(sample)

    def _compressed(self, estimate: "Estimate") -> "Estimate":
        """In its log where it is far beyond the target. A rare loss can start a million times too high."""
        fixed = sum(self.fixed)
        ratio = (estimate.value - fixed) / (_FAR * (self.target - fixed))
        if not 1 < ratio < math.inf:
            return estimate
        factor = (1 + math.log(ratio)) / ratio
        return replace(
            estimate,
            value=fixed + (estimate.value - fixed) * factor,
            error=estimate.error / ratio,
            shares=self.fixed + (estimate.shares - self.fixed) * factor,
            gradient=estimate.gradient / ratio,
        )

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
        return self.statistic.bounds(sample, risk)
