"""Rare targets from end to end: which estimate they rest on, what they cost, and when they are unproven."""

import json
import math

import pytest
from scipy.optimize import brentq, minimize_scalar

import qoslice
import scenarios
from qoslice.problem.network import Network

RARE = {"delay": "5 ms", "percentile": 99.9999999}


def beyond(delay, first, second):
    """Of two M/M/1 queues, with those packets a second to spare."""
    return (first * math.exp(-second * delay) - second * math.exp(-first * delay)) / (first - second)


def late_fraction(plan):
    cpu, line = (row.amount for row in plan.allocations)
    return beyond(0.005, cpu * 1e4 - 1000, line / 8000 - 1000)


def optimum(rarity):
    def cost(first):
        second = brentq(lambda spare: beyond(0.005, first, spare) - rarity, 1, first - 1e-3)
        return 4e-4 * (1000 + first) + 1.6e-3 * (1000 + second)

    alone = -math.log(rarity) / 0.005
    return minimize_scalar(cost, bounds=(1.22 * alone, 3 * alone)).fun


@pytest.mark.parametrize(
    ("sla", "buffer", "rare"),
    [
        ({"delay": "5 ms", "percentile": 99.999}, None, [False]),
        ({"delay": "5 ms", "percentile": 99.9999}, None, [True]),
        ({**RARE, "mean_delay": "1 ms"}, None, [True, False]),
        ({"loss": 1e-9}, None, [False]),
        ({"loss": 1e-9}, "30 kB", [True]),
    ],
)
def test_the_target_chooses_the_estimate(tandem, sla, buffer, rare):
    network = Network.of(tandem({"slices.0.sla": sla} | ({"slices.0.buffer": buffer} if buffer else {})))
    assert [goal.rare for goal in network.goals] == rare


def test_a_rare_target_is_expected_to_take_longer(tandem):
    common, rare = (qoslice.check(tandem(each)).estimated_seconds for each in ({}, {"slices.0.sla": RARE}))
    assert rare > 3 * common


def test_simulate_finds_a_miss_at_one_in_ten_million(tandem, amounts):
    allocation = amounts({"upf data both": 0.5, "line data downlink": 32e6})
    plan = qoslice.simulate(
        tandem({"slices.0.sla": {"delay": "5 ms", "percentile": 99.99999}}), allocation, duration=1
    )
    [row], truth = plan.slas, brentq(lambda delay: beyond(delay, 4000, 3000) - 1e-7, 0, 1)
    assert (plan.status, row.estimator) == ("violated", "subset_simulation")
    assert row.value == pytest.approx(truth, rel=0.03)
    assert plan.diagnostics.tails[0].fractions[-1] == pytest.approx(1e-7)


@pytest.mark.study
def test_a_short_trace_proves_no_rare_target(amounts, tmp_path):
    rows = "".join(f"{number / 100},{100 + number}\n" for number in range(200))
    (tmp_path / "trace.csv").write_text("time,size\n" + rows)
    document = scenarios.read_document(scenarios.builtin_text("tandem"))
    document["slices"][0]["sla"] = RARE
    document["slices"][0]["flows"][0]["traffic"] = {"model": "trace", "file": "trace.csv"}
    (tmp_path / "scenario.json").write_text(json.dumps(document))
    allocation = amounts({"upf data both": 4, "line data downlink": 1e8})
    plan = qoslice.simulate(tmp_path / "scenario.json", allocation, duration=1)
    assert plan.slas[0].upper < 0.005
    assert plan.status == "unproven"
    assert "a trace of 200 values in 2 s, which is too short to have a tail of 1e-09" in plan.reason


@pytest.mark.study
def test_a_flow_that_misses_its_slice_s_rare_target_is_named(tandem, amounts):
    """Its packets are one in a thousand, and alone each is late with a probability of exp(-15)."""
    flows = [
        {"name": name, "at": ["office"], "traffic": {"model": "poisson", "rate": rate, "size": size}}
        for name, rate, size in (("small", "1000 /s", "10 B"), ("large", "1 /s", {"exponential": "1000 B"}))
    ]
    scenario = tandem({"slices.0.sla": RARE, "slices.0.flows": flows})
    plan = qoslice.simulate(scenario, amounts({"upf data both": 8, "line data downlink": 24e6}), duration=1)
    assert [warning.split()[2] for warning in plan.warnings if "misses the slice" in warning] == ["large"]


@pytest.mark.study
@pytest.mark.parametrize("rarity", [1e-6, 1e-9])
def test_a_tandem_is_near_its_exact_optimum(tandem, rarity):
    plan = qoslice.run(tandem({"slices.0.sla.percentile": 100 * (1 - rarity)}))
    assert (plan.status, plan.slas[0].estimator) == ("met", "subset_simulation")
    assert late_fraction(plan) <= rarity
    assert plan.cost <= 1.04 * optimum(rarity)


@pytest.mark.study
def test_mm1k_is_near_its_exact_optimum(tandem):
    def loss(load, places=20):
        return (1 - load) * load**places / (1 - load ** (places + 1))

    changes = {"slices.0.flows.0.traffic.size": "1000 B", "slices.0.flows.0.at": ["datacentre"]}
    plan = qoslice.run(tandem({**changes, "slices.0.sla": {"loss": 1e-9}, "slices.0.buffer": "19 kB"}))
    assert plan.status == "met"
    assert loss(0.1 / plan.allocations[0].amount) <= 1e-9
    assert plan.cost <= 1.04 * 0.4 / brentq(lambda load: loss(load) - 1e-9, 0.01, 0.99)


@pytest.mark.study
@pytest.mark.parametrize("method", ["centralized", "static", "paper"])
def test_the_other_methods_say_met_only_where_it_holds(tandem, method):
    plan = qoslice.run(tandem({"slices.0.sla.percentile": 99.9999}), method=method, quick=True)
    assert plan.slas[0].estimator == "subset_simulation"
    assert plan.status == "met" or method == "paper"  # Which leaves no room for noise.
    assert plan.status != "met" or late_fraction(plan) <= 1e-6


@pytest.mark.study
def test_motion_is_met():
    plan = qoslice.run("motion")
    assert plan.status == "met"
    assert [row.estimator for row in plan.slas] == ["subset_simulation", "subset_simulation", "counting"]
