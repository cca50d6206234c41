import json
import os
import resource
import subprocess
import sys

import pytest

from qoslice import InputError
from qoslice.records.storage import prepare_folder

COMMAND = [sys.executable, "-m", "qoslice"]


def test_a_reader_that_has_gone_costs_neither_the_plan_nor_the_exit_status(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    ended = subprocess.run([*COMMAND, "run", "tandem", "--out", tmp_path], stdout=writing, stderr=writing)
    os.close(writing)
    assert ended.returncode == 0
    assert json.loads((tmp_path / "plan.json").read_text())["status"] == "met"


@pytest.mark.parametrize(
    ("folder", "cause"),
    [("file/out", "not a folder"), ("link", "not a folder"), ("x" * 300, "too long"), (".", "is a folder")],
    ids=["under a file", "a dead link", "a long name", "a folder in a file's place"],
)
def test_what_cannot_be_written_is_refused_before_the_work(tmp_path, folder, cause):
    (tmp_path / "file").touch()
    (tmp_path / "link").symlink_to("nowhere")
    (tmp_path / "plan.json").mkdir()
    with pytest.raises(InputError, match=cause):
        prepare_folder(tmp_path / folder, ["plan.json"])


def test_a_disk_that_takes_no_bytes_is_refused_before_the_work(tmp_path):
    ended = subprocess.run(
        [*COMMAND, "export", "tandem", "--plan", "unread.json", "--format", "csv", "--out", tmp_path / "out"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)),
        capture_output=True,
        text=True,
    )
    assert (ended.returncode, "cannot write to" in ended.stderr) == (2, True), ended.stderr
    assert not list(tmp_path.iterdir())
