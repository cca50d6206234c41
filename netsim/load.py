"""What arithmetic says of a slice before any packet is sent: its load, and how long queues take to settle."""

from collections.abc import Callable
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
    message: float = 0.0
    """The work of its mean message."""
    cycle: float = 0.0
    memory: float = 0.0
    """These two are its traffic's."""
    switching: float = 0.0
    """The part of the variance that comes from users' going on and off."""


def packet_work(queue: Queue, source: Source, *, at_best: bool = False) -> float:
    """Of its mean packet. `at_best` is with no slow user holding up the rest, which no scheduler beats."""
    bits = source.traffic.bit_rate / source.traffic.packet_rate
    if not isinstance(queue, Cell):
        return wired_work(queue, bits)
    speeds, weights = _speeds(queue, source)
    # One user drains at its mean speed. Among many, a slow user holds up the rest.
    users = 1 if at_best else source.users
    return (bits + queue.header) * (
        1 / float(weights @ speeds) / users + (1 - 1 / users) * float(weights @ (1 / speeds))
    )


def wired_work(queue: Upf | Link, bits: float) -> float:
    return queue.packet_time + queue.bit_time * bits if isinstance(queue, Upf) else bits + queue.overhead


def _speeds(cell: Cell, source: Source) -> tuple[Floats, Floats]:
    """A user's bit rates on the whole carrier, and their probabilities."""
    assert source.channel is not None
    snr, weights = source.channel.samples
    return cell.carrier.symbol_rate / cell.ladder(source.channel).cost(snr), weights


def demand(queue: Queue, source: Source) -> Demand:
    traffic, users = source.traffic, source.users
    if not users or not traffic.packet_rate:
        return Demand(0.0, 0.0)
    work, dispersion, swings = packet_work(queue, source), traffic.dispersion, [traffic.swing]
    if isinstance(queue, Upf):
        dispersion += queue.variation**2
    elif isinstance(queue, Cell):
        speeds, weights = _speeds(queue, source)
        speed = float(weights @ speeds)
        if isinstance(source.channel, Fading):
            unevenness = float(weights @ (speeds / speed - 1) ** 2)
            dispersion += 2 * unevenness * source.channel.coherence * traffic.packet_rate
        elif source.channel:
            levels = 2 - speeds / speed if users == 1 else 1 / speeds / float(weights @ (1 / speeds))
            swings.append(Swing(source.channel.step, levels))
    one_user = traffic.packet_rate * work
    return Demand(
        users * one_user,
        users * one_user * work * dispersion,
        tuple(Swing(swing.step, one_user * (swing.levels - 1)) for swing in swings if swing),
        one_user / traffic.message_rate,
        traffic.cycle,
        traffic.memory,
        users * one_user * work * traffic.switching,
    )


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

    def _total(self, part: Callable[[Demand], float]) -> Floats:
        return np.array([sum(map(part, demands)) for demands in self._demands], dtype=float)

    @cached_property
    def mean(self) -> Floats:
        """The allocation at which each queue is busy all the time. None below it is stable."""
        return self._total(lambda each: each.mean)

    @cached_property
    def variance(self) -> Floats:
        return self._total(lambda each: each.variance)

    @cached_property
    def message(self) -> Floats:
        """The work of each queue's largest kind of message."""
        return np.array([max((each.message for each in own), default=0.0) for own in self._demands])

    def enough_for(self, delay: float) -> Floats:
        """A guess that errs high: half-loaded queues, with room for a few bursts or messages in that time."""

        def bursts(each: Demand) -> float:
            # However long a user's burst lasts, it needs no more than its rate.
            switching = each.switching / max(delay, 4 * each.memory)
            return (each.variance - each.switching) / delay + switching

        room = np.divide(self._total(bursts), self.mean, out=np.zeros(len(self.mean)), where=self.mean > 0)
        return np.asarray(np.maximum(2 * self.mean + 4 * room, 2 * self.message / delay))

    def utilization(self, allocation: Floats) -> Floats:
        """What each queue is offered at the least, over its allocation. A full one passes on no more."""
        network = self.slice
        ratios, passed = np.zeros(len(network.queues)), np.ones(len(network.flows))
        upwards = {index for route in network.routes if route.uplink for index in route.queues}
        order = [-depth if index in upwards else depth for index, depth in enumerate(network.depth_of)]
        for index in np.argsort(order):
            flows, loads = self._least_loads[index]
            if flows:
                ratios[index] = passed[flows] @ loads / max(allocation[index], 1e-300)
                passed[flows] /= max(1.0, ratios[index])
            for request, (reply, _) in network.replies.items():
                if order[index] <= 0:
                    passed[reply] = passed[request]
        return ratios

    @cached_property
    def _least_loads(self) -> list[tuple[list[int], list[float]]]:
        found: list[tuple[list[int], list[float]]] = [([], []) for _ in self.slice.queues]
        for flow, (route, _, source) in enumerate(self.slice.flows):
            for index in self.slice.routes[route].queues:
                work = packet_work(self.slice.queues[index], source, at_best=True)
                found[index][0].append(flow)
                found[index][1].append(source.users * source.traffic.packet_rate * work)
        return found

    def settling_time(self, allocation: Floats, has_past: Callable[[float], bool] | None = None) -> float:
        """How long the slowest queue remembers that it began empty.

        `has_past` says, by their memory, which sources' switching needs no warm-up.
        """
        used = self.mean > 0
        if not used.any():
            return 0.0
        variance = self.variance
        if has_past:
            variance = variance - self._total(lambda each: each.switching * has_past(each.memory))
        amounts = allocation[used]
        spare = np.maximum(np.abs(amounts - self.mean[used]), (1 - HIGHEST_UTILIZATION) * amounts)
        relaxation = np.maximum(
            _RELAXATION_TIMES * variance[used] / spare**2, self.message[used] / np.maximum(amounts, spare)
        )
        # Periodic sources look random until they come round again.
        phases = [
            min(cycle, float((_RELAXATION_TIMES * (variance + of_phases)[used] / spare**2).max()))
            for cycle, of_phases in self._variance_of_phases.items()
        ]
        busy = [
            longest_busy_period(swing, allocation[index] - self.mean[index])
            for index, demands in enumerate(self._demands)
            for each in demands
            for swing in each.swings
        ]
        return max([min(float(relaxation.max()), self._time_to_fill), *phases, *busy])

    def settling_in(self, seconds: float) -> Floats:
        """The amounts at which the random part of each queue's backlog is forgotten in that time."""
        if seconds >= self._time_to_fill:
            return self.mean
        spare: Floats = np.sqrt(_RELAXATION_TIMES * self.variance / seconds)
        return self.mean + spare

    @cached_property
    def _time_to_fill(self) -> float:
        """A queue forgets its start once it has had time to fill: a random walk across the buffer."""
        packets = 1 + self.slice.buffer / self._smallest_mean_packet
        return _RELAXATION_TIMES * packets**2 / self._lowest_packet_rate

    @cached_property
    def _variance_of_phases(self) -> dict[float, Floats]:
        """By cycle, of the sources that have not come round before it ends."""

        def until(cycle: float) -> Floats:
            return self._total(lambda each: each.mean * each.message * (each.cycle >= cycle))

        cycles = {source.traffic.cycle for *_, source in self.slice.flows}
        return {cycle: until(cycle) for cycle in cycles if cycle}

    @cached_property
    def _smallest_mean_packet(self) -> float:
        return min(source.traffic.bit_rate / source.traffic.packet_rate for *_, source in self.slice.flows)

    @cached_property
    def _lowest_packet_rate(self) -> float:
        return min(route.packet_rate for route in self.slice.routes if route.packet_rate)


def longest_busy_period(swing: Swing, spare: float) -> float:
    """Of a fluid queue that goes twice round the loop. An unstable one has nothing to settle to."""
    growth = swing.levels - spare
    if growth.max() <= 0 or growth.mean() >= 0:
        return 0.0
    net = np.concatenate([[0.0], np.cumsum(np.tile(growth, 2))])
    empty = np.flatnonzero(net <= np.minimum.accumulate(net))
    return float(np.diff(empty, append=len(net)).max()) * swing.step
