"""A generated region, planned with `--quick` at 100 cells and at 1,000."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np

import scenarios
from benchmarks.commands import Usage, compile_kernels, measure

CELLS_PER_HUB, HUBS_IN_ROW = 10, 10
SLICES = """
slices:
  - name: telemetry
    sla: {delay: 15 ms, percentile: 95}
    flows: [{traffic: {model: poisson, rate: 500 /s, size: 300 B}}]
"""
"""Far lighter than those of `city`, with which 1,000 cells would take most of an hour."""


def region(cells: int) -> dict:
    """The cells of `city`, each its own domain: ten to a hub, and ten hubs in a row from one core."""
    document, rng = scenarios.read_document(scenarios.builtin_text("city")), np.random.default_rng(0)
    [upf], cell = document["upfs"], document["cells"][0]

    def link(name: str, ends: list[str], capacity: str, longest: int, price: float) -> dict:
        length = f"{rng.integers(1, longest + 1)} km"
        return {"name": name, "between": ends, "capacity": capacity, "length": length, "price": price}

    links, sites = [], []
    for number in range(cells):
        hub, name = number // CELLS_PER_HUB, f"cell-{number}"
        if number % CELLS_PER_HUB == 0:
            inner = f"hub-{hub - 1}" if hub % HUBS_IN_ROW else "core"
            links.append(link(f"trunk-{hub}", [inner, f"hub-{hub}"], "100 Gbit/s", 11, 0.005))
        links.append(link(f"access-{number}", [f"hub-{hub}", name], "2.5 Gbit/s", 9, 0.02))
        channel = cell["channel"] | {"snr": f"{rng.integers(14, 23)} dB"}
        sites.append(cell | {"name": name, "domain": f"ran-{number}", "channel": channel})
    upfs = [upf | {"node": "core", "vcpus": 2 * cells}]
    network = {"name": f"region-{cells}", "upfs": upfs, "links": links, "cells": sites}
    return network | scenarios.read_document(SLICES)


def planned(cells: int, folder: Path) -> Usage:
    (path := folder / f"region-{cells}.json").write_text(json.dumps(region(cells), indent=2))
    usage = measure("run", path, "--quick", "--json", QOSLICE_THREADS="1")
    (folder / f"plan-{cells}.json").write_text(usage.output)
    print(f"{cells} cells: {usage}, {usage.plan['rounds']} rounds", flush=True)
    return usage


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", type=int, nargs="*", default=[100, 1000])
    parser.add_argument("--out", type=Path, help="Keep the scenarios and plans in this folder.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        compile_kernels([region(2)])
        first, *others = [planned(cells, options.out or Path(scratch)) for cells in options.cells]
    for cells, usage in zip(options.cells[1:], others, strict=True):
        print(f"{cells} cells take {usage.cpu_seconds / first.cpu_seconds:.1f} times the CPU time")
