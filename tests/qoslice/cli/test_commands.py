import json
import signal
import subprocess
import sys

import pytest

import qoslice
import scenarios

COMMAND = [sys.executable, "-m", "qoslice"]


@pytest.fixture
def command(tmp_path):
    return lambda *words: subprocess.run(
        [*COMMAND, *words], cwd=tmp_path, capture_output=True, text=True, check=False
    )


def write_tandem(folder, old, new):
    (folder / "own.yaml").write_text(scenarios.builtin_text("tandem").replace(old, new))


def test_run_prints_one_document_that_python_and_simulate_agree_with(command, tmp_path):
    done = command("run", "tandem", "--json", "--seed", "3", "--out", "out", "--method", "Distributed")
    plan = json.loads(done.stdout)
    assert done.returncode == 0
    assert plan == json.loads(qoslice.run("tandem", seed=3).to_json())
    assert plan == json.loads((tmp_path / "out" / "plan.json").read_text())
    assert {"report.html", "allocations.csv", "slas.csv", "flows.csv"} < {
        p.name for p in (tmp_path / "out").iterdir()
    }
    cpu, line = plan["allocations"]
    assert (cpu["direction"], cpu["unit"], "from" in cpu) == ("both", "vCPU", False)
    assert (line["from"], line["to"], line["unit"]) == ("datacentre", "office", "bit/s")

    replay = json.loads(command("simulate", "tandem", "--plan", "out", "--duration", "9s", "--json").stdout)
    assert replay["cost"] == plan["cost"]
    assert replay["flows"][0]["sent"] == pytest.approx(9000, rel=0.05)


def test_a_person_sees_the_verdict_the_split_and_the_cost_with_names_as_text(command, tmp_path):
    write_tandem(tmp_path, "name: data", "name: '[bold]:smile:[/x]'")
    shown = command("run", "own.yaml").stdout
    assert shown.startswith("tandem: met")
    for words in ("[bold]:smile:[/x]", "5 ms", "core 2", "vCPU", "Mbit/s", "Cost 4.5"):
        assert words in shown


@pytest.mark.parametrize("name", ["run", "check"])
def test_an_infeasible_scenario_exits_with_one(command, tmp_path, name):
    write_tandem(tmp_path, "1 Gbit/s", "1 Mbit/s")
    done = command(name, "own.yaml", "--json")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (1, "infeasible")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["run", "own.yaml", "--out", "out"], "own.yaml"),
        (["run", "metor"], "metro"),
        (["run", "tandem", "--seed", "-1"], "--seed"),
        (["run", "tandem", "--out", "out/plan.json"], "not a folder"),
        (["simulate", "tandem", "--plan", "none.json"], "none.json"),
        (["simulate", "tandem", "--plan", "own.yaml"], "not JSON"),
        (["simulate", "tandem", "--plan", "out/plan.json", "--duration", "60"], "unit"),
        (
            ["simulate", "tandem", "--plan", "out/plan.json", "--duration", "9000 h", "--engine", "packet"],
            "limit",
        ),
    ],
)
def test_bad_input_exits_with_two_and_leaves_output_whole(command, tmp_path, amounts, words, cause):
    write_tandem(tmp_path, "5 ms", "5")
    earlier = json.dumps(amounts({"upf data both": 0.3, "line data downlink": 16e6}))
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "plan.json").write_text(earlier)
    done = command(*words)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
    assert (tmp_path / "out" / "plan.json").read_text() == earlier


def test_ctrl_c_ends_a_run_cleanly(tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}
    with subprocess.Popen([*COMMAND, "run", "metro", "--out", "out"], **pipes) as process:
        assert "round 1" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=60)
    assert (process.returncode, output) == (130, "")
    assert "Traceback" not in errors
    assert not (tmp_path / "out").exists()


def test_help_loads_nothing_heavy():
    probe = (
        "import sys, qoslice.cli; print(sorted({'numpy', 'pydantic', 'numba', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "[]"


def test_tables_have_a_row_for_each_entry_of_the_plan():
    plan = qoslice.run("tandem")
    assert plan.allocation_table["cost"].sum() == pytest.approx(plan.cost)
    assert plan.sla_table.filter(like="by_domain").sum(axis=1)[0] == pytest.approx(plan.slas[0].value)
    assert list(plan.flow_table["sent"]) == [plan.flows[0].sent]
    assert qoslice.Plan.model_validate_json(plan.to_json()).to_json() == plan.to_json()
