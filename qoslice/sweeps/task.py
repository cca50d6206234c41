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

FULL = 0.98
"""A resource that is allocated beyond this part of its capacity may be holding a slice back."""


@dataclass(frozen=True)
class Neighbour:
    """Another point's plan to start from, and the slices that may stay as they are in it."""

    fingerprint: str
    plan: Plan
    kept: frozenset[str]


@dataclass(frozen=True)
class Task:
    scenario: Scenario
    digest: str
    """Of the scenario and its files."""
    method: Method
    seed: int
    release: str
    start: Neighbour | None = None

    @property
    def fingerprint(self) -> str:
        """Of everything that the plan depends on."""
        inputs = f"{self.digest} {self.method} {self.seed} {self.release}"
        if self.start:
            inputs += f" {self.start.fingerprint} {sorted(self.start.kept)}"
        return hashlib.sha256(inputs.encode()).hexdigest()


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
        plan = _planned(task)
    except Exception as error:
        return Failure.of(error)
    return plan.model_copy(update={"diagnostics": Diagnostics()})


def _planned(task: Task) -> Plan:
    from qoslice.actions.run import run
    from qoslice.report.capacity import fillings

    def planned(start: Plan | None, *, keep: bool = False) -> Plan:
        return run(task.scenario, method=task.method, seed=task.seed, start=start, keep=keep)

    if task.start is None:
        return planned(None)
    earlier, kept = task.start.plan, task.start.kept
    if not {row.slice for row in earlier.allocations}.intersection(
        each.name for each in task.scenario.slices
    ):
        return planned(None)
    # A route that the basis leaves out is planned again, so a changed slice is planned whole.
    if basis := tuple(route for route in earlier.basis if route.slice in kept):
        plan = planned(earlier.model_copy(update={"basis": basis}), keep=True)
        if plan.status == "met" and all(pool.fraction < FULL for pool in fillings(task.scenario, plan)):
            return plan
    return planned(earlier)
