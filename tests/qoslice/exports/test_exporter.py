import csv
import io
import json
import re
import shlex
import sys
from pathlib import Path

import pytest

import qoslice
import scenarios
from qoslice import Format, InputError
from qoslice.cli import main
from qoslice.exports.target import Target

METRO_FILES = {
    "srsran": {"north.yaml", "east.yaml", "south.yaml"},
    "3gpp": {"rrm-policy-ratios.json"},
    "ietf": {"network-slice-services.json"},
    "tc": {"datacentre.sh", "hub.sh"},
    "kubernetes": {"upf-control.yaml", "upf-xr.yaml", "upf-web.yaml"},
    "csv": {"slice-allocations.csv"},
}
DOCS = (Path(__file__).parents[3] / "docs" / "exports.md").read_text(encoding="utf-8")


@pytest.fixture
def metro_plan(allocations, brief_check, tmp_path, monkeypatch):
    """An ample plan for `metro`, in plan/plan.json."""
    metro = scenarios.load("metro")
    ample = {"upf": 3.5, "trunk": 1e9} | {link.name: 300e6 for link in metro.links[1:]}
    amounts = {
        (own.name, each.name): ample.get(own.name, 0.305) for own in metro.resources for each in metro.slices
    }
    plan = qoslice.simulate(metro, allocations(metro, amounts), duration=40)
    monkeypatch.chdir(tmp_path)
    Path("plan").mkdir()
    Path("plan/plan.json").write_text(plan.to_json())
    return plan


@pytest.fixture
def command(monkeypatch, capsys):
    def command(line):
        monkeypatch.setattr(sys, "argv", shlex.split(line))
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return command


def test_metro_exports_as_written_in_every_format(metro_plan, command):
    for format in Format:
        status, out, _ = command(
            f"qoslice export metro --plan plan/plan.json --format {format} --out {format} --json"
        )
        files = {path.name: path.read_text() for path in Path(format).iterdir()}
        # srsRAN's processing and one retry take 10 ms, which is all that `control` has.
        verdict = "violated" if format == "srsran" else "met"
        assert (status, json.loads(out)["status"], set(files)) == (0, verdict, METRO_FILES[format])
        assert json.loads(out)["files"] == files
        assert json.loads(out)["planned_cost"] == pytest.approx(metro_plan.cost)


def test_the_examples_in_the_docs_run(metro_plan, command):
    lines = re.findall(r"^qoslice export metro .*", DOCS, re.MULTILINE)
    assert lines
    for line in lines:
        status, out, _ = command(line)
        assert status == 0
        assert "of which rounding" in out
    exec(re.search(r"```python\n(.*?)```", DOCS, re.DOTALL)[1], {})
    assert Path("routers/hub.sh").exists()


def test_a_refusal_exits_with_2_and_writes_nothing(metro_plan, command):
    Path("doubt.json").write_text(metro_plan.model_copy(update={"status": qoslice.Status.UNPROVEN}).to_json())
    line = "qoslice export metro --plan doubt.json --format CSV --out out"
    status, out, errors = command(line)
    assert (status, out, Path("out").exists()) == (2, "", False)
    assert "the plan is unproven, not met" in errors
    status, out, _ = command(f"{line} --force")
    assert status == 0
    assert "Forced: the plan is unproven" in out


@pytest.mark.parametrize(
    ("plan", "options", "message"),
    [
        ({}, {"format": "oai"}, "choose from srsran, 3gpp"),
        ({}, {"format": "tc", "pin_cores": True}, "for the format kubernetes"),
        (
            {"status": "infeasible", "reason": "too far"},
            {"format": "tc"},
            r"infeasible, not met \(too far\)$",
        ),
        ({"status": "infeasible"}, {"format": "tc", "force": True}, "gives no amount"),
    ],
)
def test_bad_input_is_named(plan, options, message):
    with pytest.raises(InputError, match=message):
        qoslice.export("tandem", plan | {"allocations": []}, **options)


def test_csv_keeps_every_digit_and_runs_no_formula(town, forced):
    name = '=HYPERLINK("x"), y'
    export = forced(town({"name": name, "sd": "1e0002"}), "csv", {("north", name): 1 / 7})
    rows = {
        row["resource"]: row for row in csv.DictReader(io.StringIO(export.files["slice-allocations.csv"]))
    }
    assert [rows["north"][key] for key in ("slice", "sd", "amount")] == [f"'{name}", "0x1e0002", repr(1 / 7)]
    assert (rows["line0"]["from"], rows["line0"]["to"], export.rounding_cost) == ("dc", "north", 0)


@pytest.mark.parametrize("format", Format)
def test_a_scenario_with_no_traffic_at_all_exports_but_proves_nothing(town, allocations, format):
    scenario = town({"rate": "0 /s"})
    export = qoslice.export(scenario, allocations(scenario), format)
    assert export.files
    assert export.status == "unproven"


def test_a_format_cannot_leave_out_what_its_target_grants():
    class Careless(Target):
        def files(self):
            return {}

    with pytest.raises(TypeError, match="grants"):
        Careless(None)


@pytest.fixture
def two_of_each(town):
    """Every name of the domains that end in 1 has `mine` in it, and every name of the others `theirs`."""
    owners = {1: "mine", 2: "theirs"}
    radio = {"bandwidth": "20 MHz", "scs": "30 kHz", "price": 1, "channel": {"snr": "25 dB"}}
    line = {"capacity": "1 Gbit/s", "delay": "1 ms", "price": 1}
    upfs, links, cells, slices = [], [], [], []
    for number, owner in owners.items():
        upf, cell = f"upf-{owner}", f"cell-{owner}"
        upfs.append({"name": upf, "domain": f"core{number}", "vcpus": 4, "price": 1, "packet_time": "20 us"})
        links.append({"name": f"to-{owner}", "domain": f"net{number}", "between": [upf, cell]} | line)
        cells.append({"name": cell, "domain": f"ran{number}"} | radio)
        slices.append({"name": f"slice-{owner}", "upf": upf, "at": cell})
    return lambda **changes: town(
        slices[0], slices[1] | changes, upfs=upfs, links=links, top={"cells": cells}
    )


@pytest.mark.parametrize("target", ["50 ms", "1.1 ms"], ids=["met", "theirs missed"])
@pytest.mark.parametrize(
    ("format", "domain"),
    [
        ("srsran", "ran1"),
        ("3gpp", "ran1"),
        ("ietf", "net1"),
        ("tc", "net1"),
        ("kubernetes", "core1"),
        ("csv", "net1"),
    ],
)
def test_a_domains_export_tells_nothing_of_another(two_of_each, allocations, proved, format, domain, target):
    scenario = two_of_each(sla={"delay": target, "percentile": 99})
    plan = proved(scenario, allocations(scenario))
    own, whole = (qoslice.export(scenario, plan, format, force=True, domain=each) for each in (domain, None))
    assert "theirs" in whole.to_json()
    assert "mine" in own.to_json()
    assert not re.search("theirs|ran2|net2|core2", own.to_json())
    assert own.planned_cost < whole.planned_cost / 2
    assert (own.status == "violated") == (target == "1.1 ms")
    if format in ("srsran", "tc", "kubernetes"):
        assert own.files.items() < whole.files.items()


def test_a_domain_with_nothing_in_a_format_is_told_so(two_of_each, forced):
    with pytest.raises(InputError, match="uses a cell of the domain net1"):
        forced(two_of_each(), "3gpp", domain="net1")
    with pytest.raises(InputError, match="unknown domain 'nobody'"):
        forced(two_of_each(), "csv", domain="nobody")
