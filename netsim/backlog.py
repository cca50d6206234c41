"""The backlog with which a queue begins an episode, where on-off sources remember far more than one.

Calls last minutes, and a target is milliseconds. A long run would spend its packets on the same few calls.
So each short episode draws afresh who is active, and then a past for them: counts of packets in steps of
time, which cost next to nothing. That past leaves each queue with a backlog, which it must clear first.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from netsim.arrays import Floats, Ints
from netsim.load import demand, packet_work
from netsim.network import Slice
from netsim.timeline import Timeline
from netsim.traffic import OnOff

_GROWTH = 1.2  # Of the steps, going back. The last moments matter most.
_STEPS_PER_MEMORY = 3


class Past(NamedTuple):
    steps: Floats
    """Their lengths, the latest first."""
    sent: Mapping[int, Floats]
    """For each slow one of a slice's `flows`: its packets, by step and episode."""


def past_steps(timeline: Timeline, shortest_memory: float) -> Floats:
    longest = shortest_memory / _STEPS_PER_MEMORY
    first = min(timeline.warm_up, longest)
    growing = first * _GROWTH ** np.arange(math.ceil(math.log(longest / first, _GROWTH)))
    return np.append(growing, np.full(max(0, math.ceil((timeline.past - growing.sum()) / longest)), longest))


def draw_past(traffic: OnOff, rng: Generator, users: int, active: Ints, steps: Floats) -> Floats:
    """Packets by step and episode, given how many users begin each. They switch alike backwards in time."""
    counts = [active]
    for forgotten in -np.expm1(-steps / traffic.memory):
        stopping = rng.binomial(counts[-1], forgotten * (1 - traffic.duty))
        counts.append(counts[-1] - stopping + rng.binomial(users - counts[-1], forgotten * traffic.duty))
    ends = np.array(counts)
    return np.asarray(rng.poisson((ends[1:] + ends[:-1]) * (traffic.rate / 2 * steps[:, None])), dtype=float)


def backlogs(network: Slice, allocation: Floats, past: Past, timeline: Timeline) -> Floats:
    """By queue and episode: the seconds after its start until the queue can serve the episode's packets.

    Each is found as if the queue met its traffic first. Along a route they run at once, so the longest
    decides, as it does for a fluid through queues in a row.
    """
    sent = dict(past.sent)
    for request, (flow, replies) in network.replies.items():
        if request in sent:
            sent[flow] = sent[request] * replies.size.packets(replies.mtu)
    slow = {flow: column for column, flow in enumerate(sent)}
    steady, work = -np.asarray(allocation, dtype=float), np.zeros((len(network.queues), len(slow)))
    limit = np.zeros(len(network.queues))
    for flow, (route, _, source) in enumerate(network.flows):
        room = network.buffer * source.traffic.packet_rate / source.traffic.bit_rate
        for index in network.routes[route].queues:
            each = packet_work(network.queues[index], source)
            limit[index] = max(limit[index], room * each)
            if flow in slow:
                work[index, slow[flow]] = each
            else:
                steady[index] += demand(network.queues[index], source).mean
    counts = np.stack(list(sent.values()), axis=1)
    backlog = np.zeros((len(network.queues), timeline.episodes))
    for step, packets in zip(past.steps[::-1], counts[::-1], strict=True):
        backlog += work @ packets + step * steady[:, None]
        backlog = np.minimum(np.maximum(backlog, 0.0), limit[:, None])
    return np.asarray(np.minimum(backlog / np.maximum(allocation, 1e-300)[:, None], timeline.past))


def hold(times: Floats, backlog: Floats, timeline: Timeline) -> None:
    """Move the ordered times at which packets reach a queue to when they can join it."""
    episodes = np.flatnonzero(backlog)
    starts = episodes * timeline.period
    ends = starts + backlog[episodes]
    for first, last, end in zip(*np.searchsorted(times, [starts, ends]).tolist(), ends.tolist(), strict=True):
        times[first:last] = end
