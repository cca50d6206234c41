"""What is searched again after a proof fails. All else is held, so that its proof stands."""

from collections.abc import Collection

import numpy as np

from optimizer.step import Array
from qoslice import tuning
from qoslice.problem.feasibility import blocked
from qoslice.problem.network import Network


def reopened(network: Network, allocation: Array, slices: set[int], proved: set[int]) -> set[int]:
    """Proved slices stay as they are, unless one that failed may need what they hold."""
    in_proved = network.variables_of(proved)
    if blocked(network, allocation * np.where(in_proved, 1.0, tuning.RETRY_GROWTH))[~in_proved].any():
        return slices
    return slices - proved


def local_retries(network: Network, allocation: Array, failed: Collection[int]) -> dict[int, list[int]]:
    """For each separable slice in which few routes failed, the variables that only those routes use."""
    stuck, found = blocked(network, allocation * tuning.RETRY_GROWTH), {}
    for index in {network.goals[goal].slice_index for goal in failed}:
        slice_ = network.slices[index]
        routes = {network.goals[goal].route for goal in failed if network.goals[goal].slice_index == index}
        if not slice_.separable or len(routes) > tuning.LOCAL_RETRY_ROUTES * len(slice_.places):
            continue
        paths = [slice_.variables.start + np.array(route.queues) for route in slice_.model.routes]
        others = np.concatenate([path for route, path in enumerate(paths) if route not in routes])
        own = [np.setdiff1d(paths[route], others) for route in sorted(routes)]
        if all(len(variables) and not stuck[variables].any() for variables in own):
            found[index] = np.concatenate(own).tolist()
    return found
