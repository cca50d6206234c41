import itertools
import json
import math

import networkx as nx
import plotly.graph_objects as go
import pytest

import qoslice
from qoslice import Plan, Progress, Stage, Status
from qoslice.records.plan import Diagnostics
from qoslice.report import charts, convergence_chart
from qoslice.report.placement import MOST_MESHED, on_a_map, positions


def by_key(scenario, *plans):
    return {chart.key: chart for chart in charts(scenario, plans)}


def traces(chart):
    return {trace["name"]: trace for trace in reversed(chart.figure["data"])}


def bar_titles(chart):
    return [each["text"] for each in chart.figure["layout"]["annotations"]]


def test_every_chart_of_a_comparison_is_json_that_plotly_accepts(tandem, priced):
    drawn = by_key(*tandem, priced("static", 6))
    assert list(drawn) == [
        *("methods", "network", "budgets", "tails", "capacity", "costs", "margins"),
        *("convergence", "sla-convergence", "estimates"),
    ]
    for chart in drawn.values():
        assert json.loads(json.dumps(chart.figure, allow_nan=False)) == chart.figure
        assert go.Figure(chart.figure).layout.height


def test_a_plan_read_from_json_has_the_charts_that_need_no_diagnostics(tandem):
    scenario, plan = tandem
    drawn = by_key(scenario, Plan.model_validate_json(plan.to_json()))
    assert set(drawn) == {"network", "budgets", "capacity", "costs", "margins"}


def test_the_parts_of_a_budget_add_up_to_the_value_over_the_target(tandem):
    (sla,) = tandem[1].slas
    bars = traces(by_key(*tandem)["budgets"])
    assert bars["core"]["x"][0] + bars["transport"]["x"][0] == pytest.approx(100 * sla.value / 0.005)
    assert bars["95 % bound"]["x"] == pytest.approx([100 * sla.upper / 0.005])


def test_tails_are_on_a_log_scale_with_the_target_at_its_percentile(tandem):
    figure = by_key(*tandem)["tails"].figure
    curve, target = figure["data"]
    assert figure["layout"]["yaxis"]["type"] == "log"
    assert (*target["x"], *target["y"]) == pytest.approx((5, 0.01))
    assert curve["x"][curve["y"].index(0.01)] == pytest.approx(5, rel=0.05)


def test_one_lucky_packet_does_not_stretch_the_axis_of_the_tails(tandem):
    scenario, plan = tandem
    tail = {"delays": (1e-9, 0.003, 0.006), "fractions": (1, 0.5, 0.001)}
    diagnostics = Diagnostics(tails=[plan.diagnostics.tails[0].model_copy(update=tail)])
    figure = by_key(scenario, plan.model_copy(update={"diagnostics": diagnostics}))["tails"].figure
    left, right = (10**end for end in figure["layout"]["xaxis"]["range"])
    assert 0.3 < left < 3 < 6 < right < 10


def test_capacity_is_drawn_fullest_first_as_a_percentage(tandem):
    upf, line = (row.amount for row in tandem[1].allocations)
    assert traces(by_key(*tandem)["capacity"])["data"]["x"] == pytest.approx(
        [100 * upf / 8, 100 * line / 1e9]
    )


def test_an_overloaded_network_shows_its_load_beyond_the_capacity(tandem_with):
    scenario = tandem_with("1 Gbit/s", "4 Mbit/s")
    drawn = by_key(scenario, qoslice.run(scenario))
    assert set(drawn) == {"network", "capacity"}
    assert drawn["capacity"].title == "Mean load against capacity"
    assert traces(drawn["capacity"])["data"]["x"][0] == pytest.approx(200)


def test_a_plan_that_misses_its_targets_puts_no_price_on_them(tandem, priced):
    assert "margins" not in by_key(tandem[0], priced("distributed", 30, "infeasible"))


def test_a_margin_is_for_a_round_step_and_adds_up_over_the_places(tandem):
    scenario, plan = tandem
    slas = tuple(plan.slas[0].model_copy(update={"at": at, "marginal_cost": 300.0}) for at in "ab")
    plan = Plan(**dict(plan) | {"slas": slas, "cost": 6.0, "diagnostics": {}})
    assert "0.1 ms more saves 0.06 (1.0 %)" in bar_titles(by_key(scenario, plan)["margins"])[0]


def test_convergence_can_be_drawn_from_part_of_a_history_or_from_progress(tandem):
    history = tandem[1].diagnostics.history[:5]
    heard = [Progress(Stage.SEARCH, entry.round, entry.cost, None) for entry in history]
    assert convergence_chart(history).figure["data"][0]["x"] == [1, 2, 3, 4, 5]
    assert convergence_chart([*heard, Progress(Stage.VERIFY, 5, 9.0, 1.0)]) == convergence_chart(history)
    assert convergence_chart([]).figure["data"][0]["x"] == []


def test_idle_slas_have_no_bar_and_loss_and_mean_delay_have_one_each(awkward):
    titles = bar_titles(by_key(*awkward)["budgets"])
    assert len(titles) == 4
    assert all(" UL" in title for title in titles)
    assert sum("loss: " in title and "of 0.01" in title for title in titles) == 2
    assert sum("mean: " in title and "of 20 ms" in title for title in titles) == 2


def test_a_percentile_that_loss_has_wiped_out_is_still_shown(tandem):
    scenario, plan = tandem
    gone = {"value": None, "upper": None, "by_domain": {}, "status": Status.VIOLATED}
    plan = plan.model_copy(
        update={"slas": (plan.slas[0].model_copy(update=gone),), "status": Status.VIOLATED}
    )
    assert "too many lost, violated" in bar_titles(by_key(scenario, plan)["budgets"])[0]


def test_a_hundred_domains_share_one_colour_and_the_one_violated_sla_is_seen(hundred_cells):
    scenario, plan = hundred_cells
    slas = [sla.model_copy(update={"status": Status.UNPROVEN}) for sla in plan.slas]
    mildest = min(range(300), key=lambda index: slas[index].value)
    slas[mildest] = slas[mildest].model_copy(update={"status": Status.VIOLATED})
    budgets = by_key(scenario, plan.model_copy(update={"slas": tuple(slas)}))["budgets"]
    assert set(traces(budgets)) - {"95 % bound"} == {"core", "transport", "100 radio domains"}
    assert "15 of 300" in budgets.caption
    assert sum("violated" in title for title in bar_titles(budgets)) == 1


def test_a_topology_is_drawn_whole_with_its_unused_links_apart(field):
    scenario, plan = field
    lines = [trace for trace in by_key(*field)["network"].figure["data"] if trace["mode"] == "lines"]
    used = len({row.resource for row in plan.allocations if row.to})
    assert [trace["x"].count(None) for trace in lines] == [len(scenario.all_links) - used, used]


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(1),
        nx.empty_graph(20),
        nx.balanced_tree(3, 2),
        nx.balanced_tree(5, 2),
        nx.wheel_graph(9),
        nx.disjoint_union(nx.cycle_graph(4), nx.cycle_graph(5)),
        nx.cycle_graph(MOST_MESHED + 1),
    ],
    ids=str,
)
def test_every_vertex_gets_a_place_of_its_own(graph):
    places = positions(graph, [0])
    assert len({(round(x, 6), round(y, 6)) for x, y in places.values()}) == len(graph)


def test_located_nodes_stand_as_on_a_map(field):
    [nodes] = [trace for trace in by_key(*field)["network"].figure["data"] if "text" in trace]
    at = {name: (x, y) for name, x, y in zip(nodes["text"], nodes["x"], nodes["y"], strict=True)}
    assert at["Galway"][1] > at["Limerick"][1] > at["cork"][1]
    assert at["Galway"][0] < at["Limerick"][0] < at["cork"][0] < at["upf"][0]


def test_a_map_may_span_the_date_line_and_parts_what_stands_at_one_place():
    degrees = {"Auckland": (-37, 175), "twin": (-37, 175), "Apia": (-14, -172)}
    graph = nx.path_graph([*degrees, "unlocated"])
    places = on_a_map(graph, {name: tuple(map(math.radians, at)) for name, at in degrees.items()})
    assert places["Apia"][0] > places["Auckland"][0]
    assert min(math.dist(*pair) for pair in itertools.combinations(places.values(), 2)) > 0.04


def test_a_hundred_cells_on_a_ring_stay_a_marker_apart_on_a_phone():
    graph = nx.cycle_graph(10)
    graph.add_edges_from((cell % 10, 10 + cell) for cell in range(100))
    places = list(positions(graph, [0]).values())
    pixels = 280 / (max(x for x, _ in places) - min(x for x, _ in places))
    assert pixels * min(math.dist(*pair) for pair in itertools.combinations(places, 2)) > 7


def test_a_plan_of_another_scenario_or_no_plan_is_refused(tandem, awkward):
    with pytest.raises(qoslice.InputError, match="another scenario"):
        charts(awkward[0], [tandem[1]])
    with pytest.raises(qoslice.InputError, match="at least one plan"):
        charts(tandem[0], [])
