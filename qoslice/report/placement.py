"""Where to draw a network's vertices. The same graph always gets the same places."""

import cmath
import math
import statistics
from collections import deque
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import TypeAlias, TypeVar

import networkx as nx
import numpy as np

Point: TypeAlias = tuple[float, float]
_Vertex = TypeVar("_Vertex", bound=Hashable)

MOST_MESHED = 300
"""Beyond this many vertices, a layout by forces takes seconds and shows little."""
_MOST_LEAVES_IN_ROWS = 12
_MOST_IN_ONE_ARC = 5
_LEAST_GAP = 0.06
"""Between two sites, as a part of the map's width or height."""
_SWEEPS = 30


def positions(graph: "nx.Graph[_Vertex]", roots: Sequence[_Vertex]) -> dict[_Vertex, Point]:
    """A small tree runs left to right from its root, a mesh settles by forces, and the rest fan out."""
    tree, leaves = _tree(graph, roots)
    if is_drawn_in_rows(graph, roots):
        return {vertex: (depth, -row) for vertex, (depth, row) in tree.items()}
    inner = 0 if nx.is_connected(graph) else 1
    mesh = [] if inner else [vertex for vertex, core in nx.core_number(graph).items() if core > 1]
    if 0 < len(mesh) <= MOST_MESHED:
        settled = nx.kamada_kawai_layout(graph.subgraph(mesh), pos=_on_a_circle(graph, mesh))
        return _with_branches(graph, {vertex: complex(*settled[vertex]) for vertex in mesh})
    return {
        vertex: _point(cmath.rect(depth + inner, math.tau * row / leaves))
        for vertex, (depth, row) in tree.items()
    }


def is_drawn_in_rows(graph: "nx.Graph[_Vertex]", roots: Sequence[_Vertex]) -> bool:
    return nx.is_forest(graph) and _tree(graph, roots)[1] <= _MOST_LEAVES_IN_ROWS


def on_a_map(graph: "nx.Graph[_Vertex]", located: Mapping[_Vertex, Point]) -> dict[_Vertex, Point] | None:
    """North is up. `located` has latitudes and longitudes in radians, and the other vertices go beside them.

    None if too little is located for that.
    """
    if len(set(located.values())) < 2 or any(
        not own & located.keys() for own in nx.connected_components(graph)
    ):
        return None
    # Longitudes count from their circular mean, so that a network may span the date line.
    middle = sum(cmath.rect(1, longitude) for _, longitude in located.values())
    narrowing = math.cos(statistics.fmean(latitude for latitude, _ in located.values()))
    places = {
        vertex: complex(narrowing * cmath.phase(cmath.rect(1, longitude) * middle.conjugate()), latitude)
        for vertex, (latitude, longitude) in located.items()
    }
    between = [vertex for vertex, core in nx.core_number(graph).items() if core > 1 and vertex not in places]
    for _ in range(_SWEEPS):
        for vertex in between:
            if near := [places[other] for other in graph[vertex] if other in places]:
                places[vertex] = sum(near) / len(near)
    return _with_branches(graph, _apart(places))


def _on_a_circle(graph: "nx.Graph[_Vertex]", mesh: Sequence[_Vertex]) -> dict[_Vertex, Point]:
    """In the order of a walk, so that a ring starts untangled."""
    members = set(mesh)
    walk = [vertex for vertex in nx.dfs_preorder_nodes(graph, mesh[0]) if vertex in members]
    return {vertex: _point(cmath.rect(1, math.tau * n / len(walk))) for n, vertex in enumerate(walk)}


def _span(places: Mapping[_Vertex, complex]) -> float:
    points = np.array(list(places.values()))
    return float(max(np.ptp(points.real), np.ptp(points.imag))) or 1.0


def _apart(places: Mapping[_Vertex, complex]) -> dict[_Vertex, complex]:
    """The sites of one city would hide each other on a country's map, so they are pushed apart."""
    least = _span(places) * min(_LEAST_GAP, 0.4 / math.sqrt(len(places)))
    if len(places) > MOST_MESHED:
        return dict(places)
    points = np.array(list(places.values())) + 1e-3 * least * np.exp(2.4j * np.arange(len(places)))
    for _ in range(_SWEEPS):
        gaps = points[:, None] - points
        points += (np.exp(1j * np.angle(gaps)) * (gaps != 0) * np.maximum(0, least - abs(gaps))).sum(
            axis=1
        ) / 4
    return dict(zip(places, map(complex, points), strict=True))


def _with_branches(graph: "nx.Graph[_Vertex]", placed: Mapping[_Vertex, complex]) -> dict[_Vertex, Point]:
    """What hangs from a placed vertex fans out from it, into the widest gap between its other edges."""
    places, span = dict(placed), _span(placed)
    points = np.array(list(placed.values()))
    waiting = deque((vertex, 0.0) for vertex in placed)
    while waiting:
        vertex, reach = waiting.popleft()
        here = places[vertex]
        if not (branches := [other for other in graph[vertex] if other not in places]):
            continue
        if not reach:
            distances = abs(points - here)
            reach = float(np.clip(0.75 * distances[distances > 0].min(initial=span), 0.05 * span, 0.3 * span))
        taken = sorted(cmath.phase(places[other] - here) for other in graph[vertex] if other in places) or [
            0.0
        ]
        gap, start = max((end - start, start) for start, end in pairwise([*taken, taken[0] + math.tau]))
        spread = min(0.55 * gap, 0.5 * len(branches))
        for number, branch in enumerate(branches):
            angle = start + gap / 2 + spread * ((number + 0.5) / len(branches) - 0.5)
            is_inner = len(branches) > _MOST_IN_ONE_ARC and number % 2
            places[branch] = here + cmath.rect(reach * (0.68 if is_inner else 1), angle)
            waiting.append((branch, 0.6 * reach))
    return {vertex: _point(place / span) for vertex, place in places.items()}


def _point(place: complex) -> Point:
    return round(place.real, 6), round(place.imag, 6)


def _tree(graph: "nx.Graph[_Vertex]", roots: Sequence[_Vertex]) -> tuple[dict[_Vertex, Point], int]:
    """Each vertex's depth and row in a breadth-first forest, and the number of rows."""
    places: dict[_Vertex, Point] = {}
    leaves = 0
    for root in (*roots, *graph):
        if root in places:
            continue
        tree = nx.bfs_tree(graph, root)
        depths = nx.shortest_path_length(tree, root)
        for vertex in nx.dfs_postorder_nodes(tree, root):
            rows = [places[child][1] for child in tree[vertex]]
            places[vertex] = depths[vertex], (rows[0] + rows[-1]) / 2 if rows else leaves
            leaves += not rows
    return places, leaves
