"""What a run says when it cannot say met."""

import math
from dataclasses import replace

import pytest

import qoslice
from qoslice.proof import verification

FILES = {"model": "files", "rate": "5 /s", "size": "28 kB"}  # 20 packets, of which at most 12 get in.


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"links.0.capacity": "3 Mbit/s"}, ["line", "data", "3 Mbit/s"]),
        ({"upfs.0.vcpus": 0.02}, ["upf", "data"]),
        ({"slices.0.flows.0.users": 30}, ["cell", "data"]),
        ({"links.0.delay": "25 ms"}, ["data at cell", "propagation on line 25 ms"]),
        ({"slices.0.sla": {"delay": "5 ms", "percentile": 99}}, ["p99 delay", "HARQ on cell 4 ms"]),
        ({"links.0.limits": [{"slice": "data", "max": "2 Mbit/s"}]}, ["data", "limited", "line"]),
        ({"slices.0.flows.0.traffic": FILES, "slices.0.buffer": "14 kB"}, ["reaches upf", "40 %", "14 kB"]),
        ({"slices.0.sla.gbr": "2 Gbit/s"}, ["data", "line"]),
        ({"slices.0.sla.loss": 0.001, "cells.0.adaptation.transmissions": 1}, ["loss", "HARQ on cell"]),
    ],
)
def test_arithmetic_finds_an_infeasible_scenario_without_simulating(one_cell, changes, words):
    check, plan = qoslice.check(one_cell(changes)), qoslice.run(one_cell(changes))
    assert check.status == plan.status == "infeasible"
    assert plan.effort.packets == 0
    for word in words:
        assert word in check.reason
        assert word in plan.reason


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"links.0.capacity": "12 Mbit/s"}, ["p99 delay", "line", "its capacity"]),
        ({"upfs.0.limits": [{"slice": "data", "max": 0.15}]}, ["p99 delay", "upf", "limit"]),
        ({"slices.0.buffer": "2 kB", "links.0.capacity": "20 Mbit/s"}, ["p99 delay", "lost", "line"]),
    ],
)
def test_a_search_that_runs_out_of_a_resource_names_it(tandem, changes, words):
    scenario = tandem(changes)
    plan = qoslice.run(scenario)
    assert qoslice.check(scenario).status == "ok"
    assert plan.status == "infeasible"
    for word in ["data at office", *words]:
        assert word in plan.reason


def test_slots_that_no_share_can_shorten_make_a_scenario_infeasible(one_cell):
    changes = {
        "cells.0.tdd": "DDDDDDDDDU",
        "slices.0.flows.0.direction": "uplink",
        "slices.0.sla.delay": "7 ms",
    }
    plan = qoslice.run(one_cell({**changes, "slices.0.flows.0.traffic.size": "50 B"}))
    assert plan.status == "infeasible"
    assert "the TDD wait on cell" in plan.reason


@pytest.mark.slow
def test_a_target_too_rare_to_prove_says_how_many_packets_it_would_need(tandem):
    """Every user is in every episode of a subset simulation, and these are too many."""
    traffic = {"model": "periodic", "interval": "50 s", "size": {"exponential": "1000 B"}}
    flow = {"at": ["office"], "users": 10_000, "traffic": traffic}
    plan = qoslice.run(tandem({"slices.0.sla.percentile": 99.99999999, "slices.0.flows": [flow] * 5}))
    assert plan.status == "unproven"
    needed = float(plan.reason.split("at least ")[1].split()[0].replace(",", ""))
    assert needed > 3e10  # The rule of three, for independent packets.
    assert plan.allocations[1].amount / 8000 - 1000 > math.log(1e10) / 0.005  # What the link alone needs.


def test_loss_needs_no_sample_where_no_buffer_can_overflow(one_cell):
    plan = qoslice.run(one_cell({"slices.0.sla": {"5qi": 73, "delay": "15 ms"}}))
    loss = plan.slas[1]
    assert (plan.status, loss.target) == ("met", 1e-8)
    assert 0.1 * 0.01 * 0.001 * 0.0001 <= loss.upper < 1e-8


def test_a_slice_with_no_traffic_keeps_its_rows_and_costs_nothing(tandem):
    idle = {"name": "idle", "sla": {"delay": "1 ms", "percentile": 99}}
    idle["flows"] = [{"at": ["office"], "traffic": {"model": "poisson", "rate": "0 /s", "size": "100 B"}}]
    plan, alone = qoslice.run(tandem({"slices.1": idle})), qoslice.run(tandem())
    assert plan.status == "met"
    assert (plan.slas[1].value, plan.slas[1].upper, plan.flows[1].mean_delay, plan.flows[1].sent) == (
        None,
    ) * 3 + (0,)
    assert [row.amount for row in plan.allocations if row.slice == "idle"] == [0, 0]
    assert plan.cost == pytest.approx(alone.cost, rel=0.005)


@pytest.mark.parametrize("method", qoslice.Method)
def test_a_scenario_with_no_traffic_at_all_costs_nothing_and_proves_nothing(tandem, method):
    plan = qoslice.run(tandem({"slices.0.flows.0.traffic.rate": "0 /s"}), method=method)
    assert (plan.status, plan.cost) == ("unproven", 0)


def test_a_free_resource_is_used_to_the_full(tandem):
    plan = qoslice.run(tandem({"upfs.0.price": 0}))
    assert plan.status == "met"
    assert plan.allocations[0].amount == pytest.approx(8, rel=0.01)
    assert plan.allocations[1].amount == pytest.approx(8000 * (1000 + 4.605 / 0.005), rel=0.02)


@pytest.mark.parametrize("per", ["packet", "frame"])
@pytest.mark.parametrize(
    "traffic",
    [{**FILES, "size": {"exponential": "9 kB"}}, {"model": "video", "bitrate": "4 Mbit/s", "fps": 30}],
    ids=["files", "video"],
)
def test_the_overflow_that_arithmetic_finds_is_just_under_what_is_measured(tandem, amounts, traffic, per):
    changes = {"slices.0.flows.0.traffic": traffic, "slices.0.buffer": "15399 B", "slices.0.sla.per": per}
    scenario = tandem(changes | {"slices.0.sla.percentile": 99.9})
    least = float(qoslice.check(scenario).reason.split("at least ")[1].split()[0]) / 100
    plan = amounts({"upf data both": 8, "line data downlink": 1e9})
    measured = qoslice.simulate(scenario, plan, duration=8000)
    late = measured.diagnostics.tails[0].fractions[-1] if per == "frame" else None
    lost = measured.flows[0].lost / measured.flows[0].sent
    # A frame's tail ends within one step, a sixth of a decade, of the part that was lost.
    assert least == pytest.approx(lost, rel=0.05) if per == "packet" else 0.95 * least < late < 1.55 * least


@pytest.mark.study
@pytest.mark.parametrize("seed", range(4))
def test_a_loss_that_only_moves_from_queue_to_queue_ends_the_search(one_cell, seed):
    """A frame nearly fills each buffer, so whichever queue is slowest drops some of the next."""
    changes = {
        "cells.0.bandwidth": "100 MHz",
        "slices.0.buffer": "15.6 kB",
        "slices.0.sla": {"loss": 0.001},
        "slices.0.flows.0.users": 3,
        "slices.0.flows.0.traffic": {"model": "video", "bitrate": "3.22 Mbit/s", "fps": 30},
    }
    plan = qoslice.run(one_cell(changes), seed=seed)
    assert plan.status == "infeasible"
    assert plan.rounds <= 160


@pytest.mark.parametrize("method", ["distributed", "centralized"])
def test_one_route_of_ten_that_fails_is_mended_alone(tandem, monkeypatch, method):
    offices = [f"office-{number}" for number in range(10)]
    link = {"capacity": "1 Gbit/s", "delay": "0 ms", "price": 0.2}
    links = [link | {"name": name, "between": ["datacentre", name]} for name in offices]
    scenario = tandem(
        {"links": links, "slices.0.flows.0.at": offices, "slices.0.sla": {"mean_delay": "2 ms"}}
    )
    proposals, attempt, judge = [], verification.Verification.attempt, verification.judge

    def recorded(self, allocation, durations):
        proposals.append(allocation)
        return attempt(self, allocation, durations)

    def unlucky(sample, goal, risk):
        verdict = judge(sample, goal, risk)
        status = qoslice.Status.UNPROVEN if goal.at == "office-3" else qoslice.Status.MET
        return replace(verdict, status=status) if len(proposals) == 1 else verdict

    monkeypatch.setattr(verification.Verification, "attempt", recorded)
    monkeypatch.setattr(verification, "judge", unlucky)
    told = []
    plan = qoslice.run(scenario, method=method, progress=told.append)
    assert plan.status == "met"
    assert told[-1].worst == max(sla.value / sla.target for sla in plan.slas)
    first, second = proposals
    assert list((second != first).nonzero()[0]) == [4]  # The UPF comes first.
    assert second[4] > first[4]
    assert (1 / (second[0] * 1e4 - 10_000) + 1 / (second[1:] / 8000 - 1000) <= 0.002).all()


@pytest.mark.parametrize("method", ["distributed", "centralized", "static"])
def test_the_last_progress_agrees_with_the_plan(tandem, method):
    """A search steers by a surrogate for the percentile, and a verdict must not be reported in that."""
    told = []
    scenario = tandem({"slices.0.sla": {"delay": "10 ms", "percentile": 90}})
    plan = qoslice.run(scenario, method=method, progress=told.append)
    assert (told[-1].stage, told[-1].cost) == ("verify", plan.cost)
    assert told[-1].worst == max(sla.value / sla.target for sla in plan.slas)
