"""What every method is handed: the network, a way to measure it, and the steering that ends in a proof."""

from collections.abc import Callable

import numpy as np

from netsim.simulation import Simulator
from optimizer.step import Array
from qoslice import tuning
from qoslice.measuring.sampling import Sample, Sampler
from qoslice.problem.network import Network
from qoslice.problem.ratios import highest, of_targets
from qoslice.problem.tariff import Costs
from qoslice.proof.outcome import Outcome
from qoslice.proof.results import plan_of, round_of
from qoslice.proof.verification import Proof
from qoslice.records.method import Method, Origin
from qoslice.records.plan import Effort, Plan, Round
from qoslice.records.progress import APPROACHING, REFINING, VERIFYING, Listener, Progress, Stage
from qoslice.search.forecast import Forecast
from qoslice.search.start import Start
from qoslice.search.steering import Steering
from qoslice.search.time_left import TimeLeft
from scenarios import Scenario


class Job:
    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        simulator: Simulator,
        seed: int,
        listener: Listener,
        preset: tuning.Preset = tuning.DEFAULT,
        start: Start | None = None,
    ) -> None:
        self.scenario, self.seed, self.preset = scenario, seed, preset
        self._simulator, self._listener = simulator, listener
        self._time_left: TimeLeft | None = None
        self.history: list[Round] = []
        self.costs = Costs.of(scenario, network)
        """For reports and centralized methods. Agents and the plant never see it."""
        self._begin(start or Start(network), Effort())

    def done_by(self, solve: Callable[["Job"], Plan], method: Origin) -> Plan:
        """Search, and search again with fewer routes kept, for as long as those are in the way."""
        while True:
            if method == Method.DISTRIBUTED:  # The forecast is of its rounds.
                forecast = Forecast(self.network, self.preset, self.start.proved_slices)
                self._time_left = TimeLeft(forecast, self.steering, self._simulator.threads)
            searching = self.steering.open_slices or not self.start.kept
            plan = solve(self) if searching else self.plan(method, self.steering.prove(self.network.start))
            if not (routes := self.steering.in_the_way):
                return plan
            self._begin(self.start.releasing(routes, plan, self.steering.attempts), plan.effort)

    def record(self, sample: Sample, estimates: dict[str, dict[int, float]] | None = None) -> None:
        """Add a round to the history, and tell the listener."""
        entry = round_of(len(self.history) + 1, sample, self.costs)
        self.history.append(entry.model_copy(update={"estimates": estimates or {}}))
        left = self._time_left.after_round(sample) if self._time_left else None
        step, attempt = REFINING if self.steering.durations else APPROACHING, self.steering.attempts + 1
        worst = highest(entry.measured)
        self._listener(
            Progress(
                Stage.SEARCH, entry.round, entry.cost, worst, seconds_left=left, step=step, attempt=attempt
            )
        )

    def note_sampling(self, allocation: Array, left: float) -> None:
        """Tell the listener of a long sample, of a proof or of a replay after it."""
        cost = self.costs.total(allocation, np.minimum(allocation, self.network.loads))
        self._note_verifying(cost, None, left if self._time_left else None)

    def plan(
        self,
        method: Origin,
        outcome: Outcome,
        *,
        marginal_costs: Array | None = None,
        messages: int = 0,
        message_bytes: int = 0,
    ) -> Plan:
        sent = {
            "messages": self._spent.messages + messages,
            "message_bytes": self._spent.message_bytes + message_bytes,
        }
        if marginal_costs is not None:
            marginal_costs = np.where(self.start.held_goals, np.nan, marginal_costs)
        plan = plan_of(
            outcome,
            self.costs,
            method=method,
            seed=self.seed,
            effort=self.sampler.effort.model_copy(update=sent),
            history=self.history,
            marginal_costs=marginal_costs,
        )
        return self.start.completed(plan, outcome.proof)

    def _begin(self, start: Start, spent: Effort) -> None:
        self.start, self.network, self._spent = start, start.network, spent
        self.sampler = Sampler(self.network, self._simulator, self.note_sampling)
        self.sampler.effort = spent
        self.steering = Steering(self.sampler, self.seed, self._note_analysis, self.preset, start)

    def _note_analysis(self, proof: Proof) -> None:
        cost = self.costs.total(proof.sample.allocation, proof.sample.use)
        worst = highest(of_targets(proof.values, self.network.goals))
        left = self._time_left.after_analysis(proof) if self._time_left else None
        self._note_verifying(cost, worst, left)

    def _note_verifying(self, cost: float, worst: float | None, left: float | None) -> None:
        rounds, attempt = len(self.history), self.steering.attempts
        self._listener(
            Progress(Stage.VERIFY, rounds, cost, worst, seconds_left=left, step=VERIFYING, attempt=attempt)
        )
