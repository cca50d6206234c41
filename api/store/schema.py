"""The tables, as the steps that lead to them. A store's version is the number of steps that it has taken."""

import sqlite3
from collections.abc import Sequence

from qoslice.errors import InputError

APPLICATION_ID = int.from_bytes(b"qosl")

# A released step is never edited: a change is a new step at the end.
MIGRATIONS = (
    """
    CREATE TABLE runs (
        number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, state TEXT NOT NULL,
        kind TEXT NOT NULL, scenario TEXT NOT NULL, method TEXT, seed INTEGER NOT NULL,
        seeds INTEGER NOT NULL, status TEXT, cost REAL, error TEXT, attempts INTEGER NOT NULL DEFAULT 0,
        created TEXT NOT NULL, started TEXT, finished TEXT,
        idempotency_key TEXT UNIQUE, fingerprint TEXT NOT NULL
    );
    CREATE INDEX runs_by_state ON runs (state);
    CREATE INDEX runs_by_status ON runs (kind, status);
    CREATE INDEX runs_by_scenario ON runs (scenario, kind, status);
    CREATE TABLE inputs (
        run TEXT PRIMARY KEY REFERENCES runs (id) ON DELETE CASCADE,
        origin TEXT NOT NULL, is_object INTEGER NOT NULL, text TEXT NOT NULL
    );
    CREATE TABLE input_files (
        run TEXT NOT NULL REFERENCES runs (id) ON DELETE CASCADE, name TEXT NOT NULL, sha256 TEXT NOT NULL,
        PRIMARY KEY (run, name)
    );
    CREATE TABLE plans (
        run TEXT NOT NULL REFERENCES runs (id) ON DELETE CASCADE,
        method TEXT NOT NULL, position INTEGER NOT NULL,
        status TEXT NOT NULL, plan TEXT NOT NULL, diagnostics TEXT NOT NULL, PRIMARY KEY (run, method)
    );
    CREATE TABLE allocations (
        run TEXT NOT NULL REFERENCES runs (id) ON DELETE CASCADE,
        domain TEXT NOT NULL, position INTEGER NOT NULL,
        method TEXT NOT NULL, document BLOB NOT NULL, PRIMARY KEY (run, domain, position)
    );
    CREATE TABLE comparisons (
        run TEXT PRIMARY KEY REFERENCES runs (id) ON DELETE CASCADE, document TEXT NOT NULL
    );
    CREATE TABLE scenarios (name TEXT PRIMARY KEY, description TEXT NOT NULL, text TEXT NOT NULL);
    CREATE TABLE files (name TEXT PRIMARY KEY, size INTEGER NOT NULL, sha256 TEXT NOT NULL);
    """,
    # A publication outlives its run, and a run the one that it started from, so neither has a foreign key.
    """
    ALTER TABLE runs ADD COLUMN label TEXT;
    ALTER TABLE runs ADD COLUMN draft INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE runs ADD COLUMN quick INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE runs ADD COLUMN parent TEXT;
    ALTER TABLE runs ADD COLUMN keep INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE inputs ADD COLUMN start TEXT;
    CREATE TABLE publications (
        number INTEGER PRIMARY KEY AUTOINCREMENT, run TEXT NOT NULL, scenario TEXT NOT NULL,
        label TEXT, cost REAL NOT NULL, published TEXT NOT NULL, replaced TEXT
    );
    CREATE INDEX publications_by_scenario ON publications (scenario);
    CREATE INDEX publications_by_run ON publications (run);
    """,
)


def version_of(connection: sqlite3.Connection, steps: Sequence[str] = MIGRATIONS) -> int:
    """Raises InputError for a file that this release must not touch."""
    owner, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if owner != APPLICATION_ID and (owner or version or tables):
        raise InputError("it is another program's database")
    if version > len(steps):
        raise InputError(f"it has schema version {version}, and this release reads up to {len(steps)}")
    return int(version)


def migrate(connection: sqlite3.Connection, steps: Sequence[str] = MIGRATIONS) -> None:
    """Take the missing steps: all of them, or none."""
    if missing := steps[version_of(connection, steps) :]:
        stamp = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {len(steps)}"
        with connection:
            connection.executescript(f"BEGIN IMMEDIATE; {';'.join(missing)}; {stamp};")
