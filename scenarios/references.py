"""Checks between the sections of a scenario: names that must exist, be unique, and be reachable."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from unicodedata import normalize

from scenarios.errors import Fault, Location, quote, unknown
from scenarios.fields import Direction, Measured
from scenarios.resources import Cell, Limit, Link, Resource, Upf
from scenarios.scenario import Event, Scenario
from scenarios.slices import Flow, Sla, Slice
from scenarios.units import Kind

MOST_SOURCES = 100_000
"""Users in all, over every flow and place."""

_CAPACITIES = {
    Upf: Measured(Kind.NUMBER, positive=True),
    Link: Measured(Kind.BITRATE, positive=True),
    Cell: Measured(Kind.FRACTION, positive=True, most=1),
}


def fill_references(scenario: Scenario) -> None:
    """Give each slice the only UPF, and each flow every cell, where they name none."""
    for slice_ in scenario.slices:
        if not slice_.upf and len(scenario.upfs) == 1:
            slice_._fill(upf=scenario.upfs[0].name)
        for flow in slice_.flows:
            if not flow._wrote("at"):
                flow._fill(at=tuple(cell.name for cell in scenario.cells))


def broken_references(scenario: Scenario) -> Iterator[Fault]:
    users = sum(flow.users * len(flow.at) for slice_ in scenario.slices for flow in slice_.flows)
    if users > MOST_SOURCES:
        yield Fault(f"{users} users in all are more than the limit of {MOST_SOURCES}")
        return
    written = list(_written_resources(scenario))
    from_file = [link.name for link in scenario.topology.links] if scenario.topology else []
    yield from _repeated(((at, resource.name) for at, resource in written), "resource", from_file)
    yield from _repeated(((("slices", i), item.name) for i, item in enumerate(scenario.slices)), "slice", [])
    slices = [slice_.name for slice_ in scenario.slices]
    for at, resource in written:
        yield from _inside(at, _limit_faults(resource.limits, slices, resource.capacity))
    if scenario.topology:
        smallest = min(link.capacity for link in scenario.topology.links)
        yield from _inside(("topology",), _limit_faults(scenario.topology.limits, slices, smallest))
    places = _Places(scenario)
    for index, slice_ in enumerate(scenario.slices):
        yield from _inside(("slices", index), _slice_faults(slice_, scenario, places))
    resources = {resource.name: resource for resource in scenario.resources}
    for index, event in enumerate(scenario.events):
        yield from _inside(("events", index), _event_faults(event, slices, resources))


def lookalike_nodes(nodes: Iterable[str]) -> str:
    """A question on two names that differ only in case or punctuation, as in a typed table. Or nothing."""
    first: dict[str, str] = {}
    for node in nodes:
        if (
            other := first.setdefault(re.sub(r"[\W_]", "", normalize("NFKC", node).casefold()), node)
        ) != node:
            return f"are {quote(other)} and {quote(node)} meant to be one node?"
    return ""


class _Places:
    """Where users can be, and which nodes the links connect."""

    def __init__(self, scenario: Scenario) -> None:
        self.cells = {cell.name: cell for cell in scenario.cells}
        self.neighbours: dict[str, list[str]] = defaultdict(list)
        for link in scenario.all_links:
            one, other = link.between
            self.neighbours[one].append(other)
            self.neighbours[other].append(one)
        self.linked = list(self.neighbours)
        sited = [site.node for site in scenario.upfs] + [site.node for site in scenario.cells]
        self.names = dict.fromkeys([*self.cells, *self.linked, *sited])
        self._islands: dict[str, str] = {}

    @cached_property
    def lookalikes(self) -> str:
        return f"; {question}" if (question := lookalike_nodes(self.linked)) else ""

    def island(self, node: str) -> str:
        """One node that stands for all those connected to `node`."""
        frontier = [node]
        while frontier:
            if (reached := frontier.pop()) not in self._islands:
                self._islands[reached] = node
                frontier += self.neighbours[reached]
        return self._islands[node]


def _inside(location: Location, faults: Iterable[Fault]) -> Iterator[Fault]:
    return (Fault(str(fault), *location, *fault.at) for fault in faults)


def _written_resources(scenario: Scenario) -> Iterator[tuple[Location, Resource]]:
    for key in ("upfs", "links", "cells"):
        for index, resource in enumerate(getattr(scenario, key)):
            yield (key, index), resource


def _repeated(names: Iterable[tuple[Location, str]], what: str, taken: list[str]) -> Iterator[Fault]:
    seen = set(taken)
    for location, name in names:
        if name in seen:
            yield Fault(f"another {what} has this name", *location, "name")
        seen.add(name)


def _limit_faults(limits: Iterable[Limit], slices: list[str], capacity: float) -> Iterator[Fault]:
    bounded: set[tuple[str, Direction]] = set()
    for index, limit in enumerate(limits):
        covered = {(limit.slice, way) for way in Direction if limit.direction in (None, way)}
        if limit.slice not in slices:
            yield Fault(unknown("slice", limit.slice, slices), "limits", index, "slice")
        elif covered & bounded:
            yield Fault("already has a limit here; put `min` and `max` in one", "limits", index, "slice")
        if limit.min is not None and limit.min > capacity:
            yield Fault("is more than the capacity", "limits", index, "min")
        bounded |= covered


def _slice_faults(slice_: Slice, scenario: Scenario, places: _Places) -> Iterator[Fault]:
    upfs = {upf.name: upf for upf in scenario.upfs}
    for domain in slice_.split or ():
        if domain not in scenario.domains:
            yield Fault(unknown("domain", domain, scenario.domains), "split", domain)
    named = ((("flows", index), flow.name) for index, flow in enumerate(slice_.flows) if flow.name)
    yield from _repeated(named, "flow of this slice", [])
    yield from _target_faults(slice_.sla, [flow for flow in slice_.flows if flow.sla is None])
    for index, flow in enumerate(slice_.flows):
        yield from _inside(("flows", index), _target_faults(flow.sla, [flow]))
    if not slice_.upf:
        yield Fault("is missing, and there are several UPFs", "upf")
    elif slice_.upf not in upfs:
        yield Fault(unknown("UPF", slice_.upf, upfs), "upf")
    else:
        for index, flow in enumerate(slice_.flows):
            yield from _inside(("flows", index), _flow_faults(flow, upfs[slice_.upf], places))


def _target_faults(sla: Sla | None, flows: list[Flow]) -> Iterator[Fault]:
    """Targets that none of the flows under an SLA can be judged on."""
    if sla is None or not flows:
        return
    if sla.round_trip and not any(flow.reply for flow in flows):
        yield Fault("needs an uplink flow with a `reply`, such as {size: 100 B}", "sla", "round_trip")
    if sla.throughput and not any(flow.has_frames for flow in flows):
        yield Fault(
            "is of files or frames, and this traffic has only packets; for a guaranteed rate, write `gbr`",
            "sla",
            "throughput",
        )


def _flow_faults(flow: Flow, upf: Upf, places: _Places) -> Iterator[Fault]:
    if not flow.at:
        yield Fault("name at least one place: a cell, or a node for wired users", "at")
    elif flow.channel is not None and not any(place in places.cells for place in flow.at):
        yield Fault("has no effect on wired users", "channel")
    seen = set()
    for index, place in enumerate(flow.at):
        message = "is listed twice; use `users` for more" if place in seen else None
        if flow.reply is not None:
            message = message or _place_fault(place, Direction.DOWNLINK, upf, places)
        if message := message or _place_fault(place, flow.direction, upf, places):
            yield Fault(message, "at", index) if flow._wrote("at") else Fault(message)
        seen.add(place)


def _place_fault(place: str, direction: Direction, upf: Upf, places: _Places) -> str | None:
    if place not in places.names:
        return unknown("cell or node", place, places.names)
    cell = places.cells.get(place)
    if cell is not None and not cell.carries(direction):
        return f"the pattern {cell.tdd} of cell {quote(place)} has no {direction} symbols"
    node = cell.node if cell else place
    if places.island(node) == places.island(upf.node):
        return None
    message = f"no route from UPF {quote(upf.name)} at {quote(upf.node)} to {quote(place)}"
    for end in (upf.node, node):
        if places.linked and not places.neighbours[end]:
            return f"{message}: no link ends at {quote(end)}, an {unknown('node', end, places.linked)}"
    return f"{message}: no chain of links joins them{places.lookalikes}"


def _event_faults(event: Event, slices: list[str], resources: dict[str, Resource]) -> Iterator[Fault]:
    for key, name in (("join", event.join), ("leave", event.leave)):
        if name is not None and name not in slices:
            yield Fault(unknown("slice", name, slices), key)
    if event.resource is None:
        return
    if event.resource not in resources:
        yield Fault(unknown("resource", event.resource, resources), "resource")
        return
    try:
        _CAPACITIES[type(resources[event.resource])].parse(event._written_capacity)
    except ValueError as error:
        yield Fault(str(error), "capacity")
