"""What a plant records. It knows no price, so whoever holds the scenario adds the costs afterwards."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from optimizer.step import Array
from qoslice.problem.network import Network
from qoslice.problem.ratios import highest, of_targets
from qoslice.problem.tariff import Costs
from qoslice.records.plan import Diagnostics, Plan, Record, Round
from qoslice.records.progress import Progress, Stage


class Entry(Record):
    """One window. `allocation` and `use` are by variable, and `measured` by SLA, over its target."""

    round: int
    allocation: list[float]
    use: list[float]
    measured: list[float | None]

    @classmethod
    def of(cls, number: int, network: Network, allocation: Array, use: Array, values: Array) -> "Entry":
        measured = list(of_targets(values, network.goals))
        return cls(round=number, allocation=allocation.tolist(), use=use.tolist(), measured=measured)

    def costs(self, costs: Costs) -> Array:
        return costs.each(np.array(self.allocation), np.array(self.use))

    def progress(self, stage: Stage, costs: Costs | None) -> Progress:
        """An entry is a search's window, so it says nothing of how a verification stands."""
        worst = highest(self.measured) if stage is Stage.SEARCH else None
        return Progress(stage, self.round, float(self.costs(costs).sum()) if costs else None, worst)


class Ending(Record):
    plan: Plan
    """With every cost zero."""
    paid_for: list[Entry]
    """The plan costs the mean of these. If there are none, of every window."""
    aims: list[float]
    leverages: list[float] | None = None
    """By SLA, after a search: what turns the agents' multiplier into a marginal cost."""


class Page(Record):
    """A journal from some entry on."""

    stage: Stage
    degraded: list[str]
    entries: list[Entry]
    ending: Ending | None


@dataclass
class Journal:
    entries: list[Entry] = field(default_factory=list)
    stage: Stage = Stage.SEARCH
    ending: Ending | None = None


def no_costs(network: Network) -> Costs:
    return Costs(network.pool_of, *np.zeros((3, len(network.variables))))


def priced(ending: Ending, entries: Sequence[Entry], network: Network, costs: Costs) -> Plan:
    plan = ending.plan
    each = np.mean([entry.costs(costs) for entry in ending.paid_for or entries], axis=0)
    by_key = dict(zip((variable.key for variable in network.variables), each.tolist(), strict=True))
    rows = tuple(
        row.model_copy(update={"cost": by_key[row.resource, row.slice, row.direction]})
        for row in plan.allocations
    )
    history = tuple(
        Round(round=entry.round, cost=entry.costs(costs).sum(), measured=tuple(entry.measured))
        for entry in entries
    )
    changes = {"cost": float(each.sum()), "allocations": rows, "diagnostics": Diagnostics(history=history)}
    return plan.model_copy(update=changes)
