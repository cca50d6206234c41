"""Following the load: a plant whose traffic and capacities change from round to round."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from netsim.estimates import Estimate
from netsim.simulation import Simulator
from netsim.streams import Stream
from netsim.tally import Tally
from optimizer.step import Array
from qoslice.live.plant.backoff import Backoff
from qoslice.live.plant.clock import enforced
from qoslice.live.plant.day import Day
from qoslice.live.plant.journal import Ending, Entry, Journal, no_costs
from qoslice.live.plant.safety import require_followable, safe_allocation, window_lengths
from qoslice.live.protocol.wire import Conditions, Window
from qoslice.measuring.measurement import measurements
from qoslice.measuring.sampling import Sample, Sampler
from qoslice.problem.goal import Goal
from qoslice.problem.metrics import Delay
from qoslice.problem.network import Network
from qoslice.problem.pools import within
from qoslice.proof.outcome import Outcome
from qoslice.proof.results import plan_of
from qoslice.proof.verification import RISK, Proof, judge
from qoslice.records.method import Method
from qoslice.records.plan import Status


class FollowingPlant:
    """Agents learn of a change only from the window that suffered it. Only a slice's joining is announced."""

    def __init__(self, day: Day, simulator: Simulator, seed: int) -> None:
        self.day, self.simulator, self.seed = day, simulator, seed
        self.network = day.peak
        require_followable(self.network)
        self.journal = Journal()
        self._sampler = Sampler(self.network, simulator)
        # Windows of one length weigh each round by its traffic when they are pooled.
        self._lengths = window_lengths(self.network)
        self._backoff = Backoff(self.network.goals)
        self._pooled: dict[int, Tally] = {}
        self._last = day.rounds

    def advance(self, allocation: Array, number: int) -> Mapping[str, Window] | Status:
        if number > self._last and self.journal.entries:
            return self._end()
        network = self._sampler.network = self.day.network(number - 1)
        lengths = {
            slice_index: length
            for slice_index, length in self._lengths.items()
            if network.slices[slice_index].model.packet_rate
        }
        stream = Stream.of(self.seed) / "follow" / number
        sample = self._sampler.sample(enforced(network, allocation), lengths, stream, traced=True)
        values = np.array([_value(sample, goal) for goal in network.goals])
        self.journal.entries.append(Entry.of(number, network, sample.allocation, sample.use, values))
        self._backoff.account(np.array([_spent(sample, goal) for goal in network.goals]))
        least, most = self._bounds(network, self.day.network(number))
        windows = windows_of(
            network, sample.estimates, self._backoff.aims, sample.use, network.loads, least, most
        )
        for slice_index, tally in sample.tallies.items():
            self._pooled.setdefault(slice_index, Tally(self.network.slices[slice_index].model))
            self._pooled[slice_index] += tally
        return windows

    def cut_short(self) -> None:
        self._last = 0

    def _bounds(self, network: Network, coming: Network) -> tuple[Array, Array]:
        """A queue that is about to get its first traffic is given a safe amount, and an idle one nothing."""
        least, idle = network.least, network.loads == 0
        if (joining := idle & (coming.loads > 0)).any():
            least = np.where(joining, safe_allocation(coming, self.simulator, self.seed), least)
        return least, np.where(idle & ~joining, least, network.most)

    def _end(self) -> Status:
        entries, network = self.journal.entries, self.network
        mean = np.mean([entry.allocation for entry in entries], axis=0)
        sample = Sample(network, mean, self._pooled)
        outcome = Outcome.of(Proof(sample, tuple(judge(sample, goal, RISK) for goal in network.goals)))
        plan = plan_of(
            outcome, no_costs(network), method=Method.DISTRIBUTED, seed=self.seed, effort=self._sampler.effort
        )
        plan = plan.model_copy(update={"cost": None, "rounds": len(entries)})
        self.journal.ending = Ending(plan=plan, paid_for=[], aims=self._backoff.aims.tolist())
        return plan.status


def windows_of(
    network: Network,
    estimates: Sequence[Estimate | None],
    aims: Array,
    use: Array,
    load: Array,
    least: Array,
    most: Array,
) -> dict[str, Window]:
    """Each domain's part of a round. Where a pool cannot carry its load, the lower bounds shrink to fit."""
    least = within(np.minimum(least, network.most), network.pool_of, network.capacities)
    capacity, dealt = network.capacities[network.pool_of], measurements(network, estimates, aims, use)
    return {
        name: Window.of(
            replace(dealt[name], least=least[own], most=np.clip(most, least, network.most)[own]),
            Conditions(load[own], capacity[own]),
        )
        for name, own in network.owned.items()
    }


def _value(sample: Sample, goal: Goal) -> float:
    route = sample.of(goal)
    return goal.estimate(route).value if route else math.nan


def _spent(sample: Sample, goal: Goal) -> float:
    """How many times its allowance a goal used in one window."""
    route = sample.of(goal)
    if route is None:
        return math.nan
    if not isinstance(goal.statistic, Delay):
        return goal.estimate(route).value / goal.target
    low, high, late = 0.0, 1.0, goal.statistic.late_from(route)
    while high - low > goal.rarity / 100:
        middle = (low + high) / 2
        low, high = (middle, high) if route.delay_beyond(middle) > late else (low, middle)
    return low / goal.rarity
