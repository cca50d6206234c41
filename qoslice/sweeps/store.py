"""The finished points of a sweep, a file each, from which it resumes."""

from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from qoslice.records.plan import Plan, Record
from qoslice.records.storage import prepare_folder, write_files
from qoslice.sweeps.task import Task


class _StoredPoint(Record):
    version: Literal[1]
    fingerprint: str
    plan: Plan


class Store:
    """A file is named by its task's fingerprint, so a changed input finds none, and replaces none."""

    def __init__(self, folder: Path) -> None:
        prepare_folder(folder)
        self._folder = folder

    def __len__(self) -> int:
        return sum(1 for _ in self._folder.glob("*.json"))

    def read(self, task: Task) -> Plan | None:
        """A file that is damaged, or of another version, counts as absent."""
        try:
            stored = _StoredPoint.model_validate_json((self._folder / _name(task)).read_bytes())
        except (OSError, ValidationError):
            return None
        return stored.plan if stored.fingerprint == task.fingerprint else None

    def write(self, task: Task, plan: Plan) -> None:
        stored = _StoredPoint(version=1, fingerprint=task.fingerprint, plan=plan)
        write_files(self._folder, {_name(task): stored.model_dump_json() + "\n"})


def _name(task: Task) -> str:
    return f"{task.fingerprint[:24]}.json"
