"""The headers of captured frames, read for all frames at once: link layer, IP, ports and GTP-U."""

import ipaddress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenarios.readers.pcap import Frames, Integers
from scenarios.readers.selection import Labels, Mask

TCP, UDP = 6, 17
_ETHERNET, _COOKED, _COOKED_2 = 1, 113, 276
# For each link type: the length of its header, and where the EtherType lies in it, if it has one.
_LINK_LAYERS = {_ETHERNET: (14, 12), _COOKED: (16, 14), _COOKED_2: (20, 0), 0: (4, None), 108: (4, None)}
_LINK_LAYERS |= dict.fromkeys([12, 14, 101, 228, 229], (0, None))
_VLAN_TAGS, IP_TYPES, _MPLS, _PPPOE = (0x8100, 0x88A8, 0x9100), (0x0800, 0x86DD), 0x8847, 0x8864
_PPP_IP_TYPES = (0x21, 0x57)
_GTP_PORT, _G_PDU, _SESSION_CONTAINER = 2152, 255, 0x85
_IPV6_OPTIONS, _IPV6_FRAGMENT, _AUTHENTICATION = (0, 43, 60), 44, 51
_OUTGOING = 4
_MOST_STACKED_HEADERS = 8


@dataclass(frozen=True)
class Packets:
    """For each frame: where the user's IP packet starts, and its bytes. A frame with no IP counts whole."""

    start: Integers
    size: Integers
    ether_type: Integers  # 0 on a link of an unknown type
    is_ip: Mask
    tunnelled: Mask
    way: Integers  # 1 downlink, 2 uplink, 0 not marked


@dataclass(frozen=True)
class Transport:
    """The protocol above IP, and where its header starts. A later fragment has none."""

    protocol: Integers
    start: Integers
    fragment_id: Integers  # -1 in a whole packet
    is_later_fragment: Mask


def byte(frames: Frames, at: Integers) -> Integers:
    """One byte of each frame, or 0 where it was not captured."""
    return np.where(at < frames.end, frames.data.take(at, mode="clip"), 0).astype(np.int64)


def short(frames: Frames, at: Integers) -> Integers:
    return byte(frames, at) << 8 | byte(frames, at + 1)


def user_packets(frames: Frames) -> Packets:
    ip, ether_type, link_header = _network_layer(frames)
    version = byte(frames, ip) >> 4
    is_ip = np.isin(version, (4, 6))
    # Segmentation offload leaves the length field of IPv4 at zero.
    on_wire = frames.wire_length - (ip - frames.start)
    stated = np.where(version == 4, short(frames, ip + 2), short(frames, ip + 4) + 40)
    whole_frame = (frames.wire_length - link_header + 14) * (ether_type > 0) * ~np.isin(ether_type, IP_TYPES)
    size = np.where(is_ip, np.where(stated > 0, stated, on_wire), whole_frame)
    outer = transport_layer(frames, ip)
    udp, gtp, way = outer.start, outer.start + 8, np.zeros_like(ip)
    tunnelled = (outer.protocol == UDP) & (
        (short(frames, udp) == _GTP_PORT) | (short(frames, udp + 2) == _GTP_PORT)
    )
    if not tunnelled.any():
        return Packets(ip, size, ether_type, is_ip, tunnelled, way)
    flags = byte(frames, gtp)
    tunnelled &= (flags >> 5 == 1) & (byte(frames, gtp + 1) == _G_PDU)
    inner = gtp + np.where(flags & 7, 12, 8)
    extension = byte(frames, inner - 1) * (tunnelled & (flags & 4 > 0))
    for _ in range(_MOST_STACKED_HEADERS):
        if not extension.any():
            break
        way = np.where(extension == _SESSION_CONTAINER, (byte(frames, inner + 1) >> 4 == 1) + 1, way)
        inner += 4 * byte(frames, inner) * (extension > 0)
        extension = byte(frames, inner - 1) * (extension > 0)
    # The first fragment of a tunnel's packet states the length of the whole.
    inner_size = short(frames, gtp + 2) - (inner - gtp - 8)
    start, size = np.where(tunnelled, inner, ip), np.where(tunnelled, inner_size, size)
    return Packets(start, size, ether_type, is_ip, tunnelled, way)


def transport_layer(frames: Frames, ip: Integers) -> Transport:
    first = byte(frames, ip)
    v4, v6 = first >> 4 == 4, first >> 4 == 6
    protocol = np.select([v4, v6], [byte(frames, ip + 9), byte(frames, ip + 6)])
    at, flags = ip + np.where(v4, 4 * (first & 15), 40), short(frames, ip + 6) * v4
    is_later = flags & 0x1FFF > 0
    fragment_id = np.where(flags & 0x3FFF > 0, short(frames, ip + 4), -1)
    for _ in range(_MOST_STACKED_HEADERS):
        extended = v6 & ~is_later & np.isin(protocol, (*_IPV6_OPTIONS, _IPV6_FRAGMENT, _AUTHENTICATION))
        if not extended.any():
            break
        cut, words = extended & (protocol == _IPV6_FRAGMENT), byte(frames, at + 1)
        is_later |= cut & (short(frames, at + 2) >> 3 > 0)
        fragment_id = np.where(cut, short(frames, at + 4) << 16 | short(frames, at + 6), fragment_id)
        length = np.select([cut, protocol == _AUTHENTICATION], [8, 4 * words + 8], 8 * words + 8)
        protocol = np.where(extended, byte(frames, at), protocol)
        at = at + length * extended
    return Transport(protocol * ~is_later, at, fragment_id, is_later)


def capture_points(frames: Frames) -> Integers | None:
    """Where on the host each frame was seen: odd on its way out. None if there is only one such place."""
    cooked, cooked_2 = frames.link_type == _COOKED, frames.link_type == _COOKED_2
    if frames.interface is None and not (cooked | cooked_2).any():
        return None
    kind = np.select([cooked, cooked_2], [short(frames, frames.start), byte(frames, frames.start + 10)])
    device = short(frames, frames.start + 6) * cooked_2
    interface = 0 if frames.interface is None else frames.interface
    return np.asarray((interface << 16 | device) << 1 | (kind == _OUTGOING))


def address_place(frames: Frames, packets: Packets, end: int) -> tuple[Integers, Integers]:
    """The start and the length of each source (end 0) or destination (1). With no IP, of the MAC address."""
    version = byte(frames, packets.start) >> 4
    has_mac = ~packets.is_ip & (
        (frames.link_type == _ETHERNET) | ((frames.link_type == _COOKED) & (end == 0))
    )
    kinds = [version == 4, version == 6, has_mac]
    starts = [packets.start + 12 + 4 * end, packets.start + 8 + 16 * end, frames.start + 6 - 6 * end]
    start, length = np.select(kinds, starts), np.select(kinds, [4, 16, 6])
    return start, length * (start + length <= frames.end)


def addresses(frames: Frames, packets: Packets, rows: NDArray[np.intp], end: int) -> Labels:
    start, length = (each[rows] for each in address_place(frames, packets, end))
    places = np.arange(max(length.max(), 4))
    octets = frames.data.take(start[:, None] + places, mode="clip") * (places < length[:, None])
    keys = np.column_stack([length.astype(np.uint8), octets])
    distinct, codes = np.unique(keys.view(f"V{keys.shape[1]}").ravel(), return_inverse=True)
    packed = [key[1 : 1 + key[0]] for key in map(bytes, distinct)]
    return Labels([str(ipaddress.ip_address(a)) if len(a) in (4, 16) else a.hex(":") for a in packed], codes)


def digest(frames: Frames, start: Integers, length: Integers | int) -> Integers:
    """A hash of some bytes of each frame."""
    result = np.zeros_like(start)
    for place in range(int(np.max(length))):
        result = result * 1_099_511_628_211 + byte(frames, start + place) * (place < length)
    return result


def _network_layer(frames: Frames) -> tuple[Integers, Integers, Integers]:
    """Where IP starts (with none, the frame's end), the EtherType, and the length of the link's header."""
    header, ether_type = np.zeros_like(frames.end), np.zeros_like(frames.end)
    for link_type in set(np.unique(frames.link_type).tolist()) & _LINK_LAYERS.keys():
        length, type_at = _LINK_LAYERS[link_type]
        found = IP_TYPES[0] if type_at is None else short(frames, frames.start + type_at)
        header = np.where(frames.link_type == link_type, length, header)
        ether_type = np.where(frames.link_type == link_type, found, ether_type)
    at = frames.start + header
    for _ in range(_MOST_STACKED_HEADERS):
        tagged, labelled = np.isin(ether_type, _VLAN_TAGS), ether_type == _MPLS
        if not (tagged | labelled).any():
            break
        ether_type = np.where(tagged, short(frames, at + 2), ether_type)
        last_label = labelled & (byte(frames, at + 2) & 1 == 1)
        ether_type[last_label] = IP_TYPES[0]
        at += 4 * (tagged | labelled)
    if (over_ppp := ether_type == _PPPOE).any():
        over_ppp &= np.isin(short(frames, at + 6), _PPP_IP_TYPES)
        ether_type[over_ppp] = IP_TYPES[0]
        at += 8 * over_ppp
    return np.where(np.isin(ether_type, IP_TYPES), at, frames.end), ether_type, header
