"""Turning an outcome into the rows of a plan."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from netsim.network import Cell, Queue
from optimizer.step import Array
from qoslice.measuring.sampling import Sample
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.problem.ratios import finite, of_targets
from qoslice.problem.tariff import Costs
from qoslice.proof.guarantees import best_effort, guarantees
from qoslice.proof.outcome import Outcome, summarize
from qoslice.proof.verification import Proof, Verdict
from qoslice.proof.warnings import hidden_misses
from qoslice.records.method import Origin
from qoslice.records.plan import (
    Allocation,
    Diagnostics,
    Effort,
    Estimator,
    FlowResult,
    Metric,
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
    slas = map(partial(_sla, network), network.goals, outcome.proof.verdicts)
    plan = Plan(
        scenario=network.name,
        method=method,
        seed=seed,
        status=outcome.status,
        reason=outcome.reason,
        cost=costs.total(sample.allocation, sample.use),
        rounds=len(history),
        allocations=_allocations(sample, costs),
        slas=(*slas, *guarantees(network, sample.allocation)),
        best_effort=best_effort(network, sample.allocation),
        warnings=tuple(hidden_misses(sample)),
        flows=_flows(sample),
        effort=effort,
        diagnostics=Diagnostics(history=tuple(history), tails=_tails(sample)),
    )
    if marginal_costs is None:
        return plan
    return with_marginal_costs(plan, network, marginal_costs * sample.leverages)


def infeasible_plan(network: Network, reasons: list[str], *, method: Origin, seed: int) -> Plan:
    """For a scenario that arithmetic rules out. Nothing was allocated or measured."""
    slas = tuple(_sla(network, goal, Verdict(Status.UNPROVEN)) for goal in network.goals)
    flows = _flows(Sample(network, network.least, {}))
    status, reason = Status.INFEASIBLE, summarize(reasons)
    return Plan(
        scenario=network.name,
        method=method,
        seed=seed,
        status=status,
        reason=reason,
        cost=None,
        slas=slas + guarantees(network, None),
        flows=flows,
    )


def unreserved_plan(network: Network, costs: Costs, *, method: Origin, seed: int) -> Plan:
    """For a scenario that is all best effort."""
    outcome = Outcome.of(Proof(Sample(network, network.least, {}), ()))
    return plan_of(outcome, costs, method=method, seed=seed, effort=Effort())


def with_marginal_costs(plan: Plan, network: Network, by_target: Array) -> Plan:
    """`by_target` is by goal, for each unit in which the search holds it. The `gbr` rows have none."""
    searched, rest = plan.slas[: len(network.goals)], plan.slas[len(network.goals) :]
    slas = (
        sla.model_copy(update={"marginal_cost": _per_written_unit(goal, sla, cost)})
        for goal, sla, cost in zip(network.goals, searched, by_target, strict=True)
    )
    return plan.model_copy(update={"slas": (*slas, *rest)})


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


def _estimator(goal: Goal) -> Estimator:
    if goal.bounded:
        return Estimator.ARITHMETIC
    return Estimator.SUBSET_SIMULATION if goal.rare else Estimator.COUNTING


def _sla(network: Network, goal: Goal, verdict: Verdict) -> SlaResult:
    written, estimate = partial(network.as_written, goal), verdict.estimate
    value = finite(written(estimate.value)) if estimate else None
    by_domain: dict[str, float] = defaultdict(float)
    if estimate and value is not None and math.isfinite(estimate.value):
        # A rate is put down to the domains as the time that it takes is.
        unit = value / estimate.value if goal.metric.is_rate else 1.0
        hops = list(zip(goal.owners, estimate.shares, strict=True))
        for owner, share in reversed(hops) if goal.direction == "uplink" else hops:
            by_domain[owner] += float(share) * unit
    sla = network.slices[goal.slice_index].slas[goal.route]
    target = getattr(sla, goal.metric)
    bounds = (
        sorted(map(written, (verdict.bounds.lower, verdict.bounds.upper)))
        if verdict.bounds
        else [math.nan] * 2
    )
    return SlaResult(
        slice=goal.slice,
        flow=goal.flow,
        at=goal.at,
        direction=goal.direction,
        metric=goal.metric,
        percentile=goal.percentile,
        target=target,
        value=value,
        lower=finite(bounds[0]),
        upper=finite(bounds[1]),
        status=verdict.status,
        estimator=_estimator(goal),
        by_domain=dict(by_domain),
    )


def _per_written_unit(goal: Goal, sla: SlaResult, marginal_cost: float) -> float | None:
    """A search holds a rate as a time, which falls as the rate rises."""
    per_unit = -goal.target / sla.target if goal.metric.is_rate else 1.0
    return None if sla.value is None else finite(marginal_cost * per_unit)


def _flows(sample: Sample) -> tuple[FlowResult, ...]:
    rows = []
    for index, slice_ in enumerate(sample.network.slices):
        for number, (place, way) in enumerate(slice_.places):
            route = sample.route(index, number)
            shown = {
                source.name: source.name if source.name in slice_.named else None
                for source in slice_.model.routes[number].sources
            }
            for flow in dict.fromkeys(shown.values()):
                own = [each for each in (route.members if route else ()) if shown[each.name] == flow]
                sent, lost = int(sum(each.sent for each in own)), int(sum(each.lost for each in own))
                rows.append(
                    FlowResult(
                        slice=slice_.model.name,
                        flow=flow,
                        at=place,
                        direction=way,
                        sent=sent,
                        delivered=sent - lost,
                        lost=lost,
                        mean_delay=sum(each.packet_delay for each in own) / (sent - lost)
                        if sent > lost and not sample.overload(index, number)
                        else None,
                        throughput=sum(each.bits for each in own) / route.extent.duration
                        if route and own
                        else 0.0,
                    )
                )
    return tuple(rows)


def _tails(sample: Sample) -> tuple[Tail, ...]:
    """Down to the last ten units, beyond which a tail is noise, or to a rare target."""
    tails = []
    rare = {
        (goal.slice_index, goal.series): (found, goal.rarity)
        for goal in sample.network.goals
        if goal.metric is not Metric.LOSS and (found := sample.rare(goal))
    }
    for index, slice_ in enumerate(sample.network.slices):
        for number, series in enumerate(slice_.model.series):
            if (
                not series.size
                and (route := sample.route(index, number))
                and not sample.overload(index, number)
            ):
                (place, way), flow = slice_.places[series.route], slice_.flows[series.route]
                route, rarity = rare.get((index, number), (route, 0.0))
                depth = 1.01 / rarity if rarity else max(route.units / 10, 2)
                decades = np.arange(0, math.log10(depth), 1 / _TAIL_POINTS_PER_DECADE)
                points = [(route.delay_beyond(fraction), float(fraction)) for fraction in 10.0**-decades]
                delays = tuple(delay for delay, _ in points if math.isfinite(delay))
                fractions = tuple(fraction for _, fraction in points[: len(delays)])
                tails.append(
                    Tail(
                        slice=slice_.model.name,
                        at=place,
                        direction=way,
                        delays=delays,
                        fractions=fractions,
                        flow=flow,
                        round_trip=series.reply is not None,
                    )
                )
    return tuple(tails)
