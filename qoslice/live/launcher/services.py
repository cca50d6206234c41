"""The two kinds of process in a live run, each built from its file alone."""

import ipaddress
import socket
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import zip_longest
from pathlib import Path
from urllib.parse import urlsplit

from qoslice.errors import InputError
from qoslice.live.agent.checkpoint import state_path
from qoslice.live.agent.node import Node
from qoslice.live.launcher.hosting import Party, Tls, application, end_with_launcher, listener, serve
from qoslice.live.plant.clock import Clock, LivePlant
from qoslice.live.protocol.files import DomainFile, NetworkFile, read


def run_agents(
    paths: Sequence[Path],
    *,
    state: Path | None,
    patience: float,
    drop: float,
    tls: Tls,
    listen: str | None,
    descriptors: Sequence[int],
) -> None:
    """Until a signal ends them. After the verdict they go on serving their allocations.

    Each has its own address, secrets and saved state, so no peer can tell that they share a process.
    """
    if len(paths) > 1 and (state or listen):
        raise InputError("--state and --listen are for one domain's file. Each of several uses its defaults")
    files = [read(DomainFile, path) for path in paths]
    states = [state or state_path(path, file) for path, file in zip(paths, files, strict=True)]
    if descriptors:
        end_with_launcher([*paths, *states])
    with ExitStack() as stack:
        parties = []
        for file, saved, descriptor in zip_longest(files, states, descriptors):
            tls.check(file.url, proxied=bool(listen))
            trust = tls.trust(peer.url for peer in (file.network, *file.neighbours.values()))
            # The port is taken first, so that a second copy of an agent never touches the saved state.
            server = stack.enter_context(listener(file.url, listen, descriptor))
            node = Node(file, saved, patience=patience, drop=drop, trust=trust)
            app = application("agent", node, _is_local(file.url, server))
            parties.append(Party(node.name, app, server, node.run))
        serve(parties, tls, stay=True)


def run_network(
    path: Path,
    *,
    rounds: int | None,
    patience: float,
    repeats: int | None,
    telemetry: Path | None,
    tls: Tls,
    listen: str | None,
    descriptor: int | None,
) -> Clock:
    """Until the agents have heard the verdict."""
    if descriptor is not None:
        end_with_launcher([path])
    file = read(NetworkFile, path)
    tls.check(file.url, proxied=bool(listen))
    with ExitStack() as stack:
        server = stack.enter_context(listener(file.url, listen, descriptor))
        plant = _plant(path, file, rounds, telemetry, stack)
        if plant.network.owned.keys() != file.secrets.keys():
            raise InputError(f"{path}: `secrets` must name the domains {', '.join(plant.network.owned)}")
        clock = Clock(file, plant, patience=patience, repeats=repeats)
        serve(
            [Party("network", application("network", clock), server, clock.run)],
            tls,
            stay=descriptor is not None,
        )
    return clock


def _plant(
    path: Path, file: NetworkFile, rounds: int | None, telemetry: Path | None, stack: ExitStack
) -> LivePlant:
    # Imported here, so that an agent's process loads none of them.
    from netsim.simulation import Simulator
    from qoslice.live.plant.day import Day
    from qoslice.live.plant.following import FollowingPlant
    from qoslice.live.plant.planning import PlanningPlant
    from qoslice.measuring.sampling import Sampler
    from qoslice.problem.feasibility import require_simulable
    from qoslice.problem.network import Network

    scenario = file.load_scenario(path)
    if telemetry is not None:
        from qoslice.live.plant.telemetry import TelemetryPlant

        if file.interval is None:
            raise InputError(f"telemetry is followed, not planned for: write {path} with `split --follow`")
        return TelemetryPlant(Network.of(scenario), telemetry, rounds)
    simulator = stack.enter_context(Simulator())
    if file.interval is not None:
        return FollowingPlant(Day(scenario, file.interval, rounds), simulator, file.seed)
    require_simulable(network := Network.of(scenario))
    return PlanningPlant(Sampler(network, simulator), file.seed, rounds)


def _is_local(url: str, server: socket.socket) -> bool:
    """Whether only this machine can reach it, and no proxy stands in front."""
    host, port = server.getsockname()[:2]
    parts = urlsplit(url)
    return (
        ipaddress.ip_address(host).is_loopback
        and parts.hostname in (host, "localhost")
        and parts.port == port
    )
