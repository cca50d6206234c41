"""The bins in which delays are counted, so that no packet has to be kept or sorted.

A delay is measured from the route's fixed delay, in units of what the target leaves beyond it. The
bin is the top of that ratio's floating-point form, which makes the target an exact edge.
"""

import math

import numpy as np

OCTAVES = 24
BIN_BITS = 8
BAND_BITS = 4
"""A band is a run of bins, at which variances and critical paths are kept."""

BINS = OCTAVES << BIN_BITS
BANDS = OCTAVES << BAND_BITS
BINS_PER_BAND = BINS // BANDS
TARGET_BAND = BANDS // 2

_steps = np.arange(BINS + 1)
EDGES = (1 + (_steps % (1 << BIN_BITS)) / (1 << BIN_BITS)) * 2.0 ** ((_steps >> BIN_BITS) - OCTAVES // 2)
BAND_MIDDLES = EDGES[BINS_PER_BAND // 2 :: BINS_PER_BAND]


def tail_steepness(fraction: float) -> float:
    """How steeply an exponential tail falls where that fraction is left, by the log of the delay."""
    return max(1.0, -math.log(fraction))
