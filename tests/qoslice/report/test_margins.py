"""The report's "1 ms more saves ..." against theory and against planning again."""

import math

import pytest

import qoslice
import scenarios


def test_the_margin_of_a_percentile_is_the_slope_of_the_exact_optimum(tandem):
    # Carrying the load costs 2. The rest of the optimum, 4.4914, buys spare rates that go as 1 / target.
    assert tandem[1].slas[0].marginal_cost == pytest.approx((4.4914 - 2) / 0.005, rel=0.1)


def test_the_margin_of_a_mean_delay_is_the_slope_of_the_square_root_rule(tandem_with):
    plan = qoslice.run(tandem_with("delay: 5 ms, percentile: 99", "mean_delay: 2 ms"))
    prices = 4 * 100e-6, 0.2 * 8000 / 1e6  # of one more packet a second, at each queue
    assert plan.slas[0].marginal_cost == pytest.approx((sum(map(math.sqrt, prices)) / 0.002) ** 2, rel=0.1)


def test_the_margin_predicts_what_a_rerun_with_another_target_saves(tandem, tandem_with):
    # With a cost of a + b / target, this chord has exactly the slope at 5 ms.
    tight, loose = (qoslice.run(tandem_with("delay: 5 ms", f"delay: {ms} ms")) for ms in (4, 6.25))
    assert tight.cost - loose.cost == pytest.approx(tandem[1].slas[0].marginal_cost * 0.00225, rel=0.1)


@pytest.mark.study
def test_the_margins_of_a_slice_in_three_cells_add_up_to_what_a_rerun_saves():
    text = scenarios.builtin_text("metro")
    tight, plan, loose = (
        qoslice.run(scenarios.parse(text.replace("delay: 20 ms", f"delay: {ms} ms"))) for ms in (17, 20, 23)
    )
    margin = sum(sla.marginal_cost for sla in plan.slas if sla.slice == "xr")
    assert tight.cost - loose.cost == pytest.approx(margin * 0.006, rel=0.2)
