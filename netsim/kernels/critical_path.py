"""Gradients of delay from one run, by following a packet's critical path backwards.

At each queue a packet waited for the work done since that busy period opened, and the derivative of
its delay by the log of the queue's allocation is minus that work. The path goes on upstream with the
packet that opened the busy period.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, Ints, kernel
from netsim.kernels.draws import uniform
from netsim.kernels.records import Marks, Paths, Tree

# The fields of each inlet's state at a merge.
PERIOD, FIRST, EXPLAINED = range(3)


class Inlets(NamedTuple):
    """The streams that merge at one queue."""

    arrived: Floats
    """By packet."""
    inlet_of: Ints
    """By user."""
    state: Floats
    last_work: Floats


@kernel
def credit_inlets(ids: Ints, user: Ints, merge: Inlets, marks: Marks) -> None:
    """Where streams merge, point each packet at its own inlet's first packet of the busy period.

    An earlier arrival also overtakes other inlets' work, at the rate at which that has been coming
    in, and no path derivative sees it. So the path goes on with the packet itself at that rate, and
    with the first packet for the rest, which is kept in `gain`. Inlet 0 has no queue upstream.
    """
    (arrived, inlet_of, inlets, last_work), (_, _, _, opener, work, gain) = merge, marks
    for packet in ids:
        inlet = inlet_of[user[packet]]
        before = 0.0 if opener[packet] == packet else last_work[0]
        last_work[0] = work[packet]
        if inlets[inlet, PERIOD] != opener[packet]:
            inlets[inlet, PERIOD], inlets[inlet, FIRST] = opener[packet], packet
            inlets[inlet, EXPLAINED] = before
        inlets[inlet, EXPLAINED] += work[packet] - before
        opener[packet] = first = np.uint32(inlets[inlet, FIRST])
        elapsed = arrived[packet] - arrived[first] if inlet else 0.0
        gain[packet] = 1 - (work[packet] - inlets[inlet, EXPLAINED]) / elapsed if elapsed > 0 else 1.0


@kernel
def trace_downlink(packet: int, weight: float, hops: int, radio: bool, paths: Paths, total: Floats) -> None:
    """Add the work on one packet's critical path to `total`, by depth."""
    opener, work, gain = paths
    for depth in range(hops - 1, -1, -1):
        total[depth] += weight * work[depth, packet]
        if radio and depth == hops - 1:
            weight *= gain[depth, packet]
        packet = opener[depth, packet]


@kernel
def trace_uplink(packet: int, weight: float, hops: int, tree: Tree, paths: Paths, total: Floats) -> None:
    """The same from the UPF outwards. Where the path would leave the route, its last own packet goes on."""
    (user, route_of, queue_at, merges), (opener, work, gain) = tree, paths
    route, own, key = route_of[user[packet]], packet, packet
    for depth in range(hops):
        if queue_at[route_of[user[packet]], depth] != queue_at[route, depth]:
            packet = own
        total[depth] += weight * work[depth, packet]
        if not merges[queue_at[route, depth]] or uniform(key, depth + 1) < gain[depth, packet]:
            packet = opener[depth, packet]
        if route_of[user[packet]] == route:
            own = packet


@kernel
def add_stays(
    packet: int, weight: float, hops: int, uplink: bool, sent: Floats, left: Floats, total: Floats
) -> None:
    """Add the time that one packet spent at each depth, propagation included."""
    arrived = sent[packet]
    for hop in range(hops):
        depth = hops - 1 - hop if uplink else hop
        total[depth] += weight * (left[depth, packet] - arrived)
        arrived = left[depth, packet]


@kernel
def pick(bands: Ints, strides: Floats, key: int, picked: Ints) -> int:
    """Take every `strides[band]`-th packet of each band of delay, from a random start."""
    countdown = np.empty(len(strides))
    for band in range(len(strides)):
        countdown[band] = uniform(key, band) * strides[band]
    count = 0
    for position in range(len(bands)):
        band = bands[position]
        countdown[band] -= 1
        if countdown[band] < 0:
            countdown[band] += strides[band]
            picked[count] = position
            count += 1
    return count
