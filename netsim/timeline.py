"""How one run of the simulator spends its simulated time."""

from dataclasses import dataclass

import numpy as np

from netsim.arrays import Floats

_MEMORIES_IN_PAST = 8  # Enough for a queue whose spare capacity is one deviation of its traffic's rate.
_SLOW_RANGE = 16


@dataclass(frozen=True)
class Timeline:
    """Episodes in a row. Each warms up, is measured for `length`, cools down, then pauses to drain.

    Periodic sources take fresh phases in each episode. Logs and traces go on from where the last
    measured stretch ended, so that a run covers `measured` seconds of them without a gap.
    """

    warm_up: float
    length: float
    episodes: int = 1
    memory: float = 0.0
    """If set, episodes begin with a backlog, for sources that remember about this long: see `backlog`."""

    @property
    def past(self) -> float:
        """The time before an episode in which its backlog builds."""
        return _MEMORIES_IN_PAST * self.memory

    def is_slow(self, memory: float) -> bool:
        """Whether a source with that memory has such a past. The warm-up must cover the others."""
        return 0 < self.memory <= _SLOW_RANGE * memory

    @property
    def pause(self) -> float:
        return self.warm_up + 2 * self.past

    @property
    def active(self) -> float:
        """Traffic goes on after the measured stretch, since later packets can overtake at a merge."""
        return self.warm_up + self.length + self.warm_up / 4

    @property
    def period(self) -> float:
        return self.active + self.pause

    @property
    def span(self) -> float:
        return self.period * self.episodes

    @property
    def measured(self) -> float:
        return self.length * self.episodes

    @property
    def starts(self) -> Floats:
        return np.arange(self.episodes) * self.period

    def spread(self, times: Floats) -> Floats:
        """Put the pauses into times that count active seconds only."""
        if self.episodes == 1:
            return times
        return np.asarray(times + np.floor(times / self.active) * self.pause)

    def measures(self, times: Floats) -> np.typing.NDArray[np.bool_]:
        into = times % self.period
        return (into >= self.warm_up) & (into < self.warm_up + self.length)
