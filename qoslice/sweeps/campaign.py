"""Running a sweep: the one call behind `qoslice sweep`."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from os import PathLike
from pathlib import Path

from netsim.simulation import cores
from qoslice.errors import InputError
from qoslice.problem.inputs import choice, count_of, seed_of
from qoslice.records.method import Method
from qoslice.records.plan import Plan
from qoslice.records.storage import csv_text, write_files
from qoslice.report.capacity import fillings
from qoslice.search.basis import release
from qoslice.sweeps.cluster import Cluster
from qoslice.sweeps.grid import Variant, variants
from qoslice.sweeps.neighbours import neighbours_in, start_of
from qoslice.sweeps.page import render_sweep
from qoslice.sweeps.processes import Processes
from qoslice.sweeps.result import Sweep, SweepPoint, SweepProgress
from qoslice.sweeps.store import Store
from qoslice.sweeps.task import Failure, Task, Workers

MOST_WORKERS = 256


def sweep(
    scenario: str | PathLike[str],
    vary: Mapping[str, str | Iterable[object]],
    *,
    seeds: int = 1,
    seed: int = 0,
    method: Method | str = Method.DISTRIBUTED,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[SweepProgress], None] | None = None,
    warm: bool = False,
) -> Sweep:
    """Plan a scenario at every combination of the values in `vary`, each at `seeds` seeds from `seed` up.

    `scenario` is a path or a built-in name, and `vary` is such as `{"slices.xr.sla.delay": ["15 ms",
    "20 ms"]}`. With `out`, each finished point is stored there, a later call resumes from those, and the
    tables and report are written at the end. Points run on `workers` local processes, by default one for
    each core, or on the Dask cluster whose `scheduler` address is given. An exception from `progress`
    ends the sweep. With `warm`, a point starts from the plan of an earlier one, and keeps the slices on
    which their difference has no bearing.
    """
    numbers = range(first := seed_of(seed), first + count_of(seeds, "seeds"))
    if workers is not None and scheduler is not None:
        raise InputError("workers are local processes, so give either them or a scheduler")
    most = cores() if workers is None else count_of(workers, "workers", MOST_WORKERS)
    store = None if out is None else Store(Path(out) / "points")
    grid = variants(scenario, vary, choice(Method, method, "method"), seeds)
    book = _Book(grid, numbers, store, warm=warm)

    left = len(book.waiting()) + len(book.later)
    team: Workers = Cluster(scheduler) if scheduler is not None and left else Processes(min(most, left))
    tell = progress or (lambda _: None)
    with closing(team):
        tell(book.progress(team.count, None))
        while waiting := book.waiting():
            for task, answer in team.perform(waiting):
                if store is not None and isinstance(answer, Plan):
                    store.write(task, answer)
                tell(book.progress(team.count, book.enter(task, answer)))
            book.open_tasks()

    name, points = grid[0].scenario.name, tuple(point for _, point in sorted(book.points.items()))
    result = Sweep(scenario=name, keys=tuple(vary), points=points, resumed=book.resumed)
    if out is not None:
        write_files(Path(out), _files(result))
    return result


class _Book:
    """Which points have an answer. Points whose scenarios are the same share a task."""

    def __init__(self, grid: list[Variant], seeds: range, store: Store | None, *, warm: bool) -> None:
        self.points: dict[int, SweepPoint] = {}
        self._entries, self._store = list(itertools.product(grid, seeds)), store
        self._tasks: dict[str, Task] = {}
        self._rows: dict[str, list[int]] = defaultdict(list)
        self._fingerprints: dict[int, str] = {}
        starts = neighbours_in(grid) if warm else [None] * len(grid)
        self.later = {
            row: None if start is None else start * len(seeds) + position
            for row, (start, position) in enumerate(itertools.product(starts, range(len(seeds))))
        }
        """The rows that have no task yet, each with the row that it starts from."""
        stored = 0 if store is None else len(store)
        self.open_tasks()
        self.resumed = len(self.points)
        self._outdated = stored - len({self._fingerprints[row] for row in self.points})

    def open_tasks(self) -> None:
        """For each row whose start has ended. A stored answer is entered at once."""
        for row, start in list(self.later.items()):
            if start is not None and start not in self.points:
                continue
            del self.later[row]
            (variant, seed), neighbour = self._entries[row], None
            if start is not None:
                other = self._entries[start][0]
                neighbour = start_of(variant, other, self.points[start], self._fingerprints[start])
            task = Task(variant.scenario, variant.digest, variant.method, seed, release(), neighbour)
            self._fingerprints[row] = task.fingerprint
            self._tasks[task.fingerprint] = task
            self._rows[task.fingerprint].append(row)
            if self._store is not None and (plan := self._store.read(task)):
                self.enter(task, plan)

    def waiting(self) -> list[Task]:
        return list(self._tasks.values())

    def enter(self, task: Task, answer: Plan | Failure) -> SweepPoint:
        del self._tasks[task.fingerprint]
        for row in self._rows.pop(task.fingerprint):
            self.points[row] = point = _point(*self._entries[row], answer)
        return point

    def progress(self, workers: int, point: SweepPoint | None) -> SweepProgress:
        return SweepProgress(
            len(self.points), len(self._entries), self.resumed, self._outdated, workers, point
        )


def _point(variant: Variant, seed: int, answer: Plan | Failure) -> SweepPoint:
    point = SweepPoint(settings=variant.settings, method=variant.method, seed=seed)
    if isinstance(answer, Failure):
        return point.model_copy(update={"error": answer.reason})
    if answer.allocations:
        fullest = max(fillings(variant.scenario, answer), key=lambda pool: pool.fraction)
        point = point.model_copy(update={"fullest": fullest.fraction, "fullest_resource": fullest.name})
    return point.model_copy(update={"plan": answer})


def _files(result: Sweep) -> dict[str, str]:
    return {
        "sweep.json": result.to_json() + "\n",
        "sweep.csv": csv_text(result.table),
        "sweep-slas.csv": csv_text(result.sla_table),
        "sweep.html": render_sweep(result),
    }
