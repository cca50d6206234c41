import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import qoslice
from qoslice.cli import app
from qoslice.sweeps.grid import variants

MANUAL = (Path(__file__).parents[3] / "docs/sweeps.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


def table_of(command):
    words = shlex.split(command)
    ended = CliRunner().invoke(app, words[1:], catch_exceptions=False)
    assert ended.exit_code == 0, ended.output
    return pd.read_csv(Path(words[-1], "sweep.csv"))


@pytest.mark.slow
def test_the_first_example_finds_the_exact_costs_and_python_resumes_from_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = table_of(blocks("sh")[0])
    # Carrying the load costs 2. The rest of the optimum, 4.4914 at 5 ms, goes as 1 / target.
    exact = 2 + 2.4914 * 0.005 / table["slices.data.sla.delay"]
    assert list(table.cost) == pytest.approx(list(exact), rel=0.02)
    assert all(f"`{column}`" in MANUAL for column in table.columns[1:])
    exec(*blocks("python"), names := {})
    assert names["result"].resumed == len(table) == 6


@pytest.mark.study
def test_the_second_example_finds_where_the_upf_is_overloaded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = table_of(blocks("sh")[1])
    is_enough = table["slices.data.flows.0.traffic.rate"] * 100e-6 < table["upfs.upf.vcpus"]
    assert list(table.status) == ["met" if each else "infeasible" for each in is_enough]


def test_each_value_in_the_table_of_keys_changes_metro():
    examples = re.findall(r"^\| `([\w.*]+)=(.*?)` \|", MANUAL, re.MULTILINE)
    assert len(examples) == 7
    for key, values in examples:
        one, other, *_ = variants("metro", {key: values}, qoslice.Method.DISTRIBUTED, 1)
        assert (one.scenario, one.method) != (other.scenario, other.method), key
