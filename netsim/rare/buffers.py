"""How near each episode came to overflowing one buffer, in two measures that both rise by degrees."""

import math
from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, Ints, kernel

_FAR = -1e6


class Arrivals(NamedTuple):
    """At one queue, in order."""

    times: Floats
    gone: Floats
    parts: Floats
    """Of the buffer."""
    opened: Floats
    admitted: np.typing.NDArray[np.bool_]
    episode: Ints
    measured: np.typing.NDArray[np.bool_]


class Fills(NamedTuple):
    """By episode, of its measured packets."""

    fullest: Floats
    """The packet in service counts less as it goes, and drops add to it. It leads to large messages."""
    opened: Floats
    """When the busy period of that fill was opened."""
    nearest: Floats
    """The least time by which room was made, negated. It leads to a long run of small ones."""


def fills_of(arrivals: Arrivals, episodes: int, fill_time: float) -> Fills:
    """`fill_time` is how long a buffer's worth takes to arrive on average."""
    leaving = np.flatnonzero(arrivals.admitted)
    leaving = leaving[np.argsort(arrivals.gone[leaving], kind="stable")]
    fills = Fills(np.zeros(episodes), np.zeros(episodes), np.full(episodes, _FAR))
    _fullest(arrivals, leaving, fills)
    _nearest(arrivals, leaving, fill_time, fills.nearest)
    return fills


@kernel
def _fullest(arrivals: Arrivals, leaving: Ints, fills: Fills) -> None:
    (times, gone, parts, opened, admitted, episodes, measured), (fullest, its_opening, _) = arrivals, fills
    held, spilled, last_gone, head = 0.0, 0.0, -math.inf, 0
    for position in range(len(times)):
        now, episode = times[position], episodes[position]
        while head < len(leaving) and gone[leaving[head]] <= now:
            held, last_gone, head = held - parts[leaving[head]], gone[leaving[head]], head + 1
        fill, serving = 0.0, leaving[head] if head < len(leaving) else position
        if serving < position:
            to_go = min(
                1.0, (gone[serving] - now) / max(gone[serving] - max(last_gone, times[serving]), 1e-300)
            )
            fill = (
                held - parts[serving] + parts[position] - (1 - to_go) * min(parts[serving], parts[position])
            )
        if not measured[position] or not fill:
            spilled = 0.0
        elif fill + spilled > fullest[episode]:
            fullest[episode], its_opening[episode] = fill + spilled, opened[position]
        if admitted[position]:
            held += parts[position]
        else:
            spilled += parts[position]


@kernel
def _nearest(arrivals: Arrivals, leaving: Ints, fill_time: float, nearest: Floats) -> None:
    """A packet has room once what came a buffer's worth before it has gone."""
    times, gone, parts, _, admitted, episodes, measured = arrivals
    episode, head, excess = -1, 0, 0.0
    for position in range(len(times)):
        if episodes[position] != episode:
            episode = episodes[position]
            while head < len(leaving) and episodes[leaving[head]] < episode:
                head += 1
            if head == len(leaving):
                return
            excess = -1 - parts[leaving[head]]
        if episodes[leaving[head]] != episode:
            continue
        while head + 1 < len(leaving) and excess > parts[leaving[head + 1]]:
            head, excess = head + 1, excess - parts[leaving[head + 1]]
        room = gone[leaving[head]] + min(excess, 0.0) * fill_time
        if excess > 0 and head + 1 < len(leaving):
            room += (gone[leaving[head + 1]] - room) * excess / parts[leaving[head + 1]]
        if measured[position]:
            nearest[episode] = max(nearest[episode], (room - times[position]) / fill_time)
        excess += parts[position] * admitted[position]
