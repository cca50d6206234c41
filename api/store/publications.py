"""What is in force, and what was. Publishing adds one row, so a crash leaves the old run or the new one."""

import sqlite3

from api.errors import Code, Refusal
from api.records import LARGEST_INTEGER, Kind, Publication, PublicationPage
from api.store.database import Database, now
from qoslice.records.plan import Status


def in_force_sql(scenario: str | None) -> str:
    """SQL for the id of the run that domains read, of the scenario that this SQL names or else of any.

    Until something is published, that is the last run submitted whose plan is met. A comparison is a study,
    and never counts.
    """
    own = f"found.scenario = {scenario}" if scenario else "1"
    return (
        f"coalesce((SELECT run FROM publications AS found WHERE {own} ORDER BY number DESC LIMIT 1), "
        f"(SELECT id FROM runs AS found WHERE {own} AND kind = 'plan' AND status = 'met' AND NOT draft "
        "ORDER BY number DESC LIMIT 1))"
    )


_ROWS = """
    SELECT *, (
        SELECT published FROM publications AS later
        WHERE later.scenario = publications.scenario AND later.number > publications.number
        ORDER BY number LIMIT 1
    ) AS until FROM publications
"""
_NEWEST = f"{_ROWS} ORDER BY number DESC LIMIT 1"
_OF_ANY, _OF_ONE = f"SELECT {in_force_sql(None)}", f"SELECT {in_force_sql('?1')}"


class Publications:
    def __init__(self, database: Database) -> None:
        self._database = database

    def in_force(self, scenario: str | None) -> str | None:
        rows = self._database.read(_OF_ANY) if scenario is None else self._database.read(_OF_ONE, [scenario])
        id: str | None = rows[0][0]
        return id

    def page(self, *, limit: int, before: int | None, scenario: str | None) -> PublicationPage:
        rows = self._database.read(
            f"{_ROWS} WHERE number < ? AND scenario = coalesce(?, scenario) ORDER BY number DESC LIMIT ?",
            [before or LARGEST_INTEGER, scenario, limit + 1],
        )
        following = rows[limit - 1]["number"] if len(rows) > limit else None
        return PublicationPage(publications=[Publication(**row) for row in rows[:limit]], next=following)

    async def publish(self, id: str) -> Publication:
        """Publishing the same run twice in a row is one publication, so a client may safely try again."""

        def publish(connection: sqlite3.Connection) -> Publication:
            run = connection.execute("SELECT * FROM runs WHERE id = ?", [id]).fetchone()
            _require_publishable(id, run)
            newest = connection.execute(_NEWEST).fetchone()
            if newest is None or newest["run"] != id:
                (replaced,) = connection.execute(_OF_ONE, [run["scenario"]]).fetchone()
                connection.execute(
                    "INSERT INTO publications (run, scenario, label, cost, published, replaced) "
                    "VALUES (?, ?, ?, ?, ?, nullif(?, ?))",
                    (id, run["scenario"], run["label"], run["cost"], now(), replaced, id),
                )
            return Publication(**connection.execute(_NEWEST).fetchone())

        return await self._database.write(publish)


def require_not_published(connection: sqlite3.Connection, id: str) -> None:
    if connection.execute(f"SELECT 1 FROM ({_ROWS}) WHERE run = ? AND until IS NULL", [id]).fetchone():
        raise Refusal(
            409, f"run {id} is in force: publish another run of its scenario first", code=Code.IN_FORCE
        )


def _require_publishable(id: str, run: sqlite3.Row | None) -> None:
    if run is None:
        raise Refusal.missing("run", id)
    if run["kind"] != Kind.PLAN or run["status"] != Status.MET:
        what = (run["status"] or run["state"]) if run["kind"] == Kind.PLAN else "a comparison"
        raise Refusal(
            409, f"only a run whose plan is met can be published, and run {id} is {what}", code=Code.NOT_MET
        )
