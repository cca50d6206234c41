"""The work for one point. It carries all its data, so it runs the same here and on another machine."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from qoslice.errors import InputError
from qoslice.records.method import Method
from qoslice.records.plan import Diagnostics, Plan
from qoslice.search.basis import release
from scenarios import Scenario


@dataclass(frozen=True)
class Task:
    scenario: Scenario
    digest: str
    """Of the scenario and its files."""
    method: Method
    seed: int
    release: str

    @property
    def fingerprint(self) -> str:
        """Of everything that the plan depends on."""
        return hashlib.sha256(f"{self.digest} {self.method} {self.seed} {self.release}".encode()).hexdigest()


@dataclass(frozen=True)
class Failure:
    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        return cls(str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def perform(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Plan | Failure]]:
        """Each task with its answer, as they end."""

    def close(self) -> None:
        """Abandon whatever has not ended."""


def perform(task: Task) -> Plan | Failure:
    if task.release != release():
        return Failure(f"a worker has qoslice {release()}, and the sweep was started with {task.release}")
    try:
        from qoslice.actions.run import run

        plan = run(task.scenario, method=task.method, seed=task.seed)
    except Exception as error:
        return Failure.of(error)
    return plan.model_copy(update={"diagnostics": Diagnostics()})
