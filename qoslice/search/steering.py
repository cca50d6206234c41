"""What every method's search is told: how long to measure, what to aim for, and what to search again."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtri

from optimizer.step import Array
from qoslice import tuning
from qoslice.measuring.budget import budgets
from qoslice.measuring.sampling import Durations, Sample, Sampler
from qoslice.problem.network import Mask
from qoslice.proof.outcome import Outcome, abandoned, out_of_reach
from qoslice.proof.verification import ANALYSES, ATTEMPTS, RISK, Proof, Verification
from qoslice.search.pilot import run_pilot
from qoslice.search.retry import local_retries, reopened


class Steering:
    """Call `pilot` near the optimum. Then search `open_slices` for `aims`, and `verify`, until it ends."""

    def __init__(
        self, sampler: Sampler, seed: int, on_analysis: Callable[[Proof], None] | None = None
    ) -> None:
        self._sampler, self._network, self._seed = sampler, sampler.network, seed
        self.budgets = budgets(self._network)
        self._verification = Verification(sampler, self.budgets, seed, on_analysis)
        self.targets = np.array([goal.target for goal in self._network.goals])
        self.aims: Array = self.targets.copy()
        """The targets less a gap for noise, so that a proof is likely to succeed."""
        self.durations: Durations = {}
        self.errors = np.zeros(len(self.targets))
        """These two are the pilot's."""
        self.open_slices = set(self.budgets)
        self.held: Mask = np.zeros(len(self._network.variables), dtype=bool)
        """The variables that a search must leave as they are, so that what was proved stands."""
        self.local_retries: dict[int, list[int]] = {}
        """After a failed attempt: the slices in which only these variables need change."""

    @property
    def lowest_aims(self) -> Array:
        """However noisy a goal is, a search asks for a quarter of its bad packets, and fewer on a retry."""
        part = 0.25 / (1 + self._verification.attempts)
        return np.array([goal.aim_for(part) for goal in self._network.goals])

    def pilot(self, allocation: Array) -> Sample:
        """Measure each goal's noise, and from it set `durations` and `aims`."""
        pilot = run_pilot(self._sampler, self.budgets, allocation, self._seed)
        self.durations, self.errors = pilot.durations, pilot.errors
        size, share = ANALYSES[-1]
        bound = ndtri(1 - RISK * ATTEMPTS[0] * share) / math.sqrt(size)
        luck = ndtri(1 - tuning.CHANCE_OF_RETRY / max(len(self.targets), 4)) * math.sqrt(1 + 1 / size)
        self._set_aims(self.targets - (bound + luck) * self.errors)
        return pilot.sample

    @property
    def unrounded(self) -> bool:
        """Whether some shares that are searched must end as whole PRBs."""
        return bool(self._network.steps[~self.held].any())

    def round(self, allocation: Array) -> Array:
        """Hold those at whole PRBs, so that a further search lets the other domains take up the slack."""
        self.held = self.held | (self._network.steps > 0)
        return self._network.whole(allocation)

    def attempt(self, allocation: Array) -> Proof:
        """Try to prove an allocation, and tighten the aims of the goals that fail."""
        allocation = self._network.whole(allocation)
        proof = self._verification.attempt(allocation, self.durations)
        early = self._verification.attempts <= tuning.LOCAL_RETRIES
        self.local_retries = local_retries(self._network, allocation, proof.failed) if early else {}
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
        return outcome if outcome.final else None

    def verify(self, allocation: Array, converged: Sample | None, *, last: bool = False) -> Outcome | None:
        """The outcome of a search, or None if `open_slices` are to be searched again."""
        outcome = Outcome.of(self.attempt(allocation), converged)
        if outcome.final or last or self._verification.attempts == len(ATTEMPTS):
            return outcome
        proved = self._verification.proved(allocation)
        self.open_slices = reopened(self._network, allocation, set(self.budgets), proved)
        self.held = ~self._network.variables_of(self.open_slices - set(self.local_retries))
        for variables in self.local_retries.values():
            self.held[variables] = False
        return None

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
            scale = self._network.goals[index].scale(aims[index])
            missed = np.nan_to_num(proof.sample.values[index] - aims[index]).clip(0, 2 * error + 0.01 * scale)
            aims[index] -= missed / 2 + max(error / 2, 0.002 * scale)
        self._set_aims(aims)

    def _set_aims(self, aims: Array) -> None:
        self.aims = np.maximum(aims, self.lowest_aims)
