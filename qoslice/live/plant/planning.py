"""The planner's own plant, as one that live agents can drive."""

import math
from collections.abc import Mapping

from optimizer.step import Array
from qoslice.live.plant.clock import enforced
from qoslice.live.plant.journal import Ending, Entry, Journal, no_costs
from qoslice.live.protocol.wire import Window
from qoslice.measuring.sampling import Sample, Sampler
from qoslice.proof.results import plan_of
from qoslice.proof.verification import Proof
from qoslice.records.method import Method
from qoslice.records.plan import Status
from qoslice.records.progress import Stage
from qoslice.search.plant import Plant
from qoslice.search.steering import Steering


class PlanningPlant:
    def __init__(self, sampler: Sampler, seed: int, rounds: int | None = None) -> None:
        self.network = sampler.network
        self.journal = Journal()
        self._sampler, self._seed = sampler, seed
        self._plant = Plant(sampler, Steering(sampler, seed, self._note_analysis), seed)
        self._plant.most_rounds = rounds or math.inf

    def advance(self, allocation: Array, number: int) -> Mapping[str, Window] | Status:
        allocation = enforced(self.network, allocation)
        dealt = self._plant.advance({name: allocation[own] for name, own in self.network.owned.items()})
        if dealt is None:
            return self._end()
        assert self._plant.sample is not None
        self.journal.entries.append(self._entry(self._plant.sample))
        self.journal.stage = Stage.SEARCH
        return {name: Window.of(measurement) for name, measurement in dealt.items()}

    def cut_short(self) -> None:
        self._plant.most_rounds = self._plant.round

    def _end(self) -> Status:
        outcome, effort = self._plant.outcome, self._sampler.effort
        assert outcome is not None
        plan = plan_of(
            outcome, no_costs(self.network), method=Method.DISTRIBUTED, seed=self._seed, effort=effort
        )
        self.journal.ending = Ending(
            plan=plan.model_copy(update={"cost": None, "rounds": self._plant.round}),
            paid_for=[self._entry(outcome.proof.sample)],
            aims=self._plant.steering.aims.tolist(),
            leverages=outcome.proof.sample.leverages,
        )
        return plan.status

    def _entry(self, sample: Sample) -> Entry:
        return Entry.of(self._plant.round, self.network, sample.allocation, sample.use, sample.values)

    def _note_analysis(self, proof: Proof) -> None:
        self.journal.stage = Stage.VERIFY
