"""The command `calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import qoslice
from qoslice.cli.console import console, print_document, showing_progress
from qoslice.cli.options import Json, ScenarioArgument, Seed

if TYPE_CHECKING:
    from qoslice.records.calibration import Calibration

_OneWay = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help="One-way delays: a table, a histogram or irtt's JSON. "
        "Give it twice for two captures, the sender's first.",
    ),
]


def calibrate(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Write the equipment here, as YAML.")],
    downlink: _OneWay = None,
    uplink: _OneWay = None,
    round_trip: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Round trips: the output of ping, irtt's JSON or a table."),
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="CELL", help="The cell that was measured.")] = None,
    slice_: Annotated[
        str | None, typer.Option("--slice", metavar="NAME", help="The slice that was measured.")
    ] = None,
    flow: Annotated[
        str | None, typer.Option(metavar="NAME", help="The flow that was measured, if not all.")
    ] = None,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The allocation that the slice had. By default, all.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a web page with the tails.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="Of a table's times: s, ms, us or ns.")
    ] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="A table's column of delays.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="A table's decimal mark: point or comma.")
    ] = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Fit a cell's equipment to measured delays, such as a ping log.

    The scenario describes the measurement: the cell, and the traffic that was sent.
    """
    from qoslice.actions.calibrate import require_writable

    if plot:
        require_writable(plot, [out, scenario, plan, *(downlink or ()), *(uplink or ()), *(round_trip or ())])
    with showing_progress("calibrate") as listener:
        calibration = qoslice.calibrate(
            scenario,
            downlink=downlink,
            uplink=uplink,
            round_trip=round_trip,
            at=at,
            slice=slice_,
            flow=flow,
            plan=plan,
            out=out,
            unit=unit,
            column=column,
            sheet=sheet,
            decimal=decimal,
            seed=seed,
            progress=listener,
        )
    if plot:
        qoslice.write_calibration_report(calibration, plot)
    if json:
        print_document(calibration.to_json())
    else:
        _print_calibration(calibration)
    drawn = f" and {plot}" if plot else "; --plot FILE would draw the tails"
    typer.echo(f"Wrote {out}{drawn}. Use it in a cell as equipment: {{file: {out}}}", err=True)


def _print_calibration(calibration: "Calibration") -> None:
    from rich.text import Text

    from qoslice.cli.tables import print_table
    from qoslice.report.calibration import headline, readings, tables

    output = console()
    output.print(
        Text(headline(calibration), "bold green" if calibration.fit == "good" else "bold red"), soft_wrap=True
    )
    for line in readings(calibration):
        output.print(line, soft_wrap=True)
    for table in tables(calibration):
        print_table(table.title, table.headers, table.rows)
    output.print(Text("\nAssumed", "bold"))
    for sentence in calibration.assumptions:
        output.print(f"- {sentence}", soft_wrap=True)
    for warning in calibration.warnings:
        output.print(Text.assemble(("\nWarning: ", "bold yellow"), warning), soft_wrap=True)
