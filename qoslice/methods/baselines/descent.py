"""Sequential convex approximation: measure on a fixed sample, add cuts, move within limits, and again."""

from collections.abc import Hashable, Mapping
from typing import Generic, Protocol, TypeVar

import numpy as np

from netsim.streams import Stream
from optimizer.step import Array
from qoslice.measuring.sampling import Durations, Sample
from qoslice.methods.baselines.cut import Bundle, Cut, Limit, saturation
from qoslice.methods.baselines.subproblem import KNOTS, solve_step
from qoslice.problem.network import Mask
from qoslice.search.job import Job
from qoslice.tuning import DescentStage

Key = TypeVar("Key", bound=Hashable)

_LONGEST_REACH, _GROWTH, _SHRINKAGE = 1.0, 1.5, 0.6


class Problem(Protocol[Key]):
    """Constraints on an allocation, each of one slice."""

    def measure(
        self, allocation: Array, durations: Durations, stream: Stream
    ) -> tuple[Sample, dict[Key, Cut]]:
        """A traced sample of those slices, and a cut for each of their constraints."""

    def limits(self, aims: Array) -> Mapping[Key, Limit]:
        """What each constraint allows, when the goals are held to these aims."""

    def slice_of(self, key: Key) -> int:
        """The index of a constraint's slice."""


class Descent(Generic[Key]):
    """A search that starts from `allocation`, and can go on with other samples and other aims."""

    def __init__(self, job: Job, problem: Problem[Key], allocation: Array) -> None:
        self.problem, self.allocation = problem, allocation
        self.sample: Sample | None = None
        """The latest measurement of every slice."""
        self.bundles: dict[Key, Bundle] = {}
        self.multipliers: dict[Key, float] = {}
        self.held: Mask = job.start.held
        self._job, self._network = job, job.network
        self._saturation = saturation(job.network.loads, job.network.least)
        self._sampled: dict[int, tuple[int, float]] = {}

    def run(self, stage: DescentStage, durations: Durations, stream: Stream, aims: Array) -> None:
        """Move the slices in `durations` until they settle on that sample. The others stay."""
        if not durations:
            return
        free = self._network.variables_of(durations) & ~self.held
        limits = {
            key: limit
            for key, limit in self.problem.limits(aims).items()
            if self.problem.slice_of(key) in durations and self._can_move(key, free)
        }
        reach, previous = np.where(free, stage.reach, 0.0), np.zeros(len(free))
        stale = {index for index in durations if self._sampled.get(index) != (stream.key, durations[index])}
        knots = self._knots(reach)
        for _ in range(stage.rounds):
            if stale:
                self._measure({index: durations[index] for index in sorted(stale)}, stream)
            move = self._step(knots, limits)
            if not (stale := self._unsettled(limits, stage.tolerance) & set(durations)):
                break
            # A variable that turns back has passed its optimum. One that hits its limit has yet to reach it.
            pressed = np.abs(move) > 0.9 * reach
            factor = np.where(move * previous < 0, _SHRINKAGE, np.where(pressed, _GROWTH, 1.0))
            renewed = free & self._network.variables_of(stale)
            reach = np.where(renewed, np.clip(reach * factor, stage.tolerance, _LONGEST_REACH), reach)
            previous = np.where(renewed, move, previous)
            # A slice that is not measured again keeps its limits: a queue that no cut shows may saturate.
            around = self._knots(reach)
            low, high = np.minimum(knots[0], self.allocation), np.maximum(knots[-1], self.allocation)
            knots = np.where(renewed, around, np.clip(around, low, high))

    def forget(self, slices: set[int]) -> None:
        """Drop these slices' cuts, because their constraints have changed."""
        self.bundles = {
            key: each for key, each in self.bundles.items() if self.problem.slice_of(key) not in slices
        }
        self._sampled = {
            slice_index: each for slice_index, each in self._sampled.items() if slice_index not in slices
        }

    def _can_move(self, key: Key, free: Mask) -> bool:
        """A constraint on held variables alone stays out of a step, and so keeps its multiplier."""
        cuts = self.bundles.get(key, Bundle()).cuts
        return not cuts or bool(free[cuts[0].variables].any())

    def _measure(self, durations: Durations, stream: Stream) -> None:
        sample, cuts = self.problem.measure(self.allocation, durations, stream)
        for key, cut in cuts.items():
            slice_index = self.problem.slice_of(key)
            same = self._sampled.get(slice_index) == (stream.key, durations[slice_index])
            self.bundles[key] = self.bundles.get(key, Bundle()).add(cut, self.allocation, same_sample=same)
        self._sampled.update({index: (stream.key, duration) for index, duration in durations.items()})
        self.sample = _overlaid(self.sample, sample) if self.sample else sample
        self._job.record(self.sample)

    def _knots(self, reach: Array) -> Array:
        """The amounts from one move limit to the other, around where the search stands."""
        moves: Array = (self.allocation - self._saturation) * np.expm1(KNOTS[:, None] * reach)
        return np.clip(self.allocation + moves, self._network.least, self._network.most)

    def _step(self, knots: Array, limits: Mapping[Key, Limit]) -> Array:
        """Returns each variable's move, in the unit of a reach."""
        network, before = self._network, self.allocation
        spare = before - self._saturation
        constraints = [(self.bundles.get(key, Bundle()), limit) for key, limit in limits.items()]
        step = solve_step(network, self._job.costs, knots, constraints)
        self.multipliers.update(zip(limits, step.multipliers.tolist(), strict=True))
        # What is held keeps its amounts to the last digit, so that its proof stands.
        self.allocation = np.where(knots[0] < knots[-1], network.fitted(step.allocation), before)
        return np.log1p((self.allocation - before) / np.where(spare > 0, spare, 1.0))

    def _unsettled(self, limits: Mapping[Key, Limit], tolerance: float) -> set[int]:
        """The slices that are now too far from where they were measured for their cuts to be trusted."""
        assert self.sample is not None
        marginal = self._job.costs.marginal(self.allocation) * ~self.held
        spent, moved = marginal * self.allocation, marginal * np.abs(self.allocation - self.sample.allocation)
        slices = {
            index
            for index, slice_ in enumerate(self._network.slices)
            if moved[slice_.variables].sum() > tolerance * spent[slice_.variables].sum()
        }
        for key, limit in limits.items():
            if (bundle := self.bundles.get(key)) and bundle.cuts:
                newest = bundle.cuts[0]
                excesses = limit.excess(newest.value), limit.excess(newest.at(self.allocation))
                if abs(excesses[0] - excesses[1]) > 2 * tolerance and max(excesses) > -2 * tolerance:
                    slices.add(self.problem.slice_of(key))
        return slices


def _overlaid(earlier: Sample, later: Sample) -> Sample:
    """Each slice's latest tally, with the amounts at which it was taken."""
    allocation = earlier.allocation.copy()
    for index in later.tallies:
        own = later.network.slices[index].variables
        allocation[own] = later.allocation[own]
    return Sample(later.network, allocation, {**earlier.tallies, **later.tallies})
