"""The paper's algorithm as it stands: a fixed penalty, Euclidean steps and one exchange a round.

It ends near the optimum of the penalized problem (2), which is beyond the SLAs by design. It is
verified once and never tightened.
"""

import numpy as np

from netsim.streams import Stream
from optimizer.average import RunningAverage
from optimizer.paper import Euclidean, Penalty, StepSchedule, inverse_sqrt
from optimizer.regions import CappedSimplex, Product
from optimizer.step import Array, Reading, step
from qoslice.agents.agent import DomainAgent
from qoslice.agents.domain import Domain, domains_of
from qoslice.agents.team import Team
from qoslice.measuring.measurement import Measurement, measurements
from qoslice.records.method import Method
from qoslice.records.plan import Plan
from qoslice.search.job import Job

ROUNDS = 400
# The paper leaves units open. Amounts are in units of their first value, and costs in units of the first
# total, so that these two mean the same in every scenario.
PENALTY = 1.0
"""mu, times the number of constraints. With much more, steps near saturation overshoot."""
FIRST_STEP = 0.015
"""gamma_0, over the number of variables. It falls as 1 / sqrt(1 + t / 10)."""

_EVENTS = 100


class PaperAgent(DomainAgent):
    """The same agent, with the paper's pricing and geometry."""

    def __init__(self, domain: Domain, stream: Stream, penalty: float, steps: StepSchedule) -> None:
        super().__init__(domain, stream)
        self._penalty, self._steps = Penalty(penalty), steps
        self._stretch = np.maximum(self.allocation, 1e-100) ** 2

    def advance(self, measurement: Measurement) -> None:
        least, most = measurement.least, measurement.most
        pools = [np.flatnonzero(self.pool_of == pool) for pool in range(len(self.capacities))]
        region = Product(
            (own, CappedSimplex(least[own], most[own], capacity))
            for own, capacity in zip(pools, self.capacities, strict=True)
        )
        geometry = Euclidean(_Stretched(region, self._stretch), self._steps)
        reading = self.read(measurement)
        scaled = Reading(
            reading.cost_gradient * self._stretch, reading.coupling, reading.jacobian * self._stretch
        )
        self.state = step(self.state, scaled, geometry, self._penalty)


class _Stretched:
    """A region whose nearest points are found with each amount in its own unit."""

    def __init__(self, region: Product, stretch: Array) -> None:
        self._region, self._stretch = region, stretch
        self.lower, self.upper = region.lower, region.upper

    def project(self, point: Array, stretch: Array | float = 1.0) -> Array:
        return self._region.project(point, self._stretch * stretch)


def solve(job: Job) -> Plan:
    network, steering, stream = job.network, job.steering, Stream.of(job.seed)
    cost = job.costs.total(network.start) or 1.0
    penalty = PENALTY * cost / max(1, len(network.goals))
    steps = inverse_sqrt(FIRST_STEP * len(network.variables) / cost, delay=10)
    domains = domains_of(job.scenario, network)
    team = Team(
        network, {name: PaperAgent(domain, stream, penalty, steps) for name, domain in domains.items()}
    )
    scale = job.preset.baseline_scale
    durations = {
        index: budget.covering(scale * budget.for_events(_EVENTS, part_of_longest=1 / ROUNDS))
        for index, budget in steering.budgets.items()
    }
    average = RunningAverage()
    for number in range(ROUNDS):
        allocation = network.joined(team.allocations)
        if number >= ROUNDS // 2:
            average = average.add(allocation, steps(number))
        sample = job.sampler.sample(allocation, durations, stream / "search" / number, traced=True)
        dealt = measurements(network, sample.estimates, steering.targets, sample.use)
        # (3c) mixes the old estimates, and only then adds the change in each agent's own part.
        team.gossip(1 if number else 0)
        for name, agent in team.agents.items():
            agent.observe(dealt[name])
            agent.advance(dealt[name])
        job.record(sample, team.beliefs(steering.targets))

    outcome = steering.prove(network.whole(network.fitted(average.mean)))
    return job.plan(Method.PAPER, outcome, messages=team.messages, message_bytes=team.message_bytes)
