"""Where a plan asks more of a cell's equipment than the measurement behind it shows."""

from collections import defaultdict
from collections.abc import Iterator

import scenarios
from qoslice.records import wording
from qoslice.records.plan import Metric, Plan

_FAR = 4
"""A load is far from the measured one at this factor, either way."""

_Measurements = dict[tuple[str, str], scenarios.Measurement]
"""By cell and direction."""


def extrapolations(scenario: scenarios.Scenario, plan: Plan) -> Iterator[str]:
    """One sentence of each kind, which names the worst case among all cells."""
    measured = {
        (cell.name, way.value): found
        for cell in scenario.cells
        for way in scenarios.Direction
        if (found := cell.equipment.way(way).measured)
    }
    for check in (_far_loads, _rare_percentiles, _poor_fits, _assumed_splits):
        yield from check(measured, plan)


def _far_loads(measured: _Measurements, plan: Plan) -> Iterator[str]:
    loads: dict[tuple[str, str], float] = defaultdict(float)
    for flow in plan.flows:
        loads[flow.at, flow.direction] += flow.throughput
    ratios = {
        key: load / measured[key].load
        for key, load in loads.items()
        if load and key in measured and measured[key].load
    }
    if far := {key: factor for key, ratio in ratios.items() if (factor := max(ratio, 1 / ratio)) >= _FAR}:
        worst = max(far, key=lambda key: far[key])
        yield (
            f"The load at {wording.place(*worst)} is {wording.bitrate(loads[worst])}, far from the "
            f"{wording.bitrate(measured[worst].load)} at which its equipment was measured"
            f"{_others(len(far))}: delays change with load, so run `qoslice calibrate` on a measurement "
            "near this one."
        )


def _rare_percentiles(measured: _Measurements, plan: Plan) -> Iterator[str]:
    beyond = {
        (sla.at, sla.direction, sla.percentile)
        for sla in plan.slas
        if sla.percentile
        and (found := measured.get((sla.at, sla.direction)))
        and sla.percentile > found.percentile + 1e-9
    }
    if beyond:
        at, way, percentile = max(sorted(beyond), key=lambda each: each[2])
        places = len({each[:2] for each in beyond})
        yield (
            f"The p{percentile:.12g} at {wording.place(at, way)} is beyond the data behind its equipment, "
            f"which shows delays up to p{measured[at, way].percentile:.12g}{_others(places)}: rarer stalls "
            f"are not in the model, and seeing them takes {10 / (1 - percentile / 100):,.0f} samples."
        )


def _poor_fits(measured: _Measurements, plan: Plan) -> Iterator[str]:
    used = dict.fromkeys((flow.at, flow.direction) for flow in plan.flows)
    if poor := [key for key in used if key in measured and measured[key].fit == "poor"]:
        yield (
            f"The equipment at {wording.place(*poor[0])} is a poor fit to its measurement"
            f"{_others(len(poor))}, so real delays may differ: its file gives the cause."
        )


def _assumed_splits(measured: _Measurements, plan: Plan) -> Iterator[str]:
    one_way = dict.fromkeys(
        (sla.at, sla.direction) for sla in plan.slas if sla.metric in (Metric.DELAY, Metric.MEAN_DELAY)
    )
    if split := [key for key in one_way if key in measured and measured[key].round_trip]:
        yield (
            f"The SLA at {wording.place(*split[0])} is one-way, and its equipment was fitted to round trips"
            f"{_others(len(split))}: how their time is split between the directions is assumed."
        )


def _others(count: int) -> str:
    return f" (and {count - 1} more like it)" if count > 1 else ""
