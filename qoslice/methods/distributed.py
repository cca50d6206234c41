"""The default method: an agent for each domain, which share nothing but estimates."""

from netsim.streams import Stream
from qoslice.agents.agent import DomainAgent
from qoslice.agents.domain import domains_of
from qoslice.agents.team import Team
from qoslice.records.method import Method
from qoslice.records.plan import Plan
from qoslice.search.job import Job
from qoslice.search.plant import Plant


def solve(job: Job) -> Plan:
    domains = domains_of(job.scenario, job.network)
    team = Team(
        job.network, {name: DomainAgent(domain, Stream.of(job.seed)) for name, domain in domains.items()}
    )
    plant = Plant(job.sampler, job.steering, job.seed)
    while (dealt := plant.advance(team.allocations)) is not None:
        team.play(dealt)
        assert plant.sample is not None
        job.record(plant.sample, team.beliefs(job.steering.aims))
    assert plant.outcome is not None
    return job.plan(
        Method.DISTRIBUTED,
        plant.outcome,
        marginal_costs=team.marginal_costs(job.steering.aims),
        messages=team.messages,
        message_bytes=team.message_bytes,
    )
