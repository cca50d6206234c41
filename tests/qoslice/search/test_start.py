import copy
import json

import numpy as np
import pytest

import qoslice
import scenarios
from qoslice import InputError, Status
from qoslice.problem.network import Network
from qoslice.search.earlier import Earlier
from qoslice.search.start import Start


def flow(at, rate=1000, **more):
    return {
        "at": [at],
        "traffic": {"model": "poisson", "rate": f"{rate} /s", "size": {"exponential": "1000 B"}},
    } | more


def slice_(name, *flows, delay="5 ms"):
    return {"name": name, "sla": {"mean_delay": delay}, "flows": list(flows)}


def link(to, capacity="1 Gbit/s"):
    return {"name": f"to-{to}", "between": ["core", to], "capacity": capacity, "delay": "0 ms", "price": 0.2}


# Every queue is M/M/1, so a plan's true delays are known.
SITE = {
    "name": "site",
    "tunnel_overhead": "0 B",
    "upfs": [
        {
            "name": "upf",
            "node": "core",
            "vcpus": 8,
            "price": 4,
            "packet_time": "100 us",
            "byte_time": "0 ns",
            "variation": 1,
        }
    ],
    "links": [link("east"), link("west"), link("north")],
    "slices": [slice_("a", flow("east"), flow("west")), slice_("b", flow("east"))],
}


def site(**changes):
    return scenarios.parse(copy.deepcopy(SITE | changes))


def amounts(plan):
    return {(row.slice, row.resource): row.amount for row in plan.allocations}


def changed(before, after):
    return {key for key, amount in amounts(after).items() if amounts(before).get(key) != amount}


def reused(plan):
    return {(row.slice, row.at) for row in plan.basis if row.reused}


def true_delay(plan, name, at, rate, total):
    given = amounts(plan)
    return 1 / (given[name, "upf"] / 100e-6 - total) + 1 / (given[name, f"to-{at}"] / 8000 - rate)


def again(plan, scenario, **options):
    return qoslice.run(scenario, quick=True, start=plan, keep=True, **options)


def standing(plan, scenario):
    start = Start.of(Network.of(scenario), Earlier.of(plan), keep=True)
    return {route.key[:2] for route in start.standing}


@pytest.fixture(scope="module")
def first():
    return qoslice.run(site(), quick=True)


def test_a_quick_plan_holds_and_is_within_a_few_percent_of_the_optimum(first):
    # Slice b: its load costs 2, and the spare rates (sqrt(4e-4) + sqrt(1.6e-3))^2 / 5 ms.
    optimum = 2 + 0.06**2 / 5e-3
    assert first.status is Status.MET
    assert true_delay(first, "b", "east", 1000, 1000) <= 5e-3
    assert optimum < sum(row.cost for row in first.allocations if row.slice == "b") < 1.04 * optimum


def test_with_nothing_changed_nothing_is_searched(first):
    plan = again(json.loads(first.to_json()), site())
    assert (plan.status, plan.rounds, plan.effort.packets) == (Status.MET, 0, 0)
    assert (plan.allocations, plan.slas, plan.flows) == (first.allocations, first.slas, first.flows)


@pytest.mark.parametrize("method", ["distributed", "centralized", "static"])
def test_only_the_slice_that_grew_is_planned_again(first, method):
    plan = again(first, site(slices=[slice_("b", flow("east", 1150)), SITE["slices"][0]]), method=method)
    assert plan.status is Status.MET
    assert changed(first, plan) == {("b", "upf"), ("b", "to-east")}
    assert reused(plan) == {("a", "east"), ("a", "west")}
    assert plan.slas[1:] == first.slas[:2]
    assert 4e-3 < true_delay(plan, "b", "east", 1150, 1150) <= 5e-3


def test_a_new_place_leaves_the_other_places_links_alone_and_proves_them_again(first):
    plan = again(first, site(slices=[slice_("a", flow("east"), flow("west"), flow("north"))]))
    assert plan.status is Status.MET
    assert changed(first, plan) == {("a", "upf"), ("a", "to-north")}
    assert not reused(plan)
    assert all(true_delay(plan, "a", at, 1000, 3000) <= 5e-3 for at in ("east", "west", "north"))


@pytest.mark.parametrize(
    ("delay", "west_stays"), [(12e-3, True), pytest.param(6e-3, False, marks=pytest.mark.study)]
)
def test_a_slice_is_admitted_by_releasing_only_the_routes_that_hold_its_room(first, delay, west_stays):
    # At 12 ms slice b can spare what c lacks. At 6 ms slice a must too, and make up for it on its UPF.
    east = sum(amount for (_, resource), amount in amounts(first).items() if resource == "to-east")
    links = [link("east", f"{east + 0.7e6} bit/s"), link("west")]
    slices = [*SITE["slices"], slice_("c", flow("east", 50), delay=f"{delay} s")]
    plan = again(first, site(links=links, slices=slices))
    assert plan.status is Status.MET
    assert (("a", "to-west") not in changed(first, plan)) == west_stays
    assert ("b", "to-east") in changed(first, plan)
    assert true_delay(plan, "c", "east", 50, 50) <= delay


def test_a_plan_that_does_not_say_what_it_rests_on_is_kept_as_far_as_a_new_proof_allows(first):
    bare = {key: value for key, value in first.model_dump(mode="json").items() if key != "basis"}
    plan = again(bare, site(slices=[SITE["slices"][0], slice_("b", flow("east"), delay="4 ms")]))
    assert plan.status is Status.MET
    assert changed(first, plan) == {("b", "upf"), ("b", "to-east")}
    assert not reused(plan)
    assert true_delay(plan, "b", "east", 1000, 1000) <= 4e-3


def test_without_keep_every_slice_follows_a_new_price(first):
    plan = qoslice.run(site(upfs=[SITE["upfs"][0] | {"price": 40}]), quick=True, start=first)
    assert plan.status is Status.MET
    assert not reused(plan)
    assert amounts(plan)["b", "upf"] < 0.9 * amounts(first)["b", "upf"]


EVERY = {("a", "east"), ("a", "west"), ("b", "east")}


@pytest.mark.parametrize(
    ("changes", "holds"),
    [
        ({"upfs": [SITE["upfs"][0] | {"price": 9, "vcpus": 4, "domain": "other"}]}, EVERY),
        ({"upfs": [SITE["upfs"][0] | {"packet_time": "101 us"}]}, set()),
        ({"tunnel_overhead": "1 B"}, set()),
        ({"links": [link("east"), link("west") | {"delay": "1 us"}]}, EVERY - {("a", "west")}),
        ({"links": [link("east"), link("west", "9 Mbit/s")]}, EVERY - {("a", "west")}),
        ({"slices": [slice_("a", flow("east"), flow("west", 999))]}, set()),
        ({"slices": [slice_("a", flow("east"))]}, set()),
        ({"slices": [SITE["slices"][0] | {"buffer": "1 MB"}, SITE["slices"][1]]}, {("b", "east")}),
        ({"slices": [SITE["slices"][0] | {"headroom": "1 %"}, SITE["slices"][1]]}, {("b", "east")}),
    ],
)
def test_a_proof_stands_only_where_nothing_that_it_rests_on_has_changed(first, changes, holds):
    assert standing(first, site(**changes)) == holds


def test_a_proof_does_not_stand_for_an_edited_amount_or_another_release(first, monkeypatch):
    edited = first.model_dump(mode="json")
    next(row for row in edited["allocations"] if row["resource"] == "to-west")["amount"] *= 0.999
    assert standing(edited, site()) == EVERY - {("a", "west")}
    monkeypatch.setattr("qoslice.search.basis.release", lambda: "another")
    assert standing(first, site()) == set()


@pytest.mark.parametrize(("direction", "separate"), [("downlink", True), ("uplink", False)])
def test_one_cell_s_channel_bears_on_the_others_only_where_routes_merge(one_cell, direction, separate):
    from qoslice.search.basis import proof_digests, routes_of

    def digests(snr):
        cell = {"name": "other", "node": "edge", "bandwidth": "20 MHz", "scs": "30 kHz", "price": 100}
        changes = {"cells.1": cell | {"channel": {"snr": snr}}, "slices.0.flows.0.direction": direction}
        network = Network.of(one_cell(changes))
        return list(proof_digests(network, routes_of(network), np.ones(len(network.variables))).values())

    before, after = digests("20 dB"), digests("19 dB")
    assert [old == new for old, new in zip(before, after, strict=True)] == [separate, False]


def test_one_value_of_a_log_changes_its_digest():
    from netsim.traffic import Trace
    from qoslice.search.digest import Digests

    times = np.arange(5000.0)
    traces = [Trace(times, 8.0 + (times == at), 5000.0, 1400.0) for at in (2500, 2500, 2501)]
    one, same, other = (Digests()(trace) for trace in traces)
    assert one == same != other


ROW = {"resource": "upf", "slice": "a", "direction": "both", "amount": 1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": True}, "nothing to keep"),
        ({"keep": True, "start": {"allocations": [ROW]}, "method": "paper"}, "cannot keep a plan"),
        ({"start": {"allocations": [ROW | {"slice": "z"}]}}, "no allocation for any slice of site"),
        ({"start": {"allocations": [ROW | {"amount": -1}]}}, r"allocations\[0\].amount"),
        ({"start": {"allocations": [ROW, ROW]}}, "a second amount"),
        ({"start": "missing.json"}, "cannot read the plan"),
    ],
)
def test_a_start_that_is_of_no_use_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        qoslice.run(site(), **options)


def test_a_route_is_kept_though_a_new_search_would_leave_its_queues_less_full(first):
    scenario = site(slices=[SITE["slices"][0] | {"sla": {"delay": "5 s", "percentile": 99.9}}])
    network = Network.of(scenario)
    full = dict(zip((each.key for each in network.variables), network.loads / 0.99, strict=True))
    rows = [
        row.model_copy(update={"amount": full[row.resource, row.slice, row.direction]})
        for row in first.allocations
        if row.slice == "a"
    ]
    earlier = Earlier.of(first.model_copy(update={"allocations": tuple(rows), "basis": ()}))
    assert (network.least > network.loads / 0.99).all()
    assert Start.of(network, earlier, keep=True).held.all()
