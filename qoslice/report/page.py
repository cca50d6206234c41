"""The charts of some plans, and the page that holds them."""

from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING

import jinja2

from qoslice.errors import InputError
from qoslice.records.plan import Plan, Status
from qoslice.report import capacity, convergence, costs, slas, summary, tables, topology
from qoslice.report.chart import Chart
from qoslice.report.palette import Palette
from scenarios import Scenario

if TYPE_CHECKING:
    from qoslice.actions.compare import Spread


def charts(scenario: Scenario, plans: Sequence[Plan]) -> list[Chart]:
    """The charts of the first plan, beside any others, in a fixed order. One with no data is left out.

    The keys are `methods`, `network`, `budgets`, `tails`, `capacity`, `costs`, `margins`, `convergence`,
    `sla-convergence` and `estimates`. Tails and the last three need a plan's `diagnostics`.
    """
    _require_match(scenario, plans)
    plan, palette = plans[0], Palette.of(scenario)
    pools = capacity.fillings(scenario, plan)
    drawn = (
        costs.methods(plans, palette),
        topology.network(scenario, plan, pools, palette),
        slas.budgets(plan, palette),
        slas.tails(plan, palette),
        capacity.capacity(plan, pools, palette) if pools else None,
        costs.slices(plan, palette),
        costs.marginal_costs(plan, palette),
        convergence.cost_convergence(plans),
        convergence.sla_convergence(plan, palette),
        convergence.estimates(plan, palette),
    )
    return [chart for chart in drawn if chart]


def render_report(scenario: Scenario, plans: Sequence[Plan], *, spreads: "Sequence[Spread]" = ()) -> str:
    """One HTML page that needs no network: of one plan, or of a comparison that features its first."""
    drawn = charts(scenario, plans)
    return render(
        "report.html",
        drawn,
        charts={chart.key: chart for chart in drawn},
        slas=tables.sla_table(plans[0]),
        best_effort=tables.best_effort_table(plans[0]),
        settings=tables.setting_table(plans[0]),
        stress=tables.stress_table(plans[0]),
        spreads=tables.spread_table(spreads),
        scenario=scenario,
        plan=plans[0],
        others=plans[1:],
        headline=summary.headline(plans),
        highlights=summary.highlights(plans),
        methods=tables.method_table(plans),
        tables=tables.detail_tables(scenario, plans[0]),
    )


def render(template: str, drawn: Sequence[Chart], **content: object) -> str:
    """A page that extends `page.html`."""
    return (
        _templates()
        .get_template(template)
        .render(
            figures={chart.key: chart.figure for chart in drawn},
            plotly_js=plotly_js(),
            version=version("qoslice"),
            most_rows=tables.MOST_ROWS,
            **content,
        )
    )


@cache
def plotly_js() -> str:
    """The source of the plotly.js that draws the figures."""
    from plotly.offline import get_plotlyjs

    return str(get_plotlyjs())


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("qoslice.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["status"] = lambda cell: isinstance(cell, Status | tables.Side)
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    return environment


def _require_match(scenario: Scenario, plans: Sequence[Plan]) -> None:
    if not plans:
        raise InputError("a report needs at least one plan")
    resources = {(resource.name, resource.domain) for resource in scenario.resources}
    slices = {slice_.name for slice_ in scenario.slices}
    for row in (row for plan in plans for row in plan.allocations):
        if (row.resource, row.domain) not in resources or row.slice not in slices:
            raise InputError(
                f"the plan is for another scenario: {scenario.name} has no slice {row.slice} "
                f"on {row.resource} in domain {row.domain}"
            )
