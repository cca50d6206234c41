"""A domain's agent. The planner runs them in one process, and `qoslice agent` runs one alone."""

from dataclasses import replace

import numpy as np

from netsim.streams import Stream
from optimizer.gossip import Channel
from optimizer.logarithmic import LogGeometry, LogPricing, Pace
from optimizer.step import Array, Reading, State, step, track
from qoslice.agents.domain import Domain
from qoslice.agents.meter import Meter
from qoslice.measuring.measurement import Measurement
from qoslice.problem.tariff import Costs

# Each goal's agents form a chain, which mixes fastest with this weight.
_WEIGHT = 0.5
# While rounds are averaged. A pace that adapts weighs their windows unevenly, which wastes a third of them.
_STEADY = Pace(least=0.8, most=0.8, start=0.8)


class DomainAgent:
    """A round is `observe`, then `exchanges` rounds of gossip on `state` and `channels`, then `advance`.

    `state` and `channels` are all that it remembers.
    """

    def __init__(self, domain: Domain, stream: Stream) -> None:
        self.domain = domain
        self._stream = stream / "meter" / domain.name
        self.pool_of = np.array([holding.tariff for holding in domain.holdings], dtype=np.intp)
        self.capacities = np.array([tariff.capacity for tariff in domain.tariffs])
        self._agents = np.array([duty.agents for duty in domain.duties], dtype=float)
        self.meter = Meter(Costs.from_tariffs(domain.tariffs, self.pool_of.tolist()), domain.meter_noise)
        self.state = State.initial(
            np.array([holding.start for holding in domain.holdings]), len(domain.duties)
        )
        self.channels = {name: Channel.open(shared, _WEIGHT) for name, shared in domain.neighbours.items()}

    @property
    def allocation(self) -> Array:
        return self.state.point

    @property
    def exchanges(self) -> int:
        """A chain of n agents takes about n squared exchanges to agree."""
        longest = int(self._agents.max(initial=1))
        return 0 if longest == 1 else min(longest**2 * 2 // 3, 60)

    @property
    def excess(self) -> Array:
        """How far it believes each of its goals to be beyond the aim, in units of `Goal.scale`."""
        return np.asarray(self._agents * self.state.estimate)

    @property
    def prices(self) -> Array:
        """The multipliers, averaged as the proposal is."""
        return self.state.memory.get("mean_prices", np.exp(self.state.multipliers))

    def observe(self, measurement: Measurement) -> None:
        self.state = track(self.state, measurement.coupling)
        if self.state.round == 0:
            self.state = replace(self.state, multipliers=self._first_multipliers(measurement))

    def advance(self, measurement: Measurement) -> None:
        pricing = self._pricing()
        if measurement.weight:
            pricing = replace(pricing, anticipate=False, pace=_STEADY)
        stepped = step(self.state, self.read(measurement), self._geometry(measurement), pricing)
        self.state = _averaged(stepped, measurement)

    def read(self, measurement: Measurement) -> Reading:
        """The plant's measurement and the meter's, as the optimizer takes them."""
        point = self.state.point
        jacobian = np.divide(
            measurement.gradient, point, out=np.zeros_like(measurement.gradient), where=point > 0
        )
        return Reading(
            self._marginal_cost(measurement), measurement.coupling, jacobian, measurement.curvature
        )

    def _geometry(self, measurement: Measurement) -> LogGeometry:
        return LogGeometry(measurement.least, measurement.most, self.pool_of, self.capacities, self._agents)

    def _pricing(self) -> LogPricing:
        return LogPricing(self._agents)

    def _marginal_cost(self, measurement: Measurement) -> Array:
        rng = (self._stream / self.state.round).generator()
        return self.meter.read(self.state.point, measurement.use, rng).marginal

    def _first_multipliers(self, measurement: Measurement) -> Array:
        """A goal is worth about what is spent on its path, and each agent supposes the others spend alike.

        The log is rounded, or a neighbour who could guess the start would read the price from it.
        """
        paths = [list(duty.holdings) for duty in self.domain.duties]
        sharers = np.bincount([holding for path in paths for holding in path], minlength=len(self.allocation))
        spent = self._marginal_cost(measurement) * self.allocation / np.maximum(sharers, 1)
        worth = self._agents * [spent[path].sum() for path in paths]
        return np.log(np.where(worth > 0, worth, 1.0)).round()


def _averaged(state: State, measurement: Measurement) -> State:
    """Add the new point to the running average, and move there when the plant asks for a proposal."""
    memory = dict(state.memory)
    before = memory.get("weight", np.zeros(1)) if measurement.weight else np.zeros(1)
    memory["weight"] = before + measurement.weight
    fresh = measurement.weight / memory["weight"] if measurement.weight else 1.0
    for key, value in (("mean_point", state.point), ("mean_prices", np.exp(state.multipliers))):
        memory[key] = value if key not in memory else memory[key] + fresh * (value - memory[key])
    point = (
        np.clip(memory["mean_point"], measurement.least, measurement.most)
        if measurement.propose
        else state.point
    )
    return replace(state, point=point, memory=memory)
