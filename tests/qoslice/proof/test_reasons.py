"""A plan that fails says what is really at fault."""

import itertools

import numpy as np
import pytest

import qoslice
from netsim.simulation import Simulator
from netsim.streams import Stream
from qoslice.measuring.sampling import Sampler
from qoslice.problem.least_delay import least_delay
from qoslice.problem.network import Network

SPARSE = {"slices.0.flows.0.traffic": {"model": "poisson", "rate": "0.5 /s", "size": "100 B"}}


def test_the_least_delay_has_the_tdd_wait(one_cell):
    """In DDDSU a fifth of the packets come in the S slot. They wait one to two slots, the rest up to one."""
    network = Network.of(one_cell({"slices.0.bler": 0.001, "slices.0.sla.percentile": 90}))
    assert least_delay(network, network.goals[0])["the TDD wait on cell"] == pytest.approx(0.75e-3)
    network = Network.of(one_cell({"slices.0.sla": {"mean_delay": "9 ms"}}))
    assert least_delay(network, network.goals[0])["the TDD wait on cell"] == pytest.approx(0.35e-3)


@pytest.mark.parametrize("equipment", ["ideal", "midband", "srsran", "oai"])
def test_no_capacity_beats_the_least_delay(one_cell, equipment):
    slas = [{"delay": "60 ms", "percentile": each} for each in (50, 99)]
    slas += [{"mean_delay": "60 ms"}, {"jitter": "60 ms", "percentile": 95}]
    for tdd, way, sla in itertools.product(["DDDDDDDSUU", "fdd"], ["downlink", "uplink"], slas):
        cell = {"cells.0.equipment": equipment, "cells.0.tdd": tdd}
        network = Network.of(
            one_cell({**SPARSE, **cell, "slices.0.sla": sla, "slices.0.flows.0.direction": way})
        )
        with Simulator(1) as simulator:
            sample = Sampler(network, simulator).sample(100 * network.most, {0: 60_000}, Stream.of(0))
        (goal,) = network.goals
        value = goal.estimate(sample.of(goal)).value
        least = sum(least_delay(network, goal).values())
        assert least < 1.02 * value, (tdd, way, sla)
        assert least > 0 or "jitter" in sla, (tdd, way, sla)


@pytest.mark.study
def test_packets_held_behind_a_harq_retry_are_not_blamed_on_capacity(one_cell):
    """A tenth of blocks fail, but at 1 packet a slot over 40 % of packets follow a failure within 2.5 ms."""
    traffic = {"model": "periodic", "interval": "0.5 ms", "size": "50 B"}
    sla = {"delay": "3.4 ms", "percentile": 80}
    plan = qoslice.run(one_cell({"slices.0.flows.0.traffic": traffic, "slices.0.sla": sla}), quick=True)
    assert plan.status == "infeasible"
    assert "even with unlimited capacity" in plan.reason
    assert "HARQ" in plan.reason
    assert "is at its capacity" not in plan.reason


@pytest.mark.parametrize("duration", [0.05, 20])
def test_a_queue_that_is_barely_overloaded_is_never_met(one_cell, amounts, duration):
    load = 500 * (1000 + 44) * 8
    given = amounts({"upf data both": 1, "line data downlink": load / 1.02, "cell data downlink": 1})
    plan = qoslice.simulate(one_cell({"slices.0.sla.delay": "10 s"}), given, duration=duration)
    assert plan.status == "violated"
    assert "line (core to edge) is offered 1.02 times" in plan.reason
    assert (plan.slas[0].value, plan.slas[0].upper, plan.flows[0].mean_delay) == (None, None, None)
    assert not plan.diagnostics.tails


def test_with_a_buffer_an_overloaded_queue_has_a_delay(one_cell, amounts):
    rate = 500 * (1000 + 44) * 8 / 2
    given = amounts({"upf data both": 1, "line data downlink": rate, "cell data downlink": 1})
    scenario = one_cell({"slices.0.buffer": "100 kB", "slices.0.sla": {"mean_delay": "1 s"}})
    plan = qoslice.simulate(scenario, given, duration=200)
    assert plan.status == "met"
    assert np.isclose(plan.slas[0].value, 8e5 / rate, rtol=0.03)


def test_a_link_too_slow_for_one_packet_is_named_at_once(one_cell):
    slow = {**SPARSE, "links.0.capacity": "20 kbit/s"}
    assert "one packet takes 57.6 ms on line" in qoslice.check(one_cell(slow)).reason  # 144 B with headers.
    assert qoslice.check(one_cell({**slow, "slices.0.sla.delay": "90 ms"})).status == "ok"


def test_a_rare_flow_beside_a_busy_one_is_served_and_said_to_be_unproven(one_cell):
    busy = {"traffic": {"model": "poisson", "rate": "500 /s", "size": "1000 B"}}
    alarm = {"direction": "uplink", "traffic": {"model": "periodic", "interval": "1 h", "size": "100 B"}}
    sla = {"delay": "40 ms", "percentile": 99}
    plan = qoslice.run(one_cell({"slices.0.flows": [busy, alarm], "slices.0.sla": sla}), quick=True)
    assert [row.status for row in plan.slas] == ["met", "unproven"]
    assert "a slice of its own" in plan.reason
    alone = one_cell({"slices.0.flows": [alarm], "slices.0.sla": sla})
    rows = [row.model_dump() for row in plan.allocations if row.direction != "downlink"]
    assert qoslice.simulate(alone, {"allocations": rows}, duration=1e8).status == "met"
