"""The commands `live`, `split`, `agent` and `network`."""

import logging
import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from qoslice.cli.console import NOT_MET, complain, showing_progress
from qoslice.cli.options import Json, ScenarioArgument, Seed
from qoslice.cli.planning import show_plan
from qoslice.errors import InputError


def _a_number(value: float) -> float:
    if math.isnan(value):
        raise typer.BadParameter("it is not a number")
    return value


_Rounds = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="Search for at most N rounds, then verify. Or follow for N rounds."
    ),
]
_Drop = Annotated[
    float,
    typer.Option(min=0, max=1, metavar="FRACTION", callback=_a_number, help="Lose this much of the gossip."),
]
_Follow = Annotated[bool, typer.Option("--follow", help="Follow the scenario's load and events.")]
_Interval = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="From one round to the next, with --follow. [default: 5 min]"),
]
_Listen = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Listen here, and not at the address in the file.")
]
_Certificate = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Serve TLS with this PEM certificate.")
]
_Key = Annotated[Path | None, typer.Option(metavar="FILE", help="Its private key, if that is a file apart.")]
_Socket = Annotated[int | None, typer.Option(hidden=True)]


def live(
    scenario: ScenarioArgument,
    rounds: _Rounds = None,
    drop: _Drop = 0.0,
    seed: Seed = 0,
    json: Json = False,
    follow: _Follow = False,
    interval: _Interval = None,
) -> None:
    """Plan with each domain in its own process, over HTTP."""
    from qoslice.live.launcher.processes import LaunchError, launch

    _log_as("live", logging.WARNING)
    every = _interval(follow, interval)
    try:
        with showing_progress(Path(scenario).stem) as listener:
            plan = launch(scenario, rounds=rounds, drop=drop, seed=seed, interval=every, progress=listener)
    except LaunchError as error:
        complain(str(error))
        raise typer.Exit(NOT_MET) from None
    show_plan(plan, json=json)
    if plan.status != "met":
        raise typer.Exit(NOT_MET)


def split(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the files here.")] = Path("live"),
    seed: Seed = 0,
    follow: _Follow = False,
    interval: _Interval = None,
    network: Annotated[
        str, typer.Option(metavar="URL", help="The network's address.")
    ] = "http://127.0.0.1:8100",
    agent: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DOMAIN=URL", help="An agent's address. By default, the ports after the network's."
        ),
    ] = None,
) -> None:
    """Write a private file for each domain, and one for the network."""
    import shlex

    from qoslice.live.launcher import splitting

    pairs = [entry.rpartition("=") for entry in agent or ()]
    if not all(name for name, _, _ in pairs):
        raise InputError("--agent takes DOMAIN=URL, such as ran=http://10.0.0.2:8101")
    urls = {name.strip(): url for name, _, url in pairs}
    every = _interval(follow, interval)
    written = splitting.split(scenario, out, seed=seed, interval=every, network=network, agents=urls)
    typer.echo("Give each file to its owner alone. Then start, in any order:", err=True)
    typer.echo(f"qoslice network {shlex.quote(str(written.network))}")
    for path in written.domains.values():
        typer.echo(f"qoslice agent {shlex.quote(str(path))}")


def agent(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="A domain's file from `split`, or one owner's several."),
    ],
    state: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save and resume here. By default, beside FILE.")
    ] = None,
    patience: Annotated[
        float,
        typer.Option(min=0.01, max=3600, metavar="SECONDS", callback=_a_number, help="Wait for a neighbour."),
    ] = 3.0,
    drop: _Drop = 0.0,
    listen: _Listen = None,
    cert: _Certificate = None,
    key: _Key = None,
    ca: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Trust this authority's certificates.")
    ] = None,
    socket: Annotated[list[int] | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run each domain's agent, and serve its allocations."""
    from qoslice.live.launcher.hosting import Tls
    from qoslice.live.launcher.services import run_agents

    _log_as(files[0].stem if len(files) == 1 else None, logging.WARNING if socket else logging.INFO)
    tls = Tls(cert, key, ca)
    run_agents(
        files, state=state, patience=patience, drop=drop, tls=tls, listen=listen, descriptors=socket or ()
    )


def network(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The network's file, from `split`.")],
    rounds: _Rounds = None,
    json: Json = False,
    telemetry: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Measure packet records from here, and simulate nothing."),
    ] = None,
    patience: Annotated[
        float,
        typer.Option(
            min=0.01,
            max=3600,
            metavar="SECONDS",
            callback=_a_number,
            help="Wait for an agent, when following.",
        ),
    ] = 10.0,
    repeats: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Give up a search after N degraded rounds in a row."),
    ] = None,
    listen: _Listen = None,
    cert: _Certificate = None,
    key: _Key = None,
    socket: _Socket = None,
) -> None:
    """Serve the network model as the plant that agents drive."""
    from qoslice.live.launcher.hosting import Tls
    from qoslice.live.launcher.services import run_network

    _log_as("network", logging.INFO if socket is None else logging.WARNING)
    clock = run_network(
        file,
        rounds=rounds,
        patience=patience,
        repeats=repeats,
        telemetry=telemetry,
        tls=Tls(cert, key),
        listen=listen,
        descriptor=socket,
    )
    if ending := clock.plant.journal.ending:
        show_plan(ending.plan, json=json)
        if ending.plan.status != "met":
            raise typer.Exit(NOT_MET)


def _interval(follow: bool, interval: str | None) -> str | float | None:
    from qoslice.live.plant.day import INTERVAL

    if interval is not None and not follow:
        raise InputError("--interval needs --follow")
    return (INTERVAL if interval is None else interval) if follow else None


def _log_as(name: str | None, level: int) -> None:
    """With no name, each line has its thread's, which is its domain's."""
    party = "%(party)s" if name else "%(threadName)s"
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter(f"{party}: %(message)s", defaults={"party": name}))
    logger = logging.getLogger("qoslice.live")
    logger.handlers = [handler]
    logger.setLevel(level)
