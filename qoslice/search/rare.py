"""How many repeats a search for rare goals is worth, and the noise that those leave."""

import math

import numpy as np

from optimizer.step import Array
from qoslice import tuning
from qoslice.measuring.rare import RareWindows
from qoslice.measuring.sampling import Durations, Sample
from qoslice.problem.goal import Goal
from qoslice.proof.doubts import disagreement
from qoslice.records.plan import Metric

_FEWEST = 2
_STEADIEST, _WILDEST = 0.3, 1.5
"""A full repeat's deviation over its mean, for a loss. The pilot's few may be far from the target."""


def pace_search(windows: RareWindows, pilot: Sample, durations: Durations, preset: tuning.Preset) -> Array:
    """Set each slice's pace from the pilot. Returns each rare goal's standard error after such a search."""
    goals, errors = pilot.network.goals, np.zeros(len(pilot.network.goals))
    for index, duration in durations.items():
        if (tally := pilot.tallies[index].rare) is None:
            continue
        noises = {
            number: _noise(pilot, number, goal)
            for number, goal in enumerate(goals)
            if goal.rare and goal.slice_index == index
        }
        size = next(sample.size for number in noises if (sample := pilot.rare(goals[number])))
        precision = tuning.RARE_PRECISION * preset.precision
        wanted = (max(in_cost for _, in_cost in noises.values()) / precision) ** 2
        affordable = preset.baseline_scale * tuning.MOST_RARE_PACKETS / (tally.packets / size)
        # More small repeats do little for a skew, and a wide backoff does.
        if any(disagreement(pilot, goals[number]) for number in noises):
            wanted = _FEWEST
        repeats = max(tuning.LEAST_REPEATS, min(wanted, affordable))
        windows.paces[index].seconds, windows.paces[index].most = duration / repeats, repeats
        for number, (error, _) in noises.items():
            # Where noise costs little, aim as if from few repeats: the first analysis then settles it.
            errors[number] = error / math.sqrt(np.clip(wanted, _FEWEST, repeats))
            if goals[number].metric is Metric.LOSS:  # Its noise is a factor, so it shrinks with the aim.
                errors[number] /= 1 + 2 * errors[number] / goals[number].target
    return errors


def _noise(pilot: Sample, number: int, goal: Goal) -> tuple[float, float]:
    """Of one full repeat at the target: as it is, and as the part by which the path's amounts must grow."""
    sample, estimate = pilot.rare(goal), pilot.estimates[number]
    if sample is None or estimate is None or not math.isfinite(estimate.error):
        return 0.0, 0.0
    spread = sample.spread(goal.rarity, of_loss=goal.metric is Metric.LOSS)
    # Larger repeats are steadier, but a few that disagree show only a part of their noise.
    factor = max(math.sqrt(sample.size / sample.repeats), min(spread, _WILDEST) ** 2)
    error, slope = estimate.error * math.sqrt(sample.repeats) * factor, float(-estimate.gradient.sum())
    in_cost = error / slope if slope > 0 else 0.0
    if goal.metric is Metric.LOSS:
        return goal.target * float(np.clip(spread * factor, _STEADIEST, _WILDEST)), in_cost
    if disagreement(pilot, goal):  # Then the noise is a factor on the late fraction, and far from linear.
        more = min(0.5, goal.rarity * math.exp(min(spread, _WILDEST) * factor))
        if math.isfinite(percentile := sample.delay_beyond(goal.rarity)):
            error = max(error, percentile - sample.delay_beyond(more))
    return error, in_cost * (estimate.value > goal.target - goal.scale(goal.target) / 2)
