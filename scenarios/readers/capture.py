"""The users' packets in a capture: inside GTP-U if it has any, and without link-layer headers."""

from collections import Counter
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import Fault, listing
from scenarios.readers import protocols
from scenarios.readers.datafile import Reading, check_row_count, open_data
from scenarios.readers.meaning.copies import find_copies, fingerprints
from scenarios.readers.pcap import PCAP_MAGICS, PCAPNG_MAGIC, Frames, Integers, pcap_frames, pcapng_frames
from scenarios.readers.protocols import Packets
from scenarios.readers.selection import Ends, Labels, Mask
from scenarios.traffic import PacketFilter

# What switches and hosts say to their neighbours: ARP, RARP, wake-on-LAN, MOP, pause, LACP, PPPoE's own,
# EAPOL, vendors' loop tests, LLDP, HomePlug, MRP, MVRP, MMRP, PTP, CFM, IEEE 1905 and loopback tests.
_HOUSEKEEPING: tuple[int, ...] = (
    0x0806,
    0x8035,
    0x0842,
    0x6002,
    0x8808,
    0x8809,
    0x8863,
    0x8864,
    0x888E,
    0x8899,
)
_HOUSEKEEPING += (0x88CC, 0x88E1, 0x88E3, 0x88F5, 0x88F6, 0x88F7, 0x8902, 0x893A, 0x9000)
_LEAST_ETHERTYPE = 0x0600  # below it lies the length of an LLC frame, such as spanning tree's

Floats = NDArray[np.float64]


class _Kind(Enum):
    """The first of which a capture has any is the users' traffic."""

    TUNNELLED = "packet inside GTP-U"
    PLAIN = "IP packet"
    HOUSEKEEPING = "Ethernet frame"


def is_capture(magic: bytes) -> bool:
    return magic == PCAPNG_MAGIC or magic in PCAP_MAGICS


def read_capture(reading: Reading, wanted: PacketFilter) -> tuple[Floats, Floats]:
    """The times and bits of the packets that pass the filter."""
    # Kept apart by kind: only the end of the file shows which kind is the users'.
    kinds = {kind: _Collection(wanted) for kind in _Kind}
    origin, later_fragments = None, 0
    with open_data(reading.path) as stream:
        reading.format = "pcapng" if stream.peek(4).startswith(PCAPNG_MAGIC) else "pcap"
        for frames in (pcapng_frames if reading.format == "pcapng" else pcap_frames)(stream):
            reading.rows += len(frames.start)
            check_row_count(reading.rows)
            origin = frames.seconds[0] if origin is None else origin
            packets = protocols.user_packets(frames)
            for kind, of_kind in _by_kind(packets, wanted).items():
                if (rows := np.flatnonzero(of_kind & (packets.size > 0))).size:
                    kinds[kind].add(
                        frames, packets, rows, frames.seconds[rows] - origin + frames.fraction[rows]
                    )
            if packets.tunnelled.any():
                outer = protocols.transport_layer(frames, packets.start)
                later_fragments += int((outer.is_later_fragment & ~packets.tunnelled).sum())
    if (users := next((kind for kind in _Kind if kinds[kind].count), None)) is None:
        raise Fault("holds no packets on a link of a known type (Ethernet, Linux cooked, loopback, raw IP)")
    reading.columns = {"time": "capture time", "size": users.value}
    reading.units = {"time": "s", "size": "B"}
    reading.skipped(later_fragments, "later fragments, whose bytes count with the first of their packet")
    reading.skipped(
        reading.rows - kinds[users].count - later_fragments, f"frames that carry no {users.value}"
    )
    return kinds[users].finish(reading)


def _by_kind(packets: Packets, wanted: PacketFilter) -> dict[_Kind, Mask]:
    if wanted.ethertype not in (None, *protocols.IP_TYPES):
        return {_Kind.PLAIN: np.ones(len(packets.size), dtype=bool)}
    housekeeping = np.isin(packets.ether_type, _HOUSEKEEPING) | (packets.ether_type < _LEAST_ETHERTYPE)
    plain = ~packets.tunnelled & ~housekeeping
    return {_Kind.TUNNELLED: packets.tunnelled, _Kind.PLAIN: plain, _Kind.HOUSEKEEPING: housekeeping}


class _Collection:
    """The packets that pass a filter. Addresses are read only as far as they are needed."""

    def __init__(self, wanted: PacketFilter) -> None:
        self.count = 0
        self._wanted = wanted
        self._first = Ends(0)
        self._refusal: Fault | None = None
        self._times: list[Floats] = []
        self._bits: list[Floats] = []
        self._prints: list[Integers] = []
        self._without_ip: Counter[int] = Counter()
        self._fragment_ports: dict[int, int] = {}

    def add(self, frames: Frames, packets: Packets, rows: NDArray[np.intp], times: Floats) -> None:
        keep = np.ones(len(rows), dtype=bool)
        if not self.count or self._wanted.model_fields_set:
            ends = self._ends(frames, packets, rows)
            self._first = self._first if self.count else ends
            try:
                keep = ends.selected(self._wanted)
            except Fault as fault:  # it matters only if these turn out to be the users' packets
                self._refusal = fault
        if self._wanted.ethertype is not None:
            keep &= packets.ether_type[rows] == self._wanted.ethertype
        self.count += len(rows)
        rows = rows[keep]
        self._times.append(times[keep])
        self._bits.append(packets.size[rows].astype(np.float64) * 8)
        self._without_ip.update(packets.ether_type[rows[~packets.is_ip[rows]]].tolist())
        if (prints := fingerprints(frames, packets)) is not None:
            self._prints.append(prints[:, rows])

    def finish(self, reading: Reading) -> tuple[Floats, Floats]:
        if self._refusal:
            raise self._refusal
        times, self._times = np.concatenate(self._times), []
        bits, self._bits = np.concatenate(self._bits), []
        if len(times) == 0:
            raise Fault(f"no packet passes{self._first.hint}", "filter")
        reading.skipped(self.count - len(times), "packets that `filter` leaves out")
        self._tell_frames_without_ip(reading, len(times))
        keep = np.ones(len(times), dtype=bool)
        if self._prints:
            prints, self._prints = np.hstack(self._prints), []
            since = len(times) - prints.shape[1]  # a second interface may be declared late
            copies = find_copies(times[since:], prints)
            reading.skipped(
                int(copies.sum()), "copies of a packet that passed several interfaces, in and out"
            )
            keep[since:] = ~copies
        reading.notes += filter(None, [self._first.mixture(self._wanted)])
        return (times, bits) if keep.all() else (times[keep], bits[keep])

    def _tell_frames_without_ip(self, reading: Reading, kept: int) -> None:
        if count := self._without_ip.total():
            reading.columns["size"] = "IP packet or " * (count < kept) + "Ethernet frame"
            types = listing(f"{ether_type:#06x}" for ether_type, _ in self._without_ip.most_common())
            choice = " (set `ethertype` in `filter` to choose)" * (count < kept or len(self._without_ip) > 1)
            reading.notes.append(f"{count} frames have no IP, and count whole: EtherType {types}{choice}")

    def _ends(self, frames: Frames, packets: Packets, rows: NDArray[np.intp]) -> Ends:
        marks, codes = np.unique(packets.way[rows], return_inverse=True)
        ways = Labels([("", "downlink", "uplink")[mark] for mark in marks], codes) if marks.any() else None
        source, destination = (protocols.addresses(frames, packets, rows, end) for end in (0, 1))
        ports = self._ports(frames, packets)[rows]
        ends = tuple(np.where(ports < 0, np.nan, port) for port in (ports >> 16, ports & 0xFFFF))
        return Ends(len(rows), (source, destination), ends, ways)

    def _ports(self, frames: Frames, packets: Packets) -> Integers:
        """Both ports in one number, or -1. A later fragment has those of its first."""
        transport = protocols.transport_layer(frames, packets.start)
        both = protocols.short(frames, transport.start) << 16 | protocols.short(frames, transport.start + 2)
        ports = np.where(np.isin(transport.protocol, (protocols.TCP, protocols.UDP)), both, -1)
        if (transport.fragment_id >= 0).any():
            sender = protocols.digest(frames, *protocols.address_place(frames, packets, 0))
            keys, later = sender * 1_000_003 + transport.fragment_id, transport.is_later_fragment
            first = (transport.fragment_id >= 0) & ~later
            fresh = dict(zip(keys[first].tolist(), ports[first].tolist(), strict=True))
            known, self._fragment_ports = self._fragment_ports | fresh, fresh or self._fragment_ports
            ports[later] = [known.get(key, -1) for key in keys[later].tolist()]
        return ports
