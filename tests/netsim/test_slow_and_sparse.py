"""Sources whose own times are far longer than any delay: calls of minutes, and reports of one a day."""

import math

import numpy as np
import pytest
from scipy import stats

from netsim.load import Load
from netsim.network import Link, Route, Slice, Source, Upf
from netsim.timeline import Timeline
from netsim.traffic import OnOff, Periodic, Poisson, Size

DAY, RISK = 86_400, 0.001


def test_short_episodes_show_the_backlog_of_long_bursts(line, window, measure):
    """Anick, Mitra and Sondhi's fluid queue with one source: what arrives waits an exponential time."""
    peak, speed, on, off = 2000, 1500, 10, 30
    network = line([Upf(1e-3), Link()], OnOff(peak, Size(1000), on, off), target=0.05)
    allocation = [1.8, 1000 * speed]
    assert window(network, allocation, 4000).schedule.timeline.length < on / 20
    mean = 1 / (speed / on / (peak - speed) - 1 / off)
    sample = measure(network, allocation, 4000)
    bounds = sample.mean_bounds(RISK)
    assert bounds.lower < mean < bounds.upper < 1.25 * mean
    bounds = sample.percentile_bounds(0.05, RISK)
    assert bounds.lower < -mean * math.log(0.05) < bounds.upper


def test_many_calls_lose_what_is_beyond_the_speed_of_a_queue_with_a_short_buffer(line, measure):
    users, rate, calls, buffer = 30, 500, 4.5, 40
    traffic = OnOff(rate, Size(1000), 120, 1080)
    network = line([Upf(1 / rate)], traffic, users=users, target=0.03, buffer=1000 * buffer)
    active = np.arange(users + 1)
    beyond = stats.binom(users, 0.1).pmf(active) @ np.maximum(0, active - calls) / (0.1 * users)
    bounds = measure(network, [calls], 2000).loss_bounds(RISK)
    assert 0.8 * beyond < bounds.lower < beyond < bounds.upper


@pytest.mark.parametrize("jitter", [0, 0.1, 0.7])
@pytest.mark.parametrize("length", [0.01, 0.5, 3])
def test_periodic_sources_send_their_rate_in_episodes_of_any_length(length, jitter):
    timeline = Timeline(1.0, length * DAY, 200)
    times = Periodic(DAY, Size(800), jitter * DAY).draw(np.random.default_rng(0), 500, timeline, None).times
    expected = 500 * 200 * length
    assert (np.diff(times) >= 0).all()
    assert timeline.measures(times).sum() == pytest.approx(expected, abs=4 * math.sqrt(expected))


@pytest.mark.parametrize("traffic", [Periodic(DAY, Size(800)), Poisson(1 / DAY, Size(800))])
def test_one_packet_a_day_takes_few_runs_and_its_delay_stays_exact(line, window, measure, traffic):
    network = line([Upf(1e-5), Link(0.01)], traffic, users=3, target=0.1)
    duration = 200_000 * DAY
    plan = window(network, [1e-3, 16_000], duration).schedule
    assert plan.replications * plan.runs <= 50
    assert measure(network, [1e-3, 16_000], duration).mean().value == pytest.approx(0.07, rel=1e-4)


def test_many_slow_periodic_sources_wait_as_in_m_d_1(line, measure):
    network = line([Upf(0.08)], Periodic(900, Size(800)), users=9000, target=1.0)
    bounds = measure(network, [1], 100_000).mean_bounds(RISK)
    # Their fixed number takes a little off, about 1 / (users (1 - load)^2) of the wait.
    assert bounds.lower < 0.08 * (1 + 0.8 / (2 * 0.2)) < bounds.upper < 0.26


def test_an_overloaded_queue_passes_on_only_its_allocation():
    source = (Source(Poisson(1000, Size(1000))),)
    routes = Route("a", (0, 1, 2), source, uplink=True), Route("b", (0, 1, 3), source, uplink=True)
    network = Slice("slice", (Upf(1e-3), Link(), Link(), Link()), routes, 0.01)
    assert Load(network).utilization(np.array([2.4, 1.5e6, 2e5, 2e6])) == pytest.approx([0.5, 0.8, 5, 0.5])


def test_the_gradient_has_the_backlog_of_long_bursts(line, measure):
    """The same fluid queue. Its mean wait is 1 / (speed / on / (peak - speed) - 1 / off)."""
    peak, speed, on, off = 2000, 1500, 10, 30
    network = line([Upf(1e-3)], OnOff(peak, Size(1000), on, off), target=0.05)
    mean = 1 / (speed / on / (peak - speed) - 1 / off)
    slope = -(mean**2) * speed * peak / on / (peak - speed) ** 2
    found = measure(network, [speed / 1000], 4000, traced=True).mean()
    assert found.gradient[0] == pytest.approx(slope, rel=0.2)


def test_a_daily_report_does_not_lengthen_the_warm_up_of_quick_periodic_traffic():
    """Periodic sources fill a queue alike in every cycle, and the reports add a millionth to the load."""
    quick, daily = Source(Periodic(0.01, Size(1000)), 10), Source(Periodic(DAY, Size(1000)), 100)
    network = Slice("slice", (Link(),), (Route("a", (0,), (quick, daily)),), 0.01)
    assert 0.01 <= Load(network).settling_time(np.array([1e6 / 0.99])) < 0.05
