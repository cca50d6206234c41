"""Cutting a measured duration into independent replications that each have time to settle."""

import math
from dataclasses import dataclass

from netsim.arrays import Floats
from netsim.load import Load
from netsim.network import Slice
from netsim.streams import Stratum, Stream
from netsim.timeline import Timeline

MOST_RUN_PACKETS = 4_000_000
"""A run's packets are in memory together, so this bounds memory whatever the duration."""

_RUN_PACKETS, _RUN_PACKETS_PER_SOURCE = 120_000, 15_000  # Enough to dwarf Python's part of a run.
# In seconds, and in shortest targets. Beyond either, a float's rounding would show in the delays.
_LONGEST_RUN, _TARGETS_IN_RUN = 1e9, 1e10
_WARM_UP_TARGETS = 3
_MEASURED_PER_WARM_UP = 5
_FREE_WARM_UP = 0.03
# An episode that begins with its backlog needs less warm-up. It is short, since the noise lies between
# episodes, but holds enough packets to outweigh the drawing of its past.
_SHORT_WARM_UP_TARGETS, _SHORT_PER_WARM_UP, _SHORT_PACKETS = 1.5, 2, 150
_EPISODES_IN_SLOW_MEMORY = 10


@dataclass(frozen=True)
class Schedule:
    """`replications` of `runs` runs each. Every `strata` runs in a row cover logs and traces evenly."""

    timeline: Timeline
    replications: int
    runs: int = 1
    strata: int = 1

    @property
    def duration(self) -> float:
        return self.replications * self.runs * self.timeline.measured

    def streams(self, stream: Stream, run: int) -> tuple[Stream, Stratum]:
        cover, index = divmod(run, self.strata)
        return stream / run, Stratum(stream / "cover" / cover, index, self.strata)


def shortest_run(load: Load) -> float:
    """The simulated seconds below which a run cannot be cut."""
    return 2 * _WARM_UP_TARGETS * load.slice.target


def fresh_state_every(network: Slice) -> float:
    """The length of the episodes of a slice whose sources remember far longer than that, or else 0.

    A log's bad stretches have a memory of their own, which a backlog from the traffic would leave out.
    """
    length = max(
        _SHORT_PER_WARM_UP * _SHORT_WARM_UP_TARGETS * network.target, _SHORT_PACKETS / network.packet_rate
    )
    return length if _memory(network) >= _EPISODES_IN_SLOW_MEMORY * length and not network.loop else 0.0


def schedule(load: Load, allocation: Floats, duration: float, *, replications: int) -> Schedule:
    """At least `replications` of them, measuring `duration` seconds in all."""
    network = load.slice
    longest = MOST_RUN_PACKETS / network.packet_rate / 1.5
    # Warm-up grows by doubling, so that nearby allocations see the same draws.
    short = fresh_state_every(network)
    warm_up = (_SHORT_WARM_UP_TARGETS if short else _WARM_UP_TARGETS) * network.target
    slow = Timeline(warm_up, short, memory=_memory(network)) if short else None
    settling = load.settling_time(allocation, slow.is_slow if slow else None)
    needed = min(settling, longest / _MEASURED_PER_WARM_UP)
    warm_up *= 2 ** math.ceil(math.log2(max(1.0, needed / warm_up)))

    packets = max(_RUN_PACKETS, _RUN_PACKETS_PER_SOURCE * len(network.flows))
    exact = min(_LONGEST_RUN, _TARGETS_IN_RUN * min(series.target for series in network.series))
    exact *= slow.length / slow.period if slow else 1.0
    ideal = max(min(packets / network.packet_rate, exact), _MEASURED_PER_WARM_UP * warm_up)
    ideal = min(ideal, max(longest - warm_up, warm_up))
    count, runs, strata = max(replications, math.ceil(duration / ideal)), 1, 1
    if network.loop > duration / count:
        covers = math.floor(duration / network.loop + 1e-9)
        if covers >= replications:
            # Each replication covers the log, so their spread leaves out what differs along it.
            count, runs = covers, math.ceil(duration / covers / ideal)
        strata = runs if covers >= replications else count

    measured = duration / (count * runs)
    if slow:
        episodes = max(1, math.floor(measured / max(short, _SHORT_PER_WARM_UP * warm_up)))
        return Schedule(Timeline(warm_up, measured / episodes, episodes, slow.memory), count, runs, strata)
    if not (cycles := [source.traffic.cycle for *_, source in network.flows if source.traffic.cycle]):
        return Schedule(Timeline(max(warm_up, _FREE_WARM_UP * measured), measured), count, runs, strata)
    episodes = max(1, math.floor(measured / max(_MEASURED_PER_WARM_UP * warm_up, min(cycles))))
    return Schedule(Timeline(warm_up, measured / episodes, episodes), count, runs, strata)


def _memory(network: Slice) -> float:
    return max(source.traffic.memory for *_, source in network.flows)
