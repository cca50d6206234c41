"""From a tally to a route's percentile, mean and loss: each with its bounds, shares and gradient.

Late packets come in clumps, so every bound rests on the spread between independent replications.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import betaincinv, ndtri, stdtrit

from netsim.arrays import Floats, Ints
from netsim.histogram import BAND_MIDDLES, BANDS, BINS, BINS_PER_BAND, EDGES, tail_steepness
from netsim.kernels import counting
from netsim.nr import MOST_SLOTS_PER_PACKET
from netsim.simulation import LOSS_STEP
from netsim.tally import PACKETS_LOST, UNIT_DELAY, UNITS_LOST, Tally

# Fewer independent bad events than this give no usable variance.
_ENOUGH_EVENTS = 20
# Packets within this much of a percentile, in log delay, stand for it.
_NEARNESS = 0.08
# Cornish and Fisher's first term at 95 %, over the quantile, for replications as skewed as an exponential.
_SKEW_ALLOWANCE = 1.3


@dataclass(frozen=True)
class Estimate:
    """A value, with its shares and gradient by depth. It is infinite where too much was lost."""

    value: float
    error: float
    """The standard error."""
    shares: Floats
    """What each queue adds. They sum to the value."""
    gradient: Floats
    """By the log of each queue's allocation. Zero unless the window was traced."""
    leverage: float = 1.0
    """How much of a change in the target shows as a change in the distance to it."""


@dataclass(frozen=True)
class Bounds:
    lower: float
    upper: float


@dataclass(frozen=True)
class Member:
    """One source's part of a series. It has no bounds of its own."""

    name: str
    sent: float
    lost: float
    packet_delay: float
    bits: float
    units: float
    units_lost: float
    delay: float
    """These seven are the sums of `kernels.counting`."""
    bands: Ints
    edges: Floats
    """The delay at which each band begins."""

    def late(self, delay: float) -> float:
        """The units that were lost, or in a band that is wholly beyond this delay."""
        return float(self.bands[self.edges >= delay * (1 - 1e-9)].sum() + self.units_lost)


class RouteSample:
    """One series' part of a tally: by the index of a route, that route's packets.

    It must hold at least one unit.
    """

    def __init__(self, tally: Tally, route: int, overflow: float = 1.0) -> None:
        """`overflow` bounds the part of its packets that finite buffers drop."""
        self._tally, self._route = tally, route
        self._overflow = overflow if math.isfinite(tally.network.buffer) else 0.0
        self._series = tally.network.series[route]
        self._hops = len(tally.network.path(self._series))
        self.extent = tally.extent(self._series.route)
        sums = tally.sums[route]
        self.sent, self.lost = int(sums[counting.SENT]), int(sums[counting.LOST])
        self.units, self.units_lost = int(sums[counting.UNITS]), int(sums[counting.UNITS_LOST])
        self.packet_delay = (
            float(sums[counting.DELAY]) / (self.sent - self.lost) if self.sent > self.lost else None
        )
        self.throughput = (
            float(sums[counting.BITS]) / self.extent.duration if self.extent.duration > 0 else 0.0
        )

    def delay_beyond(self, fraction: float) -> float:
        """The delay that this fraction of the units exceed. A lost unit exceeds every delay."""
        count = fraction * self.units - self.units_lost
        if count < 0 or self.units == self.units_lost:
            return math.inf
        least, most = self._tally.extremes[self._route]
        beyond = self._beyond
        index = min(BINS - 1, max(0, int(np.count_nonzero(beyond > count)) - 1))
        low, high = self._tally.origin[self._route] + self._tally.unit[self._route] * EDGES[index : index + 2]
        low, high = (
            (least if index == 0 else max(low, least)),
            (most if index == BINS - 1 else min(high, most)),
        )
        within = (beyond[index] - count) / max(1, beyond[index] - beyond[index + 1])
        return float(np.clip(low + within * (high - low), least, most))

    def percentile(self, tail: float) -> Estimate:
        """The delay with a fraction `tail` beyond it."""
        value = self.delay_beyond(tail)
        if math.isinf(value):
            return Estimate(value, math.inf, np.zeros(self._hops), np.zeros(self._hops))
        spread = self._fraction_error(tail)
        error = (self.delay_beyond(max(0.0, tail - spread)) - self.delay_beyond(tail + spread)) / 2
        return self._attribute(value, error, self._near(self._ratio(value)))

    def crossing(self, tail: float, low: float = 0.0, target: float = 1.0) -> Estimate:
        """A surrogate for the percentile that a search can follow. It is beyond the target just when that is.

        A percentile jumps where the tail is flat, as on a log with a few bad seconds, and the late
        fraction jumps where the tail is steep, as with periodic traffic. This is the delay at which
        the falling tail crosses a curve that rises through (target, tail). It is smooth in both
        cases, nearly linear in the count of late packets, and finite whatever is lost.

        `target`, and the `low` end of what an allocation can change, are in the histogram's units.
        """
        steepness = tail_steepness(tail) / (target - low)
        least, most = self._ratio(self._tally.extremes[self._route])
        ratios = np.clip(EDGES, least, most) if least <= most else np.zeros(len(EDGES))
        ratios[0], ratios[-1] = (least, most) if least <= most else (0.0, 0.0)
        late = (self._beyond + self.units_lost) / self.units
        gap = late - tail * _rising(steepness * (ratios - target))
        last = int(np.count_nonzero(gap > 0)) - 1
        if last == BINS:
            ratio = target + _rising_inverse(late[-1] / tail) / steepness
        elif last < 0:
            ratio = float(ratios[0])
        else:
            ratio = ratios[last] + (ratios[last + 1] - ratios[last]) * gap[last] / (gap[last] - gap[last + 1])

        width = _NEARNESS * max(ratio - low, EDGES[0])
        density = -float(np.diff(np.interp([ratio - width / 2, ratio + width / 2], EDGES, late))[0]) / width
        rise = tail * steepness * min(1.0, 4 * float(_rising(np.array(steepness * (ratio - target)))) ** 2)
        unit = self._tally.unit[self._route]
        per_fraction, leverage = unit / (density + rise), density / (density + rise)
        value = self._tally.origin[self._route] + unit * ratio
        found = self._attribute(value, self._fraction_error(tail) * per_fraction, self._near(ratio))
        counted = self.loss(of_units=True).gradient + self._backlog_slopes[0]
        gradient = found.gradient * leverage + counted * per_fraction
        return replace(found, gradient=gradient, leverage=leverage)

    @property
    def least(self) -> float:
        """The shortest delay that was seen."""
        return float(self._tally.extremes[self._route, 0])

    def least_bounds(self) -> Bounds:
        """The true least delay is lower than any seen, by less than the lowest few are apart."""
        lowest = self.delay_beyond(max(0.5, 1 - _ENOUGH_EVENTS / self.units))
        return Bounds(max(float(self._tally.origin[self._route]), 2 * self.least - lowest), self.least)

    def above_least(self, estimate: Estimate) -> Estimate:
        """What a delay has beyond the least. Each queue is charged what it adds there."""
        if not math.isfinite(estimate.value + self.least):
            return replace(estimate, value=math.inf)
        floor = self._attribute(self.least, 0.0, self._near(self._ratio(self.least)))
        value, added = (
            max(0.0, estimate.value - self.least),
            np.maximum(estimate.shares - floor.shares, 1e-300),
        )
        gradient = estimate.gradient - floor.gradient * estimate.leverage
        return replace(estimate, value=value, shares=added * (value / added.sum()), gradient=gradient)

    def crossing_above_least(self, tail: float, allowed: float) -> Estimate:
        """`crossing`, for a target of that many seconds beyond the least delay."""
        if math.isinf(self.least):
            return self.percentile(tail)
        low = float(self._ratio(self.least))
        return self.above_least(
            self.crossing(tail, low, low + allowed / self._tally.nominal_unit[self._route])
        )

    @property
    def members(self) -> list[Member]:
        """Each of its sources that sent anything, alone."""
        tally, row = self._tally, self._route
        edges = tally.origin[row] + tally.unit[row] * EDGES[:-1:BINS_PER_BAND]
        found = []
        for index, flow in enumerate(tally.network.members[row], tally.first_member[row]):
            sent, lost, delay, bits, units, units_lost, unit_delay = tally.member_sums[index].tolist()
            sums = sent, lost, delay, bits, units, units_lost, unit_delay
            found.append(Member(tally.network.flows[flow][2].name, *sums, tally.member_bands[index], edges))
        return found

    def percentile_bounds(self, tail: float, risk: float) -> Bounds:
        """Woodruff's bounds: exact binomial ones on the fraction, at the effective sample size."""
        size = self._effective_size(self._band_at(tail), risk)
        # The most and the fewest bad events that would still rule out a fraction of `tail`.
        fewest = _invert(lambda bad: _binomial(bad, size, risk).upper, tail, size)
        most = _invert(lambda bad: _binomial(bad, size, risk).lower, tail, size)
        upper = self.delay_beyond(fewest / size) if fewest > 0 else math.inf
        return Bounds(self.delay_beyond(most / size) if most < size else 0.0, upper)

    def independent_event(self, fraction: float, *, of_loss: bool) -> float:
        """How many samples like this one would hold one independent bad event, were that fraction bad."""
        column, out_of = (PACKETS_LOST, self.sent) if of_loss else (self._band_at(fraction), self.units)
        return self._clump(column) / (fraction * out_of)

    def mean(self) -> Estimate:
        """The mean delay of the delivered units."""
        if self.units == self.units_lost:
            return Estimate(math.inf, math.inf, np.zeros(self._hops), np.zeros(self._hops))
        value, variance = (float(column[UNIT_DELAY]) for column in self._ratios)
        found = self._attribute(value, math.sqrt(variance), np.ones(BANDS))
        return replace(found, gradient=found.gradient + self._backlog_slopes[1])

    def mean_bounds(self, risk: float) -> Bounds:
        """Student's bounds, the upper on the log scale: replications' means are skewed to the right."""
        mean = self.mean()
        if math.isinf(mean.error):
            return Bounds(0.0, math.inf)
        width = self._student(risk) * mean.error
        origin = self._tally.origin[self._route]
        queueing = max(mean.value - origin, 1e-300)
        return Bounds(max(0.0, mean.value - width), origin + queueing * math.exp(min(width / queueing, 50.0)))

    def loss(self, *, of_units: bool = False) -> Estimate:
        """The fraction of packets, or of units, that was lost. Each queue is charged what it dropped."""
        column, out_of = (UNITS_LOST, self.units) if of_units else (PACKETS_LOST, self.sent)
        value = float(self._ratios[0][column])
        if not self.lost:
            return Estimate(0.0, 0.0, np.zeros(self._hops), np.zeros(self._hops))
        saved, lost, shift = np.zeros(self._hops), 0.0, 0
        for route in self._series.routes:
            hops = len(self._tally.network.routes[route].queues)
            saved[np.append(0, shift + np.arange(1, hops))] += self._tally.saved[route, :hops]
            lost, shift = lost + self._tally.sums[route, counting.LOST], hops - 1
        # Loss falls about exponentially, so its log is what a one-sided step differences well.
        slope = np.log(np.maximum(max(lost, 1) - saved, 0.5) / max(lost, 1)) / LOSS_STEP
        shares = value * self._tally.drops[self._route, : self._hops] / self.lost
        return Estimate(value, math.sqrt(value * self._clump(column) / out_of), shares, value * slope)

    def loss_bounds(self, risk: float) -> Bounds:
        size = self._effective_size(PACKETS_LOST, risk)
        bounds = _binomial(self.lost / self.sent * size, size, risk)
        network = self._tally.network
        if self._overflow >= 1:
            return bounds
        # Beyond what buffers drop only HARQ loses packets, and its odds are known.
        cell = network.radio(network.routes[self._route])
        ceiling = float(cell.adaptation.failures[-1]) * self._slots_per_packet() if cell else 0.0
        ceiling = max(ceiling + self._overflow, self.lost / self.sent)
        return (
            bounds
            if self.lost >= _ENOUGH_EVENTS
            else Bounds(min(bounds.lower, ceiling), min(bounds.upper, ceiling))
        )

    def _slots_per_packet(self) -> float:
        """A bound on the mean: the time that the cell was busy, and a slot begun at either end."""
        tally, route = self._tally, self._tally.network.routes[self._route]
        cell = tally.network.radio(route)
        assert cell is not None
        queue = route.queues[-1]
        service = tally.busy[queue] / ((tally.simulated - tally.unserved[queue]) * route.packet_rate)
        return float(min(MOST_SLOTS_PER_PACKET, service / cell.carrier.slot + 2))

    @property
    def _backlog_slopes(self) -> Floats:
        return self._tally.backlog_slopes[:, self._route, : self._hops] / (self._tally.duration or 1.0)

    @cached_property
    def _beyond(self) -> Floats:
        """Delivered units in or beyond each bin."""
        return np.append(self._tally.bins[self._route, ::-1].cumsum()[::-1], 0).astype(float)

    @cached_property
    def _ratios(self) -> tuple[Floats, Floats]:
        """Each outcome's pooled ratio, and its variance as the replications show it."""
        x, n, xx, xn, nn = self._tally.moments[:, self._route]
        count, n = self.extent.replications, np.maximum(n, 1)
        ratio = x / n
        if count < 2:
            return ratio, np.full(len(ratio), np.inf)
        return ratio, np.maximum(0, xx - 2 * ratio * xn + ratio**2 * nn) * count / (count - 1) / n**2

    def _ratio(self, delay: Any) -> Any:
        return (delay - self._tally.origin[self._route]) / self._tally.unit[self._route]

    def _near(self, ratio: float) -> Floats:
        """Weights on the bands around a delay, or on the nearest in which a packet was followed."""
        distance = np.abs(np.log(BAND_MIDDLES / max(ratio, EDGES[0]))) / _NEARNESS
        nearest = distance[self._tally.weights[self._route] > 0].min(initial=BANDS)
        return np.asarray(np.maximum(0, 1 + nearest - distance))

    def _fraction_error(self, tail: float) -> float:
        return math.sqrt(self._clump(self._band_at(tail)) * tail * (1 - tail) / self.units)

    def _band_at(self, tail: float) -> int:
        """The last band with at least that fraction of units in or beyond it."""
        late = self._beyond[:-1:BINS_PER_BAND] + self.units_lost
        return max(0, int(np.count_nonzero(late >= tail * self.units)) - 1)

    def _clump(self, column: int) -> float:
        """How many bad units count as one independent event: the design effect.

        Where too few events were seen to tell, it is taken from the nearest lower delay that had
        enough, whose clumps contain these. If none had, a whole episode counts as one.
        """
        ratio, variance = self._ratios
        out_of = np.maximum(self._tally.moments[1, self._route], 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            clumps = np.maximum(1, variance * out_of / (ratio * (1 - ratio)))
            usable = (
                (ratio > 0) & (ratio < 1) & (np.minimum(ratio, 1 - ratio) * out_of >= _ENOUGH_EVENTS * clumps)
            )
        if usable[column]:
            return float(clumps[column])
        own = float(clumps[column]) if np.isfinite(clumps[column]) else 1.0
        lower = np.flatnonzero(usable[: min(column, BANDS)])
        if len(lower):
            return max(own, float(clumps[lower[-1]] * out_of[column] / out_of[lower[-1]]))
        return max(own, float(out_of[column]) / self.extent.episodes)

    def _effective_size(self, column: int, risk: float) -> float:
        """Korn and Graubard's: less again for the uncertainty of the variance itself."""
        size = float(self._tally.moments[1, self._route, column]) / self._clump(column)
        return max(1e-9, size * (float(ndtri(1 - risk)) / self._student(risk)) ** 2)

    def _student(self, risk: float) -> float:
        """Student's quantile, widened for skew: a sample that missed the rare bad runs also looks steady."""
        count = self.extent.replications
        return float(stdtrit(max(1, count - 1), 1 - risk)) * (1 + _SKEW_ALLOWANCE / math.sqrt(max(1, count)))

    def _attribute(self, value: float, error: float, band_weights: Floats) -> Estimate:
        """Average the followed packets of these bands, and stretch their queueing to fit the value."""
        tally, fixed = self._tally, np.array(self._tally.network.fixed_delays(self._series))
        weight = max(float(band_weights @ tally.weights[self._route]), 1e-300)
        stays = band_weights @ tally.stays[self._route, :, : self._hops] / weight
        stays[0] += fixed[0]  # A server's time to answer is no packet's stay.
        queueing = np.maximum(1e-300, stays - fixed)
        work = band_weights @ tally.works[self._route, :, : self._hops] / weight
        stretch = (value - fixed.sum()) / queueing.sum()
        return Estimate(value, error, fixed + queueing * stretch, -work * stretch)


def _rising(distance: Floats) -> Floats:
    """A line through (0, 1) that turns into a hyperbola at -1/2, so that it never reaches zero."""
    return np.where(distance > -0.5, 1 + distance, -0.25 / np.minimum(distance, -0.5))


def _rising_inverse(height: float) -> float:
    return height - 1 if height > 0.5 else -0.25 / height


def _binomial(bad: float, size: float, risk: float) -> Bounds:
    """Clopper and Pearson's one-sided bounds."""
    lower = float(betaincinv(bad, size - bad + 1, risk)) if bad > 0 else 0.0
    return Bounds(lower, float(betaincinv(bad + 1, size - bad, 1 - risk)) if bad < size else 1.0)


def _invert(bound: Callable[[float], float], fraction: float, size: float) -> float:
    """The number of bad events, from 0 to `size`, at which a rising bound reaches `fraction`."""
    if bound(0.0) >= fraction:
        return 0.0
    if bound(size) <= fraction:
        return size
    return float(brentq(lambda bad: bound(bad) - fraction, 0.0, size, rtol=1e-6))
