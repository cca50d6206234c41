"""What changed between two plans."""

from typing import Any, Literal

from qoslice.records.method import Origin
from qoslice.records.plan import Direction, Metric, Record, SlaResult, Status, Unit


class ScenarioChange(Record):
    """`key` is dotted as in a sweep. A value is as it was written, or None where it was not."""

    key: str
    before: Any
    after: Any


class PlanOutline(Record):
    scenario: str
    method: Origin
    seed: int
    status: Status
    cost: float | None


class CostChange(Record):
    domain: str
    before: float | None
    after: float | None


class AllocationChange(Record):
    """`before` and `after` are amounts. One is None where that plan has no such row."""

    domain: str
    resource: str
    slice: str
    direction: Direction | Literal["both"]
    unit: Unit
    before: float | None
    after: float | None
    prbs_before: float | None
    prbs_after: float | None


class SlaChange(Record):
    """One is None where that plan has no such SLA."""

    slice: str
    flow: str | None
    at: str
    direction: Direction
    metric: Metric
    before: SlaResult | None
    after: SlaResult | None


class BestEffortChange(Record):
    """`before` and `after` are the rates that are left for the slice."""

    slice: str
    at: str
    direction: Direction
    before: float | None
    after: float | None


class StressChange(Record):
    """`before` and `after` are the worst SLA over its target, after that change to the scenario."""

    change: str
    before: float | None
    after: float | None


class Diff(Record):
    """Only what differs has a row."""

    version: Literal[1] = 1
    before: PlanOutline
    after: PlanOutline
    cost_change: float | None
    """The cost after, less the cost before."""
    scenario: tuple[ScenarioChange, ...] | None
    """None if the scenarios were not given."""
    costs: tuple[CostChange, ...]
    allocations: tuple[AllocationChange, ...]
    slas: tuple[SlaChange, ...]
    best_effort: tuple[BestEffortChange, ...]
    stress: tuple[StressChange, ...]
    new_warnings: tuple[str, ...]
    """Those of the second plan that the first has not, with these or other figures."""

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)
