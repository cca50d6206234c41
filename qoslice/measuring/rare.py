"""The windows of subset simulation that go with a slice's counted ones, and how hard they try."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import TYPE_CHECKING

from netsim.rare.effort import MOVES, size_of
from netsim.rare.outline import outline
from netsim.schedule import Schedule
from netsim.simulation import Window
from qoslice import tuning
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.problem.rare import episode_packets, question_of
from qoslice.records.plan import Metric

if TYPE_CHECKING:  # These load numba.
    from netsim.rare.scores import View
    from netsim.rare.window import RareWindow
    from netsim.tally import Tally

_PROOF_REPEATS, _PILOT_REPEATS, _CHECK_REPEATS = 24, 12, 6
_SMALLEST, _HALF = 0.25, 0.5
"""Sizes of a repeat. The smaller it is, the lower its median reads."""
PROVING_SIZE = 0.49
"""No bound of smaller ones is trusted."""
_MOST_MOVES = 8
_LONGEST_EPISODE = 1.5 * tuning.LONGEST_EPISODE
"""In units of `episode_packets`."""
_BEYOND_HELP = {False: 1.5, True: 1e3}
"""A delay, or a loss, this many times its target fails whether or not it reads low."""


class Purpose(Enum):
    STEER = auto()
    CHECK = auto()
    """A short replay, which need only show a large change."""
    PILOT = auto()
    PROVE = auto()

    @property
    def is_long(self) -> bool:
        return self in (Purpose.PILOT, Purpose.PROVE)

    @property
    def usual_effort(self) -> float:
        """In full repeats. One that only steers makes half the moves."""
        return math.prod(self.repeats(_PROOF_REPEATS)) if self is not Purpose.STEER else 2 / 3 * _SMALLEST

    def repeats(self, effort: float) -> tuple[int, float]:
        """How many, and their size."""
        return {
            Purpose.STEER: (math.ceil(effort), effort / math.ceil(effort)),
            Purpose.CHECK: (_CHECK_REPEATS, _SMALLEST),
            Purpose.PILOT: (_PILOT_REPEATS, _HALF),
            Purpose.PROVE: (max(_PROOF_REPEATS, round(effort)), min(1.0, effort / _PROOF_REPEATS)),
        }[self]


@dataclass
class Pace:
    """One slice's effort. It is counted in repeats of the full size."""

    seconds: float = math.inf
    """The length of the counted window that one such repeat goes with."""
    most: float = 2.0
    """For one window."""
    least: float = _PROOF_REPEATS
    """For a proof. Below its fewest repeats, they are smaller."""
    stretch: float = 1.0
    moves: int = MOVES
    """These two are raised once a sample casts doubt on them: see `outline` and `RareWindow`."""


class RareWindows:
    def __init__(self) -> None:
        self.paces: dict[int, Pace] = defaultdict(Pace)

    def beside(
        self,
        network: Network,
        windows: Mapping[int, Window],
        purpose: Purpose,
        views: Mapping[int, Sequence[View]],
    ) -> dict[int, RareWindow]:
        """For each of these slices that has a rare goal."""
        return {
            index: self._beside(network, index, counted, purpose, views.get(index, ()))
            for index, counted in windows.items()
            if _rare_goals(network, index)
        }

    def amended(
        self, network: Network, windows: Mapping[int, RareWindow], tallies: Mapping[int, Tally]
    ) -> dict[int, RareWindow]:
        """Learn from samples of many repeats. Returns windows in place of those with too short episodes.

        One whose repeats disagree is never replaced: that would throw away just those that read high.
        """
        longer = {index: self._amended(network, index, windows[index], tallies[index]) for index in windows}
        return {index: window for index, window in longer.items() if window}

    def _beside(
        self, network: Network, index: int, counted: Window, purpose: Purpose, views: Sequence[View]
    ) -> RareWindow:
        from netsim.rare.window import RareWindow

        pace, load = self.paces[index], network.slices[index].load
        question = question_of(_rare_goals(network, index))
        stretch, longest = pace.stretch, _LONGEST_EPISODE * episode_packets(load.slice, question)
        while (
            size_of(load.slice, found := outline(load, counted.allocation, question, stretch)) > longest
        ) and stretch > 1e-3:
            stretch /= math.sqrt(2)
        effort = min(max(counted.schedule.duration / pace.seconds, _SMALLEST), pace.most)
        repeats, size = purpose.repeats(max(effort, pace.least) if purpose is Purpose.PROVE else effort)
        timing, moves = (
            Schedule(found, repeats),
            {Purpose.STEER: 1, Purpose.PROVE: pace.moves}.get(purpose, MOVES),
        )
        own = counted.network, counted.allocation, timing, counted.stream, counted.traced
        return RareWindow(*own, question=question, moves=moves, size=size, views=views)

    def _amended(self, network: Network, index: int, window: RareWindow, tally: Tally) -> RareWindow | None:
        from netsim.rare.estimates import Doubt, RareSample
        from netsim.rare.tally import RareTally

        assert isinstance(tally, RareTally)
        pace, doubts = self.paces[index], set()
        for goal in _rare_goals(network, index):
            sample, of_loss = RareSample(tally, goal.series), goal.metric is Metric.LOSS
            if goal.estimate(sample).value <= _BEYOND_HELP[of_loss] * goal.target:
                doubts.add(sample.doubt(goal.rarity, of_loss=of_loss))
        if Doubt.REPEATS_DISAGREE in doubts and window.size == 1:
            pace.moves = min(2 * pace.moves, _MOST_MOVES)
        if Doubt.SHORT_EPISODES not in doubts:
            return None
        load = network.slices[index].load
        longer = outline(load, window.allocation, window.question, 2 * pace.stretch)
        if size_of(load.slice, longer) > _LONGEST_EPISODE * episode_packets(load.slice, window.question):
            return None
        pace.stretch *= 2
        return replace(window, schedule=replace(window.schedule, timeline=longer))


def _rare_goals(network: Network, index: int) -> list[Goal]:
    return [goal for goal in network.goals if goal.rare and goal.slice_index == index]
