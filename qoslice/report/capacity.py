"""How full each resource is."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from qoslice.records import wording
from qoslice.records.plan import Plan, Unit
from qoslice.report.chart import MOST_BARS, Bar, Chart, axis, bar_figure, rule
from qoslice.report.palette import Palette
from scenarios import Scenario


@dataclass(frozen=True)
class Filling:
    """What each slice takes of a UPF, or of one physical direction of a link or a cell."""

    resource: str
    name: str
    unit: Unit
    capacity: float
    amounts: dict[str, float]

    @property
    def fraction(self) -> float:
        return sum(self.amounts.values()) / self.capacity

    @property
    def note(self) -> str:
        total = wording.amount(sum(self.amounts.values()), self.unit)
        return total if self.unit == "share" else f"{total} of {wording.amount(self.capacity, self.unit)}"


def fillings(scenario: Scenario, plan: Plan) -> list[Filling]:
    """The plan's allocations. For a plan that has none, the mean load, which is often the reason."""
    rows = [
        (row.resource, row.direction, row.to, row.unit, row.slice, row.amount) for row in plan.allocations
    ]
    if not rows:
        from qoslice.problem.network import Network

        network = Network.of(scenario)
        rows = [
            (v.pool.resource, v.direction, v.ends[1] if v.ends else None, v.pool.unit, v.slice, float(load))
            for v, load in zip(network.variables, network.loads, strict=True)
        ]
    pools: dict[tuple[str, str, Unit], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for resource, direction, to, unit, slice_, amount in rows:
        pools[resource, f"{resource} to {to}" if to else wording.place(resource, direction), unit][
            slice_
        ] += amount
    capacities = {resource.name: resource.capacity for resource in scenario.resources}
    ways = {
        (link.name, f"{link.name} to {end}"): link.capacity_to(end)
        for link in scenario.all_links
        for end in link.between
    }
    return [
        Filling(resource, name, unit, ways.get((resource, name), capacities[resource]), amounts)
        for (resource, name, unit), amounts in pools.items()
    ]


def capacity(plan: Plan, pools: Sequence[Filling], palette: Palette) -> Chart:
    shown = sorted(pools, key=lambda pool: -pool.fraction)[:MOST_BARS]
    bars = [Bar(pool.name, pool.note, _parts(pool), alarming=pool.fraction > 0.999) for pool in shown]
    xaxis = axis("Of the capacity", ticksuffix=" %", range=[0, 104 * max(1, shown[0].fraction)])
    title, caption = "Allocation against capacity", "What each slice is given, fullest resource first."
    if not plan.allocations:
        title = "Mean load against capacity"
        caption = "Nothing was allocated. This is what the traffic needs on average, with no room for bursts."
    if len(shown) < len(pools):
        caption += f" Shown: the {len(shown)} fullest of {len(pools)}."
    drawn = bar_figure(bars, palette.slices, xaxis, shapes=[rule(x=100)])
    return Chart(key="capacity", title=title, caption=caption, figure=drawn)


def _parts(pool: Filling) -> dict[str, tuple[float, str]]:
    return {
        name: (100 * amount / pool.capacity, f"{name}: {wording.amount(amount, pool.unit)}")
        for name, amount in pool.amounts.items()
    }
