"""How large a repeat of the subset simulation is, by arithmetic alone."""

import math

from netsim.channel import STEPS_PER_COHERENCE, Replay
from netsim.network import Slice
from netsim.rare.outline import Outline
from netsim.rare.question import Question
from netsim.traffic import OnOff

CHAIN = 5
"""One state in this many goes on to the next level, and grows into a chain of that length."""
MOVES = 2
"""From one state of a chain to the next, unless repeats disagree."""
_STATES_PER_QUOTA, _MOST_STATES = 100, 3000
_LEVEL_PACKETS = 100_000
"""A level holds at least these, since with fewer the time goes to Python."""


def population(quotas: float, episode_packets: float) -> float:
    """The states of a level, for scores whose quotas add up to that."""
    return max(_STATES_PER_QUOTA * quotas, min(_LEVEL_PACKETS / episode_packets, _MOST_STATES))


def quotas_of(network: Slice, question: Question) -> int:
    """About what the quotas in `scores` add up to."""
    in_cells = sum(bool(network.radio(network.routes[network.series[row].route])) for row in question.delays)
    return len(question.delays) + in_cells + len(question.queues(network))


def repeat_packets(network: Slice, outline: Outline, question: Question) -> float:
    """About what one repeat costs, in packets. Each state is served once more to be tallied."""
    size, levels = size_of(network, outline), math.log(question.rarity, 1 / CHAIN)
    return population(quotas_of(network, question), size) * size * levels * (MOVES + 1)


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
