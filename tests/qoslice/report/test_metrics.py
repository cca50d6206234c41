"""Each kind of SLA row, as the report shows it."""

import pytest

import qoslice
import scenarios
from qoslice.records.plan import Diagnostics, Round
from qoslice.report import charts, render_report
from qoslice.report.summary import highlights
from qoslice.report.tables import best_effort_table, sla_table

NETWORK = """
upfs: [{name: upf, vcpus: 4, price: 4, packet_time: 10 us}]
links: [{name: line, between: [upf, office], capacity: 100 Mbit/s, delay: 1 ms, price: 1}]
slices:
  - {name: guests, flows: [{at: office, traffic: {model: poisson, rate: 100 /s, size: 1000 B}}]}
"""
RESERVED = """
  - name: data
    sd: "000001"
    sla: {throughput: 2 Mbit/s, percentile: 90, gbr: 5 Mbit/s}
    flows:
      - {at: office, traffic: {model: files, rate: 20 /s, size: 10 kB}}
      - name: ping
        at: office
        direction: uplink
        sla: {round_trip: 30 ms, jitter: 10 ms, percentile: 95}
        traffic: {model: poisson, rate: 100 /s, size: 200 B}
        reply: {size: 100 B}
"""


@pytest.fixture(scope="module")
def planned():
    scenario = scenarios.parse(NETWORK + RESERVED)
    amounts = ("upf", "both", 1), ("line", "downlink", 20e6), ("line", "uplink", 10e6)
    rows = [{"resource": name, "slice": "data", "direction": way, "amount": n} for name, way, n in amounts]
    return scenario, qoslice.simulate(scenario, {"allocations": rows}, duration="30 s")


def with_throughput(plan, **figures):
    [sla] = [sla for sla in plan.slas if sla.metric == "throughput"]
    return plan.model_copy(update={"slas": (sla.model_copy(update=figures),)})


def chart(key, scenario, plan):
    return next(each for each in charts(scenario, [plan]) if each.key == key).figure


def test_rows_name_their_flow_and_say_where_more_is_better(planned):
    rows = {row[3]: row for row in sla_table(planned[1]).rows}
    assert rows["p95 round trip"][0] == rows["p95 jitter"][0] == "data/ping"
    carried = f"{20 * 1250 / (1250 + 44):.4g} Mbit/s"  # A file is 8 packets, each in a tunnel.
    assert rows["gbr"][4:] == ["at least 5 Mbit/s", carried, carried, "limited by transport"]
    left = f"{(100 - 20) * 1000 / (1000 + 44):.4g} Mbit/s"
    assert best_effort_table(planned[1]).rows == [["guests", "office DL", left, "800 kbit/s", "line"]]


def test_a_rate_is_shown_by_its_lower_bound_and_eased_downwards(planned):
    figures = {"value": 8e6, "lower": 4e6, "upper": 9e6, "by_domain": {"core": 2e6, "transport": 6e6}}
    plan = with_throughput(planned[1], **figures, marginal_cost=-3e-6).model_copy(update={"status": "met"})
    [row] = sla_table(plan).rows
    assert (row[6], row[-1]) == ("4 Mbit/s", "100 kbit/s less saves 0.3")
    lengths = {trace["name"]: trace["x"][0] for trace in chart("budgets", planned[0], plan)["data"]}
    assert lengths == pytest.approx({"core": 6.25, "transport": 18.75, "95 % bound": 50})
    assert chart("margins", planned[0], plan)["data"][0]["x"] == pytest.approx([0.3])


def test_a_rate_of_nothing_has_no_ratio(planned):
    plan = with_throughput(planned[1], value=0.0, lower=0.0, by_domain={}, status=qoslice.Status.VIOLATED)
    assert "Worst SLA" not in [each.name for each in highlights([plan])]
    assert "inf %" not in render_report(planned[0], [plan])


def test_a_round_trip_has_its_own_tail_and_target(planned):
    traces = chart("tails", *planned)["data"]
    curve, target = (trace for trace in traces if trace["name"] == "data/ping, round trip")
    assert min(x for x in curve["x"] if x) > 2  # The line is 1 ms each way.
    assert (*target["x"], *target["y"]) == pytest.approx((30, 0.05))
    assert sum(trace["mode"] == "markers" for trace in traces) == 1


def test_the_history_has_no_column_for_a_guaranteed_rate(planned):
    scenario, plan = planned
    searched = sum(sla.metric != "gbr" for sla in plan.slas)
    history = Diagnostics(history=[Round(round=1, cost=1, measured=[0.5] * searched)])
    [trace] = chart("sla-convergence", scenario, plan.model_copy(update={"diagnostics": history}))["data"]
    assert (searched < len(plan.slas), trace["y"]) == (True, [50])


def test_a_plan_of_best_effort_alone_has_a_report():
    scenario = scenarios.parse(NETWORK)
    assert "<td>guests</td>" in render_report(scenario, [qoslice.run(scenario)])
