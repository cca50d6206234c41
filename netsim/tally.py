"""What is kept of a slice's packets: sums and histograms whose size does not grow with the duration."""

from collections.abc import Mapping
from itertools import groupby, pairwise

import numpy as np

from netsim.arrays import Floats
from netsim.histogram import BANDS, BINS
from netsim.kernels import counting
from netsim.kernels.records import Paths, Tree
from netsim.network import Slice
from netsim.packets import Journeys, Packets
from netsim.workspace import Workspace

# The columns of a replication's outcome, after one for each band: units in or beyond that band.
UNITS_LOST, UNIT_DELAY, PACKETS_LOST = range(BANDS, BANDS + 3)
_COLUMNS = BANDS + 3


class Tally:
    """Sums over whole replications, by route. Tallies of the same slice add."""

    def __init__(self, network: Slice) -> None:
        routes, depth = len(network.routes), network.depth
        self.network = network
        self.origin = np.array([network.fixed_delay(route) for route in network.routes])
        self.unit = np.where(network.target > self.origin, network.target - self.origin, network.target)
        self.replications = 0
        self.episodes = 0
        self.duration = 0.0
        self.simulated = 0.0
        """Seconds with traffic, warm-up included."""
        self.packets = 0
        self.hops = 0
        """These two count all the work done, warm-up and reruns included."""
        self.busy = np.zeros(len(network.queues))
        self.sums = np.zeros((routes, counting.SUMS))
        self.bins = np.zeros((routes, BINS), np.int64)
        self.extremes = np.tile([np.inf, -np.inf], (routes, 1))
        self.drops = np.zeros((routes, depth))
        self.saved = np.zeros((routes, depth))
        """Losses that a slightly larger allocation at that depth avoids."""
        self.weights = np.zeros((routes, BANDS))
        self.stays = np.zeros((routes, BANDS, depth))
        self.works = np.zeros((routes, BANDS, depth))
        self.moments = np.zeros((5, routes, _COLUMNS))
        """Sums over replications of x, n, x x, x n and n n, for each outcome x out of n."""
        self._open_bands = np.zeros((routes, BANDS), np.int64)
        self._open_sums = np.zeros((routes, counting.SUMS))

    def add_run(self, packets: Packets, journeys: Journeys, workspace: Workspace, key: int) -> None:
        network, timeline = self.network, packets.timeline
        window = timeline.warm_up, timeline.warm_up + timeline.length, timeline.period, timeline.span
        bands = workspace.array("bands", np.uint16, len(packets))
        tree = Tree(packets.user, packets.route_of, network.queue_at, journeys.merges)
        paths = Paths(journeys.opener, journeys.work, journeys.gain)
        for index, own in route_ranges(network, packets):
            route = network.routes[index]
            way = counting.Way(own.start, len(route.queues), route.uplink, network.radio(route) is not None)
            delivered = journeys.left[0 if route.uplink else way.hops - 1]
            trips = counting.Trips(
                packets.sent[own],
                delivered[own],
                packets.bits[own],
                packets.ends_message[own],
                journeys.dropped_at[own],
            )
            ruler = counting.Ruler(network.per_frame, self.origin[index], self.unit[index])
            counts = counting.Counts(
                self.bins[index], self._open_sums[index], self.extremes[index], self.drops[index]
            )
            found = counting.Bands(bands[own], np.zeros(BANDS, np.int64))
            counting.count_delays(trips, window, ruler, counts, found)
            followed = counting.Followed(self.weights[index], self.stays[index], self.works[index])
            counting.follow_sample(
                way, found, key + index, packets.sent, journeys.left, tree, paths, followed
            )
            self._open_bands[index] += found.sizes
        self.add_work(packets)
        self.busy += journeys.busy
        self.episodes += timeline.episodes
        self.duration += timeline.measured
        self.simulated += timeline.active * timeline.episodes

    def add_work(self, packets: Packets) -> None:
        self.packets += len(packets)
        for index, own in route_ranges(self.network, packets):
            self.hops += (own.stop - own.start) * len(self.network.routes[index].queues)

    def end_replication(self) -> None:
        sums = self._open_sums
        outcome, out_of = np.empty((2, len(sums), _COLUMNS))
        outcome[:, BANDS - 1 :: -1] = self._open_bands[:, ::-1].cumsum(axis=1)
        outcome[:, :BANDS] += sums[:, [counting.UNITS_LOST]]  # A lost unit counts as late.
        outcome[:, BANDS:] = sums[:, [counting.UNITS_LOST, counting.UNIT_DELAY, counting.LOST]]
        out_of[:] = sums[:, [counting.UNITS]]
        out_of[:, UNIT_DELAY] -= sums[:, counting.UNITS_LOST]
        out_of[:, PACKETS_LOST] = sums[:, counting.SENT]
        terms = outcome, out_of, outcome * outcome, outcome * out_of, out_of * out_of
        for moment, term in zip(self.moments, terms, strict=True):
            moment += term
        self.sums += sums
        self.replications += 1
        sums.fill(0)
        self._open_bands.fill(0)

    def __iadd__(self, other: "Tally") -> "Tally":
        for name in _SUMMED:
            total = getattr(self, name)
            total += getattr(other, name)
            setattr(self, name, total)
        np.minimum(self.extremes[:, 0], other.extremes[:, 0], out=self.extremes[:, 0])
        np.maximum(self.extremes[:, 1], other.extremes[:, 1], out=self.extremes[:, 1])
        return self

    @property
    def utilization(self) -> Floats:
        """The part of its allocation that each queue used."""
        return np.minimum(1.0, self.busy / self.simulated) if self.simulated else self.busy


_SUMMED = (
    *("replications", "episodes", "duration", "simulated", "packets", "hops", "busy"),
    *("sums", "bins", "drops", "saved", "weights", "stays", "works", "moments"),
)


def pool_into(pooled: dict[int, Tally], tallies: Mapping[int, Tally]) -> None:
    """Add each tally to the one under the same key. `tallies` stay as they are."""
    for key, tally in tallies.items():
        if key not in pooled:
            pooled[key] = Tally(tally.network)
        pooled[key] += tally


def route_ranges(network: Slice, packets: Packets) -> list[tuple[int, slice]]:
    """The ids of each route's packets, for the routes that have traffic."""
    ranges = zip((route for route, *_ in network.flows), pairwise(packets.bounds.tolist()), strict=True)
    grouped = ((route, [bounds for _, bounds in own]) for route, own in groupby(ranges, lambda each: each[0]))
    return [(route, slice(bounds[0][0], bounds[-1][1])) for route, bounds in grouped]
