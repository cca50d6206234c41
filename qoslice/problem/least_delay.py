"""The delay that a goal would keep with unlimited capacity, by its causes. It errs low, so it can refuse."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from netsim.network import Cell, Link, Route
from netsim.nr import Carrier
from netsim.traffic import Replies
from optimizer.step import Array
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.records import wording

_JITTER, _REQUEST, _HARQ = "jitter", "the wait to request a grant", "HARQ"
_TDD_WAIT, _SLOT_WAIT = "the TDD wait", "the wait for a slot"
_VARYING = _JITTER, _REQUEST, _HARQ, _TDD_WAIT, _SLOT_WAIT
_NAMED_CAUSES = 9

_Causes = dict[str, float]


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


def named(causes: Mapping[str, float]) -> str:
    """The largest first, each with its delay."""
    largest = sorted(causes.items(), key=lambda item: -item[1])[:_NAMED_CAUSES]
    return ", ".join(f"{cause} {wording.seconds(delay)}" for cause, delay in largest)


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
    failures, carrier = cell.adaptation.failures[:-1], cell.carrier
    asking, reporting = _handshakes(cell, route, target, tail or 0.0, per_frame=per_frame)
    # A reply follows its request's slot, so it does not meet the TDD pattern at a random point.
    at_random = not any(isinstance(source.traffic, Replies) for source in route.sources)

    def causes(
        retries: float, jitter: float, request: float, first: float, second: float, wait: float
    ) -> _Causes:
        return {
            "a slot": carrier.slot,
            _SLOT_WAIT if all(carrier.symbols) else _TDD_WAIT: at_random * wait,
            "processing": cell.processing,
            _JITTER: jitter * cell.jitter,
            _REQUEST: request * (cell.request_slots - 1) * carrier.slot,
            "the uplink grant": first * cell.grant_delay,
            "a second grant, after a buffer report,": second * cell.grant_delay,
            _HARQ: retries * cell.harq_delay,
        }

    if tail is None:
        first, gaps = asking if cell.handshake else 1.0, _gaps(carrier)
        wait = first * float(gaps @ gaps / gaps.sum()) / 2
        return causes(float(failures.sum()), 0.5, asking / 2, first, reporting, wait)

    def after(retries: int, with_wait: bool) -> _Causes:
        # Each cause takes its factor of the tail, so that together they are still more common than it.
        left = tail / float(failures[retries - 1]) if retries else tail
        asks, second = asking > left, float(reporting > left)
        left /= reporting if second else asking if asks else 1.0
        waits = asks or not cell.handshake
        with_wait = with_wait and waits and at_random
        varying = bool(cell.jitter) + (asks and cell.request_slots > 1) + with_wait
        each = left ** (1 / max(1, varying))
        first = 1.0 if waits else 1 - tail
        return causes(retries, 1 - each, asks * (1 - each), first, second, with_wait * _wait(carrier, each))

    most = int((failures > tail * (1 + 1e-9)).sum())
    choices = (after(retries, with_wait) for retries in range(most + 1) for with_wait in (True, False))
    return max(choices, key=lambda found: sum(found.values()))


def _gaps(carrier: Carrier) -> Array:
    """From the start of each slot that carries this direction to the start of the next."""
    usable = np.flatnonzero(carrier.symbols)
    return np.diff(usable, append=usable[0] + len(carrier.symbols)) * carrier.slot


def _wait(carrier: Carrier, fraction: float) -> float:
    """The wait for the start of such a slot that this fraction of arrivals exceed."""
    gaps = _gaps(carrier)
    waits = np.append(np.unique(gaps)[::-1], 0.0)
    beyond = np.maximum(gaps - waits[:, None], 0).sum(axis=1) / gaps.sum()
    return float(np.interp(fraction, beyond, waits))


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
