"""Following the load with every agent in this process, and gossip by function call."""

from netsim.simulation import Simulator
from netsim.streams import Stream
from qoslice.agents.team import Team
from qoslice.live.agent.follower import Follower
from qoslice.live.plant.day import INTERVAL, Day, interval_of, rounds_of
from qoslice.live.plant.following import FollowingPlant
from qoslice.live.plant.journal import priced
from qoslice.live.plant.safety import safe_domains
from qoslice.problem.inputs import ScenarioLike, scenario_of, seed_of
from qoslice.problem.tariff import Costs
from qoslice.proof.review import with_warnings
from qoslice.records.plan import Plan, Status
from qoslice.records.progress import Listener, Stage, ignore


def follow(
    scenario: ScenarioLike,
    *,
    interval: str | float = INTERVAL,
    rounds: int | None = None,
    seed: int = 0,
    progress: Listener | None = None,
) -> Plan:
    """Follow a scenario's `load` and `events` in one process, with a round every `interval`.

    The plan's cost and amounts are means over the time, and its verdicts are on all the packets together.
    `diagnostics.history` has each round.
    """
    day = Day(scenario_of(scenario), interval_of(interval), rounds_of(rounds))
    with Simulator() as simulator:
        plant = FollowingPlant(day, simulator, seed_of(seed))
        return with_warnings(day.scenario, play(plant, progress or ignore))


def play(plant: FollowingPlant, listener: Listener = ignore) -> Plan:
    """Every domain's agent against the plant."""
    network, journal = plant.network, plant.journal
    costs = Costs.of(plant.day.scenario, network)
    domains = safe_domains(plant.day, plant.simulator, plant.seed)
    agents = {name: Follower(domain, Stream.of(plant.seed)) for name, domain in domains.items()}
    team = Team(network, agents)
    while not isinstance(
        windows := plant.advance(network.joined(team.allocations), len(journal.entries) + 1), Status
    ):
        for name, agent in agents.items():
            agent.adjust(windows[name].conditions)
        team.play({name: window.measurement for name, window in windows.items()})
        listener(journal.entries[-1].progress(Stage.SEARCH, costs))
    assert journal.ending is not None
    plan = priced(journal.ending, journal.entries, network, costs)
    traffic = {"messages": team.messages, "message_bytes": team.message_bytes}
    return plan.model_copy(update={"effort": plan.effort.model_copy(update=traffic)})
