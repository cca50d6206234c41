"""Runs and their states. The table is also the queue, so a run that was accepted cannot be lost."""

import secrets
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from api.errors import Refusal
from api.records import LARGEST_INTEGER, Kind, RunPage, RunSummary, State
from api.store.database import Database
from api.store.plans import Result
from qoslice.records.method import Method

_RETRY_SECONDS = 5


@dataclass(frozen=True)
class Input:
    """A scenario as it was submitted. Later changes to stored scenarios and uploads do not reach it."""

    text: str
    origin: str = "scenario"
    is_object: bool = False
    """The text is our own JSON of an object, so its lines mean nothing to the client."""
    files: Mapping[str, Path] = field(default_factory=dict)
    """The only files that it may name."""


@dataclass(frozen=True)
class Order:
    """What a client asked for."""

    kind: Kind
    method: Method | None
    seed: int
    seeds: int = 1
    idempotency_key: str | None = None
    fingerprint: str = ""


class Runs:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, id: str) -> RunSummary:
        if rows := self._database.read("SELECT * FROM runs WHERE id = ?", [id]):
            return _summary(rows[0])
        raise Refusal.missing("run", id)

    def page(self, *, limit: int, before: int | None, state: State | None, scenario: str | None) -> RunPage:
        rows = self._database.read(
            "SELECT * FROM runs WHERE number < ? AND state = coalesce(?, state) "
            "AND scenario = coalesce(?, scenario) ORDER BY number DESC LIMIT ?",
            [before or LARGEST_INTEGER, state, scenario, limit + 1],
        )
        following = rows[limit - 1]["number"] if len(rows) > limit else None
        return RunPage(runs=[_summary(row) for row in rows[:limit]], next=following)

    def counts(self) -> dict[State, int]:
        rows = self._database.read("SELECT state, count(*) FROM runs GROUP BY state")
        return dict.fromkeys(State, 0) | {State(state): count for state, count in rows}

    def input(self, id: str) -> Input:
        rows = self._database.read("SELECT * FROM inputs WHERE run = ?", [id])
        if not rows:
            raise Refusal.missing("run", id)
        names = self._database.read("SELECT name, sha256 FROM input_files WHERE run = ?", [id])
        files = {name: self._database.folder / sha256 for name, sha256 in names}
        return Input(rows[0]["text"], rows[0]["origin"], bool(rows[0]["is_object"]), files)

    def earlier(self, order: Order) -> RunSummary | None:
        """The run that this idempotency key has already started."""
        return _repeated(order, self._database.read(_BY_KEY, [order.idempotency_key]))

    async def add(self, order: Order, scenario: str, input: Input, *, queue: int) -> RunSummary:
        def add(connection: sqlite3.Connection) -> RunSummary:
            if earlier := _repeated(order, connection.execute(_BY_KEY, [order.idempotency_key]).fetchall()):
                return earlier
            if connection.execute("SELECT count(*) FROM runs WHERE state = 'queued'").fetchone()[0] >= queue:
                raise Refusal.busy(f"the queue is full: {queue} runs are waiting", seconds=_RETRY_SECONDS)
            id = secrets.token_hex(8)
            connection.execute(
                "INSERT INTO runs (id, state, scenario, created, kind, method, seed, seeds, idempotency_key, "
                "fingerprint) VALUES (:id, 'queued', :scenario, :now, :kind, :method, :seed, :seeds, "
                ":idempotency_key, :fingerprint)",
                {"id": id, "scenario": scenario, "now": _now(), **vars(order)},
            )
            connection.execute(
                "INSERT INTO inputs VALUES (?, ?, ?, ?)", (id, input.origin, input.is_object, input.text)
            )
            files = [(id, name, path.name) for name, path in input.files.items()]
            connection.executemany("INSERT INTO input_files VALUES (?, ?, ?)", files)
            return _summary(connection.execute("SELECT * FROM runs WHERE id = ?", [id]).fetchone())

        return await self._database.write(add)

    async def claim(self) -> RunSummary | None:
        """The run that has waited longest, now marked as running."""

        def claim(connection: sqlite3.Connection) -> RunSummary | None:
            # Not one statement with RETURNING, which SQLite has only from 3.35.
            (number,) = connection.execute("SELECT min(number) FROM runs WHERE state = 'queued'").fetchone()
            connection.execute(
                "UPDATE runs SET state = 'running', started = ?, attempts = attempts + 1 WHERE number = ?",
                [_now(), number],
            )
            row = connection.execute("SELECT * FROM runs WHERE number = ?", [number]).fetchone()
            return _summary(row) if row else None

        return await self._database.write(claim)

    async def finish(self, id: str, result: Result) -> None:
        """The state and the plans change together. A run that was cancelled meanwhile stays so."""

        def finish(connection: sqlite3.Connection) -> None:
            first = result.findings[0]
            if connection.execute(
                "UPDATE runs SET state = 'done', finished = ?, status = ?, cost = ? "
                "WHERE id = ? AND state = 'running'",
                (_now(), first.status, first.cost, id),
            ).rowcount:
                result.insert(connection, id)

        await self._database.write(finish)

    async def fail(self, id: str, error: str) -> None:
        await self._database.execute(
            "UPDATE runs SET state = 'failed', finished = ?, error = ? WHERE id = ? AND state = 'running'",
            *(_now(), error, id),
        )

    async def requeue(self, id: str | None = None) -> None:
        """Put a running run back in its place in the queue. Without an id, all of them."""
        await self._database.execute(
            "UPDATE runs SET state = 'queued', started = NULL "
            "WHERE state = 'running' AND id = coalesce(?, id)",
            id,
        )

    async def cancel(self, id: str) -> None:
        await self._database.execute(
            "UPDATE runs SET state = 'cancelled', finished = ? "
            "WHERE id = ? AND state IN ('queued', 'running')",
            *(_now(), id),
        )

    async def delete(self, id: str) -> None:
        if not await self._database.execute("DELETE FROM runs WHERE id = ?", id):
            raise Refusal.missing("run", id)


_BY_KEY = "SELECT * FROM runs WHERE idempotency_key = ?"


def _repeated(order: Order, rows: list[sqlite3.Row]) -> RunSummary | None:
    if rows and rows[0]["fingerprint"] != order.fingerprint:
        raise Refusal(
            409, f"this Idempotency-Key was used for another request, which started run {rows[0]['id']}"
        )
    return _summary(rows[0]) if rows else None


def _summary(row: sqlite3.Row) -> RunSummary:
    return RunSummary.model_validate(dict(row))


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")
