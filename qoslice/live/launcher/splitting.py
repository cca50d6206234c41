"""Cutting a scenario into what each party may know."""

import re
import secrets
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import scenarios
from netsim.simulation import Simulator
from netsim.streams import Stream
from qoslice.agents.agent import DomainAgent
from qoslice.agents.domain import Domain, domains_of
from qoslice.errors import InputError
from qoslice.live.plant.day import Day, interval_of
from qoslice.live.plant.safety import safe_domains
from qoslice.live.protocol.files import (
    PRIVATE,
    Document,
    DomainFile,
    NetworkFile,
    Peer,
    checked_url,
    without_prices,
)
from qoslice.problem.feasibility import obstacles
from qoslice.problem.inputs import seed_of, written_scenario
from qoslice.problem.network import Network
from qoslice.proof.outcome import summarize
from qoslice.records.storage import replacing

NETWORK_URL = "http://127.0.0.1:8100"


@dataclass(frozen=True)
class Split:
    """Where the files were written."""

    network: Path
    domains: dict[str, Path]


def split(
    scenario: str | PathLike[str],
    folder: str | PathLike[str],
    *,
    seed: int = 0,
    interval: str | float | None = None,
    network: str = NETWORK_URL,
    agents: Mapping[str, str] | None = None,
) -> Split:
    """Write a private file for each domain, and one without prices for the network.

    With an `interval` between rounds, the run follows the load instead of making one plan. `network` and
    `agents` are addresses. A domain with none listens on the network's host, at the next free port.
    """
    loaded, as_written = written_scenario(scenario, "a split")
    return write_split(
        loaded, as_written, Path(scenario), Path(folder), seed_of(seed), interval, network, agents or {}
    )


def write_split(
    loaded: scenarios.Scenario,
    as_written: dict[str, Any],
    source: Path,
    folder: Path,
    seed: int,
    interval: str | float | None,
    network: str,
    agents: Mapping[str, str],
) -> Split:
    """`split`, for a scenario that has been read from `source` already."""
    seconds = None if interval is None else interval_of(interval)
    domains = _domains(loaded, seconds, seed)
    network_url = checked_url(network)
    urls = _urls(domains, network_url, agents)
    run = secrets.token_hex(16)
    # A party of one stands for a domain and the network.
    keys: dict[frozenset[str], str] = defaultdict(_secret)
    exchanges = max(DomainAgent(domain, Stream.of(seed)).exchanges for domain in domains.values())

    written = Split(folder / "network.json", _paths(domains, folder))
    documents: dict[Path, Document] = {
        written.domains[name]: DomainFile(
            run=run,
            seed=seed,
            follow=seconds is not None,
            exchanges=exchanges,
            url=urls[name],
            token=_secret(),
            network=Peer(url=network_url, secret=keys[frozenset([name])]),
            neighbours={
                other: Peer(url=urls[other], secret=keys[frozenset([name, other])])
                for other in domain.neighbours
            },
            domain=domain,
        )
        for name, domain in domains.items()
    }
    documents[written.network] = NetworkFile(
        run=run,
        seed=seed,
        interval=seconds,
        url=network_url,
        token=_secret(),
        secrets={name: keys[frozenset([name])] for name in domains},
        files={
            data.file: str(Path(data.path).absolute())
            for data in loaded.sources
            if data.kind not in loaded.table_rows  # these hold prices, and are written out without them
        },
        scenario=without_prices(as_written),
    )
    if source.resolve() in {path.resolve() for path in documents}:
        raise InputError(f"cannot write to {folder}: that would replace {source}")
    with ExitStack() as drafts:
        for path, document in documents.items():
            file = drafts.enter_context(replacing(path, mode=PRIVATE))
            file.write(document.model_dump_json(indent=2) + "\n")
            file.flush()
    return written


def _domains(scenario: scenarios.Scenario, interval: float | None, seed: int) -> dict[str, Domain]:
    if interval is not None:
        with Simulator() as simulator:
            return safe_domains(Day(scenario, interval, rounds=1), simulator, seed)
    network = Network.of(scenario)
    if reasons := obstacles(network):
        raise InputError(f"{scenario.name} cannot be met: {summarize(reasons)}")
    return domains_of(scenario, network)


def _urls(domains: Mapping[str, Domain], network: str, given: Mapping[str, str]) -> dict[str, str]:
    if stray := [name for name in given if name not in domains]:
        raise InputError(f"no slice crosses a domain {stray[0]!r}: choose from {', '.join(domains)}")
    urls = {name: checked_url(url) for name, url in given.items()}
    if len({network, *urls.values()}) <= len(urls):
        raise InputError("the network and each agent need an address of their own")
    host, port = network.rsplit(":", 1)
    following = (f"{host}:{number}" for number in range(int(port) + 1, 2**17))
    free = (url for url in following if url not in urls.values())
    return {name: urls.get(name) or checked_url(next(free)) for name in domains}


def _paths(domains: Iterable[str], folder: Path) -> dict[str, Path]:
    """A name may hold anything, and some file systems ignore case."""
    paths, taken = {}, {"network"}
    for name in domains:
        stem = plain = re.sub(r"[^a-z0-9_]+", "-", name.lower()).strip("-")[:64] or "domain"
        while stem in taken:
            stem = f"{plain}-{len(taken)}" if stem == plain else f"{stem}-2"
        taken.add(stem)
        paths[name] = folder / f"{stem}.json"
    return paths


def _secret() -> str:
    return secrets.token_hex(32)
