"""Real processes and sockets. The reference is the same search in one process."""

import json
import math
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest

import qoslice
from qoslice.live import launch


@pytest.fixture(scope="module")
def ordeal(deploy, office):
    """One search that suffers every fault in turn."""
    with ExitStack() as stack:
        run = deploy(stack, office)
        run.relay.loss, run.relay.disorder = 0.3, 0.1
        run.reach("access", 5)
        partition = run.partition("access")
        run.reach("transport", run.health("access")["round"] + 8)
        run.kill_agent("transport")
        run.start_agent("transport")
        run.reach("transport", 30)
        run.relay.loss = run.relay.disorder = 0.0
        plan, cost = run.plan()
        yield SimpleNamespace(run=run, partition=partition, plan=plan, cost=cost)


def saved_states(run):
    paths = {name: next(path.parent.glob(f"{path.stem}.*.state")) for name, path in run.files.domains.items()}
    return {name: json.loads(path.read_text()) for name, path in paths.items()}


@pytest.mark.slow
def test_the_plan_is_met_at_the_in_process_cost_after_every_fault(ordeal, office):
    assert ordeal.plan["status"] == "met"
    assert ordeal.run.network.returncode == 0
    assert ordeal.cost == pytest.approx(qoslice.run(office).cost, rel=0.02)


def test_a_partition_degrades_every_agent_on_the_path_and_they_hold(ordeal):
    early, late = ordeal.partition
    assert {status for status, _, _ in late.values()} == {"degraded"}
    assert early == late


def test_each_agent_steps_once_on_each_window_and_degraded_rounds_do_not_count(ordeal):
    for name in ordeal.run.agents:
        assert ordeal.run.steps(name) == ordeal.plan["rounds"] < ordeal.run.health(name)["round"]


def test_no_mass_is_lost_or_counted_twice(ordeal):
    states = saved_states(ordeal.run)
    in_flight = sum(
        link["sent"][0] - states[other]["links"][name]["received"][0]
        for name, state in states.items()
        for other, link in state["links"].items()
    )
    estimates, contributions = (
        sum(s[key][0] for s in states.values()) for key in ("estimate", "contribution")
    )
    assert estimates + in_flight == pytest.approx(contributions, abs=1e-9)


def test_agents_serve_the_allocation_that_was_verified(ordeal):
    def amounts(rows):
        return {(row["domain"], row["resource"], row.get("from"), row["unit"]): row["amount"] for row in rows}

    served = [row for name in ordeal.run.agents for row in ordeal.run.allocations(name)]
    assert amounts(served) == amounts(ordeal.plan["allocations"])
    assert ordeal.run.health("core")["verdict"] == "met"


def test_traffic_between_agents_holds_no_price_cost_or_allocation(ordeal):
    run = ordeal.run
    messages = [json.loads(body) for _, body in run.relay.record]
    assert len(messages) > 1000
    words, counts = {"run", "sender", "recipient"}, {"version", "round", "exchange", "number"}
    assert {frozenset(each) for each in messages} == {
        frozenset(words | counts | {"totals", "multipliers", "cut"})
    }
    assert {each[key] for each in messages for key in words} == {*run.agents, run.documents["core"]["run"]}
    assert all(type(each[key]) is int for each in messages for key in counts)
    assert set(run.relay.answers) == {b""}
    plain = {
        "Host",
        "Accept",
        "Accept-Encoding",
        "Connection",
        "User-Agent",
        "Content-Type",
        "Content-Length",
    }
    assert {name for headers, _ in run.relay.record for name in headers} == plain | {"Qoslice-Signature"}

    rows = [row for name in run.agents for row in run.allocations(name)]
    domains = [document["domain"] for document in run.documents.values()]
    private = [4.125, 0.2137, 0.3719, *(row[key] for row in rows for key in ("amount", "cost"))]
    private += [tariff["price"] for domain in domains for tariff in domain["tariffs"]]
    private += [holding["start"] for domain in domains for holding in domain["holdings"]]
    sent = [abs(number) for each in messages for number in each["totals"] + each["multipliers"]]
    sent += [math.exp(number) for each in messages for number in each["multipliers"]]
    assert not np.isclose(np.array(sent)[:, None], private, rtol=1e-9, atol=0).any()


@pytest.mark.study
def test_agents_hold_while_the_network_is_down_and_finish_once_it_is_back(deploy, office, until):
    with ExitStack() as stack:
        run = deploy(stack, office)
        run.reach("core", 20)
        run.network.kill()
        run.network.wait()
        until(lambda: all(run.health(name)["status"] == "degraded" for name in run.agents))
        run.start_network()
        plan, cost = run.plan()
    assert plan["status"] == "met"
    assert cost == pytest.approx(qoslice.run(office).cost, rel=0.02)


@pytest.mark.study
class TestMetro:
    @pytest.fixture(scope="class")
    @staticmethod
    def reference():
        return qoslice.run("metro")

    @pytest.mark.parametrize("drop", [0, 0.3])
    def test_live_gives_the_in_process_plan(self, reference, drop):
        plan = launch("metro", drop=drop)
        print(f"drop {drop}: cost {plan.cost:.3f}, in one process {reference.cost:.3f}")
        assert plan.status == "met"
        assert plan.cost == pytest.approx(reference.cost, rel=0.02)

    @pytest.mark.parametrize("fault", ["disorder", "partition", "core", "transport", "ran"])
    def test_it_survives(self, deploy, reference, fault):
        with ExitStack() as stack:
            run = deploy(stack, "metro")
            if fault == "disorder":
                run.relay.loss = run.relay.disorder = 0.3
            elif fault == "partition":
                run.reach("ran", 20)
                run.partition("ran")
            else:
                run.reach(fault, 45)
                run.kill_agent(fault)
                run.start_agent(fault)
            plan, cost = run.plan()
        print(f"{fault}: cost {cost:.3f}, in one process {reference.cost:.3f}")
        assert plan["status"] == "met"
        assert cost == pytest.approx(reference.cost, rel=0.02)
