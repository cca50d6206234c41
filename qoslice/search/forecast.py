"""What a run will take, by arithmetic alone: its time and its memory. The time is good to a factor of two."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from netsim.channel import Fading
from netsim.histogram import BANDS, BINS
from netsim.network import Slice
from netsim.schedule import Schedule, schedule
from qoslice import tuning
from qoslice.measuring.budget import budgets
from qoslice.measuring.rare import Purpose
from qoslice.measuring.sampling import REPLICATIONS, Durations
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.problem.rare import usual_repeat
from qoslice.records.plan import Metric
from qoslice.search.pilot import Noise, pilot_length, search_length, weights_of
from qoslice.tuning import Preset

# CPU seconds on the machine of docs/performance.md.
_START_UP = 2.0
_PACKET, _HOP, _SCHEDULED_PACKET, _CHANNEL_STEP = 30e-9, 20e-9, 100e-9, 60e-9
_RUN, _RUN_PER_PART = 0.6e-3, 0.2e-3
_RARE_PACKET = 2.5
"""What a packet of a subset simulation takes, in ordinary ones."""
_ROUND, _ROUND_PER_GOAL = 2e-3, 1.2e-3
_UNSHARED = 0.1
"""The part of a simulation that threads cannot do at once."""

# What a search usually finds.
_EVENT_IN_MEMORIES = 1.5
"""Late packets come in runs about this many times as long as the target and the fading's coherence."""
_EVENT_IN_COST, _IF_PERIODIC = 0.45, 0.25
"""The error that one such event leaves, as a part of the amounts, times the log of the target's rarity."""
_PROOF_LENGTH, _SHORTEST_PROOF = 1.7, 0.5
"""In units of the search's sample, and of the proof's own."""
_RETRIES, _STRESS = 1.1, 1.06
_SERVED_AGAIN = 0.5
"""Of a search's packets at each depth, for the gradient of a finite buffer's loss."""

# Bytes.
_PROCESS = 220e6
_PACKET_IN_MEMORY, _HOP_IN_MEMORY = 40, 45
_SAMPLES_IN_MEMORY = 5
_HISTORY_PER_GOAL, _AGENT_PER_ENTRY = 40e3, 50


@dataclass(frozen=True)
class Work:
    """CPU seconds."""

    simulating: float = 0.0
    steering: float = 0.0

    def __add__(self, other: "Work") -> "Work":
        return Work(self.simulating + other.simulating, self.steering + other.steering)

    def seconds(self, threads: int) -> float:
        return self.steering + self.simulating * (_UNSHARED + (1 - _UNSHARED) / threads)


class Forecast:
    """Of the distributed method, on the slices that have traffic and are not `proved` already."""

    def __init__(self, network: Network, preset: Preset, proved: Collection[int] = ()) -> None:
        self._network, self._preset = network, preset
        self._budgets = {index: each for index, each in budgets(network).items() if index not in proved}
        self._goals: dict[int, list[Goal]] = {index: [] for index in range(len(network.slices))}
        for goal in network.goals:
            self._goals[goal.slice_index].append(goal)
        self._packet_times = {index: _packet_time(network.slices[index].model) for index in self._budgets}

    @cached_property
    def by_slice(self) -> dict[int, Work]:
        return {index: self.approach([index]) + self.ending([index]) for index in self._budgets}

    def seconds(self, threads: int) -> float:
        """From the start of a command to its end, once the kernels are compiled."""
        return _START_UP + sum(self.by_slice.values(), Work()).seconds(threads)

    def memory(self, threads: int) -> float:
        """The peak in bytes, with that many threads simulating in the run's own process."""
        network, models = self._network, [self._network.slices[index].model for index in self._budgets]
        tallies = [len(each.series) * 8 * (BINS + BANDS * (2 * each.depth + 13)) for each in models]
        kept = _SAMPLES_IN_MEMORY * sum(tallies) + (threads + 1) * max(tallies, default=0)
        running = max(map(self._run_memory, self._budgets), default=0.0)
        entries = max(
            (len(own) * len(network.tracked[name]) for name, own in network.owned.items()), default=0
        )
        steering = _HISTORY_PER_GOAL * len(network.goals) + _AGENT_PER_ENTRY * entries
        return _PROCESS + kept + threads * running + steering

    def approach(self, slices: Collection[int]) -> Work:
        """The short rounds, and the pilot run."""
        rounds, (first, last) = self._preset.approach_rounds, self._preset.approach_events
        work = Work()
        for index in slices:
            budget = self._budgets[index]
            window = budget.covering(budget.for_events((last - first) / math.log(last / first)))
            work += self.round({index: window}, rounds)
            work += self._sample(index, pilot_length(budget, self._preset), REPLICATIONS)
            work += self._rare(index, Purpose.PILOT)
        return work

    def ending(self, slices: Collection[int]) -> Work:
        """All that follows the pilot run, with its usual share of retries."""
        durations = {index: self._lengths[index][0] for index in slices}
        proofs = {index: self._lengths[index][1] for index in slices}
        work = self.search(durations) + self.proof(durations, proofs)
        return Work(work.simulating * _RETRIES * _STRESS, work.steering * _RETRIES)

    def search(self, durations: Durations) -> Work:
        """The settling and the averaged rounds of one attempt."""
        preset, work = self._preset, Work()
        for index, duration in durations.items():
            budget, window = self._budgets[index], duration / preset.averaged_rounds
            rounding = bool(self._network.steps[self._network.slices[index].variables].any())
            for part in (tuning.ROUNDING_LENGTH, 1.0) if rounding else (1.0,):
                settling = budget.covering(part * tuning.SETTLING_LENGTH * window)
                work += self.round({index: settling}, 2 * preset.settling_rounds)
                work += self.round({index: budget.covering(part * window)}, preset.averaged_rounds)
        return work

    def proof(self, durations: Durations, proofs: Durations) -> Work:
        work = Work()
        for index, duration in durations.items():
            length = max(_PROOF_LENGTH * duration, _SHORTEST_PROOF * proofs[index])
            work += self._sample(index, self._budgets[index].covering(length, REPLICATIONS), 2 * REPLICATIONS)
            work += self._rare(index, Purpose.PROVE)
        return work

    def round(self, durations: Durations, times: int = 1) -> Work:
        simulating = 0.0
        for index, duration in durations.items():
            model = self._network.slices[index].model
            again = _SERVED_AGAIN * model.depth * math.isfinite(model.buffer)
            simulating += (1 + again) * self._sample(index, duration, 2).simulating
        simulating += sum(self._rare(index, Purpose.STEER).simulating for index in durations)
        steering = sum(_ROUND + _ROUND_PER_GOAL * len(self._goals[index]) for index in durations)
        return Work(times * simulating, times * steering)

    @cached_property
    def _lengths(self) -> dict[int, tuple[float, float]]:
        """Of each slice's search and of its proof's unit, were its noise the usual one."""
        weights, lengths = weights_of(self._network, self._network.start), {}
        for index, budget in self._budgets.items():
            model = self._network.slices[index].model
            noises = [
                _usual_noise(model, goal) for goal in self._goals[index] if not (goal.idle or goal.rare)
            ]
            search, _ = search_length(noises, model, budget, weights[index], self._preset)
            events = self._preset.proving_events * max((each.event_time for each in noises), default=0.0)
            lengths[index] = search, max(search, min(events, budget.longest))
        return lengths

    def _schedule(self, index: int, duration: float, replications: int) -> Schedule:
        slice_ = self._network.slices[index]
        return schedule(
            slice_.load, self._network.start[slice_.variables], duration, replications=replications
        )

    def _sample(self, index: int, duration: float, replications: int) -> Work:
        model, timing = self._network.slices[index].model, self._schedule(index, duration, replications)
        run = _RUN + _RUN_PER_PART * (len(model.queues) + len(model.flows))
        run += _run_packets(model, timing) * self._packet_times[index]
        return Work(simulating=timing.replications * timing.runs * run)

    def _rare(self, index: int, purpose: Purpose) -> Work:
        return Work(simulating=purpose.usual_effort * self._repeat_times[index])

    @cached_property
    def _repeat_times(self) -> dict[int, float]:
        times = {}
        for index, time in self._packet_times.items():
            slice_ = self._network.slices[index]
            packets = usual_repeat(slice_, self._goals[index], self._network.least[slice_.variables])
            times[index] = packets * _RARE_PACKET * time
        return times

    def _run_memory(self, index: int) -> float:
        model = self._network.slices[index].model
        packets = _run_packets(model, self._schedule(index, self._lengths[index][1], REPLICATIONS))
        return packets * (_PACKET_IN_MEMORY + _HOP_IN_MEMORY * model.depth)


def _run_packets(model: Slice, timing: Schedule) -> float:
    return model.packet_rate * timing.timeline.active * timing.timeline.episodes


def _packet_time(model: Slice) -> float:
    total = 0.0
    for number, _, source in model.flows:
        route, rate = model.routes[number], source.users * source.traffic.packet_rate
        total += rate * (_PACKET + _HOP * len(route.queues))
        if (cell := model.radio(route)) and cell.slotted:
            total += rate * _SCHEDULED_PACKET
        if isinstance(source.channel, Fading) and source.channel.deviation:
            total += _CHANNEL_STEP * min(2 * rate, source.users * 8 / source.channel.coherence)
    return total / model.packet_rate


def _usual_noise(model: Slice, goal: Goal) -> Noise:
    of_loss = goal.metric is Metric.LOSS
    if goal.bounded or goal.is_harq_loss(model):
        return Noise(0.0)
    series = model.series[goal.series]
    sources = model.routes[goal.route].sources
    fading = (
        each.channel.coherence
        for each in sources
        if isinstance(each.channel, Fading) and each.channel.deviation
    )
    event = max(
        _EVENT_IN_MEMORIES * (series.target + max(fading, default=0.0)), 1 / model.message_rate(series)
    )
    event_time = event / goal.rarity
    in_cost = _EVENT_IN_COST / max(1.0, -math.log(goal.rarity)) * math.sqrt(event_time)
    if all(each.traffic.cycle for each in sources):
        in_cost *= _IF_PERIODIC
    return Noise(0.0, in_cost, 0.0 if goal.metric is Metric.MEAN_DELAY else event_time, of_loss)
