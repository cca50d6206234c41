"""Round trips, jitter, throughput, guaranteed rates, flows' own SLAs and best effort."""

import math

import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar

import qoslice
import scenarios

FREE_UPF = {"upfs.0.packet_time": "1 ns", "upfs.0.variation": 0}
ECHO = FREE_UPF | {
    "slices.0.flows.0.direction": "uplink",
    "slices.0.flows.0.reply": {"size": {"exponential": "4000 B"}, "after": "2 ms"},
    "slices.0.sla": {"round_trip": "12 ms", "percentile": 95},
}
# Files of 40 kbit in three packets, at a load of 0.2 on 4 Mbit/s: M/D/1 with a service time of 10 ms.
FILES = FREE_UPF | {
    "slices.0.flows.0.traffic": {"model": "files", "rate": "20 /s", "size": "5000 B", "mtu": "2000 B"}
}
# A fixed split gives the idle UPF half of each budget, so it is held to no optimum.
METHODS = "distributed", "centralized", pytest.param("static", marks=pytest.mark.study)


def late(first, second, time):
    """Two M/M/1 queues in a row, by their spare rates."""
    return (second * math.exp(-first * time) - first * math.exp(-second * time)) / (second - first)


def erlang_wait(service):
    """The 95th percentile of the M/D/1 wait. Below one service time, P(W <= t) = (1 - load) e^(20 t)."""
    wait = math.log(0.95 / (1 - 20 * service)) / 20
    assert wait < service
    return max(0.0, wait)


@pytest.mark.parametrize("method", METHODS)
def test_a_round_trip_is_planned_as_one_budget_over_both_directions(tandem, method):
    plan = qoslice.run(tandem(ECHO), method=method)
    rates = {row.direction: row.amount for row in plan.allocations}
    assert (plan.status, plan.slas[0].metric) == ("met", "round_trip")
    assert late(rates["uplink"] / 8000 - 1000, rates["downlink"] / 32000 - 1000, 0.01) <= 0.05

    def cost(up):
        down = brentq(lambda spare: late(up, spare, 0.01) - 0.05, 1, 1e6)
        return 0.2e-6 * (8000 * (1000 + up) + 32000 * (1000 + down))

    assert method == "static" or plan.cost <= 1.03 * minimize_scalar(cost, bounds=(400, 3000)).fun


@pytest.mark.parametrize("engine", ["batch", "packet"])
def test_a_round_trip_is_of_each_request_and_its_own_reply(tandem, amounts, tmp_path, engine):
    plan = amounts({"upf data both": 1, "line data uplink": 14e6, "line data downlink": 48e6})
    scenario = tandem(ECHO | {"slices.0.flows.0.users": 2, "slices.0.flows.0.traffic.rate": "500 /s"})
    measured = qoslice.simulate(scenario, plan, duration=3, packets=tmp_path / "p.csv", engine=engine)
    rows = pd.read_csv(tmp_path / "p.csv")
    pairs = rows.merge(rows.dropna(subset="request"), left_on=["run", "packet"], right_on=["run", "request"])
    assert (pairs.user_x == pairs.user_y).all()
    assert (pairs.sent_y >= pairs.sent_x + pairs.delay_x + 0.002 - 1e-9).all()
    whole = (pairs.sent_y + pairs.delay_y - pairs.sent_x).groupby([pairs.run, pairs.packet_x]).max()
    assert measured.slas[0].value == pytest.approx(whole.quantile(0.95), rel=0.04)


def test_jitter_and_throughput_agree_with_m_d_1_and_with_the_packets(tandem, amounts, tmp_path):
    sla = {"jitter": "9 ms", "throughput": "2 Mbit/s", "percentile": 95, "per": "frame"}
    scenario = tandem(FILES | {"slices.0.sla": sla, "links.0.delay": "3 ms"})
    plan = amounts({"upf data both": 1, "line data downlink": 4e6})
    jitter, throughput = qoslice.simulate(scenario, plan, duration=50_000).slas
    assert jitter.lower < erlang_wait(0.01) < jitter.upper < 0.009
    assert 2e6 > throughput.upper > 40_000 / (0.013 + erlang_wait(0.01)) > throughput.lower
    assert (jitter.status, throughput.status) == ("met", "violated")

    jitter, throughput = qoslice.simulate(scenario, plan, duration=300, packets=tmp_path / "p.csv").slas
    files = (
        pd.read_csv(tmp_path / "p.csv").groupby(["run", "user", "sent"]).agg({"bytes": "sum", "delay": "max"})
    )
    assert jitter.value == pytest.approx(files.delay.quantile(0.95) - files.delay.min(), rel=0.01)
    assert throughput.value == pytest.approx((8 * files.bytes / files.delay).quantile(0.05), rel=0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("metric", ["jitter", "throughput"])
def test_jitter_and_throughput_are_planned_to_their_exact_optimum(tandem, metric, method):
    targets = {
        "jitter": f"{erlang_wait(0.008)} s",
        "throughput": f"{40_000 / (0.008 + erlang_wait(0.008))} bit/s",
    }
    sla = {metric: targets[metric], "percentile": 95, "per": "frame"}
    plan = qoslice.run(tandem(FILES | {"slices.0.sla": sla, "upfs.0.price": 0}), method=method)
    assert plan.status == "met"
    assert 5e6 <= plan.allocations[-1].amount <= (math.inf if method == "static" else 1.04 * 5e6)


def test_a_gbr_that_is_not_given_is_violated(shared):
    case = shared / "cases" / "planning" / "gbr-false-met"
    measured = qoslice.simulate(case.with_suffix(".yaml"), case.with_suffix(".plan.json"), duration=1)
    (row,) = measured.slas
    assert (measured.status, row.metric, row.status, row.target) == ("violated", "gbr", "violated", 20e6)
    assert row.value < 8e6


def test_a_gbr_alone_is_planned_at_just_its_rate(tandem):
    plan = qoslice.run(tandem({"slices.0.sla": {"gbr": "20 Mbit/s"}}))
    assert (plan.status, plan.slas[0].status) == ("met", "met")
    assert [row.amount for row in plan.allocations] == pytest.approx([2500 * 1e-4, 20e6], rel=0.01)


@pytest.mark.parametrize(
    "change", [{"slices.0.sla": None}, {"slices.0.flows.0.traffic.rate": "0 /s"}], ids=str
)
def test_a_result_with_nothing_to_judge_is_not_met(tandem, change):
    plan = qoslice.run(tandem(change))
    assert plan.status == qoslice.simulate(tandem(change), plan).status == "unproven"
    assert "nothing to judge" in plan.reason


def test_a_flow_that_its_slice_hides_is_named_and_can_have_its_own_sla(shared, amounts):
    document = scenarios.read_document((shared / "cases" / "planning" / "edge-user-hidden.yaml").read_bytes())
    plan = amounts({"upf fleet both": 0.05, "fibre fleet downlink": 1e7, "site fleet downlink": 0.1})
    hidden = qoslice.simulate(scenarios.parse(document), plan, duration=600)
    assert hidden.status == "met"
    (warning,) = (each for each in hidden.warnings if "own `sla`" in each)
    assert "flows[1]" in warning

    document["slices"][0]["flows"][1] |= {"name": "edge", "sla": {"delay": "20 ms", "percentile": 90}}
    served = qoslice.run(scenarios.parse(document), quick=True)
    assert served.status == "met"
    assert [row.flow for row in served.slas] == [row.flow for row in served.flows] == [None, "edge"]


def test_best_effort_reserves_nothing_and_shares_what_is_left(tandem, amounts):
    def guests(name, rate):
        traffic = {"model": "poisson", "rate": f"{rate} /s", "size": "1000 B"}
        return {"name": name, "flows": [{"at": ["office"], "traffic": traffic}]}

    scenario = tandem(
        {"links.0.capacity": "50 Mbit/s", "slices.1": guests("few", 1000), "slices.2": guests("many", 4000)}
    )
    measured = qoslice.simulate(
        scenario, amounts({"upf data both": 1, "line data downlink": 20e6}), duration=1
    )
    assert {row.slice for row in measured.allocations} == {"data"}
    assert [(row.offered, row.rate, row.bottleneck) for row in measured.best_effort] == [
        (8e6, pytest.approx(6e6), "line"),
        (32e6, pytest.approx(24e6), "line"),
    ]
    assert "Best effort" in measured.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"slices.0.sla.round_trip": "9 ms"}, "needs an uplink flow with a `reply`"),
        ({"slices.0.flows.0.sla": {"throughput": "1 Mbit/s", "percentile": 90}}, "is of files or frames"),
        ({"slices.0.flows.0.reply": {"size": "1 B"}}, "needs `direction: uplink`"),
        ({"slices.0.sla": {"jitter": "1 ms"}}, "needs a `percentile`"),
        ({"slices.0.sla.rtt": "9 ms"}, "did you mean 'round_trip'"),
        ({"slices.0.sla.latency": "9 ms"}, "did you mean 'delay'"),
        ({"cells.0.uplink.sr_period": "5 ms"}, "did you mean 'request_period', in `equipment`"),
    ],
)
def test_a_target_that_makes_no_sense_is_refused_with_its_cause(one_cell, change, message):
    with pytest.raises(scenarios.ScenarioError, match=message):
        one_cell(change)


def test_targets_that_the_radio_rules_out_are_refused_at_once(one_cell):
    real = {
        "cells.0.equipment": {"downlink": {"processing": "4 ms", "jitter": "4 ms"}},
        "slices.0.bler": 1e-5,
    }
    files = {"slices.0.flows.0.traffic": {"model": "files", "rate": "1 /s", "size": "1000 B"}}
    for sla in ({"jitter": "3 ms"}, {"throughput": "1 Mbit/s"}):
        found = qoslice.check(one_cell(real | files | {"slices.0.sla": sla | {"percentile": 99}}))
        assert "jitter on cell" in found.reason
