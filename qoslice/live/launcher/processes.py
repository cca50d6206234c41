"""Running a whole scenario live on this machine. The launcher alone knows every price, and only reports."""

import logging
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path

import httpx
import numpy as np

from netsim.simulation import Simulator
from netsim.streams import Stream
from qoslice.agents.agent import DomainAgent
from qoslice.agents.team import Team
from qoslice.errors import InputError
from qoslice.live.agent.checkpoint import Checkpoint, state_path
from qoslice.live.launcher.splitting import write_split
from qoslice.live.plant.day import Day, interval_of, rounds_of
from qoslice.live.plant.journal import Ending, Entry, Page, priced
from qoslice.live.plant.safety import require_followable
from qoslice.live.protocol.files import DomainFile, NetworkFile, read
from qoslice.live.protocol.wire import JOURNAL_PATH
from qoslice.problem.feasibility import obstacles, require_simulable
from qoslice.problem.inputs import seed_of, written_scenario
from qoslice.problem.network import Network
from qoslice.problem.tariff import Costs
from qoslice.proof.results import infeasible_plan, with_marginal_costs
from qoslice.proof.review import reviewed, with_warnings
from qoslice.records.method import Method
from qoslice.records.plan import Plan
from qoslice.records.progress import Listener, Stage, ignore

MOST_DOMAINS = 256
MOST_PROCESSES = 8
"""For agents. Each takes about 80 MB, so further domains share them."""

_POLL, _POLL_TIMEOUT = 0.2, 1.0
_RESTARTS = 10
_PATIENCE, _PATIENCE_PER_DOMAIN = 3.0, 0.3  # All of them take their turns on this machine's cores.
_REPEATS = 10

_log = logging.getLogger(__name__)


class LaunchError(RuntimeError):
    """A process of a live run failed, and could not be replaced."""


def launch(
    scenario: str | PathLike[str],
    *,
    rounds: int | None = None,
    drop: float = 0.0,
    seed: int = 0,
    interval: str | float | None = None,
    progress: Listener | None = None,
) -> Plan:
    """Plan with a process for each domain and one for the network. An agent that dies is started again.

    `rounds` caps the search, and `drop` is the fraction of gossip messages that are lost. With an `interval`
    between rounds, the agents follow the load as they do in `follow`.
    """
    seed, rounds = seed_of(seed), rounds_of(rounds)
    if not 0 <= drop <= 1:
        raise InputError(f"the drop must be a fraction from 0 to 1, not {drop!r}")
    if os.name != "posix":
        raise InputError("`live` needs Linux or macOS. Use `split`, and start `network` and each `agent`")
    loaded, as_written = written_scenario(scenario, "a live run")
    network = Network.of(loaded)
    if interval is not None:
        require_followable(Day(loaded, interval_of(interval), rounds).peak)
    elif reasons := obstacles(network):
        return with_warnings(loaded, infeasible_plan(network, reasons, method=Method.DISTRIBUTED, seed=seed))
    require_simulable(network)
    if len(network.owned) > MOST_DOMAINS:
        raise InputError(
            f"{len(network.owned)} domains are more than the {MOST_DOMAINS} that one machine runs"
        )

    with ExitStack() as stack:
        folder = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="qoslice-", ignore_cleanup_errors=True))
        )
        plant = stack.enter_context(_Process("the network", restarts=0))
        hosts = {
            group: stack.enter_context(_Process(f"agent {', '.join(group)}", _RESTARTS, len(group)))
            for group in _groups(network)
        }
        urls = {
            name: url for group, host in hosts.items() for name, url in zip(group, host.urls, strict=True)
        }
        files = write_split(loaded, as_written, Path(scenario), folder, seed, interval, plant.urls[0], urls)
        plant.start(
            "network", files.network, f"--repeats={_REPEATS}", *([f"--rounds={rounds}"] if rounds else [])
        )
        patience = max(_PATIENCE, _PATIENCE_PER_DOMAIN * len(urls))
        for group, host in hosts.items():
            paths = (files.domains[name] for name in group)
            host.start("agent", *paths, f"--drop={drop!r}", f"--patience={patience!r}")
        costs = Costs.of(loaded, network)
        ending, entries = _watch(
            read(NetworkFile, files.network), [plant, *hosts.values()], costs, progress or ignore
        )
        plan = _with_agents_part(priced(ending, entries, network, costs), network, files.domains, ending)
    if interval is not None:
        return with_warnings(loaded, plan)
    with Simulator() as simulator:
        return reviewed(loaded, network, plan, simulator)


def _groups(network: Network) -> list[tuple[str, ...]]:
    """The domains that share each process. One that tracks many goals has much to do, and goes first."""
    groups: list[list[str]] = [[] for _ in range(min(MOST_PROCESSES, len(network.owned)))]
    work = {name: 1 + len(goals) for name, goals in network.tracked.items()}
    for name in sorted(work, key=work.__getitem__, reverse=True):
        min(groups, key=lambda group: sum(map(work.__getitem__, group))).append(name)
    return [tuple(group) for group in groups]


class _Process:
    """A child, and the sockets on which it listens. They outlast a crash, so no port is ever lost."""

    def __init__(self, name: str, restarts: int, parties: int = 1) -> None:
        self._name, self._restarts = name, restarts
        self._sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(parties)]
        self.urls = [f"http://127.0.0.1:{each.getsockname()[1]}" for each in self._sockets]
        self._child: subprocess.Popen[bytes] | None = None
        self._arguments: tuple[str | Path, ...] = ()

    def __enter__(self) -> "_Process":
        return self

    def __exit__(self, *error: object) -> None:
        self._stop()
        for each in self._sockets:
            each.close()

    def start(self, *arguments: str | Path) -> None:
        self._arguments, descriptors = arguments, [each.fileno() for each in self._sockets]
        # In a session of its own, so that Ctrl-C reaches the launcher alone. It ends when the pipe closes.
        with _uninterrupted():
            self._child = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-m",
                    "qoslice",
                    *arguments,
                    *(f"--socket={each}" for each in descriptors),
                ],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=descriptors,
                start_new_session=True,
            )

    def keep_alive(self) -> None:
        if self._child is None or (status := self._child.poll()) is None:
            return
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        if not self._restarts:
            raise LaunchError(f"{self._name} {how}")
        _log.warning("%s %s: starting it again", self._name, how)
        self._restarts -= 1
        self._stop()
        self.start(*self._arguments)

    def _stop(self) -> None:
        if self._child:
            self._child.kill()
            self._child.communicate()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C waits for the end of the block. Inside `Popen` it would lose a child that has just been made."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if held:
            signal.raise_signal(signal.SIGINT)


def _watch(
    file: NetworkFile, processes: list[_Process], costs: Costs, listener: Listener
) -> tuple[Ending, list[Entry]]:
    entries: list[Entry] = []
    headers = {"Authorization": f"Bearer {file.token}"}
    with httpx.Client(base_url=file.url, headers=headers, timeout=_POLL_TIMEOUT, trust_env=False) as client:
        while True:
            time.sleep(_POLL)
            for process in processes:
                process.keep_alive()
            try:
                response = client.get(JOURNAL_PATH, params={"start": len(entries)})
            except httpx.TransportError:
                continue
            page = Page.model_validate_json(response.raise_for_status().content)
            entries += page.entries
            for entry in page.entries or (entries[-1:] if page.stage is Stage.VERIFY else []):
                listener(entry.progress(page.stage, costs))
            if page.ending:
                return page.ending, entries


def _with_agents_part(plan: Plan, network: Network, paths: Mapping[str, Path], ending: Ending) -> Plan:
    """The gossip's volume, and what each SLA costs at the margin, are in the agents' saved states."""
    agents = {}
    for name, path in paths.items():
        file = read(DomainFile, path)
        agents[name] = DomainAgent(file.domain, Stream.of(file.seed))
        Checkpoint.load(state_path(path, file), file).restore(agents[name])
    team = Team(network, agents)
    effort = plan.effort.model_copy(update={"messages": team.messages, "message_bytes": team.message_bytes})
    if ending.leverages is not None:
        marginal = team.marginal_costs(np.array(ending.aims)) * ending.leverages
        plan = with_marginal_costs(plan, network, marginal)
    return plan.model_copy(update={"effort": effort})
