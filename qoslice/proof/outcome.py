"""From a proof to the status of a whole plan, with the reason in words."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from netsim.estimates import RouteSample
from optimizer.step import Array
from qoslice import tuning
from qoslice.measuring.sampling import Sample
from qoslice.problem.feasibility import bottleneck
from qoslice.problem.goal import Goal
from qoslice.problem.sparse import is_drowned
from qoslice.proof.doubts import disagreement, lasting_doubt
from qoslice.proof.guarantees import guarantees
from qoslice.proof.verification import RISK, Proof
from qoslice.records import wording
from qoslice.records.plan import Metric, SlaResult, Status

_NAMED_GOALS = 3


@dataclass(frozen=True)
class Outcome:
    proof: Proof
    status: Status
    reason: str | None
    final: bool
    """Whether tightening and trying again would be of no use."""

    @classmethod
    def of(cls, proof: Proof, converged: Sample | None = None) -> "Outcome":
        """`converged` is a traced window at the end of a search. Without one, nothing is infeasible."""
        network = proof.sample.network
        rates = guarantees(network, proof.sample.allocation)
        if short := [_short_rate(row) for row in rates if row.status is not Status.MET]:
            return cls(proof, Status.VIOLATED, summarize(short), final=True)
        if not rates and all(goal.idle for goal in network.goals):
            lack = "no slice with an SLA has any traffic" if network.goals else "no slice has an SLA"
            return cls(proof, Status.UNPROVEN, f"there is nothing to judge: {lack}", final=True)
        if not proof.failed:
            return cls(proof, Status.MET, None, final=True)
        violated = [index for index in proof.failed if proof.verdicts[index].status is Status.VIOLATED]
        stuck = [
            f"{_miss(proof, index)}: {cause}"
            for index in (violated if converged else ())
            if converged and (cause := _cause(converged, index))
        ]
        if stuck:
            return cls(proof, Status.INFEASIBLE, summarize(stuck), final=True)
        if violated:
            # No search can steer by a goal that it cannot measure, so another would end the same way.
            blind = [
                index
                for index in violated
                if not (network.goals[index].measurable or network.goals[index].rare)
            ]
            reasons = [_miss(proof, index) for index in violated]
            reasons += filter(None, (_shortfall(proof.sample, network.goals[index]) for index in blind))
            return cls(proof, Status.VIOLATED, summarize(reasons), final=blind == violated)
        shortfalls = [_shortfall(proof.sample, network.goals[index]) for index in proof.failed]
        reasons = [lack or _doubt(proof, index) for index, lack in zip(proof.failed, shortfalls, strict=True)]
        soon = any(_within_a_retry(proof.sample, network.goals[index]) for index in proof.failed)
        return cls(proof, Status.UNPROVEN, summarize(reasons), final=all(shortfalls) and not soon)


def abandoned(proof: Proof, converged: Sample, hopeless: Iterable[int]) -> Outcome:
    """For goals that a whole search left far beyond their targets, though no resource may be full.

    A buffer of about one burst does that: speeding up one queue only moves the drops to the next.
    """
    network, reasons = converged.network, []
    for index in hopeless:
        if proof.verdicts[index].status is Status.VIOLATED and (estimate := converged.estimates[index]):
            pool = network.variables[network.goals[index].variables[estimate.shares.argmax()]].pool
            reasons.append(
                f"{_miss(proof, index)}: no allocation came near it, and {pool.name} causes most of that"
            )
    outcome = Outcome.of(proof, converged)
    return (
        outcome
        if outcome.final or not reasons
        else Outcome(proof, Status.INFEASIBLE, summarize(reasons), True)
    )


def out_of_reach(converged: Sample, values: Array, factor: float = 1.0) -> bool:
    """Whether a goal's value is beyond that many times its target, with nothing left that could help."""
    goals = converged.network.goals
    return any(
        _cause(converged, index) for index, goal in enumerate(goals) if values[index] > factor * goal.target
    )


def summarize(reasons: list[str]) -> str:
    more = len(reasons) - _NAMED_GOALS
    return "; ".join(reasons[:_NAMED_GOALS]) + (f"; and {more} more" if more > 0 else "")


def _cause(converged: Sample, index: int) -> str | None:
    network, estimate = converged.network, converged.estimates[index]
    return bottleneck(network, converged.allocation, network.goals[index], estimate) if estimate else None


def _short_rate(row: SlaResult) -> str:
    value, target = (wording.measure(each, row.metric) for each in (row.value, row.target))
    narrowest = ", ".join(row.by_domain)
    return f"{wording.sla_name(row)} is {value} against a target of {target}: {narrowest} gives no more"


def _shown(proof: Proof, goal: Goal, value: float) -> str:
    return wording.measure(proof.sample.network.as_written(goal, value), goal.metric)


def _miss(proof: Proof, index: int) -> str:
    goal, estimate = proof.sample.network.goals[index], proof.verdicts[index].estimate
    assert estimate is not None
    target = _shown(proof, goal, goal.target)
    if goal.metric is not Metric.LOSS and (overload := proof.sample.overload(goal.slice_index, goal.series)):
        pool = proof.sample.network.variables[overload[0]].pool
        return (
            f"{goal.name} has no steady value, as {pool.name} is offered {wording.number(overload[1], 3)} "
            "times the slice's allocation and its queue grows without end"
        )
    if math.isinf(estimate.value):
        return f"{goal.name} misses its target of {target}, as too many packets are lost"
    return f"{goal.name} is {_shown(proof, goal, estimate.value)} against a target of {target}"


def _doubt(proof: Proof, index: int) -> str:
    goal, bounds = proof.sample.network.goals[index], proof.verdicts[index].bounds
    if reason := disagreement(proof.sample, goal):
        return reason
    upper = bounds.upper if bounds and math.isfinite(bounds.upper) else None
    side = "lower" if goal.metric.is_rate else "upper"
    bound = f"its {side} bound is {_shown(proof, goal, upper)}" if upper else f"it has no {side} bound"
    target = _shown(proof, goal, goal.target)
    return f"{goal.name} is too near its target of {target} to decide: {bound}"


def _shortfall(sample: Sample, goal: Goal) -> str | None:
    """Says so if the sample was too small to prove the goal even with no bad packet in it."""
    if sample.rare(goal):
        return lasting_doubt(sample, goal)
    route = sample.of(goal)
    advice = ", as the slice's other traffic fills the sample. Give it a slice of its own" * is_drowned(goal)
    if route is None:
        return f"{goal.name} saw no packets{advice}"
    if (times := _samples_needed(route, goal)) <= 1:
        return None
    needed = wording.number(float(f"{times * route.sent:.2g}"))
    counted = goal.measurable or goal.rarity >= tuning.ALWAYS_COUNTED
    large = "" if counted else ", and its slice has too many users or packets for subset simulation"
    return (
        f"{goal.name} is too rare to prove from {route.sent:,} packets: "
        f"it would need at least {needed} packets{advice or large}"
    )


def _samples_needed(route: RouteSample, goal: Goal) -> float:
    if goal.metric is Metric.MEAN_DELAY:
        return 0.0
    return -math.log(RISK / 10) * route.independent_event(goal.rarity, of_loss=goal.metric is Metric.LOSS)


def _within_a_retry(sample: Sample, goal: Goal) -> bool:
    """Whether a counted goal lacks only so many packets that any slice's budget has them."""
    if goal.rare or (route := sample.of(goal)) is None:
        return False
    times, tally = _samples_needed(route, goal), sample.tallies[goal.slice_index]
    packets = times * tally.duration * tally.network.packet_rate
    return times <= tuning.RETRY_LENGTH**2 and packets <= tuning.PACKETS_PER_SLICE
