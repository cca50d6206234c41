"""Following in one process, on two M/M/1 queues in a row, whose delay is known exactly."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import scenarios
from netsim.simulation import Simulator
from qoslice.live import follow
from qoslice.live.launcher.in_process import play
from qoslice.live.plant.day import Day
from qoslice.live.plant.following import FollowingPlant

HOUR, TARGET, TAIL = 3600.0, 5e-3, 0.01
WORK, PRICES = np.array([100e-6, 8000.0]), np.array([4, 0.2e-6])


def late(allocation, rate):
    """The fraction beyond the target: the delay is a sum of two exponential times."""
    a, b = np.asarray(allocation) / WORK - rate
    return (b * np.exp(-a * TARGET) - a * np.exp(-b * TARGET)) / (b - a) if min(a, b) > 0 else 1.0


def optimum(rate):
    def cost(upf):
        line = brentq(lambda bits: late([upf, bits], rate) - TAIL, WORK[1] * (rate + 1), 1e9)
        return PRICES @ [upf, line]

    return minimize_scalar(cost, bounds=WORK[0] * (rate + np.array([1500, 9000])), method="bounded").fun


def played(document, rounds):
    """The plan, and each hour's allocation."""
    with Simulator() as simulator:
        plant = FollowingPlant(Day(scenarios.parse(document), HOUR, rounds), simulator, 0)
        plan = play(plant)
    return plan, np.array([entry.allocation for entry in plant.journal.entries])


def with_load(document, load):
    document["slices"][0]["flows"][0]["load"] = load
    return document


def test_a_day_is_met_within_a_tenth_of_the_cost_with_hindsight(tandem):
    load = (1.5 - np.cos(np.arange(24) * np.pi / 12)).tolist()
    plan = follow(scenarios.parse(with_load(tandem, load)), interval="15 min")
    assert (plan.status, plan.rounds) == ("met", 96)
    hindsight = np.mean([optimum(1000 * each) for each in load])
    assert hindsight < plan.cost < 1.1 * hindsight


def test_a_step_up_is_met_at_once_and_a_step_down_is_released_slowly(tandem):
    # The profile repeats each day, so the second day's steps come long after the start.
    load = [1.0] * 12 + [1.5] * 12
    _, allocations = played(with_load(tandem, load), 60)
    lateness = np.array([late(each, 1000 * load[hour % 24]) for hour, each in enumerate(allocations)])
    assert lateness[0] < TAIL
    for step in 12, 36:
        assert lateness[step] > TAIL
        assert lateness[step + 1 : step + 12].mean() < TAIL
    change = allocations[1:] / allocations[:-1]
    assert change.min() == pytest.approx(0.95)
    assert change[36, 1] > 1.15
    assert allocations[59] @ PRICES < 1.1 * optimum(1000)


def test_a_slice_holds_nothing_before_it_joins_or_after_it_leaves(tandem):
    tandem["slices"].append(tandem["slices"][0] | {"name": "guest"})
    tandem["events"] = [{"at": "4 h", "join": "guest"}, {"at": "24 h", "leave": "guest"}]
    plan, allocations = played(tandem, 28)
    guest = allocations[:, 2:]
    assert not guest[:4].any()
    assert not guest[25:].any()
    assert late(guest[4], 1000) < TAIL
    assert guest[18:24].mean(axis=0) @ PRICES < 1.15 * optimum(1000)
    assert plan.status == "met"


def test_when_a_capacity_falls_the_other_domain_makes_up_for_it(tandem):
    tandem["events"] = [{"at": "15 h", "resource": "upf", "capacity": 0.21}]
    _, allocations = played(tandem, 45)
    assert allocations[14, 0] > 0.21
    assert (allocations[15:, 0] <= 0.21).all()
    assert late([0.21, allocations[14, 1]], 1000) > TAIL
    assert np.mean([late(each, 1000) for each in allocations[35:]]) < TAIL


def test_an_overload_is_reported_as_violated_and_recovered_from(tandem):
    tandem["events"] = [
        {"at": "5 h", "resource": "line", "capacity": "6 Mbit/s"},
        {"at": "10 h", "resource": "line", "capacity": "1 Gbit/s"},
    ]
    plan, allocations = played(tandem, 70)
    assert plan.status == "violated"
    assert (allocations[5:10, 1] <= 6e6).all()
    assert np.mean([late(each, 1000) for each in allocations[20:]]) < TAIL
    assert allocations[-1] @ PRICES < 1.3 * optimum(1000)


def test_hours_with_no_load_cost_nothing_and_the_next_is_safe(tandem):
    plan, allocations = played(with_load(tandem, [0, 1, 0, 0, 1, 1]), 24)
    assert not allocations[[0, 1, 2, 3, 9, 15]].any()
    assert late(allocations[4], 1000) < TAIL
    assert late(allocations[16], 1000) < TAIL
    assert plan.status == "met"


@pytest.mark.parametrize("seed", range(3))
def test_the_descent_from_a_safe_start_does_not_fall_through_a_loss_target(tandem, seed):
    # Loss shows nothing until it is near, and then grows exponentially.
    (data,) = tandem["slices"]
    data.update(buffer="20 kB", sla={"loss": 0.001})
    bursts = {"model": "onoff", "rate": "5000 /s", "size": "1000 B", "mean_on": "5 ms", "mean_off": "20 ms"}
    data["flows"][0]["traffic"] = bursts
    plan = follow(scenarios.parse(tandem), rounds=30, seed=seed)
    assert 0.0002 < plan.slas[0].value < 0.001
