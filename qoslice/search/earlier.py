"""An earlier plan, read for a run that starts from it. Its scenario may have had other slices and cells."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from pydantic import Field, ValidationError

from qoslice.errors import InputError
from qoslice.problem.inputs import PlanLike, plan_document
from qoslice.records.plan import Basis, FlowResult, Metric, Plan, Record, SlaResult, Tail
from qoslice.search.basis import RouteKey

_Row = TypeVar("_Row", Basis, FlowResult, SlaResult, Tail)


class Amount(Record):
    resource: str
    slice: str
    direction: str
    amount: float = Field(ge=0, lt=1e30, strict=True)
    utilization: float | None = Field(default=None, ge=0)


class _Document(Record):
    allocations: tuple[Amount, ...]
    slas: tuple[SlaResult, ...] = ()
    flows: tuple[FlowResult, ...] = ()
    basis: tuple[Basis, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Earlier:
    amounts: dict[tuple[str, str, str], Amount]
    """By `Variable.key`."""
    basis: dict[RouteKey, Basis]
    slas: dict[RouteKey, list[SlaResult]]
    """Those that a sample proved. A `gbr` row is arithmetic, on all the routes of its queues."""
    flows: dict[RouteKey, list[FlowResult]]
    tails: dict[RouteKey, list[Tail]]
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, plan: PlanLike) -> "Earlier":
        try:
            document = _Document.model_validate(plan_document(plan))
        except ValidationError as error:
            first = error.errors()[0]
            where = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"])
            raise InputError(f"the plan to start from: {where[1:]}: {first['msg']}") from None
        amounts = {}
        for number, row in enumerate(document.allocations):
            if (key := (row.resource, row.slice, row.direction)) in amounts:
                raise InputError(
                    f"the plan to start from: allocations[{number}]: a second amount for slice {row.slice} "
                    f"on {row.resource}, direction {row.direction}"
                )
            amounts[key] = row
        basis = {key_of(row): row for row in document.basis}
        tails = plan.diagnostics.tails if isinstance(plan, Plan) else ()
        slas = by_route(row for row in document.slas if row.metric is not Metric.GBR)
        return cls(amounts, basis, slas, by_route(document.flows), by_route(tails), document.warnings)


def key_of(row: Basis | FlowResult | SlaResult | Tail) -> RouteKey:
    return row.slice, row.at, row.direction


def by_route(rows: Iterable[_Row]) -> dict[RouteKey, list[_Row]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[key_of(row)].append(row)
    return dict(grouped)
