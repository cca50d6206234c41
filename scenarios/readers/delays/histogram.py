"""A histogram of delays, as values that are spread evenly within its bins."""

import numpy as np

from scenarios.errors import Fault
from scenarios.readers.delays.record import Delays, Floats

MOST_BINS = 100_000
_MOST_VALUES = 1_000_000
_VALUES_FOR_FRACTIONS = 200_000
_UNEVEN_COUNTS = 20
"""A histogram's bins differ by more than this factor. Delays in whole milliseconds hardly do."""


def looks_like_histogram(first: Floats, second: Floats) -> bool:
    """For two columns with no names, which could as well be a time or a packet's number and its delay."""
    if not 2 < len(first) <= MOST_BINS or not ((np.diff(first) > 0).all() and (second >= 0).all()):
        return False
    if not _are_counts(second):
        return bool(np.isclose(second.sum(), [1, 100], rtol=0.01).any() and second.min() < second.max() / 4)
    is_numbering = first[0] in (0, 1) and (np.diff(first) == 1).all()
    # Bins of 1 ms from zero begin empty, and a packet's delay does not.
    return bool(second[0] == 0 if is_numbering else second.max() > _UNEVEN_COUNTS * second.min())


def from_bins(lower: Floats, upper: Floats | None, weights: Floats, notes: list[str]) -> Delays:
    """With no upper edges, a bin ends where the next begins, and empty bins may be left out."""
    if len(lower) > MOST_BINS:
        raise Fault(f"has more than the limit of {MOST_BINS:,} bins")
    order = np.argsort(lower)
    lower, weights = lower[order], weights[order]
    if len(lower) < 2 or not (np.diff(lower) > 0).all():
        raise Fault("is no histogram: it needs several bins, each listed once")
    if (weights < 0).any() or not weights.any():
        raise Fault("holds no delays: the weights of its bins must be positive or zero, and not all zero")
    widths = _widths(lower) if upper is None else upper[order] - lower
    counted = _are_counts(weights)
    total = int(weights.sum()) if counted else _VALUES_FOR_FRACTIONS
    if counted and total > _MOST_VALUES:
        notes = [*notes, f"its {total:,} delays were thinned to {_MOST_VALUES:,}"]
    count = min(total, _MOST_VALUES)
    ends = np.cumsum(weights) / weights.sum()
    levels = (np.arange(count) + 0.5) / count
    bins = np.searchsorted(ends, levels)
    within = 1 - (ends[bins] - levels) * weights.sum() / weights[bins]
    values = lower[bins] + within * widths[bins]
    return Delays("histogram", values, ordered=False, counted=counted, notes=tuple(notes))


def _widths(lower: Floats) -> Floats:
    steps = np.diff(lower)
    multiples = steps / steps.min()
    if np.allclose(multiples, np.round(multiples), atol=0.02) and np.median(multiples) < 1.5:
        return np.full(len(lower), steps.min())
    return np.append(steps, steps[-1])


def _are_counts(weights: Floats) -> bool:
    return bool((weights % 1 == 0).all() and weights.sum() > 1)
