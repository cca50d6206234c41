"""Scenarios by name: the built-in ones, and those that clients have stored. A name is never a path."""

import functools
import sqlite3

import scenarios
from api.errors import Code, Refusal
from api.records import ScenarioEntry
from api.store.database import Database
from scenarios.errors import quote, unknown


class Scenarios:
    def __init__(self, database: Database) -> None:
        self._database = database

    def entries(self) -> list[ScenarioEntry]:
        rows = self._database.read("SELECT name, description FROM scenarios ORDER BY name")
        stored = {name: ScenarioEntry(name=name, builtin=False, description=about) for name, about in rows}
        return [
            *(_builtin(name) for name in scenarios.builtin_names() if name not in stored),
            *stored.values(),
        ]

    def text(self, name: str) -> str:
        # A stored scenario keeps its name if a later release brings a built-in one of the same.
        if rows := self._database.read(_TEXT, [name.encode(errors="replace").decode()]):
            return str(rows[0][0])
        if name in scenarios.builtin_names():
            return scenarios.builtin_text(name)
        stored = (row[0] for row in self._database.read("SELECT name FROM scenarios"))
        raise Refusal(
            404, f"{quote(name)}: {unknown('scenario', name, [*scenarios.builtin_names(), *stored])}"
        )

    def require_changeable(self, name: str) -> None:
        if name in scenarios.builtin_names() and not self._database.read(_TEXT, [name]):
            raise Refusal(
                409,
                f"{name!r} is built in and cannot be changed: store a copy under another name",
                code=Code.BUILT_IN,
            )

    async def put(self, name: str, description: str, text: str) -> bool:
        """Whether the name is new."""

        def put(connection: sqlite3.Connection) -> bool:
            replaced = connection.execute("DELETE FROM scenarios WHERE name = ?", [name]).rowcount
            connection.execute("INSERT INTO scenarios VALUES (?, ?, ?)", (name, description, text))
            return not replaced

        return await self._database.write(put)

    async def delete(self, name: str) -> None:
        self.require_changeable(name)
        if not await self._database.execute("DELETE FROM scenarios WHERE name = ?", name):
            raise Refusal.missing("scenario", name)


_TEXT = "SELECT text FROM scenarios WHERE name = ?"


@functools.cache
def _builtin(name: str) -> ScenarioEntry:
    description = scenarios.read_document(scenarios.builtin_text(name)).get("description") or ""
    return ScenarioEntry(name=name, builtin=True, description=description)
