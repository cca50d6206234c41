"""Every random quantity of an episode as a function of one standard normal, so that it can be nudged."""

from functools import cache

import numpy as np
from scipy.special import gammainccinv, log_ndtr, ndtr, ndtri

from netsim.arrays import Floats, Ints, kernel

_REACH, _CELLS = 9.0, 4096
_GRID = np.linspace(-_REACH, _REACH, _CELLS + 1)
_UNIFORM, _EXPONENTIAL = ndtr(_GRID).clip(0, 1 - 1e-12), -log_ndtr(-_GRID)


class Normals:
    """Hands out the columns of a batch of states, which has a row for each episode.

    With no states it hands out one row of zeros, and so finds out how many columns an episode needs.
    """

    def __init__(self, states: Floats | None = None) -> None:
        self._states = states
        self.episodes = 1 if states is None else len(states)
        self.columns = 0
        self.smooth: list[slice] = []
        """The runs of like columns in which a small change changes the episode only a little."""

    def normal(self, count: int, *, smooth: bool = True) -> Floats:
        own = slice(self.columns, self.columns + count)
        self.columns += count
        self.smooth += [own] * (smooth and count > 0)
        return np.zeros((1, count), np.float32) if self._states is None else self._states[:, own]

    def uniform(self, count: int, *, smooth: bool = True) -> Floats:
        return _look_up(_UNIFORM, self.normal(count, smooth=smooth))

    def exponential(self, count: int) -> Floats:
        return _look_up(_EXPONENTIAL, self.normal(count))

    def gamma(self, count: int, variation: float) -> Floats:
        """With a mean of 1."""
        return _look_up(_gamma(variation), self.normal(count))

    def truncated(self, count: int, deviation: float, limit: float) -> Floats:
        return _look_up(_truncated(deviation, limit), self.normal(count))

    def choice(self, count: int, among: int) -> Ints:
        if among == 1:
            return np.zeros((self.episodes, count), np.int64)
        return (self.uniform(count, smooth=False) * among).astype(np.int64)

    def keys(self, count: int) -> Ints:
        """For `kernels.draws.uniform`."""
        return np.ascontiguousarray(self.normal(count, smooth=False)).view(np.int32).astype(np.int64)


@cache
def _gamma(variation: float) -> Floats:
    return np.asarray(gammainccinv(variation**-2, ndtr(-_GRID)) * variation**2)


@cache
def _truncated(deviation: float, limit: float) -> Floats:
    cut = ndtr(-limit / deviation)
    return np.asarray(deviation * ndtri(cut + ndtr(_GRID) * (1 - 2 * cut)))


def _look_up(table: Floats, normals: Floats) -> Floats:
    return _interpolate(table, normals.ravel()).reshape(normals.shape)


@kernel
def _interpolate(table: Floats, normals: Floats) -> Floats:
    values = np.empty(len(normals))
    for index in range(len(normals)):
        position = min(max((normals[index] + _REACH) * (_CELLS / 2 / _REACH), 0.0), _CELLS - 1e-6)
        cell = np.uint32(position)
        values[index] = table[cell] + (position - cell) * (table[cell + np.uint32(1)] - table[cell])
    return values
