"""Where agents start when the network already carries traffic: at an allocation that was seen to hold."""

import numpy as np

from netsim.simulation import Simulator
from netsim.streams import Stream
from optimizer.step import Array
from qoslice.agents.domain import Domain, domains_of
from qoslice.errors import InputError
from qoslice.live.plant.day import Day
from qoslice.measuring.budget import budgets
from qoslice.measuring.sampling import Sampler
from qoslice.problem.feasibility import require_simulable
from qoslice.problem.network import Network
from qoslice.problem.pools import within

_EVENTS = 120
_COMFORT, _GROWTH, _TRIES = 0.8, 1.5, 5


def window_lengths(network: Network) -> dict[int, float]:
    """Seconds of each slice's traffic that a round samples: enough for some tens of late packets."""
    return {
        slice_index: budget.covering(budget.for_events(_EVENTS, part_of_longest=0.01))
        for slice_index, budget in budgets(network).items()
    }


def safe_allocation(network: Network, simulator: Simulator, seed: int) -> Array:
    """The planner's first guess, with each slice grown until a window shows its SLAs well within target."""
    sampler, lengths = Sampler(network, simulator), window_lengths(network)
    allocation = within(network.start, network.pool_of, network.capacities)
    for attempt in range(_TRIES):
        values = sampler.sample(allocation, lengths, Stream.of(seed) / "safe" / attempt).values
        tight = {
            goal.slice_index
            for goal, value in zip(network.goals, values, strict=True)
            if value - sum(goal.fixed) > _COMFORT * (goal.target - sum(goal.fixed))
        }
        if not tight:
            break
        growth = np.ones(len(allocation))
        for slice_index in tight:
            growth[network.slices[slice_index].variables] = _GROWTH
        allocation = within(network.fitted(growth * allocation), network.pool_of, network.capacities)
        lengths = {slice_index: lengths[slice_index] for slice_index in sorted(tight)}
    return allocation


def safe_domains(day: Day, simulator: Simulator, seed: int) -> dict[str, Domain]:
    require_followable(day.peak)
    network = day.network(0)
    start, domains = safe_allocation(network, simulator, seed), domains_of(day.scenario, network)
    for name, domain in domains.items():
        holdings = zip(domain.holdings, start[network.owned[name]].tolist(), strict=True)
        moved = tuple(holding.model_copy(update={"start": amount}) for holding, amount in holdings)
        domains[name] = domain.model_copy(update={"holdings": moved})
    return domains


def require_followable(network: Network) -> None:
    """An overload may pass, and so is followed. A target that propagation alone exceeds never can be."""
    require_simulable(network)
    for goal in network.goals:
        if goal.target <= sum(goal.fixed):
            raise InputError(f"{goal.name} cannot be followed: propagation alone exceeds its target")
