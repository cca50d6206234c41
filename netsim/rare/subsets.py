"""Subset simulation (Au and Beck): a weighted sample of normals that reaches far into several scores' tails.

The weights are right whatever the scores are. The scores only decide where the sample is dense.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from netsim.arrays import Floats, Ints
from netsim.rare.effort import CHAIN
from netsim.rare.normals import Normals

Score = Callable[[Floats], Floats]
"""From a row of normals for each state to a row of scores."""

_ACCEPTED = 0.35
"""The part of the moves that should succeed. With more they are too small to mix."""
_NUDGED = 0.5
"""The chance that a nudge takes in one kind of normal. It must leave some out, to learn which one failed."""
_LEARNING, _FEW = 1.5, 2
"""How fast the size of a move follows its success, and the tries below which it does so more slowly."""


class Stratum(NamedTuple):
    """The states that got no further than one level."""

    states: Floats
    weights: Floats
    """By state. Over all the strata they add up to 1."""
    chance: float
    """Of reaching that level."""


class Subsets:
    """Each score keeps its `quotas` part of the states, so that no way of going wrong crowds out another."""

    def __init__(self, score: Score, layout: Normals, quotas: Floats, rng: Generator) -> None:
        self._score, self._layout, self._quotas, self._rng = score, layout, quotas, rng
        self._levels = np.full(len(quotas), -np.inf)
        self._nudges, self._redrawn = np.full((len(layout.smooth), len(quotas)), 0.7), 0.3 * layout.columns
        self._moves = self._named = 0

    def strata(self, population: int, moves: int, depth: float) -> Iterator[Stratum]:
        """Down to a level whose chance is `depth`, with that many moves between the states of a chain."""
        states = self._rng.standard_normal((population, self._layout.columns), np.float32)
        scores, names, chance = self._score(states), self._names(population), 1.0
        while True:
            kept = self._raise_levels(scores) if chance > depth else np.zeros(len(states), bool)
            _, first, copies = np.unique(names[~kept], return_index=True, return_counts=True)
            yield Stratum(states[~kept][first], copies * (chance / len(states)), chance)
            if not kept.any():
                return
            chance *= float(kept.mean())
            chains = np.repeat(np.flatnonzero(kept), max(1, population // CHAIN // int(kept.sum())))
            length = max(1, round(population / len(chains)))
            states, scores, names = self._grow(states[chains], scores[chains], names[chains], length, moves)

    def _raise_levels(self, scores: Floats) -> np.typing.NDArray[np.bool_]:
        """Returns the states that are beyond a new level. Copies of one state all stay or all go."""
        order = np.argsort(-scores, axis=0)
        urgency = ((np.argsort(order, axis=0) + 1) / self._quotas).min(axis=1)
        counts = (np.sort(urgency)[len(scores) // CHAIN] * self._quotas + 1e-9).astype(int)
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
        """In turn, nudge many of the normals a little and draw a few afresh. Both keep their distribution.

        The first suits a backlog that many small things build. The second lets one more source join a burst.
        Each kind of normal has its own nudge: a phase may bear far less of one than a fade. Each score
        learns what its own states bear, and the least is used, or a guard's few states would stand still.
        """
        self._moves += 1
        rng, (rows, columns), proposed = self._rng, states.shape, states.copy()
        nudges, beyond = self._nudges.min(axis=1), scores > self._levels
        if nudging := self._moves % 2:
            chosen = rng.random((len(self._nudges), rows)) < _NUDGED
            for own, nudge, some in zip(self._layout.smooth, nudges.tolist(), chosen, strict=True):
                old = states[some, own]
                proposed[some, own] = math.sqrt(1 - nudge**2) * old + nudge * rng.standard_normal(
                    old.shape, np.float32
                )
        else:
            shape = rows, math.ceil(self._redrawn)
            proposed[np.arange(rows)[:, None], rng.integers(columns, size=shape)] = rng.standard_normal(shape)
        found = self._score(proposed)
        taken = (found > self._levels).any(axis=1)
        states[taken], scores[taken], names[taken] = proposed[taken], found[taken], self._names(taken.sum())
        if nudging:
            surplus = (chosen * (taken - _ACCEPTED)) @ beyond / (_NUDGED * beyond.sum(axis=0) + _FEW)
            most = np.minimum(1.0, 2 * nudges)[:, None]
            self._nudges = np.minimum(most, self._nudges * np.exp(_LEARNING * surplus))
        else:
            growth = math.exp(_LEARNING * (taken.mean() - _ACCEPTED))
            self._redrawn = min(max(0.5, self._redrawn * growth), 2 * columns)

    def _names(self, count: int) -> Ints:
        """Numbers by which copies of a state are known, so that they are tallied once."""
        self._named += count
        return np.arange(self._named - count, self._named)
