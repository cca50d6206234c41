"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a built-in name such as metro.")
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same numbers.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write plan.json, CSV tables and report.html here.")
]
PlanFile = Annotated[
    Path, typer.Option(metavar="FILE", help="A plan's JSON, or the folder that `run` wrote.")
]
Quick = Annotated[
    bool,
    typer.Option("--quick", help="Measure less. The plan costs a few percent more, and is still proved."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Simulate on this Dask cluster. The plan is the same.")
]
