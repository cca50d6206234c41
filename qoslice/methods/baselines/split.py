"""Where a fixed split comes from: the scenario, the 5QI, or what each domain needs at the least."""

from collections.abc import Mapping, Sequence

import numpy as np

from qoslice.methods.baselines.apart import Apart, Split, taken
from qoslice.methods.baselines.segments import Segment
from qoslice.methods.baselines.stages import short_sample
from qoslice.problem.goal import Goal
from qoslice.records import wording
from qoslice.records.plan import Metric
from qoslice.search.job import Job

_EVENTS = 500
_DEALS = 6
_TIGHT = 0.9


def floors(job: Job, problem: Apart) -> Split:
    """What each segment takes of its budget when every capacity is handed out. No price has a part in this.

    While some slice's segments add up to nearly its whole budget, the slices that fare worst get more.
    """
    network = job.network
    claims = network.start - network.least
    deals = []
    for _ in range(_DEALS):
        totals = network.totals(claims)[network.pool_of]
        spare = (network.capacities - network.totals(network.least))[network.pool_of]
        allocation = network.fitted(network.least + spare * claims / np.where(totals > 0, totals, 1.0))
        sample, _ = problem.measure(allocation, *short_sample(job, _EVENTS))
        least = {segment: taken(sample, segment) for segment in problem.split}
        needs = np.zeros(len(network.slices))
        for segments in problem.budgets:
            slice_index = segments[0].goal.slice_index
            needs[slice_index] = max(needs[slice_index], sum(least[segment] for segment in segments))
        deals.append((needs.max(), least))
        if needs.max() < _TIGHT or len(job.steering.budgets) == 1:
            break
        for own, need in zip(network.slices, np.clip(needs, 0.5, 2.0), strict=True):
            claims[own.variables] *= need**2
    return min(deals, key=lambda deal: deal[0])[1]


def shared(
    segments: Sequence[Segment], budget: float, least: Split, weights: Mapping[Segment, float] | None = None
) -> dict[Segment, float]:
    """Each segment gets its floor, and what is left by its weight. Floors that do not fit shrink alike."""
    needs = {segment: max(least[segment], 1e-6) for segment in segments}
    if (left := budget - sum(needs.values())) <= 0:
        return {segment: budget * need / sum(needs.values()) for segment, need in needs.items()}
    weights = weights or dict.fromkeys(segments, 1.0)
    return {
        segment: need + left * weights[segment] / sum(weights.values()) for segment, need in needs.items()
    }


def customary(job: Job, problem: Apart, least: Split) -> Split:
    """The scenario's split, else the 5QI's, with the default for the domains that neither names."""
    split: dict[Segment, float] = {}
    for segments in problem.budgets:
        agreed = _agreed(job, segments[0].goal)
        named = {
            segment: (agreed[segment.domain] * segment.goal.target - segment.propagation) / segment.room
            for segment in segments
            if segment.domain in agreed
        }
        split |= named | shared(
            [segment for segment in segments if segment not in named], 1 - sum(named.values()), least
        )
    return split


def shortfall(segment: Segment, part: float, needed: float | None = None) -> str:
    """Says that a segment's part is out of reach: for what it `needed`, or else by arithmetic alone."""

    def measure(fraction: float) -> str:
        value = max(0.0, round(segment.propagation + fraction * segment.room, 15))
        # A rate is not split, but the time that it allows is.
        return (
            wording.seconds(value)
            if segment.goal.metric.is_rate
            else wording.measure(value, segment.goal.metric)
        )

    if needed is not None:
        cause = f"with all the capacity that it can give, it takes {measure(needed)}"
    elif segment.propagation:
        cause = f"its propagation alone is {measure(0.0)}"
    else:
        cause = "the split leaves it nothing"
    return f"{segment.domain} cannot keep to its fixed {measure(part)} of {segment.goal.name}: {cause}"


def _agreed(job: Job, goal: Goal) -> Mapping[str, float]:
    """The fractions of the whole target that are laid down, by domain."""
    if goal.metric is Metric.LOSS:
        return {}
    if (written := next(each for each in job.scenario.slices if each.name == goal.slice).split) is not None:
        return written
    sla, last = (
        job.network.slices[goal.slice_index].slas[goal.route],
        job.network.variables[goal.variables[-1]],
    )
    core_budget = sla.core_budget if sla else None
    # The 5QI's figure lies between the UPF and the cell, so it splits only a route whose cell stands apart.
    apart = last.pool.unit == "share" and goal.owners.count(last.pool.domain) == 1
    if goal.metric is Metric.DELAY and apart and core_budget and core_budget < goal.target:
        return {last.pool.domain: 1 - core_budget / goal.target}
    return {}
