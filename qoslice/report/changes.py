"""A diff as people read it, in a terminal and on the dashboard."""

from collections.abc import Callable

from qoslice.records import wording
from qoslice.records.diff import AllocationChange, Diff, SlaChange
from qoslice.records.plan import SlaResult, Status
from qoslice.report.tables import Table
from scenarios.editing import inline

_ABSENT = "-"
_LONGEST_VALUE = 200


def change_headline(diff: Diff) -> str:
    before, after = diff.before, diff.after
    verdict = after.status if before.status is after.status else f"{after.status}, and was {before.status}"
    if before.cost is None or after.cost is None:
        return f"The plan is {verdict}"
    if not (diff.cost_change or diff.allocations or diff.slas or diff.best_effort):
        return f"The plan is {verdict}, and unchanged"
    old, new = wording.number(before.cost), wording.number(after.cost)
    cost = (
        f"goes from {old} to {new} ({_change(before.cost, after.cost)})"
        if diff.cost_change
        else f"stays {new}"
    )
    return f"The plan is {verdict}. Its cost {cost}"


def change_tables(diff: Diff) -> list[Table]:
    """Those that have rows, each with its weightiest first."""
    scenario = [[row.key, _written(row.before), _written(row.after)] for row in diff.scenario or ()]
    costs = [
        [row.domain, *_figures(row.before, row.after, wording.number)]
        for row in sorted(diff.costs, key=lambda row: -abs((row.after or 0) - (row.before or 0)))
    ]
    allocations = [_allocation(row) for row in sorted(diff.allocations, key=_by_size)]
    slas = [_sla(row) for row in sorted(diff.slas, key=_by_gravity)]
    left = [
        [row.slice, wording.place(row.at, row.direction), *_figures(row.before, row.after, wording.bitrate)]
        for row in diff.best_effort
    ]
    stress = [[row.change, *map(wording.of_target, (row.before, row.after))] for row in diff.stress]
    figures = ">Change", ">Before", ">After"
    tables = (
        Table("Scenario", ["Key", "Before", "After"], scenario),
        Table("Cost", ["Domain", *figures], costs),
        Table("Allocations", ["Resource", "Slice", *figures, "Domain"], allocations),
        Table("SLAs", ["Slice", "At", "Metric", ">Target", ">Before", ">After", "Was", "Verdict"], slas),
        Table("Left for best effort", ["Slice", "At", *figures], left),
        Table("Worst SLA, if one thing is worse", ["Change", ">Before", ">After"], stress),
    )
    return [table for table in tables if table.rows]


def _written(value: object) -> str:
    text = _ABSENT if value is None else inline(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."


def _change(before: float | None, after: float | None) -> str:
    if before is None or after is None:
        return "new" if before is None else "gone"
    return f"{100 * (after / before - 1):+,.1f} %" if before else _ABSENT


def _figures(before: float | None, after: float | None, word: Callable[[float], str]) -> list[str]:
    return [_change(before, after), *(_ABSENT if each is None else word(each) for each in (before, after))]


def _by_size(row: AllocationChange) -> float:
    less, more = sorted((row.before or 0.0, row.after or 0.0))
    return less / more if more else 1.0


def _allocation(row: AllocationChange) -> list[str]:
    change, before, after = _figures(row.before, row.after, lambda amount: wording.amount(amount, row.unit))
    amounts = before + wording.whole_prbs(row.prbs_before), after + wording.whole_prbs(row.prbs_after)
    return [wording.place(row.resource, row.direction), row.slice, change, *amounts, row.domain]


def _by_gravity(row: SlaChange) -> tuple[bool, bool]:
    """What fails now, then what promises something else, then what was only measured again."""
    promises = [sla and (sla.percentile, sla.target) for sla in (row.before, row.after)]
    return not row.after or row.after.status is Status.MET, promises[0] == promises[1]


def _sla(row: SlaChange) -> list[str]:
    pair = row.before, row.after

    def either(word: Callable[[SlaResult], str]) -> str:
        return " to ".join(dict.fromkeys(word(sla) for sla in pair if sla))

    return [
        wording.owner(row.slice, row.flow),
        wording.place(row.at, row.direction),
        either(lambda sla: wording.metric_name(sla.metric, sla.percentile)),
        either(wording.promise),
        *(wording.measure(sla.value, sla.metric) if sla else _ABSENT for sla in pair),
        *(sla.status if sla else _ABSENT for sla in pair),
    ]
