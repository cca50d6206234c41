"""How long a run has still to go: the forecast of its remaining work, at the pace that it has kept so far."""

import time

from qoslice.measuring.sampling import Sample
from qoslice.proof.verification import Proof
from qoslice.search.forecast import Forecast, Work
from qoslice.search.steering import Steering

_PRIOR_SECONDS = 0.2
"""The weight of the forecast's own pace, so that one slow round does not set it."""


class TimeLeft:
    """It cannot foresee a failed proof, after which it rises again."""

    def __init__(self, forecast: Forecast, steering: Steering, threads: int) -> None:
        self._forecast, self._steering, self._threads = forecast, steering, threads
        self._taken = self._expected = _PRIOR_SECONDS
        self._stage: tuple[bool, int] | None = None
        self._clock = self._rounds = self._after = 0.0
        """The last round's end, and the forecast seconds of this stage's other rounds and of what follows."""

    def after_round(self, sample: Sample) -> float:
        steering, now = self._steering, time.perf_counter()
        durations = {index: tally.duration for index, tally in sample.tallies.items()}
        expected = self._seconds(self._forecast.round(durations))
        if (stage := (bool(steering.durations), steering.attempts)) == self._stage:
            self._taken, self._expected = self._taken + now - self._clock, self._expected + expected
        else:  # The time since the last round held a compilation, a pilot run or a proof.
            self._stage, (self._rounds, self._after) = stage, self._ahead()
        self._clock, self._rounds = now, max(0.0, self._rounds - expected)
        return (self._rounds + self._after) * self._taken / self._expected

    def after_analysis(self, proof: Proof) -> float:
        """An undecided slice's sample usually about doubles."""
        goals, tallies = proof.sample.network.goals, proof.sample.tallies
        undecided = {goals[index].slice_index for index in proof.failed}.intersection(tallies)
        work = self._forecast.round({index: tallies[index].duration for index in undecided})
        return self._seconds(work) * self._taken / self._expected

    def _ahead(self) -> tuple[float, float]:
        forecast, steering = self._forecast, self._steering
        if not steering.durations:
            rounds, after = forecast.approach(steering.open_slices), forecast.ending(steering.budgets)
        else:
            durations = {index: steering.durations[index] for index in steering.open_slices}
            rounds, after = forecast.search(durations), forecast.proof(durations, durations)
        return self._seconds(rounds), self._seconds(after)

    def _seconds(self, work: Work) -> float:
        return work.seconds(self._threads)
