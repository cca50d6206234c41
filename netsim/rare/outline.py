"""What a rare window asks, and how long its episodes must be to answer."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from netsim.arrays import Floats
from netsim.channel import STEPS_PER_COHERENCE, Replay
from netsim.load import HIGHEST_UTILIZATION, Load, demand
from netsim.network import Cell, Slice
from netsim.timeline import Timeline
from netsim.traffic import OnOff, Replies

NEGLIGIBLE = 1e-3
"""An outcome of HARQ that is this much rarer than the target needs no room in an episode."""

_BUILD_UP_TIMES = 2.25  # A backlog's likeliest time to build varies by about a third.
_MEASURED, _EARLY = 1 / 3, 1 / 4  # As parts of that. A longer measured stretch saves few levels.
_CYCLES = 0.6  # No busy period of periodic sources lasts a cycle, so none of them is early.
_HANDSHAKES = 3
_PAUSE = 64


@dataclass(frozen=True)
class Question:
    """The series whose delays, and those whose losses, are wanted down to a fraction of `rarity`."""

    rarity: float
    delays: tuple[int, ...] = ()
    losses: tuple[int, ...] = ()

    @property
    def series(self) -> list[int]:
        return sorted({*self.delays, *self.losses})

    def queues(self, network: Slice) -> list[int]:
        """Those whose buffers can lose the packets in question."""
        paths = (network.path(network.series[row]) for row in self.series)
        return sorted({queue for path in paths for queue in path}) if math.isfinite(network.buffer) else []


@dataclass(frozen=True)
class Outline(Timeline):
    """Episodes that each begin with empty queues, at the start of every cell's pattern."""

    cool_down: float = 0.0
    stride: float = 0.0
    build_up: float = 0.0
    """The part of the warm-up that a backlog needs."""
    early: float = 0.0
    """A busy period that opens before this may have wanted to open before the episode did."""
    too_short: bool = False
    """Whether the backlog of one message or burst outlasts the warm-up."""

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
    reach, pattern = _reach(network, question), _common_pattern(cells)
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
        too_short=any(each.drain_time(allocation[each.queue]) > warm_up for each in queues),
    )


def size_of(network: Slice, outline: Outline) -> float:
    """About what one episode costs, in packets. Four users, or steps of their channels, cost one."""
    size = 0.0
    for *_, source in network.flows:
        traffic, channel = source.traffic, source.channel
        bursty = isinstance(traffic, OnOff)
        size += (
            source.users
            * (traffic.rate if isinstance(traffic, OnOff) else traffic.packet_rate)
            * outline.active
        )
        steps = float(bool(channel) + bool(traffic.cycle) + 3 * bursty)
        if isinstance(channel, Replay):
            steps += outline.active / channel.step
        elif channel and channel.deviation:
            steps += STEPS_PER_COHERENCE * min(outline.active, 10 * outline.warm_up) / channel.coherence + 3
        size += source.users * steps / 4
    return size


@dataclass(frozen=True)
class Backlog:
    """How one queue comes by a backlog that is as rare as the question asks, taken as a random walk."""

    queue: int
    mean: float
    variance: float
    messages: tuple[tuple[float, float], ...]
    """For each of its sources, the work of a message and the time after which its phases repeat."""
    bursts: tuple[tuple[float, float], ...]
    """For each of them, the work of a burst or else of a message, and how long that takes to arrive."""
    exponent: float
    reach: float
    buffered: float
    """These two are the longest delay of interest, and the work that fills the buffer."""

    def time(self, amount: float) -> float:
        """The likeliest. A walk that drains at the rate `spare` gets there by rising at that rate instead."""
        spare = self._spare(amount)
        # Periodic sources look random until they come round again.
        singly = (
            min(self.exponent * work / spare * max(1.0, self.mean / 2 / spare), _CYCLES * cycle)
            for work, cycle in self.messages
        )
        wanted = min(self.buffered, self.reach * amount)
        walking = min(max(self.exponent * self.variance / 2 / spare**2, *singly), wanted / spare)
        return max(walking, self.drain_time(amount))

    def drain_time(self, amount: float) -> float:
        """For how long one burst leaves a backlog, however seldom it comes."""
        spare = self._spare(amount)
        return min(self.buffered, max(work - spare * seconds for work, seconds in self.bursts)) / spare

    def _spare(self, amount: float) -> float:
        return max(abs(amount - self.mean), (1 - HIGHEST_UTILIZATION) * amount)

    @property
    def need(self) -> float:
        """Roughly the amount at which it would just keep the target, if it had all of that to itself."""
        spread, largest = self.exponent * self.variance / 2, max(work for work, _ in self.messages)
        in_time = (self.mean + math.sqrt(self.mean**2 + 4 * spread / self.reach)) / 2
        return max(in_time, self.mean + spread / self.buffered, largest / self.reach)

    def amount_for(self, seconds: float, most: float) -> float:
        """The least amount, up to `most`, at which an episode of that length gives it the time to build."""
        low, high = self.mean, most
        while high - low > 1e-3 * high:
            middle = (low + high) / 2
            fits = _BUILD_UP_TIMES * (1 + _MEASURED) * self.time(middle) <= seconds
            low, high = (low, middle) if fits else (middle, high)
        return high


def backlogs(load: Load, question: Question) -> list[Backlog]:
    """For each queue in question."""
    network, found = load.slice, []
    for index in sorted({queue for row in question.series for queue in network.path(network.series[row])}):
        sources = [source for route, _, source in network.flows if index in network.routes[route].queues]
        messages = tuple(
            (
                demand(network.queues[index], each).mean / each.users / each.traffic.message_rate,
                (each.traffic.request if isinstance(each.traffic, Replies) else each.traffic).cycle
                or math.inf,
            )
            for each in sources
        )
        bursts = tuple(
            (work * each.traffic.rate * each.traffic.mean_on, each.traffic.mean_on)
            if isinstance(each.traffic, OnOff)
            else (work, 0.0)
            for each, (work, _) in zip(sources, messages, strict=True)
        )
        mean, variance = float(load.mean[index]), float(load.variance[index])
        if mean:
            buffered = network.buffer * mean / sum(each.users * each.traffic.bit_rate for each in sources)
            reach = math.inf if question.losses else _reach(network, question)
            exponent = -math.log(question.rarity)
            found.append(Backlog(index, mean, variance, messages, bursts, exponent, reach, buffered))
    return found


def _reach(network: Slice, question: Question) -> float:
    """The longest delay that can decide a verdict, or 0. A rate's is that of its largest messages."""
    delays = [0.0]
    for series in (network.series[row] for row in question.delays):
        sources = (network.routes[series.route].sources[number] for number in series.sources or ())
        largest = max((source.traffic.size_quantile(0.999) for source in sources), default=0.0)
        delays.append(series.target * (largest / series.size if series.size else 1.0))
    return max(delays)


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
