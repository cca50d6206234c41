"""Subset simulation against closed forms, and against counting where that reaches."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import binom

from netsim.channel import Fading
from netsim.kernels.counting import LOST
from netsim.load import Load
from netsim.network import Cell, Link, Route, Slice, Source, Upf
from netsim.nr import Adaptation, Carrier
from netsim.rare.build_up import backlogs
from netsim.rare.estimates import Doubt, RareSample
from netsim.rare.outline import outline
from netsim.rare.question import Question
from netsim.rare.tally import CERTAIN, RareTally
from netsim.rare.window import RareWindow
from netsim.schedule import Schedule
from netsim.streams import Stream
from netsim.traffic import OnOff, Periodic, Poisson, Size

RISK = 0.001
ARRIVALS = Poisson(1000, Size(8000))


@pytest.fixture(scope="module")
def subsets(simulator):
    def subsets(network, allocation, rarity, *, loss=False, repeats=12, stretch=1.0, traced=False, **options):
        allocation = np.array(allocation, dtype=float)
        question = Question(rarity, losses=(0,)) if loss else Question(rarity, delays=(0,))
        timing = Schedule(outline(Load(network), allocation, question, stretch), repeats)
        window = RareWindow(network, allocation, timing, Stream.of(0), traced, question=question, **options)
        return RareSample(simulator.measure([window])[0], 0)

    return subsets


def assert_within(bounds, truth, width):
    assert bounds.lower <= truth <= bounds.upper
    assert bounds.upper - bounds.lower < width * truth


@pytest.mark.study
def test_a_tandem_has_the_tail_of_two_exponentials(line, subsets):
    traffic = Poisson(1000, Size(8000, exponential=True))
    network = line([Upf(1e-4, variation=1), Link()], traffic, target=0.007)
    sample = subsets(network, [0.5, 32e6], 1e-9, repeats=24)  # The fewest that a proof takes.
    truth = brentq(lambda t: 4 * math.exp(-3000 * t) - 3 * math.exp(-4000 * t) - 1e-9, 0, 1)
    assert_within(sample.percentile_bounds(1e-9, RISK), truth, width=0.1)
    assert sample.doubt(1e-9, of_loss=False) is None


@pytest.mark.study
def test_loss_and_its_gradient_are_those_of_mm1k(line, subsets):
    def loss(load, places=15):
        return (1 - load) * load**places / (1 - load ** (places + 1))

    network = line([Upf(0.25e-3, variation=1)], ARRIVALS, buffer=8000 * 14)
    sample = subsets(network, [1], 1e-9, loss=True, traced=True, repeats=48)
    assert_within(sample.loss_bounds(RISK), loss(0.25), width=3)
    slope = math.log(loss(0.25 / 1.001) / loss(0.25)) / math.log(1.001)
    assert sample.loss().gradient[0] / sample.loss().value == pytest.approx(slope, rel=0.3)


@pytest.mark.study
def test_periodic_sources_have_the_tail_of_their_random_phases(line, subsets):
    others, period = 39, 60  # in services

    def beyond(wait):
        n = np.arange(math.floor(wait) + 1, others + 1)
        return binom.pmf(n, others, (n - wait) / period) @ ((period - others + wait) / (period - n + wait))

    network = line([Upf(1e-4)], Periodic(period * 1e-4, Size(800)), users=others + 1, target=1.5e-3)
    truth = (brentq(lambda wait: beyond(wait) - 1e-9, 1, others - 1) + 1) * 1e-4
    assert_within(subsets(network, [1], 1e-9).percentile_bounds(1e-9, RISK), truth, width=0.15)


def with_large_messages(traffic):
    """A link of 100 Mbit/s, on which one of these messages is 10 ms and the usual packet 1 us."""
    sources = Source(Poisson(2000, Size(100))), Source(traffic)
    return Slice("slice", (Upf(1e-9), Link()), (Route("route", (0, 1), sources),), 0.005)


@pytest.mark.parametrize("traffic", [Poisson(1e-5, Size(1e6)), Periodic(1e5, Size(1e6))])
def test_a_source_that_sends_once_a_day_is_not_missed(subsets, traffic):
    # A packet waits over t if a message came in the last 10 ms - t.
    sample = subsets(with_large_messages(traffic), [1, 1e8], 5e-8, repeats=4, size=0.5)
    assert sample.delay_beyond(1e-8) > 0.005 > 100 * sample.delay_beyond(1e-6)
    assert sample.percentile_bounds(5e-8, RISK).upper > 0.005


def test_episodes_shorter_than_one_message_s_backlog_give_no_bound(subsets):
    network = with_large_messages(Poisson(1e-5, Size(1e6)))
    sample = subsets(network, [1, 1e8], 1e-5, repeats=2, stretch=0.1, size=0.25)
    assert sample.doubt(1e-5, of_loss=False) is Doubt.SHORT_EPISODES
    assert sample.percentile_bounds(1e-5, RISK).upper == math.inf


@pytest.mark.parametrize(("load", "stretch"), [(0.8, 0.1), (1.1, 0.02)], ids=["busy", "overloaded"])
def test_episodes_too_short_for_the_backlog_give_no_bound(line, subsets, load, stretch):
    network = line([Upf(load / 1000, variation=1)], ARRIVALS, target=0.06)
    sample = subsets(network, [1], 1e-6, repeats=2, stretch=stretch, size=0.25)
    assert sample.doubt(1e-6, of_loss=False) is Doubt.SHORT_EPISODES
    assert sample.percentile_bounds(1e-6, RISK).upper == math.inf


def slow_fades(coherence):
    """One user, whom a fade of about four deviations overloads, behind HARQ that makes the usual tail."""
    cell = Cell(Carrier.of(prbs=51, spacing=30e3, pattern="fdd", layers=1), Adaptation())
    source = Source(ARRIVALS, channel=Fading(20, 2, coherence))
    network = Slice("slice", (Upf(1e-6), cell), (Route("route", (0, 1), (source,)),), 0.02)
    at_worst = cell.ladder(source.channel).cost(np.array([12.0]))[0] * 8e6 / cell.carrier.symbol_rate
    return network, [1, at_worst]


def test_episodes_shorter_than_a_slow_overload_give_no_bound(subsets):
    sample = subsets(*slow_fades(100.0), 1e-6, repeats=2, stretch=0.005, size=0.25)
    assert sample.percentile_bounds(1e-6, RISK).upper == math.inf


def test_the_peak_load_of_bursts_is_binomial(line):
    network = line([Upf(1e-4)], OnOff(10, Size(800), mean_on=1, mean_off=3), users=101)
    [backlog] = backlogs(Load(network), Question(1e-9, delays=(0,)))
    assert backlog.slow.peak == pytest.approx(binom.isf(1e-10, 101, 0.25) * 1e-3)


def test_repeats_that_disagree_are_doubted_and_widen_the_bound(line):
    def pooled(losses):
        tally = RareTally(line([Upf(1e-4)], ARRIVALS, buffer=8e4), Question(1e-9, losses=(0,)))
        for loss in losses:
            tally.sums[0, LOST] += loss * CERTAIN
            tally.end_repeat(1e-12)
        return RareSample(tally, 0)

    steady, wild = pooled([1e-10, 3e-10] * 12), pooled([0, 0, 0, 0, 0, 12e-10] * 4)
    assert (steady.doubt(1e-9, of_loss=True), wild.doubt(1e-9, of_loss=True)) == (
        None,
        Doubt.REPEATS_DISAGREE,
    )
    assert steady.loss_bounds(0.05).upper < 1e-9 < wild.loss_bounds(0.05).upper
