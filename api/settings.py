"""How a server is set up, and the limits that it states."""

import ipaddress
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path

from qoslice.errors import InputError

MOST_BODY_BYTES = 5_000_000
MOST_UPLOAD_BYTES = 100_000_000
MOST_FILES = 1_000
MOST_ROUTES = 10_000
MOST_SEEDS = 10
CHECK_SECONDS = 60
RENDER_SECONDS = 600

_TOKEN = re.compile(r"[A-Za-z0-9._~+/-]{16,512}=*")
_COUNTS = {
    "workers": "QOSLICE_WORKERS",
    "queue": "QOSLICE_QUEUE",
    "packets": "QOSLICE_MAX_PACKETS",
    "run_seconds": "QOSLICE_MAX_RUN_SECONDS",
}


@dataclass(frozen=True)
class Settings:
    db: Path = Path("qoslice.db")
    host: str = "127.0.0.1"
    workers: int = 2
    queue: int = 32
    """Runs that may wait, besides those that are going."""
    packets: int = 50_000_000_000
    run_seconds: int = 3600
    admin_token: str | None = field(default=None, repr=False)
    domain_tokens: Mapping[str, str] = field(default_factory=dict, repr=False)
    allowed_hosts: frozenset[str] = frozenset()
    scheduler: str | None = None
    """The address of a Dask cluster that simulates in place of this machine."""

    def __post_init__(self) -> None:
        if self.domain_tokens and not self.admin_token:
            raise InputError("QOSLICE_DOMAIN_TOKENS needs QOSLICE_ADMIN_TOKEN, or nobody could start a run")
        tokens = [self.admin_token, *self.domain_tokens.values()] if self.admin_token else []
        if not all(_TOKEN.fullmatch(token) for token in tokens):
            raise InputError("a token has 16 to 512 letters, digits or -._~+/: try `openssl rand -hex 24`")
        if len(set(tokens)) < len(tokens):
            raise InputError("the admin and each domain need a token of their own")
        if self.scheduler and not find_spec("distributed"):
            raise InputError("a scheduler needs Dask: pip install 'qoslice[dask]'")
        if not tokens and not is_loopback(self.host):
            raise InputError(
                f"{self.host!r} is not a loopback address: set a token in QOSLICE_ADMIN_TOKEN to serve on it"
            )

    @classmethod
    def from_environment(cls, environment: Mapping[str, str]) -> "Settings":
        counts = {
            key: _count(name, environment[name]) for key, name in _COUNTS.items() if environment.get(name)
        }
        return cls(
            db=Path(environment.get("QOSLICE_DB") or cls.db),
            host=environment.get("QOSLICE_HOST", cls.host),
            admin_token=environment.get("QOSLICE_ADMIN_TOKEN", "").strip() or None,
            domain_tokens=_domain_tokens(environment.get("QOSLICE_DOMAIN_TOKENS", "")),
            allowed_hosts=frozenset(_entries(environment.get("QOSLICE_ALLOWED_HOSTS", "").lower())),
            scheduler=environment.get("QOSLICE_SCHEDULER", "").strip() or None,
            **counts,
        )


def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _entries(text: str) -> list[str]:
    return [entry.strip() for entry in re.split(r"[,\n]", text) if entry.strip()]


def _count(name: str, text: str) -> int:
    try:
        value = float(text)
    except ValueError:
        value = 0.0
    if not (value >= 1 and value.is_integer()):
        raise InputError(f"{name} must be a whole number from 1 up, not {text!r}")
    return int(value)


def _domain_tokens(text: str) -> dict[str, str]:
    tokens: dict[str, str] = {}
    for entry in _entries(text):
        domain, _, token = (part.strip() for part in entry.partition("="))
        if not domain or not token or domain in tokens:
            raise InputError("QOSLICE_DOMAIN_TOKENS lists each domain once, as in ran=TOKEN,core=TOKEN")
        tokens[domain] = token
    return tokens
