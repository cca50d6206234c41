"""What is kept of a slice's packets: sums and histograms whose size does not grow with the duration."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.arrays import Floats
from netsim.histogram import BANDS, BINS
from netsim.kernels import counting
from netsim.kernels.records import Paths, Tree
from netsim.messages import units_of
from netsim.network import Slice
from netsim.packets import Journeys, Packets
from netsim.timeline import Timeline
from netsim.workspace import Workspace

# The columns of a replication's outcome, after one for each band: units in or beyond that band.
UNITS_LOST, UNIT_DELAY, PACKETS_LOST = range(BANDS, BANDS + 3)
_COLUMNS = BANDS + 3


@dataclass(frozen=True)
class Extent:
    """How much of a tally's runs one route was followed in."""

    replications: int
    episodes: int
    duration: float


class Tally:
    """Sums over whole replications, by series. Tallies of the same slice add."""

    def __init__(self, network: Slice) -> None:
        rows, width = (
            len(network.series),
            max((len(network.path(each)) for each in network.series), default=1),
        )
        self.network = network
        self.origin = np.array([sum(network.fixed_delays(each)) for each in network.series])
        targets = np.array([each.target for each in network.series])
        self.unit = self.nominal_unit = np.where(targets > self.origin, targets - self.origin, targets)
        self.replications = 0
        self.episodes = 0
        self.duration = 0.0
        self.simulated = 0.0
        """Seconds with traffic, warm-up included."""
        self.packets = 0
        self.hops = 0
        """These two count all the work done, warm-up and reruns included."""
        self.busy = np.zeros(len(network.queues))
        self.unserved = np.zeros(len(network.queues))
        """By queue: the `simulated` seconds of runs that left it out."""
        self.unfollowed = np.zeros((len(network.routes), 3))
        """By route: the replications, episodes and duration of runs that cut it short."""
        self.sums = np.zeros((rows, counting.SUMS))
        self.bins: NDArray[Any] = np.zeros((rows, BINS), np.int64)
        self.extremes = np.tile([np.inf, -np.inf], (rows, 1))
        self.drops = np.zeros((rows, width))
        self.saved = np.zeros((len(network.routes), network.depth))
        """By route: losses that a slightly larger allocation at that depth avoids."""
        self.backlog_slopes = np.zeros((2, rows, width))
        """Those of `backlog_slopes`, times the seconds of each run."""
        self.weights = np.zeros((rows, BANDS))
        self.stays = np.zeros((rows, BANDS, width))
        self.works = np.zeros((rows, BANDS, width))
        self.moments = np.zeros((5, rows, _COLUMNS))
        """Sums over replications of x, n, x x, x n and n n, for each outcome x out of n."""
        self.first_member = np.cumsum([0, *map(len, network.members)])
        self.member_sums = np.zeros((self.first_member[-1], counting.SUMS))
        self.member_bands: NDArray[Any] = np.zeros((self.first_member[-1], BANDS), np.int64)
        """These two are for each source of each series, from that series' `first_member`."""
        self.rare: Tally | None = None
        """The same slice's rare tails, if a window of `netsim.rare` measured them too."""
        self._cut_short: list[int] = []
        self._open_bands = np.zeros((rows, BANDS), np.int64)
        self._open_sums = np.zeros((rows, counting.SUMS))

    def empty(self) -> "Tally":
        """One to which this can be added."""
        return Tally(self.network)

    def add_run(self, packets: Packets, journeys: Journeys, workspace: Workspace, key: int) -> None:
        network, timeline = self.network, packets.timeline
        tree = Tree(packets.user, packets.route_of, network.queue_at, journeys.merges)
        run = packets.sent, journeys.left, tree, Paths(journeys.opener, journeys.work, journeys.gain)
        for row, series in enumerate(network.series):
            if not network.members[row] or series.route in packets.cut_short:
                continue
            count = self._count_packets if row < len(network.routes) else self._count_messages
            shift, followed = 0, counting.Followed(self.stays[row], self.works[row])
            for index, picks in zip(
                series.routes, count(row, packets, journeys, workspace, key + row), strict=True
            ):
                route = network.routes[index]
                way = counting.Way(shift, len(route.queues), route.uplink, network.radio(route) is not None)
                counting.follow(picks, way, *run, followed)
                shift = way.hops - 1
        self.add_work(packets)
        self.busy += journeys.busy
        self.episodes += timeline.episodes
        self.duration += timeline.measured
        self.simulated += timeline.active * timeline.episodes
        self._cut_short = list(packets.cut_short)
        self.unfollowed[self._cut_short] += 0, timeline.episodes, timeline.measured
        cuts = packets.cut_short.items()
        left_out = {queue for route, served in cuts for queue in network.routes[route].queues[served:]}
        self.unserved[list(left_out)] += timeline.active * timeline.episodes

    def extent(self, route: int) -> Extent:
        replications, episodes, duration = self.unfollowed[route].tolist()
        return Extent(
            self.replications - int(replications), self.episodes - int(episodes), self.duration - duration
        )

    def _count_packets(
        self, row: int, packets: Packets, journeys: Journeys, workspace: Workspace, key: int
    ) -> list[counting.Picks]:
        route, flows = self.network.routes[row], self.network.members[row]
        delivered = journeys.left[0 if route.uplink else len(route.queues) - 1]
        trips = [
            counting.Trips(
                packets.sent[own],
                delivered[own],
                packets.bits[own],
                packets.ends_message[own],
                journeys.dropped_at[own],
            )
            for own in (slice(packets.bounds[flow], packets.bounds[flow + 1]) for flow in flows)
        ]
        bands = self._count(row, trips, packets.timeline, workspace)
        return [counting.pick_sample(bands, key, int(packets.bounds[flows[0]]), self.weights[row])]

    def _count_messages(
        self, row: int, packets: Packets, journeys: Journeys, workspace: Workspace, key: int
    ) -> list[counting.Picks]:
        network = self.network
        units = [
            units_of(network, network.series[row], flow, packets, journeys) for flow in network.members[row]
        ]
        bands = self._count(row, [each.trips for each in units], packets.timeline, workspace)
        picks = counting.pick_sample(bands, key, 0, self.weights[row])
        weights = picks.weights * np.concatenate([each.stretch for each in units])[picks.ids]
        lasts = zip(*(each.last for each in units), strict=True)
        return [counting.Picks(np.concatenate(last)[picks.ids], picks.bands, weights) for last in lasts]

    def _count(
        self, row: int, trips: Sequence[counting.Trips], timeline: Timeline, workspace: Workspace
    ) -> counting.Bands:
        """One series' sources. Returns the bands of all their units, in a row."""
        window = timeline.warm_up, timeline.warm_up + timeline.length, timeline.period, timeline.span
        ruler = counting.Ruler(self.network.series[row].per_frame, self.origin[row], self.unit[row])
        bands = workspace.array("bands", np.uint16, sum(len(own.sent) for own in trips))
        start, members = 0, slice(*self.first_member[row : row + 2])
        sums, sizes = np.zeros((len(trips), counting.SUMS)), np.zeros((len(trips), BANDS), np.int64)
        for number, own in enumerate(trips):
            counts = counting.Counts(self.bins[row], sums[number], self.extremes[row], self.drops[row])
            found = counting.Bands(bands[start : start + len(own.sent)], sizes[number])
            counting.count_delays(own, window, ruler, counts, found)
            start += len(own.sent)
        self.member_sums[members] += sums
        self.member_bands[members] += sizes
        self._open_sums[row] += sums.sum(axis=0)
        self._open_bands[row] += (total := sizes.sum(axis=0))
        return counting.Bands(bands, total)

    def add_work(self, packets: Packets) -> None:
        self.packets += len(packets)
        for index, own in route_ranges(self.network, packets):
            hops = packets.cut_short.get(index, len(self.network.routes[index].queues))
            self.hops += (own.stop - own.start) * hops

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
        self.unfollowed[self._cut_short, 0] += 1
        sums.fill(0)
        self._open_bands.fill(0)

    def __iadd__(self, other: "Tally") -> "Tally":
        for name in _SUMMED:
            total = getattr(self, name)
            total += getattr(other, name)
            setattr(self, name, total)
        np.minimum(self.extremes[:, 0], other.extremes[:, 0], out=self.extremes[:, 0])
        np.maximum(self.extremes[:, 1], other.extremes[:, 1], out=self.extremes[:, 1])
        if other.rare:
            self.rare = self.rare or other.rare.empty()
            self.rare += other.rare
        return self

    @property
    def utilization(self) -> Floats:
        """The part of its allocation that each queue used."""
        served = self.simulated - self.unserved
        return np.minimum(1.0, np.divide(self.busy, served, out=np.zeros(len(served)), where=served > 0))


_SUMMED = (
    *(
        "replications",
        "episodes",
        "duration",
        "simulated",
        "packets",
        "hops",
        "busy",
        "unserved",
        "unfollowed",
    ),
    *(
        "sums",
        "bins",
        "drops",
        "saved",
        "backlog_slopes",
        "weights",
        "stays",
        "works",
        "moments",
        "member_sums",
        "member_bands",
    ),
)


def pool_into(pooled: dict[int, Tally], tallies: Mapping[int, Tally]) -> None:
    """Add each tally to the one under the same key. `tallies` stay as they are."""
    for key, tally in tallies.items():
        if key not in pooled:
            pooled[key] = tally.empty()
        pooled[key] += tally


def route_ranges(network: Slice, packets: Packets) -> list[tuple[int, slice]]:
    """The ids of each route's packets, for the routes that have traffic."""
    ranges = zip((route for route, *_ in network.flows), pairwise(packets.bounds.tolist()), strict=True)
    grouped = ((route, [bounds for _, bounds in own]) for route, own in groupby(ranges, lambda each: each[0]))
    return [(route, slice(bounds[0][0], bounds[-1][1])) for route, bounds in grouped]
