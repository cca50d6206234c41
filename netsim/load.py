"""What arithmetic says of a slice before any packet is sent: its load, and how long queues take to settle."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netsim.arrays import Floats
from netsim.channel import Fading
from netsim.network import Cell, Link, Queue, Slice, Source, Upf
from netsim.traffic import Swing

# Settling takes 1 / (1 - utilization)^2 packets. Nearer to 1 than this, no run is long enough.
HIGHEST_UTILIZATION = 0.99

_RELAXATION_TIMES = 3


@dataclass(frozen=True)
class Demand:
    """What one source asks of one queue, in the unit of its allocation."""

    mean: float
    variance: float
    """Of the work that arrives in a second."""
    swings: tuple[Swing, ...] = ()
    """One user's departures from the mean, along a trace or a log."""


def demand(queue: Queue, source: Source) -> Demand:
    traffic, users = source.traffic, source.users
    if not users or not traffic.packet_rate:
        return Demand(0.0, 0.0)
    bits = traffic.bit_rate / traffic.packet_rate
    dispersion, swings = traffic.dispersion, [traffic.swing]
    match queue:
        case Upf():
            work = queue.packet_time + queue.bit_time * bits
            dispersion += queue.variation**2
        case Link():
            work = bits + queue.overhead
        case Cell():
            assert source.channel is not None
            snr, weights = source.channel.samples
            speeds = queue.carrier.symbol_rate / queue.ladder(source.channel).cost(snr)
            speed = float(weights @ speeds)
            # One user drains at its mean speed. Among many, a slow user holds up the rest.
            work = (bits + queue.header) * (
                1 / speed / users + (1 - 1 / users) * float(weights @ (1 / speeds))
            )
            if isinstance(source.channel, Fading):
                unevenness = float(weights @ (speeds / speed - 1) ** 2)
                dispersion += 2 * unevenness * source.channel.coherence * traffic.packet_rate
            else:
                levels = 2 - speeds / speed if users == 1 else 1 / speeds / float(weights @ (1 / speeds))
                swings.append(Swing(source.channel.step, levels))
    one_user = traffic.packet_rate * work
    departures = tuple(Swing(swing.step, one_user * (swing.levels - 1)) for swing in swings if swing)
    return Demand(users * one_user, users * one_user * work * dispersion, departures)


@dataclass(frozen=True, eq=False)
class Load:
    """The demand on each of a slice's queues."""

    slice: Slice

    @cached_property
    def _demands(self) -> list[list[Demand]]:
        demands: list[list[Demand]] = [[] for _ in self.slice.queues]
        for route, _, source in self.slice.flows:
            for index in self.slice.routes[route].queues:
                demands[index].append(demand(self.slice.queues[index], source))
        return demands

    @cached_property
    def mean(self) -> Floats:
        """The allocation at which each queue is busy all the time. None below it is stable."""
        return np.array([sum(each.mean for each in demands) for demands in self._demands], dtype=float)

    @cached_property
    def variance(self) -> Floats:
        return np.array([sum(each.variance for each in demands) for demands in self._demands], dtype=float)

    def settling_time(self, allocation: Floats) -> float:
        """How long the slowest queue remembers that it began empty."""
        used = self.mean > 0
        if not used.any():
            return 0.0
        mean, variance, amounts = self.mean[used], self.variance[used], allocation[used]
        spare = np.maximum(np.abs(amounts - mean), (1 - HIGHEST_UTILIZATION) * amounts)
        relaxation = variance / spare**2
        if math.isfinite(self.slice.buffer):
            # A queue forgets its start once it has had time to fill: a random walk across the buffer.
            packets = 1 + self.slice.buffer / self._smallest_mean_packet
            relaxation = np.minimum(relaxation, packets**2 / self._lowest_packet_rate)
        busy = [
            _longest_busy_period(swing, allocation[index] - self.mean[index])
            for index, demands in enumerate(self._demands)
            for each in demands
            for swing in each.swings
        ]
        return max([_RELAXATION_TIMES * float(relaxation.max()), *busy])

    @cached_property
    def _smallest_mean_packet(self) -> float:
        return min(source.traffic.bit_rate / source.traffic.packet_rate for *_, source in self.slice.flows)

    @cached_property
    def _lowest_packet_rate(self) -> float:
        return min(route.packet_rate for route in self.slice.routes if route.packet_rate)


def _longest_busy_period(swing: Swing, spare: float) -> float:
    """Of a fluid queue that goes twice round the loop. An unstable one has nothing to settle to."""
    growth = swing.levels - spare
    if growth.max() <= 0 or growth.mean() >= 0:
        return 0.0
    net = np.concatenate([[0.0], np.cumsum(np.tile(growth, 2))])
    empty = np.flatnonzero(net <= np.minimum.accumulate(net))
    return float(np.diff(empty, append=len(net)).max()) * swing.step
