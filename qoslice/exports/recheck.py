"""Whether the SLAs still hold on what a target will grant.

A plan sits about 1 % inside its targets, so proving it anew would be slow, and would often fail by chance.
Instead the plan's own proof stands, and only the effect of the new amounts is measured: the same packets are
served at both allocations, so that most noise cancels. Where no proof applies, the whole verification runs.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError
from scipy.special import stdtrit

from netsim.network import Cell
from netsim.streams import Stream
from netsim.tally import Tally, pool_into
from optimizer.step import Array
from qoslice.exports.target import Grant, Order
from qoslice.measuring.budget import budgets
from qoslice.measuring.sampling import REPLICATIONS, Durations, Sample, Sampler, window
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.problem.pools import steps_in
from qoslice.proof.outcome import Outcome, summarize
from qoslice.proof.verification import RISK, Proof, judge
from qoslice.records import wording
from qoslice.records.plan import SlaResult, Status
from qoslice.search.steering import Steering
from scenarios import Margin

_FALSE_ALARM = 1e-3
"""The nominal chance that each of the two tests refuses a good plan, over all its SLAs."""
_BATCHES = 8
_PACKETS_IN_ALL, _FEWEST_PACKETS, _MOST_PACKETS = 12e6, 0.5e6, 3e6
_COUNTABLE = 100
"""Bad messages that the short sample must expect, to show that more of them are dropped."""
_SLIGHTLY_MORE = 1.01


@dataclass(frozen=True)
class Finding:
    status: Status
    account: str
    """What was checked, or what failed. Only a failure names SLAs and resources."""
    refused: bool


class _Proved(NamedTuple):
    """One goal in the plan, in the unit in which less is better."""

    value: float
    upper: float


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
        self._proved = _proved_slas(order.network, document)
        self._risk = _FALSE_ALARM / max(1, len(order.network.goals))

    def __call__(self, grant: Grant) -> Finding:
        """A plan is not refused for equipment that it was not made for, if it holds on its own."""
        own = self._order.network
        if grant.obstacle:
            finding = Finding(Status.UNPROVEN, grant.obstacle, False)
        else:
            network = grant.model(self._order.scenario)
            is_same = all(
                a.model.queues == b.model.queues for a, b in zip(network.slices, own.slices, strict=True)
            )
            finding = self._find(own if is_same else network, grant.allocation)
            if finding.status is Status.MET:
                return self._without_margin(grant, network) or finding
            if is_same:
                return finding
        as_planned = self._find(own, grant.allocation)
        return as_planned if as_planned.refused else replace(finding, refused=False)

    def _find(self, network: Network, amounts: Array) -> Finding:
        allocation = steps_in(amounts, network.steps, up=False)
        if short := [*_starved(network, allocation), *_below_guarantee(network, allocation)]:
            return Finding(Status.VIOLATED, summarize(short), True)
        if not _has_promises(network):
            return Finding(
                Status.UNPROVEN, "there is nothing to judge: no slice has both an SLA and traffic", False
            )
        is_own = network is self._order.network
        proved = self._proved if is_own else None
        sample, changes = self._paired(network, allocation, compare=proved is not None)
        proof = self._judged(sample)
        if missed := _missed(proof):
            return Finding(Status.VIOLATED, f"on fresh traffic, {missed}", True)
        if proved is None:
            if not is_own and not proof.failed:
                return Finding(Status.MET, "fresh traffic proves every SLA", False)
            lack = "brings no proof of these SLAs" if is_own else "was not proved on this equipment"
            return self._verified(network, allocation, f"the plan {lack}")
        finding = self._shifted({index: proved[index] for index in proof.failed if index in proved}, changes)
        if finding.status is Status.MET and any(self._hides_drops(sample, index) for index in proof.failed):
            rare = self._verified(
                network, allocation, "a faster queue may overflow the next, too rarely to see"
            )
            return replace(rare, refused=rare.status is Status.VIOLATED)
        return finding

    def _verified(self, network: Network, allocation: Array, need: str) -> Finding:
        if not self._prove:
            return Finding(Status.UNPROVEN, need, True)
        steering = Steering(Sampler(network, self._simulator), self._order.seed)
        steering.pilot(allocation)
        outcome = Outcome.of(steering.attempt(allocation))
        account = f"{need}, so the SLAs were verified: {outcome.reason or 'every SLA is met'}"
        return Finding(outcome.status, account, bool(outcome.reason))

    def _judged(self, sample: Sample) -> Proof:
        return Proof(sample, tuple(judge(sample, goal, self._risk) for goal in sample.network.goals))

    def _without_margin(self, grant: Grant, network: Network) -> Finding | None:
        """A device that sends less often must ask for more of its grants, so a margin can hide a miss."""
        scenario, own = self._order.scenario, self._order.network
        asking = {
            index: seconds
            for index, seconds in short_durations(network).items()
            if any(isinstance(each, Cell) and each.handshake for each in network.slices[index].model.queues)
        }
        if not scenario.margin.traffic or not asking:
            return None
        lighter = grant.model(scenario.model_copy(update={"margin": Margin()}))
        sampler, allocation = (
            Sampler(lighter, self._simulator),
            steps_in(grant.allocation, own.steps, up=False),
        )
        sample = sampler.sample(allocation, asking, self._stream, replications=REPLICATIONS)
        missed = _missed(self._judged(sample))
        return Finding(Status.VIOLATED, f"without the `margin`, {missed}", False) if missed else None

    def _paired(
        self, network: Network, allocation: Array, *, compare: bool
    ) -> tuple[Sample, dict[int, list[float]]]:
        """A sample at `allocation`, and by how much each goal's value exceeds the plan's in each batch."""
        planned = self._order.planned
        pooled: dict[int, Tally] = {}
        changes = defaultdict(list)
        for number, seconds in short_durations(network).items():
            slice_ = network.slices[number]
            own = allocation[slice_.variables]
            compared = compare and (own != planned[slice_.variables]).any()
            for batch in range(_BATCHES):
                old = window(
                    slice_, planned, seconds / _BATCHES, self._stream / batch, REPLICATIONS // _BATCHES
                )
                windows = [replace(old, allocation=own), *[old] * int(compared)]
                tally, *others = self._simulator.measure(windows)
                for other in others:
                    after, before = (Sample(network, allocation, {number: one}) for one in (tally, other))
                    difference = after.values - before.values
                    for index in np.flatnonzero(np.isfinite(difference)):
                        changes[int(index)].append(float(difference[index]))
                pool_into(pooled, {number: tally})
        return Sample(network, allocation, pooled), changes

    def _shifted(self, proved: Mapping[int, _Proved], changes: Mapping[int, list[float]]) -> Finding:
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

    def _hides_drops(self, sample: Sample, index: int) -> bool:
        """Whether a queue that feeds a finite buffer has grown, and the goal is too rare for the sample."""
        goal = sample.network.goals[index]
        slice_, route = sample.network.slices[goal.slice_index], sample.of(goal)
        if math.isinf(slice_.model.buffer) or (route and goal.rarity * route.units >= _COUNTABLE):
            return False
        feeding = [
            slice_.variables.start + queue for each in slice_.model.routes for queue in each.travel[:-1]
        ]
        return bool((sample.allocation[feeding] > _SLIGHTLY_MORE * self._order.planned[feeding]).any())


def _has_promises(network: Network) -> bool:
    return any(not goal.idle for goal in network.goals) or any(
        each.guaranteed.any() for each in network.slices
    )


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


def _proved_slas(network: Network, document: Mapping[str, Any]) -> dict[int, _Proved] | None:
    """By goal. None unless the plan proves them all, as the scenario now states them."""
    if document.get("status") != Status.MET:
        return None
    try:
        rows = [SlaResult.model_validate(row) for row in document.get("slas", ())]
    except (ValidationError, TypeError):
        return None
    by_key = {_key(row): row for row in rows if row.status is Status.MET}
    proved = {}
    for index, goal in enumerate(network.goals):
        row = by_key.get(_key(goal))
        if row and row.bound is not None and (bound := network.as_written(goal, row.bound)) <= goal.target:
            proved[index] = _Proved(
                bound if row.value is None else network.as_written(goal, row.value), bound
            )
        elif not goal.idle:
            return None
    return proved


def _key(sla: Goal | SlaResult) -> tuple[object, ...]:
    return sla.slice, sla.flow, sla.at, sla.direction, sla.metric, sla.percentile
