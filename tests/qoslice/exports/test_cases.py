"""Plans that a well-formed export can break. The fixed amounts are those of a search, to three digits."""

import json

import pandas as pd
import pytest

import qoslice
import scenarios
from qoslice import Format, InputError
from qoslice.exports import recheck

METRO = {
    "upf": (0.209, 0.952, 0.56),
    "trunk": (16.9e6, 175e6, 104e6),
    "access-north": (5.81e6, 53.2e6, 41.1e6),
    "access-east": (6.42e6, 56.9e6, 43.4e6),
    "access-south": (7.13e6, 59e6, 42.8e6),
    "north": (0.00891, 0.0906, 0.0643),
    "east": (0.0127, 0.116, 0.0829),
    "south": (0.0197, 0.16, 0.102),
}
FACTORY = {
    "upf": (0.029, 0.0305),
    "backbone": (10.1e6, 69.2e6),
    "drop-assembly": (5.01e6, 34.4e6),
    "drop-packing": (5.09e6, 36.3e6),
    "assembly": (0.0223, 0.172),
    "packing": (0.0293, 0.223),
}


@pytest.fixture
def searched(allocations, proved):
    def searched(name, table):
        scenario = scenarios.load(name)
        amounts = {
            (resource, slice_.name): amount
            for resource, row in table.items()
            for slice_, amount in zip(scenario.slices, row, strict=True)
        }
        return scenario, proved(scenario, allocations(scenario, amounts))

    return searched


def prbs_by_policy(export, prbs):
    return {
        (cell["id"], policy["id"]): prbs * policy["attributes"]["rRMPolicyMinRatio"] // 100
        for cell in json.loads(export.files["rrm-policy-ratios.json"])["NrCellDu"]
        for policy in cell["RRMPolicyRatio"]
    }


def test_mixed_gets_a_prb_where_one_percent_would_be_none(shared, allocations, proved):
    mixed = scenarios.load(shared / "cases/exports/mixed.yaml")
    amounts = {("hall", "voice", "downlink"): 0.00577, ("hall", "voice", "uplink"): 0.0231}
    export = qoslice.export(mixed, proved(mixed, allocations(mixed, amounts)), "3gpp")
    assert prbs_by_policy(export, 51) == {("hall", "voice-downlink"): 1, ("hall", "voice-uplink"): 2}
    assert export.status == "met"


def test_metro_is_checked_on_the_prbs_that_it_gets(searched):
    export = qoslice.export(*searched("metro", METRO), "3gpp")
    prbs = prbs_by_policy(export, 273)
    assert prbs["north", "control-downlink"] == 5  # Its 2.43 need 3, and 1 % gives only 2.
    assert len(export.rounded) == 9
    for row in export.rounded:
        assert row.planned <= row.exported == prbs[row.resource, f"{row.slice}-downlink"] / 273


def test_factory_is_written_for_srsran_but_not_as_met(searched):
    export = qoslice.export(*searched("factory", FACTORY), "srsran")
    assert (export.status, list(export.files)) == ("violated", ["assembly.yaml", "packing.yaml"])
    assert "set `equipment: srsran`" in export.notes[0]
    assert "uplink symbols in the special slot" in export.notes[1]


def test_metro_keeps_each_of_its_ietf_delay_bounds(searched, monkeypatch, tmp_path):
    metro, plan = searched("metro", METRO)
    monkeypatch.setattr(recheck, "_MOST_PACKETS", 3e5)
    (document,) = json.loads(
        qoslice.export(metro, plan, "ietf").files["network-slice-services.json"]
    ).values()
    qoslice.simulate(metro, plan, duration=6, seed=1, packets=tmp_path / "packets.csv")
    delays = pd.read_csv(tmp_path / "packets.csv").groupby(["slice", "at"])["time_in.transport"]
    beyond = []
    for service in document["slice-service"]:
        for each in service["connection-groups"]["connection-group"][0]["connectivity-construct"]:
            _, bound = each["service-slo-sle-policy"]["slo-policy"]["metric-bound"]
            late = delays.get_group((service["id"], each["p2p-receiver-sdp"])) > int(bound["bound"]) / 1e6
            beyond.append(late.mean() / (1 - float(bound["percentile-value"]) / 100))
    # In parts of what each allows. So short a run gives one of them to a factor of two or three.
    assert len(beyond) == 9
    assert 0.2 < sum(beyond) / 9 < 1.2
    assert max(beyond) < 3


def test_bursty_is_refused_for_a_quiet_node_and_holds_once_planned_for_a_pinned_core(shared, monkeypatch):
    monkeypatch.setattr(recheck, "_MOST_PACKETS", 2e5)
    text = (shared / "cases/exports/bursty.yaml").read_text()
    bursty = scenarios.parse(text)
    with pytest.raises(
        InputError, match=r"violated: on a quiet node.* loss is 0\.03\d* against a target of 0\.01"
    ):
        qoslice.export(bursty, qoslice.run(bursty, quick=True), "kubernetes")
    pinned = scenarios.parse(text.replace("price: 40", "price: 40, limits: [{slice: data, min: 1, max: 1}]"))
    assert (
        qoslice.export(pinned, qoslice.run(pinned, quick=True), "kubernetes", pin_cores=True).status == "met"
    )


def test_bursty_is_not_met_where_only_its_cpu_margin_spares_the_buffer(shared, proved, monkeypatch):
    """The margin slows the UPF by a third. At the speed that is written, the link's buffer overflows."""
    monkeypatch.setattr(recheck, "_MOST_PACKETS", 2e5)
    bursty = scenarios.parse((shared / "cases/exports/bursty.yaml").read_text() + "margin: {cpu: 50 %}")
    plan = qoslice.run(bursty, quick=True)
    assert qoslice.simulate(bursty, plan, duration=2000, margin=False).slas[0].lower > 0.01
    assert (plan.status, "passes bursts on" in plan.reason) == ("violated", True)
    export = qoslice.export(bursty, proved(bursty, {"allocations": plan.model_dump()["allocations"]}), "tc")
    assert (export.status, "ithout the `margin`" in export.notes[0]) == ("violated", True)


@pytest.mark.study
def test_the_optimized_metro_plan_holds_on_any_seed_but_not_on_srsran():
    plan = qoslice.run("metro")
    for format in Format:
        statuses = {qoslice.export("metro", plan, format, seed=seed).status for seed in range(3)}
        assert statuses == {"violated" if format is Format.SRSRAN else "met"}


@pytest.mark.study
def test_campus_planned_for_srsran_exports_as_met():
    """A device waits up to 20 ms to ask for a grant, so the two uplink targets are twice as long."""
    document = scenarios.read_document(scenarios.builtin_text("campus"))
    for cell in document["cells"]:
        cell["equipment"] = "srsran"
    control, cameras, *_ = document["slices"]
    control["sla"]["round_trip"], cameras["sla"]["delay"] = "60 ms", "100 ms"
    campus = scenarios.parse(document)
    export = qoslice.export(campus, qoslice.run(campus, quick=True), "srsran")
    assert (export.status, list(export.files)) == ("met", ["hall.yaml", "yard.yaml"])
    assert "the plan proved every SLA" in export.notes[0]
