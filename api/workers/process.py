"""The server's end of a worker process."""

import asyncio
import os
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from typing import Any, TypeVar

from api.errors import Code, Refusal
from api.workers.protocol import LENGTH, Reply, Task, Tell, framed

_MOST_WAITING = 16

_Result = TypeVar("_Result")


class WorkerDied(Exception):
    """Killed from outside, or for want of memory."""


class Worker:
    """Does one task at a time. Its process starts when first needed, and again after it has died."""

    def __init__(self) -> None:
        self._process: Process | None = None

    async def do(self, task: Task[_Result], *, seconds: float, tell: Tell | None = None) -> _Result:
        """A timeout or a cancellation kills the process: nothing else stops a compiled kernel."""
        try:
            async with asyncio.timeout(seconds):
                kind, value = await self._exchange(task, tell)
        except (ConnectionError, asyncio.IncompleteReadError):
            await self.stop()
            raise WorkerDied from None
        except BaseException:
            await self.stop()
            raise
        if kind is Reply.ERROR:
            raise value
        result: _Result = value
        return result

    async def _exchange(self, task: Task[Any], tell: Tell | None) -> tuple[Reply, Any]:
        if self._process is None or self._process.returncode is not None:
            await self.stop()
            self._process = await _start()
        tasks, replies = self._process.stdin, self._process.stdout
        assert tasks is not None
        assert replies is not None
        tasks.write(framed(task))
        await tasks.drain()
        while True:
            (length,) = LENGTH.unpack(await replies.readexactly(LENGTH.size))
            kind, value = pickle.loads(await replies.readexactly(length))
            if kind is not Reply.PROGRESS:
                return kind, value
            if tell:
                tell(value)

    async def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()


class SharedWorker:
    """A worker for tasks whose client waits for the answer. They take turns, and few may wait."""

    def __init__(self, doing: str, *, seconds: float) -> None:
        self._doing, self._seconds = doing, seconds
        self._worker = Worker()
        self._turn = asyncio.Lock()
        self._waiting = 0

    async def do(self, task: Task[_Result]) -> _Result:
        if self._waiting >= _MOST_WAITING:
            raise Refusal.busy(f"{_MOST_WAITING} requests are already waiting for {self._doing}", seconds=1)
        self._waiting += 1
        try:
            async with self._turn:
                with suppress(WorkerDied):
                    return await self._worker.do(task, seconds=self._seconds)
                return await self._worker.do(task, seconds=self._seconds)
        except TimeoutError:
            raise Refusal(
                422, f"{self._doing} took longer than the limit of {self._seconds} s", code=Code.OVER_LIMIT
            ) from None
        except WorkerDied:
            raise Refusal(
                503, f"the process for {self._doing} died twice, perhaps for want of memory"
            ) from None
        finally:
            self._waiting -= 1

    async def stop(self) -> None:
        await self._worker.stop()


async def _start() -> Process:
    environment = {name: value for name, value in os.environ.items() if not _is_token(name)}
    environment.setdefault("OPENBLAS_NUM_THREADS", "1")
    # -P keeps the working directory off the import path. A session of its own hides it from Ctrl-C.
    command = sys.executable, "-P", "-m", "api.workers"
    return await asyncio.create_subprocess_exec(
        *command, stdin=PIPE, stdout=PIPE, env=environment, start_new_session=True
    )


def _is_token(name: str) -> bool:
    return name.startswith("QOSLICE_") and "TOKEN" in name
