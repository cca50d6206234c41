"""Simulating a given allocation: the one call behind `qoslice simulate`."""

import math
from os import PathLike
from pathlib import Path

import numpy as np

import scenarios
from netsim.simulation import Engine, Simulator
from netsim.streams import Stream
from optimizer.step import Array
from qoslice.errors import InputError
from qoslice.measuring.packet_records import write_packet_records
from qoslice.measuring.rare import Pace
from qoslice.measuring.sampling import REPLICATIONS, Sampler, window
from qoslice.problem.feasibility import require_simulable
from qoslice.problem.inputs import (
    PlanLike,
    ScenarioLike,
    allocation_of,
    choice,
    plan_document,
    scenario_of,
    seed_of,
)
from qoslice.problem.network import Network
from qoslice.problem.pools import steps_in
from qoslice.problem.tariff import Costs
from qoslice.proof.outcome import Outcome
from qoslice.proof.results import plan_of
from qoslice.proof.review import with_warnings
from qoslice.proof.verification import RISK, Proof, judge
from qoslice.records.plan import Plan

_MOST_PACKETS_BY_ENGINE = {Engine.BATCH: 1e11, Engine.PACKET: 1e8}
MOST_RECORDS = 1e8
_SHORTEST, _LONGEST = 1e-6, 1e9
_SECONDS_PER_REPEAT, _LEAST_REPEATS, _MOST_REPEATS = 2.5, 12, 240
"""For rare targets, so that a longer `duration` narrows their bounds too."""


def simulate(
    scenario: ScenarioLike,
    plan: PlanLike,
    *,
    duration: float | str = 60.0,
    engine: Engine | str = Engine.BATCH,
    seed: int = 0,
    packets: str | PathLike[str] | None = None,
    margin: bool = True,
) -> Plan:
    """Measure a plan's allocation on fresh traffic, for `duration` seconds in all.

    `plan` is a `Plan`, its JSON as a mapping, or the path of that JSON; only the allocations are read.
    `packets` names a CSV file that gets a row for each packet, with its time in each domain.
    The scenario is as much worse as its `margin` says, unless that is turned off here.
    """
    scenario, seed, engine = scenario_of(scenario), seed_of(seed), choice(Engine, engine, "engine")
    network = Network.of(scenario if margin else scenario.model_copy(update={"margin": scenarios.Margin()}))
    written = allocation_of(network, plan_document(plan)["allocations"])
    allocation = _granted(network, written)
    seconds = _seconds(
        duration, network, min(_MOST_PACKETS_BY_ENGINE[engine], MOST_RECORDS if packets else math.inf)
    )
    require_simulable(network)

    stream = Stream.of(seed) / "simulate"
    durations = {index: seconds for index, slice_ in enumerate(network.slices) if slice_.model.packet_rate}
    if packets is not None:
        windows = {
            index: window(network.slices[index], allocation, seconds, stream, REPLICATIONS, engine=engine)
            for index in durations
        }
        write_packet_records(network, windows, Path(packets))
    with Simulator() as simulator:
        sampler = Sampler(network, simulator)
        for index in durations:
            sampler.rare.paces[index] = Pace(_SECONDS_PER_REPEAT, _MOST_REPEATS, _LEAST_REPEATS)
        sample = sampler.sample(allocation, durations, stream, replications=REPLICATIONS, engine=engine)
    proof = Proof(sample, tuple(judge(sample, goal, RISK) for goal in network.goals))
    costs = Costs.of(scenario, network)
    measured = plan_of(Outcome.of(proof), costs, method="simulate", seed=seed, effort=sampler.effort)
    if not np.allclose(allocation, written, rtol=1e-3, atol=0):
        rounded = (
            "Some shares are not whole PRBs, so they were rounded down, as the equipment would round them."
        )
        measured = measured.model_copy(update={"warnings": (rounded, *measured.warnings)})
    return with_warnings(scenario, measured)


def _granted(network: Network, allocation: Array) -> Array:
    granted = steps_in(allocation, network.steps, up=False)
    for index in np.flatnonzero((granted == 0) & (network.loads > 0))[:1]:
        variable = network.variables[index]
        raise InputError(
            f"the plan gives slice {variable.slice} less than one PRB of {variable.pool.name}, "
            "whose equipment grants only whole ones"
        )
    return granted


def _seconds(duration: float | str, network: Network, most_packets: float) -> float:
    try:
        seconds = scenarios.parse_time(duration) if isinstance(duration, str) else float(duration)
    except ValueError as error:
        raise InputError(f"duration {duration!r}: {error}") from error
    if not _SHORTEST <= seconds <= _LONGEST:
        raise InputError(f"duration {duration!r}: must be from {_SHORTEST:g} s to {_LONGEST:g} s")
    packets = seconds * np.sum([slice_.model.packet_rate for slice_ in network.slices])
    if packets > most_packets:
        raise InputError(
            f"duration {duration!r} is {packets:.2g} packets, and the limit here is {most_packets:.0e}"
        )
    return seconds
