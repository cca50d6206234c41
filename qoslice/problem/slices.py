"""A slice as it is planned: its model, and its allocations on the capacities that slices share."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

import scenarios
from netsim import network as model
from netsim.load import Load, demand
from netsim.traffic import Poisson, Size
from optimizer.step import Array
from qoslice.records.plan import Direction, Unit

_FULL_PACKET = 1400 * 8


@dataclass(frozen=True)
class Pool:
    """A capacity that slices share: a UPF, or one physical direction of a link or a cell."""

    resource: str
    side: str
    domain: str
    unit: Unit
    capacity: float
    steps: int = 0
    """The PRBs of a carrier that grants only whole ones. Else 0, for any amount."""

    @property
    def name(self) -> str:
        return f"{self.resource} ({self.side})" if self.side else self.resource


@dataclass(frozen=True)
class Variable:
    """One slice's allocation on one pool."""

    slice: str
    direction: Direction | Literal["both"]
    pool: Pool
    ends: tuple[str, str] | None
    """A link's, in the direction of travel."""
    minimum: float
    maximum: float
    """These two are the scenario's `limits`."""

    @property
    def key(self) -> tuple[str, str, str]:
        return self.pool.resource, self.slice, self.direction


@dataclass(frozen=True, eq=False)
class PlannedSlice:
    """One slice: its model, and where its queues stand among the network's variables."""

    model: model.Slice
    places: tuple[tuple[str, Direction], ...]
    slas: tuple[scenarios.Sla | None, ...]
    flows: tuple[str | None, ...]
    """These three are by route. A flow with an SLA of its own has routes of its own."""
    variables: slice
    named: frozenset[str]
    """The names of its sources that results show by themselves."""

    @cached_property
    def load(self) -> Load:
        return Load(self.model)

    @property
    def separable(self) -> bool:
        """Whether each route's delay depends only on the queues along it. Uplink routes meet at merges."""
        return not self.model.uplink_inlets

    @cached_property
    def carried(self) -> Array:
        """The mean load that each queue must carry, given what the SLA lets it drop."""
        dropped = min(map(_droppable, self.slas)) if math.isfinite(self.model.buffer) else 0.0
        return np.asarray(self.load.mean * (1 - dropped), dtype=float)

    @cached_property
    def guaranteed(self) -> Array:
        """What each queue needs to carry the guaranteed bit rate of all its routes at once."""
        needs = [self.need(route, sla.gbr) for route, sla in enumerate(self.slas) if sla and sla.gbr]
        return np.asarray(sum(needs, np.zeros(len(self.model.queues))))

    def need(self, index: int, rate: float) -> Array:
        """What each queue needs to carry that bit rate of one route's kind of traffic."""
        route, amounts = self.model.routes[index], np.zeros(len(self.model.queues))
        sources = route.sources
        if not route.bit_rate:
            sources = (replace(sources[0], users=1, traffic=Poisson(1.0, Size(_FULL_PACKET))),)
        bit_rate = sum(source.users * source.traffic.bit_rate for source in sources)
        for queue in route.queues:
            amounts[queue] = (
                sum(demand(self.model.queues[queue], each).mean for each in sources) * rate / bit_rate
            )
        return amounts


def _droppable(sla: scenarios.Sla | None) -> float:
    allowed = [sla.loss, sla.percentile and 1 - sla.percentile / 100] if sla else []
    return min(filter(None, allowed), default=0.0)
