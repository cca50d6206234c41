"""A capture on several interfaces, such as `tcpdump -i any`, holds a forwarded packet once for each."""

import numpy as np
from numpy.typing import NDArray

from scenarios.readers.pcap import Frames, Integers
from scenarios.readers.protocols import (
    TCP,
    Packets,
    address_place,
    byte,
    capture_points,
    digest,
    short,
    transport_layer,
)
from scenarios.readers.selection import Mask

_LONGEST_STAY = 1.0
"""Seconds that a host may hold a packet before it sends it on."""
_COMPARED_BYTES = 12


def fingerprints(frames: Frames, packets: Packets) -> Integers | None:
    """Rows of where each frame was seen, of what no router or NAT changes, and of its two addresses."""
    if (points := capture_points(frames)) is None:
        return None
    transport = transport_layer(frames, packets.start)
    # TCP's sequence numbers, or else what follows the ports and checksum of UDP or ICMP.
    payload = transport.start + np.where(transport.protocol == TCP, 4, 8)
    is_v4 = byte(frames, packets.start) >> 4 == 4
    identity = (short(frames, packets.start + 4) << 16 | short(frames, packets.start + 6)) * is_v4
    compared = np.clip(packets.start + packets.size - payload, 0, _COMPARED_BYTES)  # not Ethernet's padding
    content = digest(frames, payload, compared) * 31 + (
        identity << 24 | packets.size << 8 | transport.protocol
    )
    ends = [digest(frames, *address_place(frames, packets, end)) for end in (0, 1)]
    return np.array([points, content, *ends])


def find_copies(times: NDArray[np.float64], prints: Integers) -> Mask:
    """The frames that show a packet again at another place. A packet sent twice passes one place twice."""
    points, content, source, destination = prints
    copies = np.zeros(len(times), dtype=bool)
    if (points == points[:1]).all():
        return copies
    whole = (content * 31 + source) * 1_000_003 + destination
    copies |= _seen_before(times, whole, points)
    # A NAT changes one of the addresses, between the way in and the way out.
    for kept in (source, destination):
        rows = np.flatnonzero(~np.isin(whole, whole[copies]))
        is_out = points[rows] & 1
        copies[rows] |= _seen_before(times[rows], (content * 31 + kept)[rows], is_out) & (is_out == 1)
    return copies


def _seen_before(times: NDArray[np.float64], keys: Integers, points: Integers) -> Mask:
    """In each run of equal keys, the frames soon after one at the run's first point, but at another."""
    order = np.lexsort((times, keys))
    times, keys, points, rows = times[order], keys[order], points[order], np.arange(len(order))
    begins = (np.diff(keys, prepend=keys[:1] - 1) != 0) | (np.diff(times, prepend=-np.inf) > _LONGEST_STAY)
    at_first_point = points == points[np.maximum.accumulate(rows * begins)]
    original = np.maximum.accumulate(rows * at_first_point)
    seen = np.empty(len(order), dtype=bool)
    seen[order] = ~at_first_point & (times - times[original] <= _LONGEST_STAY)
    return seen
