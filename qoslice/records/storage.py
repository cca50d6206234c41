"""Writing files so that a failure or an interrupt leaves the old ones whole."""

import os
import secrets
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from qoslice.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_PROBE_BYTES = 4096


def prepare_folder(folder: Path, names: Iterable[str] = ()) -> None:
    """Refuse a folder that cannot take files, or those of these names, before long work is done for it."""
    try:
        with suppress(FileNotFoundError, NotADirectoryError):
            folder.lstat()  # A name that is too long is refused here.
        existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
        if not existing.is_dir():
            raise InputError(f"cannot write to {folder}: {existing} is not a folder")
        # Only a write shows that a disk is full.
        with tempfile.TemporaryFile(dir=existing) as file:
            file.write(bytes(_PROBE_BYTES))
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from error
    for path in (folder / name for name in names):
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")


@contextmanager
def replacing(path: Path, *, mode: int = 0o666) -> Iterator[TextIO]:
    """A text file that takes the place of `path` only when the block ends without an error."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    draft = path.with_name(f".{secrets.token_hex(8)}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(draft, "x", encoding="utf-8", newline="", opener=lambda p, f: os.open(p, f, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except FileExistsError as error:
        raise InputError(f"cannot write {path}: {error.filename} is not a folder") from error
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if draft.exists():
            draft.unlink()


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    """Write all the files, by their names in the folder, before any replaces an old one."""
    with ExitStack() as drafts:
        for name, text in files.items():
            file = drafts.enter_context(replacing(folder / name))
            file.write(text)
            file.flush()


def csv_text(table: "pd.DataFrame", *, header: bool = True) -> str:
    """A table as CSV in which no name can run as a spreadsheet formula."""
    safe = table.copy()
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(_as_text)
    return safe.rename(columns=_as_text).to_csv(index=False, header=header, lineterminator="\n")


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and (
        cell.lstrip().startswith(tuple("=+-@")) or cell.startswith(("\t", "\r"))
    )
    return f"'{cell}" if is_formula else cell
