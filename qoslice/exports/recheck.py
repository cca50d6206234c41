"""Whether the SLAs still hold at the amounts that equipment will give.

A plan sits about 1 % inside its targets, so proving it anew would be slow, and would often fail by chance.
Instead the plan's own proof stands, and only the effect of rounding is measured: the same packets are served
at both allocations, so that most noise cancels. A plan that brings no proof gets the whole verification.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import ValidationError
from scipy.special import stdtrit

from netsim.simulation import Simulator
from netsim.streams import Stream
from netsim.tally import Tally, pool_into
from optimizer.step import Array
from qoslice.measuring.budget import budgets
from qoslice.measuring.sampling import REPLICATIONS, Sample, Sampler, window
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.proof.outcome import Outcome, summarize
from qoslice.proof.verification import Proof, judge
from qoslice.records import wording
from qoslice.records.plan import SlaResult, Status
from qoslice.search.steering import Steering

_FALSE_ALARM = 1e-3
"""The nominal chance that each of the two tests refuses a good plan, over all its SLAs."""
_BATCHES = 8
_PACKETS_IN_ALL, _FEWEST_PACKETS, _MOST_PACKETS = 12e6, 0.5e6, 3e6


@dataclass(frozen=True)
class Finding:
    status: Status
    account: str
    """What was checked, or what failed."""
    refused: bool
    shares: Mapping[int, tuple[float, ...]]
    """What each queue adds to a goal's value, from the UPF outwards, for the goals that were measured."""


class Recheck:
    """Call it with an allocation. `prove` allows the long verification of a plan that has no proof."""

    def __init__(
        self, network: Network, planned: Array, document: Mapping[str, Any], *, seed: int, prove: bool
    ) -> None:
        self._network, self._planned, self._seed, self._prove = network, planned, seed, prove
        self._proved = _proved_slas(network, document)
        self._findings: dict[bytes, Finding] = {}

    def __call__(self, allocation: Array) -> Finding:
        if (key := allocation.tobytes()) not in self._findings:
            with Simulator() as simulator:
                self._findings[key] = self._find(allocation, simulator)
        return self._findings[key]

    def _find(self, allocation: Array, simulator: Simulator) -> Finding:
        network = self._network
        risk = _FALSE_ALARM / max(1, len(network.goals))
        sample, changes = self._paired(allocation, simulator)
        proof = Proof(sample, tuple(judge(sample, goal, risk) for goal in network.goals))
        shares = self._shares(sample)
        if any(verdict.status is Status.VIOLATED for verdict in proof.verdicts):
            return Finding(Status.VIOLATED, f"on fresh traffic, {Outcome.of(proof).reason}", True, shares)
        if short := _below_guarantee(network, allocation):
            return Finding(Status.VIOLATED, summarize(short), True, shares)
        if self._proved is not None:
            return Finding(*self._shifted(self._proved, changes, risk), shares)
        if not self._prove:
            return Finding(Status.UNPROVEN, "the plan brings no proof of these SLAs", True, shares)
        steering = Steering(Sampler(network, simulator), self._seed)
        steering.pilot(allocation)
        outcome = Outcome.of(steering.attempt(allocation))
        result = outcome.reason or "every SLA is met"
        account = f"the plan brings no proof of these SLAs, so they were verified: {result}"
        return Finding(outcome.status, account, bool(outcome.reason), self._shares(outcome.proof.sample))

    def _paired(self, allocation: Array, simulator: Simulator) -> tuple[Sample, dict[int, list[float]]]:
        """A sample at `allocation`, and by how much each goal's value exceeds the plan's in each batch."""
        network, longest = self._network, budgets(self._network)
        packets = np.clip(_PACKETS_IN_ALL / max(1, len(longest)), _FEWEST_PACKETS, _MOST_PACKETS)
        pooled: dict[int, Tally] = {}
        changes = defaultdict(list)
        for number, budget in longest.items():
            slice_ = network.slices[number]
            seconds = min(packets / slice_.model.packet_rate, budget.longest) / _BATCHES
            own = allocation[slice_.variables]
            compared = self._proved is not None and (own != self._planned[slice_.variables]).any()
            for batch in range(_BATCHES):
                stream, runs = Stream.of(self._seed) / "export" / batch, REPLICATIONS // _BATCHES
                old = window(slice_, self._planned, seconds, stream, runs)
                tally, *others = simulator.measure([replace(old, allocation=own), *[old] * int(compared)])
                for other in others:
                    after, before = (Sample(network, allocation, {number: one}) for one in (tally, other))
                    difference = after.values - before.values
                    for index in np.flatnonzero(np.isfinite(difference)):
                        changes[int(index)].append(float(difference[index]))
                pool_into(pooled, {number: tally})
        return Sample(network, allocation, pooled), changes

    def _shifted(
        self, proved: Mapping[int, SlaResult], changes: Mapping[int, list[float]], risk: float
    ) -> tuple[Status, str, bool]:
        """The plan's values and bounds, moved by what rounding does to them."""
        broken, doubtful = [], []
        for index, sla in proved.items():
            if len(own := changes.get(index, [])) < 2 or sla.value is None or sla.upper is None:
                continue
            goal, change = self._network.goals[index], float(np.mean(own))
            least = change - stdtrit(len(own) - 1, 1 - risk) * np.std(own, ddof=1) / math.sqrt(len(own))
            if sla.value + least > goal.target:
                broken.append(_move(goal, sla.value, change))
            elif sla.value + change > goal.target or sla.upper + least > goal.target:
                doubtful.append(_move(goal, sla.value, change))
        if broken:
            return Status.VIOLATED, summarize(broken), True
        if doubtful:
            return Status.UNPROVEN, f"too near to decide: {summarize(doubtful)}", False
        effect = "rounding takes none past its target" if changes else "none is seen to fail"
        return Status.MET, f"the plan proved every SLA, and on fresh traffic {effect}", False

    def _shares(self, sample: Sample) -> dict[int, tuple[float, ...]]:
        """Each domain's sum is the plan's where it has one, since that rests on far more traffic."""
        shares = {}
        for index, estimate in enumerate(sample.estimates):
            if estimate is not None:
                own, owners = estimate.shares.copy(), np.array(self._network.goals[index].owners)
                sla = (self._proved or {}).get(index)
                if sla and sla.value and set(sla.by_domain) == set(owners):
                    for domain, total in sla.by_domain.items():
                        weights = np.maximum(own[owners == domain], 1e-300)
                        own[owners == domain] = total * (weights / weights.sum())
                shares[index] = tuple(own.tolist())
        return shares


def _below_guarantee(network: Network, allocation: Array) -> list[str]:
    needs = np.concatenate([slice_.guaranteed for slice_ in network.slices])
    return [
        f"the `gbr` of {own.slice} needs {wording.amount(need, own.pool.unit)} of {own.pool.name}"
        for own, amount, need in zip(network.variables, allocation, needs, strict=True)
        if amount < need * (1 - 1e-9)
    ]


def _move(goal: Goal, value: float, change: float) -> str:
    before, after, target = (
        wording.measure(each, goal.metric) for each in (value, value + change, goal.target)
    )
    return f"rounding takes {goal.name} from {before} to {after}, against a target of {target}"


def _proved_slas(network: Network, document: Mapping[str, Any]) -> dict[int, SlaResult] | None:
    """The plan's row for each goal. None unless it proves them all, as the scenario now states them."""
    if document.get("status") != Status.MET:
        return None
    try:
        rows = [SlaResult.model_validate(row) for row in document.get("slas", ())]
    except (ValidationError, TypeError):
        return None
    by_key = {(row.slice, row.at, row.direction, row.metric, row.percentile): row for row in rows}
    proved = {}
    for index, goal in enumerate(network.goals):
        row = by_key.get((goal.slice, goal.at, goal.direction, goal.metric, goal.percentile))
        if row and row.status is Status.MET and row.upper is not None and row.upper <= goal.target:
            proved[index] = row
        elif not goal.idle:
            return None
    return proved
