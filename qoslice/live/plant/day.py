"""A scenario as time passes: its load profiles and its events."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

import scenarios
from qoslice.errors import InputError
from qoslice.problem.inputs import count_of
from qoslice.problem.network import Network
from scenarios.recordings import DAY

INTERVAL = 300.0
MOST_ROUNDS = 100_000


class Day:
    """Round `index`, from 0, covers the `interval` seconds from `index * interval`."""

    def __init__(self, scenario: scenarios.Scenario, interval: float, rounds: int | None = None) -> None:
        """By default it lasts for the longest profile's period, or a day, and takes in the last event."""
        self.scenario, self.interval = scenario, interval
        self._events = sorted(scenario.events, key=lambda event: event.at)
        periods = [flow.profile.period for each in scenario.slices for flow in each.flows if flow.profile]
        period = max(periods, default=DAY)
        length = period * (1 + max((event.at for event in self._events), default=0.0) // period)
        self.rounds = rounds or math.ceil(length / interval - 1e-9)
        if self.rounds > MOST_ROUNDS:
            raise InputError(f"that is {self.rounds:,} rounds, and the limit is {MOST_ROUNDS:,}")

    def network(self, index: int) -> Network:
        """Its variables and goals are the same in every round."""
        time = index * self.interval
        present = {each.name: self._present(each.name, time) for each in self.scenario.slices}
        network = Network.of(self.scenario, lambda each, flow: present[each.name] * self._load(flow, time))
        changed = {event.resource: event.capacity for event in self._events if event.at <= time}
        pools = {
            pool: replace(pool, capacity=changed.get(pool.resource) or pool.capacity)
            for pool in network.pools
        }
        variables = tuple(replace(variable, pool=pools[variable.pool]) for variable in network.variables)
        return replace(network, variables=variables)

    @cached_property
    def peak(self) -> Network:
        """Each flow at its highest load, on the capacities as written."""
        times = self.interval * np.arange(self.rounds)
        present = {
            each.name: [time for time in times.tolist() if self._present(each.name, time)]
            for each in self.scenario.slices
        }
        return Network.of(
            self.scenario,
            lambda each, flow: max((self._load(flow, time) for time in present[each.name]), default=0.0),
        )

    def _load(self, flow: scenarios.Flow, time: float) -> float:
        # A little later, so that rounding never reads the value before a step.
        return flow.profile.at(time + 1e-6 * self.interval) if flow.profile else 1.0

    def _present(self, name: str, time: float) -> bool:
        """A slice whose first event is its joining is absent until then."""
        own = [event for event in self._events if name in (event.join, event.leave)]
        past = [event for event in own if event.at <= time]
        return past[-1].join is not None if past else not (own and own[0].join)


def rounds_of(rounds: int | None) -> int | None:
    return None if rounds is None else count_of(rounds, "rounds")


def interval_of(written: str | float) -> float:
    try:
        seconds = scenarios.parse_time(written) if isinstance(written, str) else float(written)
    except ValueError as error:
        raise InputError(f"the interval {written!r}: {error}") from None
    if not 0 < seconds < math.inf:
        raise InputError(f"the interval must be more than zero, not {written!r}")
    return seconds
