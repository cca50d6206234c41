"""The amounts below which a search does not go, as some goal could not be measured there."""

from collections.abc import Sequence

import numpy as np

from netsim.load import Load
from optimizer.step import Array
from qoslice import tuning
from qoslice.problem.goal import Goal
from qoslice.problem.rare import rare_floors
from qoslice.problem.slices import PlannedSlice
from qoslice.problem.sparse import sending_floors


def floors(slice_: PlannedSlice, goals: Sequence[Goal]) -> Array:
    """By queue of one slice."""
    load = slice_.load
    amounts = np.maximum(rare_floors(slice_, goals), sending_floors(load, goals))
    for goal in (goal for goal in goals if not goal.idle):
        amounts = np.maximum(amounts, _to_settle(load, goal))
    return amounts


def _to_settle(load: Load, goal: Goal) -> Array:
    """What lets a slice's usual budget hold the independent bad events that a proof needs.

    A queue's memory grows as the inverse square of its spare capacity. A loose target would take it so near
    to full that the last percent of its cost would multiply the proof's length.
    """
    model, amounts = load.slice, np.zeros(len(load.mean))
    if not goal.rare and not goal.is_harq_loss(model):
        event_time = tuning.PACKETS_PER_SLICE / model.packet_rate / tuning.DEFAULT.proving_events
        path = list(model.path(model.series[goal.series]))
        amounts[path] = load.settling_in(goal.rarity * event_time)[path]
    settled: Array = np.minimum(amounts, load.mean / tuning.SETTLED_UTILIZATION)
    return settled
