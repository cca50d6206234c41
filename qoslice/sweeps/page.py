"""A sweep as a person reads it: its table in words, and the page with its plots."""

from collections import Counter

from qoslice.records import wording
from qoslice.report.page import render
from qoslice.report.tables import Table
from qoslice.sweeps.charts import sweep_charts
from qoslice.sweeps.result import Sweep, SweepPoint


def render_sweep(sweep: Sweep) -> str:
    sections = sweep_charts(sweep)
    drawn = [chart for charts in sections.values() for chart in charts]
    table = point_table(sweep)
    return render("sweep.html", drawn, sweep=sweep, headline=tally(sweep), sections=sections, table=table)


def tally(sweep: Sweep) -> str:
    """Such as "6 points: 4 met, 2 infeasible"."""
    counts = Counter(point.status for point in sweep.points)
    parts = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    return f"{len(sweep.points):,} point{'s' * (len(sweep.points) > 1)}: {parts}"


def point_table(sweep: Sweep) -> Table:
    headers = [*sweep.keys, ">Seed", "Verdict", ">Cost", "Fullest resource", "Reason"]
    return Table("Points", headers, [_row(point) for point in sweep.points])


def _row(point: SweepPoint) -> list[str]:
    return [
        *(setting.text for setting in point.settings.values()),
        str(point.seed),
        point.plan.status if point.plan else point.status,
        "-" if point.cost is None else wording.number(point.cost),
        "-" if point.fullest is None else f"{point.fullest_resource}, {100 * point.fullest:.1f} %",
        point.reason or "",
    ]
