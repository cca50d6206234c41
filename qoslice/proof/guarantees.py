"""Rates that arithmetic settles: guaranteed bit rates, and what is left for best effort."""

import numpy as np

from optimizer.step import Array
from qoslice.problem.network import Network
from qoslice.records.plan import BestEffort, Estimator, Metric, SlaResult, Status

_ROUNDING = 1e-6


def guarantees(network: Network, allocation: Array | None) -> tuple[SlaResult, ...]:
    """A row for each route with a `gbr`. Routes that share a queue are served in proportion to theirs."""
    rows = []
    for slice_ in network.slices:
        for index, (sla, route) in enumerate(zip(slice_.slas, slice_.model.routes, strict=True)):
            if sla is None or sla.gbr is None:
                continue
            rate, status, by_domain = None, Status.UNPROVEN, {}
            if allocation is not None:
                queues = list(route.queues)
                rates = sla.gbr * allocation[slice_.variables][queues] / slice_.guaranteed[queues]
                rate = float(rates.min())
                status = Status.MET if rate >= sla.gbr * (1 - _ROUNDING) else Status.VIOLATED
                rate = max(rate, sla.gbr) if status is Status.MET else rate
                by_domain = {network.variables[slice_.variables][queues[rates.argmin()]].pool.domain: rate}
            at, way = slice_.places[index]
            rows.append(
                SlaResult(
                    slice=slice_.model.name,
                    flow=slice_.flows[index],
                    at=at,
                    direction=way,
                    metric=Metric.GBR,
                    percentile=None,
                    target=sla.gbr,
                    value=rate,
                    upper=rate,
                    lower=rate,
                    status=status,
                    by_domain=by_domain,
                    estimator=Estimator.ARITHMETIC,
                )
            )
    return tuple(rows)


def best_effort(network: Network, allocation: Array) -> tuple[BestEffort, ...]:
    """What each capacity has left is shared in proportion to the traffic that is offered."""
    if (rest := network.best_effort) is None:
        return ()
    taken = dict(zip((pool.name for pool in network.pools), network.totals(allocation), strict=True))
    left = np.maximum(0.0, rest.capacities - [taken.get(pool.name, 0.0) for pool in rest.pools])
    # A route with no traffic still learns what it could have, by offering one bit a second.
    offered = [[route.bit_rate or 1.0 for route in slice_.model.routes] for slice_ in rest.slices]
    needs = np.concatenate(
        [
            np.sum([slice_.need(index, rate) for index, rate in enumerate(rates)], axis=0)
            for slice_, rates in zip(rest.slices, offered, strict=True)
        ]
    )
    factors = np.minimum((left / rest.totals(needs))[rest.pool_of], rest.most / needs)
    rows = []
    for slice_, rates in zip(rest.slices, offered, strict=True):
        for route, (at, way), rate in zip(slice_.model.routes, slice_.places, rates, strict=True):
            narrowest = min(
                (slice_.variables.start + queue for queue in route.queues), key=factors.__getitem__
            )
            rows.append(
                BestEffort(
                    slice=slice_.model.name,
                    at=at,
                    direction=way,
                    offered=route.bit_rate,
                    rate=rate * factors[narrowest],
                    bottleneck=rest.variables[narrowest].pool.resource,
                )
            )
    return tuple(rows)
