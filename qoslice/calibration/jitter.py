"""The processing and the jitter that turn the radio's own delays into the measured ones.

Both come after the air: one is a shift, and the other an even spread. So their effect on a simulated
distribution is a convolution, which is smooth and needs no new simulation.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from optimizer.step import Array
from qoslice.calibration.target import Target, misfit

_POINTS = 3000
_BEYOND_THE_LEVELS = 0.9999
_SCAN = 12


@dataclass(frozen=True)
class Added:
    """What the equipment adds to a trip."""

    processing: float
    jitters: tuple[float, ...]
    """One for each direction that is fitted."""
    misfit: float


class Air:
    """The distribution of simulated delays without processing and jitter."""

    def __init__(self, delays: Array) -> None:
        ordered = np.sort(delays)
        top = ordered[int(_BEYOND_THE_LEVELS * (len(ordered) - 1))]
        self._delays = np.linspace(ordered[0] - 1e-9, top + 1e-9, _POINTS)
        self._below = np.searchsorted(ordered, self._delays) / np.searchsorted(ordered, self._delays[-1])

    def quantiles(self, levels: Array, jitters: Sequence[float]) -> Array:
        delays, below = self._delays, self._below
        for jitter in jitters:
            delays, below = _spread(delays, below, jitter)
        return np.asarray(np.interp(levels, below, delays))

    def added(self, target: Target, shape: Sequence[float], offsets: Array | float = 0.0) -> Added:
        """The best fit with jitters in the proportions of `shape`.

        `offsets` are what the simulator is known to add to each quantile besides.
        """

        def fitted(width: float) -> Added:
            jitters = tuple(float(width) * part for part in shape)
            quantiles = self.quantiles(target.levels, jitters) + offsets
            processing = max(0.0, best_shift(quantiles, target.quantiles))
            return Added(processing, jitters, misfit(quantiles + processing, target.quantiles))

        scan = np.linspace(0, 1.5 * np.ptp(target.quantiles) + 1e-6, _SCAN)
        nearest = int(np.argmin([fitted(width).misfit for width in scan]))
        found = optimize.minimize_scalar(
            lambda width: fitted(width).misfit,
            bounds=(scan[max(nearest - 1, 0)], scan[min(nearest + 1, _SCAN - 1)]),
            options={"xatol": scan[1] / 300},
        )
        return fitted(found.x)


def best_shift(model: Array, measured: Array) -> float:
    """The one with the least misfit is a weighted median."""
    return float(np.quantile(measured - model, 0.5, weights=1 / measured, method="inverted_cdf"))


def _spread(delays: Array, below: Array, jitter: float) -> tuple[Array, Array]:
    """With G the integral of the distribution function, the new one is (G(x) - G(x - jitter)) / jitter."""
    step = delays[1] - delays[0]
    if jitter < step:
        return delays + jitter / 2, below
    area = np.append(0.0, np.cumsum(below[1:] + below[:-1]) * step / 2)
    wider = np.linspace(delays[0], delays[-1] + jitter, _POINTS)
    upper = np.interp(wider, delays, area) + np.maximum(0.0, wider - delays[-1])
    return wider, np.maximum.accumulate((upper - np.interp(wider - jitter, delays, area)) / jitter)
