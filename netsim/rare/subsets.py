"""Subset simulation (Au and Beck): a weighted sample of normals that reaches far into several scores' tails.

The weights are right whatever the scores are. The scores only decide where the sample is dense.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from netsim.arrays import Floats, Ints

Score = Callable[[Floats], Floats]
"""From a row of normals for each state to a row of scores."""

_CHAIN = 5
"""One state in this many goes on to the next level, and grows into a chain of that length."""
_ACCEPTED = 0.35
"""The part of the moves that should succeed. With more they are too small to mix."""


class Stratum(NamedTuple):
    """The states that got no further than one level."""

    states: Floats
    weights: Floats
    """By state. Over all the strata they add up to 1."""
    chance: float
    """Of reaching that level."""


class Subsets:
    """Each score keeps its `quotas` part of the states, so that no way of going wrong crowds out another."""

    def __init__(
        self, score: Score, smooth: np.typing.NDArray[np.bool_], quotas: Floats, rng: Generator
    ) -> None:
        self._score, self._smooth, self._quotas, self._rng = score, smooth, quotas, rng
        self._levels = np.full(len(quotas), -np.inf)
        self._nudge, self._redrawn = 0.7, 0.3 * len(smooth)
        self._moves = self._named = 0

    def strata(self, population: int, moves: int, depth: float) -> Iterator[Stratum]:
        """Down to a level whose chance is `depth`, with that many moves between the states of a chain."""
        states = self._rng.standard_normal((population, len(self._smooth)), np.float32)
        scores, names, chance = self._score(states), self._names(population), 1.0
        while True:
            kept = self._raise_levels(scores) if chance > depth else np.zeros(len(states), bool)
            _, first, copies = np.unique(names[~kept], return_index=True, return_counts=True)
            yield Stratum(states[~kept][first], copies * (chance / len(states)), chance)
            if not kept.any():
                return
            chance *= float(kept.mean())
            chains = np.repeat(np.flatnonzero(kept), max(1, population // _CHAIN // int(kept.sum())))
            length = max(1, round(population / len(chains)))
            states, scores, names = self._grow(states[chains], scores[chains], names[chains], length, moves)

    def _raise_levels(self, scores: Floats) -> np.typing.NDArray[np.bool_]:
        """Returns the states that are beyond a new level. Copies of one state all stay or all go."""
        order = np.argsort(-scores, axis=0)
        urgency = ((np.argsort(order, axis=0) + 1) / self._quotas).min(axis=1)
        counts = (np.sort(urgency)[len(scores) // _CHAIN] * self._quotas + 1e-9).astype(int)
        columns = np.arange(len(self._quotas))
        self._levels = np.maximum(
            self._levels, scores[order[counts.clip(0, len(scores) - 1), columns], columns]
        )
        return np.asarray((scores > self._levels).any(axis=1))

    def _grow(
        self, states: Floats, scores: Floats, names: Ints, length: int, moves: int
    ) -> tuple[Floats, Floats, Ints]:
        grown = []
        for _ in range(length):
            for _ in range(moves):
                self._move(states, scores, names)
            grown.append((states.copy(), scores.copy(), names.copy()))
        more_states, more_scores, more_names = map(np.concatenate, zip(*grown, strict=True))
        return more_states, more_scores, more_names

    def _move(self, states: Floats, scores: Floats, names: Ints) -> None:
        """In turn, nudge all the normals a little and draw a few afresh. Both keep their distribution.

        The first suits a backlog that many small things build. The second lets one more source join a burst.
        """
        self._moves += 1
        rng, (rows, columns) = self._rng, states.shape
        if nudging := self._moves % 2:
            step = (self._nudge * self._smooth).astype(np.float32)
            proposed = rng.standard_normal(states.shape, np.float32)
            proposed *= step
            proposed += np.sqrt(1 - step**2) * states
        else:
            proposed, shape = states.copy(), (rows, math.ceil(self._redrawn))
            proposed[np.arange(rows)[:, None], rng.integers(columns, size=shape)] = rng.standard_normal(shape)
        found = self._score(proposed)
        taken = np.flatnonzero((found > self._levels).any(axis=1))
        states[taken], scores[taken], names[taken] = proposed[taken], found[taken], self._names(len(taken))
        growth = math.exp(len(taken) / rows - _ACCEPTED)
        if nudging:
            self._nudge = min(1.0, self._nudge * growth)
        else:
            self._redrawn = min(max(0.5, self._redrawn * growth**1.5), 2 * columns)

    def _names(self, count: int) -> Ints:
        """Numbers by which copies of a state are known, so that they are tallied once."""
        self._named += count
        return np.arange(self._named - count, self._named)
