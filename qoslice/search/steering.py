"""What every method's search is told: how long to measure, what to aim for, and what to search again."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.special import ndtri

from optimizer.step import Array
from qoslice import tuning
from qoslice.measuring.budget import budgets
from qoslice.measuring.sampling import Durations, Sample, Sampler
from qoslice.problem.network import Mask
from qoslice.proof.outcome import Outcome, abandoned, out_of_reach
from qoslice.proof.verification import ANALYSES, ATTEMPTS, RISK, Proof, Verification
from qoslice.search.basis import RouteKey
from qoslice.search.pilot import Pilot, run_pilot
from qoslice.search.rare import pace_search
from qoslice.search.retry import local_retries, reopened
from qoslice.search.start import Start


class Steering:
    """Call `pilot` near the optimum. Then search `open_slices` for `aims`, and `verify`, until it ends."""

    def __init__(
        self,
        sampler: Sampler,
        seed: int,
        on_analysis: Callable[[Proof], None] | None = None,
        preset: tuning.Preset = tuning.DEFAULT,
        start: Start | None = None,
    ) -> None:
        self._sampler, self._network, self.preset = sampler, sampler.network, preset
        self.start = start = start or Start(self._network)
        self._seed = start.proof_seed(seed)
        self.budgets = {
            index: each for index, each in budgets(self._network).items() if index not in start.proved_slices
        }
        for index, budget in self.budgets.items():
            sampler.rare.paces[index].seconds = budget.for_events(tuning.EVENTS_PER_REPEAT)
        standing = [index for route in start.standing for index in route.goals]
        self._verification = Verification(sampler, self.budgets, self._seed, on_analysis, standing)
        self._verification.attempts = start.attempts
        self.targets = np.array([goal.target for goal in self._network.goals])
        self.aims: Array = self.targets.copy()
        """The targets less a gap for noise, so that a proof is likely to succeed."""
        self.durations: Durations = {}
        self.errors = np.zeros(len(self.targets))
        """These two are the pilot's."""
        self._proof_durations: Durations = {}
        self.open_slices = self._searchable(self.budgets)
        self.held: Mask = start.held
        """The variables that a search must leave as they are, so that what was proved stands."""
        self.local_retries: dict[int, list[int]] = {}
        """After a failed attempt: the slices in which only these variables need change."""
        self.in_the_way: set[RouteKey] = set()
        """After a failed attempt: the kept routes without whose release a search is of no use."""

    @property
    def attempts(self) -> int:
        return self._verification.attempts

    @property
    def lowest_aims(self) -> Array:
        """However noisy a goal is, a search asks for a quarter of its bad packets, and fewer on a retry."""
        part = 0.25 / (1 + self.attempts)
        return np.array(
            [goal.aim_for(part / (tuning.RARE_BACKOFF if goal.rare else 1)) for goal in self._network.goals]
        )

    def pilot(self, allocation: Array) -> Sample:
        """Measure each goal's noise, and from it set `durations` and `aims`."""
        self._pilot = pilot = run_pilot(self._sampler, self.budgets, allocation, self._seed, self.preset)
        self.durations = pilot.durations
        self._rare_errors = pace_search(self._sampler.rare, pilot.sample, pilot.durations, self.preset)
        self._allow_for(pilot)
        return pilot.sample

    @property
    def unrounded(self) -> bool:
        """Whether some shares that are searched must end as whole PRBs."""
        return bool(self._network.steps[~self.held].any())

    def round(self, allocation: Array) -> Array:
        """Hold those at whole PRBs, so that a further search lets the other domains take up the slack."""
        self.held = self.held | (self._network.steps > 0)
        return self._network.whole(allocation)

    def revise(self, pooled: Sample) -> None:
        """Set the aims again from the search's own windows, which soon hold far more than the pilot."""
        if self.attempts == self.start.attempts:
            self._allow_for(self._pilot.revised(pooled))

    def prove(self, allocation: Array) -> Outcome:
        """The outcome of an allocation that no search will improve."""
        self.pilot(allocation)
        return Outcome.of(self.attempt(allocation))

    def attempt(self, allocation: Array) -> Proof:
        """Try to prove an allocation, and tighten the aims of the goals that fail."""
        allocation = self.start.as_kept(self._network.whole(allocation))
        at_lowest = self.aims <= self.lowest_aims
        proof = self._verification.attempt(allocation, self._proof_durations)
        self.in_the_way = self.start.in_the_way(proof, self.attempts) if self._may_try_again else set()
        early = self.attempts <= tuning.LOCAL_RETRIES
        self.local_retries = local_retries(self._network, allocation, proof.failed) if early else {}
        self._lengthen(proof, at_lowest)
        self._tighten(proof)
        return proof

    def give_up(
        self, pilot: Sample, evidence: Sample, values: Array, factor: float, hopeless: Sequence[int] = ()
    ) -> Outcome | None:
        """The outcome, if refining is of no use and a proof at the pilot's allocation bears that out.

        It is of no use for `hopeless` goals, and for any whose value is `factor` times its target while
        the `evidence` shows that what could help it is full.
        """
        if not hopeless and not out_of_reach(evidence, values, factor):
            return None
        outcome = abandoned(self.attempt(pilot.allocation), pilot, hopeless)
        return outcome if outcome.final or self.in_the_way or not self._may_try_again else None

    def verify(self, allocation: Array, converged: Sample | None, *, last: bool = False) -> Outcome | None:
        """The outcome of a search, or None if `open_slices` are to be searched again."""
        outcome = Outcome.of(self.attempt(allocation), converged)
        if outcome.final or last or self.in_the_way or not self._may_try_again:
            return outcome
        proved = self._verification.proved(allocation)
        self.open_slices = reopened(self._network, allocation, self._searchable(self.budgets), proved)
        self.held = ~self._network.variables_of(self.open_slices - set(self.local_retries))
        for variables in self.local_retries.values():
            self.held[variables] = False
        self.held |= self.start.held
        return None

    @property
    def _may_try_again(self) -> bool:
        return self.attempts < len(ATTEMPTS)

    def _searchable(self, slices: Iterable[int]) -> set[int]:
        return {index for index in slices if not self.start.held[self._network.slices[index].variables].all()}

    def _allow_for(self, pilot: Pilot) -> None:
        """Aim far enough inside each target for a proof's bound, and for bad luck in search and proof."""
        self.errors = pilot.errors + self._rare_errors
        self._proof_durations = {
            index: min(max(duration, self.start.proof_durations.get(index, 0.0)), self.budgets[index].longest)
            if index in self.start.proof_durations
            else duration
            for index, duration in pilot.proof_durations.items()
        }
        size, share = ANALYSES[-1]
        slices = np.array([goal.slice_index for goal in self._network.goals], dtype=np.intp)
        sizes = np.full(len(self._network.slices), size)
        for index, duration in self.durations.items():
            sizes[index] = min(size, tuning.BUDGETS_IN_PROOF * self.budgets[index].longest / duration)
        # A slice is searched again alone, so only its own goals share the chance of that.
        rivals = np.bincount(slices, ~self.start.held_goals & (self.errors > 0), len(sizes)).clip(1)
        bound = ndtri(1 - RISK * ATTEMPTS[self.attempts] * share) / np.sqrt(sizes[slices])
        luck = ndtri(1 - self.preset.chance_of_retry / rivals[slices]) * np.sqrt(1 + 1 / sizes[slices])
        self._set_aims(self.targets - (bound + luck) * pilot.widening * self.errors)

    def _lengthen(self, proof: Proof, at_lowest: Mask) -> None:
        """A slice that fails again, at its lowest aim or with no bound, lacks packets more than backoff."""
        again = self.attempts > self.start.attempts + 1
        goals = self._network.goals
        short = (goal for goal in proof.failed if again or at_lowest[goal] or proof.verdicts[goal].unbounded)
        for index in {goals[goal].slice_index for goal in short}:
            longer = min(tuning.RETRY_LENGTH * self.durations[index], self.budgets[index].longest)
            self.durations = {**self.durations, index: longer}
            self._proof_durations = {
                **self._proof_durations,
                index: max(longer, self._proof_durations[index]),
            }

    def _tighten(self, proof: Proof) -> None:
        """By what the search missed its aim, and by more, since the next attempt is stricter.

        The other goals of a failed slice will have to pass that attempt too. Where they need not,
        a few routes' gaps cost little, so those get enough for a short search to do.
        """
        slices = [goal.slice_index for goal in self._network.goals]
        whole = {slices[index] for index in proof.failed} - set(self.local_retries)
        aims = self.aims - self.errors * np.isin(slices, list(whole))
        for index in proof.failed:
            error = self.errors[index]
            aims[index] -= tuning.LOCAL_RETRY_ERRORS * error * (slices[index] in self.local_retries)
            scale = self._network.goals[index].scale(self.aims[index])
            missed = np.nan_to_num(proof.sample.values[index] - aims[index]).clip(0, 2 * error + 0.01 * scale)
            aims[index] -= missed / 2 + max(error / 2, 0.002 * scale)
        self._set_aims(aims)

    def _set_aims(self, aims: Array) -> None:
        self.aims = np.maximum(aims, self.lowest_aims)
