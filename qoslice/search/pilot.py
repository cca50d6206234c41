"""The pilot run: one long sample near the optimum, whose noise sets the length of search and proof."""

import math
import statistics
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from netsim.network import Slice
from netsim.streams import Stream
from optimizer.step import Array
from qoslice import tuning
from qoslice.measuring.budget import Budget
from qoslice.measuring.sampling import REPLICATIONS, Durations, Sample, Sampler
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.problem.rare import left_to_floors
from qoslice.records.plan import Metric
from qoslice.tuning import Preset

if TYPE_CHECKING:
    from netsim.estimates import Estimate

_STREAM = "calibrate"  # A stream's name fixes its draws, and so the plan that a seed gives.


@dataclass(frozen=True)
class Noise:
    """Of one goal's estimate from one second of traffic, at the target."""

    variance: float
    in_cost: float | None = None
    """The standard error, as the part by which the path's amounts must grow. None far inside the target."""
    event_time: float = 0.0
    """Seconds for one independent bad event."""
    of_loss: bool = False
    unseen: bool = False
    """Whether it has floors, and the sample showed no miss. Only the proof need wait for its events."""


@dataclass(frozen=True)
class Pilot:
    sample: Sample
    durations: Durations
    """How much each slice's search should measure in all."""
    widening: Array
    """By goal, a factor on its backoff. Where rare events force a long search, a short proof saves more."""
    noises: Mapping[int, Mapping[int, Noise]]
    """By slice and goal."""
    budgets: Mapping[int, Budget]
    preset: Preset

    @property
    def errors(self) -> Array:
        """The standard error that each goal has after such a search."""
        errors = np.zeros(len(self.sample.network.goals))
        for slice_index, noises in self.noises.items():
            for index, noise in noises.items():
                errors[index] = math.sqrt(noise.variance / self.durations[slice_index])
        return errors

    @property
    def proof_durations(self) -> Durations:
        """The unit of each slice's proof. It is longer than the search where bad events are few."""
        return {
            index: max(duration, min(self._for_events(index), self.budgets[index].longest))
            for index, duration in self.durations.items()
        }

    def revised(self, pooled: Sample) -> "Pilot":
        """With the noise that a longer sample shows. A short one misses the rare, long runs of late packets.

        A slice that replays a log stays: only the pilot's replications each cover the whole of it.
        """
        longer = {
            index: tally
            for index, tally in pooled.tallies.items()
            if tally.duration > self.sample.tallies[index].duration
            and tally.replications >= REPLICATIONS
            and not tally.network.loop
        }
        return replace(self, noises={**self.noises, **_noises(pooled, longer)})

    def _for_events(self, index: int) -> float:
        noises = countable(self.noises[index].values(), self.budgets[index])
        return self.preset.proving_events * max((noise.event_time for noise in noises), default=0.0)


def run_pilot(
    sampler: Sampler, budgets: Mapping[int, Budget], allocation: Array, seed: int, preset: Preset
) -> Pilot:
    network, stream = sampler.network, Stream.of(seed) / _STREAM
    lengths = {index: pilot_length(budget, preset) for index, budget in budgets.items()}
    sample = sampler.sample(allocation, lengths, stream, replications=REPLICATIONS, traced=True)
    noises, weights = _noises(sample, budgets), weights_of(network, allocation)
    durations, widening = {}, np.ones(len(network.slices))
    for index, budget in budgets.items():
        own, model = noises[index].values(), network.slices[index].model
        durations[index], widening[index] = search_length(own, model, budget, weights[index], preset)
    by_goal = [1.0 if goal.metric is Metric.LOSS else widening[goal.slice_index] for goal in network.goals]
    return Pilot(sample, durations, np.array(by_goal), noises, budgets, preset)


def pilot_length(budget: Budget, preset: Preset) -> float:
    return budget.covering(budget.for_events(preset.pilot_events), REPLICATIONS)


def countable(noises: Iterable[Noise], budget: Budget) -> list[Noise]:
    """A proof needs several independent events. Where it could not hold one, waiting is of no use."""
    return [noise for noise in noises if noise.event_time <= tuning.BUDGETS_IN_PROOF * budget.longest]


def search_length(
    noises: Collection[Noise], model: Slice, budget: Budget, weight: float, preset: Preset
) -> tuple[float, float]:
    """The seconds that a slice's search should measure, and the widening of its backoff."""
    worthwhile = max(pilot_length(budget, preset), _worthwhile(noises, model, weight, preset))
    followed = (noise for noise in countable(noises, budget) if not noise.unseen)
    waits = (noise.event_time * (tuning.LOSS_EVENTS if noise.of_loss else 1) for noise in followed)
    least = min(preset.search_events * max(waits, default=0.0), preset.part_of_longest * budget.longest)
    duration = min(max(worthwhile, least), budget.longest)
    return duration, min(max(math.sqrt(duration / worthwhile), 1.0), tuning.MOST_WIDENING)


def _noises(sample: Sample, slices: Iterable[int]) -> dict[int, dict[int, Noise]]:
    noises: dict[int, dict[int, Noise]] = {index: {} for index in slices}
    for index, (goal, estimate) in enumerate(zip(sample.network.goals, sample.estimates, strict=True)):
        if estimate is not None and goal.slice_index in noises and not (goal.rare or goal.bounded):
            noises[goal.slice_index][index] = _noise(sample, goal, estimate)
    return noises


def weights_of(network: Network, allocation: Array) -> list[float]:
    """Each slice's part of the plan's cost, guessed without prices: its mean part of what each pool gives."""
    totals = network.totals(allocation)
    parts = allocation / np.where(totals > 0, totals, 1.0)[network.pool_of]
    return [float(parts[slice_.variables].sum() / (parts.sum() or 1.0)) for slice_ in network.slices]


def _worthwhile(noises: Collection[Noise], model: Slice, weight: float, preset: Preset) -> float:
    """The seconds of a slice's traffic that pay for themselves in a search.

    After n packets on each route, noise costs weight * error / sqrt(n) of the plan, where `error` is that
    of one packet. So a slice that is cheap, or steady, is soon not worth another packet.
    """
    if not (errors := [noise.in_cost for noise in noises if noise.in_cost is not None]):
        return 0.0
    rate = model.packet_rate / len(model.routes)
    error = statistics.fmean(errors) * math.sqrt(rate)
    packets = min(
        (error / preset.precision) ** 2, (1e6 * weight * error / preset.packet_worth / 2) ** (2 / 3)
    )
    return packets / rate


def _noise(sample: Sample, goal: Goal, estimate: "Estimate") -> Noise:
    route, duration = sample.of(goal), sample.tallies[goal.slice_index].duration
    assert route is not None
    slope, variance = float(-estimate.gradient.sum()), estimate.error**2 * duration
    if goal.metric is Metric.MEAN_DELAY:
        event_time = 0.0
    elif goal.is_harq_loss(sample.network.slices[goal.slice_index].model):
        return Noise(0.0)
    else:
        event_time = duration * route.independent_event(goal.rarity, of_loss=goal.metric is Metric.LOSS)
        if goal.metric is Metric.LOSS:
            variance = goal.target**2 * event_time
            slope = slope * goal.target / estimate.value if estimate.value else 0.0
    slack = estimate.value < (
        goal.target / 20 if goal.metric is Metric.LOSS else goal.target - goal.scale(goal.target) / 2
    )
    if not math.isfinite(variance):
        return Noise(0.0, math.inf, event_time)
    in_cost = math.sqrt(variance) / slope if slope > 0 else math.inf
    of_loss = goal.metric is Metric.LOSS
    unseen = left_to_floors(goal) and (not route.lost if of_loss else estimate.value <= goal.target)
    return Noise(variance, None if slack or unseen else in_cost, event_time, of_loss, unseen)
