"""Opening a data file, compressed or not, and keeping the account of how it was read."""

import bz2
import gzip
import io
import lzma
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from scenarios.errors import Fault, closest, listing, quote
from scenarios.recordings import Source, SourceKind

MOST_FILE_BYTES = 16 * 10**9
MOST_EXPANSION = 200
"""Real data compresses by far less, so a file that expands more than this is refused unread."""
MOST_ROWS = 20_000_000
WORKBOOK_MAGIC = b"PK\x03\x04"
"""Any other zip archive is refused when it is opened."""

_FREE_EXPANSION = 100 * 10**6
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_DECOMPRESSORS |= {b"BZh%d" % level: bz2.open for level in range(1, 10)}
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_UNUSED_SHOWN = 40


@dataclass
class Reading:
    """The account of one file, filled in as it is read."""

    file: str
    path: Path
    kind: SourceKind
    format: str = "table"
    sheet: str | None = None
    rows: int = 0
    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    summary: str = ""
    peak_rate: float | None = None

    def skipped(self, count: int, what: str) -> None:
        if count:
            self.notes.append(f"skipped {count} of {self.rows} {what}")

    def source(self, used: int, duration: float | None = None, mean_rate: float | None = None) -> Source:
        unused = [f"not used: {listing(self.unused, _UNUSED_SHOWN)}"] if self.unused else []
        return Source(
            file=self.file,
            path=str(self.path),
            kind=self.kind,
            format=self.format,
            sheet=self.sheet,
            columns=self.columns,
            units=self.units,
            rows_used=used,
            rows_skipped=self.rows - used,
            duration=duration,
            mean_rate=mean_rate,
            peak_rate=self.peak_rate,
            summary=self.summary,
            notes=tuple(dict.fromkeys([*self.notes, *unused])),
        )


class _Bounded(io.RawIOBase):
    def __init__(self, stream: io.BufferedIOBase, limit: int) -> None:
        self._stream, self._limit, self._given = stream, limit, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto(buffer)
        self._given += count
        if self._given > self._limit:
            raise Fault(f"expands to more than the limit of {self._limit / 1e6:,.0f} MB")
        return count


@contextmanager
def open_data(path: Path, limit: int = MOST_FILE_BYTES) -> Iterator["io.BufferedReader[Any]"]:
    """The bytes of a file, with gzip, bzip2 or xz undone. Any failure to read them becomes a Fault."""
    try:
        size = _checked_size(path, limit)
        with path.open("rb") as file:
            magic = file.peek(8)
            if magic.startswith(_OLD_OFFICE):
                raise Fault("is an xls workbook, or has a password; save it as CSV, or as xlsx with none")
            if magic.startswith(WORKBOOK_MAGIC) and not _is_workbook(file):
                raise Fault("is a zip archive, but no whole xlsx workbook; unpack it, or save it as CSV")
            opener = next((opener for mark, opener in _DECOMPRESSORS.items() if magic.startswith(mark)), None)
            if opener is None:
                yield file
                return
            allowed = min(limit, max(_FREE_EXPANSION, MOST_EXPANSION * size))
            with opener(file) as expanded, io.BufferedReader(_Bounded(expanded, allowed)) as bounded:
                yield bounded
    except FileNotFoundError:
        raise Fault(_not_found(path)) from None
    except EOFError:
        raise Fault("is truncated: the compressed data ends early") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        raise Fault(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def check_row_count(rows: int) -> None:
    if rows > MOST_ROWS:
        raise Fault(f"has more than the limit of {MOST_ROWS:,} rows or packets; use a part of it")


def _is_workbook(file: IO[bytes]) -> bool:
    names: list[str] = []
    with suppress(zipfile.BadZipFile, NotImplementedError, ValueError):
        names = zipfile.ZipFile(file).namelist()
    file.seek(0)
    return "xl/workbook.xml" in names


def _checked_size(path: Path, limit: int) -> int:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise Fault("is not a regular file")
    if status.st_size > limit:
        raise Fault(f"is larger than the limit of {limit / 1e6:,.0f} MB")
    if status.st_size == 0:
        raise Fault("is empty")
    return status.st_size


def _not_found(path: Path) -> str:
    try:
        match = closest(path.name, [entry.name for entry in path.parent.iterdir()])
    except OSError:
        match = None
    return f"no such file: {path}" + (f"; did you mean {quote(match)}?" if match else "")
