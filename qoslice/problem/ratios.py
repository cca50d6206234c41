"""Values as fractions of their targets: the one scale on which different SLAs compare."""

import math
from collections.abc import Iterable, Sequence

from optimizer.step import Array
from qoslice.problem.goal import Goal
from qoslice.records.plan import Plan, SlaResult, Status


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def of_targets(values: Array, goals: Sequence[Goal]) -> tuple[float | None, ...]:
    return tuple(finite(value / goal.target) for value, goal in zip(values, goals, strict=True))


def highest(ratios: Iterable[float | None]) -> float | None:
    return max((ratio for ratio in ratios if ratio is not None), default=None)


def against_target(value: float, sla: SlaResult) -> float:
    """The value over the target, or the reverse for a rate, so that more is always worse."""
    if not sla.metric.is_rate:
        return value / sla.target
    return sla.target / value if value else math.inf


def pressure(sla: SlaResult) -> float:
    """Its value against its target. It may have none if too much was lost."""
    if sla.value is None:
        return math.inf if sla.status is Status.VIOLATED else 0.0
    return against_target(sla.value, sla)


def worst_ratio(plan: Plan) -> float | None:
    """The highest pressure. None if nothing was measured, or the worst SLA has no value."""
    worst = max(plan.slas, key=pressure, default=None)
    return None if worst is None or worst.value is None else finite(pressure(worst))
