"""How long the episodes of a rare window must be."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from netsim.arrays import Floats
from netsim.load import Load
from netsim.network import Cell
from netsim.rare.build_up import Backlog, backlogs
from netsim.rare.question import Question
from netsim.timeline import Timeline

NEGLIGIBLE = 1e-3
"""An outcome of HARQ that is this much rarer than the target needs no room in an episode."""

_BUILD_UP_TIMES = 2.25  # A backlog's likeliest time to build varies by about a third.
_MEASURED, _EARLY = 1 / 3, 1 / 4  # As parts of that. A longer measured stretch saves few levels.
_HANDSHAKES = 3
_PAUSE = 64


@dataclass(frozen=True)
class Outline(Timeline):
    """Episodes that each begin with empty queues, at the start of every cell's pattern."""

    cool_down: float = 0.0
    stride: float = 0.0
    build_up: float = 0.0
    """The part of the warm-up that a backlog needs."""
    early: float = 0.0
    """A busy period that opens before this may have wanted to open before the episode did."""
    overloads: tuple[int, ...] = ()
    """The queues that fades or bursts overload often enough to matter."""
    too_short: bool = False
    """Whether a backlog that would not show in it needs more than the warm-up: see `Backlog.least_time`."""

    @property
    def active(self) -> float:
        return self.warm_up + self.length + self.cool_down

    @property
    def period(self) -> float:
        return self.stride

    def head_start(self, born: Floats) -> Floats:
        """How much more past than the warm-up a packet has, where sparse traffic makes an episode long."""
        return np.maximum(0.0, born - self.warm_up - _MEASURED * self.build_up)


def outline(load: Load, allocation: Floats, question: Question, stretch: float = 1.0) -> Outline:
    """`stretch` is a factor on the time that a backlog is given to build."""
    network = load.slice
    cells = [queue for queue in network.queues if isinstance(queue, Cell)]
    reach, pattern = question.reach(network), _common_pattern(cells)
    queues = backlogs(load, question)
    slowest = max(each.time(allocation[each.queue]) for each in queues)
    build_up = stretch * (_BUILD_UP_TIMES * slowest + pattern)
    retries = max((_retry_time(cell, question.rarity) for cell in cells), default=0.0)
    asking = max((cell.request_period + cell.grant_delay for cell in cells if cell.handshake), default=0.0)
    # Packets that meet at a merge, or as replies, were sent at different times.
    meeting = [network.fixed_delay(route) for route in network.routes if route.uplink]
    meeting += [replies.after + 2 * max(meeting) for _, replies in network.replies.values()]
    apart = max(meeting) + pattern if len(meeting) > 1 else 0.0
    warm_up = max(build_up, retries) + _HANDSHAKES * asking + apart

    rarest = min(network.message_rate(network.series[row]) for row in question.series)
    length = _whole(max(build_up * _MEASURED, 1 / rarest), pattern)
    overtaken = bool(network.uplink_inlets) or any(cell.slotted for cell in cells)
    cool_down = overtaken * min(reach or math.inf, 2 * (build_up + retries + asking + apart))
    stride = _whole(length + _PAUSE * (warm_up + cool_down + reach), pattern)
    return Outline(
        warm_up,
        length,
        cool_down=cool_down,
        stride=stride,
        build_up=build_up,
        early=_EARLY * (warm_up - apart),
        overloads=tuple(each.queue for each in queues if allocation[each.queue] <= each.slow.peak),
        too_short=any(each.least_time(allocation[each.queue]) > warm_up for each in queues),
    )


def amount_for(backlog: Backlog, seconds: float, most: float) -> float:
    """The least amount, up to `most`, at which an episode of that length gives it the time to build."""
    low, high = backlog.mean, most
    while high - low > 1e-3 * high:
        middle = (low + high) / 2
        fits = _BUILD_UP_TIMES * (1 + _MEASURED) * backlog.time(middle) <= seconds
        low, high = (low, middle) if fits else (middle, high)
    return high


def _retry_time(cell: Cell, rarity: float) -> float:
    """For how long a block may hold up its user's later packets."""
    return cell.harq_delay * int(np.count_nonzero(cell.adaptation.failures[:-1] > NEGLIGIBLE * rarity))


def _common_pattern(cells: list[Cell]) -> float:
    lengths = [
        Fraction(len(cell.carrier.symbols) * cell.carrier.slot * 1e3).limit_denominator(64) for cell in cells
    ]
    return math.lcm(*(int(64 * each) for each in lengths)) / 64e3 if cells else 0.0


def _whole(seconds: float, pattern: float) -> float:
    return math.ceil(seconds / pattern - 1e-9) * pattern if pattern else seconds
