"""How long a queue takes to come by a rare backlog, by large deviations. It sets the length of episodes."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from netsim.arrays import Floats
from netsim.channel import Fading
from netsim.load import HIGHEST_UTILIZATION, Load, demand, longest_busy_period
from netsim.network import Cell, Queue, Source
from netsim.rare.question import Question
from netsim.traffic import OnOff, Replies, Swing, Traffic

_CYCLES = 0.6  # No busy period of periodic sources lasts a cycle, so none of them is early.
_SLOW_PARTS = (0.0, 0.5, 0.75)
"""Parts of a backlog's rarity, on the log scale, that fades and bursts may account for."""
_BEYOND = math.log(10)
"""An overload that is this much rarer than the target is left out."""
_FADES = np.linspace(-8.5, 8.5, 137)
_CELLS, _NEVER = 200, 1e-24


class _Sender(NamedTuple):
    """One source at one queue."""

    message: float
    burst: float
    """These two are work. For a source with no bursts, they are the same."""
    burst_time: float
    cycle: float


class _Loads(NamedTuple):
    """Those that some users can offer for a while."""

    loads: Floats
    chances: Floats


class _Slow(NamedTuple):
    """What fades, bursts and logs do to a queue's load."""

    loads: tuple[float, ...]
    """Those reached at each of `_SLOW_PARTS`."""
    peak: float
    memory: float
    other_variance: float
    swings: tuple[Swing, ...]


@dataclass(frozen=True)
class Backlog:
    """One that is as rare as the question asks, at one queue."""

    queue: int
    mean: float
    variance: float
    senders: tuple[_Sender, ...]
    slow: _Slow
    exponent: float
    reach: float
    buffered: float
    """These two are the longest delay of interest, and the work that fills the buffer."""

    def time(self, amount: float) -> float:
        """The likeliest."""
        time, slow = self._walk(amount, self.mean, self.variance, self.exponent), self.slow
        if amount > slow.peak:  # Then fades and bursts only leave less to spare for what is quick.
            quick = (
                self._walk(amount, load, slow.other_variance, (1 - part) * self.exponent)
                for part, load in zip(_SLOW_PARTS, slow.loads, strict=True)
            )
            time = min(time, max(quick))
        return max(time, self.least_time(amount))

    def least_time(self, amount: float) -> float:
        """Of the backlogs that are unlike all smaller ones, so that a shorter episode shows no sign of them.

        One burst leaves a backlog however seldom it comes. A slow overload is likeliest to be a slight one.
        """
        spare, memory = _spare(amount, self.mean), self.slow.memory
        times = [
            min(min(self.buffered, each.burst - spare * each.burst_time) / spare, _CYCLES * each.cycle)
            for each in self.senders
        ]
        times += [longest_busy_period(swing, amount - self.mean) for swing in self.slow.swings]
        if memory and amount <= self.slow.peak:
            walk = self._walk(amount, self.mean, self.variance, self.exponent)
            times.append(min(2 * memory, math.sqrt(6 * memory * walk)))
        return max(times)

    @property
    def need(self) -> float:
        """Roughly the amount at which it would just keep the target, if it had all of that to itself."""
        return min(self._need(self.mean, self.variance), self._need(self.slow.peak, self.slow.other_variance))

    def _need(self, load: float, variance: float) -> float:
        spread, largest = self.exponent * variance / 2, max(each.message for each in self.senders)
        in_time = (load + math.sqrt(load**2 + 4 * spread / self.reach)) / 2
        return max(in_time, load + spread / self.buffered, largest / self.reach)

    def _walk(self, amount: float, load: float, variance: float, exponent: float) -> float:
        """A random walk that drains at the rate `spare` gets there by rising at that rate instead."""
        spare = _spare(amount, load)
        # Periodic sources look random until they come round again.
        singly = (
            min(exponent * each.message / spare * max(1.0, load / 2 / spare), _CYCLES * each.cycle)
            for each in self.senders
        )
        wanted = min(self.buffered, self.reach * amount)
        return min(max(exponent * variance / 2 / spare**2, *singly), wanted / spare)


@lru_cache(64)
def backlogs(load: Load, question: Question) -> tuple[Backlog, ...]:
    """For each queue in question."""
    network, found, exponent = load.slice, [], -math.log(question.rarity)
    reach = math.inf if question.losses else question.reach(network)
    for index in sorted({queue for row in question.series for queue in network.path(network.series[row])}):
        if mean := float(load.mean[index]):
            queue, variance = network.queues[index], float(load.variance[index])
            sources = [source for route, _, source in network.flows if index in network.routes[route].queues]
            senders, slow = tuple(_sender(queue, each) for each in sources), _slow(queue, sources, exponent)
            buffered = network.buffer * mean / sum(each.users * each.traffic.bit_rate for each in sources)
            found.append(Backlog(index, mean, variance, senders, slow, exponent, reach, buffered))
    return tuple(found)


def _spare(amount: float, load: float) -> float:
    return max(abs(amount - load), (1 - HIGHEST_UTILIZATION) * amount)


def _timing(source: Source) -> Traffic:
    return source.traffic.request if isinstance(source.traffic, Replies) else source.traffic


def _sender(queue: Queue, source: Source) -> _Sender:
    work, timing = demand(queue, source).message, _timing(source)
    if isinstance(timing, OnOff):
        return _Sender(work, work * timing.rate * timing.mean_on, timing.mean_on, math.inf)
    return _Sender(work, work, 0.0, timing.cycle or math.inf)


def _slow(queue: Queue, sources: list[Source], exponent: float) -> _Slow:
    total = reduce(_sum, (_times(_states(queue, source), source.users) for source in sources))
    mean, beyond = float(total.chances @ total.loads), total.chances[::-1].cumsum()[::-1]
    *reached, peak = (
        float(total.loads[beyond > math.exp(-each)].max(initial=mean))
        for each in (*(part * exponent for part in _SLOW_PARTS), exponent + _BEYOND)
    )
    memory, variance, swings = 0.0, 0.0, list[Swing]()
    for source in sources:
        if isinstance(queue, Cell) and isinstance(source.channel, Fading) and source.channel.deviation:
            memory = max(memory, source.channel.coherence)
            source = replace(source, channel=replace(source.channel, deviation=0.0))
        steady = demand(queue, source)
        memory, variance = max(memory, steady.memory), variance + steady.variance - steady.switching
        swings += steady.swings
    return _Slow(tuple(reached), peak, memory, variance, tuple(swings))


def _states(queue: Queue, source: Source) -> _Loads:
    """Of one user."""
    loads, chances = np.array([demand(queue, source).mean / source.users]), np.ones(1)
    if isinstance(queue, Cell) and isinstance(channel := source.channel, Fading) and channel.deviation:
        bits = source.traffic.bit_rate + queue.header * source.traffic.packet_rate
        costs = queue.ladder(channel).cost(channel.snr + channel.deviation * _FADES)
        loads, chances = bits * costs / queue.carrier.symbol_rate, softmax(-(_FADES**2) / 2)
    if isinstance(timing := _timing(source), OnOff):
        loads = np.append(loads / timing.duty, 0.0)
        chances = np.append(chances * timing.duty, 1 - timing.duty)
    return _Loads(loads, chances)


def _times(one: _Loads, users: int) -> _Loads:
    if not users:
        return _Loads(np.zeros(1), np.ones(1))
    half = _times(one, users // 2)
    return _sum(_sum(half, half), one) if users % 2 else _sum(half, half)


def _sum(one: _Loads, other: _Loads) -> _Loads:
    """Their convolution, in rising order. Each cell of a grid keeps its own mean."""
    loads, chances = np.add.outer(one.loads, other.loads), np.outer(one.chances, other.chances)
    loads, chances = loads[chances > _NEVER], chances[chances > _NEVER]
    cells = ((loads - loads.min()) / (np.ptp(loads) or 1.0) * _CELLS).astype(int)
    totals = np.bincount(cells, chances).astype(float)
    return _Loads(np.bincount(cells, chances * loads)[totals > 0] / totals[totals > 0], totals[totals > 0])
