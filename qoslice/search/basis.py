"""What each route's amounts and proof rest on. A plan records it, so that a later run sees what changed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version

from optimizer.step import Array
from qoslice.problem.network import Network
from qoslice.records.plan import Direction
from qoslice.search.digest import Digests

RouteKey = tuple[str, str, Direction]
"""A slice, a place and a direction."""

# These fields of a goal only say where it stands among the others, and who owns its path.
_POSITION = "slice_index", "route", "variables", "owners", "messages_per_packet"


@dataclass(frozen=True)
class Route:
    key: RouteKey
    slice_index: int
    variables: list[int]
    goals: list[int]
    packet_rate: float
    traffic: str
    """A digest of what it sends, and through which queues."""
    inputs: str
    """A digest of that, its channels, its queues and its targets. Prices and capacities have no part."""


def routes_of(network: Network) -> list[Route]:
    goals: dict[RouteKey, list[int]] = defaultdict(list)
    for index, goal in enumerate(network.goals):
        goals[goal.slice, goal.at, goal.direction].append(index)
    digest = Digests()
    return [route for index in range(len(network.slices)) for route in _routes(network, index, goals, digest)]


def proof_digests(network: Network, routes: list[Route], allocation: Array) -> dict[RouteKey, str]:
    """Of all that bears on each route's delays, and of the release whose simulator measured them.

    Slices never meet. Within one, all traffic meets at the UPF. Where routes also merge, as in the uplink,
    one route's amounts and channel shape what the others meet.
    """
    digest = Digests()
    own = {route.key: digest([route.inputs, allocation[route.variables]]) for route in routes}
    others: dict[int, set[str]] = defaultdict(set)
    for route in routes:
        separable = network.slices[route.slice_index].separable
        others[route.slice_index].add(route.traffic if separable else own[route.key])
    return {route.key: digest([release(), own[route.key], others[route.slice_index]]) for route in routes}


@cache
def release() -> str:
    return version("qoslice")


def _routes(
    network: Network, slice_index: int, goals: dict[RouteKey, list[int]], digest: Digests
) -> Iterator[Route]:
    slice_ = network.slices[slice_index]
    model, first = slice_.model, slice_.variables.start
    common = digest.without(model, "queues", "routes"), digest.without(slice_, "model", "places", "variables")
    by_place = defaultdict(list)
    for place, route in zip(slice_.places, model.routes, strict=True):
        by_place[place].append(route)
    for place, parts in by_place.items():
        key = model.name, *place
        judged = [network.goals[index] for index in goals[key]]
        path = [first + queue for part in parts for queue in part.queues]
        variables = list(dict.fromkeys([*path, *(index for goal in judged for index in goal.variables)]))
        sources = [source for part in parts for source in part.sources]
        traffic = [
            [network.variables[index].key for index in variables],
            [digest.without(part, "queues", "sources") for part in parts],
            [digest.without(source, "channel") for source in sources],
        ]
        queues = [model.queues[index - first] for index in variables]
        inputs = [traffic, common, sources, queues, [digest.without(goal, *_POSITION) for goal in judged]]
        rate = sum(part.packet_rate for part in parts)
        yield Route(key, slice_index, variables, goals[key], rate, digest(traffic), digest(inputs))
