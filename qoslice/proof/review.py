"""The last step of every plan: its stress test and its warnings."""

from collections.abc import Iterator, Mapping

import scenarios
from netsim.simulation import Simulator
from qoslice.measuring.sampling import Watcher
from qoslice.problem.inputs import allocation_of
from qoslice.problem.network import Network
from qoslice.proof.margin import how_margin_helps
from qoslice.proof.stress import CHANGES, Replay, StressTest
from qoslice.proof.unlimited import explained
from qoslice.proof.warnings import warnings_of
from qoslice.records import wording
from qoslice.records.plan import Plan, Status

_BADLY = 1.5
"""An SLA at this many times its target is broken badly."""
_FALSE_WARNING, _FALSE_VERDICT = 0.1, 1e-3


def with_warnings(scenario: scenarios.Scenario, plan: Plan) -> Plan:
    return plan.model_copy(update={"warnings": (*warnings_of(scenario, plan), *plan.warnings)})


def reviewed(
    scenario: scenarios.Scenario,
    network: Network,
    plan: Plan,
    simulator: Simulator,
    watcher: Watcher | None = None,
) -> Plan:
    """For a plan that a search has just made. One with no allocations has nothing to replay."""
    plan = with_warnings(scenario, plan)
    if not plan.allocations or not network.goals:
        return plan
    plan = explained(network, plan, simulator)
    allocation = allocation_of(network, (row.model_dump() for row in plan.allocations))
    test = StressTest(scenario, network, allocation, plan, simulator, watcher)
    replays = {change: test.replay(change) for change in CHANGES}
    causes = {each.model.name: how_margin_helps(scenario.margin, each.model) for each in network.slices}
    if plan.status is Status.MET and any(causes.values()):
        helped = [index for index, cause in enumerate(causes.values()) if cause]
        plan = _held_to_written(plan, test.as_written(helped), causes)
    stress = tuple(replay.row(change) for change, replay in replays.items())
    edge = _edge(plan, replays) if plan.status is Status.MET else ()
    return plan.model_copy(update={"stress": stress, "warnings": (*plan.warnings, *edge)})


def _held_to_written(plan: Plan, written: Replay, causes: Mapping[str, str]) -> Plan:
    """`causes` says by slice how the margin may help it."""
    if not (violated := written.missed(_FALSE_VERDICT / len(plan.slas))):
        return plan.model_copy(update={"warnings": (*plan.warnings, *_in_doubt(plan, written))})
    slas = tuple(
        sla.model_copy(update={"status": Status.VIOLATED}) if index in violated else sla
        for index, sla in enumerate(plan.slas)
    )
    first = violated[0]
    reason = (
        f"{wording.sla_name(slas[first])} holds with the margin, but is {written.ratios[first]:.3g} times "
        f"its target without it: {causes[slas[first].slice]}".removesuffix(": ")
    )
    return plan.model_copy(update={"status": Status.VIOLATED, "reason": reason, "slas": slas})


def _in_doubt(plan: Plan, written: Replay) -> Iterator[str]:
    """Noise alone can read a value that is just inside its target as over it, so this is no verdict."""
    ratio, index = max(((ratio, at) for at, ratio in enumerate(written.ratios) if ratio > 1), default=(0, 0))
    if ratio:
        yield (
            f"Without the margin, {wording.sla_name(plan.slas[index])} read {wording.number(ratio, 3)} times "
            "its target, which may be noise. A long `qoslice simulate --no-margin` will tell."
        )


def _edge(plan: Plan, replays: Mapping[str, Replay]) -> Iterator[str]:
    broken = [
        (replay.ratios[index], change, index)
        for change, replay in replays.items()
        for index in replay.missed(_FALSE_WARNING)
    ]
    ratio, change, index = max(broken, default=(0.0, "", 0))
    if ratio >= _BADLY:
        yield (
            f"This plan is on an edge: {change} takes {wording.sla_name(plan.slas[index])} to "
            f"{wording.number(ratio, 2)} times its target. Plan with a `margin`, such as "
            "{traffic: 10 %, snr: 1 dB, cpu: 10 %}."
        )
