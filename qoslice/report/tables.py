"""The report's tables, as text."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

from qoslice.problem.ratios import worst_ratio
from qoslice.records import wording
from qoslice.records.method import Method
from qoslice.records.plan import Plan, SlaResult
from qoslice.report.costs import eased, easing, has_marginal_costs
from qoslice.report.slas import urgency
from qoslice.report.summary import cost_change
from scenarios import Scenario

if TYPE_CHECKING:
    from qoslice.actions.compare import Spread

MOST_ROWS = 2000
_MOST_SLICE_COLUMNS = 6
_NEGLIGIBLE = 1e-5
"""Of the cost, which is shown to four digits."""


class Side(StrEnum):
    """Of its target, in a replay that is too short to be a proof."""

    WITHIN = "within"
    OVER = "over"


@dataclass(frozen=True)
class Table:
    """A header that starts with ">" aligns its column to the right. A `Status` or a `Side` is a badge."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


def method_table(plans: Sequence[Plan]) -> Table:
    central = next((plan for plan in plans if plan.method == Method.CENTRALIZED), None)
    rows = []
    for plan in plans:
        gap = cost_change(plan, central) if central and plan is not central else None
        worst = worst_ratio(plan)
        effort = plan.effort
        rows.append(
            [
                plan.method,
                plan.status,
                "-" if plan.cost is None else wording.number(plan.cost),
                "-" if gap is None else f"{100 * gap:+.1f} %",
                "-" if worst is None else f"{100 * worst:,.1f} %",
                *(f"{n:,}" for n in (plan.rounds, effort.packets, effort.messages, effort.message_bytes)),
                f"{plan.diagnostics.seconds:.1f} s" if plan.diagnostics.seconds else "-",
            ]
        )
    figures = "Cost", "Gap to centralized", "Worst SLA", "Rounds", "Packets", "Messages", "Bytes", "Time"
    return Table("Methods", ["Method", "Verdict", *(f">{name}" for name in figures)], rows)


def spread_table(spreads: "Sequence[Spread]") -> Table:
    """Empty for a single seed."""
    rows = [
        [
            spread.method,
            f"{spread.met} of {spread.seeds}",
            *(
                "-" if cost is None else wording.number(cost)
                for cost in (spread.mean_cost, spread.cost_deviation, spread.lowest_cost, spread.highest_cost)
            ),
            "-" if spread.mean_gap is None else f"{100 * spread.mean_gap:+.1f} %",
        ]
        for spread in spreads
        if spread.seeds > 1
    ]
    figures = "Met", "Mean cost", "Deviation", "Lowest", "Highest", "Mean gap"
    return Table("Over all the seeds", ["Method", *(f">{name}" for name in figures)], rows)


def detail_tables(scenario: Scenario, plan: Plan) -> list[Table]:
    tables = _allocations(plan), _flows(plan), _sources(scenario)
    return [table for table in tables if table.rows]


def stress_table(plan: Plan) -> Table:
    rows = [
        [
            row.change,
            wording.of_target(row.worst),
            "-" if row.worst is None else Side.OVER if row.worst > 1 else Side.WITHIN,
            "-" if row.sla is None else wording.sla_name(plan.slas[row.sla]),
        ]
        for row in plan.stress
    ]
    return Table("If one thing is worse", ["Change", ">Of its target", "Verdict", "Worst SLA"], rows)


def setting_table(plan: Plan) -> Table:
    """A row for each resource and a column for each slice, while the slices are few."""
    slices = list(dict.fromkeys(row.slice for row in plan.allocations))
    if len(slices) > _MOST_SLICE_COLUMNS:
        return _allocations(plan)
    pools: dict[tuple[str, str], dict[str, str]] = {}
    for row in plan.allocations:
        way = f", to {row.to}" if row.to else ""
        own = pools.setdefault((wording.place(row.resource, row.direction) + way, row.domain), {})
        own[row.slice] = wording.allocated(row)
    rows = [[pool, *(own.get(name, "") for name in slices), domain] for (pool, domain), own in pools.items()]
    return Table("What each slice gets", ["Resource", *(f">{name}" for name in slices), "Domain"], rows)


def sla_table(plan: Plan) -> Table:
    priced, rare = has_marginal_costs(plan), plan.has_rare_targets
    idle = {(row.slice, row.at, row.direction) for row in plan.flows if not row.sent and plan.allocations}
    rows = [
        [
            *(wording.owner(sla.slice, sla.flow), wording.place(sla.at, sla.direction), sla.status),
            wording.metric_name(sla.metric, sla.percentile),
            wording.promise(sla),
            *(wording.measure(value, sla.metric) for value in (sla.value, sla.bound)),
            "no traffic"
            if sla.value is None and (sla.slice, sla.at, sla.direction) in idle
            else wording.shares(sla),
            *([wording.estimator(sla)] if rare else []),
            *([_marginal_cost(sla, plan.cost or 0.0)] if priced else []),
        ]
        for sla in sorted(plan.slas, key=urgency)
    ]
    headers = ["Slice", "At", "Verdict", "Metric", ">Target", ">Value", ">95 % bound", "By domain"]
    return Table("SLAs", headers + ["Estimate"] * rare + ["At the margin"] * priced, rows)


def best_effort_table(plan: Plan) -> Table:
    rows = [
        [
            *(row.slice, wording.place(row.at, row.direction)),
            *(wording.bitrate(row.rate), wording.bitrate(row.offered), row.bottleneck),
        ]
        for row in plan.best_effort
    ]
    return Table("Best effort", ["Slice", "At", ">Left for it", ">Offered", "Limited by"], rows)


def _marginal_cost(sla: SlaResult, cost: float) -> str:
    if sla.marginal_cost is None:
        return "-"
    saving = easing(sla) * sla.marginal_cost
    return f"{eased(sla)} saves {wording.number(saving if saving > _NEGLIGIBLE * cost else 0, 2)}"


def _allocations(plan: Plan) -> Table:
    rows = [
        [
            *(row.domain, row.resource, row.slice),
            f"{row.direction}, to {row.to}" if row.to else row.direction,
            wording.allocated(row),
            "-" if row.utilization is None else f"{100 * row.utilization:.0f} %",
            wording.number(row.cost),
        ]
        for row in plan.allocations
    ]
    return Table(
        "Allocations", ["Domain", "Resource", "Slice", "Direction", ">Amount", ">Used", ">Cost"], rows
    )


def _flows(plan: Plan) -> Table:
    rows = [
        [
            *(wording.owner(row.slice, row.flow), row.at, row.direction, f"{row.sent:,}", f"{row.lost:,}"),
            *(wording.seconds(row.mean_delay), wording.bitrate(row.throughput)),
        ]
        for row in (plan.flows if plan.allocations else ())
    ]
    return Table("Flows", ["Slice", "At", "Direction", ">Sent", ">Lost", ">Mean delay", ">Throughput"], rows)


def _sources(scenario: Scenario) -> Table:
    rows = [
        [
            *(source.file, f"{source.kind} ({source.format})"),
            *(f"{source.rows_used:,}", f"{source.rows_skipped:,}", "; ".join(source.notes)),
        ]
        for source in scenario.sources
    ]
    return Table("Data files", ["File", "Read as", ">Rows used", ">Skipped", "Notes"], rows)
