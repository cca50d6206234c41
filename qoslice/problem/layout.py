"""Laying one slice's queues along the paths from its UPF, and listing its goals."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import scenarios
from netsim import network as model
from netsim.traffic import Traffic
from qoslice.problem.goal import Goal
from qoslice.problem.metrics import STATISTICS
from qoslice.problem.model import channel_of, queue_of, replies_of, traffic_of
from qoslice.problem.routing import Hop
from qoslice.problem.slices import PlannedSlice, Pool, Variable
from qoslice.records.plan import Direction, Metric, Unit

_DELAY_SCALE = 0.05  # For a slice whose SLA names no delay.
_UNITS: dict[type, Unit] = {scenarios.Upf: "vCPU", scenarios.Link: "bit/s", scenarios.Cell: "share"}

Loading = Callable[[scenarios.Slice, scenarios.Flow], float]
"""The factor on a flow's traffic."""


@dataclass
class _Group:
    """The sources at one place, in one direction and under one SLA. They make a route."""

    route: int
    sla: scenarios.Sla | None
    sources: list[model.Source] = field(default_factory=list)
    framed: tuple[int, ...] = ()
    """Those that send files or frames."""


class Layout:
    def __init__(
        self,
        scenario: scenarios.Scenario,
        slice_: scenarios.Slice,
        paths: dict[str, tuple[Hop, ...]],
        loading: Loading | None,
    ) -> None:
        self.scenario, self.slice = scenario, slice_
        self.variables: list[Variable] = []
        self._queues: list[model.Queue] = []
        self._known: dict[tuple[str, str], int] = {}
        self._cells = {cell.name: cell for cell in scenario.cells}
        self._groups: dict[tuple[str, Direction, str | None], _Group] = {}
        self._names = [flow.name or f"flows[{index}]" for index, flow in enumerate(slice_.flows)]
        for flow, name in zip(slice_.flows, self._names, strict=True):
            self._add_flow(flow, name, loading(slice_, flow) if loading else 1.0)

        upf = self._queue(next(upf for upf in scenario.upfs if upf.name == slice_.upf), "both", "")
        routes = []
        for (place, way, own), group in self._groups.items():
            cell = self._cells.get(place)
            queues = [upf, *(self._link(hop, way) for hop in paths[cell.node if cell else place])]
            queues += [self._queue(cell, way, way)] if cell else []
            name = repr((slice_.name, place, way, *filter(None, [own])))
            routes.append(model.Route(name, tuple(queues), tuple(group.sources), uplink=way == "uplink"))
        buffer = math.inf if slice_.buffer is None else slice_.buffer
        self._model = model.Slice(slice_.name, tuple(self._queues), tuple(routes), _DELAY_SCALE, buffer)
        self._targets: list[tuple[Metric, float, int]] = []
        """Each target as it is written, with the index of its series."""
        series = self._series()
        self._model = replace(self._model, target=max(each.target for each in series), counted=tuple(series))

    def planned(self, first: int) -> PlannedSlice:
        flows = zip(self.slice.flows, self._names, strict=True)
        return PlannedSlice(
            self._model,
            places=tuple((place, way) for place, way, _ in self._groups),
            slas=tuple(group.sla for group in self._groups.values()),
            flows=tuple(own for *_, own in self._groups),
            variables=slice(first, first + len(self._queues)),
            named=frozenset(name for flow, name in flows if flow.name or flow.sla),
        )

    def goals(self, index: int, slice_: PlannedSlice) -> Iterator[Goal]:
        whole = slice_.model
        for metric, written, number in self._targets:
            kind, series = STATISTICS[metric], whole.series[number]
            path, sla = whole.path(series), slice_.slas[series.route]
            yield Goal(
                self.slice.name,
                *slice_.places[series.route],
                metric,
                kind.converted(written, series),
                sla.percentile if sla and kind.at_percentile else None,
                slice_index=index,
                route=series.route,
                variables=tuple(slice_.variables.start + queue for queue in path),
                owners=tuple(self.variables[queue].pool.domain for queue in path),
                fixed=whole.fixed_delays(series) if kind.has_fixed_part else (0.0,) * len(path),
                messages_per_packet=whole.message_rate(series) / (whole.packet_rate or 1),
                series=number,
                flow=slice_.flows[series.route],
            )

    def _add_flow(self, flow: scenarios.Flow, name: str, loading: float) -> None:
        factor = (1 + self.slice.headroom) * (1 + self.scenario.margin.traffic) * loading
        traffic = traffic_of(flow.traffic) if factor == 1 else traffic_of(flow.traffic).scaled(factor)
        way: Direction = "uplink" if flow.direction is scenarios.Direction.UPLINK else "downlink"
        for place in flow.at:
            group = self._add_source(flow, name, traffic, place, way)
            number = len(group.sources) - 1
            group.framed += (number,) * flow.has_frames
            if flow.reply is not None:
                self._add_source(
                    flow, name, replies_of(flow.reply, traffic, (group.route, number)), place, "downlink"
                )

    def _add_source(
        self, flow: scenarios.Flow, name: str, traffic: Traffic, place: str, way: Direction
    ) -> _Group:
        fresh = _Group(len(self._groups), flow.sla or self.slice.sla)
        group = self._groups.setdefault((place, way, name if flow.sla else None), fresh)
        cell, loss = self._cells.get(place), self.scenario.margin.snr
        channel = channel_of(flow, cell, loss, uplink=way == "uplink") if cell else None
        group.sources.append(model.Source(traffic, flow.users, channel, name))
        return group

    def _series(self) -> list[model.Series]:
        series = [self._own_series(group) for group in self._groups.values()]
        for group in self._groups.values():
            own = series[group.route]
            for metric, kind in STATISTICS.items():
                written = getattr(group.sla, metric, None)
                if written and (counted := kind.series(self._model, own, written, group.framed)):
                    series += [counted] * (counted is not own)
                    self._targets.append(
                        (metric, written, group.route if counted is own else len(series) - 1)
                    )
        return series

    def _own_series(self, group: _Group) -> model.Series:
        if (sla := group.sla) is None:
            return model.Series(group.route, _DELAY_SCALE)
        fixed = self._model.fixed_delay(self._model.routes[group.route])
        scale = sla.delay or sla.mean_delay or (sla.jitter and fixed + sla.jitter) or sla.round_trip
        return model.Series(group.route, scale or _DELAY_SCALE, sla.per == "frame")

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
            self._known[resource.name, direction] = len(self._queues)
            limits = [
                limit
                for limit in resource.limits
                if limit.slice == self.slice.name and limit.direction in (None, direction)
            ]
            minimum = max((limit.min or 0.0 for limit in limits), default=0.0)
            maximum = min((limit.max or math.inf for limit in limits), default=math.inf)
            capacity, steps = resource.capacity, 0
            if isinstance(resource, scenarios.Link) and ends:
                capacity = resource.capacity_to(ends[1])
            elif isinstance(resource, scenarios.Cell) and resource.equipment.whole_prbs:
                steps = resource.prbs
            pool = Pool(resource.name, side, resource.domain, _UNITS[type(resource)], capacity, steps)
            self.variables.append(Variable(self.slice.name, direction, pool, ends, minimum, maximum))
            overhead, cpu = self.scenario.tunnel_overhead, 1 + self.scenario.margin.cpu
            self._queues.append(
                queue_of(resource, self.slice, uplink=direction == "uplink", overhead=overhead, cpu=cpu)
            )
        return self._known[resource.name, direction]
