"""Links from a graph file, with capacities and delays taken from whatever it states."""

import math
import statistics
import unicodedata
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, replace
from pathlib import Path

from scenarios.errors import Fault, listing, quote
from scenarios.readers.datafile import Reading, open_data
from scenarios.readers.graphs.formats import Attributes, Graph, parse_graph
from scenarios.readers.graphs.link_attributes import quantity, stated_capacity, stated_delay, unit_keys
from scenarios.readers.summary import rate_text, span_text
from scenarios.recordings import Source, SourceKind
from scenarios.resources import FIBRE_DELAY, Link, Topology
from scenarios.scenario import MOST_LINKS
from scenarios.units import Kind

MOST_TOPOLOGY_BYTES = 20 * 10**6
_EARTH_RADIUS = 6_371_000.0
_LATITUDES, _LONGITUDES = ("latitude", "lat"), ("longitude", "lon", "lng", "long")
_LONGEST_DELAY = 0.3
"""A little over a hop through a geostationary satellite."""

Position = tuple[float, float]
"""Latitude and longitude, in radians."""


@dataclass(frozen=True)
class Backbone:
    links: tuple[Link, ...]
    positions: dict[str, Position]

    def delay_between(self, one: str, other: str) -> float | None:
        """Along the great circle, if both nodes are located."""
        if one not in self.positions or other not in self.positions:
            return None
        (lat1, lon1), (lat2, lon2) = self.positions[one], self.positions[other]
        haversine = math.sin((lat2 - lat1) / 2) ** 2
        haversine += math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
        return 2 * _EARTH_RADIUS * math.asin(min(1.0, math.sqrt(haversine))) * FIBRE_DELAY


@dataclass(frozen=True)
class _Edge:
    name: str
    between: tuple[str, str]
    attributes: Attributes
    back: Attributes | None = None
    """In a directed graph, the edge that runs the other way."""

    @property
    def ways(self) -> list[Attributes]:
        return [self.attributes] if self.back is None else [self.attributes, self.back]


def read_topology(path: Path, topology: Topology) -> tuple[Backbone, Source]:
    reading = Reading(topology.file, path, SourceKind.TOPOLOGY)
    with open_data(path, MOST_TOPOLOGY_BYTES) as stream:
        graph = parse_graph(stream.read(), reading.notes)
    if len(graph.edges) > MOST_LINKS:
        raise Fault(f"has more than the limit of {MOST_LINKS} links")
    reading.format, reading.rows = graph.format, len(graph.edges)
    names = _node_names(graph, reading)
    positions = _positions(graph, names, reading)
    edges = _edges(graph, names, reading)
    reading.notes.insert(0, f"{len(names)} nodes, {len(positions)} of them located")
    capacities = _capacities(edges, topology, topology.capacity_unit or graph.capacity_unit, reading)
    delays = _delays(edges, Backbone((), positions), topology, reading)
    shared = {key: getattr(topology, key) for key in ("price", "domain", "congestion", "energy", "limits")}
    links = tuple(
        Link.model_construct(
            name=edge.name,
            between=edge.between,
            capacity=both[0],
            return_capacity=both[-1] if both[-1] != both[0] else None,
            delay=delay,
            **shared,
        )
        for edge, both, delay in zip(edges, capacities, delays, strict=True)
    )
    reading.unused = _unused(graph, reading)
    rates = dict.fromkeys(
        rate_text(pick(rate for both in capacities for rate in both)) for pick in (min, max)
    )
    spread = span_text(1e3 * min(delays), 1e3 * max(delays), "ms")
    reading.summary = f"links of {' to '.join(rates)}, with delays of {spread}"
    return Backbone(links, positions), reading.source(len(links))


def _numbered(names: list[str]) -> list[str]:
    """Repeats become NAME#2, NAME#3 and so on, passing over any that is taken."""
    taken, counts, result = set(names), Counter[str](), []
    for name in names:
        counts[name] += 1
        while counts[name] > 1 and f"{name}#{counts[name]}" in taken:
            counts[name] += 1
        result.append(name if counts[name] == 1 else f"{name}#{counts[name]}")
    return result


def _node_names(graph: Graph, reading: Reading) -> dict[str, str]:
    def label(node: Attributes) -> str:
        texts = (" ".join(node.get(key, "").split()) for key in ("label", "name", "id"))
        text = unicodedata.normalize("NFC", next(filter(None, texts), ""))
        return "".join(filter(str.isprintable, text))[:60] or "node"

    ids = [node.get("id", "").strip() for node in graph.nodes]
    for id_, count in Counter(ids).items():
        if count > 1 or not id_:
            raise Fault(f"{count} nodes have the id {quote(id_)}" if id_ else "a node has no id")
    labels = [label(node) for node in graph.nodes]
    names = _numbered(labels)
    if renamed := [name for name, written in zip(names, labels, strict=True) if name != written]:
        reading.notes.append(f"nodes with a repeated label are called {listing(renamed)}")
    return dict(zip(ids, names, strict=True))


def _degrees(node: Attributes, *keys: str) -> float | None:
    text = next((node[key] for key in keys if key in node), "")
    return quantity(text.replace(",", "."), Kind.NUMBER)


def _positions(graph: Graph, names: dict[str, str], reading: Reading) -> dict[str, Position]:
    positions = {}
    for node, name in zip(graph.nodes, names.values(), strict=True):
        latitude, longitude = (
            _degrees(node, *_LATITUDES),
            _degrees(node, *_LONGITUDES),
        )
        if latitude is None or longitude is None:
            continue
        if abs(latitude) > 90 or abs(longitude) > 360:
            reading.notes.append(f"coordinates are ignored: those of {name} are not degrees")
            return {}
        positions[name] = math.radians(latitude), math.radians(longitude)
    return positions


def _edges(graph: Graph, names: dict[str, str], reading: Reading) -> list[_Edge]:
    kept: list[_Edge] = []
    unanswered: dict[tuple[str, str], deque[int]] = defaultdict(deque)
    loops = 0
    for edge in graph.edges:
        ids = [edge.get(end, "").strip() for end in ("source", "target")]
        for id_ in ids:
            if id_ not in names:
                raise Fault(f"a link ends at {quote(id_)}, which is no node of the file")
        one, other = names[ids[0]], names[ids[1]]
        if one == other:
            loops += 1
        elif graph.directed and unanswered[other, one]:
            index = unanswered[other, one].popleft()
            kept[index] = replace(kept[index], back=edge)
        else:
            unanswered[one, other].append(len(kept))
            kept.append(_Edge("", (one, other), edge))
    reading.skipped(loops, "links from a node to itself")
    if paired := sum(edge.back is not None for edge in kept):
        reading.notes.append(f"made one link of each pair of opposite edges, {paired} in all")
    if not kept:
        raise Fault("holds no links")
    first_written: dict[frozenset[str], str] = {}
    plain = [first_written.setdefault(frozenset(edge.between), "--".join(edge.between)) for edge in kept]
    return [replace(edge, name=name) for name, edge in zip(_numbered(plain), kept, strict=True)]


def _capacities(
    edges: list[_Edge], topology: Topology, given_unit: float | None, reading: Reading
) -> list[list[float]]:
    """For each link, those of its ways that are known: forth first, then back."""
    unit = given_unit or (1e6 if reading.format.startswith("SNDlib") else None)
    stated = [
        list(filter(None, (stated_capacity(edge.name, way, unit) for way in edge.ways))) for edge in edges
    ]
    lacking = [edge for edge, found in zip(edges, stated, strict=True) if not found]
    if keys := dict.fromkeys(each.key for found in stated for each in found):
        reading.columns["capacity"] = ", ".join(keys)
        if unit and not given_unit:
            reading.notes.append(
                "installed capacities have no unit; assumed Mbit/s (set `capacity_unit` if not)"
            )
    if lacking and topology.capacity is None:
        raise Fault(f"{len(lacking)} links state no capacity, such as {lacking[0].name}; set `capacity`")
    if lacking:
        reading.notes.append(f"{len(lacking)} of {len(edges)} links state no capacity, and take `capacity`")
    elif topology.capacity:
        reading.notes.append("every link states its capacity, so `capacity` is not used")
    capacities = [[each.value for each in found] or [topology.capacity or 0.0] for found in stated]
    if uneven := [
        f"{edge.name} ({rate_text(both[0])}, back {rate_text(both[-1])})"
        for edge, both in zip(edges, capacities, strict=True)
        if both[0] != both[-1]
    ]:
        reading.notes.append(f"links with a capacity of their own in each direction: {listing(uneven)}")
    return capacities


def _stated_delay(edge: _Edge, network: Backbone, reading: Reading) -> tuple[float | None, str]:
    if not (found := list(filter(None, (stated_delay(edge.name, way) for way in edge.ways)))):
        return network.delay_between(*edge.between), "coordinates (great circle, 5 us/km)"
    if found[0].value != found[-1].value:
        reading.notes.append("where a link's two directions differ in delay, both take the longer")
    longest = max(found, key=lambda each: each.value)
    if longest.assumed and longest.value > _LONGEST_DELAY:
        renamed = f"{longest.key}_{'us' if longest.assumed == 'ms' else 'm'}"
        raise Fault(
            f"the {longest.key} of {edge.name} has no unit, and in {longest.assumed} no link has it; "
            f"put the unit in the attribute's name, as in {renamed}"
        )
    if longest.assumed:
        reading.notes.append(f"{longest.key} has no unit; assumed {longest.assumed}")
    return longest.value, longest.key


def _unused(graph: Graph, reading: Reading) -> list[str]:
    taken = {key.lower() for keys in reading.columns.values() for key in keys.split(", ")}
    taken |= {"id", "source", "target", *(other for key in taken for other in unit_keys(key))}
    of_nodes = {"id", "label", "name", *_LATITUDES, *_LONGITUDES}
    return [
        *dict.fromkeys(key for edge in graph.edges for key in edge if key not in taken),
        *dict.fromkeys(f"{key} of nodes" for node in graph.nodes for key in node if key not in of_nodes),
    ]


def _delays(edges: list[_Edge], network: Backbone, topology: Topology, reading: Reading) -> list[float]:
    stated = [_stated_delay(edge, network, reading) for edge in edges]
    known = [delay for delay, _ in stated if delay is not None]
    lacking = [edge.name for edge, (delay, _) in zip(edges, stated, strict=True) if delay is None]
    if topology.delay is None and not known:
        raise Fault("states no delays, lengths or coordinates in degrees; set `delay`")
    fallback = statistics.median(known) if topology.delay is None else topology.delay
    if known:
        reading.columns["delay"] = ", ".join(dict.fromkeys(key for delay, key in stated if delay is not None))
    if lacking:
        basis = "the median of the others (set `delay` if not)" if topology.delay is None else "`delay`"
        reading.notes.append(
            f"links with an end not located take {fallback * 1e3:.3g} ms, {basis}: {listing(lacking)}"
        )
    return [fallback if delay is None else delay for delay, _ in stated]
