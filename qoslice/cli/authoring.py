"""The commands that help to write a scenario: `init`, `schema` and `import`."""

import json
import os
from pathlib import Path
from typing import Annotated

import typer

from qoslice.cli.console import console, print_document
from qoslice.errors import InputError

_Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
_OutFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")]


def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="Where to write; - prints it.")] = Path(
        "scenario.yaml"
    ),
    like: Annotated[
        str | None, typer.Option("--from", metavar="NAME", help="Start from this built-in scenario.")
    ] = None,
    force: _Force = False,
) -> None:
    """Write a commented scenario to start from."""
    import scenarios

    text = scenarios.starter() if like is None else scenarios.builtin_text(like)
    _deliver(text, None if str(file) == "-" else file, force=force)


def schema(out: _OutFile = None) -> None:
    """Print the JSON Schema of scenario files, for an editor."""
    import scenarios

    _deliver(json.dumps(scenarios.json_schema(), indent=2) + "\n", out, force=True)


def import_profiles(
    file: Annotated[Path, typer.Argument(metavar="PROFILES", help="TS 28.541, ONAP, GSMA NEST or TMF 633.")],
    out: _OutFile = None,
    force: _Force = False,
) -> None:
    """Turn service profiles into a scenario's slices, and say what was assumed or ignored."""
    import scenarios

    imported = scenarios.import_profiles(file)
    _deliver(imported.text, out, force=force)
    errors = console(stderr=True)
    for note in imported.notes:
        name, warned, warning = note.partition(": warning: ")
        errors.print(f"warning: {name}: {warning}" if warned else f"note: {note}", soft_wrap=True)


def _deliver(text: str, path: Path | None, *, force: bool) -> None:
    from qoslice.records.storage import replacing

    if path is None:
        print_document(text.removesuffix("\n"))
        return
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists; name another file, or replace it with --force")
    with replacing(path) as file:
        file.write(text)
    typer.echo(f"Wrote {path}", err=True)
