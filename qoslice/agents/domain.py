"""One domain's own part of a scenario. Its agent is built from this and from nothing else."""

from collections import defaultdict
from itertools import pairwise

from pydantic import BaseModel, ConfigDict

import scenarios
from qoslice.errors import InputError
from qoslice.problem.network import Network
from qoslice.problem.tariff import Tariff, tariffs_of
from qoslice.records.plan import Unit


class _Entry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Holding(_Entry):
    """One allocation that the domain decides."""

    resource: str
    slice: str
    direction: str
    unit: Unit
    ends: tuple[str, str] | None
    tariff: int
    """An index into `Domain.tariffs`. Holdings with the same one share its capacity."""
    start: float


class Duty(_Entry):
    """One goal on whose path the domain lies."""

    name: str
    agents: int
    """How many domains are on that path."""
    holdings: tuple[int, ...]


class Domain(_Entry):
    name: str
    meter_noise: float
    tariffs: tuple[Tariff, ...]
    holdings: tuple[Holding, ...]
    duties: tuple[Duty, ...]
    neighbours: dict[str, tuple[int, ...]]
    """The duties shared with each neighbour, in the same order on both sides."""


def domains_of(scenario: scenarios.Scenario, network: Network) -> dict[str, Domain]:
    if not network.slices:
        raise InputError(
            f"no slice of {scenario.name} has an SLA, so its agents would have nothing to decide"
        )
    tariffs = tariffs_of(scenario, network.pools)
    return {name: _domain(name, network, tariffs, scenario.meter_noise) for name in network.owned}


def _domain(name: str, network: Network, tariffs: tuple[Tariff, ...], meter_noise: float) -> Domain:
    own = {int(variable): index for index, variable in enumerate(network.owned[name])}
    pools = list(dict.fromkeys(int(network.pool_of[variable]) for variable in own))
    holdings = [
        Holding(
            resource=(variable := network.variables[index]).pool.resource,
            slice=variable.slice,
            direction=variable.direction,
            unit=variable.pool.unit,
            ends=variable.ends,
            tariff=pools.index(network.pool_of[index]),
            start=network.start[index],
        )
        for index in own
    ]
    duties, neighbours = [], defaultdict(list)
    for number, goal in enumerate(network.goals[index] for index in network.tracked[name]):
        held = tuple(own[variable] for variable in goal.variables if variable in own)
        duties.append(Duty(name=goal.name, agents=len(goal.domains), holdings=held))
        for pair in pairwise(goal.domains):
            if name in pair:
                neighbours[pair[1 - pair.index(name)]].append(number)
    return Domain(
        name=name,
        meter_noise=meter_noise,
        tariffs=tuple(tariffs[pool] for pool in pools),
        holdings=tuple(holdings),
        duties=tuple(duties),
        neighbours={neighbour: tuple(shared) for neighbour, shared in neighbours.items()},
    )
