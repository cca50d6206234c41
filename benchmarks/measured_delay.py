"""Delays measured on real 5G networks and in 5G-LENA, beside the model's. It also draws the docs' plot."""

import csv
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import qoslice
import scenarios

ROOT = Path(__file__).parent.parent
SHARED = ROOT / os.environ.get("QOSLICE_SHARED", "../shared")
FRACTIONS = 0.5, 0.99, 0.999

# The set-up, its equipment, the direction, the file, and whether that equipment's fit saw the file.
SERIES = [
    ("d6g-2a", "midband", "downlink", "5G-midband-Downlink_PD-Wireless-5G-2a.csv", True),
    ("d6g-2a", "midband", "uplink", "5G-midband-Uplink_PD-Wireless-5G-2a.csv", True),
    ("d6g-4a", "mmwave", "downlink", "5G-mmW-DL-histData.csv", True),
    ("d6g-4a", "mmwave", "uplink", "5G-mmW-UL-histData.csv", True),
    ("d6g-3a", "mmwave-urllc", "downlink", "5G-URLLC-mmW-Downlink_PD-Wireless-5G-3a.csv", True),
    ("d6g-3a", "mmwave-urllc", "uplink", "5G-URLLC-mmW-Uplink_PD-Wireless-5G-3a.csv", True),
    ("edaf-oai", "oai", "uplink", "edaf-oai-a-ul.csv", True),
    ("ugr-tsn", "midband", "downlink", "ugr-tsn-w10.5-dl.csv", False),
    ("ugr-tdd44", "midband", "downlink", "ugr-tdd44-dl.csv", False),
    ("ugr-tdd44", "midband", "uplink", "ugr-tdd44-ul.csv", False),
]


class Row(NamedTuple):
    name: str
    fitted: bool
    measured: np.ndarray
    modelled: np.ndarray
    ideal: np.ndarray


def measured(path: Path) -> np.ndarray:
    """In ms. A file with no header is a histogram: each bin's lower edge and weight."""
    with path.open() as file:
        rows = list(csv.DictReader(file))
    if "delay_ms" in rows[0]:
        return np.quantile([float(row["delay_ms"]) for row in rows], FRACTIONS)
    edges, weights = np.loadtxt(path, unpack=True)
    below = np.append(0, weights[:-1].cumsum())
    return np.interp(FRACTIONS, below / below[-1], edges)


def simulated(path: Path, equipment: object, seconds: float, change=None) -> qoslice.Plan:
    """With the whole carrier. Each flow is shown by itself."""
    document = scenarios.read_document(path.read_bytes())
    document["cells"][0]["equipment"] = equipment
    if change:
        change(document["slices"][0])
    scenario = scenarios.parse(document, files=lambda name: path.parent / name)
    return qoslice.simulate(scenario, path.with_suffix(".plan.json"), duration=seconds)


def percentiles(
    path: Path, equipment: object, direction: str, seconds: float, flow=None, fractions=FRACTIONS
):
    """In ms, of one direction or one flow."""

    def at(fraction: float) -> float:
        def change(slice_: dict) -> None:
            judged = slice_ if flow is None else slice_["flows"][flow]
            judged["sla"] = {"delay": "20 ms", "percentile": 100 * fraction}

        rows = simulated(path, equipment, seconds, change).slas
        return 1e3 * next(
            row.value for row in rows if row.direction == direction and bool(row.flow) == (flow is not None)
        )

    return np.array([at(fraction) for fraction in fractions])


def networks(folder: Path) -> Iterator[Row]:
    for name, equipment, direction, file, fitted in SERIES:
        seconds = 100 if "tdd" in name else 3000
        modelled, ideal = (
            percentiles(folder / f"{name}.yaml", each, direction, seconds) for each in (equipment, "ideal")
        )
        yield Row(f"{name} {direction}, as {equipment}", fitted, measured(folder / file), modelled, ideal)


def lena_rows(folder: Path) -> list[dict[str, str]]:
    with (folder / "lena.csv").open() as file:
        return [
            row for row in csv.DictReader(file) if (row["scheduler"], row["rbg_prbs"]) == ("OfdmaRR", "1")
        ]


def against_lena(folder: Path, row: dict[str, str]) -> np.ndarray:
    """Ours over theirs: the throughput at saturation, or else the median and p99."""
    path = folder / row["qoslice_scenario"]
    # Traffic that 5G-LENA sent to one user is served from one FIFO queue.
    equipment = {"base": "5g-lena", "scheduler": "fifo" if row["case"].endswith("onequeue") else "fair"}
    if row["p50_ms"]:
        flow = {"all": None, "near": 0, "far": 1}[row["group"]]
        ours = percentiles(path, equipment, row["direction"], 40, flow, FRACTIONS[:2])
        return ours / [float(row["p50_ms"]), float(row["p99_ms"])]

    def saturate(slice_: dict) -> None:
        (flow,) = slice_["flows"]
        bits = scenarios.parse_quantity(flow["traffic"]["size"], "size")
        flow["traffic"]["interval"] = f"{flow['users'] * bits / float(row['offered_mbps'])} us"
        slice_["sla"]["delay"] = "10 ms"

    carried = simulated(path, equipment, 6, saturate).flows[0].throughput
    return np.array([carried / 1e6 / float(row["throughput_mbps"])])


def draw(rows: list[Row], path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(8.5, 5), layout="constrained")
    kinds = ("measured", "black", -0.24), ("modelled", "tab:blue", 0.0), ("ideal", "tab:orange", 0.24)
    for key, colour, shift in kinds:
        places, values = np.arange(len(rows)) + shift, np.array([getattr(row, key) for row in rows])
        axes.hlines(places, values[:, 0], values[:, 1], color=colour)
        axes.plot(values[:, 0], places, "o", color=colour, markersize=4, label=key)
        axes.plot(values[:, 1], places, "|", color=colour)
    axes.set_yticks(range(len(rows)), [row.name + ("" if row.fitted else " (not fitted)") for row in rows])
    axes.set_xscale("log")
    axes.set_xticks(ticks := [0.2, 0.5, 1, 2, 5, 10, 20, 50], [f"{tick:g}" for tick in ticks])
    axes.set_xlabel("One-way delay in ms, from the median (dot) to p99 (bar)")
    axes.invert_yaxis()
    axes.grid(axis="x", alpha=0.3)
    axes.legend(loc="lower left")
    figure.savefig(path, dpi=100)


def main() -> None:
    rows = list(networks(SHARED / "data" / "delay"))
    print("Median, p99 and p99.9 in ms: measured | modelled | ideal")
    for row in rows:
        columns = (", ".join(f"{value:.3g}" for value in each) for each in row[2:])
        print(f"{row.name}: {' | '.join(columns)}")
    draw(rows, ROOT / "docs" / "images" / "measured-delay.png")
    print("Against 5G-LENA: throughput, or median and p99")
    for row in lena_rows(SHARED / "lena"):
        errors = ", ".join(f"{100 * (ratio - 1):+.1f} %" for ratio in against_lena(SHARED / "lena", row))
        print(f"{row['case']} {row['group']}: {errors}")


if __name__ == "__main__":
    main()
