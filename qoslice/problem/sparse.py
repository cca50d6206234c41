"""Goals on so little of a busy slice's traffic that a search's windows hold next to none of it."""

import math
from collections.abc import Sequence

import numpy as np

from netsim.load import Load, demand
from optimizer.step import Array
from qoslice import tuning
from qoslice.problem.goal import Goal
from qoslice.records.plan import Metric

_WINDOWS, _FEWEST_MESSAGES = 1000, 10
"""A search's first windows are about that part of its budget, and must hold that many to steer by."""
_SENDING = 0.4
"""The part of a target that goes to sending, and again to queueing. The rest is for slots and retries."""


def is_drowned(goal: Goal) -> bool:
    budget = tuning.MOST_PACKETS if goal.measurable else tuning.PACKETS_PER_SLICE
    return not goal.rare and 0 < goal.messages_per_packet * budget / _WINDOWS < _FEWEST_MESSAGES


def sending_floors(load: Load, goals: Sequence[Goal]) -> Array:
    """By queue: what sends such a goal's large messages in time. A search would take them for idle."""
    model, amounts = load.slice, np.zeros(len(load.mean))
    for goal in goals:
        room = goal.target - sum(goal.fixed)
        if goal.metric is Metric.LOSS or not is_drowned(goal) or room <= 0:
            continue
        series = model.series[goal.series]
        path = list(model.path(series))
        each_hop = _SENDING * room / len(path)
        # What a random walk says that each queue needs, for the wait behind the other flows.
        spread = -math.log(goal.rarity) * load.variance / 2 / each_hop
        waiting = np.minimum((load.mean + np.sqrt(load.mean**2 + 4 * spread)) / 2, load.enough_for(each_hop))
        amounts[path] = np.maximum(amounts, waiting)[path]
        for route in (model.routes[index] for index in series.routes):
            own = series.sources if route is model.routes[series.route] else None
            for source in (route.sources[index] for index in own or range(len(route.sources))):
                if rate := source.traffic.message_rate:
                    large = source.traffic.size_quantile(1 - goal.rarity) * rate / source.traffic.bit_rate
                    for index in route.queues:
                        work = max(1.0, large) * demand(model.queues[index], source).message
                        amounts[index] = max(amounts[index], work / each_hop)
    return amounts
