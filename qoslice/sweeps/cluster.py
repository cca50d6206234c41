"""Workers on a Dask cluster. Each task carries its scenario's data, so they need no shared files."""

import importlib
import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from qoslice.errors import InputError
from qoslice.records.plan import Plan
from qoslice.search.cluster import connect, submit
from qoslice.sweeps.task import Failure, Task, perform

# The scheduler holds every waiting task's data, so only this many wait beyond those that can run.
_WAITING = 32
_KILLED = Failure("every worker that tried it died, perhaps for lack of memory")


class Cluster:
    """Dask gives the task of a worker that dies to another."""

    def __init__(self, address: str) -> None:
        self._client, self._address = connect(address), address.strip()
        self._dask: Any = importlib.import_module("distributed")
        self._count_workers()

    def perform(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Plan | Failure]]:
        """Dask blames a worker's death on every task that it held, so those get a last try alone."""
        suspects = []
        for task, answer in self._answers(tasks):
            if answer is _KILLED:
                suspects.append(task)
            else:
                yield task, answer
        for task in suspects:
            yield from self._answers([task])

    def close(self) -> None:
        self._client.close()

    def _answers(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Plan | Failure]]:
        waiting = iter(tasks)
        sent: dict[str, Task] = {}
        ended = self._dask.as_completed(loop=self._client.loop)
        while True:
            for task in itertools.islice(waiting, max(0, self._threads + _WAITING - len(sent))):
                future = submit(self._client, perform, task)
                sent[future.key] = task
                ended.add(future)
            if not sent:
                return
            future = next(ended)
            yield sent.pop(future.key), self._answer(future)
            future.release()
            with suppress(OSError, RuntimeError):  # a lost scheduler shows in the next answer
                self._count_workers()

    def _count_workers(self) -> None:
        threads = self._client.nthreads()
        self.count, self._threads = len(threads), sum(threads.values())

    def _answer(self, future: Any) -> Plan | Failure:
        try:
            answer: Plan | Failure = future.result()
        except self._dask.KilledWorker:
            answer = _KILLED
        except Exception as error:
            if future.cancelled() or self._client.status != "running":
                raise InputError(f"lost the Dask scheduler at {self._address}") from error
            answer = Failure.of(error)
        return answer
