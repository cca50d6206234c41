"""The measurement as the simulator repeats it: one slice's traffic at one cell, on any equipment."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

import scenarios
from netsim import network as model
from netsim.load import HIGHEST_UTILIZATION, Load
from netsim.messages import units_of
from netsim.packets import Journeys, Packets
from netsim.schedule import schedule
from netsim.simulation import Window
from netsim.streams import Stream
from netsim.traffic import Poisson, Replies
from netsim.workspace import Workspace
from optimizer.step import Array
from qoslice.errors import InputError
from qoslice.problem.inputs import PlanLike, allocation_of, plan_document
from qoslice.problem.network import Network
from qoslice.problem.pools import steps_in
from qoslice.records import wording
from scenarios.errors import listing, unknown
from scenarios.readers.delays import Trip

DIRECTIONS = Trip.DOWNLINK, Trip.UPLINK

_DELAY_SCALE = 0.02
"""It sets the warm-up, in place of an SLA, which says nothing of a measurement."""
_MOST_PACKETS_FOR_EACH = 6
_FEWEST_DELAYS, _MOST_PACKETS = 4000, 2_000_000
"""Other traffic may cost a simulation that many packets for each delay wanted, and this many in all."""


@dataclass(frozen=True)
class Way:
    """What can be fitted in one direction."""

    processing: float
    jitter: float
    bler: float


@dataclass(frozen=True)
class Parameters:
    ways: Mapping[Trip, Way]
    harq_delay: float
    uplink_in_special_slot: bool

    def changed(self, directions: Collection[Trip], **values: float) -> "Parameters":
        ways = {
            trip: replace(way, **values) if trip in directions else way for trip, way in self.ways.items()
        }
        return replace(self, ways=ways)


@dataclass(frozen=True, eq=False)
class Experiment:
    cell: scenarios.Cell
    slice: scenarios.Slice
    network: model.Slice
    allocation: Array
    routes: Mapping[Trip, tuple[int, ...]]
    """Those at the cell, in each direction."""
    loads: Mapping[Trip, float]
    """The bit rate of all slices at the cell."""
    flow: str | None
    workspace: Workspace = field(default_factory=Workspace)

    @classmethod
    def of(
        cls,
        scenario: scenarios.Scenario,
        trips: Collection[Trip],
        *,
        at: str | None,
        slice_name: str | None,
        flow: str | None,
        plan: PlanLike | None,
    ) -> "Experiment":
        cell = _cell(scenario, at)
        slice_ = _slice(scenario, cell, slice_name, flow)
        if Trip.ROUND_TRIP in trips:
            slice_ = _both_ways(slice_, cell, flow)
        network = Network.of(_as_measured(scenario, slice_))
        index = next(index for index, each in enumerate(network.slices) if each.model.name == slice_.name)
        own = network.slices[index]
        allocation = _allocation(scenario, network, plan)[own.variables]
        for variable, amount, load in zip(
            network.variables[own.variables], allocation, own.load.mean, strict=True
        ):
            if load > HIGHEST_UTILIZATION * amount:
                needs, has = (wording.amount(each, variable.pool.unit) for each in (load, amount))
                raise InputError(
                    f"slice {slice_.name} needs {needs} of {variable.pool.name} and has {has}, so its delay "
                    "has no steady value: check the scenario's traffic, bandwidth and channel"
                )
        routes = {
            trip: tuple(number for number, place in enumerate(own.places) if place == (cell.name, trip))
            for trip in DIRECTIONS
        }
        loads = {
            trip: sum(
                route.bit_rate
                for each in network.slices
                for route, place in zip(each.model.routes, each.places, strict=True)
                if place == (cell.name, trip)
            )
            for trip in DIRECTIONS
        }
        whole = replace(own.model, target=_DELAY_SCALE, counted=())
        experiment = cls(cell, slice_, whole, allocation, routes, loads, flow)
        for trip in trips:
            experiment._require_traffic(trip)
        return experiment

    @property
    def present(self) -> Parameters:
        """The cell's equipment as the scenario has it."""
        ways = {}
        for trip in DIRECTIONS:
            way = self.cell.equipment.way(trip)
            ways[trip] = Way(way.processing, way.jitter, self.slice.bler_in(self.cell, trip))
        return Parameters(ways, self.cell.harq_delay, self.cell.equipment.uplink_in_special_slot)

    @property
    def special_slot_in_doubt(self) -> bool:
        """Whether the special slot has uplink symbols, and the traffic could be carried without them."""
        if not ({"S", "U"} <= set(self.cell.tdd) and self.cell.special_slot[2]):
            return False
        without = self._equipped(replace(self.present, uplink_in_special_slot=False))
        return bool((Load(without).mean <= HIGHEST_UTILIZATION * self.allocation).all())

    @property
    def slot(self) -> float:
        return 15.0 / self.cell.scs

    @property
    def has_replies(self) -> bool:
        return any(flow in self.network.replies for flow in self._flows(Trip.UPLINK))

    def rate(self, trip: Trip) -> float:
        """Of the packets, or the round trips, that are measured."""
        sources = [self.network.flows[flow][2] for flow in self._flows(trip)]
        if trip is Trip.ROUND_TRIP:
            return sum(source.users * source.traffic.message_rate for source in sources)
        return sum(source.users * source.traffic.packet_rate for source in sources)

    def delays(
        self, trip: Trip, parameters: Parameters, count: int, stream: Stream, *, any_phase: bool = False
    ) -> Array:
        """About `count` simulated delays. The same stream gives the same packets on any equipment.

        A round trip is a request and its reply. With no replies, or at `any_phase`, it is the sum of an
        uplink and a downlink delay that have nothing to do with each other.
        """
        network = self._equipped(parameters)
        if trip is not Trip.ROUND_TRIP:
            return self._simulate(network, [trip], count, stream)[0]
        if self.has_replies and not any_phase:
            return self._simulate(network, [trip], count, stream)[0]
        answers = [network.replies[flow] for flow in self._flows(trip) if flow in network.replies]
        waits = [replies.after for _, replies in answers] or [0.0]
        down, up = self._simulate(_unprompted(network), DIRECTIONS, count, stream)
        shuffled = (stream / "pairs").generator().permutation(max(len(down), len(up)))
        return np.asarray(np.resize(up, len(shuffled)) + down[shuffled % len(down)] + np.mean(waits))

    def _simulate(
        self, network: model.Slice, trips: Sequence[Trip], count: int, stream: Stream
    ) -> list[Array]:
        rate = min(self.rate(trip) for trip in trips)
        affordable = _MOST_PACKETS_FOR_EACH * count / network.packet_rate
        duration = min(count / rate, max(affordable, _FEWEST_DELAYS / rate))
        timing = schedule(Load(network), self.allocation, duration, replications=2)
        window = Window(network, self.allocation, timing, stream)
        found: list[list[Array]] = [[] for _ in trips]
        for run in range(timing.replications * timing.runs):
            packets, journeys = window.run(run, self.workspace)
            for trip, parts in zip(trips, found, strict=True):
                parts += self._delivered(network, trip, packets, journeys)
        delays = [np.concatenate(parts) for parts in found]
        if not all(map(len, delays)):
            raise InputError(
                f"in the simulator, no packet of slice {self.slice.name} arrives: check its `buffer`"
            )
        return delays

    def _delivered(
        self, network: model.Slice, trip: Trip, packets: Packets, journeys: Journeys
    ) -> Iterator[Array]:
        for flow in self._flows(trip):
            index = network.flows[flow][0]
            if trip is Trip.ROUND_TRIP:
                series = model.Series(index, _DELAY_SCALE, reply=network.flows[network.replies[flow][0]][0])
                sent, arrived, _, _, dropped_at = units_of(network, series, flow, packets, journeys).trips
            else:
                own, route = slice(*packets.bounds[flow : flow + 2]), network.routes[index]
                sent, dropped_at = packets.sent[own], journeys.dropped_at[own]
                arrived = journeys.left[0 if route.uplink else len(route.queues) - 1, own]
            counted = packets.timeline.measures(sent) & (dropped_at < 0)
            yield arrived[counted] - sent[counted]

    def _flows(self, trip: Trip) -> list[int]:
        """The sources whose packets were measured, by their index in the model's `flows`."""
        if trip is Trip.ROUND_TRIP:
            asking = self._flows(Trip.UPLINK)
            return [flow for flow in asking if flow in self.network.replies] or asking
        return [
            flow
            for flow, (route, _, source) in enumerate(self.network.flows)
            if route in self.routes[trip] and self.flow in (None, source.name)
        ]

    def _equipped(self, parameters: Parameters) -> model.Slice:
        queues = list(self.network.queues)
        for trip, way in parameters.ways.items():
            for route in self.routes[trip][:1]:
                index = self.network.routes[route].queues[-1]
                cell = queues[index]
                assert isinstance(cell, model.Cell)
                symbols = cell.carrier.symbols
                if trip is Trip.UPLINK:
                    special = self.cell.special_slot[2] * parameters.uplink_in_special_slot
                    symbols = tuple(
                        special if self.cell.tdd[n] == "S" else own for n, own in enumerate(symbols)
                    )
                queues[index] = replace(
                    cell,
                    carrier=replace(cell.carrier, symbols=symbols),
                    processing=way.processing,
                    jitter=way.jitter,
                    harq_delay=parameters.harq_delay,
                    adaptation=replace(cell.adaptation, bler=way.bler),
                )
        return replace(self.network, queues=tuple(queues))

    def _require_traffic(self, trip: Trip) -> None:
        for direction in DIRECTIONS if trip is Trip.ROUND_TRIP else [trip]:
            if not (rate := self.rate(direction)):
                raise InputError(
                    f"slice {self.slice.name} sends nothing in the {direction} at {self.cell.name}: "
                    f"add a flow with `direction: {direction}` for the traffic that was measured"
                )
            if _FEWEST_DELAYS / rate * self.network.packet_rate > _MOST_PACKETS:
                raise InputError(
                    f"the measured {direction} packets are under 1 in {_MOST_PACKETS // _FEWEST_DELAYS} of "
                    f"those of slice {self.slice.name}, which is too few to simulate: measure more often"
                )


def _cell(scenario: scenarios.Scenario, at: str | None) -> scenarios.Cell:
    used = {place for slice_ in scenario.slices for flow in slice_.flows for place in flow.at}
    cells = {cell.name: cell for cell in scenario.cells if cell.name in used}
    if not cells:
        raise InputError(f"{scenario.name} has no cell with traffic, and only a cell has equipment to fit")
    if at is None and len(cells) > 1:
        raise InputError(f"say with --at which cell was measured: {listing(cells)}")
    if at is not None and at not in cells:
        raise InputError(f"--at {at}: {unknown('cell with traffic', at, cells)}")
    return cells[next(iter(cells)) if at is None else at]


def _slice(
    scenario: scenarios.Scenario, cell: scenarios.Cell, name: str | None, flow: str | None
) -> scenarios.Slice:
    flows = [(each, own) for each in scenario.slices for own in each.flows if cell.name in own.at]
    slices = {each.name: each for each, _ in flows}
    if name is not None and name not in slices:
        raise InputError(f"--slice {name}: {unknown(f'slice at {cell.name}', name, slices)}")
    flows = [(each, own) for each, own in flows if name in (None, each.name)]
    slices = {each.name: each for each, own in flows if flow in (None, own.name)}
    if flow is not None and not slices:
        raise InputError(
            f"--flow {flow}: {unknown('named flow', flow, (own.name for _, own in flows if own.name))}"
        )
    if len(slices) > 1:
        raise InputError(f"say with --slice which slice was measured: {listing(slices)}")
    return next(iter(slices.values()))


def _both_ways(slice_: scenarios.Slice, cell: scenarios.Cell, name: str | None) -> scenarios.Slice:
    """A ping that is written as a flow in one direction comes back alike."""
    measured = [flow for flow in slice_.flows if cell.name in flow.at and name in (None, flow.name)]
    if any(flow.reply for flow in measured) or len({flow.direction for flow in measured}) > 1:
        return slice_
    back = next(direction for direction in scenarios.Direction if direction is not measured[0].direction)
    if not cell.carries(back):
        raise InputError(f"{cell.name} has no {back} in its `tdd`, so it has no round trip")
    mirrored = (flow.model_copy(update={"direction": back, "at": (cell.name,)}) for flow in measured)
    return slice_.model_copy(update={"flows": (*slice_.flows, *mirrored)})


def _as_measured(scenario: scenarios.Scenario, measured: scenarios.Slice) -> scenarios.Scenario:
    """With no margin or headroom, and with queues for a best-effort slice too."""
    sla = scenarios.Sla.model_validate({"mean_delay": "1 s"})
    slices = tuple(
        (measured if each.name == measured.name else each).model_copy(update={"headroom": 0.0, "sla": sla})
        for each in scenario.slices
    )
    return scenario.model_copy(update={"margin": scenarios.Margin(), "slices": slices})


def _allocation(scenario: scenarios.Scenario, network: Network, plan: PlanLike | None) -> Array:
    """A queue of which the plan knows nothing, such as a mirrored flow's, has all of its resource."""
    amounts = {}
    if plan is not None:
        written = Network.of(scenario)
        granted = steps_in(
            allocation_of(written, plan_document(plan)["allocations"]), written.steps, up=False
        )
        amounts = {variable.key: amount for variable, amount in zip(written.variables, granted, strict=True)}
    return np.array([amounts.get(variable.key, variable.pool.capacity) for variable in network.variables])


def _unprompted(network: model.Slice) -> model.Slice:
    """With its replies sent at random times."""

    def source(own: model.Source) -> model.Source:
        if not isinstance(replies := own.traffic, Replies):
            return own
        return replace(own, traffic=Poisson(replies.message_rate, replies.size, replies.mtu))

    routes = (replace(route, sources=tuple(map(source, route.sources))) for route in network.routes)
    return replace(network, routes=tuple(routes))
