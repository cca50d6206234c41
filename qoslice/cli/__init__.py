"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import os
import sys
from typing import Annotated

import typer

from qoslice.cli import (
    authoring,
    calibrating,
    comparing,
    diffing,
    exporting,
    living,
    planning,
    serving,
    sweeping,
)
from qoslice.cli.console import BAD_INPUT, INTERRUPTED, complain, outlast_readers

app = typer.Typer(
    help="Plan 5G network slices end to end. Try: qoslice run metro",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

app.command()(planning.run)
app.command()(planning.simulate)
app.command()(comparing.compare)
app.command()(diffing.diff)
app.command()(sweeping.sweep)
app.command()(planning.check)
app.command()(calibrating.calibrate)
app.command()(serving.serve)
app.command()(living.live)
app.command()(living.split)
app.command()(living.agent)
app.command()(living.network)
app.command()(exporting.export)
app.command()(authoring.init)
app.command()(authoring.schema)
app.command("import")(authoring.import_profiles)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"qoslice {version('qoslice')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # The simulator has the cores. BLAS threads would spin beside it, and could change a sum's last digit.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    outlast_readers()
    try:
        app(prog_name="qoslice")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except ValueError as error:
        from qoslice.errors import InputError
        from scenarios import ScenarioError

        if not isinstance(error, InputError | ScenarioError):
            raise
        complain(str(error))
        sys.exit(BAD_INPUT)
