"""The centralized and static methods against exact optima, and their comparison."""

import json
import math
import re

import pytest
from typer.testing import CliRunner

import qoslice
import scenarios
from qoslice.cli import app
from qoslice.methods import paper
from qoslice.methods.baselines.grid import walk

ARRIVALS, CPU_PRICE, LINE_PRICE = 1000, 4 / 10_000, 0.2 * 8000 / 1e6  # Prices of one packet a second.
EXACT_COST = 4.4914
MEAN = {"slices.0.sla": {"mean_delay": "2 ms"}}


def split_cost(core, budget=0.002, factor=1.0):
    """An M/M/1 queue's mean delay is 1 / spare rate, and a percentile is `factor` times that."""
    cpu, line = factor / (core * budget), factor / ((1 - core) * budget)
    return CPU_PRICE * (ARRIVALS + cpu) + LINE_PRICE * (ARRIVALS + line)


@pytest.fixture(scope="module")
def comparison():
    return qoslice.compare("tandem")


def test_centralized_is_near_the_exact_optimum(comparison):
    plan = comparison.plan("centralized")
    assert plan.status == "met"
    assert EXACT_COST <= plan.cost <= 1.015 * EXACT_COST
    assert (plan.effort.messages, plan.effort.message_bytes) == (0, 0)


def test_a_comparison_holds_each_method_s_own_plan(comparison):
    methods = ["distributed", "paper", "centralized", "static", "static-best"]
    assert [plan["method"] for plan in json.loads(comparison.to_json())["plans"]] == methods
    assert comparison.plan("centralized").to_json() == qoslice.run("tandem", method="centralized").to_json()
    assert abs(comparison.gap(comparison.plan("distributed"))) < 0.02
    assert list(comparison.table["method"]) == methods


def test_the_best_fixed_split_is_near_the_square_root_rule(comparison):
    best = split_cost(1 / (1 + math.sqrt(LINE_PRICE / CPU_PRICE)), 0.005, math.log(100))
    assert comparison.plan("static-best").cost == pytest.approx(best, rel=0.02)
    assert comparison.plan("static").cost == pytest.approx(split_cost(0.5, 0.005, math.log(100)), rel=0.03)
    assert comparison.saving("static-best") == pytest.approx(1 - EXACT_COST / best, abs=0.015)


def test_paper_ends_beyond_the_target_at_the_optimum_of_a_longer_one(comparison):
    plan = comparison.plan("paper")
    assert (plan.status, plan.rounds) == ("violated", paper.ROUNDS)
    # The load itself costs 2, and the rest of the optimum falls as 1 / delay.
    assert plan.cost == pytest.approx(2 + (EXACT_COST - 2) * 0.005 / plan.slas[0].value, rel=0.02)


def test_static_keeps_to_the_scenario_s_split(tandem):
    split = {"slices.0.split": {"core": 0.2, "transport": 0.8}}
    plan = qoslice.run(tandem(MEAN | split), method="static")
    assert plan.status == "met"
    assert split_cost(0.2) <= plan.cost <= 1.015 * split_cost(0.2)
    assert plan.slas[0].by_domain["core"] == pytest.approx(0.0004, rel=0.03)


def test_static_gives_the_radio_what_the_5qi_leaves_it(one_cell):
    """5QI 80 allows 10 ms, of which 2 ms lie between the UPF and the cell."""
    changes = {"slices.0.sla": {"5qi": 80}, "slices.0.bler": 0.01, "links.0.delay": "2.5 ms"}
    plan = qoslice.run(one_cell(changes), method="static")
    assert plan.status == "infeasible"
    assert "transport cannot keep" in plan.reason
    assert qoslice.check(one_cell(changes)).status == "ok"


@pytest.mark.slow
def test_a_part_that_a_domain_s_capacity_cannot_keep_is_infeasible(tandem):
    changes = {"slices.0.split": {"core": 0.8, "transport": 0.2}, "links.0.capacity": "20 Mbit/s"}
    plan = qoslice.run(tandem(MEAN | changes), method="static")
    assert plan.status == "infeasible"
    assert "transport cannot keep to its fixed 400 µs" in plan.reason.replace("0.4 ms", "400 µs")


def test_the_grid_search_finds_the_lowest_point_of_a_bowl():
    def cost(point):
        return sum((own - best) ** 2 for own, best in zip(point, (3, 6, 11), strict=True))

    search = walk(3)
    seen = [next(search)]
    with pytest.raises(StopIteration):  # noqa: PT012
        while True:
            seen.append(search.send(cost(seen[-1])))
    assert min(seen, key=cost) == (3, 6, 11)


def test_a_method_that_fails_is_a_row_and_seeds_add_spreads(monkeypatch, tmp_path):
    def fail(job):
        raise ArithmeticError("no step")

    monkeypatch.setattr(paper, "solve", fail)
    # A guaranteed rate alone needs no search.
    (tmp_path / "rate.yaml").write_text(
        re.sub("sla: .*", "sla: {gbr: 9 Mbit/s}", scenarios.builtin_text("tandem"))
    )
    done = CliRunner().invoke(app, ["compare", str(tmp_path / "rate.yaml"), "--seeds", "2"])
    assert done.exit_code == 0
    assert "paper is unproven: the method failed with ArithmeticError: no step" in done.stdout
    assert (done.stdout.count("2 of 2"), done.stdout.count("0 of 2")) == (4, 1)
