"""The SQLite file: reads on the caller's thread, and writes, which wait for the disk, on another."""

import asyncio
import errno
import logging
import os
import sqlite3
import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from api.store.schema import MIGRATIONS, migrate, version_of
from qoslice.errors import InputError

_PROBE_BYTES = 65_536
"""About what a small run stores."""
_DISK_ERRORS = errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG
_SQLITE_DISK_ERRORS = (
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_READONLY,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_CANTOPEN,
)

_Result = TypeVar("_Result")
_log = logging.getLogger("qoslice")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def is_of_the_disk(error: BaseException) -> bool:
    """Whether a write failed as it does on a full or read-only disk."""
    if isinstance(error, OSError):
        return error.errno in _DISK_ERRORS
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in _SQLITE_DISK_ERRORS


def reason_of(error: BaseException) -> str:
    return str(getattr(error, "strerror", None) or error)


class Database:
    """One server at a time may write to it: a second would take the first one's runs for abandoned.

    On a disk that takes no writes it opens for reading, and each write tries again to open it in full.
    """

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        self.folder = self._path.with_name(f"{self._path.name}.files")
        self._writer: sqlite3.Connection | None = None
        self._opened = ExitStack()
        try:
            self._open()
        except (OSError, sqlite3.Error, InputError) as error:
            if not (is_of_the_disk(error) and self._open_for_reading()):
                raise InputError(f"cannot use {path} as the store: {reason_of(error)}") from error
            _log.error("The store can only be read, until its disk takes writes again: %s", reason_of(error))
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="store")

    @property
    def is_open_for_writing(self) -> bool:
        return self._writer is not None

    def _open(self) -> sqlite3.Connection:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        if not self._path.exists():
            self._path.touch(mode=0o600)
        with ExitStack() as opening:
            writer = _connect(opening, self._path)
            version_of(writer)
            self.folder.mkdir(mode=0o700, exist_ok=True)
            try:
                # The system drops this lock when the process ends, however it ends.
                _connect(opening, self.folder / "lock", timeout=1).execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                raise sqlite3.OperationalError("another server has it open") from None
            # On macOS a plain fsync stops at the drive's cache. Other systems ignore `fullfsync`.
            writer.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON"
            )
            migrate(writer)
            # SQLite opens a read-only file without a word, and that connection could never write.
            writer.executescript(f"PRAGMA user_version = {len(MIGRATIONS)}; PRAGMA foreign_keys = ON")
            self._reader, self._writer = _connect(opening, self._path), writer
            self._opened.push(opening.pop_all())
        return writer

    def _open_for_reading(self) -> bool:
        """Reading a write-ahead log needs an index file beside it. With no log, `immutable` does without."""
        log = self._path.with_name(f"{self._path.name}-wal")
        options = "mode=ro" if log.exists() and log.stat().st_size else "mode=ro&immutable=1"
        with ExitStack() as opening:
            try:
                self._reader = _connect(opening, self._path, options)
                if version_of(self._reader) < len(MIGRATIONS):
                    return False
            except (sqlite3.Error, InputError):
                return False
            self._opened.push(opening.pop_all())
        return True

    def read(self, query: str, values: Sequence[object] | Mapping[str, object] = ()) -> list[sqlite3.Row]:
        return self._reader.execute(query, values).fetchall()

    async def write(self, change: Callable[[sqlite3.Connection], _Result]) -> _Result:
        """One transaction, which is on the disk when this returns. Writes keep their order."""
        return await asyncio.get_running_loop().run_in_executor(self._thread, self._transact, change)

    async def execute(self, statement: str, *values: object) -> bool:
        """Whether it changed a row."""
        return await self.write(lambda connection: connection.execute(statement, values).rowcount > 0)

    async def probe(self) -> None:
        """Raises what a write would. The log reuses its own space, so a new file is tried as well."""

        def probe(connection: sqlite3.Connection) -> None:
            with tempfile.TemporaryFile(dir=self.folder) as file:
                file.write(os.urandom(_PROBE_BYTES))
            connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")

        await self.write(probe)

    def _transact(self, change: Callable[[sqlite3.Connection], _Result]) -> _Result:
        with self._writer or self._open() as writer:
            writer.execute("BEGIN IMMEDIATE")
            return change(writer)

    def close(self) -> None:
        self._thread.shutdown()
        self._opened.close()


def _connect(stack: ExitStack, path: Path, options: str = "", timeout: float = 5) -> sqlite3.Connection:
    connection = sqlite3.connect(
        f"{path.as_uri()}?{options}", uri=True, timeout=timeout, isolation_level=None, check_same_thread=False
    )
    connection.row_factory = sqlite3.Row
    return stack.enter_context(closing(connection))
