"""Uploaded data files. Each lies on the disk under its hash, so no name from a client becomes a path."""

import asyncio
import hashlib
import os
import re
import secrets
import sqlite3
from collections.abc import AsyncIterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from api.errors import Code, Refusal
from api.records import Upload
from api.settings import MOST_FILES
from api.store.database import Database

_OURS = re.compile(r"[0-9a-f]{64}(\.draft)?")


class Files:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._users = 0
        self._sweep_due = False
        self.sweep()

    def entries(self) -> list[Upload]:
        return [Upload(**row) for row in self._database.read("SELECT * FROM files ORDER BY name")]

    @contextmanager
    def held(self) -> Iterator[dict[str, Path]]:
        """The path of each upload. None is removed from the disk before the block ends."""
        rows = self._database.read("SELECT name, sha256 FROM files")
        self._users += 1
        try:
            yield {name: self._database.folder / sha256 for name, sha256 in rows}
        finally:
            self._users -= 1
            if self._sweep_due:
                self.sweep()

    async def put(self, name: str, chunks: AsyncIterable[bytes]) -> tuple[Upload, bool]:
        """Also says whether the name is new. An upload that breaks off leaves the old file as it was."""
        with self.held():
            self.sweep()
            upload = await self._receive(name, chunks)
            return upload, await self._database.write(lambda connection: _enter(connection, upload))

    async def _receive(self, name: str, chunks: AsyncIterable[bytes]) -> Upload:
        folder, digest, size = self._database.folder, hashlib.sha256(), 0
        draft = folder / f"{secrets.token_hex(32)}.draft"
        with draft.open("xb") as file:
            async for chunk in chunks:
                digest.update(chunk)
                size += await asyncio.to_thread(file.write, chunk)
        if not size:
            raise Refusal(422, "the file is empty: send its bytes as the body, as curl -T does")
        await asyncio.to_thread(_settle, draft, folder / digest.hexdigest())
        return Upload(name=name, size=size, sha256=digest.hexdigest())

    async def delete(self, name: str) -> None:
        if not await self._database.execute("DELETE FROM files WHERE name = ?", name):
            raise Refusal.missing("uploaded file", name)
        self.sweep()

    def sweep(self) -> None:
        """Remove what neither a name nor a run refers to, as soon as nobody holds the files."""
        self._sweep_due = self._users > 0
        if not self._sweep_due and self._database.is_open_for_writing:
            rows = self._database.read("SELECT sha256 FROM files UNION SELECT sha256 FROM input_files")
            wanted = {row[0] for row in rows}
            for path in self._database.folder.iterdir():
                if _OURS.fullmatch(path.name) and path.name not in wanted:
                    with suppress(OSError):  # The next sweep will try again.
                        path.unlink()


def _enter(connection: sqlite3.Connection, upload: Upload) -> bool:
    replaced = connection.execute("DELETE FROM files WHERE name = ?", [upload.name]).rowcount
    if connection.execute("SELECT count(*) FROM files").fetchone()[0] >= MOST_FILES:
        raise Refusal(
            409, f"the store holds its limit of {MOST_FILES:,} files: delete some", code=Code.OVER_LIMIT
        )
    connection.execute("INSERT INTO files VALUES (:name, :size, :sha256)", dict(upload))
    return not replaced


def _settle(draft: Path, path: Path) -> None:
    """Give a draft its name, such that both survive a power cut."""
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    draft.replace(path)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
