"""What changed between two plans: the one call behind `qoslice diff`."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from os import PathLike
from typing import TypeVar

from pydantic import ValidationError

from qoslice.errors import InputError
from qoslice.problem.changes import scenario_changes
from qoslice.problem.inputs import PlanLike, plan_document, written_scenario
from qoslice.records.diff import (
    AllocationChange,
    BestEffortChange,
    CostChange,
    Diff,
    PlanOutline,
    SlaChange,
    StressChange,
)
from qoslice.records.plan import Allocation, Plan, SlaResult
from scenarios.errors import key_text

_Row = TypeVar("_Row")


def diff(
    before: PlanLike,
    after: PlanLike,
    *,
    scenarios: tuple[str | PathLike[str], str | PathLike[str]] | None = None,
) -> Diff:
    """What changed in the cost, the allocations and the SLAs, from one plan to another.

    A plan is a `Plan`, its JSON as a mapping, or the path of that JSON. It does not hold its scenario: give
    the two scenarios' paths or built-in names to have their differences too.
    """
    old, new = _plan_of(before), _plan_of(after)
    if scenarios is not None and (isinstance(scenarios, str | PathLike) or len(scenarios) != 2):
        raise InputError("`scenarios` is a pair: the first plan's scenario, and the second's")
    written = [written_scenario(each, "a diff") for each in scenarios or ()]
    return Diff(
        before=PlanOutline.model_validate(old, from_attributes=True),
        after=PlanOutline.model_validate(new, from_attributes=True),
        cost_change=None if old.cost is None or new.cost is None else new.cost - old.cost,
        scenario=scenario_changes(*written) if written else None,
        costs=tuple(_costs(old, new)),
        allocations=tuple(_allocations(old, new)),
        slas=tuple(_slas(old, new)),
        best_effort=tuple(_best_effort(old, new)),
        stress=tuple(_stress(old, new)),
        new_warnings=tuple(_new_warnings(old, new)),
    )


def _new_warnings(old: Plan, new: Plan) -> Iterator[str]:
    """A warning's measured figures differ a little from run to run, and that does not make it new."""

    def gist(warning: str) -> str:
        return re.sub(r"(?<= )[\d.,]+ (?=%|\w?bit/s|\w?s\b)", "", warning)

    known = set(map(gist, old.warnings))
    return (warning for warning in new.warnings if gist(warning) not in known)


def _plan_of(plan: PlanLike) -> Plan:
    try:
        return plan if isinstance(plan, Plan) else Plan.model_validate(plan_document(plan))
    except ValidationError as error:
        fault, origin = error.errors()[0], "the plan" if isinstance(plan, Mapping) else plan
        raise InputError(
            f"{origin}: {key_text(fault['loc'])}: {fault['msg'].lower()}. "
            "A diff is of whole plans, as `run` and `simulate` give them"
        ) from None


def _paired(
    old: Iterable[_Row], new: Iterable[_Row], key: Callable[[_Row], Hashable]
) -> Iterator[tuple[_Row, _Row | None, _Row | None]]:
    """A row of either plan, with what each has under its key."""
    before, after = ({key(row): row for row in rows} for rows in (old, new))
    return ((row, before.get(name), after.get(name)) for name, row in (before | after).items())


def _costs(old: Plan, new: Plan) -> Iterator[CostChange]:
    before, after = _by_domain(old), _by_domain(new)
    for domain in before | after:
        if before.get(domain) != after.get(domain):
            yield CostChange(domain=domain, before=before.get(domain), after=after.get(domain))


def _by_domain(plan: Plan) -> dict[str, float]:
    costs: dict[str, float] = {}
    for row in sorted(
        plan.allocations, key=lambda row: (row.domain, row.cost)
    ):  # A sum depends on its order.
        costs[row.domain] = costs.get(row.domain, 0.0) + row.cost
    return costs


def _allocations(old: Plan, new: Plan) -> Iterator[AllocationChange]:
    def key(row: Allocation) -> Hashable:
        return row.domain, row.resource, row.slice, row.direction, row.unit

    for row, *pair in _paired(old.allocations, new.allocations, key):
        before, after = (None if each is None else each.amount for each in pair)
        if before != after:
            prbs_before, prbs_after = (None if each is None else each.prbs for each in pair)
            sides = {"before": before, "after": after, "prbs_before": prbs_before, "prbs_after": prbs_after}
            yield AllocationChange.model_validate(dict(row) | sides)


def _slas(old: Plan, new: Plan) -> Iterator[SlaChange]:
    def key(sla: SlaResult) -> Hashable:
        return sla.slice, sla.flow, sla.at, sla.direction, sla.metric

    def figures(sla: SlaResult | None) -> object:
        return sla and (sla.percentile, sla.target, sla.value, sla.bound, sla.status)

    for sla, before, after in _paired(old.slas, new.slas, key):
        if figures(before) != figures(after):
            yield SlaChange.model_validate(dict(sla) | {"before": before, "after": after})


def _best_effort(old: Plan, new: Plan) -> Iterator[BestEffortChange]:
    for row, *pair in _paired(
        old.best_effort, new.best_effort, lambda row: (row.slice, row.at, row.direction)
    ):
        before, after = (None if each is None else each.rate for each in pair)
        if before != after:
            yield BestEffortChange.model_validate(dict(row) | {"before": before, "after": after})


def _stress(old: Plan, new: Plan) -> Iterator[StressChange]:
    for row, *pair in _paired(old.stress, new.stress, lambda row: row.change):
        before, after = (None if each is None else each.worst for each in pair)
        if before != after:
            yield StressChange(change=row.change, before=before, after=after)
