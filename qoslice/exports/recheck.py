"""Whether the SLAs still hold on what a target will grant.

A plan sits about 1 % inside its targets, so proving it anew would be slow, and would often fail by chance.
Instead the plan's own proof stands, and only the effect of the new amounts is measured: the same packets are
served at both allocations, so that most noise cancels. A slice to which no proof applies is verified whole.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from netsim.streams import Stream
from netsim.tally import Tally, pool_into
from optimizer.step import Array
from qoslice.exports.evidence import Proved, evidence_of
from qoslice.exports.target import Grant, Order
from qoslice.measuring.budget import budgets
from qoslice.measuring.sampling import REPLICATIONS, Durations, Sample, Sampler, window
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.problem.pools import steps_in
from qoslice.proof.margin import how_margin_helps
from qoslice.proof.outcome import Outcome, summarize
from qoslice.proof.verification import RISK, Proof, judge
from qoslice.records import wording
from qoslice.records.plan import Status
from qoslice.search.steering import Steering
from scenarios import Margin

_FALSE_ALARM = 1e-3
"""The nominal chance that each of the two tests refuses a good plan, over all its SLAs."""
_BATCHES = 8
_PACKETS_IN_ALL, _FEWEST_PACKETS, _MOST_PACKETS = 12e6, 0.5e6, 3e6
_COUNTABLE = 100
"""Bad messages that the short sample must expect, to show that there are more of them."""
_ROUNDING = 0.01
"""An amount that changes by less than this part is as good as the plan's, even where no sample can tell."""


@dataclass(frozen=True)
class Finding:
    status: Status
    account: str
    """What was checked, or what failed. Only a failure names SLAs and resources."""
    refused: bool


def short_durations(network: Network) -> Durations:
    """The seconds that a check measures of each slice."""
    longest = budgets(network)
    packets = np.clip(_PACKETS_IN_ALL / max(1, len(longest)), _FEWEST_PACKETS, _MOST_PACKETS)
    return {
        index: min(packets / network.slices[index].model.packet_rate, budget.longest)
        for index, budget in longest.items()
    }


class Recheck:
    """Call it with a grant. `prove` allows the long verification."""

    def __init__(self, order: Order, document: Mapping[str, Any], *, prove: bool) -> None:
        self._order, self._simulator, self._prove = order, order.simulator, prove
        self._stream = Stream.of(order.seed) / "export"
        self._evidence = evidence_of(order.network, order.planned, document)
        self._risk = _FALSE_ALARM / max(1, len(order.network.goals))
        self._as_planned: dict[tuple[int, int], Array] = {}
        """The goals' values at the plan's amounts, by slice and batch."""

    def __call__(self, grant: Grant) -> Finding:
        """A plan is not refused for a target that it was not made for, if it holds on its own network."""
        if grant.obstacle:
            finding = Finding(Status.UNPROVEN, grant.obstacle, False)
        else:
            network = grant.model(self._order.scenario)
            finding = self._find(grant, network)
            if finding.status is Status.MET:
                return self._without_margin(grant, network) or finding
            if not self._reequipped(network):
                return finding
        # With a proof, that is known. Bare allocations need a look.
        if self._evidence and not self._evidence.outdated:
            return replace(finding, refused=False)
        own = self._find(Grant(grant.allocation), self._order.network)
        return own if own.refused else replace(finding, refused=False)

    def _find(self, grant: Grant, network: Network) -> Finding:
        allocation = steps_in(grant.allocation, network.steps, up=False)
        if short := [*_starved(network, allocation), *_below_guarantee(network, allocation)]:
            return Finding(Status.VIOLATED, summarize(short), True)
        if not _has_promises(network):
            lack = "there is nothing to judge: no slice has both an SLA and traffic"
            return Finding(Status.UNPROVEN, lack, False)
        doubts = self._doubts(network)
        sample, changes = self._paired(network, allocation, doubts)
        proof = self._judged(sample)
        if missed := _missed(proof):
            return Finding(Status.VIOLATED, f"on fresh traffic, {missed}", True)
        if self._evidence is None:
            return self._verified(grant, allocation, network, doubts)

        near = {index: network.goals[index].slice_index for index in proof.failed}
        near = {index: number for index, number in near.items() if number not in doubts}
        finding = self._shifted({index: self._evidence.goals[index] for index in near}, changes)
        for index, number in near.items():
            if unseen := self._unseen_harm(sample, network.goals[index]):
                doubts[number] = unseen
        if not doubts or finding.refused:
            return finding
        verified = self._verified(grant, allocation, network, doubts)
        # A plan near its targets can fail a second proof by chance, so only a clear miss is refused.
        if verified.status is not Status.MET:
            return replace(verified, refused=verified.status is Status.VIOLATED)
        return verified if finding.status is Status.MET else finding

    def _reequipped(self, network: Network) -> list[int]:
        """The slices whose queues the target runs otherwise than the scenario says."""
        pairs = enumerate(zip(network.slices, self._order.network.slices, strict=True))
        return [number for number, (run, written) in pairs if run.model.queues != written.model.queues]

    def _doubts(self, network: Network) -> dict[int, str]:
        """By slice: why no proof of the plan's applies to it."""
        if self._evidence is None:
            return dict.fromkeys(range(len(network.slices)), "the plan brings no proof of these SLAs")
        edited = "the plan was proved on other inputs or amounts, or by another release"
        return dict.fromkeys(sorted(self._evidence.outdated), edited) | dict.fromkeys(
            self._reequipped(network), "the plan was not proved on this equipment"
        )

    def _unseen_harm(self, sample: Sample, goal: Goal) -> str | None:
        """How the new amounts could break a goal whose bad messages are too few in the short sample."""
        slice_, route = sample.network.slices[goal.slice_index], sample.of(goal)
        if route and goal.rarity * route.units >= _COUNTABLE:
            return None
        granted, planned = (each[slice_.variables] for each in (sample.allocation, self._order.planned))
        if (granted < (1 - _ROUNDING) * planned).any():
            return "a lower amount may break an SLA too rarely for a short sample to show"
        feeding = [queue for each in slice_.model.routes for queue in each.travel[:-1]]
        if math.isfinite(slice_.model.buffer) and (granted > (1 + _ROUNDING) * planned)[feeding].any():
            return "a faster queue may overflow the next too rarely for a short sample to show"
        return None

    def _verified(
        self, grant: Grant, allocation: Array, network: Network, doubts: Mapping[int, str]
    ) -> Finding:
        """Those slices alone, by the proof that ends every run."""
        need = "; ".join(dict.fromkeys(doubts.values()))
        if not self._prove:
            return Finding(Status.UNPROVEN, need, True)
        scenario, names = self._order.scenario, {network.slices[number].model.name for number in doubts}
        slices = tuple(slice_ for slice_ in scenario.slices if slice_.name in names)
        part = grant.model(scenario.model_copy(update={"slices": slices}))
        reason, status = None, Status.MET
        if _has_promises(part):
            steering = Steering(Sampler(part, self._simulator), self._order.seed)
            outcome = steering.prove(allocation[network.variables_of(doubts)])
            reason, status = outcome.reason, outcome.status
        return Finding(
            status, f"{need}, so the SLAs were verified: {reason or 'every SLA is met'}", bool(reason)
        )

    def _judged(self, sample: Sample) -> Proof:
        return Proof(sample, tuple(judge(sample, goal, self._risk) for goal in sample.network.goals))

    def _without_margin(self, grant: Grant, network: Network) -> Finding | None:
        """A miss that the margin hides, if there is one."""
        scenario = self._order.scenario
        helped = {
            index: seconds
            for index, seconds in short_durations(network).items()
            if how_margin_helps(scenario.margin, network.slices[index].model)
        }
        if not helped:
            return None
        lighter = grant.model(scenario.model_copy(update={"margin": Margin()}))
        allocation = steps_in(grant.allocation, network.steps, up=False)
        sampler = Sampler(lighter, self._simulator)
        missed = _missed(
            self._judged(sampler.sample(allocation, helped, self._stream, replications=REPLICATIONS))
        )
        return Finding(Status.VIOLATED, f"without the `margin`, {missed}", False) if missed else None

    def _paired(
        self, network: Network, allocation: Array, unpaired: Collection[int]
    ) -> tuple[Sample, dict[int, list[float]]]:
        """A sample at `allocation`, and by how much each goal's value exceeds the plan's in each batch."""
        planned = self._order.planned
        pooled: dict[int, Tally] = {}
        changes = defaultdict(list)
        for number, seconds in short_durations(network).items():
            slice_ = network.slices[number]
            own = allocation[slice_.variables]
            is_compared = number not in unpaired and (own != planned[slice_.variables]).any()
            for batch in range(_BATCHES):
                old = window(
                    slice_, planned, seconds / _BATCHES, self._stream / batch, REPLICATIONS // _BATCHES
                )
                is_needed = is_compared and (number, batch) not in self._as_planned
                tally, *others = self._simulator.measure(
                    [replace(old, allocation=own), *[old] * int(is_needed)]
                )
                for other in others:
                    self._as_planned[number, batch] = Sample(network, planned, {number: other}).values
                if is_compared:
                    change = (
                        Sample(network, allocation, {number: tally}).values - self._as_planned[number, batch]
                    )
                    for index in np.flatnonzero(np.isfinite(change)):
                        changes[int(index)].append(float(change[index]))
                pool_into(pooled, {number: tally})
        return Sample(network, allocation, pooled), changes

    def _shifted(self, proved: Mapping[int, Proved], changes: Mapping[int, list[float]]) -> Finding:
        """The plan's values and bounds, moved by what the new amounts do to them."""
        broken, doubtful = [], []
        for index, sla in proved.items():
            if len(own := changes.get(index, [])) < 2:
                continue
            goal, change = self._order.network.goals[index], float(np.mean(own))
            error = np.std(own, ddof=1) / math.sqrt(len(own))
            least = change - stdtrit(len(own) - 1, 1 - self._risk) * error
            most = change + stdtrit(len(own) - 1, 1 - RISK) * error
            if sla.value + least > goal.target:
                broken.append(_move(self._order.network, goal, sla.value, change))
            elif sla.value + most > goal.target or sla.upper + least > goal.target:
                doubtful.append(_move(self._order.network, goal, sla.value, change))
        if broken:
            return Finding(Status.VIOLATED, summarize(broken), True)
        if doubtful:
            return Finding(Status.UNPROVEN, f"too near to decide: {summarize(doubtful)}", False)
        effect = "the new amounts take none past its target" if changes else "none is seen to fail"
        return Finding(Status.MET, f"the plan proved every SLA, and on fresh traffic {effect}", False)


def _has_promises(network: Network) -> bool:
    has_rates = any(each.guaranteed.any() for each in network.slices)
    return has_rates or any(not goal.idle for goal in network.goals)


def _missed(proof: Proof) -> str | None:
    is_violated = any(verdict.status is Status.VIOLATED for verdict in proof.verdicts)
    return Outcome.of(proof).reason if is_violated else None


def _starved(network: Network, allocation: Array) -> Iterator[str]:
    for index in np.flatnonzero((allocation == 0) & (network.loads > 0)):
        variable = network.variables[index]
        yield f"{variable.slice} has less than one PRB of {variable.pool.name}"


def _below_guarantee(network: Network, allocation: Array) -> list[str]:
    needs = [need for slice_ in network.slices for need in slice_.guaranteed]
    return [
        f"the `gbr` of {own.slice} needs {wording.amount(need, own.pool.unit)} of {own.pool.name}"
        for own, amount, need in zip(network.variables, allocation, needs, strict=True)
        if amount < need * (1 - 1e-9)
    ]


def _move(network: Network, goal: Goal, value: float, change: float) -> str:
    before, after, target = (
        wording.measure(network.as_written(goal, each), goal.metric)
        for each in (value, value + change, goal.target)
    )
    return f"the new amounts take {goal.name} from {before} to {after}, against a target of {target}"
