"""The baseline that knows everything: one solver with every price, variable and measurement."""

from dataclasses import dataclass

import numpy as np

from netsim.streams import Stream
from optimizer.step import Array
from qoslice.measuring.sampling import Durations, Sample, Sampler
from qoslice.methods.baselines.cut import Cut, Limit
from qoslice.methods.baselines.descent import Descent
from qoslice.methods.baselines.stages import approach, finish
from qoslice.records.method import Method
from qoslice.records.plan import Metric, Plan
from qoslice.search.job import Job


@dataclass(frozen=True)
class EndToEnd:
    """The planning problem itself: a constraint for each goal, known by the goal's index."""

    sampler: Sampler

    def measure(
        self, allocation: Array, durations: Durations, stream: Stream
    ) -> tuple[Sample, dict[int, Cut]]:
        sample = self.sampler.sample(allocation, durations, stream, traced=True)
        return sample, {
            index: Cut.of(sample, goal, estimate, np.arange(len(goal.variables)))
            for index, (goal, estimate) in enumerate(zip(sample.network.goals, sample.estimates, strict=True))
            if estimate
        }

    def limits(self, aims: Array) -> dict[int, Limit]:
        return {
            index: Limit.of(goal, aims[index] - sum(goal.fixed))
            for index, goal in enumerate(self.sampler.network.goals)
            if not goal.idle
        }

    def slice_of(self, key: int) -> int:
        return self.sampler.network.goals[key].slice_index


def solve(job: Job) -> Plan:
    descent = Descent(job, EndToEnd(job.sampler), job.network.start)
    approach(job, descent)
    outcome = finish(job, descent)
    marginal_costs = [
        # A loss is bounded in its log.
        descent.multipliers.get(index, 0.0) / (aim if goal.metric is Metric.LOSS else 1.0)
        for index, (goal, aim) in enumerate(zip(job.network.goals, job.steering.aims, strict=True))
    ]
    return job.plan(Method.CENTRALIZED, outcome, marginal_costs=np.array(marginal_costs))
