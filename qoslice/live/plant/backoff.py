"""How far below each target to aim, so that the SLA holds over the whole time and not just in a usual round.

A round that is late costs more than one that is early saves. So each goal keeps an account of the bad
packets that it was allowed and those that it had, and its backoff grows with its debt.
"""

from collections.abc import Sequence

import numpy as np

from optimizer.step import Array
from qoslice.problem.goal import Goal
from qoslice.records.plan import Metric

# A backoff is a part of the way from the target to the aim that allows this part of the bad packets.
# Loss grows exponentially as an allocation falls, so its rounds scatter more, and it needs a wider one.
_LOWEST_AIM, _LOWEST_LOSS_AIM = 0.5, 0.1
_FIRST, _FIRST_OF_LOSS = 0.5, 0.7
_BACKOFF_PER_DEBT = 0.03
# The part of its allowance that a goal plans to use. A mean varies far less than a count of rare events.
_OF_TAIL, _OF_MEAN = 0.75, 0.95
# No backoff can repay an outage, so one round adds at most this much.
_WORST_ROUND = 10.0


class Backoff:
    def __init__(self, goals: Sequence[Goal]) -> None:
        self._targets = np.array([goal.target for goal in goals])
        is_loss = [goal.metric is Metric.LOSS for goal in goals]
        parts = np.where(is_loss, _LOWEST_LOSS_AIM, _LOWEST_AIM)
        self._widest = self._targets - [goal.aim_for(part) for goal, part in zip(goals, parts, strict=True)]
        is_mean = np.array([goal.metric is Metric.MEAN_DELAY for goal in goals], dtype=bool)
        self._planned = np.where(is_mean, _OF_MEAN, _OF_TAIL)
        self._backoffs = np.where(is_mean, 2 * (1 - _OF_MEAN), np.where(is_loss, _FIRST_OF_LOSS, _FIRST))

    @property
    def aims(self) -> Array:
        return np.asarray(self._targets - self._backoffs * self._widest)

    def account(self, spent: Array) -> None:
        """`spent` is by goal: a round's late or lost fraction over that allowed, or a mean over its target.

        NaN stands for a goal that had no traffic.
        """
        debt = np.nan_to_num(np.minimum(spent, _WORST_ROUND) - self._planned)
        self._backoffs = np.clip(self._backoffs + _BACKOFF_PER_DEBT * debt, 0.0, 1.0)
