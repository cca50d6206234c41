"""What can be said of a scenario without simulating it: the one call behind `qoslice check`."""

from typing import Literal

from netsim.network import Link
from netsim.simulation import default_threads
from qoslice import tuning
from qoslice.problem.feasibility import obstacles, require_simulable
from qoslice.problem.inputs import ScenarioLike, scenario_of
from qoslice.problem.network import Network
from qoslice.records.plan import Direction, Record, Unit
from qoslice.search.affordable import too_large, too_long
from qoslice.search.forecast import Forecast
from scenarios import Source


class RouteCheck(Record):
    slice: str
    at: str
    direction: Direction
    path: tuple[str, ...]
    """The resources that a packet meets, in order."""
    propagation: float
    packet_rate: float
    bit_rate: float


class ResourceCheck(Record):
    domain: str
    resource: str
    side: str
    """The direction of a link or a cell."""
    load: float
    """The mean demand of all slices, in `unit`."""
    capacity: float
    unit: Unit


class Check(Record):
    """`ok` means that arithmetic finds no obstacle. Only a run can show that the SLAs can be met."""

    version: Literal[1] = 1
    scenario: str
    status: Literal["ok", "infeasible"]
    reason: str | None
    domains: tuple[str, ...]
    routes: tuple[RouteCheck, ...]
    resources: tuple[ResourceCheck, ...]
    files: tuple[Source, ...]
    estimated_seconds: float = 0.0
    """Of `run` on this machine's threads, to within a factor of about two."""
    estimated_quick_seconds: float = 0.0
    estimated_bytes: float = 0.0
    """Its peak memory."""
    warnings: tuple[str, ...] = ()
    """Of a run that would take long, or not fit in memory, with what to change."""

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)


def check(scenario: ScenarioLike) -> Check:
    """Read a scenario and its files, route its traffic, and hold the load against the capacities."""
    scenario = scenario_of(scenario)
    network = Network.of(scenario)
    reasons = obstacles(network)
    if not reasons:
        require_simulable(network)
    routes = [
        RouteCheck(
            slice=slice_.model.name,
            at=place,
            direction=way,
            path=tuple(
                network.variables[slice_.variables.start + queue].pool.resource for queue in route.travel
            ),
            propagation=sum(
                queue.delay for index in route.queues if isinstance(queue := slice_.model.queues[index], Link)
            ),
            packet_rate=route.packet_rate,
            bit_rate=route.bit_rate,
        )
        for slice_ in network.slices
        for route, (place, way) in zip(slice_.model.routes, slice_.places, strict=True)
    ]
    resources = [
        ResourceCheck(
            domain=pool.domain,
            resource=pool.resource,
            side=pool.side,
            load=load,
            capacity=pool.capacity,
            unit=pool.unit,
        )
        for pool, load in zip(network.pools, network.totals(network.loads), strict=True)
    ]
    order = {domain: position for position, domain in enumerate(scenario.domains)}
    found = Check(
        scenario=scenario.name,
        status="infeasible" if reasons else "ok",
        reason="; ".join(reasons) or None,
        domains=scenario.domains,
        routes=tuple(routes),
        resources=tuple(sorted(resources, key=lambda row: order[row.domain])),
        files=scenario.sources,
    )
    return found if reasons else _with_forecast(found, network)


def _with_forecast(found: Check, network: Network) -> Check:
    forecast, threads = Forecast(network, tuning.DEFAULT), default_threads()
    warnings = too_large(network, forecast, threads), too_long(network, forecast, threads)
    figures = {
        "estimated_seconds": round(forecast.seconds(threads), 1),
        "estimated_quick_seconds": round(Forecast(network, tuning.QUICK).seconds(threads), 1),
        "estimated_bytes": round(forecast.memory(threads), -6),
    }
    return found.model_copy(update=figures | {"warnings": tuple(f"{each}." for each in warnings if each)})
