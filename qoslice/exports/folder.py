"""Replacing an earlier export in a folder, and nothing else.

Files that are named after cells or nodes come and go with the scenario. Each begins with a stamp that holds
its name and checksum, so that a stale one can be told from a user's own, from a copy and from an edited one.
"""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from qoslice.errors import InputError
from qoslice.exports.format import Format
from qoslice.records.storage import prepare_folder, write_files

_STAMPED = {Format.SRSRAN: ".yaml", Format.KUBERNETES: ".yaml", Format.TC: ".sh"}
_SHEBANG = "#!/bin/sh\n"
_MOST_BYTES = 16_000_000


def stamped(format: Format, name: str, text: str) -> str:
    if format not in _STAMPED:
        return text
    checksum = hashlib.sha256(text.encode()).hexdigest()[:12]
    return f"{_stamp_start(format, name)}{checksum}\n{text}"


def replace_export(folder: Path, format: Format, files: Mapping[str, str]) -> tuple[str, ...]:
    prepare_folder(folder)
    try:
        stale = _stale(folder, format, files)
        write_files(folder, files)
        for path in stale:
            path.unlink(missing_ok=True)
        for path in (folder / name for name in files if format is Format.TC):
            mode = path.stat().st_mode
            path.chmod(mode | (mode & 0o444) >> 2)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from error
    return tuple(path.name for path in stale)


def _stamp_start(format: Format, name: str) -> str:
    shebang = _SHEBANG if format is Format.TC else ""
    return f"{shebang}# qoslice export, format {format}, file {name.casefold()}, checksum "


def _stale(folder: Path, format: Format, files: Mapping[str, str]) -> list[Path]:
    """Raises if the export would overwrite or strand a file that holds someone's work."""
    if format not in _STAMPED:
        return []
    stale = []
    # Where the file system ignores case, an old file may be a new one under another spelling.
    replaced = [folder / name for name in files if (folder / name).is_file()]
    replaced_ids = {path.stat().st_ino for path in replaced}
    for path in sorted(filter(Path.is_file, folder.glob(f"*{_STAMPED[format]}"))):
        with path.open("rb") as file:
            text = file.read(_MOST_BYTES).decode("utf-8-sig", errors="replace").replace("\r\n", "\n")
        is_replaced = path.name in files or (path.stat().st_ino in replaced_ids and not path.is_symlink())
        if text.startswith(start := _stamp_start(format, path.name)):
            if text != stamped(format, path.name, text.removeprefix(start).partition("\n")[2]):
                raise InputError(f"{path} was edited after its export: move it, or export to another folder")
            if not is_replaced:
                stale.append(path)
        elif is_replaced:
            raise InputError(f"{path} is not from a {format} export: move it, or export to another folder")
    return stale
