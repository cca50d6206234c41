"""The command `compare`."""

from typing import TYPE_CHECKING, Annotated

import typer

import qoslice
from qoslice.cli.console import console, print_document, showing_progress
from qoslice.cli.options import Json, Out, Quick, ScenarioArgument, Scheduler, Seed
from qoslice.cli.planning import load_for

if TYPE_CHECKING:
    from rich.text import Text

    from qoslice.actions.compare import Comparison, Spread
    from qoslice.records.plan import Plan


def compare(
    scenario: ScenarioArgument,
    seed: Seed = 0,
    seeds: Annotated[
        int, typer.Option(min=1, metavar="N", help="Repeat at this many seeds in a row, and give spreads.")
    ] = 1,
    json: Json = False,
    out: Out = None,
    quick: Quick = False,
    scheduler: Scheduler = None,
) -> None:
    """Plan by every method: the gap to a centralized solver, and the saving over a fixed split."""
    loaded = load_for(scenario, out)
    with showing_progress(loaded.name) as listener:
        comparison = qoslice.compare(
            loaded, seed=seed, seeds=seeds, progress=listener, quick=quick, scheduler=scheduler
        )
    try:
        if out:
            from qoslice.report.outputs import write_comparison

            write_comparison(loaded, comparison, out)
    finally:  # Plans that could not be written are still shown.
        if json:
            print_document(comparison.to_json())
        else:
            print_comparison(comparison)
    if out:
        typer.echo(f"Wrote the plans, their tables and {out / 'report.html'}", err=True)


def print_comparison(comparison: "Comparison") -> None:
    from qoslice.cli.tables import print_table

    plans, output = comparison.plans, console()
    output.print(f"{plans[0].scenario}: {_headline(comparison)}", soft_wrap=True)
    title = f"Seed {plans[0].seed}"
    headers = "Method", "Verdict", ">Cost", ">Gap", ">Worst SLA", ">Time"
    print_table(title, headers, (_result_row(plan, comparison.gap(plan)) for plan in plans))
    print_table("Effort", ("Method", ">Rounds", ">Packets", ">Messages", ">Bytes"), map(_effort_row, plans))
    if comparison.repeats:
        title = (
            f"Seeds {plans[0].seed} to {comparison.repeats[-1].seed}: mean and standard deviation where met"
        )
        print_table(title, ("Method", ">Met", ">Cost", ">Gap"), map(_spread_row, comparison.spreads))
    output.print("\nThe gap is to centralized. The worst SLA is its value as a part of its target.")
    for plan in plans:
        if plan.reason:
            output.print(f"{plan.method} is {plan.status}: {plan.reason}", soft_wrap=True)


def _headline(comparison: "Comparison") -> str:
    distributed = comparison.plan("distributed")
    if distributed.status != "met":
        return f"distributed is {distributed.status}"
    differences = {"centralized": comparison.gap(distributed)}
    for method in ("static", "static-best"):
        saving = comparison.saving(method)
        differences[method] = None if saving is None else -saving
    clauses = [
        f"{100 * abs(difference):.1f} % {'more' if difference > 0 else 'less'} than {method}"
        for method, difference in differences.items()
        if difference is not None
    ]
    return "distributed is met" + (f", and costs {', '.join(clauses)}" if clauses else "")


def _result_row(plan: "Plan", gap: float | None) -> list["str | Text"]:
    from qoslice.cli.tables import status_text
    from qoslice.problem.ratios import worst_ratio
    from qoslice.records import wording

    worst = worst_ratio(plan)
    return [
        plan.method,
        status_text(plan.status),
        "-" if plan.cost is None else wording.number(plan.cost),
        "-" if gap is None else f"{100 * gap:+.1f} %",
        "-" if worst is None else f"{100 * worst:.1f} %",
        f"{plan.diagnostics.seconds:.1f} s",
    ]


def _effort_row(plan: "Plan") -> list[str]:
    counts = plan.rounds, plan.effort.packets, plan.effort.messages, plan.effort.message_bytes
    return [plan.method, *(f"{count:,}" for count in counts)]


def _spread_row(spread: "Spread") -> list[str]:
    from qoslice.records import wording

    cost = "-" if spread.mean_cost is None else wording.number(spread.mean_cost)
    if spread.cost_deviation is not None:
        cost += f" +/- {wording.number(spread.cost_deviation, 2)}"
    gap = "-" if spread.mean_gap is None else f"{100 * spread.mean_gap:+.2f} %"
    if spread.gap_deviation is not None:
        gap += f" +/- {100 * spread.gap_deviation:.2f}"
    return [spread.method, f"{spread.met} of {spread.seeds}", cost, gap]
