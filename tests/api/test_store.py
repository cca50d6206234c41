import asyncio
import sqlite3
from contextlib import closing

import pytest

from api.records import Kind, State
from api.store import Store
from api.store.plans import Finding, Result, StoredPlan
from api.store.runs import Input, Order
from api.store.schema import MIGRATIONS, migrate, version_of
from qoslice import InputError, Method, Status

FINDING = Finding("distributed", Status.MET, 1.0, StoredPlan("{}", "{}"), {"core": b"{}"})


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "store.db")) as store:
        yield store


@pytest.fixture
def claimed(store):
    asyncio.run(store.runs.add(Order(Kind.PLAN, Method.DISTRIBUTED, 0), "any", Input(""), queue=1))
    return asyncio.run(store.runs.claim()).id


def test_a_migration_keeps_the_data_and_is_all_or_nothing(tmp_path, claimed):
    step = "ALTER TABLE runs ADD COLUMN owner TEXT DEFAULT 'nobody'"
    with closing(sqlite3.connect(tmp_path / "store.db", isolation_level=None)) as connection:
        with pytest.raises(sqlite3.OperationalError):
            migrate(connection, [*MIGRATIONS, step, "DROP TABLE missing"])
        assert version_of(connection) == len(MIGRATIONS)
        for _ in range(2):
            migrate(connection, [*MIGRATIONS, step])
        assert connection.execute("SELECT id, owner FROM runs").fetchall() == [(claimed, "nobody")]


@pytest.mark.parametrize("cause", ["schema version", "another program", "not a database"])
def test_a_file_that_is_not_this_releases_store_is_refused_untouched(tmp_path, cause):
    path = tmp_path / "other.db"
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        if cause == "schema version":
            migrate(connection, [*MIGRATIONS, "CREATE TABLE later (x)"])
        else:
            connection.execute("CREATE TABLE recipes (x)")
    if cause == "not a database":
        path.write_text("version: 1\n" * 100)
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        Store(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_result_that_cannot_be_written_whole_leaves_nothing(store, claimed):
    with pytest.raises(sqlite3.IntegrityError):
        asyncio.run(store.runs.finish(claimed, Result((FINDING, FINDING))))
    assert store.runs.get(claimed).state is State.RUNNING
    assert store.plans.allocations(claimed, "core") is None


def test_a_result_that_comes_after_a_cancellation_is_dropped(store, claimed):
    asyncio.run(store.runs.cancel(claimed))
    asyncio.run(store.runs.finish(claimed, Result((FINDING,))))
    asyncio.run(store.runs.requeue())
    assert store.runs.get(claimed).state is State.CANCELLED
    assert store.publications.in_force(None) is None


def test_an_upload_that_breaks_off_leaves_the_old_file_and_no_draft(store, tmp_path):
    async def chunks(content, *, whole):
        yield content
        if not whole:
            raise ConnectionResetError

    old, _ = asyncio.run(store.files.put("log.csv", chunks(b"old", whole=True)))
    with pytest.raises(ConnectionResetError):
        asyncio.run(store.files.put("log.csv", chunks(b"new", whole=False)))
    with store.files.held() as paths:
        assert paths["log.csv"].read_bytes() == b"old"
    kept = {path.name for path in (tmp_path / "store.db.files").iterdir() if not path.name.startswith("lock")}
    assert kept == {old.sha256}
