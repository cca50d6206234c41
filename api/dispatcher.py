"""Takes runs from the store's queue to worker processes, and their results back."""

import asyncio
import logging
import sqlite3
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import TypeVar

from api.errors import Refusal
from api.records import RunSummary, State
from api.settings import Settings
from api.store.runs import Runs
from api.workers.planning import Execute
from api.workers.process import Worker, WorkerDied
from api.workers.protocol import TaskError

MOST_DEATHS = 3
"""A run that outgrows the memory kills every worker that takes it, so it cannot be retried for ever."""

_STORE_RETRY_SECONDS = 2

_Result = TypeVar("_Result")
_log = logging.getLogger("qoslice")


class Dispatcher:
    def __init__(self, runs: Runs, settings: Settings) -> None:
        self._runs, self._settings = runs, settings
        self._calls = asyncio.Semaphore(0)
        self._going: dict[str, asyncio.Task[None]] = {}
        self._deaths: dict[str, int] = {}
        self.progress: dict[str, list[str]] = {}
        """What each running run has said so far. Each attempt has a new list."""
        self.delays: dict[object, Exception] = {}
        """Why each write that is waiting for the store last failed."""

    @asynccontextmanager
    async def working(self) -> AsyncIterator[None]:
        """Whatever an earlier server left unfinished runs again."""
        work = asyncio.create_task(self._work())
        try:
            yield
        finally:
            work.cancel()
            await asyncio.gather(work, return_exceptions=True)
            with suppress(sqlite3.OperationalError, OSError):  # The next server does it too.
                await self._runs.requeue()

    async def _work(self) -> None:
        await self._persistently(self._runs.requeue)
        self._calls = asyncio.Semaphore(self._runs.counts()[State.QUEUED])
        loops = (self._serve(Worker()) for _ in range(self._settings.workers))
        await asyncio.gather(*loops, return_exceptions=True)

    def call(self) -> None:
        """Say that the queue may have one more run."""
        self._calls.release()

    def interrupt(self, id: str) -> None:
        if task := self._going.get(id):
            task.cancel()

    async def _serve(self, worker: Worker) -> None:
        try:
            while True:
                await self._calls.acquire()
                if run := await self._persistently(self._runs.claim):
                    await self._oversee(run, worker)
        finally:
            await worker.stop()

    async def _oversee(self, run: RunSummary, worker: Worker) -> None:
        self.progress[run.id] = lines = list[str]()
        self._going[run.id] = attempt = asyncio.create_task(self._attempt(run, worker, lines))
        try:
            # Unlike a plain await, this returns when only the attempt is cancelled.
            await asyncio.gather(attempt, return_exceptions=True)
        finally:
            if self._going.get(run.id) is attempt:
                del self._going[run.id], self.progress[run.id]

    async def _attempt(self, run: RunSummary, worker: Worker, lines: list[str]) -> None:
        deaths, seconds = self._deaths.pop(run.id, 0), self._settings.run_seconds
        try:
            result = await worker.do(
                Execute(run, self._runs.input(run.id), self._settings.scheduler),
                seconds=seconds,
                tell=lines.append,
            )
            await self._persistently(lambda: self._runs.finish(run.id, result))
            return
        except WorkerDied:
            _log.warning("The worker of run %s died", run.id)
            if deaths + 1 < MOST_DEATHS:
                self._deaths[run.id] = deaths + 1
                await self._persistently(lambda: self._runs.requeue(run.id))
                self.call()
                return
            error = f"its worker died {MOST_DEATHS} times, perhaps for want of memory"
        except TimeoutError:
            error = f"it took longer than the limit of {seconds} s"
        except Refusal as refusal:
            error = refusal.detail
        except TaskError as fault:
            error = str(fault)
        except Exception:
            _log.exception("Run %s failed", run.id)
            error = "internal error: see the server's log"
        await self._persistently(lambda: self._runs.fail(run.id, error))

    async def _persistently(self, write: Callable[[], Awaitable[_Result]]) -> _Result:
        """A full disk or another program's lock delays a run's record, and does not lose it."""
        try:
            while True:
                try:
                    return await write()
                except (sqlite3.OperationalError, OSError) as error:
                    if write not in self.delays:
                        _log.error("Cannot write to the store, and will keep trying: %s", error)
                    self.delays[write] = error
                    await asyncio.sleep(_STORE_RETRY_SECONDS)
        finally:
            self.delays.pop(write, None)
