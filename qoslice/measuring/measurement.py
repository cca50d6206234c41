"""What the plant tells one domain after a window: its own part of each goal, and nothing of any other's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from optimizer.step import Array
from qoslice.problem.network import Network
from qoslice.records.plan import Metric

if TYPE_CHECKING:
    from netsim.estimates import Estimate


@dataclass(frozen=True)
class Measurement:
    """For a domain's n holdings and K duties, in the order of its `Domain`."""

    coupling: Array
    """(K,) g_ik: its share of each goal less an equal part of the aim, in units of `Goal.scale`."""
    gradient: Array
    """(K, n) The derivative of each whole goal, in the same units, by the log of each allocation."""
    curvature: Array
    """(K, n) The second derivative of the same, where it is known to be steep, as for loss. Else 0."""
    use: Array
    """(n,) How much of each allocation was used."""
    least: Array
    most: Array
    """(n,) Bounds on the next allocation. They are equal for a slice that is already proved."""
    weight: float = 0.0
    """Of the next point in the average that will be proposed. Zero starts the average again."""
    propose: bool = False
    """Whether the plant wants that average next, to verify it."""


def measurements(
    network: Network, estimates: Sequence["Estimate | None"], aims: Array, use: Array
) -> dict[str, Measurement]:
    """Deal one window's estimates out to the domains. A goal with no estimate reads as just met."""
    dealt = {}
    for domain, own in network.owned.items():
        goals = network.tracked[domain]
        column = {variable: index for index, variable in enumerate(own.tolist())}
        coupling, (gradient, curvature) = np.zeros(len(goals)), np.zeros((2, len(goals), len(own)))
        for row, index in enumerate(goals):
            goal, estimate = network.goals[index], estimates[index]
            if estimate is None:
                continue
            depths = [depth for depth, owner in enumerate(goal.owners) if owner == domain]
            columns = [column[goal.variables[depth]] for depth in depths]
            scale, movable = goal.scale(aims[index]), aims[index] - sum(goal.fixed)
            queueing = (estimate.shares - goal.fixed)[depths]
            benefit = np.maximum(0.0, -estimate.gradient[depths])
            coupling[row] = (queueing.sum() - movable / len(goal.domains)) / scale
            gradient[row, columns] = -benefit / scale
            # As in M/M/1/K: the steeper the loss, the sooner it flattens.
            if goal.metric is Metric.LOSS:
                curvature[row, columns] = benefit**2 / max(estimate.value, 1e-300) / scale
        dealt[domain] = Measurement(
            coupling, gradient, curvature, use[own], network.least[own], network.most[own]
        )
    return dealt
