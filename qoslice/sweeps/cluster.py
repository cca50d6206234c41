"""Workers on a Dask cluster. Each task carries its scenario's data, so they need no shared files."""

import itertools
import uuid
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from qoslice.errors import InputError
from qoslice.records.plan import Plan
from qoslice.sweeps.task import Failure, Task, perform

# The scheduler holds every waiting task's data, so only this many wait beyond those that can run.
_WAITING = 32
_KILLED = Failure("every worker that tried it died, perhaps for lack of memory")


class Cluster:
    """Dask gives the task of a worker that dies to another."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask: pip install 'qoslice[dask]'") from None
        if not isinstance(address, str) or not address.strip():  # given none, Dask would start a cluster
            raise InputError(f"expected a scheduler's address, such as tcp://host:8786, not {address!r}")
        self._address = address.strip()
        self._dask: Any = distributed
        try:
            self._client = self._dask.Client(self._address, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise InputError(f"cannot use the Dask scheduler at {self._address}: {error}") from None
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
                future = self._submit(task)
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

    def _submit(self, task: Task) -> Any:
        with warnings.catch_warnings():
            # Dask would have large data scattered instead, but that is lost with the worker that holds it.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(perform, task, key=f"qoslice-{uuid.uuid4().hex}")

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
