"""Plans against optima that queueing theory gives exactly."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import qoslice

ARRIVALS, CPU_PRICE, LINE_PRICE = 1000, 4 / 10_000, 0.2 * 8000 / 1e6  # Prices of one packet a second.
EXACT_COST = 4.4914


def beyond(delay, first, second):
    """The tail of the sum of two exponentials."""
    if math.isclose(first, second):
        return (1 + first * delay) * math.exp(-first * delay)
    return (first * math.exp(-second * delay) - second * math.exp(-first * delay)) / (first - second)


def spare_rates(plan, packet_time=1e-4, arrivals=ARRIVALS, name="data"):
    cpu, line = (row.amount for row in plan.allocations if row.slice == name)
    return cpu / packet_time - arrivals, line / 8000 - arrivals


@pytest.mark.parametrize("seed", [0, 1])
def test_tandem_is_near_its_exact_optimum_and_truly_meets_the_target(seed):
    plan = qoslice.run("tandem", seed=seed)
    assert plan.status == "met"
    assert EXACT_COST <= plan.cost <= 1.03 * EXACT_COST
    assert beyond(0.005, *spare_rates(plan)) <= 0.01
    assert sum(plan.slas[0].by_domain.values()) == pytest.approx(plan.slas[0].value)


@pytest.mark.parametrize(("speed", "money"), [(1, 1), (100, 0.01), (0.01, 100), (100, 100), (0.01, 0.01)])
@pytest.mark.parametrize("metric", ["delay", "mean_delay"])
def test_the_result_does_not_depend_on_scale(tandem, metric, speed, money):
    sla = (
        {"delay": f"{5 / speed} ms", "percentile": 99}
        if metric == "delay"
        else {"mean_delay": f"{2 / speed} ms"}
    )
    changes = {
        "slices.0.sla": sla,
        "slices.0.flows.0.traffic.rate": f"{1000 * speed} /s",
        "upfs.0.vcpus": 8 * speed,
        "upfs.0.price": 4 * money,
        "links.0.capacity": f"{speed} Gbit/s",
        "links.0.price": 0.2 * money,
    }
    plan = qoslice.run(tandem(changes))
    first, second = np.divide(spare_rates(plan, arrivals=ARRIVALS * speed), speed)
    if metric == "delay":
        exact, holds = EXACT_COST, beyond(0.005, first, second) <= 0.01
    else:  # Kleinrock's square-root assignment.
        exact = ARRIVALS * (CPU_PRICE + LINE_PRICE) + (CPU_PRICE**0.5 + LINE_PRICE**0.5) ** 2 / 0.002
        holds = 1 / first + 1 / second <= 0.002
    assert plan.status == "met"
    assert holds
    assert plan.cost <= 1.03 * exact * speed * money


def test_slices_trade_off_on_a_full_link(tandem):
    """Two slices want 28.5 Mbit/s of a link that has 25.5, so both buy CPU instead."""
    flows = [
        {
            "at": ["office"],
            "traffic": {"model": "poisson", "rate": "1000 /s", "size": {"exponential": "1000 B"}},
        }
    ]
    slices = [
        {"name": name, "sla": {"mean_delay": f"{ms} ms"}, "flows": flows}
        for name, ms in (("a", 1.4), ("b", 3))
    ]
    plan = qoslice.run(tandem({"slices": slices, "links.0.capacity": "25.5 Mbit/s"}))
    spare = 25.5e6 / 8000 - 2 * ARRIVALS

    def cpu(first):
        return 1 / (0.0014 - 1 / first) + 1 / (0.003 - 1 / (spare - first))

    best = minimize_scalar(cpu, bounds=(1 / 0.0014 + 1, spare - 1 / 0.003 - 1), method="bounded")
    assert plan.status == "met"
    assert 25.4e6 < sum(row.amount for row in plan.allocations if row.resource == "line") <= 25.5e6
    assert spare_rates(plan, name="a")[1] == pytest.approx(best.x, rel=0.02)
    assert plan.cost <= 1.05 * (0.2 * 25.5 + CPU_PRICE * (2 * ARRIVALS + best.fun))


def test_shares_of_a_full_cell_never_pass_one_and_the_other_domains_make_up_for_it(one_cell):
    def slices(rate):
        flows = [{"traffic": {"model": "poisson", "rate": f"{rate} /s", "size": {"exponential": "2000 B"}}}]
        return [
            {"name": name, "sla": {"mean_delay": f"{ms} ms"}, "flows": flows}
            for name, ms in (("a", 6), ("b", 12))
        ]

    cheap = {"cells.0.price": 0.01, "slices": slices(900)}
    shares = []
    full = qoslice.run(one_cell(cheap))
    for plan in (full, qoslice.run(one_cell({**cheap, "cells.0.limits": [{"slice": "a", "max": 0.5}]}))):
        assert plan.status == "met"
        shares.append([row.amount for row in plan.allocations if row.resource == "cell"])
        assert 0.99 < sum(shares[-1]) <= 1
    assert shares[0][0] > shares[1][0] == pytest.approx(0.5)
    assert full.cost < plan.cost


def test_a_loss_target_is_met_as_mm1k_says(tandem):
    changes = {
        "slices.0.sla": {"loss": 0.001},
        "slices.0.buffer": "9000 B",
        "slices.0.flows.0.traffic.size": "1000 B",
        "links.0.limits": [{"slice": "data", "min": "500 Mbit/s"}],
    }
    plan = qoslice.run(tandem(changes))
    load = brentq(lambda load: (1 - load) * load**10 / (1 - load**11) - 0.001, 0.1, 0.99)
    assert plan.status == "met"
    assert 0.1 / load <= plan.allocations[0].amount <= 1.03 * 0.1 / load
    assert plan.slas[0].by_domain["core"] == pytest.approx(plan.slas[0].value)


def test_congestion_and_energy_move_the_optimum_as_calculus_says(tandem):
    energy = {"price": 0.5, "idle": "80 W", "peak": "240 W"}
    changes = {"slices.0.sla": {"mean_delay": "2 ms"}, "links.0.congestion": 100, "upfs.0.energy": energy}

    def cost(second):
        cpu, line = (ARRIVALS + 1 / (0.002 - 1 / second)) / 10_000, (ARRIVALS + second) * 0.008
        return 4 * cpu + 0.5 * (80 * cpu + 160 * 0.1) / 8 + 0.2 * line * (1 + 100 * line / 1000)

    best = minimize_scalar(cost, bounds=(501, 5000), method="bounded")
    plan = qoslice.run(tandem(changes))
    assert best.fun * 0.999 <= plan.cost <= 1.01 * best.fun
    assert spare_rates(plan)[1] == pytest.approx(best.x, rel=0.04)


def test_headroom_plans_for_more_traffic_and_a_guaranteed_rate_is_kept(tandem):
    plan = qoslice.run(tandem({"slices.0.headroom": 0.5, "slices.0.sla.gbr": "30 Mbit/s"}))
    assert plan.status == "met"
    assert plan.allocations[1].amount == pytest.approx(30e6, rel=1e-3)
    assert beyond(0.005, *spare_rates(plan, arrivals=1500)) <= 0.01


@pytest.mark.study
@pytest.mark.parametrize("name", ["metro", "factory", "telesurgery", "vehicles", "field"])
def test_a_real_scenario_is_met_and_holds_on_a_replay(name, request):
    scenario = request.getfixturevalue("shared") / "scenarios" / "field.yaml" if name == "field" else name
    plan = qoslice.run(scenario)
    assert plan.status == "met"
    replay = qoslice.simulate(scenario, plan, duration=24_000 if name == "field" else 2000, seed=1)
    assert "violated" not in {sla.status for sla in replay.slas}


def test_a_share_climbs_from_a_flat_stair_to_the_slot_that_the_target_needs(one_cell):
    """On a steady channel a lone packet takes a whole number of slots. Only a single one is quick enough."""
    changes = {
        "cells.0.tdd": "fdd",
        "cells.0.channel": {"snr": "20 dB"},
        "slices.0.bler": 1e-4,
        "slices.0.sla": {"delay": "2.2 ms", "percentile": 99},
        "slices.0.flows.0.traffic": {"model": "periodic", "interval": "10.01 ms", "size": "1000 B"},
    }
    plan = qoslice.run(one_cell(changes))
    load = next(row.load for row in qoslice.check(one_cell(changes)).resources if row.resource == "cell")
    assert plan.status == "met"
    assert 1 <= plan.allocations[-1].amount / (load * 10.01 / 0.5) < 1.25
