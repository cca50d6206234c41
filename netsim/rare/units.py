"""A series' measured packets or messages in a batch of episodes, with their stays at each queue."""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.kernels import counting
from netsim.kernels.records import Paths, Tree
from netsim.rare.harq import LOST
from netsim.rare.passage import Passage


class Part(NamedTuple):
    """A stretch of a series' path, as one domain measures it: other queues add only fixed delays."""

    depths: tuple[int, ...]
    scale: float
    """Its part of the budget, which its tally takes for the target."""


class Units(NamedTuple):
    first: Ints
    last: Ints
    """Each one's first and last packet, with a row for each of the series' routes."""
    dropped_at: Ints
    """Its place along the series' path, or -1."""
    cause: Ints
    """See `harq`."""
    stretch: Floats

    def delivered(self) -> "Units":
        arrived = self.dropped_at < 0
        return self if arrived.all() else Units._make(field[..., arrived] for field in self)


def units_of(passage: Passage, row: int, *, whole: bool) -> Units:
    """`whole` messages, or else packets."""
    network, packets = passage.network, passage.drawn.packets
    series, flows = network.series[row], network.members[row]
    legs = [flows] if series.reply is None else [flows, tuple(network.replies[flow][0] for flow in flows)]
    dropped, why = passage.journeys.dropped_at, passage.flight.cause
    firsts, lasts, drops = [], [], []
    for leg in legs:
        ranges = [packets.bounds[flow : flow + 2] for flow in leg]
        ids = np.concatenate([start + np.flatnonzero(passage.measured[start:stop]) for start, stop in ranges])
        ends = np.flatnonzero(packets.ends_message[ids]) if whole else np.arange(len(ids))
        starts = np.append(0, ends + 1)[:-1]
        single = len(ends) == len(ids)
        firsts.append(ids[starts])
        lasts.append(ids[ends])
        drops.append((dropped[ids] if single else np.maximum.reduceat(dropped[ids], starts)).astype(np.int64))
        if leg is flows:
            worst = why[ids] if single else np.maximum.reduceat(why[ids], starts)
            cause = np.where(worst >= LOST, worst, why[ids[ends]])
            stretch = np.ones(len(ends))
            if series.size and len(ids):
                stretch = series.size / np.maximum(
                    np.add.reduceat(packets.bits[ids], starts, dtype=float), 1e-3
                )
    dropped_at = drops[0]
    if series.reply is not None:
        shift = len(network.routes[series.route].queues) - 1
        dropped_at = np.where(dropped_at >= 0, dropped_at, drops[1] + shift * (drops[1] > 0))
    return Units(np.array(firsts), np.array(lasts), dropped_at, cause, stretch)


def follow(passage: Passage, row: int, units: Units, part: Part | None = None) -> counting.Followed:
    """Delivered units' stays and critical paths, with a column for each queue along the series' path."""
    network, packets, journeys = passage.network, passage.drawn.packets, passage.journeys
    series, count = network.series[row], len(units.cause)
    followed = counting.Followed(*np.zeros((2, count, len(network.path(series)))))
    paths = Paths(journeys.opener, journeys.work, journeys.gain)
    if part and paths.work.size:
        paths = paths._replace(opener=paths.opener.copy(), gain=paths.gain.copy())
        beyond = [depth for depth in range(network.depth) if depth not in part.depths]
        paths.opener[beyond], paths.gain[beyond] = np.arange(len(packets)), 1.0
    tree, shift = Tree(packets.user, packets.route_of, network.queue_at, journeys.merges), 0
    for index, ids in zip(series.routes, units.last, strict=True):
        route = network.routes[index]
        way = counting.Way(shift, len(route.queues), route.uplink, network.radio(route) is not None)
        picks = counting.Picks(ids, np.arange(count), units.stretch)
        counting.follow(picks, way, packets.sent, journeys.left, tree, paths, followed)
        shift = way.hops - 1
    if part:
        outside = np.setdiff1d(np.arange(followed.stays.shape[1]), part.depths)
        fixed = np.array(network.fixed_delays(series))
        fixed[0] = 0.0
        followed.stays[:, outside], followed.works[:, outside] = fixed[outside], 0.0
    return followed


def waited_for_reply(passage: Passage, row: int, units: Units) -> Floats:
    """The time that a server took to answer, which is no queue's stay."""
    packets = passage.drawn.packets
    after: Floats = packets.answer_after[packets.user[units.last[0]]]
    return after * (passage.network.series[row].reply is not None)


def cells_on(passage: Passage, row: int, part: Part | None = None) -> list[tuple[int, int]]:
    """For each cell along a series' path, which of its routes crosses it, and its place on the path."""
    network, found, shift = passage.network, [], 0
    for leg, index in enumerate(network.series[row].routes):
        shift += len(network.routes[index].queues) - 1
        if network.radio(network.routes[index]) and (part is None or shift in part.depths):
            found.append((leg, shift))
    return found
