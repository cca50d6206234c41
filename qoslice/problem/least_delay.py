"""The delay that a goal would keep with unlimited capacity, by its causes. It errs low, so it can refuse."""

from netsim.network import Cell, Link, Route
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network


def least_delay(network: Network, goal: Goal) -> dict[str, float]:
    """Seconds by cause, in words."""
    slice_ = network.slices[goal.slice_index]
    route, causes = slice_.model.routes[goal.route], {}
    for index in route.queues:
        queue, resource = slice_.model.queues[index], network.variables[slice_.variables][index].pool.resource
        if isinstance(queue, Link):
            causes[f"propagation on {resource}"] = queue.delay
        elif isinstance(queue, Cell):
            tail = None if goal.percentile is None else goal.rarity
            found = _radio(queue, route, goal.target, tail, per_frame=slice_.model.per_frame)
            causes |= {f"{cause} on {resource}": delay for cause, delay in found.items()}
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
        "jitter": jitter * cell.jitter,
        "the wait to request a grant": request * (cell.request_slots - 1) * cell.carrier.slot,
        "the uplink grant": first * cell.grant_delay,
        "a second grant, after a buffer report,": second * cell.grant_delay,
        "HARQ": retries * cell.harq_delay,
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
