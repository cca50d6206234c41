"""The step that every method ends with: proving an allocation on traffic that no search has seen.

The risk that an SLA is wrongly called met is shared out over the attempts, and over the interim
analyses within each, so that it stays at 5 % however often a method tries.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from netsim.estimates import Bounds, Estimate
from netsim.streams import Stream
from netsim.tally import Tally, pool_into
from optimizer.step import Array
from qoslice.measuring.budget import Budget
from qoslice.measuring.sampling import REPLICATIONS, Durations, Sample, Sampler
from qoslice.problem.goal import Goal
from qoslice.proof.doubts import lasting_doubt
from qoslice.records.plan import Metric, Status
from qoslice.tuning import BUDGETS_IN_PROOF

RISK = 0.05
ATTEMPTS = (0.6, 0.2, 0.1, 0.05, 0.05)
"""Each attempt's part of the risk."""
ANALYSES = ((0.25, 0.05), (0.7, 0.15), (1.6, 0.3), (4.0, 0.5))
"""Each interim analysis's sample so far, in units of the search's, and its part of the attempt's risk."""


@dataclass(frozen=True)
class Verdict:
    status: Status
    estimate: Estimate | None = None
    bounds: Bounds | None = None
    """Both are None if the goal saw no traffic."""

    @property
    def unbounded(self) -> bool:
        """Whether the sample was too small to give any upper bound."""
        return self.status is Status.UNPROVEN and (self.bounds is None or math.isinf(self.bounds.upper))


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
        """What each verdict measured, or NaN. The sample's are a search's surrogates, and may be newer."""
        return np.array([each.estimate.value if each.estimate else math.nan for each in self.verdicts])


def judge(sample: Sample, goal: Goal, risk: float) -> Verdict:
    route = sample.of(goal)
    if route is None:
        return Verdict(Status.MET if goal.idle else Status.UNPROVEN)
    if goal.metric is not Metric.LOSS and sample.overload(goal.slice_index, goal.series):
        return Verdict(
            Status.VIOLATED, replace(goal.estimate(route), value=math.inf), Bounds(math.inf, math.inf)
        )
    bounds = goal.bounds(route, risk)
    status = Status.VIOLATED if bounds.lower > goal.target else Status.UNPROVEN
    holds = bounds.upper <= goal.target and not lasting_doubt(sample, goal)
    return Verdict(Status.MET if holds else status, goal.estimate(route), bounds)


class Verification:
    """Judges proposals, and keeps count of the risk that it has spent."""

    def __init__(
        self,
        sampler: Sampler,
        budgets: Mapping[int, Budget],
        seed: int,
        on_analysis: Callable[[Proof], None] | None = None,
        standing: Collection[int] = (),
    ) -> None:
        """`standing` are the goals whose proof from an earlier plan still holds. They are not judged."""
        self._sampler, self._network, self._budgets = sampler, sampler.network, budgets
        self._stream = Stream.of(seed)
        self._on_analysis, self._standing = on_analysis, frozenset(standing)
        self.proof: Proof | None = None
        self.attempts = 0

    def attempt(self, allocation: Array, durations: Durations) -> Proof:
        """Sample each slice until its goals are decided or its budget is spent.

        A slice that an earlier attempt proved, and whose allocation is the same, is not tried again.
        """
        risk = RISK * ATTEMPTS[self.attempts]
        stream = self._stream / "verify" / self.attempts
        self.attempts += 1
        goals = self._network.goals
        tallies: dict[int, Tally] = {}
        verdicts = [Verdict(Status.MET)] * len(goals)
        if self.proof:
            kept = self.proved(allocation)
            tallies = {index: tally for index, tally in self.proof.sample.tallies.items() if index in kept}
            verdicts = list(self.proof.verdicts)
        open_slices = set(self._budgets) - set(tallies)
        open_goals = [index for index, goal in enumerate(goals) if goal.slice_index in open_slices]
        open_goals = [index for index in open_goals if not self._stands(index, allocation)]
        for analysis, (size, share) in enumerate(ANALYSES):
            totals = {index: size * durations[index] for index in sorted(open_slices)}
            # The first analysis gives every route its figures. After it, only the undecided need more.
            undecided = [goals[index] for index in open_goals] if analysis else []
            self._extend(tallies, totals, allocation, stream / analysis, undecided)
            sample = Sample(self._network, allocation, tallies)
            for index in (index for index, goal in enumerate(goals) if goal.slice_index in open_slices):
                # A goal that was proved stays proved, but a larger sample's figures are better.
                verdict = judge(sample, goals[index], risk * share)
                if index in open_goals or verdict.status is Status.MET:
                    verdicts[index] = verdict
            proof = Proof(sample, tuple(verdicts))
            if self._on_analysis:
                self._on_analysis(proof)
            # A violated slice will be changed, so more of its traffic would prove nothing.
            lost = {
                goals[index].slice_index for index in open_goals if verdicts[index].status is Status.VIOLATED
            }
            open_goals = [index for index in open_goals if verdicts[index].status is Status.UNPROVEN]
            open_goals = [index for index in open_goals if not lasting_doubt(sample, goals[index])]
            if analysis == len(ANALYSES) - 2:
                # The last analysis is long, and could hardly prove a goal that reads beyond its target.
                values = proof.values
                lost |= {
                    goals[index].slice_index for index in open_goals if values[index] > goals[index].target
                }
            open_goals = [index for index in open_goals if goals[index].slice_index not in lost]
            open_slices = {goals[index].slice_index for index in open_goals}
            if not open_slices:
                break
        self.proof = proof
        return proof

    def proved(self, allocation: Array) -> set[int]:
        """The slices that the last attempt proved, at just these amounts."""
        if self.proof is None:
            return set()
        failed = {self._network.goals[index].slice_index for index in self.proof.failed}
        same = allocation == self.proof.sample.allocation
        return {
            index for index, slice_ in enumerate(self._network.slices) if same[slice_.variables].all()
        } - failed

    def _stands(self, index: int, allocation: Array) -> bool:
        """Whether a goal was proved, and nothing on which it depends has changed."""
        goal, proof = self._network.goals[index], self.proof
        if index in self._standing:
            return True
        if proof is None or proof.verdicts[index].status is not Status.MET:
            return False
        own = list(goal.variables)
        return self._network.slices[goal.slice_index].separable and np.array_equal(
            allocation[own], proof.sample.allocation[own]
        )

    def _extend(
        self,
        tallies: dict[int, Tally],
        totals: Durations,
        allocation: Array,
        stream: Stream,
        goals: list[Goal],
    ) -> None:
        """Bring each slice's sample up to its total."""
        more = {}
        for index, total in totals.items():
            done = tallies[index].duration if index in tallies else 0.0
            budget = self._budgets[index]
            wanted = min(total, BUDGETS_IN_PROOF * budget.longest) - done
            more[index] = budget.covering(max(wanted, done / 4), REPLICATIONS)
        sample = self._sampler.sample(allocation, more, stream, replications=REPLICATIONS, goals=goals)
        pool_into(tallies, sample.tallies)
