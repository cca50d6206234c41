"""Shortest-delay paths from a UPF's node."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from scenarios import Link

_HOP = 1e-12  # Among paths of equal delay, take the one with the fewest queues.


class Hop(NamedTuple):
    link: Link
    near: str
    """The end towards the UPF."""
    far: str


def paths_from(node: str, links: Iterable[Link]) -> dict[str, tuple[Hop, ...]]:
    """The hops to every node that can be reached. They form a tree, whatever the order of the links."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_node(node)
    for link in sorted(links, key=lambda link: (link.delay, -link.capacity, link.name)):
        if not graph.has_edge(*link.between):
            graph.add_edge(*link.between, link=link, weight=link.delay + _HOP)
    return {
        end: tuple(Hop(graph.edges[near, far]["link"], near, far) for near, far in pairwise(nodes))
        for end, nodes in nx.single_source_dijkstra_path(graph, node).items()
    }
