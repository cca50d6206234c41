"""A bound on what buffers drop, for Poisson packets or files on one route whose service times are fixed.

Queues in a row never hold more work than one queue would, that gave each packet the longest of its service
times, and a few latencies. Lundberg's inequality bounds that queue's work, and Poisson arrivals see it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats
from netsim.channel import Fading
from netsim.load import wired_work
from netsim.network import Cell, Link, Queue, Slice, Source, Upf
from netsim.traffic import Poisson

_HALVINGS, _LARGEST_EXPONENT = 50, 200.0


class _Messages(NamedTuple):
    """One source's. Each brings `fixed` seconds of work, and an exponential time with the mean `varying`."""

    rate: float
    fixed: float
    varying: float

    def growth(self, theta: float) -> float:
        """The mean of exp(theta * work)."""
        return math.exp(theta * self.fixed) / (1 - theta * self.varying)


def has_overflow_bound(network: Slice) -> bool:
    return (
        len(network.routes) == 1
        and not any(isinstance(each, Upf) and each.variation for each in network.queues)
        and not any(isinstance(each, Cell) and each.handshake for each in network.queues)
        and all(map(_is_steady, network.routes[0].sources))
    )


def overflow_bound(network: Slice, allocation: Floats) -> float:
    """No larger part of any source's packets finds a buffer full. It is 1 where nothing is known."""
    if math.isinf(network.buffer):
        return 0.0
    if not has_overflow_bound(network) or not network.flows or (allocation <= 0).any():
        return 1.0
    sources = [source for *_, source in network.flows]
    overhead = max((each.overhead for each in network.queues if isinstance(each, Link)), default=0.0)

    def slowest(source: Source, bits: float) -> float:
        return float(np.max([_work(queue, source, bits) for queue in network.queues] / allocation))

    # A full buffer is at least this much work for each bit.
    per_bit = min(slowest(each, _largest(each)) / (_largest(each) + overhead) for each in sources)

    def work(source: Source, bits: float) -> float:
        return max(slowest(source, bits), per_bit * (bits + overhead))

    messages = [_messages(each, work) for each in sources]
    theta = _decay_rate(messages)
    room = per_bit * network.buffer - _latency(network, allocation, work)
    if not theta or room <= 0:
        return 1.0
    # A packet comes with its own message, and more often with a long one.
    own = max(each.growth(theta) * (1 + bool(each.varying) / (1 - theta * each.varying)) for each in messages)
    return min(1.0, own * math.exp(-theta * room))


def _is_steady(source: Source) -> bool:
    channel, traffic = source.channel, source.traffic
    steady = channel is None or (isinstance(channel, Fading) and not channel.deviation)
    return steady and isinstance(traffic, Poisson) and math.isfinite(_largest(source))


def _largest(source: Source) -> float:
    traffic = source.traffic
    assert isinstance(traffic, Poisson)
    return traffic.mtu if traffic.size.exponential else min(traffic.mtu, traffic.size.mean)


def _last(source: Source) -> float:
    """The least that a message's last packet holds."""
    traffic = source.traffic
    assert isinstance(traffic, Poisson)
    size = traffic.size
    return 0.0 if size.exponential else size.mean - (size.packets(traffic.mtu) - 1) * _largest(source)


def _work(queue: Queue, source: Source, bits: float) -> float:
    if not isinstance(queue, Cell):
        return wired_work(queue, bits)
    assert isinstance(source.channel, Fading)
    cost = queue.ladder(source.channel).cost(np.array([source.channel.snr]))[0]
    return float((bits + queue.header) * cost / queue.carrier.symbol_rate)


def _messages(source: Source, work: Callable[[Source, float], float]) -> _Messages:
    traffic, last, full = source.traffic, work(source, _last(source)), work(source, _largest(source))
    assert isinstance(traffic, Poisson)
    rate = source.users * traffic.rate
    if traffic.size.exponential:  # Work is convex in a packet's size, so this errs high.
        return _Messages(rate, last, full * traffic.size.mean / traffic.mtu)
    return _Messages(rate, last + full * (traffic.size.packets(traffic.mtu) - 1), 0.0)


def _decay_rate(messages: list[_Messages]) -> float:
    """Lundberg's exponent, from below. It is 0 where the work comes faster than it goes."""
    low = 0.0
    high = 1 / max(max(each.varying, each.fixed / _LARGEST_EXPONENT) for each in messages)
    if sum(each.rate * (each.fixed + each.varying) for each in messages) >= 1:
        return low
    for _ in range(_HALVINGS):
        theta = (low + high) / 2
        falls = sum(each.rate * (each.growth(theta) - 1) for each in messages) < theta
        low, high = (theta, high) if falls else (low, theta)
    return low


def _latency(network: Slice, allocation: Floats, work: Callable[[Source, float], float]) -> float:
    """The work that can gather while a queue downstream waits: for a whole packet, a slot or a retry."""
    route, sources = network.routes[0], [source for *_, source in network.flows]
    packet, users = max(work(each, _largest(each)) for each in sources), sum(each.users for each in sources)
    latency = len(route.queues) * packet
    if (cell := network.radio(route)) is None:
        return latency
    latency += (len(cell.carrier.symbols) + 2) * cell.carrier.slot + cell.grant_delay
    latency += cell.fair * users * packet  # Each user may have one partly sent.
    if not route.uplink:
        return latency
    held = (len(cell.adaptation.failures) - 1) * cell.harq_delay + cell.jitter
    if users == 1:
        return latency + held
    if cell.fair:
        return math.inf  # Nothing limits how many of the others' packets pass one that waits.
    # While a packet is held, the other users' can pass it at the speed of the cell.
    passing = max(
        work(each, bits) / max(_work(cell, each, bits) / allocation[route.queues[-1]], 1e-30)
        for each in sources
        for bits in (_last(each), _largest(each))
    )
    return float(latency + held + (held + latency) * passing)
