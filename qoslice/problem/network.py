"""The network as the plant knows it: variables, capacities, goals and the model. It holds no price."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

import scenarios
from netsim import network as model
from netsim.load import HIGHEST_UTILIZATION, Load, demand
from netsim.traffic import Poisson, Size
from optimizer.step import Array
from qoslice.problem.goal import Goal
from qoslice.problem.model import channel_of, queue_of, traffic_of
from qoslice.problem.pools import raised, rounded_up, steps_in
from qoslice.problem.routing import Hop, paths_from
from qoslice.records.plan import Direction, Metric, Unit

_DELAY_SCALE = 0.05  # For a slice whose SLA names no delay.
_FULL_PACKET = 1400 * 8
_UNITS: dict[type, Unit] = {scenarios.Upf: "vCPU", scenarios.Link: "bit/s", scenarios.Cell: "share"}

Mask = np.typing.NDArray[np.bool_]
"""A truth value for each variable."""
Loading = Callable[[scenarios.Slice, scenarios.Flow], float]
"""The factor on a flow's traffic."""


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
    """Of each route."""
    variables: slice
    sla: scenarios.Sla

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
        allowed = [self.sla.loss, self.sla.percentile and 1 - self.sla.percentile / 100]
        dropped = min(filter(None, allowed), default=0.0) if math.isfinite(self.model.buffer) else 0.0
        return np.asarray(self.load.mean * (1 - dropped), dtype=float)

    @cached_property
    def guaranteed(self) -> Array:
        """What each queue needs to carry the guaranteed bit rate of all its routes at once."""
        amounts = np.zeros(len(self.model.queues))
        for route in self.model.routes if self.sla.gbr else ():
            sources = route.sources
            if not route.bit_rate:
                sources = (replace(sources[0], users=1, traffic=Poisson(1.0, Size(_FULL_PACKET))),)
            bit_rate = sum(source.users * source.traffic.bit_rate for source in sources)
            for index in route.queues:
                mean = sum(demand(self.model.queues[index], source).mean for source in sources)
                amounts[index] += mean * (self.sla.gbr or 0.0) / bit_rate
        return amounts


@dataclass(frozen=True, eq=False)
class Network:
    """An allocation is an array in the order of `variables`."""

    name: str
    variables: tuple[Variable, ...]
    slices: tuple[PlannedSlice, ...]
    goals: tuple[Goal, ...]

    @classmethod
    def of(cls, scenario: scenarios.Scenario, loading: Loading | None = None) -> "Network":
        """Worse than written, by the `margin` and each `headroom`. `loading` multiplies traffic."""
        used = {slice_.upf for slice_ in scenario.slices}
        paths = {
            upf.name: paths_from(upf.node, scenario.all_links) for upf in scenario.upfs if upf.name in used
        }
        variables: list[Variable] = []
        slices: list[PlannedSlice] = []
        goals: list[Goal] = []
        for slice_ in scenario.slices:
            layout = _Layout(scenario, slice_, paths[slice_.upf], loading)
            slices.append(layout.planned(len(variables)))
            goals += layout.goals(len(slices) - 1, slices[-1])
            variables += layout.variables
        return cls(scenario.name, tuple(variables), tuple(slices), tuple(goals))

    @cached_property
    def pools(self) -> tuple[Pool, ...]:
        return tuple(dict.fromkeys(variable.pool for variable in self.variables))

    @cached_property
    def pool_of(self) -> np.typing.NDArray[np.intp]:
        index = {pool: number for number, pool in enumerate(self.pools)}
        return np.array([index[variable.pool] for variable in self.variables])

    @cached_property
    def capacities(self) -> Array:
        return np.array([pool.capacity for pool in self.pools])

    @cached_property
    def owned(self) -> dict[str, np.typing.NDArray[np.intp]]:
        """The indices of each domain's variables. A domain that no slice crosses has no entry."""
        indices = defaultdict(list)
        for index, variable in enumerate(self.variables):
            indices[variable.pool.domain].append(index)
        return {domain: np.array(own) for domain, own in indices.items()}

    @cached_property
    def tracked(self) -> dict[str, list[int]]:
        """The indices of the goals on whose path each domain lies."""
        goals: dict[str, list[int]] = {domain: [] for domain in self.owned}
        for index, goal in enumerate(self.goals):
            for domain in goal.domains:
                goals[domain].append(index)
        return goals

    @cached_property
    def loads(self) -> Array:
        """The allocation at which each queue would be busy all the time."""
        return np.concatenate([slice_.load.mean for slice_ in self.slices], dtype=float)

    @cached_property
    def least(self) -> Array:
        """The least allocation that keeps each queue stable, its bit rate guaranteed and its limit kept."""
        needs = [
            np.maximum(slice_.carried / HIGHEST_UTILIZATION, slice_.guaranteed) for slice_ in self.slices
        ]
        limits = np.array([variable.minimum for variable in self.variables])
        return steps_in(np.maximum(np.concatenate(needs), limits), self.steps, up=True)

    @cached_property
    def most(self) -> Array:
        bounds = np.array([min(variable.maximum, variable.pool.capacity) for variable in self.variables])
        return steps_in(bounds, self.steps, up=False)

    @cached_property
    def steps(self) -> Array:
        """Each variable's `Pool.steps`."""
        return np.array([variable.pool.steps for variable in self.variables], dtype=float)

    @cached_property
    def start(self) -> Array:
        """A first guess that needs no price: half-loaded queues, with room for a few bursts."""
        guesses = []
        for slice_ in self.slices:
            mean = slice_.load.mean
            burst = np.divide(slice_.load.variance, mean, out=np.zeros(len(mean)), where=mean > 0)
            guesses.append(2 * mean + 4 * burst / slice_.model.target)
        return self.fitted(np.concatenate(guesses))

    def variables_of(self, slices: Collection[int]) -> Mask:
        chosen = np.zeros(len(self.variables), dtype=bool)
        for index in slices:
            chosen[self.slices[index].variables] = True
        return chosen

    def joined(self, allocations: Mapping[str, Array]) -> Array:
        """One allocation from each domain's own."""
        allocation = np.empty(len(self.variables))
        for domain, own in self.owned.items():
            allocation[own] = allocations[domain]
        return allocation

    def totals(self, allocation: Array) -> Array:
        """By pool."""
        return np.bincount(self.pool_of, allocation, len(self.pools)).astype(float)

    def whole(self, allocation: Array) -> Array:
        """With shares in whole PRBs where the equipment has them, rounded up as far as there is room."""
        return rounded_up(allocation, self.steps, self.pool_of, self.capacities)

    def fitted(self, allocation: Array) -> Array:
        """Within all bounds. Where a pool overflows, what its slices have above their least shrinks alike."""
        return raised(self.least, np.minimum(allocation, self.most), self.pool_of, self.capacities)


class _Layout:
    """Lays one slice's queues along the paths from its UPF."""

    def __init__(
        self,
        scenario: scenarios.Scenario,
        slice_: scenarios.Slice,
        paths: dict[str, tuple[Hop, ...]],
        loading: Loading | None,
    ) -> None:
        self.scenario, self.slice = scenario, slice_
        self.variables: list[Variable] = []
        self.queues: list[model.Queue] = []
        self._known: dict[tuple[str, str], int] = {}
        cells = {cell.name: cell for cell in scenario.cells}

        sources: dict[tuple[str, Direction], list[model.Source]] = defaultdict(list)
        for flow in slice_.flows:
            factor = (
                (1 + slice_.headroom)
                * (1 + scenario.margin.traffic)
                * (loading(slice_, flow) if loading else 1.0)
            )
            traffic = traffic_of(flow.traffic) if factor == 1 else traffic_of(flow.traffic).scaled(factor)
            way: Direction = "uplink" if flow.direction is scenarios.Direction.UPLINK else "downlink"
            for place in flow.at:
                channel = channel_of(flow, cells[place], scenario.margin.snr) if place in cells else None
                sources[place, way].append(model.Source(traffic, flow.users, channel))

        upf = self._queue(next(upf for upf in scenario.upfs if upf.name == slice_.upf), "both", "")
        self.places = tuple(sources)
        self.routes = []
        for (place, way), own in sources.items():
            cell = cells.get(place)
            queues = [upf, *(self._link(hop, way) for hop in paths[cell.node if cell else place])]
            queues += [self._queue(cell, way, way)] if cell else []
            name = repr((slice_.name, place, way))
            self.routes.append(model.Route(name, tuple(queues), tuple(own), uplink=way == "uplink"))

    def planned(self, first: int) -> PlannedSlice:
        sla, buffer = self.slice.sla, math.inf if self.slice.buffer is None else self.slice.buffer
        scale = sla.delay or sla.mean_delay or _DELAY_SCALE
        queues, routes = tuple(self.queues), tuple(self.routes)
        whole = model.Slice(self.slice.name, queues, routes, scale, buffer, per_frame=sla.per == "frame")
        return PlannedSlice(whole, self.places, slice(first, first + len(queues)), sla)

    def goals(self, index: int, slice_: PlannedSlice) -> Iterator[Goal]:
        sla = self.slice.sla
        targets = [
            (Metric.DELAY, sla.delay, sla.percentile),
            (Metric.MEAN_DELAY, sla.mean_delay, None),
            (Metric.LOSS, sla.loss, None),
        ]
        for number, (route, (place, way)) in enumerate(zip(self.routes, self.places, strict=True)):
            variables = tuple(slice_.variables.start + queue for queue in route.queues)
            owners = tuple(self.variables[queue].pool.domain for queue in route.queues)
            delays = tuple(model.fixed_delay(self.queues[queue]) for queue in route.queues)
            messages = route.message_rate / (slice_.model.packet_rate or 1)
            for metric, target, percentile in targets:
                if target is not None:
                    fixed = (0.0,) * len(delays) if metric is Metric.LOSS else delays
                    path = index, number, variables, owners, fixed, messages
                    yield Goal(self.slice.name, place, way, metric, target, percentile, *path)

    def _link(self, hop: Hop, way: Direction) -> int:
        ends = (hop.far, hop.near) if way == "uplink" else (hop.near, hop.far)
        return self._queue(hop.link, way, " to ".join(ends), ends)

    def _queue(
        self,
        resource: scenarios.Resource,
        direction: Direction | Literal["both"],
        side: str,
        ends: tuple[str, str] | None = None,
    ) -> int:
        if (resource.name, direction) not in self._known:
            self._known[resource.name, direction] = len(self.queues)
            limits = [
                limit
                for limit in resource.limits
                if limit.slice == self.slice.name and limit.direction in (None, direction)
            ]
            minimum = max((limit.min or 0.0 for limit in limits), default=0.0)
            maximum = min((limit.max or math.inf for limit in limits), default=math.inf)
            capacity = (
                resource.capacity_to(ends[1])
                if ends and isinstance(resource, scenarios.Link)
                else resource.capacity
            )
            steps = (
                resource.prbs * resource.equipment.whole_prbs if isinstance(resource, scenarios.Cell) else 0
            )
            pool = Pool(resource.name, side, resource.domain, _UNITS[type(resource)], capacity, steps)
            self.variables.append(Variable(self.slice.name, direction, pool, ends, minimum, maximum))
            overhead, cpu = self.scenario.tunnel_overhead, 1 + self.scenario.margin.cpu
            self.queues.append(
                queue_of(resource, self.slice, uplink=direction == "uplink", overhead=overhead, cpu=cpu)
            )
        return self._known[resource.name, direction]
