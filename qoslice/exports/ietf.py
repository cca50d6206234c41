"""IETF network slice services (`ietf-network-slice-service`, revision 2025-05-09), encoded as in RFC 7951.

Each slice has a service in each domain whose links it crosses, and that service has a point-to-point
construct for each place and direction, with the domain's part of the route's budgets.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from qoslice.exports.draft import Draft, Order
from qoslice.exports.marks import dscps
from qoslice.exports.recheck import Finding
from qoslice.exports.rounding import down, up
from qoslice.problem.goal import Goal
from qoslice.records import wording
from qoslice.records.plan import Direction, Metric

_MODULE = "ietf-network-slice-service"
_GROUP = "paths"
_LOSS_UNITS = ("percentage", 1e2), ("parts-per-million", 1e6), ("parts-per-billion", 1e9)
_LOSS_DIGITS = 100

_Json = dict[str, object]


@dataclass(frozen=True)
class _Crossing:
    """A stretch of one route over the links of one domain."""

    slice_index: int
    route: int
    place: str
    direction: Direction
    domain: str
    variables: tuple[int, ...]
    """In the order of travel."""
    ends: tuple[str, str]


def write(order: Order) -> Draft:
    marks, notes = dscps(order)
    finding = order.recheck(order.planned)
    goals = defaultdict(list)
    for index, goal in enumerate(order.network.goals):
        goals[goal.slice_index, goal.route].append(index)
    crossings: dict[tuple[str, str], list[_Crossing]] = defaultdict(list)
    for crossing in _crossings(order):
        crossings[order.network.slices[crossing.slice_index].model.name, crossing.domain].append(crossing)

    several_domains = len({domain for _, domain in crossings}) > 1
    ids = _numbered([f"{name}@{domain}" if several_domains else name for name, domain in crossings])
    services = []
    for service_id, ((name, domain), own) in zip(ids, crossings.items(), strict=True):
        labels = _numbered([f"{each.place}-{each.direction}" for each in own])
        constructs = [
            _construct(label, each, _policy(order, finding, each, goals[each.slice_index, each.route], notes))
            for label, each in zip(labels, own, strict=True)
        ]
        group = {"id": _GROUP, "connectivity-type": f"{_MODULE}:point-to-point"}
        nodes = dict.fromkeys(node for each in own for node in each.ends)
        services.append(
            {
                "id": service_id,
                "description": f"Slice {name} of {order.scenario.name}, in domain {domain}",
                "sdps": {"sdp": [_demarcation_point(node, marks[name]) for node in nodes]},
                "connection-groups": {"connection-group": [group | {"connectivity-construct": constructs}]},
            }
        )
    document = {f"{_MODULE}:network-slice-services": {"slice-service": services}}
    text = json.dumps(document, indent=2, ensure_ascii=False) + "\n"
    notes.append(
        "The check covers the plan's own paths and rates. A controller that realizes the bounds in another "
        "way needs a check of its own, since percentiles do not add across domains."
    )
    return Draft({"network-slice-services.json": text}, order.planned, list(dict.fromkeys(notes)))


def _crossings(order: Order) -> Iterator[_Crossing]:
    variables = order.network.variables
    for number, slice_ in enumerate(order.network.slices):
        for index, (route, (place, way)) in enumerate(zip(slice_.model.routes, slice_.places, strict=True)):
            path = [slice_.variables.start + queue for queue in route.travel]
            ends = {own: pair for own in path if (pair := variables[own].ends)}
            for domain, stretch in groupby(ends, key=lambda own: variables[own].pool.domain):
                links = tuple(stretch)
                if order.planned[list(links)].all():  # A bandwidth of zero would mean "unbounded".
                    pair = ends[links[0]][0], ends[links[-1]][1]
                    yield _Crossing(number, index, place, way, domain, links, pair)


def _numbered(names: Sequence[str]) -> list[str]:
    """Distinct keys for a YANG list."""
    if max(Counter(names).values(), default=1) == 1:
        return list(names)
    return [f"{name}-{number}" for number, name in enumerate(names, 1)]


def _demarcation_point(node: str, dscp: int) -> _Json:
    criterion = {
        "index": 1,
        "match-type": [{"type": f"{_MODULE}:dscp", "dscp": [dscp]}],
        "target-connection-group-id": _GROUP,
    }
    return {"id": node, "node-id": node, "service-match-criteria": {"match-criterion": [criterion]}}


def _construct(label: str, crossing: _Crossing, policy: _Json) -> _Json:
    sender, receiver = crossing.ends
    return {
        "id": label,
        "p2p-sender-sdp": sender,
        "p2p-receiver-sdp": receiver,
        "service-slo-sle-policy": policy,
    }


def _policy(order: Order, finding: Finding, crossing: _Crossing, goals: list[int], notes: list[str]) -> _Json:
    bounds = [_bound("one-way-bandwidth", "bps", up(order.planned[list(crossing.variables)].min()))]
    policy: _Json = {}
    for index in goals:
        goal = order.network.goals[index]
        budget = _budget(goal, finding.shares.get(index), crossing)
        if goal.metric is Metric.LOSS:
            bounds.append(_loss_bound(budget, notes))
        elif goal.percentile is None:
            policy["description"] = f"Mean one-way delay at most {wording.seconds(budget)}"
            notes.append("The model has no metric for a mean delay, so its budget is only in a description.")
        else:
            thousandths = up(1000 * goal.percentile)
            if thousandths != down(1000 * goal.percentile):
                notes.append(f"Percentile {goal.percentile:.12g} was rounded up to three decimals.")
            bound = _bound("one-way-delay-percentile", "microseconds", down(budget * 1e6))
            bounds.append(bound | {"percentile-value": f"{thousandths / 1000:.3f}"})
        if order.network.series_of(goal).per_frame and goal.metric is not Metric.LOSS:
            notes.append(f"The delay budget of {goal.slice} is for frames, and the model's is for packets.")
    return policy | {"slo-policy": {"metric-bound": bounds}}


def _budget(goal: Goal, shares: Sequence[float] | None, crossing: _Crossing) -> float:
    """The crossing's part of the target. All the parts of a route add up to the target."""
    inside = [variable in crossing.variables for variable in goal.variables]

    def part(values: Sequence[float]) -> float:
        return sum(value for value, counts in zip(values, inside, strict=True) if counts)

    measured = goal.fixed if shares is None else shares
    total = sum(measured)
    if total >= goal.target or (shares is not None and goal.metric is not Metric.LOSS):
        return goal.target * part(measured) / total
    # A queue that lost nothing, or that saw no traffic, still needs a budget above zero.
    return part(measured) + (goal.target - total) * sum(inside) / len(inside)


def _loss_bound(budget: float, notes: list[str]) -> _Json:
    """In the largest unit in which a whole number loses less than 1 % of the budget."""
    exact_enough = (
        (unit, scale)
        for unit, scale in _LOSS_UNITS
        if budget * scale >= _LOSS_DIGITS or down(budget * scale) == up(budget * scale) > 0
    )
    unit, scale = next(exact_enough, _LOSS_UNITS[-1])
    if unit != "percentage":
        notes.append(
            f"A bound is a whole number, so some loss is in {unit}: check that the controller reads it."
        )
    return _bound("one-way-packet-loss", unit, down(budget * scale))


def _bound(metric: str, unit: str, bound: int) -> _Json:
    # A uint64 is a string in JSON, and zero means "unbounded".
    return {"metric-type": f"{_MODULE}:{metric}", "metric-unit": unit, "bound": str(max(1, bound))}
