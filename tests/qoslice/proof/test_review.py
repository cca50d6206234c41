"""Whole PRBs, the margin, the edge and the warnings of a plan."""

import numpy as np
import pytest

import qoslice
from netsim.simulation import Simulator
from qoslice.problem.network import Network
from qoslice.proof.review import reviewed
from qoslice.proof.stress import StressTest

MEAN = {"slices.0.sla": {"mean_delay": "2 ms"}}


def tandem_mean(plan, traffic=1.0, cpu=1.0):
    upf, link = (row.amount for row in plan.allocations)
    return 1 / (upf * 1e4 / cpu - 1000 * traffic) + 1 / (link / 8000 - 1000 * traffic)


def test_a_plan_holds_with_its_margin_and_its_stress_is_of_the_scenario_as_written(tandem):
    plan = qoslice.run(tandem(MEAN | {"margin": {"traffic": "20 %", "cpu": "30 %"}}))
    assert (plan.status, plan.warnings) == ("met", ())
    assert 0.0019 < tandem_mean(plan, traffic=1.2, cpu=1.3) <= 0.002
    worst = {row.change: row.worst * 0.002 for row in plan.stress}
    exact = tandem_mean(plan, traffic=1.05), tandem_mean(plan), tandem_mean(plan, cpu=1.1)
    assert worst == pytest.approx(
        dict(zip(["traffic +5 %", "snr -1 dB", "cpu +10 %"], exact, strict=True)), rel=0.06
    )


def test_the_noise_of_a_replay_does_not_contradict_what_the_margin_proved(tandem):
    scenario = tandem({"margin": {"traffic": "5 %"}})
    plan = qoslice.run(scenario, quick=True)
    with Simulator() as simulator:
        for seed in range(8):
            again = reviewed(
                scenario, Network.of(scenario), plan.model_copy(update={"seed": seed}), simulator
            )
            assert 0.7 < again.stress[0].worst <= 1


def test_the_margin_is_the_scenario_edited_to_be_worse(one_cell, amounts):
    plan = amounts({"upf data both": 0.1, "line data downlink": 1e7, "cell data downlink": 0.3})
    margin = one_cell({"margin": {"traffic": "50 %", "snr": "2 dB", "cpu": "100 %"}})
    worse = {
        "slices.0.flows.0.traffic.rate": "750 /s",
        "cells.0.channel.snr": "18 dB",
        "upfs.0.packet_time": "100 us",
    }
    assert qoslice.simulate(margin, plan).slas == qoslice.simulate(one_cell(worse), plan).slas
    assert qoslice.simulate(margin, plan, margin=False).slas == qoslice.simulate(one_cell(), plan).slas


def test_a_plan_near_saturation_is_said_to_be_on_an_edge(tandem):
    plan = qoslice.run(tandem({"slices.0.sla": {"mean_delay": "16 ms"}}))
    assert plan.status == "met"
    assert max(tandem_mean(plan, traffic=1.05), tandem_mean(plan, cpu=1.1)) > 1.5 * 0.016
    (warning,) = plan.warnings
    assert "edge" in warning
    assert "`margin`" in warning


@pytest.mark.parametrize(
    "method", ["distributed", "centralized", pytest.param("static", marks=pytest.mark.study)]
)
def test_a_plan_on_real_equipment_is_in_whole_prbs_and_at_its_target(one_cell, method):
    scenario = one_cell({"cells.0.equipment": "midband", "slices.0.sla": {"mean_delay": "14 ms"}})
    plan = qoslice.run(scenario, method=method)
    assert plan.status == "met"
    assert plan.allocations[-1].amount * 51 == pytest.approx(round(plan.allocations[-1].prbs), abs=1e-9)
    assert method == "static" or plan.slas[0].upper > 0.98 * 0.014
    assert not any("ideal" in warning for warning in plan.warnings)


def test_the_other_domains_take_up_what_rounding_leaves(one_cell):
    sla = {"slices.0.sla": {"mean_delay": "14 ms"}}
    whole, fluid = (
        qoslice.run(
            one_cell(sla | {"cells.0.equipment": {"base": "midband", "whole_prbs": each}}), quick=True
        )
        for each in (True, False)
    )
    assert [
        ours.amount < theirs.amount for ours, theirs in zip(whole.allocations, fluid.allocations, strict=True)
    ] == [True, True, False]


def test_a_replay_rounds_shares_down_as_the_equipment_would(one_cell, amounts):
    scenario, wired = (
        one_cell({"cells.0.equipment": "srsran"}),
        {"upf data both": 1, "line data downlink": 1e8},
    )
    measured = qoslice.simulate(scenario, amounts(wired | {"cell data downlink": 20.9 / 51}), duration=1)
    assert measured.allocations[-1].prbs == 20
    assert any("rounded down" in warning for warning in measured.warnings)
    with pytest.raises(qoslice.InputError, match="less than one PRB"):
        qoslice.simulate(scenario, amounts(wired | {"cell data downlink": 0.9 / 51}))


def test_ideal_equipment_and_a_part_of_a_prb_are_warned_of(one_cell, amounts):
    plan = amounts({"upf data both": 1, "line data downlink": 1e8, "cell data downlink": 0.5 / 51})
    ideal, small = qoslice.simulate(one_cell({"slices.0.flows.0.traffic.rate": "1 /s"}), plan).warnings
    assert "`equipment`" in ideal
    assert "less than one PRB" in small


def test_a_target_below_processing_and_the_handshake_is_refused_with_each_part(one_cell):
    def checked(delay):
        equipment = {
            "uplink": {"processing": "3 ms"},
            "request_period": "20 ms",
            "grant_delay": "4 ms",
            "first_grant": "50 B",
        }
        flow = {"direction": "uplink", "traffic": {"model": "periodic", "interval": "1 s", "size": "200 B"}}
        changes = {
            "cells.0.equipment": equipment,
            "cells.0.tdd": "fdd",
            "slices.0.flows": [flow],
            "slices.0.bler": 1e-5,
        }
        return qoslice.check(one_cell(changes | {"slices.0.sla.delay": f"{delay} ms"}))

    # Propagation, processing, 95 % of the request period, and two grants of 4 ms with a slot each.
    assert checked(1 + 3 + 19 + 9).status == "ok"
    for part in ("processing on cell 3 ms", "request a grant", "uplink grant on cell 4 ms", "buffer report"):
        assert part in checked(30).reason


def test_no_plan_is_met_that_holds_only_with_more_traffic(one_cell, amounts):
    """Packets 5 ms apart always ride on a buffer report. At 20 ms, each must wait for a chance to ask."""
    equipment = {"request_period": "40 ms", "grant_delay": "6 ms", "first_grant": "50 B"}
    flow = {
        "direction": "uplink",
        "users": 5,
        "traffic": {"model": "periodic", "interval": "20 ms", "size": "100 B"},
    }
    changes = {
        "cells.0.equipment": equipment,
        "slices.0.flows": [flow],
        "slices.0.sla": {"mean_delay": "18 ms"},
    }
    scenario = one_cell(changes | {"margin": {"traffic": "300 %"}})
    plan = qoslice.simulate(
        scenario, amounts({"upf data both": 1, "line data uplink": 1e8, "cell data uplink": 1}), duration=300
    )
    assert plan.status == "met"
    with Simulator() as simulator:
        plan = reviewed(scenario, Network.of(scenario), plan, simulator)
    assert plan.status == "violated"
    assert "holds with the margin" in plan.reason


def test_a_doubt_without_the_margin_is_replayed_as_long_as_the_proof(tandem):
    """Two M/M/1 queues with 1,000 spare packets a second have a mean of 2 ms, 1 % over this target."""
    rows = [
        {"resource": "upf", "slice": "data", "direction": "both", "amount": 0.2},
        {"resource": "line", "slice": "data", "direction": "downlink", "amount": 16e6},
    ]
    allocation, sizes = np.array([row["amount"] for row in rows]), []
    for target in ("3 ms", "1.98 ms"):
        scenario = tandem({"slices.0.sla": {"mean_delay": target}})
        plan = qoslice.simulate(scenario, {"allocations": rows}, duration=500)
        with Simulator() as simulator:
            replay = StressTest(scenario, Network.of(scenario), allocation, plan, simulator).as_written([0])
        sizes.append(replay.sample.of(replay.sample.network.goals[0]).units / plan.flows[0].sent)
    assert sizes[0] < 0.05
    assert sizes[1] == pytest.approx(1, rel=0.05)
    assert replay.ratios[0] == pytest.approx(2 / 1.98, rel=0.02)
