"""What backlogs add to the gradients: no path derivative within an episode sees how they were built."""

import numpy as np

from netsim.arrays import Floats
from netsim.backlog import backlogs
from netsim.network import Slice
from netsim.packets import Packets

_SPARE_STEP, _LEAST_SPARE = 0.15, 0.02  # A difference is taken over this part of a queue's idle time.


def slopes(network: Slice, allocation: Floats, packets: Packets, busy: Floats, room: Floats) -> Floats:
    """Two derivatives by the log of an allocation, for each series and hop.

    They are of the part of its packets that a backlog makes later than its `room`, and of their mean wait.
    """
    timeline, past = packets.timeline, packets.past
    assert past is not None
    step = _SPARE_STEP * np.maximum(1 - busy / (timeline.active * timeline.episodes), _LEAST_SPARE)
    now, faster, slower = (
        backlogs(network, allocation * np.exp(sign * step), past, timeline) for sign in (0, 1, -1)
    )
    found = np.zeros((2, len(network.series), max(len(network.path(each)) for each in network.series)))
    starts = np.arange(timeline.episodes + 1) * timeline.period
    for row, series in enumerate(network.series):
        own = (packets.sent[slice(*packets.bounds[flow : flow + 2])] for flow in network.members[row])
        counts = sum((np.diff(np.searchsorted(sent, starts)) for sent in own), np.zeros(timeline.episodes))
        path = list(network.path(series))
        for hop, queue in enumerate(path):
            rest = now[path[:hop] + path[hop + 1 :]].max(axis=0, initial=0.0)
            less, more = np.maximum(faster[queue], rest), np.maximum(slower[queue], rest)
            changes = (less > room[row]) * 1.0 - (more > room[row]), less - more
            found[:, row, hop] = np.array(changes) @ counts / (2 * step[queue] * max(1.0, counts.sum()))
    return found
