"""What a plan has proved of a scenario, which may have been edited since."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic import ValidationError

from optimizer.step import Array
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.records.plan import Basis, SlaResult, Status
from qoslice.search.basis import proof_digests, routes_of
from qoslice.search.earlier import key_of


class Proved(NamedTuple):
    """One goal in the plan, in the unit in which less is better."""

    value: float
    upper: float


@dataclass(frozen=True)
class Evidence:
    goals: Mapping[int, Proved]
    """By index. Each that has traffic, at its present target."""
    outdated: frozenset[int]
    """The slices whose proof rests on other inputs or amounts, as far as the plan records that."""


def evidence_of(network: Network, planned: Array, document: Mapping[str, Any]) -> Evidence | None:
    """None unless the plan proves every goal."""
    if document.get("status") != Status.MET:
        return None
    try:
        rows = [SlaResult.model_validate(row) for row in document.get("slas", ())]
        basis = {key_of(row): row.proof for row in map(Basis.model_validate, document.get("basis", ()))}
    except (ValidationError, TypeError):
        return None
    by_key = {_key(row): row for row in rows if row.status is Status.MET}
    goals = {}
    for index, goal in enumerate(network.goals):
        row = by_key.get(_key(goal))
        if row and row.bound is not None and (bound := network.as_written(goal, row.bound)) <= goal.target:
            goals[index] = Proved(bound if row.value is None else network.as_written(goal, row.value), bound)
        elif not goal.idle:
            return None
    routes = routes_of(network) if basis else []
    now = proof_digests(network, routes, planned)
    return Evidence(
        goals, frozenset(each.slice_index for each in routes if basis.get(each.key) != now[each.key])
    )


def _key(sla: Goal | SlaResult) -> tuple[object, ...]:
    return sla.slice, sla.flow, sla.at, sla.direction, sla.metric, sla.percentile
