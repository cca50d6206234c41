"""The pilot run: one long sample near the optimum, whose noise sets the length of search and proof."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from netsim.estimates import Estimate
from netsim.streams import Stream
from optimizer.step import Array
from qoslice import tuning
from qoslice.measuring.budget import Budget
from qoslice.measuring.sampling import REPLICATIONS, Durations, Sample, Sampler
from qoslice.problem.goal import Goal
from qoslice.records.plan import Metric

_STREAM = "calibrate"  # A stream's name fixes its draws, and so the plan that a seed gives.


@dataclass(frozen=True)
class Pilot:
    sample: Sample
    durations: Durations
    """How much each slice's search should measure in all."""
    errors: Array
    """The standard error that each goal has after such a search."""


def run_pilot(sampler: Sampler, budgets: Mapping[int, Budget], allocation: Array, seed: int) -> Pilot:
    goals, stream = sampler.network.goals, Stream.of(seed) / _STREAM
    lengths = {
        index: budget.covering(budget.for_events(tuning.PILOT_EVENTS, part_of_longest=0.15), REPLICATIONS)
        for index, budget in budgets.items()
    }
    sample = sampler.sample(allocation, lengths, stream, replications=REPLICATIONS, traced=True)
    needed, variances = dict(lengths), np.zeros(len(goals))
    for index, (goal, estimate) in enumerate(zip(goals, sample.estimates, strict=True)):
        if estimate is not None:
            variances[index], wanted = _noise(sample, goal, estimate, lengths[goal.slice_index])
            needed[goal.slice_index] = max(needed[goal.slice_index], wanted)
    durations = {index: min(needed[index], budget.longest) for index, budget in budgets.items()}
    errors = np.sqrt(variances / [durations.get(goal.slice_index, 1.0) for goal in goals])
    return Pilot(sample, durations, errors)


def _noise(sample: Sample, goal: Goal, estimate: Estimate, duration: float) -> tuple[float, float]:
    """The variance of one second's estimate at the target, and the seconds that a search should take."""
    route = sample.route(goal.slice_index, goal.route)
    assert route is not None
    slope, variance = float(-estimate.gradient.sum()), estimate.error**2 * duration
    if goal.metric is Metric.MEAN_DELAY:
        proving = 0.0
    elif goal.metric is Metric.LOSS and not math.isfinite(
        sample.network.slices[goal.slice_index].model.buffer
    ):
        return 0.0, 0.0
    else:
        # Seconds for one independent bad event, when the goal is just met.
        event_time = duration * route.independent_event(goal.rarity, of_loss=goal.metric is Metric.LOSS)
        proving = tuning.PROVING_EVENTS * event_time
        if goal.metric is Metric.LOSS:
            variance = goal.target**2 * event_time
            slope = slope * goal.target / estimate.value if estimate.value else 0.0
    slack = estimate.value < (
        goal.target / 20 if goal.metric is Metric.LOSS else goal.target - goal.scale(goal.target) / 2
    )
    if not math.isfinite(variance):
        return 0.0, math.inf
    if slack:
        return variance, proving
    return variance, max(proving, variance / (tuning.PRECISION * slope) ** 2 if slope > 0 else math.inf)
