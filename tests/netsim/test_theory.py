"""Each formula must lie within the simulator's own bounds, at a risk of 0.1 % on either side."""

import math

import pytest
from scipy.optimize import brentq

from netsim.estimates import RouteSample
from netsim.network import Link, Upf
from netsim.traffic import Poisson, Size

RISK = 0.001
ARRIVALS = Poisson(1000, Size(8000))


def assert_within(bounds, truth, width):
    assert bounds.lower <= truth <= bounds.upper
    assert bounds.upper - bounds.lower < width * truth


@pytest.mark.parametrize("variation", [0, 0.5, 1, 2], ids=["M/D/1", "M/G/1 smooth", "M/M/1", "M/G/1 rough"])
@pytest.mark.parametrize("load", [0.3, 0.8])
def test_mean_delay_is_pollaczek_khinchine(line, measure, variation, load):
    service = load / 1000
    sample = measure(line([Upf(service, variation=variation)], ARRIVALS), [1], 4000)
    truth = service * (1 + load * (1 + variation**2) / (2 * (1 - load)))
    assert_within(sample.mean_bounds(RISK), truth, width=0.08)


@pytest.mark.parametrize("tail", [0.5, 0.01, 1e-4])
def test_mm1_delay_is_exponential(line, measure, tail):
    sample = measure(line([Upf(5e-4, variation=1)], ARRIVALS), [1], 16_000)
    assert_within(sample.percentile_bounds(tail, RISK), -math.log(tail) / (2000 - 1000), width=0.08)


def test_a_nearly_full_queue_is_given_time_to_settle(line, measure):
    sample = measure(line([Upf(0.97e-3, variation=1)], ARRIVALS), [1], 3000, replications=400)
    assert_within(sample.mean_bounds(RISK), 0.97e-3 / 0.03, width=0.3)


def test_md1_waits_follow_erlang(line, measure):
    load, wait = 0.7, 3.5  # in services
    below = (1 - load) * sum(
        (load * (k - wait)) ** k / math.factorial(k) * math.exp(-load * (k - wait)) for k in range(4)
    )
    sample = measure(line([Upf(load / 1000)], ARRIVALS), [1], 3000)
    assert_within(sample.percentile_bounds(1 - below, RISK), (wait + 1) * load / 1000, width=0.03)


def test_a_jackson_tandem_has_the_sum_of_two_exponentials(line, measure):
    network = line([Upf(1e-4, variation=1), Link()], Poisson(1000, Size(8000, exponential=True)))
    sample = measure(network, [0.3, 16e6], 4000)
    first, second = 3000 - 1000, 2000 - 1000

    def beyond(delay):
        return (first * math.exp(-second * delay) - second * math.exp(-first * delay)) / (first - second)

    assert_within(sample.percentile_bounds(0.01, RISK), brentq(lambda d: beyond(d) - 0.01, 0, 1), width=0.03)
    assert_within(sample.mean_bounds(RISK), 1 / first + 1 / second, width=0.02)
    assert sample.mean().shares == pytest.approx([1 / first, 1 / second], rel=0.05)


def mm1k_loss(load, places):
    return (1 - load) * load**places / (1 - load ** (places + 1))


@pytest.mark.parametrize(("load", "places"), [(0.8, 10), (0.5, 1), (0.6, 5), (1.3, 4)])
def test_loss_and_its_gradient_are_those_of_mm1k(line, measure, load, places):
    network = line([Upf(load / 1000, variation=1)], ARRIVALS, buffer=8000 * (places - 1))
    sample = measure(network, [1], 3000, traced=True)
    assert_within(sample.loss_bounds(RISK), mm1k_loss(load, places), width=0.1)
    slope = (mm1k_loss(load / 1.001, places) - mm1k_loss(load * 1.001, places)) / (2 * math.log(1.001))
    assert sample.loss().gradient[0] == pytest.approx(slope, rel=0.06)


def test_a_rare_loss_s_gradient_needs_only_the_packets_around_the_losses(line, window, simulator):
    network = line([Upf(0.4 / 1000, variation=1)], ARRIVALS, buffer=8000 * 7)
    [tally] = simulator.measure([window(network, [1], 6000, traced=True, replications=1200)])
    slope = (mm1k_loss(0.4 / 1.001, 8) - mm1k_loss(0.4 * 1.001, 8)) / (2 * math.log(1.001))
    assert RouteSample(tally, 0).loss().gradient[0] == pytest.approx(slope, rel=0.2)
    assert tally.packets < 1.25 * 1000 * tally.simulated


def test_a_lost_packet_counts_as_late(line, measure):
    sample = measure(line([Upf(8e-4, variation=1)], ARRIVALS, buffer=8000 * 9), [1], 200)
    assert math.isinf(sample.percentile(mm1k_loss(0.8, 10) / 2).value)
    assert math.isfinite(sample.percentile(mm1k_loss(0.8, 10) * 2).value)
