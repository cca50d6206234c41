"""What finished runs found. Each domain's answer is kept ready to send, so that reading it parses nothing."""

import sqlite3
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from api.records import DomainAllocations, RunSummary
from api.store.database import Database
from qoslice.records.plan import Diagnostics, Plan, Status


@dataclass(frozen=True)
class StoredPlan:
    plan: str
    diagnostics: str
    """Apart, because a plan's JSON leaves them out."""

    def load(self) -> Plan:
        diagnostics = Diagnostics.model_validate_json(self.diagnostics)
        return Plan.model_validate_json(self.plan).model_copy(update={"diagnostics": diagnostics})


@dataclass(frozen=True)
class Finding:
    """One plan as a worker hands it over: already text, so that the server has only to write it."""

    method: str
    status: Status
    cost: float | None
    stored: StoredPlan
    allocations: Mapping[str, bytes]

    @classmethod
    def of(cls, run: RunSummary, plan: Plan, domains: Iterable[str]) -> "Finding":
        def answer(domain: str) -> bytes:
            rows = [row for row in plan.allocations if row.domain == domain]
            own = DomainAllocations(
                domain=domain, run=run.id, scenario=run.scenario, status=plan.status, allocations=rows
            )
            return own.model_dump_json().encode()

        stored = StoredPlan(plan.model_dump_json(), plan.diagnostics.model_dump_json())
        return cls(str(plan.method), plan.status, plan.cost, stored, {name: answer(name) for name in domains})


@dataclass(frozen=True)
class Result:
    findings: tuple[Finding, ...]
    comparison: str | None = None

    def insert(self, connection: sqlite3.Connection, run: str) -> None:
        for position, found in enumerate(self.findings):
            connection.execute(
                "INSERT INTO plans VALUES (?, ?, ?, ?, ?, ?)",
                (run, found.method, position, found.status, found.stored.plan, found.stored.diagnostics),
            )
            connection.executemany(
                "INSERT INTO allocations VALUES (?, ?, ?, ?, ?)",
                [(run, domain, position, found.method, text) for domain, text in found.allocations.items()],
            )
        if self.comparison:
            connection.execute("INSERT INTO comparisons VALUES (?, ?)", (run, self.comparison))


class Plans:
    """Where a run has several plans, `method` picks one. Without it, the first is meant."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def of_run(self, run: str) -> dict[str, StoredPlan]:
        rows = self._database.read("SELECT * FROM plans WHERE run = ? ORDER BY position", [run])
        return {row["method"]: StoredPlan(row["plan"], row["diagnostics"]) for row in rows}

    def comparison(self, run: str) -> str | None:
        rows = self._database.read("SELECT document FROM comparisons WHERE run = ?", [run])
        return str(rows[0][0]) if rows else None

    def document(self, run: str) -> str | None:
        """The comparison's JSON, or else the plan's."""
        if comparison := self.comparison(run):
            return comparison
        rows = self._database.read("SELECT plan FROM plans WHERE run = ?", [run])
        return str(rows[0][0]) if rows else None

    def allocations(self, run: str, domain: str, method: str | None = None) -> bytes | None:
        rows = self._database.read(
            "SELECT document FROM allocations WHERE run = ? AND domain = ? AND method = coalesce(?, method) "
            "ORDER BY position LIMIT 1",
            [run, domain, method],
        )
        return bytes(rows[0][0]) if rows else None
