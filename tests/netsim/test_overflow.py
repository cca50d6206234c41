"""The bound on what buffers drop is above the truth, and near it where queues are equally loaded."""

import math

import numpy as np
import pytest
from scipy import stats

from netsim.channel import Fading
from netsim.load import Load
from netsim.network import Cell, Link, Route, Slice, Source, Upf
from netsim.nr import Adaptation, Carrier
from netsim.overflow import overflow_bound
from netsim.traffic import Periodic, Poisson, Size


def m_d_1_loss(load, places):
    """From the chain of what departures leave behind, with that many places in all."""
    arrivals, left = stats.poisson(load), [1.0]
    for count in range(1, places):  # Crossings up and down between two counts balance.
        ups = arrivals.sf(count - np.maximum(1, np.arange(count)))
        left.append(ups @ left / arrivals.pmf(0))
    return 1 - 1 / (1 / sum(left) + load)


@pytest.mark.parametrize(("load", "waiting"), [(0.5, 8), (0.9, 60), (0.97, 200)])
def test_it_asks_little_more_capacity_than_m_d_1_k_needs(line, load, waiting):
    network = line([Upf(1e-3)], Poisson(1000, Size(1000)), buffer=1000 * waiting)
    exact = m_d_1_loss(load, waiting + 1)
    assert exact < overflow_bound(network, np.array([1 / load]))
    assert overflow_bound(network, np.array([1 + 2 * (1 / load - 1)])) < exact


@pytest.mark.parametrize("seed", range(16))
def test_simulated_buffers_drop_less(measure, seed):
    rng = np.random.default_rng(seed)
    uplink, users = bool(seed & 1), int(rng.choice([1, 3]))
    traffic = [Poisson(200, Size(4000)), Poisson(20, Size(40_000, bool(seed & 2) and not uplink), 12_000)][
        seed >> 2 & 1
    ]
    carrier = Carrier.of(prbs=273, spacing=30e3, pattern="DDDSU", layers=2, uplink=uplink)
    cell = Cell(carrier, Adaptation(0.1), jitter=1e-3, header=100, fair=bool(seed & 8) and not uplink)
    route = Route("route", (0, 1, 2), (Source(traffic, users, Fading(15)),), uplink)
    network = Slice("slice", (Upf(1e-5, 1e-9), Link(1e-3, 300), cell), (route,), 0.1, 600_000)
    loads = Load(network).mean * rng.uniform(1, 1.05, 3)
    allocation = next(
        loads * factor for factor in np.arange(1, 3, 0.01) if overflow_bound(network, loads * factor) < 0.1
    )
    sample = measure(network, allocation, 100_000 / network.packet_rate)
    assert sample.lost / sample.sent < overflow_bound(network, allocation)


def test_nothing_is_claimed_of_other_traffic_or_of_a_full_queue(line):
    poisson, one = Poisson(500, Size(1000)), np.ones(1)
    assert overflow_bound(line([Upf(1e-3)], poisson, buffer=1e5), one) < 1e-40
    assert overflow_bound(line([Upf(1e-3)], poisson, buffer=1e5), one / 2) == 1
    assert overflow_bound(line([Upf(1e-3, variation=1)], poisson, buffer=1e5), one) == 1
    assert overflow_bound(line([Upf(1e-3)], Periodic(2e-3, Size(1000)), buffer=1e5), one) == 1
    assert overflow_bound(line([Upf(1e-3)], poisson, buffer=math.inf), one) == 0
