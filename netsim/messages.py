"""Whole messages in place of packets: round trips, and delays that are scaled by size."""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.kernels.counting import Trips
from netsim.network import Series, Slice
from netsim.packets import Journeys, Packets, message_ends


class Units(NamedTuple):
    """One source's messages, as a series counts them."""

    trips: Trips
    last: tuple[Ints, ...]
    """Each one's last packet, on each of the series' routes."""
    stretch: Floats
    """The factor on each one's delay."""


class _Crossing(NamedTuple):
    last: Ints
    bits: Floats
    delay: Floats
    dropped_at: Ints


def units_of(network: Slice, series: Series, flow: int, packets: Packets, journeys: Journeys) -> Units:
    last, bits, delay, dropped_at = _crossing(network, flow, packets, journeys)
    ends: tuple[Ints, ...] = (last,)
    if series.reply is not None:
        answering, replies = network.replies[flow]
        back = _crossing(network, answering, packets, journeys)
        shift = len(network.routes[series.route].queues) - 1
        dropped_at = np.where(dropped_at >= 0, dropped_at, back.dropped_at + shift * (back.dropped_at > 0))
        delay, ends = delay + replies.after + back.delay, (last, back.last)
    stretch = series.size / np.maximum(bits, 1e-3) if series.size else np.ones(len(last))
    sent, whole = packets.sent[last], np.ones(len(last), np.uint8)
    trips = Trips(sent, sent + delay * stretch, bits.astype(np.float32), whole, dropped_at.astype(np.int16))
    return Units(trips, ends, stretch)


def _crossing(network: Slice, flow: int, packets: Packets, journeys: Journeys) -> _Crossing:
    """A message is lost with any of its packets, and else ends with its last."""
    route, own = network.routes[network.flows[flow][0]], slice(*packets.bounds[flow : flow + 2])
    last = message_ends(packets.ends_message, packets.bounds, flow)
    starts = np.append(0, last + 1 - own.start)[:-1]
    dropped_at = np.maximum.reduceat(journeys.dropped_at[own], starts)
    sent = packets.sent[last]
    delivered = np.where(
        dropped_at < 0, journeys.left[0 if route.uplink else len(route.queues) - 1, last], sent
    )
    return _Crossing(
        last, np.add.reduceat(packets.bits[own], starts, dtype=float), delivered - sent, dropped_at
    )
