"""What is kept of weighted episodes: a `Tally` whose counts are probabilities, times a large number."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, Ints, kernel
from netsim.histogram import BANDS, BIN_BITS, BINS, BINS_PER_BAND, OCTAVES
from netsim.kernels import counting
from netsim.kernels.air import Air, Timing
from netsim.network import Slice
from netsim.rare import harq
from netsim.rare.passage import Passage
from netsim.rare.question import Question
from netsim.rare.scores import View
from netsim.rare.units import Part, Units, cells_on, follow, units_of, waited_for_reply
from netsim.tally import Tally

CERTAIN = 2.0**80
"""The units that a repeat stands for. The rarest of them are still many."""
FILLS = 256

_NO_AIR = Air(1.0, 0.0, Timing(*[1.0] * len(Timing._fields)), np.zeros(2), np.zeros(1, np.int64), np.zeros(1))


class _Outcomes(NamedTuple):
    """By delivered unit."""

    weights: Floats
    delays: Floats
    stretch: Floats
    early: Floats
    stays: Floats
    works: Floats
    member: Ints


class _Downlink(NamedTuple):
    """By delivered unit, where a cell is its last queue. Else they are empty."""

    first: Ints
    last: Ints
    starts: Floats
    phases: Floats


class _Rows(NamedTuple):
    """One series' rows of a tally."""

    bins: Floats
    weights: Floats
    early: Floats
    stays: Floats
    works: Floats
    extremes: Floats
    member_bands: Floats


class RareTally(Tally):
    """A replication is one repeat of the subset simulation. Only the question's series are filled in."""

    def __init__(self, network: Slice, question: Question, views: Sequence[View] = ()) -> None:
        super().__init__(network)
        rows = len(network.series)
        self.question, self.views = question, views
        self.bins, self.member_bands = np.zeros((rows, BINS)), np.zeros(self.member_bands.shape)
        self.squares = np.zeros((rows, BINS + 2))
        """Sums over repeats of squares: of the units lost or in or beyond each bin, and of packets lost."""
        self.early = np.zeros((rows, BANDS))
        """The part of `weights` whose busy periods opened near the episode's start."""
        self.fills = np.zeros((2, len(network.queues), FILLS))
        """Episodes by the fullest that they saw each buffer: all of them, and the early ones."""
        self.overflowed = np.zeros(len(network.routes))
        """The losses that `saved` is a part of."""
        self.size = 0.0
        """The sum over repeats of their `RareWindow.size`."""
        self.unexplored = 0.0
        """The sum over repeats of the chance of their last level."""
        self.parts = [RareTally(network, question) for _ in views]
        for tally, view in zip(self.parts, views, strict=True):
            tally.unit = tally.unit * [view[row].scale if row in view else 1.0 for row in range(rows)]
        self.too_short = False
        """Whether any repeat's `Outline` was."""
        self._before: Floats = np.zeros((rows, BINS + 2))

    def empty(self) -> "RareTally":
        return RareTally(self.network, self.question)

    def add_passage(self, passage: Passage, weights: Floats, *, forced: bool) -> None:
        """`weights` is by episode. Units count if the `forced` block held them, or else if none did."""
        causes = np.zeros(harq.LOST_BY_FORCE + 1)
        causes[[harq.HELD_BY_FORCE, harq.LOST_BY_FORCE] if forced else harq.ON_TIME] = CERTAIN
        network, outline = self.network, passage.outline
        self.too_short |= outline.too_short

        def count(row: int, *, whole: bool, timed: bool) -> tuple[Floats, Floats]:
            """Returns the losses by queue, and by source."""
            series = network.series[row]
            rate = network.message_rate(series) if whole else network.routes[series.route].packet_rate
            units = units_of(passage, row, whole=whole)
            own = (
                weights[passage.drawn.episode[units.last[0]]] * causes[units.cause] / (rate * outline.length)
            )
            lost = units.dropped_at >= 0
            drops = np.bincount(units.dropped_at[lost], own[lost], self.drops.shape[1]).astype(float)
            members = len(network.members[row])
            by_member = np.bincount(_members(passage, row, units)[lost], own[lost], members)
            chosen = ~lost & (own > 0)
            units, own = Units._make(field[..., chosen] for field in units), own[chosen]
            on_air = (self if timed else self.empty())._add(passage, row, units, own)
            drops[len(network.path(series)) - 1] += on_air.sum()
            for tally, view in zip(self.parts, self.views, strict=True):
                if timed and row in view:
                    tally._add(passage, row, units, own, view[row])
            return drops, by_member + on_air

        for row in self.question.series:
            whole = network.series[row].per_frame
            drops, by_member = count(row, whole=whole, timed=True)
            self.member_sums[self._members(row), counting.UNITS_LOST] += by_member
            self.sums[row, counting.UNITS_LOST] += drops.sum()
            if whole and row in self.question.losses:
                drops, by_member = count(row, whole=False, timed=False)
            self.sums[row, counting.LOST] += drops.sum()
            self.member_sums[self._members(row), counting.LOST] += by_member
            self.drops[row] += drops
        for queue, (fills, opened, _) in () if forced else passage.fills.items():
            bins = (fills * (FILLS - 1)).clip(0, FILLS - 1).astype(int)
            self.fills[0, queue] += np.bincount(bins, weights, FILLS)
            self.fills[1, queue] += np.bincount(bins, weights * (fills > 0) * (opened < outline.early), FILLS)

    def end_repeat(self, unexplored: float) -> None:
        for tally in self.parts:
            tally.end_repeat(unexplored)
        for row in self.question.series:
            sources = [self.network.flows[flow][2] for flow in self.network.members[row]]
            packets = np.array([each.users * each.traffic.packet_rate for each in sources])
            messages = np.array([each.users * each.traffic.message_rate for each in sources])
            units = messages if self.network.series[row].per_frame else packets
            for column, rates in ((counting.SENT, packets), (counting.UNITS, units)):
                self.sums[row, column] += CERTAIN
                self.member_sums[self._members(row), column] += CERTAIN * rates / rates.sum()
        total = self.outcomes()
        self.squares += (total - self._before) ** 2
        self._before, self.replications, self.unexplored = (
            total,
            self.replications + 1,
            self.unexplored + unexplored,
        )

    def outcomes(self) -> Floats:
        """The sums that `squares` belongs to."""
        late = self.bins[:, ::-1].cumsum(axis=1)[:, ::-1] + self.sums[:, [counting.UNITS_LOST]]
        return np.hstack([late, self.sums[:, [counting.UNITS_LOST, counting.LOST]]])

    def __iadd__(self, other: Tally) -> "RareTally":
        assert isinstance(other, RareTally)
        for tally, more in zip(self.parts, other.parts, strict=False):
            tally += more
        self.squares += other.squares
        self.early += other.early
        self.fills += other.fills
        self.size += other.size
        self.too_short |= other.too_short
        self.overflowed += other.overflowed
        self.unexplored += other.unexplored
        super().__iadd__(other)
        return self

    def _members(self, row: int) -> slice:
        return slice(self.first_member[row], self.first_member[row + 1])

    def _add(
        self, passage: Passage, row: int, units: Units, weights: Floats, part: Part | None = None
    ) -> Floats:
        """Delivered units, with every hold that the downlink may add. Returns its HARQ's losses by source."""
        network, drawn, series = self.network, passage.drawn, self.network.series[row]
        stays, works = follow(passage, row, units, part)
        delays = stays.sum(axis=1) + waited_for_reply(passage, row, units)
        early = (passage.opened[units.last].min(axis=0) < passage.outline.early).astype(float)
        air, downlink = _NO_AIR, _Downlink(*np.zeros((2, 0), np.int64), *np.zeros((2, 0)))
        route = network.routes[series.routes[-1]]
        if not route.uplink and len(series.routes) - 1 in dict(cells_on(passage, row, part)):
            air, last = passage.airs[route.queues[-1]], np.ascontiguousarray(units.last[-1])
            starts, phases = (
                drawn.episode[last] * passage.outline.stride,
                drawn.phases[drawn.packets.user[last]],
            )
            downlink = _Downlink(np.ascontiguousarray(units.first[-1]), last, starts, phases)
        rows = (self.bins, self.weights, self.early, self.stays, self.works, self.extremes)
        outcomes = _Outcomes(
            weights, delays, units.stretch, early, stays, works, _members(passage, row, units)
        )
        own = _Rows._make([*(each[row] for each in rows), self.member_bands[self._members(row)]])
        ruler = float(self.origin[row]), float(self.unit[row])
        return _count(outcomes, downlink, air, passage.flight, ruler, own)


def _members(passage: Passage, row: int, units: Units) -> Ints:
    """Each unit's source, by its place among the series' own."""
    firsts = passage.drawn.packets.bounds[list(passage.network.members[row])]
    return np.asarray(np.searchsorted(firsts, units.last[0], side="right") - 1)


@kernel
def _count(
    outcomes: _Outcomes,
    downlink: _Downlink,
    air: Air,
    flight: harq.Flight,
    ruler: tuple[float, float],
    rows: _Rows,
) -> Floats:
    (weights, delays, stretch, early, stays, works, member), (origin, unit) = outcomes, ruler
    bins, band_weights, band_early, band_stays, band_works, extremes, member_bands = rows
    scratch, holds = np.empty((3, harq.MOST_BLOCKS), np.int64), np.ones((harq.MOST_BLOCKS, 2))
    hops, lost, count = stays.shape[1], np.zeros(len(member_bands)), 1
    for index in range(len(weights)):
        if len(downlink.last):
            count, chance = harq.list_holds(
                (downlink.first[index], downlink.last[index]), air, flight, scratch, holds
            )
            lost[member[index]] += weights[index] * chance
            for outcome in range(count):
                holds[outcome, 0] = harq.handed_on(
                    holds[outcome, 0], downlink.starts[index], downlink.phases[index], air
                )
        for outcome in range(count):
            weight, hold = (
                weights[index] * holds[outcome, 1],
                (holds[outcome, 0] - holds[count - 1, 0]) * stretch[index],
            )
            if not weight:
                continue
            delay = delays[index] + hold
            # The top of the ratio's floating-point form, as in `histogram`.
            top = int(np.float64(max((delay - origin) / unit, 0.0)).view(np.int64)) >> (52 - BIN_BITS)
            found = min(max(top - ((1023 - OCTAVES // 2) << BIN_BITS), 0), BINS - 1)
            band = found // BINS_PER_BAND
            bins[found] += weight
            band_weights[band] += weight
            member_bands[member[index], band] += weight
            band_early[band] += weight * early[index]
            band_stays[band, hops - 1] += weight * hold
            for hop in range(hops):
                band_stays[band, hop] += weight * stays[index, hop]
                band_works[band, hop] += weight * works[index, hop]
            extremes[0], extremes[1] = min(extremes[0], delay), max(extremes[1], delay)
    return lost
