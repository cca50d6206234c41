import json
import subprocess
import sys

import pytest

import qoslice
import scenarios
from qoslice.report.changes import change_headline, change_tables

TANDEM = scenarios.builtin_text("tandem")


def plan(line, *, target=0.005, status="met", slices=("data",)):
    """A UPF that costs 1 for each slice, and a line at 0.2 for each Mbit/s."""
    cpu = {
        "domain": "core",
        "resource": "upf",
        "direction": "both",
        "amount": 0.25,
        "unit": "vCPU",
        "cost": 1,
    }
    link = {"domain": "transport", "resource": "line", "direction": "downlink", "unit": "bit/s"}
    link |= {"amount": line * 1e6, "cost": line / 5}
    sla = {"at": "office", "direction": "downlink", "metric": "delay", "percentile": 99, "by_domain": {}}
    sla |= {"target": target, "value": 0.0049, "upper": 0.00495, "status": status}
    return {
        **{"scenario": "tandem", "method": "distributed", "seed": 0, "status": status},
        "cost": len(slices) * (1 + line / 5),
        "allocations": [row | {"slice": name} for name in slices for row in (cpu, link)],
        "slas": [sla | {"slice": name} for name in slices],
    }


@pytest.fixture
def changes(tmp_path):
    def changes(*edits):
        text = TANDEM
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "after.yaml").write_text(text)
        found = qoslice.diff(plan(20), plan(20), scenarios=("tandem", tmp_path / "after.yaml"))
        return [(row.key, row.before, row.after) for row in found.scenario]

    return changes


def test_only_what_differs_has_a_row():
    found = qoslice.diff(plan(20), plan(10, target=0.01))
    assert (found.cost_change, found.scenario) == (-2, None)
    assert [(row.domain, row.before, row.after) for row in found.costs] == [("transport", 4, 2)]
    assert [(row.resource, row.before, row.after) for row in found.allocations] == [("line", 20e6, 10e6)]
    assert [(row.before.target, row.after.target) for row in found.slas] == [(0.005, 0.01)]
    assert change_headline(found) == "The plan is met. Its cost goes from 5 to 3 (-40.0 %)"


def test_the_order_of_rows_is_no_change():
    found = qoslice.diff(plan(20, slices="ab"), plan(20, slices="ba"))
    assert (change_headline(found), change_tables(found)) == ("The plan is met, and unchanged", [])


def test_a_slice_that_comes_or_goes_has_one_side():
    found = qoslice.diff(plan(20, slices="ab"), plan(20, slices="bc", status="violated"))
    assert {(row.slice, row.before, row.after) for row in found.allocations if row.resource == "upf"} == {
        ("a", 0.25, None),
        ("c", None, 0.25),
    }
    assert change_headline(found) == "The plan is violated, and was met. Its cost stays 10"
    assert [(row[0], *row[-2:]) for row in change_tables(found)[-1].rows] == [
        ("c", "-", "violated"),
        ("b", "met", "violated"),
        ("a", "met", "-"),
    ]


def test_a_scenarios_changes_are_named_as_a_sweep_names_them_and_shown_as_written(changes):
    spare = "links:\n  - {name: spare, between: [office, home], capacity: 1 Gbit/s, delay: 1 ms, price: 1}"
    found = changes(("delay: 5 ms", "delay: 8 ms"), ("1000 /s", "2000 /s"), ("links:", spare))
    assert [key for key, _, _ in found] == [
        "links.spare",
        "slices.data.sla.delay",
        "slices.data.flows.0.traffic.rate",
    ]
    assert found[1][1:] == ("5 ms", "8 ms")


def test_another_spelling_of_a_value_is_no_change(changes):
    assert (
        changes(("delay: 5 ms", "delay: 0.005 s"), ("1 Gbit/s", "1000 Mbit/s"), ("upfs:", "upfs: # ours"))
        == []
    )


def test_a_data_file_that_changed_under_its_name_is_a_change(tmp_path):
    text = TANDEM[: TANDEM.index("{model")] + "{model: trace, file: line.csv}"
    for folder, size in (("a", 100), ("b", 900)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "site.yaml").write_text(text)
        (tmp_path / folder / "line.csv").write_text(f"time,size\n0,100\n0.01,200\n0.03,{size}\n")
    found = qoslice.diff(plan(20), plan(20), scenarios=(tmp_path / "a/site.yaml", tmp_path / "b/site.yaml"))
    assert [row.key for row in found.scenario] == ["content of line.csv"]


def test_half_a_plan_is_refused_by_its_missing_key():
    with pytest.raises(qoslice.InputError, match="scenario: field required"):
        qoslice.diff({"allocations": []}, plan(20))


def test_the_command_reads_a_file_and_a_folder(tmp_path):
    (tmp_path / "old.json").write_text(json.dumps(plan(17)), encoding="utf-16")
    (tmp_path / "plan.json").write_text(json.dumps(plan(9)))
    command = [sys.executable, "-m", "qoslice", "diff", "old.json", ".", "--scenarios", "tandem", "tandem"]
    shown = " ".join(subprocess.check_output(command, cwd=tmp_path, text=True).split())
    assert "line DL data -47.1 % 17 Mbit/s 9 Mbit/s transport" in shown
    assert "The scenarios are the same" in shown


def test_a_flows_own_sla_does_not_hide_its_slices():
    before, after = plan(20), plan(20, target=0.01)
    for each in (before, after):
        each["slas"].append(before["slas"][0] | {"flow": "far"})
    assert [(row.flow, row.after.target) for row in qoslice.diff(before, after).slas] == [(None, 0.01)]


def test_whole_prbs_and_what_is_left_for_best_effort_are_shown():
    def with_prbs(prbs):
        place = {"slice": "data", "direction": "downlink"}
        cell = {"domain": "ran", "resource": "hall", "unit": "share", "cost": 1, "prbs": prbs}
        left = {
            "slice": "guests",
            "at": "hall",
            "offered": 1,
            "rate": (100 - prbs) * 1e6,
            "bottleneck": "hall",
        }
        return plan(20) | {
            "allocations": [place | cell | {"amount": prbs / 100}],
            "best_effort": [place | left],
        }

    assert [table.rows for table in change_tables(qoslice.diff(with_prbs(20), with_prbs(40)))] == [
        [["hall DL", "data", "+100.0 %", "20 % (20 PRB)", "40 % (40 PRB)", "ran"]],
        [["guests", "hall DL", "-25.0 %", "80 Mbit/s", "60 Mbit/s"]],
    ]


def test_a_warning_is_not_new_because_its_figure_moved():
    said = "The load at cell {} UL is {} Mbit/s.".format
    before, after = [said(1, 14.96)], [said(1, 14.95), said(2, 14.96)]
    found = qoslice.diff(plan(20) | {"warnings": before}, plan(20) | {"warnings": after})
    assert found.new_warnings == (said(2, 14.96),)
