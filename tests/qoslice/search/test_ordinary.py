"""Scenarios as users write them: the known hard cases, and some of the generated ones."""

import math
from pathlib import Path

import pytest
import yaml

import qoslice
import scenarios

CASES = Path(__file__).parent / "cases"
slow = pytest.mark.study


def changed(name, **cell):
    written = yaml.safe_load((CASES / f"{name}.yaml").read_text())
    written["cells"][0] |= cell
    return scenarios.parse(written)


@pytest.mark.parametrize(
    ("name", "most"),
    [
        pytest.param("hourly-sensor-stuck", 0.024, marks=slow),
        pytest.param("sparse-poisson-slow", 0.024, marks=slow),
        pytest.param("many-meters-slow", math.inf, marks=slow),
        pytest.param("voice-calls-slow", 2.07, marks=slow),
    ],
)
def test_sparse_traffic_and_long_calls_are_met(name, most):
    plan = qoslice.run(CASES / f"{name}.yaml")
    assert plan.status == "met"
    assert plan.cost < most


@pytest.mark.parametrize(
    ("name", "duration"), [("hourly-sensor-stuck", 100 * 86_400), ("voice-calls-slow", 3000)]
)
def test_their_plan_files_are_proved(name, duration):
    plan = qoslice.simulate(CASES / f"{name}.yaml", CASES / f"{name}.plan.json", duration=duration)
    assert plan.status == "met"


@pytest.mark.parametrize("name", ["buffer-poisson-slow", pytest.param("buffer-5qi9-traceback", marks=slow)])
def test_a_rare_loss_behind_a_large_buffer_is_met(name):
    plan = qoslice.run(CASES / f"{name}.yaml")
    assert plan.status == "met"
    assert (plan.slas[1].metric, plan.slas[1].target, plan.slas[1].estimator) == ("loss", 1e-6, "arithmetic")


def test_a_bound_proves_no_loss_that_the_allocation_does_not_keep():
    """At a load of 0.97, M/D/1/K with 70 places loses 4e-4."""
    amounts = {"upf": 1, "fibre": 500 * (1400 + 44) * 8 / 0.97, "site": 1}
    rows = [
        {
            "resource": name,
            "slice": "web",
            "direction": "both" if name == "upf" else "downlink",
            "amount": each,
        }
        for name, each in amounts.items()
    ]
    plan = qoslice.simulate(CASES / "buffer-poisson-slow.yaml", {"allocations": rows}, duration=4000)
    assert plan.slas[1].status == "violated"


def test_harq_and_the_tdd_wait_are_blamed_and_not_the_cell():
    plan = qoslice.run(CASES / "harq-blamed-on-capacity.yaml")
    assert plan.status == "infeasible"
    assert "HARQ on site" in plan.reason
    assert "the TDD wait on site" in plan.reason
    assert "capacity" not in plan.reason
    mended = qoslice.run(changed("harq-blamed-on-capacity", harq_delay="1.5 ms"), quick=True)
    assert mended.status == "met"
    assert mended.allocations[-1].amount < 0.004


@pytest.mark.parametrize("duration", [10, 100])
def test_an_overloaded_link_has_no_steady_delay(duration):
    case = CASES / "overload-finite-delay"
    plan = qoslice.simulate(f"{case}.yaml", f"{case}.plan.json", duration=duration)
    assert plan.status == "violated"
    assert "no steady value, as fibre (edge to site) is offered 5.44 times" in plan.reason  # With headers.
    assert [row.value for row in plan.slas if (row.slice, row.metric) == ("a", "delay")] == [None]


@slow
def test_a_plan_below_one_prb_is_warned_of_or_in_whole_prbs():
    plan = qoslice.run(CASES / "sub-prb-plan.yaml", quick=True)
    assert any("less than one PRB" in warning for warning in plan.warnings)
    whole = qoslice.run(changed("sub-prb-plan", equipment="srsran"), quick=True)
    assert whole.status == "met"
    assert whole.allocations[-1].prbs == pytest.approx(1)
