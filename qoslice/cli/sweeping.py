"""The command `sweep`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import qoslice
from qoslice.cli.console import console, print_document
from qoslice.cli.options import Json, ScenarioArgument
from qoslice.errors import InputError
from qoslice.records.method import Method

if TYPE_CHECKING:
    from qoslice.sweeps import Sweep, SweepPoint, SweepProgress

_MOST_REASONS = 5


def sweep(
    scenario: ScenarioArgument,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=V1,V2,...", help="Such as slices.xr.sla.delay=15ms,20ms. Repeat for a grid."
        ),
    ],
    seeds: Annotated[int, typer.Option(min=1, metavar="N", help="Plan each combination at N seeds.")] = 1,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The first seed.")] = 0,
    method: Annotated[Method, typer.Option(case_sensitive=False, help="How to search.")] = Method.DISTRIBUTED,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write tables and plots here, and resume from it.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Local processes. By default, one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None,
    json: Json = False,
    warm: Annotated[bool, typer.Option("--warm", help="Start each point from a neighbour's plan.")] = False,
) -> None:
    """Plan a scenario over a grid of values, such as delay targets or loads."""
    values = _values_by_key(vary)
    with _showing_points(out) as listener:
        result = qoslice.sweep(
            scenario,
            values,
            seeds=seeds,
            seed=seed,
            method=method,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=listener,
            warm=warm,
        )
    if json:
        print_document(result.to_json())
    else:
        _print_sweep(result)
    if out:
        console(stderr=True).print(f"Wrote {out / 'sweep.csv'} and {out / 'sweep.html'}", soft_wrap=True)


def _values_by_key(options: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for option in options:
        key, equals, listed = (part.strip() for part in option.partition("="))
        if not equals or not key:
            raise InputError(f"--vary {option}: expected KEY=V1,V2, such as slices.xr.sla.delay=15ms,20ms")
        if key in values:
            raise InputError(f"--vary {key} is given twice: list all its values in one, with commas")
        values[key] = listed
    return values


@contextmanager
def _showing_points(out: Path | None) -> Iterator[Callable[["SweepProgress"], None]]:
    """A line for each point that ends and, on a terminal, a live count below them."""
    errors = console(stderr=True)

    def show(progress: "SweepProgress") -> None:
        errors.print(_describe(progress), soft_wrap=True)
        status.update(f"{progress.done} of {progress.total} points done, workers: {progress.workers}")

    with errors.status("checking every combination") as status:
        try:
            yield show
        except KeyboardInterrupt:
            kept = f"Finished points are in {out}: the same command resumes."
            errors.print(f"Interrupted. {kept if out else 'Nothing was written.'}", soft_wrap=True)
            raise


def _describe(progress: "SweepProgress") -> str:
    if point := progress.point:
        cost = "" if point.cost is None else f", cost {point.cost:.4g}"
        return f"[{progress.done}/{progress.total}] {_named(point)}: {point.status}{cost}"
    parts = [f"Points to plan: {progress.total - progress.done} of {progress.total}."]
    if progress.outdated:
        parts.append(f"Stored points of other inputs, which are not used: {progress.outdated}.")
    if progress.done < progress.total:
        parts.append(f"Workers: {progress.workers}." if progress.workers else "Waiting for a worker to join.")
    return " ".join(parts)


def _print_sweep(result: "Sweep") -> None:
    from qoslice.cli.tables import print_table, status_text
    from qoslice.records.plan import Status
    from qoslice.sweeps.page import point_table, tally

    table = point_table(result)
    rows = ([status_text(cell) if isinstance(cell, Status) else cell for cell in row] for row in table.rows)
    # Reasons are too long for a column.
    print_table(f"{result.scenario}, {tally(result)}", table.headers[:-1], (row[:-1] for row in rows))
    unmet = [point for point in result.points if point.reason]
    for point in unmet[:_MOST_REASONS]:
        console().print(f"\n{_named(point)}: {point.reason}", soft_wrap=True)
    if len(unmet) > _MOST_REASONS:
        console().print(f"\n... and {len(unmet) - _MOST_REASONS} more reasons, which --json and --out give")


def _named(point: "SweepPoint") -> str:
    values = ", ".join(f"{key}={setting.text}" for key, setting in point.settings.items())
    return f"{values}, seed {point.seed}"
