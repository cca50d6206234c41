"""Which goals are too rare to count, and so are measured by subset simulation."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from netsim.channel import Replay
from netsim.network import Slice
from netsim.overflow import has_overflow_bound, overflow_bound
from netsim.rare.build_up import backlogs
from netsim.rare.effort import quotas_of, repeat_packets, size_of
from netsim.rare.outline import amount_for, outline
from netsim.rare.question import Question
from netsim.traffic import Trace
from optimizer.step import Array
from qoslice import tuning
from qoslice.problem.goal import Goal
from qoslice.problem.slices import PlannedSlice
from qoslice.problem.sparse import is_drowned
from qoslice.records.plan import Metric

_USUAL_AMOUNTS = 1.25  # In what each queue would need alone: they share the target.
_FOR_BUFFERS = 0.8  # Of a loss target. The rest is left to HARQ.


def with_rare(slice_: PlannedSlice, goals: Sequence[Goal]) -> list[Goal]:
    """One slice's goals, with `rare` set where counting would see too little and episodes are affordable."""
    model = slice_.model
    few = [goal for goal in goals if _needs_sample(model, goal) and _seldom(goal)]
    if not few:
        return list(goals)
    question = question_of(few)
    # Where counting can do at all, it is given up only for episodes that are short even at the optimum.
    countable = all(goal.measurable for goal in few)
    amounts = _needs(slice_, question) * (1.0 if countable else tuning.MOST_RARE_FLOOR)
    episodes = outline(slice_.load, amounts, question)
    size = size_of(model, episodes) / episode_packets(model, question)
    affordable = repeat_packets(model, episodes, question) <= tuning.REPEAT_PACKETS[countable]
    rare = bool(affordable and size <= (0.5 if countable else tuning.LONGEST_EPISODE))
    losses = [goal for goal in few if goal.metric is Metric.LOSS]
    # A bound costs more capacity, but less than the floors of episodes that are too long.
    tried = not rare or (size > 1 and losses == few)
    bounded = losses if tried and _within_bound(slice_, losses).any() else []
    return [
        replace(goal, rare=rare and not bounded and goal in few, bounded=goal in bounded) for goal in goals
    ]


def question_of(goals: Iterable[Goal]) -> Question:
    own = list(goals)
    delays, losses = (
        tuple(sorted({goal.series for goal in own if (goal.metric is Metric.LOSS) == of_loss}))
        for of_loss in (False, True)
    )
    return Question(min(goal.rarity for goal in own), delays, losses)


def episode_packets(model: Slice, question: Question) -> float:
    """What a search lets an episode grow to."""
    return tuning.EPISODE_PACKETS / min(quotas_of(model, question), tuning.MOST_SHARING)


def usual_repeat(slice_: PlannedSlice, goals: Sequence[Goal], least: Array) -> float:
    """About the packets in one repeat of a search that has those `least` amounts. With no rare goal, 0."""
    if not (rare := [goal for goal in goals if goal.rare]):
        return 0.0
    question = question_of(rare)
    amounts = np.maximum(least, _USUAL_AMOUNTS * _needs(slice_, question))
    return float(repeat_packets(slice_.model, outline(slice_.load, amounts, question), question))


def rare_floors(slice_: PlannedSlice, goals: Sequence[Goal]) -> Array:
    """By queue: the amounts below which a search could not see what it does to a rare goal.

    A queue that is nearly always busy builds its backlogs over more packets than an episode may hold.
    Where no episode is affordable at all, a loss gets what its bound, or else a random walk, says it needs.
    """
    model, amounts = slice_.model, np.zeros(len(slice_.model.queues))
    if rare := [goal for goal in goals if goal.rare]:
        for each in backlogs(slice_.load, question_of(rare)):
            seconds = episode_packets(model, question_of(rare)) / model.packet_rate
            floor = amount_for(each, seconds, tuning.MOST_RARE_FLOOR * each.need)
            amounts[each.queue] = max(amounts[each.queue], floor)
    if bounded := [goal for goal in goals if goal.bounded]:
        return np.maximum(amounts, _within_bound(slice_, bounded))
    unseen = [goal for goal in goals if _needs_sample(model, goal) and _seldom(goal) and not goal.rare]
    if losses := [goal for goal in unseen if goal.metric is Metric.LOSS]:
        amounts = np.maximum(amounts, _needs(slice_, question_of(losses)))
    return amounts


def shortest_log(model: Slice) -> tuple[str, int, float] | None:
    """Of a slice's traces and channel logs, the one with the fewest values: its kind, those, its length."""
    found = []
    for *_, source in model.flows:
        if isinstance(source.traffic, Trace):
            found.append(("trace", len(source.traffic.times), source.traffic.duration))
        if isinstance(source.channel, Replay):
            changes = 1 + int(np.count_nonzero(np.diff(source.channel.snr)))
            found.append(("channel log", changes, source.channel.duration))
    return min(found, key=lambda log: log[1], default=None)


def _needs_sample(model: Slice, goal: Goal) -> bool:
    return not (goal.idle or goal.metric is Metric.MEAN_DELAY or goal.is_harq_loss(model))


def left_to_floors(goal: Goal) -> bool:
    """Whether short windows could not follow it, however they were stretched."""
    return is_drowned(goal) or (goal.metric is Metric.LOSS and _seldom(goal))


def _seldom(goal: Goal) -> bool:
    """Whether even the longest search would count few of the bad events that it allows."""
    seen = goal.rarity * goal.messages_per_packet * tuning.MOST_PACKETS
    usual = goal.rarity >= tuning.USUALLY_COUNTED and goal.metric is not Metric.LOSS
    return goal.rarity < tuning.ALWAYS_COUNTED and seen < (
        tuning.FEW_BAD_UNITS if usual else tuning.BAD_UNITS
    )


def _within_bound(slice_: PlannedSlice, losses: Sequence[Goal]) -> Array:
    """The least equally loaded amounts whose bound keeps these losses, or zeros if none is affordable."""
    model, loads = slice_.model, slice_.load.mean
    if not losses or not has_overflow_bound(model):
        return np.zeros(len(loads))
    allowed = _FOR_BUFFERS * min(goal.target for goal in losses)
    low, high = 1.0, tuning.MOST_BOUNDED_FLOOR * float((_needs(slice_, question_of(losses)) / loads).max())
    if overflow_bound(model, high * loads) > allowed:
        return np.zeros(len(loads))
    while high - low > 1e-3 * high:
        middle = (low + high) / 2
        low, high = (low, middle) if overflow_bound(model, middle * loads) <= allowed else (middle, high)
    return np.asarray(high * loads, dtype=float)


def _needs(slice_: PlannedSlice, question: Question) -> Array:
    amounts = np.zeros(len(slice_.model.queues))
    for each in backlogs(slice_.load, question):
        amounts[each.queue] = each.need
    return amounts
