"""What a planner should know of a plan, whatever its status. Each warning is a sentence."""

from collections.abc import Iterable, Iterator

import scenarios
from qoslice.records import wording
from qoslice.records.plan import Plan


def warnings_of(scenario: scenarios.Scenario, plan: Plan) -> tuple[str, ...]:
    return (*_ideal_equipment(scenario), *_less_than_a_prb(plan))


def _ideal_equipment(scenario: scenarios.Scenario) -> Iterator[str]:
    used = {place for slice_ in scenario.slices for flow in slice_.flows for place in flow.at}
    if cells := [cell.name for cell in scenario.cells if cell.name in used and cell.equipment.ideal]:
        named = ", ".join(name for name in scenarios.equipment_names() if name != "ideal")
        yield (
            f"The equipment of {_some(cells)} is `ideal`, and real equipment adds milliseconds. "
            f"Set each cell's `equipment` to one of {named}, or to a file from `qoslice calibrate`."
        )


def _less_than_a_prb(plan: Plan) -> Iterator[str]:
    small = [
        f"{row.slice} at {wording.place(row.resource, row.direction)} ({wording.number(row.prbs, 2)})"
        for row in plan.allocations
        if row.prbs and row.prbs < 1
    ]
    if small:
        yield (
            f"The plan gives less than one PRB to {_some(small)}. A gNB grants whole PRBs, which cost more. "
            "Set `whole_prbs: true` in the cell's `equipment` to plan with them."
        )


def _some(names: Iterable[str], shown: int = 3) -> str:
    listed = list(names)
    return ", ".join(listed[:shown]) + (f" and {len(listed) - shown} more" if len(listed) > shown else "")
