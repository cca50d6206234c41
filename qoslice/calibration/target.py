"""Measured delays as a fit sees them: one half to fit to, and the other to judge it by."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from netsim.streams import Stream
from optimizer.step import Array
from scenarios.readers.delays import Delays

ENOUGH = 10
"""The delays that must lie beyond a percentile for it to count as measured."""

JUDGED = 0.5, 0.9, 0.99, 0.999
"""Where SLAs are written. Between two modes a percentile jumps, so the fit gives these extra weight."""

_STRETCHES = 40
_LEVELS, _JUDGED_WEIGHT = 120, 10
_LOWEST_LEVEL, _RAREST_LEVEL = 0.01, 5e-4
_NOISE_TRIALS = 12
_MILLISECOND = 1e-3


@dataclass(frozen=True)
class Target:
    """Quantiles at levels evenly spread in log odds, so that each decade of the tail counts alike."""

    levels: Array
    quantiles: Array
    noise: float
    """The misfit that the true equipment would have, by chance."""
    count: int

    @classmethod
    def of(cls, values: Array, stream: Stream) -> "Target":
        rarest = min(ENOUGH / 2 / len(values), 0.2)
        ends = logit([max(_LOWEST_LEVEL, rarest), 1 - max(_RAREST_LEVEL, rarest)])
        levels = expit(np.linspace(ends[0], ends[1], _LEVELS))
        judged = [level for level in JUDGED if len(values) * (1 - level) >= ENOUGH]
        levels = np.sort(np.append(levels, np.repeat(judged, _JUDGED_WEIGHT)))
        rng = stream.generator()
        values = _unrounded(values, rng)
        # Whole stretches are drawn, because a packet's delay is much like its neighbour's.
        stretches, halves = _stretch_of(values), []
        for _ in range(_NOISE_TRIALS):
            chosen = (rng.permutation(stretches[-1] + 1) % 2 == 0)[stretches]
            halves.append(misfit(np.quantile(values[chosen], levels), np.quantile(values[~chosen], levels)))
        return cls(levels, np.quantile(values, levels), float(np.mean(halves)) / 2, len(values))

    def is_better(self, new: float, old: float, *, by: float = 0.0) -> bool:
        """Whether a misfit is lower than another by more than chance, and by that part of it."""
        return old - new > max(self.noise, by * old)


def misfit(model: Array, measured: Array) -> float:
    """The mean relative error. An absolute value, so that a few stalls do not steer the fit."""
    return float(np.mean(np.abs(model - measured) / measured))


def halves(delays: Delays, stream: Stream) -> tuple[Array, Array]:
    """Every other stretch of the measurement, and the rest. A histogram's delays are dealt at random."""
    values = delays.values if delays.ordered else stream.generator().permutation(delays.values)
    if not delays.counted:
        return values, values
    first = _stretch_of(values) % 2 == 0
    return values[first], values[~first]


def _stretch_of(values: Array) -> np.typing.NDArray[np.intp]:
    return np.arange(len(values)) * min(_STRETCHES, len(values)) // len(values)


def _unrounded(values: Array, rng: np.random.Generator) -> Array:
    """Whole milliseconds, as Windows prints them, are spread over the millisecond that each stands for."""
    if not np.allclose(values / _MILLISECOND, np.round(values / _MILLISECOND), rtol=0, atol=1e-6):
        return values
    return values + rng.uniform(-0.5, 0.5, len(values)) * _MILLISECOND
