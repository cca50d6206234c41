"""Cuts: convex models of a measured delay or loss, each exact to first order where it was measured."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from netsim.arrays import Floats
from optimizer.step import Array
from qoslice.measuring.sampling import Sample
from qoslice.problem.goal import Goal
from qoslice.records.plan import Metric

if TYPE_CHECKING:
    from netsim.estimates import Estimate

Indices = np.typing.NDArray[np.intp]

_REMEMBERED = 5
_UNSEEN_LOSS = 0.01  # What a sample that lost nothing is taken to show, as a part of the target.
_LEAST_GAIN, _MOST_GAIN = 0.2, 4.0


@dataclass(frozen=True)
class Cut:
    """A value that falls as a hyperbola in each allocation: an M/M/1 queue's delay, or a burst's."""

    variables: Indices
    point: Array
    value: float
    """Seconds, or the log of a loss."""
    benefits: Array
    """Minus the derivative by the log of each allocation."""
    poles: Array

    @classmethod
    def of(cls, sample: Sample, goal: Goal, estimate: "Estimate", depths: Indices) -> "Cut":
        """In the queues at these depths of the goal's route. A delay leaves out propagation."""
        network, variables = sample.network, np.array(goal.variables)[depths]
        point, benefits = sample.allocation[variables], np.maximum(0.0, -estimate.gradient[depths])
        if goal.metric is Metric.LOSS:
            return cls._of_loss(sample, goal, estimate.shares[depths], variables, benefits)
        stays = (estimate.shares - goal.fixed)[depths]
        if not benefits.any():  # As when every packet is far too late for a small step to save any.
            benefits = np.maximum(0.0, stays)
        # In c / (x - pole), the benefit is x / (x - pole) times the stay.
        poles = point * (1 - stays * estimate.leverage / np.maximum(benefits, 1e-100))
        highest = saturation(network.loads[variables], network.least[variables])
        return cls(variables, point, float(stays.sum()), benefits, np.clip(poles, 0.0, highest))

    @classmethod
    def _of_loss(
        cls, sample: Sample, goal: Goal, drops: Floats, variables: Indices, benefits: Array
    ) -> "Cut":
        loss = float(drops.sum())
        if not math.isfinite(sample.network.slices[goal.slice_index].model.buffer) or not loss:
            benefits = np.zeros(len(variables))
        else:
            # A few lost packets may all stay lost after a small step, though a larger one saves them.
            benefits = np.asarray(benefits if benefits.sum() > loss else drops, dtype=float) / loss
        value = math.log(loss or _UNSEEN_LOSS * goal.target)
        return cls(variables, sample.allocation[variables], value, benefits, np.zeros(len(variables)))

    def changes(self, amounts: Array) -> Array:
        """What each variable adds at other amounts. The last axis follows `variables`."""
        spare = self.point - self.poles
        return self.benefits * spare / self.point * (spare / (amounts - self.poles) - 1)

    def at(self, allocation: Array) -> float:
        return self.value + float(self.changes(allocation[self.variables]).sum())


@dataclass(frozen=True)
class Bundle:
    """The last few cuts of one constraint, newest first. Their maximum models a kink, as no gradient can."""

    cuts: tuple[Cut, ...] = ()
    gain: float = 1.0
    """Measured changes over those that gradients foretold. A radio's gradients leave out its slots."""

    def at(self, allocation: Array) -> float:
        return max((cut.at(allocation) for cut in self.cuts), default=-math.inf)

    def add(self, cut: Cut, allocation: Array, *, same_sample: bool) -> "Bundle":
        """`cut` was measured at `allocation`. It is the truth there, so older cuts are moved below it."""
        if not cut.benefits.any():  # It shows no way to go, so the old cuts stay.
            drop = max(0.0, self.at(allocation) - cut.value)
            return replace(self, cuts=tuple(replace(old, value=old.value - drop) for old in self.cuts))
        gain = self._gain_after(cut) if same_sample and self.cuts else self.gain
        shift = 0.0 if same_sample else cut.value - self.at(allocation)
        older = [
            # One that overshoots goes as far below, lest it make a kink where there is none.
            replace(old, value=old.value + shift - 2 * max(0.0, old.at(allocation) + shift - cut.value))
            for old in self.cuts[: _REMEMBERED - 1]
        ]
        return Bundle((replace(cut, benefits=gain * cut.benefits), *older), gain)

    def _gain_after(self, cut: Cut) -> float:
        last = self.cuts[0]
        foretold = (last.changes(cut.point) / self.gain - cut.changes(last.point)) / 2
        # A step along the constraint trades one queue for another, and says nothing of scale.
        if abs(foretold.sum()) <= 0.7 * np.abs(foretold).sum():
            return self.gain
        seen = np.clip((cut.value - last.value) / foretold.sum(), _LEAST_GAIN, _MOST_GAIN)
        return math.sqrt(self.gain * seen)


@dataclass(frozen=True)
class Limit:
    """What a bundle must stay within, and the unit in which an excess is counted."""

    bound: float
    unit: float

    @classmethod
    def of(cls, goal: Goal, allowed: float) -> "Limit":
        """`allowed` is a fraction lost, or a delay without its propagation."""
        if goal.metric is Metric.LOSS:
            return cls(math.log(allowed), goal.scale(allowed) / allowed)
        return cls(allowed, goal.scale(allowed + sum(goal.fixed)))

    def excess(self, value: float) -> float:
        return (value - self.bound) / self.unit


def saturation(loads: Array, least: Array) -> Array:
    """The amount at which a queue's delay has no bound. It is always below the least allowed."""
    return np.minimum(loads, 0.99 * least)
