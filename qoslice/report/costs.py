"""Where the money goes: by method, by slice, and at the margin of each target."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from qoslice.records import wording
from qoslice.records.plan import Allocation, Metric, Plan, SlaResult, Status
from qoslice.report.chart import MOST_BARS, Bar, Chart, axis, bar_figure
from qoslice.report.palette import Palette


def methods(plans: Sequence[Plan], palette: Palette) -> Chart | None:
    if len(plans) < 2 or not any(plan.allocations for plan in plans):
        return None
    bars = []
    for plan in plans:
        failed = plan.status is not Status.MET
        note = [] if plan.cost is None else [wording.number(plan.cost)]
        note += [plan.status] if failed else []
        bars.append(Bar(plan.method, ", ".join(note), _by_domain(plan.allocations, palette), failed))
    caption = "Split by domain. Only the costs of plans that meet every SLA can be compared."
    drawn = bar_figure(bars, palette.groups, axis("Cost"))
    return Chart(key="methods", title="What each method costs", caption=caption, figure=drawn)


def slices(plan: Plan, palette: Palette) -> Chart | None:
    if not plan.cost:
        return None
    rows: dict[str, list[Allocation]] = defaultdict(list)
    for row in plan.allocations:
        rows[row.slice].append(row)
    totals = {name: sum(row.cost for row in own) for name, own in rows.items()}
    bars = [
        Bar(name, _with_share(totals[name], plan.cost), _by_domain(rows[name], palette))
        for name in sorted(totals, key=lambda name: -totals[name])[:MOST_BARS]
    ]
    caption = "Split by domain." + (
        f" Shown: the {len(bars)} dearest of {len(rows)}." * (len(rows) > len(bars))
    )
    drawn = bar_figure(bars, palette.groups, axis("Cost"))
    return Chart(key="costs", title="What each slice costs", caption=caption, figure=drawn)


def marginal_costs(plan: Plan, palette: Palette) -> Chart | None:
    """A scenario sets a target for a whole slice or flow, so the savings at its places add up."""
    if not plan.cost or not has_marginal_costs(plan):
        return None
    targets: dict[tuple[str, str | None, Metric], list[SlaResult]] = defaultdict(list)
    for sla in plan.slas:
        if sla.marginal_cost is not None:
            targets[sla.slice, sla.flow, sla.metric].append(sla)
    bars = []
    for own in targets.values():
        sla = own[0]
        saving = easing(sla) * sum(each.marginal_cost or 0.0 for each in own)
        percentile = sla.percentile if sla.metric is Metric.DELAY else None  # A phone has room for one word.
        metric = wording.metric_name(sla.metric, percentile).removesuffix(" delay")
        note = f"{eased(sla)} saves {_with_share(saving, plan.cost, 2)}"
        name = f"{wording.owner(sla.slice, sla.flow)}, {metric}"
        bars.append((saving, Bar(name, note, {sla.slice: (saving, note)})))
    shown = [bar for _, bar in sorted(bars, key=lambda pair: -pair[0])[:MOST_BARS]]
    caption = (
        "The saving if a slice's target were eased at all its places. It is the slope at this plan, "
        "estimated from the search's multipliers: a larger change saves less than in proportion."
    ) + f" Shown: the {len(shown)} largest of {len(bars)}." * (len(bars) > len(shown))
    drawn = bar_figure(shown, palette.slices, axis("Saving", rangemode="tozero"), showlegend=False)
    return Chart(key="margins", title="What each SLA costs at the margin", caption=caption, figure=drawn)


def has_marginal_costs(plan: Plan) -> bool:
    """The multipliers of a search that ended beyond its targets were still rising, and price nothing."""
    settled = plan.status in (Status.MET, Status.UNPROVEN)
    return settled and any(sla.marginal_cost is not None for sla in plan.slas)


def easing(sla: SlaResult) -> float:
    """A round change of the target, small enough for a slope to describe: a tenth of it at most."""
    step = float(10.0 ** math.floor(math.log10(sla.target / 10) + 1e-9))
    return -step if sla.metric.is_rate else step


def eased(sla: SlaResult) -> str:
    step = easing(sla)
    return f"{wording.measure(abs(step), sla.metric)} {'more' if step > 0 else 'less'}"


def _with_share(part: float, whole: float, digits: int = 4) -> str:
    return f"{wording.number(part if part > 1e-9 * whole else 0, digits)} ({100 * part / whole:.1f} %)"


def _by_domain(rows: Iterable[Allocation], palette: Palette) -> dict[str, tuple[float, str]]:
    costs = palette.summed((row.domain, row.cost) for row in rows)
    return {group: (cost, f"{group}: {wording.number(cost)}") for group, cost in costs.items()}
