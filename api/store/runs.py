"""Runs and their states. The table is also the queue, so a run that was accepted cannot be lost."""

import secrets
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from api.errors import Code, Refusal
from api.records import LARGEST_INTEGER, Kind, RunPage, RunSummary, State
from api.store.database import Database, now
from api.store.plans import Result
from api.store.publications import in_force_sql, require_not_published
from qoslice.records.method import Method

_RETRY_SECONDS = 5
_ROWS = (
    f"SELECT *, parent AS from_, id IS {in_force_sql('runs.scenario')} AS in_force, "
    "(SELECT max(published) FROM publications WHERE run = runs.id) AS published FROM runs"
)
_IN_FORCE = (
    f"id IN (SELECT {in_force_sql('names.scenario')} FROM (SELECT DISTINCT scenario FROM runs) AS names)"
)
_BY_FORCE = {None: "", True: f"AND {_IN_FORCE}", False: f"AND ({_IN_FORCE}) IS NOT 1"}


@dataclass(frozen=True)
class Input:
    """A scenario as it was submitted. Later changes to stored scenarios and uploads do not reach it."""

    text: str
    origin: str = "scenario"
    is_object: bool = False
    """The text is our own JSON of an object, so its lines mean nothing to the client."""
    files: Mapping[str, Path] = field(default_factory=dict)
    """The only files that it may name."""
    start: str | None = None
    """The JSON of the plan that the search starts from. It is a copy, as that run may be deleted."""


@dataclass(frozen=True)
class Order:
    """What a client asked for."""

    kind: Kind
    method: Method | None
    seed: int
    seeds: int = 1
    idempotency_key: str | None = None
    fingerprint: str = ""
    label: str | None = None
    draft: bool = False
    quick: bool = False
    parent: str | None = None
    keep: bool = False


class Runs:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, id: str) -> RunSummary:
        if rows := self._database.read(f"{_ROWS} WHERE id = ?", [id]):
            return _summary(rows[0])
        raise Refusal.missing("run", id)

    def page(
        self,
        *,
        limit: int,
        before: int | None,
        state: State | None,
        scenario: str | None,
        parent: str | None,
        in_force: bool | None,
    ) -> RunPage:
        rows = self._database.read(
            f"{_ROWS} WHERE number < ? AND state = coalesce(?, state) "
            "AND scenario = coalesce(?, scenario) AND parent IS coalesce(?, parent) "
            f"{_BY_FORCE[in_force]} ORDER BY number DESC LIMIT ?",
            [before or LARGEST_INTEGER, state, scenario, parent, limit + 1],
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
        return Input(rows[0]["text"], rows[0]["origin"], bool(rows[0]["is_object"]), files, rows[0]["start"])

    def earlier(self, order: Order) -> RunSummary | None:
        """The run that this idempotency key has already started."""
        return _repeated(order, self._database.read(_BY_KEY, [order.idempotency_key]))

    async def add(self, order: Order, scenario: str, input: Input, *, queue: int) -> RunSummary:
        def add(connection: sqlite3.Connection) -> RunSummary:
            if earlier := _repeated(order, connection.execute(_BY_KEY, [order.idempotency_key]).fetchall()):
                return earlier
            (waiting,) = connection.execute("SELECT count(*) FROM runs WHERE state = 'queued'").fetchone()
            require_room(waiting, queue)
            id = secrets.token_hex(8)
            connection.execute(
                "INSERT INTO runs (id, state, scenario, created, kind, method, seed, seeds, idempotency_key, "
                "fingerprint, label, draft, quick, parent, keep) VALUES (:id, 'queued', :scenario, :now, "
                ":kind, :method, :seed, :seeds, :idempotency_key, :fingerprint, :label, :draft, :quick, "
                ":parent, :keep)",
                {"id": id, "scenario": scenario, "now": now(), **vars(order)},
            )
            connection.execute(
                "INSERT INTO inputs VALUES (?, ?, ?, ?, ?)",
                (id, input.origin, input.is_object, input.text, input.start),
            )
            files = [(id, name, path.name) for name, path in input.files.items()]
            connection.executemany("INSERT INTO input_files VALUES (?, ?, ?)", files)
            return _summary(connection.execute(f"{_ROWS} WHERE id = ?", [id]).fetchone())

        return await self._database.write(add)

    async def claim(self) -> RunSummary | None:
        """The run that has waited longest, now marked as running."""

        def claim(connection: sqlite3.Connection) -> RunSummary | None:
            # Not one statement with RETURNING, which SQLite has only from 3.35.
            (number,) = connection.execute("SELECT min(number) FROM runs WHERE state = 'queued'").fetchone()
            connection.execute(
                "UPDATE runs SET state = 'running', started = ?, attempts = attempts + 1 WHERE number = ?",
                [now(), number],
            )
            row = connection.execute(f"{_ROWS} WHERE number = ?", [number]).fetchone()
            return _summary(row) if row else None

        return await self._database.write(claim)

    async def finish(self, id: str, result: Result) -> None:
        """The state and the plans change together. A run that was cancelled meanwhile stays so."""

        def finish(connection: sqlite3.Connection) -> None:
            first = result.findings[0]
            if connection.execute(
                "UPDATE runs SET state = 'done', finished = ?, status = ?, cost = ? "
                "WHERE id = ? AND state = 'running'",
                (now(), first.status, first.cost, id),
            ).rowcount:
                result.insert(connection, id)

        await self._database.write(finish)

    async def fail(self, id: str, error: str) -> None:
        await self._database.execute(
            "UPDATE runs SET state = 'failed', finished = ?, error = ? WHERE id = ? AND state = 'running'",
            *(now(), error, id),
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
            *(now(), id),
        )

    async def delete(self, id: str) -> None:
        def delete(connection: sqlite3.Connection) -> None:
            require_not_published(connection, id)
            if not connection.execute("DELETE FROM runs WHERE id = ?", [id]).rowcount:
                raise Refusal.missing("run", id)

        await self._database.write(delete)


_BY_KEY = f"{_ROWS} WHERE idempotency_key = ?"


def require_room(waiting: int, queue: int) -> None:
    if waiting >= queue:
        raise Refusal.busy(f"the queue is full: {queue} runs are waiting", seconds=_RETRY_SECONDS)


def _repeated(order: Order, rows: list[sqlite3.Row]) -> RunSummary | None:
    if rows and rows[0]["fingerprint"] != order.fingerprint:
        raise Refusal(
            409,
            f"this Idempotency-Key was used for another request, which started run {rows[0]['id']}",
            code=Code.KEY_REUSED,
        )
    return _summary(rows[0]) if rows else None


def _summary(row: sqlite3.Row) -> RunSummary:
    return RunSummary.model_validate(dict(row))
