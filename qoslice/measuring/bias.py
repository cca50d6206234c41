"""How far the percentiles of short windows read low, measured against the same windows pooled."""

import numpy as np

from netsim.tally import Tally, pool_into
from optimizer.step import Array
from qoslice.measuring.sampling import Sample

_PRIOR_WINDOWS = 3


class WindowBias:
    """By goal. Until a few windows have been added, it stays near `prior`."""

    def __init__(self, prior: Array) -> None:
        self.value = self._prior = prior
        self._pooled: dict[int, Tally] = {}
        self._windows = 0
        self._sums, self._weights = np.zeros((2, len(prior)))

    def add(self, sample: Sample) -> None:
        network = sample.network
        pool_into(self._pooled, sample.tallies)
        seen = np.isfinite(sample.values)
        durations = [
            sample.tallies[goal.slice_index].duration if own else 0.0
            for goal, own in zip(network.goals, seen, strict=True)
        ]
        self._sums += np.nan_to_num(sample.values) * durations
        self._weights += durations
        self._windows += 1
        self.pooled = Sample(network, sample.allocation, self._pooled)
        gap = np.nan_to_num(self.pooled.values - self._sums / np.maximum(self._weights, 1e-300))
        # The pool is itself short, so n windows show only (n - 1) / n of the bias.
        self.value = (_PRIOR_WINDOWS * self._prior + self._windows * gap) / (
            _PRIOR_WINDOWS + self._windows - 1
        )
