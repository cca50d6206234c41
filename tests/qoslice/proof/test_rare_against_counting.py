"""Where counting reaches, subset simulation must agree with it, whatever the traffic and equipment."""

import math
from dataclasses import replace

import pytest

from netsim.simulation import Simulator
from netsim.streams import Stream
from qoslice.measuring.sampling import REPLICATIONS, Sampler
from qoslice.problem.network import Network

RISK = 0.002
PACKETS = 300
"""For each that may be late."""

POISSON = {"model": "poisson", "rate": "100 /s", "size": "300 B"}
PERIODIC = {"model": "periodic", "interval": "10 ms", "size": "300 B", "jitter": "1 ms"}
DOWN, UP = {"users": 5, "traffic": POISSON}, {"users": 5, "traffic": POISSON, "direction": "uplink"}
BURSTS = {"model": "onoff", "rate": "500 /s", "size": "300 B", "mean_on": "5 ms", "mean_off": "20 ms"}
FILES = {"model": "files", "rate": "30 /s", "size": {"exponential": "2 kB"}}
OWN = {
    **DOWN,
    "users": 1,
    "name": "edge",
    "channel": {"snr": "10 dB", "fading": "2 dB", "coherence": "10 ms"},
}
DELAY = {"delay": "30 ms", "percentile": 99.99}

CASES = {
    "downlink": ("ideal", [DOWN], DELAY),
    "uplink": ("ideal", [UP], DELAY),
    "periodic": ("midband", [{**DOWN, "traffic": PERIODIC}], DELAY),
    "bursts": ("5g-lena", [{**DOWN, "traffic": BURSTS}], DELAY),
    "video": (
        "mmwave",
        [{"users": 2, "traffic": {"model": "video", "bitrate": "1 Mbit/s", "fps": 60}}],
        DELAY,
    ),
    "urllc uplink": ("mmwave-urllc", [{**UP, "traffic": PERIODIC}], {**DELAY, "delay": "10 ms"}),
    "handshake": ("srsran", [UP], {**DELAY, "delay": "80 ms"}),
    "slow handshake": ("oai", [{**UP, "traffic": PERIODIC}], {**DELAY, "delay": "80 ms"}),
    "round trip": (
        "midband",
        [{**UP, "reply": {"size": "200 B", "after": "1 ms"}}],
        {"round_trip": "60 ms", "percentile": 99.99},
    ),
    "own SLA": ("midband", [DOWN, {**OWN, "sla": {**DELAY, "percentile": 99.98}}], DELAY),
    "jitter": ("midband", [DOWN], {"jitter": "20 ms", "percentile": 99.99}),
    "throughput": ("ideal", [{**DOWN, "traffic": FILES}], {"throughput": "1 kbit/s", "percentile": 99.95}),
}


def both_ways(network, packets=PACKETS):
    """Each goal with its counted sample, and its sample from subset simulation."""
    network = replace(network, goals=tuple(replace(goal, rare=True) for goal in network.goals))
    rarest = min(goal.rarity * goal.messages_per_packet for goal in network.goals)
    durations = {0: packets / rarest / network.slices[0].model.packet_rate}
    with Simulator() as simulator:
        sampler = Sampler(network, simulator)
        sample = sampler.sample(3 * network.loads, durations, Stream.of(0), replications=REPLICATIONS)
    return [(goal, sample.route(0, goal.series), sample.rare(goal)) for goal in network.goals]


def assert_agree(goal, counted, rare):
    one, other = goal.bounds(counted, RISK), goal.bounds(rare, RISK)
    assert one.lower <= goal.estimate(rare).value <= one.upper
    assert one.lower <= other.upper < math.inf


@pytest.mark.study
def test_it_agrees_with_counting_at_1e_5_on_a_fading_cell_with_harq(one_cell):
    [found] = both_ways(Network.of(one_cell({"slices.0.flows": [DOWN], "slices.0.sla.percentile": 99.999})))
    assert_agree(*found)


@pytest.mark.study
@pytest.mark.parametrize("case", CASES)
def test_it_agrees_with_counting(one_cell, case):
    equipment, flows, sla = CASES[case]
    scenario = one_cell({"cells.0.equipment": equipment, "slices.0.flows": flows, "slices.0.sla": sla})
    for found in both_ways(Network.of(scenario)):
        assert_agree(*found)
