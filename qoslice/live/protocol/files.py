"""The files that `split` writes: one for each domain, and one for the network. All hold secrets."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

import scenarios
from qoslice.agents.domain import Domain
from qoslice.errors import InputError
from qoslice.records.storage import replacing
from scenarios.encoding import decode

VERSION = 1
MOST_FILE_BYTES = 64_000_000
PRIVATE = 0o600

_PRICE_KEYS = ("price", "congestion", "energy")


def checked_url(written: str) -> str:
    """`http://HOST:PORT` or `https://HOST:PORT`, with nothing after it."""
    parts = urlsplit(url := written.strip().rstrip("/"))
    try:
        whole = parts.scheme in ("http", "https") and parts.hostname and parts.port
    except ValueError:
        whole = False
    if not whole or url.lower() != f"{parts.scheme}://{parts.netloc}".lower() or "@" in url or " " in url:
        raise InputError(f"{written!r} is not an address such as http://10.0.0.2:8101")
    return f"{parts.scheme}://{parts.netloc}"


Url = Annotated[str, AfterValidator(checked_url)]
Secret = Annotated[str, Field(pattern=r"^[!-~]{16,256}$")]
Run = Annotated[str, Field(pattern=r"^[0-9A-Za-z-]{1,64}$")]


class Document(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Peer(Document):
    url: Url
    secret: Secret
    """Known to these two parties alone."""


class DomainFile(Document):
    kind: Literal["domain file"] = "domain file"
    version: Literal[1] = 1
    run: Run
    """Drawn by `split`. Messages and saved states of any other run are refused."""
    seed: int = Field(ge=0)
    follow: bool
    exchanges: int = Field(ge=0)
    """Of gossip in a round. Every domain has the same number."""
    url: Url
    token: Secret
    """For reading this domain's allocations."""
    network: Peer
    neighbours: dict[str, Peer]
    domain: Domain

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        domain = self.domain
        if self.neighbours.keys() != domain.neighbours.keys():
            raise ValueError("`neighbours` and `domain.neighbours` must name the same domains")
        references = {
            "tariff": ([holding.tariff for holding in domain.holdings], domain.tariffs),
            "holding": ([index for duty in domain.duties for index in duty.holdings], domain.holdings),
            "duty": ([index for shared in domain.neighbours.values() for index in shared], domain.duties),
        }
        for what, (indices, entries) in references.items():
            if stray := [index for index in indices if not 0 <= index < len(entries)]:
                raise ValueError(f"there is no {what} number {stray[0]}")
        if any(tariff.capacity <= 0 or min(tariff.model_dump().values()) < 0 for tariff in domain.tariffs):
            raise ValueError("a tariff needs a capacity above zero, and no negative price")
        if any(duty.agents < 1 for duty in domain.duties):
            raise ValueError("a duty has at least one agent")
        if min(domain.meter_noise, *(holding.start for holding in domain.holdings), 0) < 0:
            raise ValueError("there can be no negative start or meter noise")
        return self


class NetworkFile(Document):
    kind: Literal["network file"] = "network file"
    version: Literal[1] = 1
    run: Run
    seed: int = Field(ge=0)
    interval: Annotated[float, Field(gt=0)] | None
    """Seconds from one round to the next when following the load. None asks for a plan."""
    url: Url
    token: Secret
    """For reading the journal."""
    secrets: dict[str, Secret]
    """By domain."""
    files: dict[str, str]
    """The path of each data file that the scenario names."""
    scenario: dict[str, Any]
    """As written, less all that concerns cost."""

    def load_scenario(self, path: Path) -> scenarios.Scenario:
        """With every price zero. `path` is this file's own, where relative paths start."""
        document = json.loads(json.dumps(self.scenario))
        for resource in _resources(document):
            resource["price"] = 0
        return scenarios.parse(document, files=lambda name: path.parent / self.files[name], origin=str(path))


def without_prices(document: dict[str, Any]) -> dict[str, Any]:
    """A scenario's document without its prices, or a description that might quote them."""
    kept = {key: value for key, value in document.items() if key not in ("description", "meter_noise")}
    # Through JSON, so that no entry stays shared by a YAML alias.
    copy: dict[str, Any] = json.loads(json.dumps(kept))
    for resource in _resources(copy):
        for key in _PRICE_KEYS:
            resource.pop(key, None)
    return copy


def _resources(document: dict[str, Any]) -> list[dict[str, Any]]:
    lists = [document.get(key) for key in ("upfs", "links", "cells")]
    entries = [entry for each in lists if isinstance(each, list) for entry in each]
    return [entry for entry in (*entries, document.get("topology")) if isinstance(entry, dict)]


_Kind = TypeVar("_Kind", bound=Document)


def read(kind: type[_Kind], path: Path) -> _Kind:
    name = kind.model_fields["kind"].default
    try:
        with path.open("rb") as file:
            content = file.read(MOST_FILE_BYTES + 1)
        if len(content) > MOST_FILE_BYTES:
            raise ValueError(f"it is larger than the limit of {MOST_FILE_BYTES // 10**6} MB")
        data = json.loads(decode(content))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a {name} as `qoslice split` or an agent writes: {error}") from error
    if not isinstance(data, dict) or data.get("kind") != name:
        other = f", but a {data['kind']}" if isinstance(data, dict) and "kind" in data else ""
        raise InputError(f"{path} is not a {name}{other}")
    if data.get("version") != VERSION:
        raise InputError(f"{path}: this release reads version {VERSION}, not {data.get('version')!r}")
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{path}: {first_fault(error)}") from None


def write(document: Document, path: Path, *, indent: int | None = 2) -> None:
    with replacing(path, mode=PRIVATE) as file:
        file.write(document.model_dump_json(indent=indent) + "\n")


def first_fault(error: ValidationError) -> str:
    """Without the value at fault, which may be a secret."""
    fault = error.errors()[0]
    message = fault["msg"].removeprefix("Value error, ")
    return f"{'.'.join(map(str, fault['loc']))}: {message}" if fault["loc"] else message
