import json
import math

import pandas as pd
import pytest

import qoslice
import scenarios
from qoslice.exports import recheck

CARRIERS = [
    {"name": name, "domain": name, "between": ends, "capacity": "1 Gbit/s", "delay": delay, "price": 1}
    for name, ends, delay in [("far", ["dc", "hub"], "9 ms"), ("near", ["hub", "north"], "3 ms")]
]


def services(export):
    document = json.loads(export.files["network-slice-services.json"])
    return {
        own["id"]: own
        for own in document["ietf-network-slice-service:network-slice-services"]["slice-service"]
    }


def constructs(service):
    return service["connection-groups"]["connection-group"][0]["connectivity-construct"]


def bounds(construct):
    rows = construct["service-slo-sle-policy"]["slo-policy"]["metric-bound"]
    return {
        row["metric-type"].removeprefix("ietf-network-slice-service:"): {
            key: value for key, value in row.items() if key != "metric-type"
        }
        for row in rows
    }


def microseconds(construct, metric="one-way-delay-percentile"):
    return int(bounds(construct)[metric]["bound"])


def test_a_bound_is_the_domains_own_percentile(allocations, proved, monkeypatch):
    """The link is an M/M/1 queue, so its delay is exponential at the spare rate of 4,000 packets."""
    tandem = scenarios.load("tandem")
    plan = proved(tandem, allocations(tandem, {("line", "data"): 40e6}))
    monkeypatch.setattr(recheck, "_MOST_PACKETS", 5e5)
    (construct,) = constructs(services(qoslice.export(tandem, plan, "ietf"))["data"])
    found = bounds(construct)
    assert 1 <= int(found["one-way-delay-percentile"].pop("bound")) / (1e6 * math.log(100) / 4000) < 1.04
    assert found == {
        "one-way-bandwidth": {"metric-unit": "bps", "bound": "40000000"},
        "one-way-delay-percentile": {"metric-unit": "microseconds", "percentile-value": "99.000"},
    }


def test_each_bound_holds_for_the_packets_of_another_run(town, allocations, forced, tmp_path, monkeypatch):
    """Requests and replies over two carriers, against the times in `simulate`'s own record of each packet."""
    sla = {"delay": "60 ms", "round_trip": "90 ms", "jitter": "40 ms", "percentile": 95}
    traffic = {"model": "poisson", "rate": "500 /s", "size": {"exponential": "300 B"}}
    flows = [{"direction": "uplink", "traffic": traffic, "reply": {"size": "600 B"}}]
    scenario = town({"sla": sla, "flows": flows}, links=CARRIERS)
    amounts = {("far", "s1"): 4e6, ("near", "s1"): 5e6}
    monkeypatch.setattr(recheck, "_MOST_PACKETS", 2e5)
    found = services(forced(scenario, "ietf", amounts))
    qoslice.simulate(
        scenario, allocations(scenario, amounts), duration=30, seed=1, packets=tmp_path / "p.csv"
    )
    packets = pd.read_csv(tmp_path / "p.csv")
    up, down = (packets[packets.direction == way] for way in ("uplink", "downlink"))
    pairs = up.merge(down, left_on=["run", "packet"], right_on=["run", "request"])
    for domain, fixed in [("far", 9000), ("near", 3000)]:
        column, (asking, answering) = f"time_in.{domain}", constructs(found[f"s1@{domain}"])
        for construct, own in [(asking, up), (answering, down)]:
            delays = 1e6 * own[column].dropna()
            assert 0.92 < (microseconds(construct) - fixed) / (delays.quantile(0.95) - fixed) < 1.2
            variation = microseconds(construct, "one-way-delay-variation-percentile")
            assert delays.diff().abs().quantile(0.95) < variation < delays.max() - fixed + 1
        both = 1e6 * (pairs[f"{column}_x"] + pairs[f"{column}_y"]).quantile(0.95) - 2 * fixed
        assert 0.92 < (microseconds(asking, "two-way-delay-percentile") - 2 * fixed) / both < 1.2


def test_a_margin_that_slows_the_upf_does_not_lower_a_bound(town, forced):
    """A file of ten packets leaves the UPF 1 ms apart with the margin, and 0.5 ms apart without it.

    The link takes 1 ms for each, so the last waits 4.5 ms as written, and not at all with the margin.
    """
    flows = [{"traffic": {"model": "files", "rate": "0.01 /s", "size": "9560 B", "mtu": "956 B"}}]
    scenario = town({"flows": flows}, upf={"packet_time": "0.25 ms", "variation": 0}, margin={"cpu": "100 %"})
    (construct,) = constructs(services(forced(scenario, "ietf", {("line0", "s1"): 8e6}))["s1"])
    assert microseconds(construct) == pytest.approx(1000 + 1000 + 4500, rel=0.01)


def test_paths_that_share_a_link_say_what_they_have_together(town, forced):
    ends = [("trunk", "dc", "hub"), ("left", "hub", "a"), ("right", "hub", "b")]
    links = [
        {"name": name, "between": own, "capacity": "1 Gbit/s", "delay": "1 ms", "price": 1}
        for name, *own in ends
    ]
    for trunk, description in [
        (30e6, "Shared with other constructs, which together have 30000000 bps on trunk"),
        (40e6, None),
    ]:
        export = forced(town(cells="ab", links=links), "ietf", {("trunk", "s1"): trunk})
        rows = [bounds(each)["one-way-bandwidth"] for each in constructs(services(export)["s1"])]
        assert [(row["bound"], row.get("value-description")) for row in rows] == [
            ("20000000", description)
        ] * 2


def test_each_carrier_gets_its_own_stretch_in_the_direction_of_travel(town, forced):
    found = services(forced(town({"ways": ["uplink"], "dscp": 46}, links=CARRIERS), "ietf"))
    (far,), (near,) = constructs(found["s1@far"]), constructs(found["s1@near"])
    assert [(own["p2p-sender-sdp"], own["p2p-receiver-sdp"]) for own in (near, far)] == [
        ("north", "hub"),
        ("hub", "dc"),
    ]
    # Propagation, and a few packets of 58 microseconds.
    assert 9058 <= microseconds(far) < 9300
    assert 3058 <= microseconds(near) < 3600
    points = found["s1@far"]["sdps"]["sdp"]
    assert [point["id"] for point in points] == ["hub", "dc"]
    assert points[0]["service-match-criteria"]["match-criterion"][0]["match-type"][0]["dscp"] == [46]


def test_what_the_model_cannot_hold_is_stated_as_far_as_it_was_measured(town, forced):
    sla = {"delay": "50 ms", "percentile": 99.9991, "mean_delay": "20 ms", "loss": 3e-4}
    export = forced(town({"sla": sla, "bler": 0.001}), "ietf")
    (construct,) = constructs(services(export)["s1"])
    found = bounds(construct)
    # This short sample has 100,000 packets.
    assert found["one-way-delay-percentile"]["percentile-value"] in ("99.900", "99.990")
    # Nothing is lost, so each of the three queues gets a third.
    assert found["one-way-packet-loss"] == {"metric-unit": "parts-per-million", "bound": "100"}
    assert construct["service-slo-sle-policy"]["description"].startswith("Mean one-way delay")
    assert all(any(word in note for note in export.notes) for word in ("99.9991", "parts-per", "mean delay"))


def test_an_idle_slice_orders_no_service_since_zero_means_unbounded(town, forced):
    assert list(services(forced(town({}, {"rate": "0 /s"}), "ietf"))) == ["s1"]
