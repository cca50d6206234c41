"""Links from a graph file, with capacities and delays taken from whatever it states."""

import math
import re
import statistics
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from scenarios.errors import Fault, listing, quote
from scenarios.readers.datafile import Reading, open_data
from scenarios.readers.graph_formats import Attributes, Graph, parse_graph
from scenarios.recordings import Source, SourceKind
from scenarios.resources import FIBRE_DELAY, Link, Topology
from scenarios.scenario import MOST_LINKS
from scenarios.units import Kind, parse_quantity

MOST_TOPOLOGY_BYTES = 20 * 10**6
_EARTH_RADIUS = 6_371_000.0
_SONET_RATES = {"OC": 51.84e6, "STM": 155.52e6}
_CAPACITY_KEYS = ("capacity", "bandwidth", "speed", "bw", "linkspeed")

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
        Link.model_construct(name=edge.name, between=edge.between, capacity=capacity, delay=delay, **shared)
        for edge, capacity, delay in zip(edges, capacities, delays, strict=True)
    )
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


def _quantity(text: str | None, kind: Kind) -> float | None:
    try:
        return parse_quantity(text, kind)
    except ValueError:
        return None


def _degrees(node: Attributes, *keys: str) -> float | None:
    text = next((node[key] for key in keys if key in node), "")
    return _quantity(text.replace(",", "."), Kind.NUMBER)


def _positions(graph: Graph, names: dict[str, str], reading: Reading) -> dict[str, Position]:
    positions = {}
    for node, name in zip(graph.nodes, names.values(), strict=True):
        latitude, longitude = (
            _degrees(node, "latitude", "lat"),
            _degrees(node, "longitude", "lon", "lng", "long"),
        )
        if latitude is None or longitude is None:
            continue
        if abs(latitude) > 90 or abs(longitude) > 360:
            reading.notes.append(f"coordinates are ignored: those of {name} are not degrees")
            return {}
        positions[name] = math.radians(latitude), math.radians(longitude)
    return positions


def _edges(graph: Graph, names: dict[str, str], reading: Reading) -> list[_Edge]:
    kept, unanswered, loops = [], Counter[tuple[str, str]](), 0
    for edge in graph.edges:
        ids = [edge.get(end, "").strip() for end in ("source", "target")]
        for id_ in ids:
            if id_ not in names:
                raise Fault(f"a link ends at {quote(id_)}, which is no node of the file")
        one, other = names[ids[0]], names[ids[1]]
        if one == other:
            loops += 1
        elif graph.directed and unanswered[other, one]:
            unanswered[other, one] -= 1
        else:
            unanswered[one, other] += 1
            kept.append(((one, other), edge))
    reading.skipped(loops, "links from a node to itself")
    reading.skipped(len(graph.edges) - len(kept) - loops, "links that are the way back of another")
    if not kept:
        raise Fault("holds no links")
    first_written: dict[frozenset[str], str] = {}
    plain = [first_written.setdefault(frozenset(ends), "--".join(ends)) for ends, _ in kept]
    return [_Edge(name, *entry) for name, entry in zip(_numbered(plain), kept, strict=True)]


def _stated_capacity(edge: Attributes, unit: float | None) -> tuple[float, str] | None:
    """A capacity and the attribute that gave it."""
    stated = {"LinkSpeedRaw": _quantity(edge.get("linkspeedraw"), Kind.NUMBER)}
    if "linkspeedunits" in edge:
        stated["LinkSpeed"] = _quantity(
            f"{edge.get('linkspeed')} {edge['linkspeedunits']}bit/s", Kind.BITRATE
        )
    for key in _CAPACITY_KEYS:
        bare = _quantity(edge.get(key), Kind.NUMBER)
        stated[key] = bare * unit if bare and unit else _quantity(edge.get(key), Kind.BITRATE)
    for key in ("LinkLabel", "LinkType", "label"):
        text = re.sub(r"(?i)(?<=[0-9]) ?(GE|GbE|GigE|G)$", " Gbit/s", edge.get(key.lower(), "").strip())
        sonet = re.fullmatch(r"(OC|STM)[- ]?([0-9]{1,4})C?", text.upper())
        stated[key] = _SONET_RATES[sonet[1]] * int(sonet[2]) if sonet else _quantity(text, Kind.BITRATE)
    return next(((value, key) for key, value in stated.items() if value and value > 0), None)


def _capacities(
    edges: list[_Edge], topology: Topology, given_unit: float | None, reading: Reading
) -> list[float]:
    unit = given_unit or (1e6 if reading.format.startswith("SNDlib") else None)
    stated = [_stated_capacity(edge.attributes, unit) for edge in edges]
    lacking = [edge for edge, found in zip(edges, stated, strict=True) if found is None]
    for edge in lacking:
        for key in _CAPACITY_KEYS:
            if unit is None and (bare := _quantity(edge.attributes.get(key), Kind.NUMBER)):
                raise Fault(
                    f"the {key} {bare:g} of {edge.name} has no unit; set `capacity_unit`, such as Mbit/s"
                )
    if keys := dict.fromkeys(found[1] for found in stated if found):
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
    return [found[0] if found else topology.capacity or 0.0 for found in stated]


def _stated_delay(edge: _Edge, network: Backbone, reading: Reading) -> tuple[float | None, str]:
    for key in ("delay", "latency", "length", "distance", "dist"):
        text, is_time = edge.attributes.get(key), key in ("delay", "latency")
        value = _quantity(text, Kind.TIME if is_time else Kind.LENGTH)
        if value is None and (bare := _quantity(text, Kind.NUMBER)) is not None:
            value = bare * (1e-3 if is_time else 1e3)
            reading.notes.append(f"{key} has no unit; assumed {'ms' if is_time else 'km'}")
        if value is not None and value >= 0:
            return value * (1 if is_time else FIBRE_DELAY), key
    return network.delay_between(*edge.between), "coordinates (great circle, 5 us/km)"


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
