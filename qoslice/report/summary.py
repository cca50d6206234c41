"""What the top of the report says: the verdict, and the figures that a reader wants first."""

from collections.abc import Sequence
from dataclasses import dataclass

from qoslice.problem.ratios import pressure, worst_ratio
from qoslice.records import wording
from qoslice.records.method import Method
from qoslice.records.plan import Plan, SlaResult, Status

_BASELINES = {
    Method.STATIC: ("Against the fixed split", "saved", "dearer"),
    "static-best": ("Against the best fixed split", "saved", "dearer"),
    Method.CENTRALIZED: ("Against one central solver", "cheaper", "dearer"),
}


@dataclass(frozen=True)
class Highlight:
    name: str
    value: str
    unit: str
    note: str


def headline(plans: Sequence[Plan]) -> str:
    plan = plans[0]
    if plan.status is Status.INFEASIBLE:
        fixed = plan.method.startswith(Method.STATIC)
        return "A fixed split cannot meet the SLAs" if fixed else "This network cannot meet its SLAs"
    if plan.status is not Status.MET:
        count = sum(sla.status is plan.status for sla in plan.slas)
        if not count:
            return "The method found no plan" if plan.cost is None else "This plan is not proved"
        outcome = f"{'is' if count == 1 else 'are'} violated"
        outcome = outcome if plan.status is Status.VIOLATED else "could not be proved"
        return f"{count} of {len(plan.slas)} SLAs {outcome}" if len(plan.slas) > 1 else f"The SLA {outcome}"
    verdict = f"All {len(plan.slas)} SLAs are met" if len(plan.slas) > 1 else "The SLA is met"
    static = next((other for other in plans[1:] if other.method == Method.STATIC), None)
    if static and (change := cost_change(plan, static)) is not None and change <= -0.005:
        return f"{verdict}, for {-100 * change:.0f}\N{NO-BREAK SPACE}% less than a fixed split"
    return verdict


def cost_change(plan: Plan, baseline: Plan) -> float | None:
    """As a fraction of the baseline. A plan that misses an SLA is cheap for that reason, so it has none."""
    if plan.status is baseline.status is Status.MET and plan.cost is not None and baseline.cost:
        return plan.cost / baseline.cost - 1
    return None


def highlights(plans: Sequence[Plan]) -> list[Highlight]:
    plan = plans[0]
    if plan.cost is None:
        return []
    domains = len({row.domain for row in plan.allocations})
    note = f"over {domains} domain{'s' * (domains != 1)}"
    if plan.status in (Status.VIOLATED, Status.INFEASIBLE):
        note = "of an allocation that fails"
    shown = [Highlight("Cost", wording.number(plan.cost), "", note)]
    others = {str(other.method): other for other in plans[1:]}
    if plan.status is Status.MET:
        shown += [_against(plan, other) for name in _BASELINES if (other := others.get(name))]
    if len(shown) < 3 and plan.slas:
        met = sum(sla.status is Status.MET for sla in plan.slas)
        shown.append(Highlight("SLAs proved", str(met), f"of {len(plan.slas)}", "each at 95 % confidence"))
        worst = max(plan.slas, key=pressure)
        if (ratio := worst_ratio(plan)) is not None:
            percent = f"{wording.number(100 * ratio, 3)} %"
            shown.append(Highlight("Worst SLA", percent, _scale(worst), wording.sla_name(worst)))
    if len(shown) < 4 and (edge := _edge(plan)):
        shown.append(edge)
    if len(shown) < 4:
        count, unit = _count(plan.effort.packets)
        shown.append(Highlight("Packets simulated", count, unit, "verification included"))
    return shown


def _edge(plan: Plan) -> Highlight | None:
    nearest = max(plan.stress, key=lambda row: row.worst or 0.0, default=None)
    if nearest is None or nearest.worst is None:
        return None
    return Highlight(
        f"With {nearest.change}",
        wording.of_target(nearest.worst),
        _scale(None if nearest.sla is None else plan.slas[nearest.sla]),
        "the worst SLA, with this in place of any margin",
    )


def _scale(sla: SlaResult | None) -> str:
    return "of its rate is needed" if sla and sla.metric.is_rate else "of its target"


def _against(plan: Plan, baseline: Plan) -> Highlight:
    name, below, above = _BASELINES[baseline.method]
    change = cost_change(plan, baseline)
    if change is None or baseline.cost is None:
        return Highlight(name, "-", "", f"no saving to state: that plan is {baseline.status}")
    note = f"which costs {wording.number(baseline.cost)}"
    return Highlight(name, f"{100 * abs(change):.1f} %", below if change < 0 else above, note)


def _count(count: int) -> tuple[str, str]:
    for scale, word in ((1e9, "billion"), (1e6, "million")):
        if count >= scale:
            return wording.number(count / scale, 3 + (count / scale > 999)), word
    return f"{count:,}", ""
