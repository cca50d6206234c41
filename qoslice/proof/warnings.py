"""What a planner should know of a plan, whatever its status. Each warning is a sentence."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

import scenarios
from qoslice.measuring.sampling import Sample
from qoslice.problem.goal import Goal
from qoslice.proof.extrapolation import extrapolations
from qoslice.records import wording
from qoslice.records.plan import Metric, Plan

_CLEARLY = 3
"""Standard errors by which a flow must miss, to be named."""


def warnings_of(scenario: scenarios.Scenario, plan: Plan) -> tuple[str, ...]:
    return (
        *_ideal_equipment(scenario),
        *extrapolations(scenario, plan),
        *_less_than_a_prb(plan),
        *_starved(plan),
    )


def hidden_misses(sample: Sample) -> Iterator[str]:
    """Flows that miss their slice's target, which the other flows' packets may hide."""
    missed: dict[tuple[str, str], list[tuple[float, Goal]]] = defaultdict(list)
    for goal in sample.network.goals:
        route = sample.of(goal)
        if route is None or len(members := route.members) < 2:
            continue
        # Flows that are alike scatter about their route's value, and bad packets come in clumps.
        clump = (
            route.independent_event(goal.rarity, of_loss=goal.metric is Metric.LOSS)
            * goal.rarity
            * route.units
        )
        for member in members:
            used, allowed = goal.statistic.used(route, member)
            if allowed and used - allowed > _CLEARLY * math.sqrt(
                max(used, 1) * max(1.0, min(clump, allowed))
            ):
                missed[goal.slice, member.name].append((used / allowed, goal))
    for (name, flow), misses in missed.items():
        times, goal = max(misses, key=lambda miss: miss[0])
        if goal.metric is Metric.MEAN_DELAY:
            how = f"its own is {wording.seconds(times * goal.target)}"
        else:
            bad = "are lost" if goal.metric is Metric.LOSS else "miss it"
            how = f"{wording.number(100 * times * goal.rarity, 3)} % of its own {bad}"
        yield (
            f"The flow {flow}{_misses(name)} ({goal.name}): {how}. "
            "The slice is judged on all its packets together. Give the flow its own `sla` to plan for it."
        )


def hidden_misses_among(warnings: Iterable[str], slices: Collection[str]) -> Iterator[str]:
    """Those of an earlier plan's warnings that go with the proofs of these slices."""
    return (each for each in warnings if any(_misses(name) in each for name in slices))


def _misses(name: str) -> str:
    return f" of slice {name} misses the slice's target"


def _starved(plan: Plan) -> Iterator[str]:
    short = [
        f"{row.slice} at {wording.place(row.at, row.direction)} ({wording.bitrate(row.rate)} left on "
        f"{row.bottleneck}, {wording.bitrate(row.offered)} offered)"
        for row in plan.best_effort
        if row.rate < row.offered
    ]
    if short:
        yield f"Best effort is left less than it offers: {_some(short)}."


def _ideal_equipment(scenario: scenarios.Scenario) -> Iterator[str]:
    used = {place for slice_ in scenario.slices for flow in slice_.flows for place in flow.at}
    if cells := [cell.name for cell in scenario.cells if cell.name in used and cell.equipment.ideal]:
        named = ", ".join(name for name in scenarios.equipment_names() if name != "ideal")
        yield (
            f"The equipment of {_some(cells)} is `ideal`, and real equipment adds milliseconds. "
            f"Set each cell's `equipment` to one of {named}, or to a file from `qoslice calibrate`."
        )


def _less_than_a_prb(plan: Plan) -> Iterator[str]:
    small = [
        f"{row.slice} at {wording.place(row.resource, row.direction)} ({wording.number(row.prbs, 2)})"
        for row in plan.allocations
        if row.prbs and row.prbs < 1
    ]
    if small:
        yield (
            f"The plan gives less than one PRB to {_some(small)}. A gNB grants whole PRBs, which cost more. "
            "Set `whole_prbs: true` in the cell's `equipment` to plan with them."
        )


def _some(names: Iterable[str], shown: int = 3) -> str:
    listed = list(names)
    return ", ".join(listed[:shown]) + (f" and {len(listed) - shown} more" if len(listed) > shown else "")
