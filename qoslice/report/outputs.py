"""The files that `--out` writes."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from qoslice.actions.compare import Comparison
from qoslice.errors import InputError
from qoslice.problem.inputs import ScenarioLike, scenario_of
from qoslice.records.plan import Plan
from qoslice.records.storage import csv_text, write_files
from qoslice.report import render_report
from scenarios import Scenario

FILE_NAMES = (
    "plan.json",
    "allocations.csv",
    "slas.csv",
    "flows.csv",
    "report.html",
    "comparison.json",
    "comparison.csv",
)


def plan_files(plan: Plan) -> dict[str, str]:
    """The plan's JSON and its tables, by file name."""
    return {
        "plan.json": plan.to_json() + "\n",
        "allocations.csv": csv_text(plan.allocation_table),
        "slas.csv": csv_text(plan.sla_table),
        "flows.csv": csv_text(plan.flow_table),
    }


def write_plan(scenario: Scenario, plan: Plan, folder: Path) -> None:
    write_files(folder, plan_files(plan) | {"report.html": render_report(scenario, [plan])})


def write_comparison(scenario: Scenario, comparison: Comparison, folder: Path) -> None:
    """The files of the distributed plan, which a comparison lists first, and those of the comparison."""
    files = {
        "comparison.json": comparison.to_json() + "\n",
        "comparison.csv": csv_text(comparison.table),
        "report.html": render_report(scenario, comparison.plans, spreads=comparison.spreads),
    }
    write_files(folder, plan_files(comparison.plans[0]) | files)


def write_report(
    scenario: ScenarioLike, result: Plan | Comparison | Sequence[Plan], path: str | PathLike[str]
) -> None:
    """Write one HTML page that works offline. Of several plans, it features the first."""
    spreads = result.spreads if isinstance(result, Comparison) else ()
    plans = (
        result.plans if isinstance(result, Comparison) else [result] if isinstance(result, Plan) else result
    )
    if not isinstance(plans, Sequence) or not all(isinstance(plan, Plan) for plan in plans):
        raise InputError(f"a report is of a plan, a comparison or a list of plans, not {result!r:.60}")
    file = Path(path)
    write_files(file.parent, {file.name: render_report(scenario_of(scenario), plans, spreads=spreads)})
