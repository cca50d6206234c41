"""The step that every method ends with: proving an allocation on traffic that no search has seen.

The risk that an SLA is wrongly called met is shared out over the attempts, and over the looks within
each, so that it stays at 5 % however often a method tries.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from netsim.estimates import Bounds, Estimate
from netsim.streams import Stream
from netsim.tally import Tally, pool_into
from optimizer.step import Array
from qoslice.feasibility import RETRY_GROWTH, blocked
from qoslice.goal import Goal
from qoslice.network import Mask
from qoslice.plan import Metric, Status
from qoslice.sampling import REPLICATIONS, Sample, Sampler, budgets
from qoslice.stragglers import separable, stragglers

RISK = 0.05
_ATTEMPTS = (0.6, 0.2, 0.1, 0.05, 0.05)
# Each look's sample so far, in units of the search's, and its part of the attempt's risk.
_LOOKS = ((0.25, 0.1), (0.7, 0.25), (2.0, 0.65))

PRECISION = 0.0025
"""A search samples until its noise is worth this fraction of a slice's cost, or the budget is spent."""
_ENOUGH_EVENTS = 100
_CALIBRATION_EVENTS = 2500
_CHANCE_OF_RETRY = 0.2
_NARROW_RETRIES, _STRAGGLER_ERRORS = 2, 6


@dataclass(frozen=True)
class Verdict:
    status: Status
    estimate: Estimate | None = None
    bounds: Bounds | None = None
    """Both are None if the goal saw no traffic."""


@dataclass(frozen=True)
class Proof:
    """A verdict for each goal, and the sample that they rest on."""

    sample: Sample
    verdicts: tuple[Verdict, ...]

    @property
    def failed(self) -> list[int]:
        """The goals that are not met."""
        return [index for index, verdict in enumerate(self.verdicts) if verdict.status is not Status.MET]

    @property
    def values(self) -> Array:
        """What each verdict measured, or NaN. The sample's are a search's stand-ins, and may be newer."""
        return np.array([each.estimate.value if each.estimate else math.nan for each in self.verdicts])


def judge(sample: Sample, goal: Goal, risk: float) -> Verdict:
    route = sample.route(goal.part, goal.route)
    if route is None:
        return Verdict(Status.MET if goal.idle else Status.UNPROVEN)
    bounds = goal.bounds(route, risk)
    status = Status.VIOLATED if bounds.lower > goal.target else Status.UNPROVEN
    return Verdict(Status.MET if bounds.upper <= goal.target else status, goal.estimate(route), bounds)


class Verification:
    """Call `calibrate` near the optimum, search for `aims` over `durations`, then `attempt` until done."""

    def __init__(self, sampler: Sampler, seed: int, on_look: Callable[[Proof], None] | None = None) -> None:
        self._sampler, self._network = sampler, sampler.network
        self._stream = Stream.of(seed)
        self._on_look = on_look
        self.budgets = budgets(self._network)
        self.targets = np.array([goal.target for goal in self._network.goals])
        self.aims: Array = self.targets.copy()
        """The targets less a margin for noise, so that a proof is likely to succeed."""
        self.durations: dict[int, float] = {}
        """How much each slice's search should measure in all, for the margins to be enough."""
        self.errors = np.zeros(len(self.targets))
        """The standard error that each goal has after such a search."""
        self.proof: Proof | None = None
        self.stragglers: dict[int, list[int]] = {}
        """After a failed attempt: the slices in which only these variables need change."""
        self._attempts = 0

    @property
    def exhausted(self) -> bool:
        return self._attempts == len(_ATTEMPTS)

    @property
    def lowest_aims(self) -> Array:
        """However noisy a goal is, a search asks for a quarter of its bad packets, and fewer on a retry."""
        return np.array([goal.aim_for(0.25 / (1 + self._attempts)) for goal in self._network.goals])

    def calibrate(self, allocation: Array) -> Sample:
        """Measure each goal's noise, and from it set `durations` and `aims`."""
        lengths = {
            index: budget.covering(budget.for_events(_CALIBRATION_EVENTS, part_of_longest=0.15), REPLICATIONS)
            for index, budget in self.budgets.items()
        }
        stream = self._stream / "calibrate"
        sample = self._sampler.sample(allocation, lengths, stream, replications=REPLICATIONS, traced=True)
        needed = dict(lengths)
        variances = np.zeros(len(self.targets))
        for index, (goal, estimate) in enumerate(zip(self._network.goals, sample.estimates, strict=True)):
            if estimate is not None:
                variances[index], wanted = _noise(sample, goal, estimate, lengths[goal.part])
                needed[goal.part] = max(needed[goal.part], wanted)
        self.durations = {index: min(needed[index], budget.longest) for index, budget in self.budgets.items()}
        self.errors = np.sqrt(
            variances / [self.durations.get(goal.part, 1.0) for goal in self._network.goals]
        )

        size, share = _LOOKS[-1]
        bound = ndtri(1 - RISK * _ATTEMPTS[0] * share) / math.sqrt(size)
        luck = ndtri(1 - _CHANCE_OF_RETRY / max(len(self.targets), 4)) * math.sqrt(1 + 1 / size)
        self._set_aims(self.targets - (bound + luck) * self.errors)
        return sample

    def attempt(self, allocation: Array) -> Proof:
        """Sample each slice until its goals are decided or its budget is spent. Failed aims are tightened.

        A slice that an earlier attempt proved, and whose allocation is the same, is not tried again.
        """
        risk = RISK * _ATTEMPTS[self._attempts]
        stream = self._stream / "verify" / self._attempts
        self._attempts += 1
        goals = self._network.goals
        tallies: dict[int, Tally] = {}
        verdicts = [Verdict(Status.MET)] * len(goals)
        if self.proof:
            kept = self.proved(allocation)
            tallies = {index: tally for index, tally in self.proof.sample.tallies.items() if index in kept}
            verdicts = list(self.proof.verdicts)
        open_parts = set(self.budgets) - set(tallies)
        open_goals = [index for index, goal in enumerate(goals) if goal.part in open_parts]
        open_goals = [index for index in open_goals if not self._stands(index, allocation)]
        for look, (size, share) in enumerate(_LOOKS):
            self._extend(tallies, open_parts, allocation, size, stream / look)
            sample = Sample(self._network, allocation, tallies)
            for index in (index for index, goal in enumerate(goals) if goal.part in open_parts):
                # A goal that an earlier look proved stays proved, but a larger sample's figures are better.
                verdict = judge(sample, goals[index], risk * share)
                if index in open_goals or verdict.status is Status.MET:
                    verdicts[index] = verdict
            proof = Proof(sample, tuple(verdicts))
            if self._on_look:
                self._on_look(proof)
            # A violated slice will be changed, so more of its traffic would prove nothing.
            lost = {goals[index].part for index in open_goals if verdicts[index].status is Status.VIOLATED}
            open_goals = [index for index in open_goals if verdicts[index].status is Status.UNPROVEN]
            open_goals = [index for index in open_goals if goals[index].part not in lost]
            open_parts = {goals[index].part for index in open_goals}
            if not open_parts:
                break
        self.proof = proof
        few = self._attempts <= _NARROW_RETRIES
        self.stragglers = stragglers(self._network, allocation, self.proof.failed) if few else {}
        self._tighten(self.proof)
        return self.proof

    def proved(self, allocation: Array) -> set[int]:
        """The slices that the last attempt proved, at just these amounts."""
        if self.proof is None:
            return set()
        failed = {self._network.goals[index].part for index in self.proof.failed}
        same = allocation == self.proof.sample.allocation
        return {
            index for index, part in enumerate(self._network.parts) if same[part.variables].all()
        } - failed

    def reopened(self, allocation: Array) -> set[int]:
        """The slices to search again. Proved ones stay, unless one that failed may need what they hold."""
        network, proved = self._network, self.proved(allocation)
        in_proved = network.variables_of(proved)
        if blocked(network, allocation * np.where(in_proved, 1.0, RETRY_GROWTH))[~in_proved].any():
            return set(self.budgets)
        return set(self.budgets) - proved

    def held(self, allocation: Array) -> Mask:
        """The variables that the next search must leave as they are, so that what was proved stands."""
        whole = self.reopened(allocation) - set(self.stragglers)
        held = ~self._network.variables_of(whole)
        for variables in self.stragglers.values():
            held[variables] = False
        return held

    def _stands(self, index: int, allocation: Array) -> bool:
        """Whether a goal was proved, and nothing on which it depends has changed."""
        goal, proof = self._network.goals[index], self.proof
        if proof is None or proof.verdicts[index].status is not Status.MET:
            return False
        own = list(goal.variables)
        return separable(self._network.parts[goal.part]) and np.array_equal(
            allocation[own], proof.sample.allocation[own]
        )

    def _extend(
        self, tallies: dict[int, Tally], parts: set[int], allocation: Array, size: float, stream: Stream
    ) -> None:
        """Bring each slice's sample up to `size`."""
        more = {}
        for index in sorted(parts):
            done = tallies[index].duration if index in tallies else 0.0
            wanted = max(size * self.durations[index] - done, done / 2)
            more[index] = self.budgets[index].covering(wanted, REPLICATIONS)
        pool_into(tallies, self._sampler.sample(allocation, more, stream, replications=REPLICATIONS).tallies)

    def _tighten(self, proof: Proof) -> None:
        """By what the search missed its aim, and by more, since the next attempt is stricter.

        The other goals of a failed slice will have to pass that attempt too. Where they need not,
        a few routes' margins cost little, so those get enough for a short search to do.
        """
        parts = [goal.part for goal in self._network.goals]
        reopened = {parts[index] for index in proof.failed} - set(self.stragglers)
        aims = self.aims - self.errors * np.isin(parts, list(reopened))
        for index in proof.failed:
            aims[index] -= _STRAGGLER_ERRORS * self.errors[index] * (parts[index] in self.stragglers)
            span = self._network.goals[index].span(aims[index])
            missed = np.nan_to_num(proof.sample.values[index] - aims[index]).clip(
                0, 2 * self.errors[index] + 0.01 * span
            )
            aims[index] -= missed / 2 + max(self.errors[index] / 2, 0.002 * span)
        self._set_aims(aims)

    def _set_aims(self, aims: Array) -> None:
        self.aims = np.maximum(aims, self.lowest_aims)


def _noise(sample: Sample, goal: Goal, estimate: Estimate, duration: float) -> tuple[float, float]:
    """The variance of one second's estimate at the target, and the seconds that a search should take."""
    route = sample.route(goal.part, goal.route)
    assert route is not None
    slope, variance = float(-estimate.gradient.sum()), estimate.error**2 * duration
    if goal.metric is Metric.MEAN_DELAY:
        proving = 0.0
    elif goal.metric is Metric.LOSS and not math.isfinite(sample.network.parts[goal.part].model.buffer):
        return 0.0, 0.0
    else:
        # Seconds for one independent bad event, when the goal is just met.
        event_time = duration * route.independent_event(goal.rarity, of_loss=goal.metric is Metric.LOSS)
        proving = _ENOUGH_EVENTS * event_time
        if goal.metric is Metric.LOSS:
            variance = goal.target**2 * event_time
            slope = slope * goal.target / estimate.value if estimate.value else 0.0
    slack = estimate.value < (
        goal.target / 20 if goal.metric is Metric.LOSS else goal.target - goal.span(goal.target) / 2
    )
    if not math.isfinite(variance):
        return 0.0, math.inf
    if slack:
        return variance, proving
    return variance, max(proving, variance / (PRECISION * slope) ** 2 if slope > 0 else math.inf)
