"""A scenario's names as file names, device names and Kubernetes names, and as text in comments."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TypeVar

from qoslice.proof.outcome import summarize

DEVICE_BYTES = 15
_LABEL_BYTES, _STEM_BYTES, _DIGEST = 63, 200, 6
_UNSAFE = '/\\:*?"<>|' + "$`;&'"  # To a file system, and to a shell that is given the name.
_WINDOWS_DEVICE = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)", re.IGNORECASE)

_Key = TypeVar("_Key", bound=Hashable)


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """Safe on Linux, macOS and Windows, where case or the encoding of an accent may not tell files apart."""
    return _distinct({name: name for name in names}, _stem, _STEM_BYTES)


def device_names(names: Iterable[str]) -> dict[str, str]:
    return _distinct({name: name for name in names}, lambda name: _plain(name, "A-Za-z0-9_"), DEVICE_BYTES)


def dns_labels(names: Mapping[_Key, str]) -> dict[_Key, str]:
    """RFC 1123 labels, which every kind of Kubernetes object accepts."""
    return _distinct(names, lambda name: _plain(name, "A-Za-z0-9").lower(), _LABEL_BYTES)


def printable(name: str) -> str:
    """For a comment, which ends only with its line."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in name)


def renamings(names: Mapping[str, str], exported: Iterable[str], what: str) -> list[str]:
    changed = [f"{name} is {names[name]}" for name in exported if name != names[name]]
    return [f"Some names were changed to be safe as {what}: {summarize(changed)}."] if changed else []


def _stem(name: str) -> str:
    safe = "".join(letter if letter.isprintable() and letter not in _UNSAFE else "_" for letter in name)
    return re.sub(r"^[ .~-]", "_", f"_{safe}" if _WINDOWS_DEVICE.match(safe) else safe)


def _plain(name: str, allowed: str) -> str:
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(f"[^{allowed}-]+", "-", unaccented).strip("-")


def _folded(name: str) -> str:
    """Alike for names that some file system takes for one. Windows compares in upper case."""
    return unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", name).upper().casefold())


def _distinct(names: Mapping[_Key, str], clean: Callable[[str], str], most_bytes: int) -> dict[_Key, str]:
    """A name that is too long, or cleans to another's, gets a digest of its key: order has no effect."""
    cleaned = {key: clean(name) for key, name in names.items()}
    count = Counter(_folded(name) for name in cleaned.values())
    taken = set(count)
    for key, name in sorted(cleaned.items(), key=repr):
        if name and count[_folded(name)] == 1 and len(name.encode()) <= most_bytes:
            continue
        head = name.encode()[: most_bytes - _DIGEST - 1].decode(errors="ignore").rstrip("-") or "x"
        digest = repr(key)
        while True:
            digest = hashlib.sha256(digest.encode()).hexdigest()
            cleaned[key] = f"{head}-{digest[:_DIGEST]}"
            if _folded(cleaned[key]) not in taken:
                break
        taken.add(_folded(cleaned[key]))
    return cleaned
