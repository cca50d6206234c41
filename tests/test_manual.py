"""The manual against the product."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import qoslice
from qoslice.cli import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.study
def test_the_tutorial_runs_as_printed(tmp_path):
    def shown(line):
        line = re.sub(r"^qoslice", f"{shlex.quote(sys.executable)} -m qoslice", line)
        done = subprocess.run(["sh", "-c", line], cwd=folder, capture_output=True, text=True, check=False)
        return done.returncode, done.stdout + done.stderr

    tutorial, folder = page("tutorial.md"), tmp_path / "tutorial"
    folder.mkdir()
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    assert shown(re.search(r"^cp .*", tutorial, re.MULTILINE)[0]) == (0, "")
    files = dict(re.findall(r"```\w+ (\S+)\n(.*?)```", tutorial, re.DOTALL))
    for name, content in files.items():
        (folder / name).write_text(content)
    ends = [shown(line) for block in blocks(tutorial, "sh") for line in block.splitlines()]
    assert [output for status, output in ends if status or re.search("unproven|violated", output)] == []
    for delay, status in (("40", 2), ("4 ms", 1)):
        (folder / "site.yaml").write_text(files["site.yaml"].replace("40 ms", delay))
        ends.append(shown("qoslice check site.yaml"))
        assert ends[-1][0] == status
    for block in blocks(tutorial, "text"):
        assert block.rstrip() in "".join(output for _, output in ends)
    assert all(any((folder / name).iterdir()) for name in ("gnb", "router", "cluster"))


def test_the_python_reference_runs_and_names_every_public_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reference = page("python.md")
    exec(*blocks(reference, "python"), {})
    assert (tmp_path / "report.html").is_file()
    assert [name for name in qoslice.__all__ if not re.search(rf"[`.]{name}\b", reference)] == []


def test_the_command_reference_names_every_command_and_every_key_of_a_plan():
    reference = page("commands.md")
    commands = [command.name or command.callback.__name__ for command in app.registered_commands]
    assert [name for name in commands if f"`qoslice {name}" not in reference] == []
    schema = qoslice.Plan.model_json_schema(mode="serialization")
    keys = {key for section in (schema, *schema["$defs"].values()) for key in section.get("properties", ())}
    assert {key for key in keys if f"`{key}`" not in reference} == set()


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_link_and_named_source_file_exists(path):
    text = path.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", each.lower().replace(" ", "-")) for each in headings]
    for name in re.findall(r"`(\w+/[\w/]+\.py)`", text):
        assert (ROOT / name).is_file(), name
