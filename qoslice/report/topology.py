"""The network, drawn by domain."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import networkx as nx

from qoslice.records import wording
from qoslice.records.plan import Plan, Status
from qoslice.report.capacity import Filling
from qoslice.report.chart import ALARM, INK, MUTED, Chart, Json, figure, label, line, tooltip
from qoslice.report.palette import Palette
from qoslice.report.placement import MOST_MESHED, Point, is_drawn_in_rows, on_a_map, positions
from scenarios import Cell, Link, Resource, Scenario, Upf

_UNUSED = "#ccd3de"
_MOST_LABELS = 30
_LETTER, _LINE = 0.019, 0.035
"""A label's letter and line, as parts of a drawing some 350 pixels across."""
_EDGE = 0.08
_MOST_HUBS = 12
"""Of a crowded network, only the nodes with the most cells and used links are named."""


@dataclass(frozen=True)
class _Vertex:
    """A node, with its UPF or cell. Where a node has several, each hangs from it as a vertex of its own."""

    node: str
    resource: str | None = None


@dataclass(frozen=True)
class _Drawing:
    links: Sequence[Link]
    equipment: Mapping[_Vertex, Upf | Cell]
    places: Mapping[_Vertex, Point]
    pools: Mapping[str, list[Filling]]
    """By resource. One that no slice crosses has no entry."""
    palette: Palette

    def describe(self, resource: Resource) -> str:
        delay = [f"delay {wording.seconds(resource.delay)}"] if isinstance(resource, Link) else []
        use = [f"{pool.name}: {pool.note}" for pool in self.pools.get(resource.name, ())]
        return tooltip(f"{resource.name} ({resource.domain})", *delay, *(use or ["nothing reserved"]))


def network(scenario: Scenario, plan: Plan, fillings: Sequence[Filling], palette: Palette) -> Chart:
    pools: dict[str, list[Filling]] = defaultdict(list)
    for pool in fillings:
        pools[pool.resource].append(pool)
    links: Sequence[Link] = scenario.all_links
    caption = "Squares are UPFs and triangles are cells. Point at one, or at a link, for its figures."
    unused = sum(link.name not in pools for link in links)
    if unused and len({end for link in links for end in link.between}) > MOST_MESHED:
        links = [link for link in links if link.name in pools]
        caption += f" Not drawn: {unused:,} links on which nothing is reserved."
    elif unused:
        caption += " Nothing is reserved on the pale links."

    equipment = _equipment(scenario)
    graph: nx.Graph[_Vertex] = nx.Graph()
    graph.add_nodes_from(equipment)
    graph.add_edges_from((_Vertex(link.between[0]), _Vertex(link.between[1])) for link in links)
    graph.add_edges_from((_Vertex(vertex.node), vertex) for vertex in equipment if vertex.resource)
    roots = [vertex for vertex, held in equipment.items() if isinstance(held, Upf)]
    sites = scenario.topology.positions if scenario.topology else {}
    mapped = on_a_map(graph, {_Vertex(node): at for node, at in sites.items() if _Vertex(node) in graph})
    caption += " Located nodes stand as on a map, with close ones moved apart." if mapped else ""
    drawing = _Drawing(links, equipment, mapped or positions(graph, roots), pools, palette)
    drawn = figure(
        [
            *_links(drawing),
            _link_tooltips(drawing),
            _vertices(drawing),
            *_failing(drawing, plan),
            *_legend(palette),
        ],
        margin={"l": 4, "r": 4, "t": 30, "b": 4},
        **_frame(drawing.places, is_to_scale=bool(mapped) or not is_drawn_in_rows(graph, roots)),
    )
    drawn["layout"]["legend"] = drawn["layout"]["legend"] | {"itemclick": False, "itemdoubleclick": False}
    return Chart(key="network", title="The network, by domain", caption=caption, figure=drawn)


def _frame(places: Mapping[_Vertex, Point], *, is_to_scale: bool) -> Json:
    xs, ys = zip(*places.values(), strict=True)
    rows = len(set(ys))
    if not is_to_scale:
        return {
            "height": min(460, 110 + 60 * rows),
            "xaxis": {"visible": False, "range": _range(xs, 0.16)},
            "yaxis": {"visible": False, "range": _range(ys, 0.5 / min(rows, 6))},
        }
    return {
        "height": 460,
        "xaxis": {"visible": False, "range": _range(xs, _EDGE), "constrain": "domain"},
        "yaxis": {"visible": False, "range": _range(ys, 0.06), "constrain": "domain", "scaleanchor": "x"},
    }


def _equipment(scenario: Scenario) -> dict[_Vertex, Upf | Cell]:
    at: dict[str, list[Upf | Cell]] = defaultdict(list)
    resources: tuple[Upf | Cell, ...] = (*scenario.upfs, *scenario.cells)
    for resource in resources:
        at[resource.node].append(resource)
    return {
        _Vertex(node, resource.name if len(own) > 1 else None): resource
        for node, own in at.items()
        for resource in own
    }


def _links(drawing: _Drawing) -> list[Json]:
    """A trace for each style of line, with the unused links underneath."""
    styles: dict[tuple[str, float, str], list[tuple[_Vertex, _Vertex]]] = defaultdict(list)
    width = 3 if len(drawing.places) <= _MOST_LABELS else 1.6
    for link in sorted(drawing.links, key=lambda link: link.name in drawing.pools):
        used = link.name in drawing.pools
        style = (drawing.palette.colour(link.domain), width, "solid") if used else (_UNUSED, 1.2, "solid")
        styles[style].append((_Vertex(link.between[0]), _Vertex(link.between[1])))
    for vertex, resource in drawing.equipment.items():
        if vertex.resource:
            styles[drawing.palette.colour(resource.domain), 1, "dot"].append((_Vertex(vertex.node), vertex))
    traces = []
    for (colour, width, dash), edges in styles.items():
        points = [point for ends in edges for point in (*map(drawing.places.__getitem__, ends), (None, None))]
        trace = line("", [x for x, _ in points], [y for _, y in points], color=colour, width=width, dash=dash)
        traces.append(trace | {"showlegend": False, "hoverinfo": "skip"})
    return traces


def _link_tooltips(drawing: _Drawing) -> Json:
    """Plotly has tooltips only at points, so each link gets an unseen one at its middle."""
    texts: dict[Point, list[str]] = defaultdict(list)
    for link in drawing.links:
        (x0, y0), (x1, y1) = (drawing.places[_Vertex(end)] for end in link.between)
        texts[(x0 + x1) / 2, (y0 + y1) / 2].append(drawing.describe(link))
    return _points(list(texts), ["<br>".join(own) for own in texts.values()]) | {"marker": {"opacity": 0}}


def _vertices(drawing: _Drawing) -> Json:
    crowded = len(drawing.places) > _MOST_LABELS
    few_cells = len(drawing.equipment) <= _MOST_LABELS
    degrees = Counter(end for link in drawing.links if link.name in drawing.pools for end in link.between)
    degrees.update(vertex.node for vertex in drawing.equipment)
    hubs = {node for node, degree in degrees.most_common(_MOST_HUBS) if degree > 1}
    rows = []
    for vertex in drawing.places:
        if (held := drawing.equipment.get(vertex)) is None:
            name = vertex.node if vertex.node in hubs or not crowded else ""
            rows.append((name, tooltip(vertex.node), "circle", 5 if crowded else 9, MUTED))
        else:
            is_upf = isinstance(held, Upf)
            name = held.name if is_upf or few_cells else ""
            symbol, size = ("square", 17) if is_upf else ("triangle-up", 20 if few_cells else 9)
            hover = f"{drawing.describe(held)}<br>{tooltip(f'at {vertex.node}')}"
            rows.append((name, hover, symbol, size, drawing.palette.colour(held.domain)))
    names, hovers, symbols, sizes, colours = map(list, zip(*rows, strict=True))
    is_held = [vertex in drawing.equipment for vertex in drawing.places]
    sides = _label_sides(list(drawing.places.values()), names, is_held)
    outline = {"color": "white", "width": 1}
    return _points(list(drawing.places.values()), hovers) | {
        "mode": "markers+text",
        "text": [label(name, 23) if side else "" for name, side in zip(names, sides, strict=True)],
        "textposition": [side or "bottom center" for side in sides],
        "textfont": {"color": INK, "shadow": "0 0 3px white, 0 0 3px white, 0 0 3px white"},
        "cliponaxis": False,
        "marker": {"symbol": symbols, "size": sizes, "color": colours, "opacity": 1, "line": outline},
    }


def _label_sides(points: Sequence[Point], names: Sequence[str], is_held: Sequence[bool]) -> list[str | None]:
    """Where each name covers no other. A plain node's gives way to that of a UPF or a cell."""
    xs, ys = zip(*points, strict=True)
    span = max(max(xs) - min(xs), max(ys) - min(ys)) or 1
    width = (max(xs) - min(xs)) / span
    written: list[tuple[float, float, float]] = []
    sides: list[str | None] = [None] * len(points)
    for index in sorted((n for n, name in enumerate(names) if name), key=lambda n: not is_held[n]):
        x, half = (xs[index] - min(xs)) / span, min(len(names[index]), 23) * _LETTER / 2
        # At the drawing's edge, a long name runs inwards.
        room = (1 - width) / 2 + _EDGE
        way, x = (
            ("right", x + half)
            if x + room < half
            else ("left", x - half)
            if width - x + room < half
            else ("center", x)
        )
        for side, y in (("bottom", ys[index] / span - _LINE), ("top", ys[index] / span + _LINE)):
            if all(abs(x - u) > half + other or abs(y - v) > _LINE for u, v, other in written):
                written.append((x, y, half))
                sides[index] = f"{side} {way}"
                break
        else:
            sides[index] = f"bottom {way}" if is_held[index] else None
    return sides


def _failing(drawing: _Drawing, plan: Plan) -> list[Json]:
    """A ring around each place with an SLA that is not met, to find it among a hundred."""
    vertices = {vertex.node: vertex for vertex in drawing.places if not vertex.resource}
    vertices |= {held.name: vertex for vertex, held in drawing.equipment.items() if isinstance(held, Cell)}
    failed = dict.fromkeys(sla.at for sla in plan.slas if sla.status is not Status.MET and plan.allocations)
    points = [drawing.places[vertices[place]] for place in failed if place in vertices]
    ring = {"symbol": "circle-open", "size": 19, "color": ALARM, "line": {"width": 2}}
    trace = line("an SLA is not met", [x for x, _ in points], [y for _, y in points])
    return (
        [trace | {"mode": "markers", "marker": ring, "hoverinfo": "skip", "cliponaxis": False}]
        if points
        else []
    )


def _points(points: Sequence[Point], tooltips: Sequence[str]) -> Json:
    trace = line("", [x for x, _ in points], [y for _, y in points])
    return trace | {"mode": "markers", "showlegend": False, "hoverinfo": "text", "hovertext": list(tooltips)}


def _legend(palette: Palette) -> list[Json]:
    return [
        line(group, [None], [None]) | {"mode": "markers", "marker": {"color": colour, "size": 11}}
        for group, colour in palette.groups.items()
    ]


def _range(values: Sequence[float], padding: float) -> list[float]:
    room = padding * (max(values) - min(values)) or 1
    return [min(values) - room, max(values) + room]
