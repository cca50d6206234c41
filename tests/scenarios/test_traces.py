"""Traffic from tables and captures. dpkt writes the captures, as an independent implementation."""

import gzip
import io
import socket
import struct

import dpkt
import pytest

from scenarios.readers import pcap

PHONE, SERVER = "10.0.0.1", "192.0.2.9"
EPOCH = 1_700_000_000
WIRESHARK = f""""No.","Time","Source","Destination","Protocol","Length","Info"
"1","28.0","{PHONE}","{SERVER}","UDP","100","5000 > 443 Len=58, 1 2 3"
"2","28.5","{SERVER}","{PHONE}","UDP","1200","443 > 5000"
"3","29.0","{PHONE}","{SERVER}","UDP","110","5000 > 443"
"4","30.5","{SERVER}","{PHONE}","UDP","1300","443 > 5000"
"""


def ip(size, source=SERVER, destination=PHONE, port=443, payload=None):
    """A UDP packet of `size` bytes in all, or with the given payload."""
    udp = dpkt.udp.UDP(sport=port, dport=port, data=payload or bytes(size - (48 if ":" in source else 28)))
    udp.ulen = len(udp)
    if ":" in source:
        ends = [socket.inet_pton(socket.AF_INET6, end) for end in (source, destination)]
        return bytes(dpkt.ip6.IP6(src=ends[0], dst=ends[1], nxt=17, plen=len(udp), data=udp))
    return bytes(dpkt.ip.IP(src=socket.inet_aton(source), dst=socket.inet_aton(destination), p=17, data=udp))


def gtp(packet, pdu_type=None):
    """As TS 29.281 lays it out; with a `pdu_type`, it has the PDU session container of TS 38.415."""
    optional = b"" if pdu_type is None else bytes([0, 0, 0, 0x85, 1, pdu_type << 4, 5, 0])
    header = struct.pack(">BBHI", 0x34 if optional else 0x30, 255, len(optional) + len(packet), 1)
    return ip(0, "172.16.0.1", "172.16.0.2", 2152, header + optional + packet)


def ethernet(packet, tags=b""):
    return bytes(12) + tags + (b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd") + packet


def capture(frames, writer=dpkt.pcap.Writer, **options):
    stream = io.BytesIO()
    writing = writer(stream, **options)
    for index, frame in enumerate(frames):
        writing.writepkt(frame, EPOCH + index / 4)
    return stream.getvalue()


def sizes(result):
    return (result[0].bits / 8).tolist()


def test_a_table_of_times_loops_after_one_mean_gap(read):
    recording, source = read.trace("10.0 100\n10.5 200\n12.0 300\n")
    assert (recording.times.tolist(), recording.duration) == ([0, 0.5, 2], 3)
    assert source.mean_rate == 600 * 8 / 3
    assert "assumed bytes" in " ".join(source.notes)


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("", [0, 0.5, 0.75]),
        ("# Format: bytes, timeToNext\n", [0, 0.5, 0.75]),
        ("len,delta\n", [0, 0.25, 1.25]),
    ],
)
def test_a_gap_runs_to_the_next_row_unless_named_otherwise(read, header, times):
    recording, _ = read.trace(f"{header}100,0.5\n300,0.25\n200,1.0\n")
    assert (recording.times.tolist(), recording.duration) == (times, 1.75)


def test_a_packet_with_no_gap_takes_the_median_and_a_line_of_words_none(read):
    recording, _ = read.trace("size,gap\n100,0.5\n100,-\n100,0.5\nend of log\n")
    assert (recording.times.tolist(), recording.duration) == ([0, 0.5, 1], 1.5)


def test_rows_out_of_order_are_sorted_and_incomplete_ones_counted(read):
    result = read.trace("time,size\n0.5,2\n0.25,1\n0.75,N/A\n1.0,3\n")
    assert (sizes(result), result[1].rows_used, result[1].rows_skipped) == ([1, 2, 3], 3, 1)


def conversation(form):
    if form == "table":
        return WIRESHARK
    packets = [ip(100, PHONE, SERVER), ip(1200), ip(110, PHONE, SERVER), ip(1300)]
    return capture([ethernet(gtp(packet) if form == "tunnel" else packet) for packet in packets])


@pytest.mark.parametrize("form", ["table", "capture", "tunnel"])
def test_a_filter_selects_by_address_and_direction(read, refusal, form):
    content = conversation(form)
    assert sizes(read.trace(content, filter={"address": PHONE, "direction": "downlink"})) == [1200, 1300]
    assert sizes(read.trace(content, filter={"source": "10.0.0.0/8"})) == [100, 110]
    assert sizes(read.trace(content, filter={"destination": SERVER})) == [100, 110]
    assert "both directions" in " ".join(read.trace(content)[1].notes)
    assert "`address`" in refusal(read.trace, content, filter={"direction": "uplink"}).message
    assert PHONE in refusal(read.trace, content, filter={"source": "10.9.9.9"}).message


def test_a_filter_selects_by_marked_direction_and_by_port(read):
    table = "time,dir,size\n0.1,UL,1\n0.2,DL,2\n0.3,UL,3\n"
    assert sizes(read.trace(table, filter={"direction": "uplink"})) == [1, 3]
    marked = capture(ethernet(gtp(ip(100 + n, port=n % 2), pdu_type=n // 2)) for n in range(4))
    assert sizes(read.trace(marked, filter={"direction": "uplink"})) == [102, 103]
    assert sizes(read.trace(marked, filter={"port": 1})) == [101, 103]


@pytest.mark.parametrize(
    ("link_type", "frame"),
    [
        (1, ethernet),
        (1, lambda packet: ethernet(packet, tags=b"\x88\xa8\x00\x01\x81\x00\x00\x02")),
        (1, lambda packet: bytes(12) + b"\x88\x47\x00\x01\x00\x40\x00\x02\x01\x40" + packet),
        (1, lambda packet: ethernet(gtp(packet, pdu_type=0))),
        (1, lambda packet: ethernet(gtp(packet))[:80]),
        (113, lambda packet: bytes(2) + ethernet(packet)),
        (276, lambda packet: ethernet(packet)[12:14] + bytes(18) + packet),
        (0, lambda packet: b"\x02\x00\x00\x00" + packet),
        (101, lambda packet: packet),
    ],
    ids=["Ethernet", "two VLANs", "MPLS", "GTP-U", "snapped GTP-U", "cooked", "cooked 2", "loopback", "raw"],
)
@pytest.mark.parametrize("writer", [dpkt.pcap.Writer, dpkt.pcapng.Writer], ids=["pcap", "pcapng"])
def test_a_capture_gives_the_users_ip_packets(read, writer, link_type, frame):
    packets = [ip(200), ip(1400, "2001:db8::1", "2001:db8::2"), ip(28)]
    result = read.trace(capture(map(frame, packets), writer, linktype=link_type))
    assert (result[0].times.tolist(), sizes(result)) == ([0, 0.25, 0.5], [200, 1400, 28])


def test_frames_that_carry_no_user_packet_are_counted(read):
    arp = bytes(12) + b"\x08\x06" + bytes(28)
    result = read.trace(capture([ethernet(gtp(ip(90))), arp, ethernet(ip(500)), ethernet(gtp(ip(70)))]))
    assert (sizes(result), result[1].rows_skipped) == ([90, 70], 2)


def test_big_endian_nanosecond_gzipped_pcap_keeps_its_nanoseconds(read):
    records = [struct.pack(">IIII", EPOCH, nanoseconds, 40, 40) + ip(40) for nanoseconds in (1, 8)]
    content = struct.pack(">IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 65535, 101) + b"".join(records)
    assert read.trace(gzip.compress(content))[0].times.tolist() == [0, 7e-9]


def test_each_pcapng_section_and_interface_has_its_own_clock_and_link(read):
    def block(kind, body):
        return struct.pack(">II", kind, len(body) + 12) + body + struct.pack(">I", len(body) + 12)

    ticks = (EPOCH + 1) * 10**9
    second = block(0x0A0D0D0A, struct.pack(">IHHq", 0x1A2B3C4D, 1, 0, -1))
    second += block(1, struct.pack(">HHI", 1, 0, 0)) + block(1, struct.pack(">HHIHHB3x", 101, 0, 0, 9, 1, 9))
    second += block(6, struct.pack(">IQII", 1, ticks, 40, 40) + ip(40))
    result = read.trace(capture([ethernet(ip(60))], dpkt.pcapng.Writer) + second)
    assert (result[0].times.tolist(), sizes(result)) == ([0, 1], [60, 40])


@pytest.mark.parametrize("writer", [dpkt.pcap.Writer, dpkt.pcapng.Writer], ids=["pcap", "pcapng"])
def test_a_capture_reads_the_same_in_small_pieces_and_is_refused_if_cut(read, refusal, writer, monkeypatch):
    content = capture([ethernet(ip(100 + n)) for n in range(5)], writer)
    monkeypatch.setattr(pcap, "_READ_BYTES", 7)
    assert sizes(read.trace(content)) == [100, 101, 102, 103, 104]
    for length in (10, len(content) - 1, len(content) - 110):
        assert "truncated" in refusal(read.trace, content[:length]).message


def cooked(packet, kind, interface=None):
    """Linux's header for `-i any`: kind 0 is the way in and 4 the way out. Version 2 has an interface."""
    ether_type = ethernet(packet)[12:14]
    if interface is None:
        return struct.pack(">HHH8x", kind, 1, 6) + ether_type + packet
    return ether_type + struct.pack(">2xIHBB8x", interface, 1, kind, 6) + packet


def forwarded(packet):
    hops = 8 if packet[0] >> 4 == 4 else 7
    return packet[:hops] + bytes([packet[hops] ^ 1]) + packet[hops + 1 :]


def at_times(frames, link_type):
    stream = io.BytesIO()
    writing = dpkt.pcap.Writer(stream, linktype=link_type)
    for index, frame in enumerate(frames):
        writing.writepkt(frame, EPOCH + index / 1000)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("link_type", "seen", "count"),
    [
        (113, lambda: [cooked(ip(90), 0), cooked(forwarded(ip(90)), 4)], 1),
        (113, lambda: [cooked(ip(90, "::1", "::2"), 0), cooked(forwarded(ip(90, "::1", "::2")), 4)], 1),
        (113, lambda: [cooked(ip(90), 0), cooked(ip(90, "203.0.113.1", port=9), 4)], 1),
        (276, lambda: [cooked(ip(90), 3, 5), cooked(ip(90), 0, 6), cooked(ip(90), 4, 2)], 1),
        (113, lambda: [cooked(ip(90), 0), cooked(ip(90, PHONE, SERVER), 4)], 2),
        (113, lambda: [cooked(ip(90), 4), cooked(ip(90), 4)], 2),
    ],
    ids=["routed", "IPv6", "NAT", "bridged", "echoed", "sent twice"],
)
def test_a_packet_seen_on_several_interfaces_counts_once(read, link_type, seen, count):
    assert sizes(read.trace(at_times(seen() * 5, link_type))) == [90] * 5 * count


def fragments(packet, size, identity):
    """As RFC 791 and RFC 8200 cut a packet in two. IPv6's gets a hop-by-hop header too."""
    if packet[0] >> 4 == 4:
        parts = ((0x2000, packet[20 : 20 + size]), (size // 8, packet[20 + size :]))
        return [
            packet[:2] + struct.pack(">3H", 20 + len(p), identity, at) + packet[8:20] + p for at, p in parts
        ]
    parts = ((1, packet[40 : 40 + size]), (size, packet[40 + size :]))
    heads = [struct.pack(">B7xBxHI", 44, 17, at, identity) + part for at, part in parts]
    return [packet[:4] + struct.pack(">HB", len(rest), 0) + packet[7:40] + rest for rest in heads]


@pytest.mark.parametrize("ends", [(SERVER, PHONE), ("2001:db8::1", "2001:db8::2")])
def test_later_fragments_belong_to_their_first(read, ends):
    wanted, other = (fragments(ip(2000, *ends, port=port), 1400, port) for port in (443, 80))
    content = capture(map(ethernet, [*wanted, *other, *wanted[::-1]]))
    assert sizes(read.trace(content, filter={"port": 443})) == [len(part) for part in wanted + wanted[::-1]]
    tunnel = fragments(ip(0, *ends, 2152, gtp(ip(1500))[28:]), 1400, 1)
    assert sizes(read.trace(capture(map(ethernet, tunnel * 2)))) == [1500, 1500]


def test_frames_without_ip_count_beside_ip_but_housekeeping_does_not(read):
    def frame(ether_type, size, tag=b""):
        return (bytes.fromhex("010ccd040001 020000000001") + tag + struct.pack(">H", ether_type)).ljust(
            size, b"\0"
        )

    profinet, goose, lldp = frame(0x8892, 64, b"\x81\x00\xc0\x00"), frame(0x88B8, 150), frame(0x88CC, 99)
    content = capture([profinet, goose, lldp, ethernet(ip(76)), frame(38, 60)] * 2)
    assert sizes(read.trace(content)) == [64, 150, 76] * 2
    assert sizes(read.trace(content, filter={"ethertype": "0x88B8"})) == [150] * 2
    assert sizes(read.trace(content, filter={"source": "02-00-00-00-00-01"})) == [64, 150] * 2
    assert sizes(read.trace(capture([frame(0x88F7, 60)] * 2))) == [60, 60]
