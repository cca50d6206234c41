"""The delay that a goal would keep with unlimited capacity, by its causes. It errs low, so it can refuse."""

import math
from collections import defaultdict
from collections.abc import Sequence

from netsim.network import Cell, Link, Route
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network

_VARYING = _JITTER, _REQUEST, _HARQ = "jitter", "the wait to request a grant", "HARQ"


def least_delay(network: Network, goal: Goal) -> dict[str, float]:
    """Seconds by cause, in words, in the goal's own terms."""
    series = network.series_of(goal)
    tail = None if goal.percentile is None else goal.rarity
    if tail is None or (series.reply is None and not series.size):
        causes = _causes(network, goal, [tail])
        return {
            cause: delay
            for (cause, varies), delay in causes.items()
            if varies or goal.statistic.has_fixed_part
        }
    # Two things are at fault together, and may share the tail in any way.
    choices = []
    for first, second in ((tail, 1.0), (math.sqrt(tail), math.sqrt(tail)), (1.0, tail)):
        causes = _causes(network, goal, [first, second])
        stretch = series.size / _largest(network, goal, second) if series.size else 1.0
        choices.append({cause: delay * stretch for (cause, _), delay in causes.items()})
    return max(choices, key=lambda found: sum(found.values()))


def _largest(network: Network, goal: Goal, fraction: float) -> float:
    """A size that this fraction of a goal's messages stay within."""
    sources = network.slices[goal.slice_index].model.routes[goal.route].sources
    own = (sources[number].traffic for number in network.series_of(goal).sources or ())
    return max(traffic.size_quantile(min(fraction, 1 - 1e-12)) for traffic in own)


def _causes(network: Network, goal: Goal, tails: Sequence[float | None]) -> dict[tuple[str, bool], float]:
    """With a tail for each of its routes. A key is a cause, and whether it differs between packets."""
    slice_, series = network.slices[goal.slice_index], network.series_of(goal)
    causes: dict[tuple[str, bool], float] = defaultdict(float)
    if series.reply is not None:
        causes["the wait for the reply", False] = goal.fixed[0]
    # Only a target on the delay itself says when a message is gone.
    within = goal.target if goal.statistic.has_fixed_part and not series.size else math.inf
    for route, tail in zip((slice_.model.routes[index] for index in series.routes), tails, strict=False):
        for index in route.queues:
            queue = slice_.model.queues[index]
            resource = network.variables[slice_.variables.start + index].pool.resource
            if isinstance(queue, Link):
                causes[f"propagation on {resource}", False] += queue.delay
            elif isinstance(queue, Cell):
                for cause, delay in _radio(queue, route, within, tail, per_frame=series.per_frame).items():
                    causes[f"{cause} on {resource}", cause in _VARYING] += delay
    return {cause: delay for cause, delay in causes.items() if delay}


def _radio(
    cell: Cell, route: Route, target: float, tail: float | None, *, per_frame: bool
) -> dict[str, float]:
    """At the percentile that leaves `tail` beyond it, or else on average."""
    failures = cell.adaptation.failures[:-1]
    asking, reporting = _handshakes(cell, route, target, tail or 0.0, per_frame=per_frame)
    if tail is None:
        retries, jitter, request, second = float(failures.sum()), 0.5, asking / 2, reporting
        first = asking if cell.handshake else 1.0
    else:
        # Each cause takes its factor of the tail, so that together they are still more common than it.
        retries = int((failures > tail * (1 + 1e-9)).sum())
        left = tail / failures[retries - 1] if retries else tail
        asks, second = asking > left, float(reporting > left)
        left /= reporting if second else asking if asks else 1.0
        each = left ** (1 / max(1, bool(cell.jitter) + (asks and cell.request_slots > 1)))
        jitter, request = 1 - each, asks * (1 - each)
        first = 1.0 if asks or not cell.handshake else 1 - tail
    return {
        "a slot": cell.carrier.slot,
        "processing": cell.processing,
        _JITTER: jitter * cell.jitter,
        _REQUEST: request * (cell.request_slots - 1) * cell.carrier.slot,
        "the uplink grant": first * cell.grant_delay,
        "a second grant, after a buffer report,": second * cell.grant_delay,
        _HARQ: retries * cell.harq_delay,
    }


def _handshakes(
    cell: Cell, route: Route, target: float, tail: float, *, per_frame: bool
) -> tuple[float, float]:
    """The least parts of the traffic that must request a grant, and that then do not fit the first one.

    A message that keeps the target is gone before one that comes that much later.
    """
    asking = reporting = total = 0.0
    for source in route.sources if cell.handshake else ():
        traffic = source.traffic
        if rate := source.users * (traffic.message_rate if per_frame else traffic.packet_rate):
            quiet = max(0.0, traffic.quiet(max(0.0, target - cell.processing)) - tail)
            smallest, median = (
                min(traffic.size_quantile(each), traffic.mtu) + cell.header for each in (0, 0.5)
            )
            large = 1.0 if smallest > cell.first_grant else 0.5 * (median > cell.first_grant)
            asking, reporting, total = asking + rate * quiet, reporting + rate * quiet * large, total + rate
    return (asking / total, reporting / total) if total else (0.0, 0.0)
