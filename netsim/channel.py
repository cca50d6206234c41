"""Radio channels: a user's SNR over time, from a fading model or a log."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator

from netsim.arrays import Floats
from netsim.nr import Table
from netsim.traffic import Positions

STEPS_PER_COHERENCE = 8
_MOST_LOG_STEPS = 1_000_000


class Path(NamedTuple):
    """A loop of equal steps that a source's users share, each from its own offset, in steps."""

    step: float
    snr: Floats
    offsets: Floats


@dataclass(frozen=True)
class Fading:
    """Gauss-Markov fading in dB, whose correlation falls to 1/e in `coherence` seconds."""

    snr: float
    deviation: float = 0.0
    coherence: float = 0.05
    table: Table = field(default_factory=Table)

    @property
    def samples(self) -> tuple[Floats, Floats]:
        """SNRs and their probabilities, for long-run means."""
        scores = np.linspace(-5, 5, 401)
        weights = np.exp(-(scores**2) / 2)
        return self.snr + self.deviation * scores, weights / weights.sum()

    def draw(self, rng: Generator, users: int, span: float, positions: Positions, *, most: int) -> Path:
        """Users get stretches of their own, and share them only if that would take over `most` steps."""
        from netsim.kernels.draws import gauss_markov

        if not self.deviation:
            return Path(span, np.array([self.snr]), np.zeros(users))
        step = self.coherence / STEPS_PER_COHERENCE
        steps = min(users * (math.ceil(span / step) + 3 * STEPS_PER_COHERENCE), most)
        scores = rng.standard_normal(steps)
        gauss_markov(scores, math.exp(-1 / STEPS_PER_COHERENCE))
        offsets = np.arange(users) * (steps / users) + rng.random(users)
        return Path(step, self.snr + self.deviation * scores, offsets)


@dataclass(frozen=True, eq=False)
class Replay:
    """A log on a grid of equal steps, replayed in a loop."""

    step: float
    snr: Floats
    table: Table = field(default_factory=Table)

    @classmethod
    def of(cls, times: Floats, snr: Floats, duration: float, table: Table) -> "Replay":
        """Each value holds until the next time."""
        # Half the usual spacing keeps rows that come a little early or late.
        spacing = float(np.median(np.diff(times, append=duration))) / 2
        steps = min(max(1, round(duration / spacing)), _MOST_LOG_STEPS)
        middles = (np.arange(steps) + 0.5) * (duration / steps)
        return cls(duration / steps, snr[np.searchsorted(times, middles, side="right") - 1], table)

    @property
    def duration(self) -> float:
        return self.step * len(self.snr)

    @property
    def samples(self) -> tuple[Floats, Floats]:
        return self.snr, np.full(len(self.snr), 1 / len(self.snr))

    def draw(self, rng: Generator, users: int, span: float, positions: Positions, *, most: int) -> Path:
        return Path(self.step, self.snr, positions() * len(self.snr))


Channel: TypeAlias = Fading | Replay
