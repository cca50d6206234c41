"""Turning an outcome into the rows of a plan."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from netsim.network import Cell, Queue
from optimizer.step import Array
from qoslice.measuring.sampling import Sample
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.problem.ratios import finite, of_targets
from qoslice.problem.tariff import Costs
from qoslice.proof.outcome import Outcome, summarize
from qoslice.proof.verification import Verdict
from qoslice.records.method import Origin
from qoslice.records.plan import (
    Allocation,
    Diagnostics,
    Effort,
    FlowResult,
    Plan,
    Round,
    SlaResult,
    Status,
    Tail,
)

_TAIL_POINTS_PER_DECADE = 6


def plan_of(
    outcome: Outcome,
    costs: Costs,
    *,
    method: Origin,
    seed: int,
    effort: Effort,
    history: Sequence[Round] = (),
    marginal_costs: Array | None = None,
) -> Plan:
    """`marginal_costs` is by goal: the multiplier of its steering estimate, in cost for each unit of that."""
    sample = outcome.proof.sample
    network = sample.network
    if marginal_costs is None:
        marginal_costs = np.full(len(network.goals), np.nan)
    by_target = marginal_costs * sample.leverages
    slas = map(_sla, network.goals, outcome.proof.verdicts, by_target)
    return Plan(
        scenario=network.name,
        method=method,
        seed=seed,
        status=outcome.status,
        reason=outcome.reason,
        cost=costs.total(sample.allocation, sample.use),
        rounds=len(history),
        allocations=_allocations(sample, costs),
        slas=tuple(slas),
        flows=_flows(sample),
        effort=effort,
        diagnostics=Diagnostics(history=tuple(history), tails=_tails(sample)),
    )


def infeasible_plan(network: Network, reasons: list[str], *, method: Origin, seed: int) -> Plan:
    """For a scenario that arithmetic rules out. Nothing was allocated or measured."""
    slas = tuple(_sla(goal, Verdict(Status.UNPROVEN), math.nan) for goal in network.goals)
    flows = _flows(Sample(network, network.least, {}))
    status, reason = Status.INFEASIBLE, summarize(reasons)
    return Plan(
        scenario=network.name,
        method=method,
        seed=seed,
        status=status,
        reason=reason,
        cost=None,
        slas=slas,
        flows=flows,
    )


def round_of(number: int, sample: Sample, costs: Costs) -> Round:
    """One entry of a search's history."""
    measured = of_targets(sample.values, sample.network.goals)
    return Round(round=number, cost=costs.total(sample.allocation, sample.use), measured=measured)


def _allocations(sample: Sample, costs: Costs) -> tuple[Allocation, ...]:
    network, amounts = sample.network, sample.allocation
    each = costs.each(amounts, sample.use)
    queues = [queue for slice_ in network.slices for queue in slice_.model.queues]
    order = (
        index
        for own in network.owned.values()
        for index in own[np.argsort(network.pool_of[own], kind="stable")]
    )
    return tuple(
        Allocation(
            domain=(variable := network.variables[index]).pool.domain,
            resource=variable.pool.resource,
            slice=variable.slice,
            direction=variable.direction,
            amount=amounts[index],
            unit=variable.pool.unit,
            cost=each[index],
            utilization=sample.use[index] / amounts[index] if amounts[index] else None,
            prbs=_prbs(queues[index], amounts[index]),
            from_=variable.ends[0] if variable.ends else None,
            to=variable.ends[1] if variable.ends else None,
        )
        for index in order
    )


def _prbs(queue: Queue, amount: float) -> float | None:
    return round(amount * queue.carrier.prbs, 9) if isinstance(queue, Cell) else None


def _sla(goal: Goal, verdict: Verdict, marginal_cost: float) -> SlaResult:
    value = finite(verdict.estimate.value) if verdict.estimate else None
    by_domain: dict[str, float] = defaultdict(float)
    if verdict.estimate and value is not None:
        hops = list(zip(goal.owners, verdict.estimate.shares, strict=True))
        for owner, share in reversed(hops) if goal.direction == "uplink" else hops:
            by_domain[owner] += float(share)
    return SlaResult(
        slice=goal.slice,
        at=goal.at,
        direction=goal.direction,
        metric=goal.metric,
        percentile=goal.percentile,
        target=goal.target,
        value=value,
        upper=finite(verdict.bounds.upper) if verdict.bounds else None,
        status=verdict.status,
        by_domain=dict(by_domain),
        marginal_cost=None if value is None else finite(marginal_cost),
    )


def _flows(sample: Sample) -> tuple[FlowResult, ...]:
    rows = []
    for index, slice_ in enumerate(sample.network.slices):
        for number, (place, way) in enumerate(slice_.places):
            route = sample.route(index, number)
            sent, lost = (route.sent, route.lost) if route else (0, 0)
            rows.append(
                FlowResult(
                    slice=slice_.model.name,
                    at=place,
                    direction=way,
                    sent=sent,
                    delivered=sent - lost,
                    lost=lost,
                    mean_delay=route.packet_delay if route else None,
                    throughput=route.throughput if route else 0.0,
                )
            )
    return tuple(rows)


def _tails(sample: Sample) -> tuple[Tail, ...]:
    """Down to the last ten units, beyond which a tail is noise."""
    tails = []
    for index, slice_ in enumerate(sample.network.slices):
        for number, (place, way) in enumerate(slice_.places):
            if route := sample.route(index, number):
                decades = np.arange(0, math.log10(max(route.units / 10, 2)), 1 / _TAIL_POINTS_PER_DECADE)
                points = [(route.delay_beyond(fraction), float(fraction)) for fraction in 10.0**-decades]
                delays = tuple(delay for delay, _ in points if math.isfinite(delay))
                fractions = tuple(fraction for _, fraction in points[: len(delays)])
                tails.append(
                    Tail(slice=slice_.model.name, at=place, direction=way, delays=delays, fractions=fractions)
                )
    return tuple(tails)
