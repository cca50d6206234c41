"""Counting a run's packets into histograms, and sampling them for their critical paths."""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, Ints, kernel
from netsim.histogram import BAND_BITS, BANDS, BIN_BITS, BINS, OCTAVES, TARGET_BAND
from netsim.kernels.critical_path import add_stays, pick, trace_downlink, trace_uplink
from netsim.kernels.records import Paths, Tree

# The sums kept for each series. A unit is what the SLA measures: a packet, or a whole message.
SENT, LOST, DELAY, BITS, UNITS, UNITS_LOST, UNIT_DELAY = range(7)
SUMS = 7

_MANTISSA_BITS = 52
_FIRST_BIN = (1023 - OCTAVES // 2) << BIN_BITS

# How many packets of each band a run follows: more near the target, and one in so many anywhere.
_NEAR_BANDS, _PICKS_NEAR, _PICKS_FAR, _LONGEST_STRIDE = 5, 48, 1, 512


class Trips(NamedTuple):
    """One source's packets, or its whole messages."""

    sent: Floats
    delivered: Floats
    bits: Floats
    ends_message: Ints
    dropped_at: Ints


class Ruler(NamedTuple):
    """How a delay becomes a bin."""

    per_frame: bool
    origin: float
    unit: float


class Counts(NamedTuple):
    """One series' rows of a `Tally`."""

    bins: Ints
    sums: Floats
    extremes: Floats
    drops: Floats


class Bands(NamedTuple):
    """Each unit's band at its last packet, with BANDS elsewhere, and how many units each band has."""

    of_packet: Ints
    sizes: Ints


class Followed(NamedTuple):
    """One series' sums over the followed packets, by band."""

    stays: Floats
    works: Floats


class Picks(NamedTuple):
    """The packets to follow, with the band and the weight of each."""

    ids: Ints
    bands: Ints
    weights: Floats


class Way(NamedTuple):
    """A route, whose queues beyond the UPF stand `shift` further along a series' path."""

    shift: int
    hops: int
    uplink: bool
    radio: bool


@kernel
def count_delays(
    trips: Trips, window: tuple[float, float, float, float], ruler: Ruler, counts: Counts, found_bands: Bands
) -> None:
    """Count one source's packets that were sent in a measured stretch: (from, until, period, span).

    Throughput goes by the time of delivery instead, so that an overloaded queue shows its allocation.
    """
    (sent, delivered, bits, ends_message, dropped_at), (per_frame, origin, unit) = trips, ruler
    (bins, sums, extremes, drops), (bands, in_band) = counts, found_bands
    begin, end, period, span = window
    per_period, per_unit = 1 / period, 1 / unit
    packets = lost = units = units_lost = 0
    delay_sum = unit_delay_sum = carried = 0.0
    least, most = extremes[0], extremes[1]
    broken = False
    for packet in range(len(sent)):
        bands[packet] = BANDS
        arrived = dropped_at[packet] < 0
        if arrived:
            into = delivered[packet] - np.floor(delivered[packet] * per_period) * period
            carried += bits[packet] * ((into >= begin) & (into < end) & (delivered[packet] < span))
        into = sent[packet] - np.floor(sent[packet] * per_period) * period
        if into < begin or into >= end:
            continue
        packets += 1
        delay = delivered[packet] - sent[packet]
        if arrived:
            delay_sum += delay
        else:
            lost, broken = lost + 1, True
            drops[dropped_at[packet]] += 1
        if per_frame and not ends_message[packet]:
            continue
        units += 1
        if broken:
            units_lost, broken = units_lost + 1, False
            continue
        ratio = np.float64(max((delay - origin) * per_unit, 0.0))
        found = int(ratio.view(np.int64) >> (_MANTISSA_BITS - BIN_BITS)) - _FIRST_BIN
        index = np.uint32(min(max(found, 0), BINS - 1))
        band = np.uint32(index >> (BIN_BITS - BAND_BITS))
        bins[index] += 1
        in_band[band] += 1
        bands[packet] = band
        unit_delay_sum += delay
        least, most = min(least, delay), max(most, delay)
    extremes[0], extremes[1] = least, most
    sums[SENT] += packets
    sums[LOST] += lost
    sums[DELAY] += delay_sum
    sums[BITS] += carried
    sums[UNITS] += units
    sums[UNITS_LOST] += units_lost
    sums[UNIT_DELAY] += unit_delay_sum


@kernel
def pick_sample(found_bands: Bands, key: int, first: int, weights: Floats) -> Picks:
    """A weighted sample of a series' units, by position plus `first`. Their weights are added by band."""
    bands, in_band = found_bands
    strides = np.full(BANDS + 1, 1e30)
    room = 0
    for band in range(BANDS):
        wanted = _PICKS_NEAR if -_NEAR_BANDS <= band - TARGET_BAND < _NEAR_BANDS - 2 else _PICKS_FAR
        strides[band] = min(max(1.0, in_band[band] / wanted), _LONGEST_STRIDE)
        room += int(in_band[band] / strides[band]) + 2
    picked = np.empty(room, dtype=np.int64)
    picked = picked[: pick(bands, strides, key, picked)]
    for band in bands[picked]:
        weights[band] += strides[band]
    return Picks(picked + first, bands[picked], strides[bands[picked]])


@kernel
def follow(
    picks: Picks, way: Way, sent: Floats, left: Floats, tree: Tree, paths: Paths, sums: Followed
) -> None:
    """Add the picked packets' stays and critical paths."""
    (shift, hops, uplink, radio), (stays, works) = way, sums
    stay, work = np.empty(hops), np.empty(hops)
    for index in range(len(picks.ids)):
        packet, band, weight = picks.ids[index], picks.bands[index], picks.weights[index]
        stay[:], work[:] = 0.0, 0.0
        add_stays(packet, weight, hops, uplink, sent, left, stay)
        if paths.work.size and uplink:
            trace_uplink(packet, weight, hops, tree, paths, work)
        elif paths.work.size:
            trace_downlink(packet, weight, hops, radio, paths, work)
        for depth in range(hops):
            stays[band, depth + shift * (depth > 0)] += stay[depth]
            works[band, depth + shift * (depth > 0)] += work[depth]
