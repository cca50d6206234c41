"""Record the surface of the qoslice on PYTHONPATH: `python tests/released/record_surface.py FOLDER`."""

import json
import sys
import tempfile
from pathlib import Path

import stored
import surface

import qoslice


def main(folder):
    folder.mkdir(exist_ok=True)
    names = surface.public_names(Path(qoslice.__file__).parent.parent)
    tables = {"python": surface.python(names), "commands": surface.commands()}
    with tempfile.TemporaryDirectory() as scratch, stored.serving(Path(scratch, "runs.db")) as client:
        tables["routes"] = surface.routes(client)
    if missing := set(names) - tables["python"].keys():
        sys.exit(f"cannot import {', '.join(sorted(missing))}")
    for name, table in tables.items():
        rows = ",\n".join(f"{json.dumps(path)}: {json.dumps(traits)}" for path, traits in table.items())
        with (folder / f"{name}.json").open("x") as file:
            file.write(f"{{\n{rows}\n}}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
