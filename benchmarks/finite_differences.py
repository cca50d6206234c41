"""Whether finite differences find a cheaper allocation than the critical-path gradients do.

The centralized solver runs on one fixed sample. From where it ends, two searches go on that use only
measured values: the same solver with central differences, and SciPy's derivative-free COBYQA. Every
result is then scaled until it just meets its targets, on that sample and on a longer, fresh one. A
search that only fitted the first sample's noise gains nothing on the second.
"""

import argparse
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize

import scenarios
from benchmarks.gaps import FIELD, percent
from benchmarks.random_scenarios import document
from netsim.simulation import Simulator
from netsim.streams import Stream
from qoslice.methods.baselines.descent import Descent
from qoslice.methods.baselines.stages import approach, short_sample
from qoslice.methods.centralized import EndToEnd
from qoslice.problem.network import Network
from qoslice.records.plan import Metric
from qoslice.records.progress import ignore
from qoslice.search.job import Job
from qoslice.tuning import DescentStage

STEP = 0.03
"""Of the differences, in the log of what an allocation has above its least."""
STAGE = DescentStage(rounds=12, reach=0.2, tolerance=0.002)
EVALUATIONS_PER_VARIABLE = 15
FRESH_TIMES_LONGER = 4


def scaled(network: Network, allocation, factors):
    """With what each variable has above its least multiplied."""
    return network.least + (allocation - network.least) * factors


@dataclass(frozen=True)
class Differenced(EndToEnd):
    """A route has one queue at each depth, so two reruns give a whole depth's derivatives."""

    def measure(self, allocation, durations, stream):
        sample, cuts = super().measure(allocation, durations, stream)
        network = sample.network
        depths = np.concatenate([slice_.model.depth_of for slice_ in network.slices])
        benefits = np.zeros((len(network.goals), depths.max() + 1))
        for depth in range(depths.max() + 1):
            step = STEP * (depths == depth)
            points = [scaled(network, allocation * (1 + 1e-3), np.exp(sign * step)) for sign in (-1, 1)]
            slower, faster = (self.sampler.sample(point, durations, stream).values for point in points)
            for index, cut in cuts.items():
                if depth < len(cut.variables):
                    width = np.log(points[1][cut.variables[depth]] / points[0][cut.variables[depth]])
                    benefits[index, depth] = max(0.0, slower[index] - faster[index]) / width
        return sample, {
            index: replace(cut, benefits=benefits[index, : len(cut.variables)])
            if network.goals[index].metric is not Metric.LOSS  # A loss's gradient is a difference already.
            else cut
            for index, cut in cuts.items()
        }


def excesses(job: Job, allocation, durations, stream):
    targets = job.steering.targets
    return np.nan_to_num(job.sampler.sample(allocation, durations, stream).values / targets - 1, nan=-1.0)


def without_derivatives(job: Job, start, durations, stream):
    """COBYQA in the logs of the allocations. Only for scenarios whose capacities do not bind."""
    network, count = job.network, len(start)

    def allocation(logs):
        return network.fitted(scaled(network, start, np.exp(logs)))

    @cache  # COBYQA asks again for all its points in every iteration, give or take a rounding.
    def measured(logs):
        return excesses(job, allocation(logs), durations, stream)

    result = minimize(
        lambda logs: job.costs.total(allocation(logs)) / job.costs.total(start),
        np.zeros(count),
        method="COBYQA",
        bounds=Bounds(-np.ones(count), np.ones(count)),
        constraints=NonlinearConstraint(lambda logs: measured(tuple(logs.round(9))), -np.inf, 0),
        options={
            "maxfev": EVALUATIONS_PER_VARIABLE * count,
            "initial_tr_radius": 0.1,
            "feasibility_tol": 2e-3,
        },
    )
    return allocation(result.x)


def cost_at_targets(job: Job, allocation, durations, stream) -> float:
    """By bisection on one factor for each slice, so that no search gains by ending a little over a target."""
    network = job.network
    sizes = [len(slice_.model.queues) for slice_ in network.slices]
    slice_of = np.array([goal.slice_index for goal in network.goals])
    low, high = np.full(len(sizes), -0.25), np.full(len(sizes), 0.25)
    for _ in range(9):
        middle = (low + high) / 2
        point = network.fitted(scaled(network, allocation, np.repeat(np.exp(middle), sizes)))
        over = np.bincount(slice_of, excesses(job, point, durations, stream) > 0, len(sizes)) > 0
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    return job.costs.total(network.fitted(scaled(network, allocation, np.repeat(np.exp(high), sizes))))


def row(scenario: scenarios.Scenario, events: int, seed: int) -> str:
    network = Network.of(scenario)
    with Simulator() as simulator:
        job = Job(scenario, network, simulator, seed, ignore)
        fixed = durations, _ = short_sample(job, events)
        paths = Descent(job, EndToEnd(job.sampler), network.start)
        approach(job, paths)
        paths.run(STAGE, *fixed, job.steering.targets)
        differences = Descent(job, Differenced(job.sampler), paths.allocation)
        differences.run(STAGE, *fixed, job.steering.targets)
        found = paths.allocation, differences.allocation, without_derivatives(job, paths.allocation, *fixed)
        fresh = (
            {slice_index: FRESH_TIMES_LONGER * each for slice_index, each in durations.items()},
            Stream.of(seed) / "fresh",
        )
        costs = [[cost_at_targets(job, each, *sample) for each in found] for sample in (fixed, fresh)]
    changes = [percent(own[method] / own[0] - 1) for method in (1, 2) for own in costs]
    return f"{scenario.name:<14}{costs[0][0]:>10.5g}" + "".join(f"{change:>14}" for change in changes)


def load(name: str) -> scenarios.Scenario:
    if name.startswith("random-"):
        return scenarios.parse(document(int(name.removeprefix("random-"))))
    return scenarios.load(FIELD if name == "field" else name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "scenarios", nargs="*", default=["tandem", "metro"], help="also `field` or `random-N`"
    )
    parser.add_argument("--events", type=int, default=1000, help="late packets in the fixed sample")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    headers = "Differences", "fresh", "COBYQA", "fresh"
    print(f"{'Scenario':<14}{'Cost':>10}" + "".join(f"{header:>14}" for header in headers), flush=True)
    for name in options.scenarios:
        print(row(load(name), options.events, options.seed), flush=True)
    print("\nCost is by critical paths. The rest is each search's cost against it: below zero is better.")


if __name__ == "__main__":
    main()
