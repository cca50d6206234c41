"""The command `export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import qoslice
from qoslice.cli.console import console, print_document
from qoslice.cli.options import Json, PlanFile, ScenarioArgument, Seed

if TYPE_CHECKING:
    from qoslice.exports import Export


def export(
    scenario: ScenarioArgument,
    plan: PlanFile,
    format: Annotated[
        str, typer.Option("--format", metavar="NAME", help="srsran, 3gpp, ietf, tc, kubernetes or csv.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the files here.")],
    force: Annotated[bool, typer.Option("--force", help="Export even if the SLAs are not met.")] = False,
    pin_cores: Annotated[
        bool, typer.Option("--pin-cores", help="For kubernetes: whole pinned cores instead of requests.")
    ] = False,
    domain: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this domain's resources, to hand to its owner.")
    ] = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Write a plan as configuration for a gNB, a router or a cluster."""
    from qoslice.records.storage import prepare_folder

    prepare_folder(out)
    result = qoslice.export(
        scenario, plan, format, force=force, seed=seed, pin_cores=pin_cores, domain=domain
    )
    removed = result.write(out)
    if json:
        print_document(result.to_json())
    else:
        _print_export(result)
    errors = console(stderr=True)
    errors.print(f"Wrote {', '.join(result.files)} in {out}", soft_wrap=True)
    if removed:
        errors.print(f"Removed {', '.join(removed)}, left by an earlier export", soft_wrap=True)


def _print_export(result: "Export") -> None:
    from rich.text import Text

    from qoslice.cli.tables import print_table, status_text
    from qoslice.records import wording

    output = console()
    output.print(
        Text.assemble((f"{result.scenario} as {result.format}: ", "bold"), status_text(result.status))
    )
    for note in result.notes:
        output.print("".join(filter(str.isprintable, note)), soft_wrap=True)
    rows = [
        (
            row.resource,
            row.direction,
            row.slice,
            *(wording.amount(x, row.unit) for x in (row.planned, row.exported)),
        )
        for row in result.rounded
    ]
    if rows:
        print_table("Rounding", ("Resource", "Direction", "Slice", ">Planned", ">Exported"), rows)
    part = f" ({100 * result.rounding_cost / result.planned_cost:+.2f} %)" if result.planned_cost else ""
    cost, extra = wording.number(result.cost), wording.number(result.rounding_cost)
    output.print(f"\nCost {cost}, of which rounding {extra}{part}")
