"""The `cell_cfg` section of an srsRAN gNB's configuration, one file for each cell.

srsRAN has one ratio for both directions, and turns it into floor(PRBs x ratio / 100) whole PRBs.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from netsim import network as model
from qoslice.exports.marks import differentiator, require_distinct_snssais
from qoslice.exports.names import file_stems, printable, renamings
from qoslice.exports.prbs import covering_ratios, prbs_at
from qoslice.exports.rounding import with_amounts
from qoslice.exports.srsran_cell import Keys, SrsranCell
from qoslice.exports.target import Grant, Order, Target
from qoslice.problem.network import Network
from qoslice.problem.slices import Variable
from qoslice.proof.outcome import summarize
from scenarios import Scenario, Slice

_PLAN_FOR_IT = (
    "To plan for this gNB, set `equipment: srsran` on each cell, leave out what it ignores, and run again. "
    "For a quicker uplink, try `equipment: {base: srsran, request_period: 5 ms}`"
)


class Srsran(Target):
    def __init__(self, order: Order) -> None:
        super().__init__(order)
        scenario = order.scenario
        slices = {slice_.name: slice_ for slice_ in scenario.slices}
        shares: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        reserving: dict[str, dict[str, list[Slice]]] = defaultdict(dict)
        self._sides: dict[tuple[str, str], set[str]] = defaultdict(set)
        """The directions that a slice uses, by cell and slice."""
        for pool, members in order.pools("share").items():
            own = {order.network.variables[index].slice: order.planned[index] for index in members}
            reserving[pool.resource][pool.side] = [slices[name] for name in own]
            for name, share in own.items():
                shares[pool.resource][name] = max(shares[pool.resource][name], share)
                self._sides[pool.resource, name].add(pool.side)
        for variable in order.best_effort("share"):
            shares[variable.pool.resource][variable.slice] = 0.0
            self._sides[variable.pool.resource, variable.slice].add(variable.pool.side)

        self._cells: dict[str, SrsranCell] = {}
        self._ratios: dict[str, dict[str, int]] = {}
        tables = _tables(order.network)
        for cell in (cell for cell in scenario.cells if order.covers(cell.domain)):
            served = [slice_ for slice_ in scenario.slices if slice_.name in shares[cell.name]]
            require_distinct_snssais(cell.name, served)
            place = f"{cell.name} (one ratio serves both directions)"
            self._ratios[cell.name] = covering_ratios(cell, shares[cell.name], place)
            self._cells[cell.name] = SrsranCell(cell, served, reserving[cell.name], tables[cell.name])
        self._stems = file_stems(cell.name for cell in scenario.cells)
        self.notes += [*self._ignored(), *renamings(self._stems, self._cells, "file names")]

    def grants(self) -> list[Grant]:
        amounts = {}
        for index, variable in enumerate(self.order.network.variables):
            if own := self._cells.get(name := variable.pool.resource):
                amounts[index] = prbs_at(own.cell, self._ratios[name][variable.slice]) / own.cell.prbs
        obstacles = [
            f"in cell {name}, {each}"
            for name, own in self._cells.items()
            if own.slices
            for each in own.obstacles
        ]
        allocation = with_amounts(self.order.planned, amounts)
        return [Grant(allocation, "on srsRAN", _PLAN_FOR_IT, self._network, summarize(obstacles))]

    def files(self) -> dict[str, str]:
        return {f"{self._stems[name]}.yaml": "\n".join([*self._lines(name), ""]) for name in self._cells}

    def _network(self, scenario: Scenario) -> Network:
        cells = tuple(own.cell if (own := self._cells.get(cell.name)) else cell for cell in scenario.cells)
        network = Network.of(scenario.model_copy(update={"cells": cells}))
        slices = []
        for slice_ in network.slices:
            queues = map(self._queue, slice_.model.queues, network.variables[slice_.variables])
            slices.append(replace(slice_, model=replace(slice_.model, queues=tuple(queues))))
        return replace(network, slices=tuple(slices))

    def _queue(self, queue: model.Queue, variable: Variable) -> model.Queue:
        """With the cell's block error rate in place of the slice's."""
        if not isinstance(queue, model.Cell) or not (own := self._cells.get(variable.pool.resource)):
            return queue
        return replace(queue, adaptation=replace(queue.adaptation, bler=own.bler(variable.direction)))

    def _ignored(self) -> Iterator[str]:
        cells: dict[str, list[str]] = defaultdict(list)
        for name, own in self._cells.items():
            if own.slices and (ignored := "; ".join(dict.fromkeys(own.ignored))):
                cells[ignored].append(name)
        for ignored, names in cells.items():
            more = f" and {len(names) - 3} more" if len(names) > 3 else ""
            yield f"In {', '.join(names[:3])}{more}, srsRAN ignores {ignored}."

    def _lines(self, name: str) -> Iterator[str]:
        own, ratios = self._cells[name], self._ratios[name]
        yield f"# Cell {printable(name)} of {printable(self.order.scenario.name)}: {own.cell.prbs} PRBs"
        yield from _mapping({"cell_cfg": own.keys})
        yield "  slicing:" if own.slices else "  slicing: []"
        for slice_ in own.slices:
            ratio = ratios[slice_.name]
            yield f"    - sst: {slice_.sst}  # {printable(slice_.name)}"
            if sd := differentiator(slice_):
                yield f"      sd: {int(sd, 16)}  # 0x{sd}"
            limits = {
                "min_prb_policy_ratio": ratio,
                "max_prb_policy_ratio": ratio or self._spare(name, slice_.name),
            }
            yield from _mapping({"sched_cfg": limits}, depth=3)

    def _spare(self, cell: str, name: str) -> int:
        """What the others leave in the directions that a slice uses. srsRAN has no maximum of zero."""
        taken = (
            sum(ratio for other, ratio in self._ratios[cell].items() if side in self._sides[cell, other])
            for side in self._sides[cell, name]
        )
        return max(1, 100 - max(taken))


def _tables(network: Network) -> dict[str, dict[str, set[int]]]:
    """The CQI or MCS tables that users report in, by cell and direction."""
    tables: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
    for slice_ in network.slices:
        for route, (place, way) in zip(slice_.model.routes, slice_.places, strict=True):
            tables[place][way] |= {source.channel.table.number for source in route.sources if source.channel}
    return tables


def _mapping(keys: Keys, depth: int = 0) -> Iterator[str]:
    for key, value in keys.items():
        if isinstance(value, dict):
            yield f"{'  ' * depth}{key}:"
            yield from _mapping(value, depth + 1)
        else:
            yield f"{'  ' * depth}{key}: {value}"
