"""What every method is handed: the network, a way to measure it, and the steering that ends in a proof."""

from dataclasses import dataclass, field

from netsim.simulation import Simulator
from optimizer.step import Array
from qoslice.measuring.sampling import Sample, Sampler
from qoslice.problem.network import Network
from qoslice.problem.ratios import highest, of_targets
from qoslice.problem.tariff import Costs
from qoslice.proof.outcome import Outcome
from qoslice.proof.results import plan_of, round_of
from qoslice.proof.verification import Proof
from qoslice.records.method import Origin
from qoslice.records.plan import Plan, Round
from qoslice.records.progress import Listener, Progress, Stage
from qoslice.search.steering import Steering
from scenarios import Scenario


@dataclass
class Job:
    scenario: Scenario
    network: Network
    simulator: Simulator
    seed: int
    listener: Listener
    history: list[Round] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.costs = Costs.of(self.scenario, self.network)
        """For reports and centralized methods. Agents and the plant never see it."""
        self.sampler = Sampler(self.network, self.simulator)
        self.steering = Steering(self.sampler, self.seed, self._note_analysis)

    def record(self, sample: Sample, estimates: dict[str, dict[int, float]] | None = None) -> None:
        """Add a round to the history, and tell the listener."""
        entry = round_of(len(self.history) + 1, sample, self.costs)
        self.history.append(entry.model_copy(update={"estimates": estimates or {}}))
        self.listener(Progress(Stage.SEARCH, entry.round, entry.cost, highest(entry.measured)))

    def plan(
        self,
        method: Origin,
        outcome: Outcome,
        *,
        marginal_costs: Array | None = None,
        messages: int = 0,
        message_bytes: int = 0,
    ) -> Plan:
        effort = self.sampler.effort.model_copy(update={"messages": messages, "message_bytes": message_bytes})
        return plan_of(
            outcome,
            self.costs,
            method=method,
            seed=self.seed,
            effort=effort,
            history=self.history,
            marginal_costs=marginal_costs,
        )

    def _note_analysis(self, proof: Proof) -> None:
        cost = self.costs.total(proof.sample.allocation, proof.sample.use)
        worst = highest(of_targets(proof.values, self.network.goals))
        self.listener(Progress(Stage.VERIFY, len(self.history), cost, worst))
