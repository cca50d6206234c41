import json
import shutil
import signal
import subprocess
import sys

import pandas as pd
import plotly.graph_objects as go
import pytest

import qoslice
from qoslice.sweeps import Setting, processes
from qoslice.sweeps.charts import sweep_charts
from qoslice.sweeps.page import render_sweep
from qoslice.sweeps.task import Task, perform

KEY = "slices.data.sla.mean_delay"
COMMAND = sys.executable, "-m", "qoslice", "sweep"


class Enough(Exception):
    pass


def first_report(folder, vary, **options):
    """What a sweep finds stored, without planning the rest."""

    def stop(progress):
        raise Enough(progress)

    with pytest.raises(Enough) as stopped:
        qoslice.sweep(
            folder / "traced.yaml", vary, out=folder / "out", progress=stop, **{"seeds": 2} | options
        )
    return stopped.value.args[0]


@pytest.fixture
def folder(swept, tmp_path):
    return shutil.copytree(swept[1], tmp_path / "moved")


def replace_in(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def test_a_point_is_the_plan_that_run_gives(swept, folder):
    replace_in(folder / "traced.yaml", "5 ms", "8 ms")
    assert swept[0].points[3].plan.to_json() == qoslice.run(folder / "traced.yaml", seed=1).to_json()


def test_the_table_has_a_row_for_each_value_and_seed_in_base_units(swept):
    result, folder = swept
    table = pd.read_csv(folder / "out/sweep.csv")
    assert list(zip(table[KEY], table.seed, strict=True)) == [(0.004, 0), (0.004, 1), (0.008, 0), (0.008, 1)]
    assert set(table.status) == {"met"}
    assert table.cost[:2].min() > table.cost[2:].max()
    slas = pd.read_csv(folder / "out/sweep-slas.csv")
    assert list(slas.target) == list(slas[KEY]) == list(table[KEY])
    assert (
        qoslice.Sweep.model_validate_json((folder / "out/sweep.json").read_text()).to_json()
        == result.to_json()
    )


def test_a_finished_sweep_resumes_to_the_same_files_and_plans_nothing(swept, folder, targets):
    reports = []
    again = qoslice.sweep(
        folder / "traced.yaml", targets, seeds=2, out=folder / "out", progress=reports.append
    )
    assert [(report.done, report.workers) for report in reports] == [(4, 0)]
    assert again.resumed == 4
    for name in ("sweep.json", "sweep.csv", "sweep-slas.csv", "sweep.html"):
        assert (folder / "out" / name).read_bytes() == (swept[1] / "out" / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "old", "new", "resumed"),
    [
        ("traced.yaml", "price: 4", "price: 5", 0),
        ("trace.csv", ",500", ",501", 0),
        ("traced.yaml", "upfs:", "# a comment\nupfs:", 4),
    ],
)
def test_resuming_notices_a_changed_scenario_or_data_file(folder, targets, name, old, new, resumed):
    replace_in(folder / name, old, new)
    report = first_report(folder, targets)
    assert (report.resumed, report.outdated) == (resumed, 4 - resumed)


def test_a_wider_sweep_reuses_its_points_and_another_method_does_not(folder, targets):
    report = first_report(folder, {KEY: "8ms,6ms,4ms"}, seeds=3)
    assert (report.resumed, report.total) == (4, 9)
    assert first_report(folder, targets, method="static").resumed == 0


@pytest.mark.parametrize(("old", "new"), [('{"version":1', '{"version":2'), ('"plan":{', "")])
def test_a_stored_point_that_is_damaged_or_of_another_version_is_planned_again(folder, targets, old, new):
    replace_in(min((folder / "out/points").iterdir()), old, new)
    assert first_report(folder, targets).resumed == 3


@pytest.mark.slow
def test_an_interrupt_keeps_the_finished_points_and_the_same_command_resumes(swept, folder, targets):
    shutil.rmtree(folder / "out")
    command = [*COMMAND, "traced.yaml", f"--vary={KEY}=4ms,8ms", "--seeds=2", "--workers=1", "--out=out"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("[1/4]") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        errors = process.stderr.read()  # which ends only when the worker has too
    assert process.returncode == 130
    assert "the same command resumes" in errors
    assert "Traceback" not in errors
    stored = {path: path.stat().st_mtime_ns for path in (folder / "out/points").glob("*.json")}
    assert 1 <= len(stored) < 4

    resumed = subprocess.run([*command, "--json"], cwd=folder, capture_output=True, text=True, check=True)
    assert json.loads(resumed.stdout) == json.loads(swept[0].to_json())
    assert resumed.stderr.count("/4] ") == 4 - len(stored)
    assert all(path.stat().st_mtime_ns == time for path, time in stored.items())


def test_points_that_fail_or_whose_worker_dies_are_rows_and_are_not_stored(tmp_path, monkeypatch):
    dying = iter([(sys.executable, "-c", "import os; os.kill(os.getpid(), 9)")])
    start = subprocess.Popen
    monkeypatch.setattr(
        processes.subprocess, "Popen", lambda command, **rest: start(next(dying, command), **rest)
    )
    vary = {
        "slices.data.sla.delay": "10s",  # so long a warm-up that a busy slice is too large to simulate
        "upfs.upf.packet_time": "1ns",
        "slices.data.flows.0.traffic.size": "1B",
        "slices.data.flows.0.traffic.rate": "1/s,1e8/s,1e9/s",
    }
    table = qoslice.sweep("tandem", vary, workers=1, out=tmp_path).table
    assert list(table.status) == ["failed", "failed", "infeasible"]
    assert "signal 9" in table.reason[0]
    assert "several smaller slices" in table.reason[1]
    assert len(list((tmp_path / "points").iterdir())) == 1


def test_a_worker_of_another_release_refuses_a_task():
    assert "started with 0.0.0" in perform(Task(None, "", "distributed", 0, "0.0.0")).reason


@pytest.mark.parametrize("options", [["--vary=delay"], ["--vary=meter_noise=0", "--vary=meter_noise=1"]])
def test_a_malformed_option_is_bad_input(options):
    ended = subprocess.run([*COMMAND, "tandem", *options], capture_output=True, text=True)
    assert ended.returncode == 2
    assert ended.stderr.startswith("error: --vary")


def test_cost_is_plotted_from_the_met_plans_and_each_verdict_is_the_worst_seeds(swept):
    one, two, three, four = swept[0].points
    failed = four.model_copy(update={"plan": None, "error": "gone"})
    drawn = sweep_charts(swept[0].model_copy(update={"points": (three, failed, one, two)}))
    cost, _, verdicts = (go.Figure(chart.figure).data for chart in drawn[KEY])
    assert cost[0].x == (0.004, 0.008)
    assert cost[0].y == pytest.approx([(one.cost + two.cost) / 2, three.cost])
    assert cost[0].error_y.array == pytest.approx([abs(one.cost - two.cost) / 2, 0])
    assert {trace.name: trace.x for trace in verdicts} == {"met": (0.004,), "failed": (0.008,)}


def test_values_too_close_for_two_labels_get_one(swept):
    points = tuple(
        point.model_copy(update={"settings": {KEY: Setting(text=f"{ms}ms", number=ms / 1e3)}})
        for point, ms in zip(swept[0].points, (2, 7.5, 7.6, 9), strict=True)
    )
    cost = sweep_charts(swept[0].model_copy(update={"points": points}))[KEY][0].figure
    assert cost["layout"]["xaxis"]["ticktext"] == ["2ms", "7.5ms", "9ms"]
    assert len(cost["data"][0]["x"]) == 4


def test_values_stay_text_in_the_page_and_its_plots(swept):
    point = swept[0].points[0].model_copy(update={"settings": {KEY: Setting(text="<u>x", number=None)}})
    result = swept[0].model_copy(update={"points": (point,)})
    assert "<u>x" not in render_sweep(result)
    assert sweep_charts(result)[KEY][0].figure["layout"]["xaxis"]["ticktext"] == ["&lt;u&gt;x"]
