import json
import sys

import pytest

import scenarios
from qoslice.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs the command line in an empty folder, and returns its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["qoslice", *arguments])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return command


def test_init_writes_a_commented_scenario_that_passes_check(command, tmp_path):
    assert command("init")[0] == 0
    assert (tmp_path / "scenario.yaml").read_text().startswith("#")
    assert command("check", "scenario.yaml")[0] == 0


def test_init_replaces_a_file_only_when_forced(command, tmp_path):
    (mine := tmp_path / "mine.yaml").write_text("my work")
    status, _, errors = command("init", "mine.yaml")
    assert (status, "--force" in errors, mine.read_text()) == (2, True, "my work")
    assert command("init", "mine.yaml", "--force", "--from", "metro")[0] == 0
    assert scenarios.load(mine) == scenarios.load("metro")


def test_schema_prints_the_json_schema_and_nothing_else(command):
    status, output, _ = command("schema")
    assert (status, json.loads(output)["required"]) == (0, ["upfs", "slices"])


def test_import_prints_slices_and_keeps_its_notes_apart(command, tmp_path):
    (tmp_path / "nest.json").write_text('{"name": "[bold]a", "latency": 20, "colour": "red"}')
    status, output, errors = command("import", "nest.json")
    assert (status, scenarios.read_document(output)["slices"][0]["sla"]["delay"]) == (0, "20 ms")
    assert "note: [bold]a: ignored colour" in errors


def test_a_failed_import_leaves_the_old_output_whole(command, tmp_path):
    (tmp_path / "nest.json").write_text("{")
    (old := tmp_path / "slices.yaml").write_text("my work")
    status, _, errors = command("import", "nest.json", "--out", "slices.yaml", "--force")
    assert "nest.json:1: is not valid JSON" in errors
    assert "is it truncated?" in errors
    assert (status, old.read_text()) == (2, "my work")
