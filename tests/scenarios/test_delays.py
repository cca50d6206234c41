"""Measured delays in each format. dpkt writes the captures."""

import gzip
import io
import json
import re
import shutil
import socket
import subprocess

import dpkt
import numpy as np
import pytest

from scenarios.readers.delays import DelayOptions, Trip, read_delays

DOWN, UP, BOTH = Trip.DOWNLINK, Trip.UPLINK, Trip.ROUND_TRIP
MS = [21.5, 19.25, 30.0]

# Each sent five packets, and the second and the last were lost.
IPUTILS = """PING gw (10.45.0.1) 56(84) bytes of data.
64 bytes from gw (10.45.0.1): icmp_seq=1 ttl=64 time=21.5 ms
From 10.45.0.2 icmp_seq=2 Destination Host Unreachable
64 bytes from gw (10.45.0.1): icmp_seq=3 ttl=64 time=19.25 ms
64 bytes from gw (10.45.0.1): icmp_seq=3 ttl=64 time=99.0 ms (DUP!)
64 bytes from gw (10.45.0.1): icmp_seq=4 ttl=64 time=30.0 ms

--- gw ping statistics ---
5 packets transmitted, 3 received, +1 duplicates, +1 errors, 40% packet loss, time 4004ms
rtt min/avg/max/mdev = 19.250/42.437/99.000/32.900 ms
"""
STAMPED = """PING fd00::1(fd00::1) 56 data bytes
[1700000000.021500] 64 bytes from fd00::1: icmp_seq=1 ttl=64 time=21.5 ms
[1700000002.000100] no answer yet for icmp_seq=2
[1700000002.019250] 64 bytes from fd00::1: icmp_seq=3 ttl=64 time=19.25 ms
[1700000003.030000] 64 bytes from fd00::1: icmp_seq=4 ttl=64 time=30.0 ms
[1700000005.000100] no answer yet for icmp_seq=5
"""
BUSYBOX = """PING 10.45.0.1 (10.45.0.1): 56 data bytes
64 bytes from 10.45.0.1: seq=0 ttl=64 time=21.500 ms
64 bytes from 10.45.0.1: seq=2 ttl=64 time=19.250 ms
64 bytes from 10.45.0.1: seq=3 ttl=64 time=30.000 ms

--- 10.45.0.1 ping statistics ---
5 packets transmitted, 3 packets received, 40% packet loss
round-trip min/avg/max = 19.250/23.583/30.000 ms
"""
MACOS = """PING 10.45.0.1 (10.45.0.1): 56 data bytes
64 bytes from 10.45.0.1: icmp_seq=0 ttl=64 time=21.500 ms
Request timeout for icmp_seq 1
64 bytes from 10.45.0.1: icmp_seq=2 ttl=64 time=19.250 ms
64 bytes from 10.45.0.1: icmp_seq=3 ttl=64 time=30.000 ms
^C
--- 10.45.0.1 ping statistics ---
5 packets transmitted, 3 packets received, 40.0% packet loss
round-trip min/avg/max/stddev = 19.250/23.583/30.000/4.629 ms
"""
FPING = """10.45.0.1 : [0], 64 bytes, 21.5 ms (21.5 avg, 0% loss)
10.45.0.1 : [1], timed out (21.5 avg, 50% loss)
10.45.0.1 : [2], 64 bytes, 19.25 ms (20.4 avg, 33% loss)
10.45.0.1 : [3], 64 bytes, 30.0 ms (23.6 avg, 25% loss)
10.45.0.1 : [4], timed out (23.6 avg, 40% loss)
"""
WINDOWS = """
Pinging 10.45.0.1 with 32 bytes of data:
Reply from 10.45.0.1: bytes=32 time=21ms TTL=64
Request timed out.
Reply from 10.45.0.1: bytes=32 time<1ms TTL=64
Reply from 10.45.0.1: bytes=32 time=30ms TTL=64
Reply from 10.45.0.2: Destination host unreachable.

Ping statistics for 10.45.0.1:
    Packets: Sent = 5, Received = 4, Lost = 1 (20% loss),
Approximate round trip times in milli-seconds:
    Minimum = 0ms, Maximum = 30ms, Average = 17ms
"""
GERMAN = """
Ping wird ausgeführt für 10.45.0.1 mit 32 Bytes Daten:
Antwort von 10.45.0.1: Bytes=32 Zeit=21ms TTL=64
Zeitüberschreitung der Anforderung.
Antwort von 10.45.0.1: Bytes=32 Zeit<1ms TTL=64
Antwort von 10.45.0.1: Bytes=32 Zeit=30ms TTL=64
Zeitüberschreitung der Anforderung.

Ping-Statistik für 10.45.0.1:
    Pakete: Gesendet = 5, Empfangen = 3, Verloren = 2
    (40% Verlust),
Ca. Zeitangaben in Millisek.:
    Minimum = 0ms, Maximum = 30ms, Mittelwert = 17ms
"""


@pytest.fixture
def delays(saved):
    return lambda content, trip=BOTH, **options: read_delays([saved(content)], trip, DelayOptions(**options))


def in_ms(found):
    return pytest.approx((1e3 * found.values).tolist(), abs=1e-3)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (IPUTILS, MS),
        (re.sub(r"(?<=\d)\.(?=\d+ ms)", ",", IPUTILS), MS),
        (STAMPED, MS),
        (BUSYBOX, MS),
        (MACOS, MS),
        (FPING, MS),
        (WINDOWS, [21, 0.5, 30]),
        (WINDOWS.split("Ping statistics")[0], [21, 0.5, 30]),
        (WINDOWS.replace("\n", "\r\n").encode("utf-16"), [21, 0.5, 30]),
        (GERMAN.encode("cp850"), [21, 0.5, 30]),
    ],
    ids=[
        "iputils",
        "commas",
        "-D -O",
        "BusyBox",
        "macOS",
        "fping",
        "Windows",
        "cut short",
        "PowerShell",
        "German",
    ],
)
def test_each_ping_gives_its_replies_and_its_losses(delays, content, expected):
    found = delays(content)
    assert (found.format, in_ms(found), found.lost) == ("ping", expected, 2)


def test_several_pings_in_one_log_add_up_unless_their_hosts_differ(delays, refusal):
    found = delays(BUSYBOX + MACOS)
    assert (in_ms(found), found.lost) == (MS * 2, 4)
    assert "several hosts" in refusal(delays, BUSYBOX + STAMPED).message


def test_a_long_ping_counts_its_losses_across_the_wrap_of_its_numbers(delays):
    lines = (f"64 bytes from 10.0.0.1: icmp_seq={n} ttl=64 time=9 ms\n" for n in (65534, 65535, 1, 2))
    assert delays("".join(lines)).lost == 1


@pytest.mark.parametrize("options", [[], ["-D"]])
def test_a_real_ping_has_the_count_loss_and_mean_that_it_prints(delays, need, options):
    need(shutil.which("ping"), "needs ping")
    command = ["ping", *options, "-c", "4", "-i", "0.2", "127.0.0.1"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    received, loss = re.search(r"(\d+) (?:packets )?received, ([\d.]+)%", log).groups()
    found = delays(log)
    assert (found.samples, 100 * found.loss, found.loopback) == (int(received), float(loss), True)
    # It cuts its mean to whole microseconds, and its replies to three digits.
    mean = float(re.search(r"= [\d.]+/([\d.]+)/", log)[1])
    assert 1e3 * found.values.mean() == pytest.approx(mean, abs=0.0011, rel=0.005)


def irtt(*packets):
    trips = [
        {"seqno": n, "lost": lost, "delay": {"receive": down, "rtt": up + down, "send": up} if up else {}}
        for n, (lost, up, down) in enumerate(packets)
    ]
    config = {"remote_address": "10.45.0.1:2112", "params": {"interval": 20_000_000}}
    return json.dumps({"version": {"irtt": "0.9.0"}, "config": config, "round_trips": trips}, indent=4)


@pytest.mark.parametrize(
    ("trip", "expected", "lost"), [(UP, [7, 8], 2), (DOWN, [4, 3], 1), (BOTH, [11, 11], 3)]
)
def test_irtt_gives_each_direction_and_where_packets_were_lost(delays, trip, expected, lost):
    answered = ("false", 7_000_000, 4_000_000), ("false", 8_000_000, 3_000_000)
    text = irtt(*answered, ("true_up", 0, 0), ("true_up", 0, 0), ("true_down", 0, 0))
    found = delays(gzip.compress(text.encode()), trip)
    assert (in_ms(found), found.lost, found.interval) == (expected, lost, pytest.approx(0.02))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("delay_ms\n21.5\n19.25\n30\n", {}),
        ("21.5\n19.25\n30\n", {}),
        ("0.0215\n0.01925\n0.03\n", {"unit": "s"}),
        ("seq,jitter_ms,Latency (us)\n1,1,21500\n2,7,19250\n3,2,30000\n", {}),
        ("Nr;Delay [ms]\n1;21,5\n2;19,25\n3;30,0\n", {}),
        ("delay\n21.5 ms\n19250 us\n0.03 s\n", {}),
        ("ul_delay_ms,dl_delay_ms\n1,21.5\n3,19.25\n2,30\n", {}),
        ("direction,delay_ms\nDL,21.5\nUL,1\nDL,19.25\nDL,30\n", {}),
        ("direction,delay_ms\nDL.,21.5\nUL,1\nDL,19.25\nDL,30\n", {}),
        ("seq;delay_ms\n1;21.500\n2;19.250\n3;30.000\n", {}),
        ("seq;delay_us\n1;21.500\n2;19.250\n3;30.000\n", {"decimal": "comma"}),
        ("seq,delay_ms\n1,21.5\n2,19.25\n3,30\n\nmean,23.6\nMax,30\n", {}),
        ("a,b\n7,21.5\n3,19.25\n5,30\n", {"column": "b", "unit": "ms"}),
        ("tx_time_s,rx_time_s\n10,10.0215\n11,11.01925\n12,12.03\n", {}),
        ("tx,rx\n1700000000,1700000000.0215\n1700000001,1700000001.01925\n1700000002,1700000002.03\n", {}),
        (
            "sent,received\n12:00:00.000,12:00:00.0215\n12:00:01.000,12:00:01.01925\n12:00:02.000,12:00:02.030\n",
            {},
        ),
    ],
)
def test_a_table_gives_its_delays(delays, content, options):
    assert in_ms(delays(content, DOWN, **options)) == MS


def test_one_column_with_decimal_commas_is_not_read_as_two(delays, refusal):
    rows = "21,5\n19,25\n30\n" * 4
    assert in_ms(delays("Delay (ms)\n" + rows)) == MS * 4
    assert "add a header" in refusal(delays, rows).message


def test_a_unit_that_the_file_does_not_state_is_said_to_be_assumed(delays):
    assert "assumed ms" in " ".join(delays("delay\n3\n5\n4\n").notes)
    assert not delays("delay_ms\n3\n5\n4\n").notes


@pytest.mark.parametrize(
    "content",
    [
        "seq,delay_ms\n1,21.5\n2,\n3,19.25\n4,30\n",
        "seq,delay_ms\n1,21.5\n2,-1\n3,19.25\n4,30\n",
        "sent_s,received_s\n1,1.0215\n2,\n3,3.01925\n4,4.03\n",
    ],
)
def test_a_row_with_no_delay_is_a_lost_packet(delays, content):
    found = delays(content, UP)
    assert (in_ms(found), found.lost) == (MS, 1)


@pytest.mark.parametrize(
    ("content", "samples"),
    [
        ("4.0\t100\n4.5\t0\n5.0\t300\n5.5\t0\n", 400),
        ("4.0\t0.25\n4.5\t0\n5.0\t0.75\n5.5\t0\n", None),
        ("from_ms,to_ms,count\n4,4.5,100\n5,5.5,300\n", 400),
        ("center_ms,count\n4.25,100\n4.75,0\n5.25,300\n", 400),
        ("delay_ms,cdf\n4,0\n4.5,0.25\n5,0.25\n5.5,1\n", None),
    ],
)
def test_a_histogram_is_spread_evenly_within_its_bins(delays, content, samples):
    found = delays(content, DOWN)
    assert (found.format, found.samples) == ("histogram", samples)
    assert np.quantile(1e3 * found.values, [0.125, 0.625]) == pytest.approx([4.25, 5.25], abs=0.005)


@pytest.mark.parametrize(
    ("file", "samples", "figures"),
    [
        ("5G-midband-Downlink_PD-Wireless-5G-2a.csv", 100_000, [5.30, 10.84, 11.42]),
        ("5G-URLLC-mmW-Uplink_PD-Wireless-5G-3a.csv", None, [0.69, 0.92, 0.94]),
        ("5G-mmW-UL-histData.csv", None, [2.49, 2.87, 3.03]),
        ("edaf-oai-a-ul.csv", 2222, [15.65, 42.92, 75.93]),
    ],
)
def test_public_measurements_have_the_percentiles_of_their_description(
    delays, shared, file, samples, figures
):
    found = delays(shared / "data" / "delay" / file, UP)
    assert found.samples == samples
    assert np.quantile(1e3 * found.values, [0.5, 0.99, 0.999]) == pytest.approx(figures, abs=0.011)


def udp(number, source="10.45.0.2", destination="192.0.2.9", ttl=64):
    data = dpkt.udp.UDP(sport=5000, dport=5000, ulen=40, data=number.to_bytes(4) + bytes(28))
    ends = {"src": socket.inet_aton(source), "dst": socket.inet_aton(destination)}
    return bytes(12) + b"\x08\x00" + bytes(dpkt.ip.IP(**ends, p=17, ttl=ttl, data=data))


def write_capture(path, frames, writer):
    stream = io.BytesIO()
    writing = writer(stream)
    for time, frame in sorted(frames):
        writing.writepkt(frame, 1_700_000_000 + time)
    path.write_bytes(stream.getvalue())
    return path


def test_two_captures_are_matched_through_a_nat_and_without_the_way_back(tmp_path):
    took = {0: 21.5, 2: 19.25, 3: 30.0}
    back = udp(77, "192.0.2.9", "10.45.0.2")
    sent = [(n, udp(n)) for n in range(4)] + [(1.505, back)]
    arrived = [(n + ms / 1e3, udp(n, "198.51.100.1", ttl=62)) for n, ms in took.items()] + [(1.5, back)]
    paths = [
        write_capture(tmp_path / "device", sent, dpkt.pcap.Writer),
        write_capture(tmp_path / "server", arrived, dpkt.pcapng.Writer),
    ]
    found = read_delays(paths, UP)
    assert (in_ms(found), found.lost) == (MS, 1)
    assert in_ms(read_delays(paths[::-1], DOWN)) == [5]


def test_captures_that_cannot_give_delays_are_refused(tmp_path, refusal):
    one, other = (write_capture(tmp_path / str(n), [(0, udp(n))], dpkt.pcap.Writer) for n in range(2))
    assert "give two" in refusal(read_delays, [one], UP).message
    assert "different traffic" in refusal(read_delays, [one, other], UP).message
    assert "takes one file" in refusal(read_delays, [one, other], BOTH).message


@pytest.mark.parametrize(
    ("content", "trip", "cause"),
    [
        ("", UP, "empty"),
        (" \n\n", UP, "empty"),
        ("seq,size\n1,100\n2,300\n3,200\n", UP, "holds no delays"),
        ("seq\n1\n2\n3\n4\n", UP, "holds no delays"),
        (
            "PING 10.0.0.1 (10.0.0.1) 56(84) bytes of data.\n\n3 packets transmitted, 0 received",
            BOTH,
            "no ping",
        ),
        ("3 packets transmitted, 3 received, 0% packet loss, time 2ms\n", BOTH, "leave out -q"),
        (BUSYBOX, UP, "use --round-trip"),
        (irtt(("true", 0, 0)), UP, "holds no delays"),
        ("seq,delay_ms\n1,\n2,\n3,\n", UP, "'delay_ms' has no numbers"),
        ("seq;delay_us\n1;21.500\n2;950\n3;30.000\n", UP, "21.500 is ambiguous; set --decimal"),
        ("sent\n" + "".join(f"2023-11-14 22:13:2{n}.1\n" for n in range(9)), UP, "holds no delays"),
        ("direction,delay_ms\nDL,3\nDL,5\nDL,4\n", UP, "has only DL; mark each row"),
        ("1,64\n2,64\n3,64\n4,64\n", UP, "is 64 in every row"),
        ("percentile,delay_ms\n50,4\n90,5\n99,8\n", UP, "needs each delay"),
        ("rtt_ms\n3\n5\n4\n", UP, "has only"),
        ("delay_a_ms,delay_b_ms\n3,4\n5,3\n4,8\n", UP, "choose with --column"),
    ],
)
def test_a_file_without_the_delays_asked_for_is_refused_with_its_cause(delays, refusal, content, trip, cause):
    assert cause in refusal(delays, content, trip).message
