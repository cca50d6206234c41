"""From a rare tally to a percentile or a loss. Bounds rest on the spread between its independent repeats."""

import math
from enum import Enum, auto
from functools import cached_property

import numpy as np

from netsim.arrays import Floats
from netsim.estimates import Bounds, Estimate, RouteSample
from netsim.histogram import BINS, EDGES
from netsim.rare.tally import RareTally
from netsim.simulation import LOSS_STEP

SOUND_SPREAD = 1.0
"""The repeats' deviation over their mean. Beyond it chains mix poorly, and their mean tends to read low."""
_MOST_DISTRUST = 100.0
_EARLY_PART = 0.05
"""Of the bad units, those whose busy period may open near the episode's start."""
_LAST_LEVEL_STATES = 4
"""How many independent states a repeat's last level is worth at the least."""
_MOST_SAVED = 0.98


class Doubt(Enum):
    """Why an estimate may read low."""

    SHORT_EPISODES = auto()
    REPEATS_DISAGREE = auto()


class RareSample(RouteSample):
    """One series of a rare tally. `counted` is the same series in ordinary traffic, for what is common."""

    def __init__(self, tally: RareTally, route: int, counted: RouteSample | None = None) -> None:
        super().__init__(tally, route)
        self._rare, self._counted, self.repeats = tally, counted, tally.replications

    @property
    def size(self) -> float:
        """The effort, in repeats of the full size."""
        return self._rare.size

    def doubt(self, rarity: float, *, of_loss: bool) -> Doubt | None:
        if self._cut_short(rarity, of_loss=of_loss):
            return Doubt.SHORT_EPISODES
        column = self._column(rarity, of_loss=of_loss)
        matters = self._fractions[column] * _MOST_DISTRUST > rarity
        return Doubt.REPEATS_DISAGREE if matters and self._spreads[column] > SOUND_SPREAD else None

    def spread(self, rarity: float, *, of_loss: bool) -> float:
        """The repeats' deviation over their mean."""
        return float(self._spreads[self._column(rarity, of_loss=of_loss)])

    def percentile_bounds(self, tail: float, risk: float) -> Bounds:
        """The delays at which the bounds on the late fraction cross `tail`."""
        lower, upper = (bounds[: BINS + 1] for bounds in self._bounds(risk))
        edges = self._tally.origin[self._route] + self._tally.unit[self._route] * EDGES
        edges = np.append(np.minimum(edges, self._tally.extremes[self._route, 1]), math.inf)
        surely, maybe = (int(np.flatnonzero(each > tail).max(initial=-1)) for each in (lower, upper))
        short = self._cut_short(tail, of_loss=False)
        return Bounds(
            float(edges[surely + (surely == BINS)]) if surely > 0 else 0.0,
            math.inf if short else float(edges[maybe + 1]),
        )

    def loss(self, *, of_units: bool = False) -> Estimate:
        tally, column = self._rare, BINS + (not of_units)
        if not (value := float(self._fractions[column])) or not self.lost:
            return Estimate(0.0, 0.0, np.zeros(self._hops), np.zeros(self._hops))
        saved, overflowed, shift = np.zeros(self._hops), 0.0, 0
        for route in self._series.routes:
            hops = len(tally.network.routes[route].queues)
            saved[np.append(0, shift + np.arange(1, hops))] += tally.saved[route, :hops]
            overflowed, shift = overflowed + tally.overflowed[route], hops - 1
        slope = np.log1p(-np.minimum(saved / max(overflowed, self.lost), _MOST_SAVED)) / LOSS_STEP
        shares = value * tally.drops[self._route, : self._hops] / self.lost
        return Estimate(value, value * self._spreads[column] / math.sqrt(self.repeats), shares, value * slope)

    def loss_bounds(self, risk: float) -> Bounds:
        lower, upper = (float(bounds[-1]) for bounds in self._bounds(risk))
        return Bounds(
            lower, 1.0 if self._cut_short(self._rare.question.rarity, of_loss=True) else min(1.0, upper)
        )

    def independent_event(self, fraction: float, *, of_loss: bool) -> float:
        return self.spread(fraction, of_loss=of_loss) ** 2 / self.repeats

    @property
    def least(self) -> float:
        return min(super().least, self._counted.least if self._counted else math.inf)

    def least_bounds(self) -> Bounds:
        lower = (
            self._counted.least_bounds().lower if self._counted else float(self._tally.origin[self._route])
        )
        return Bounds(min(lower, self.least), self.least)

    @cached_property
    def _fractions(self) -> Floats:
        """By the columns of `RareTally.squares`."""
        return np.asarray(self._rare.outcomes()[self._route] / float(self.units))

    @cached_property
    def _spreads(self) -> Floats:
        count, total = self.repeats, self._rare.outcomes()[self._route]
        if count < 2:
            return np.full(len(total), SOUND_SPREAD)
        ratios = np.divide(
            count * self._rare.squares[self._route], total**2, np.ones(len(total)), where=total > 0
        )
        return np.asarray(np.sqrt(np.maximum(0.0, ratios - 1) * count / (count - 1)))

    def _bounds(self, risk: float) -> tuple[Floats, Floats]:
        """Student's, on the log scale. The upper is far wider where repeats disagree, and never zero."""
        width = np.minimum(self._student(risk) * self._spreads / math.sqrt(self.repeats), 50.0)
        distrust = np.minimum((self._spreads / SOUND_SPREAD) ** 4, _MOST_DISTRUST * np.exp(-width)).clip(1.0)
        unseen = -math.log(risk) * self._rare.unexplored / self.repeats**2 / _LAST_LEVEL_STATES
        return self._fractions * np.exp(-width), np.maximum(
            self._fractions * np.exp(width) * distrust, unseen
        )

    def _column(self, rarity: float, *, of_loss: bool) -> int:
        return (
            BINS + 1 if of_loss else max(0, int(np.count_nonzero(self._fractions[: BINS + 1] >= rarity)) - 1)
        )

    def _fraction_error(self, tail: float) -> float:
        return tail * self.spread(tail, of_loss=False) / math.sqrt(self.repeats)

    def _cut_short(self, rarity: float, *, of_loss: bool) -> bool:
        """Whether the latest units, or the fullest buffers, would have been worse with a longer warm-up."""
        tally = self._rare
        if tally.too_short:
            return True
        tails = [tally.fills[:, queue] / self.repeats for queue in tally.network.path(self._series)]
        if not of_loss:
            tails.append(np.array([tally.weights[self._route], tally.early[self._route]]) / float(self.units))
        for tail in tails:
            total, early = tail[:, ::-1].cumsum(axis=1)
            worst = min(int(np.searchsorted(total, rarity)), len(total) - 1)
            if early[worst] > _EARLY_PART * total[worst]:
                return True
        return False
