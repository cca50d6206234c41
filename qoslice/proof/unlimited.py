"""Whether a plan failed for want of capacity: a replay with far more than there is.

Arithmetic finds only the plainest delays that no capacity removes. A search that meets the others fills
every resource in vain, and would blame the last one.
"""

import math

from netsim.simulation import Simulator
from netsim.streams import Stream
from qoslice.measuring.sampling import REPLICATIONS, Sample, Sampler
from qoslice.problem.goal import Goal
from qoslice.problem.least_delay import least_delay, named
from qoslice.problem.network import Network
from qoslice.proof.outcome import summarize
from qoslice.proof.verification import RISK, judge
from qoslice.records import wording
from qoslice.records.plan import Metric, Plan, Status

_PLENTY = 1000
"""Times the most that a slice could have."""
_PART_OF_PROOF = 0.5


def explained(network: Network, plan: Plan, simulator: Simulator) -> Plan:
    """With another reason, if a failed SLA fails with unlimited capacity too."""
    rows = zip(network.goals, plan.slas, strict=False)
    failed = [goal for goal, row in rows if row.status is Status.VIOLATED]
    durations = {
        goal.slice_index: _PART_OF_PROOF
        * sum(row.sent for row in plan.flows if row.slice == goal.slice)
        / network.slices[goal.slice_index].model.packet_rate
        for goal in failed
    }
    sample = Sampler(network, simulator).sample(
        _PLENTY * network.most, durations, Stream.of(plan.seed) / "unlimited", replications=REPLICATIONS
    )
    reasons = [
        _reason(sample, goal) for goal in failed if judge(sample, goal, RISK).status is Status.VIOLATED
    ]
    return plan.model_copy(update={"reason": summarize(reasons)}) if reasons else plan


def _reason(sample: Sample, goal: Goal) -> str:
    network, route = sample.network, sample.of(goal)
    assert route is not None
    value, target = (
        wording.measure(network.as_written(goal, each), goal.metric) if math.isfinite(each) else None
        for each in (goal.estimate(route).value, goal.target)
    )
    miss = f"{goal.name} misses its target of {target} even with unlimited capacity"
    buffer = network.slices[goal.slice_index].model.buffer
    if goal.metric is Metric.LOSS or value is None:
        lost = f"{wording.number(100 * route.lost / route.sent, 2)} % of packets are lost"
        if math.isinf(buffer):
            return f"{miss}: {lost}, as HARQ gives up. Lower `bler`"
        return f"{miss}: {lost}, as more come at once, or during the wait for a slot, than `buffer` holds"
    causes = least_delay(network, goal)
    if goal.metric.is_rate:
        return f"{miss}: small files or frames get {value}, for {', '.join(causes)}"
    waits = f"waits at the radio, for {'grants, ' * (goal.direction == 'uplink')}slots or HARQ retries"
    if not causes:
        return f"{miss}: it is {value}, from {waits}"
    fixed = wording.seconds(sum(causes.values()))
    return f"{miss}: it is {value}. At least {fixed} is fixed ({named(causes)}), and the rest is {waits}"
