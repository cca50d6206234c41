"""The command `diff`."""

from pathlib import Path
from typing import Annotated

import typer

import qoslice
from qoslice.cli.console import console, print_document
from qoslice.cli.options import Json


def diff(
    before: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A plan's JSON, or the folder that `run` wrote.")
    ],
    after: Annotated[Path, typer.Argument(metavar="PLAN", help="The plan to hold against it.")],
    scenarios: Annotated[
        tuple[str, str] | None,
        typer.Option(
            metavar="SCENARIO SCENARIO", help="The two plans' scenarios, to list their differences too."
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Show what changed from one plan to another: the cost, the allocations and the SLAs."""
    found = qoslice.diff(before, after, scenarios=scenarios)
    if json:
        print_document(found.to_json())
        return
    from qoslice.cli.tables import print_table, status_text
    from qoslice.report.changes import change_headline, change_tables

    names = " to ".join(dict.fromkeys(_printable(side.scenario) for side in (found.before, found.after)))
    console().print(f"{names}: {change_headline(found)}", soft_wrap=True)
    for table in change_tables(found):
        rows = (
            [status_text(cell) if isinstance(cell, qoslice.Status) else _printable(cell) for cell in row]
            for row in table.rows
        )
        print_table(table.title, table.headers, rows)
    for warning in found.new_warnings:
        console().print(f"\nNew warning: {_printable(warning)}", soft_wrap=True)
    if found.scenario == ():
        console().print("\nThe scenarios are the same.")


def _printable(text: str) -> str:
    """A plan's names, unlike a scenario's, were never checked for what a terminal would act on."""
    return "".join(filter(str.isprintable, text))
