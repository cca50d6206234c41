"""The commands `run`, `simulate` and `check`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import qoslice
from qoslice.cli.console import NOT_MET, print_document, showing_progress
from qoslice.cli.options import Json, Out, PlanFile, Quick, ScenarioArgument, Scheduler, Seed
from qoslice.records.method import Method

if TYPE_CHECKING:
    from qoslice.records.plan import Plan
    from scenarios import Scenario


class _Engine(StrEnum):
    BATCH = "batch"
    PACKET = "packet"


def run(
    scenario: ScenarioArgument,
    method: Annotated[Method, typer.Option(case_sensitive=False, help="How to search.")] = Method.DISTRIBUTED,
    seed: Seed = 0,
    json: Json = False,
    out: Out = None,
    quick: Quick = False,
    start: Annotated[
        Path | None,
        typer.Option("--from", metavar="PLAN", help="Start from this plan's JSON, or the folder of `--out`."),
    ] = None,
    keep: Annotated[
        bool, typer.Option("--keep", help="With --from: change only the allocations that must change.")
    ] = False,
    scheduler: Scheduler = None,
) -> None:
    """Find the cheapest allocation that meets the SLAs, and prove it."""
    loaded = load_for(scenario, out)
    with showing_progress(loaded.name) as listener:
        plan = qoslice.run(
            loaded,
            method=method,
            seed=seed,
            progress=listener,
            quick=quick,
            start=start,
            keep=keep,
            scheduler=scheduler,
        )
    try:
        if out:
            from qoslice.report.outputs import write_plan

            write_plan(loaded, plan, out)
    finally:  # A plan that could not be written is still shown.
        show_plan(plan, json=json)
    if keep and plan.basis:
        reused = sum(route.reused for route in plan.basis)
        typer.echo(f"The earlier proof still holds for {reused} of {len(plan.basis)} routes.", err=True)
    if out:
        typer.echo(f"Wrote {out / 'plan.json'}, its tables and {out / 'report.html'}", err=True)
    if plan.status != "met":
        raise typer.Exit(NOT_MET)


def simulate(
    scenario: ScenarioArgument,
    plan: PlanFile,
    duration: Annotated[
        str, typer.Option(metavar="TIME", help="Measured time, over all replications.")
    ] = "60 s",
    engine: Annotated[_Engine, typer.Option(help="packet is the slow, readable reference.")] = _Engine.BATCH,
    seed: Seed = 0,
    json: Json = False,
    packets: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a CSV row for each packet, with its time in each domain."),
    ] = None,
    margin: Annotated[bool, typer.Option(help="Make the scenario worse by its margin, as run does.")] = True,
) -> None:
    """Measure a plan's allocation on fresh traffic."""
    measured = qoslice.simulate(
        scenario, plan, duration=duration, engine=engine.value, seed=seed, packets=packets, margin=margin
    )
    show_plan(measured, json=json, flows=True)


def check(scenario: ScenarioArgument, json: Json = False) -> None:
    """Read a scenario and its files, and hold its load against the capacities."""
    result = qoslice.check(scenario)
    if json:
        print_document(result.to_json())
    else:
        from qoslice.cli.tables import print_check

        print_check(result)
    if result.reason:
        raise typer.Exit(NOT_MET)


def load_for(scenario: str, out: Path | None) -> "Scenario":
    """Bad input of either kind is refused now, and not after a long run."""
    import scenarios
    from qoslice.records.storage import prepare_folder

    loaded = scenarios.load(scenario)
    if out:
        from qoslice.report.outputs import FILE_NAMES

        prepare_folder(out, FILE_NAMES)
    return loaded


def show_plan(plan: "Plan", *, json: bool, flows: bool = False) -> None:
    if json:
        print_document(plan.to_json())
    else:
        from qoslice.cli.tables import print_plan

        print_plan(plan, flows=flows)
