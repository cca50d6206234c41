"""What each route's amounts and proof rest on. A plan records it, so that a later run sees what changed."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version

from netsim.network import Source
from netsim.traffic import Replies
from optimizer.step import Array
from qoslice.problem.network import Network
from qoslice.records.plan import Direction
from qoslice.search.digest import Digests

RouteKey = tuple[str, str, Direction]
"""A slice, a place and a direction."""

# These fields of a goal only say where it stands among the others, and who owns its path.
_POSITION = "slice_index", "route", "series", "variables", "owners", "messages_per_packet"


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
    common = (
        digest.without(model, "queues", "routes", "counted", "target"),
        digest.without(slice_, "model", "places", "slas", "flows", "variables", "named"),
    )
    by_place, series = defaultdict(list), defaultdict(list)
    for number, place in enumerate(slice_.places):
        by_place[place].append(number)
    for each in model.series:
        series[each.route].append(digest.without(each, "route", "reply"))
    for place, numbers in by_place.items():
        key, parts = (model.name, *place), [model.routes[number] for number in numbers]
        judged = [network.goals[index] for index in goals[key]]
        path = [first + queue for part in parts for queue in part.queues]
        variables = list(dict.fromkeys([*path, *(index for goal in judged for index in goal.variables)]))
        sources = [[_unplaced(source, slice_.named) for source in part.sources] for part in parts]
        traffic = [
            [network.variables[index].key for index in variables],
            [digest.without(part, "queues", "sources") for part in parts],
            [[digest.without(source, "channel") for source in own] for own in sources],
        ]
        targets = [
            [(slice_.slas[number], series[number]) for number in numbers],
            [digest.without(goal, *_POSITION) for goal in judged],
        ]
        inputs = [traffic, common, sources, [model.queues[index - first] for index in variables], targets]
        rate = sum(part.packet_rate for part in parts)
        yield Route(key, slice_index, variables, goals[key], rate, digest(traffic), digest(inputs))


def _unplaced(source: Source, named: Collection[str]) -> Source:
    """Without what only says where its flow stands among the others."""
    traffic = (
        replace(source.traffic, source=(0, 0)) if isinstance(source.traffic, Replies) else source.traffic
    )
    return replace(source, traffic=traffic, name=source.name if source.name in named else "")
