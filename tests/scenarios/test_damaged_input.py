"""Whatever is done to a file, it is either read to something sound or refused. There is never a traceback."""

import gzip
import os
import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scenarios
from scenarios import ScenarioError

EXAMPLES = int(os.environ.get("QOSLICE_EXAMPLES", "25"))
PACKET = bytes.fromhex("45000040 00000000 40110000 0a000001 0a000002 08680868 002c0000 34ff001c 00000001")
PACKET += bytes.fromhex("00000085 01100500 45000014 00000000 40110000 0a000003 0a000004")
PCAP = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101)
PCAP += b"".join(struct.pack("<IIII", second, 0, 64, 64) + PACKET for second in range(3))
PCAPNG = struct.pack(
    "<IIIHHqI IIHHIHHB3xI", 0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0, -1, 28, 1, 28, 101, 0, 0, 9, 1, 3, 28
)
PCAPNG += b"".join(struct.pack("<7I64sI", 6, 96, 0, 0, tick, 64, 64, PACKET, 96) for tick in range(3))
COOKED = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 113)
COOKED += b"".join(
    struct.pack("<IIII", n, 0, 80, 80) + bytes(14) + b"\x08\x00" + PACKET[:28] + bytes(36) for n in range(3)
)
SAMPLES = {
    "pcap": ("trace", PCAP, {}),
    "pcapng": ("trace", PCAPNG, {"filter": {"source": "10.0.0.3"}}),
    "packets": ("trace", b"Time,Source,Destination,Length\n0.1,a,b,100\n0.2,b,a,200\n0.4,a,b,50\n", {}),
    "gaps": ("trace", b"# size, gap\n100 0.5\n300 0.25\n200 0.3\n", {}),
    "gzip": ("trace", gzip.compress(b"0.1 100\n0.2 200\n", mtime=0), {}),
    "log": ("channel", b"Time;RAT;CQI;SNR\n01.02.2024 10:00:00;5G;7;1,5\n01.02.2024 10:00:01;5G;9;-\n", {}),
    "long": (
        "load",
        b"time,cell,load\n2024-03-01 00:00,a,1\n2024-03-01 12:00,a,2\n",
        {"where": {"cell": "a"}},
    ),
    "hours": ("load", b"0,1\n6,2\n12,4\n18,3\n", {}),
    "across": ("load", b"cell,0,4,8,12,16,20\na,1,2,3,4,3,2\n", {}),
    "cooked": ("trace", COOKED, {"filter": {"port": 2152}}),
    "counter": (
        "trace",
        b"time,rx_bytes\n10:00:00,5 kB\n10:00:01,7 kB\n10:00:02,8 kB\n10:00:04,0.01 MB\n",
        {},
    ),
    "ranges": ("load", b"Hour,GB,unit\n0:00-6:00,1,GB\n6:00-18:00,900,MB\n18:00-24:00,2,GB\n", {}),
    "json": ("channel", b'{"t":0,"ues":[{"id":1,"cqi":[7]}]}\n{"t":1,"ues":[{"id":1,"cqi":9}]}\n', {}),
    "console": ("channel", b"---DL---|---UL---\nrnti cqi | pusch\n46 9 | 1.5\n46 8 | 2\n", {"step": "1 s"}),
    "iperf": (
        "trace",
        b"[ ID] Interval Transfer Bitrate\n[ 5] 0.0-1.0 sec 1 KBytes 8 Kbits/sec\n"
        b"[ 5] 1.0-2.0 sec 0 Bytes 9 bits/sec\n",
        {},
    ),
    "node-link": (
        "topology",
        b'{"nodes":[{"id":"a"},"b"],"links":[{"source":0,"target":1,"bw":"1G","delay":{"value":2}}]}',
        {},
    ),
    "gml": (
        "topology",
        b"graph [ node [ id 0 lat 1 lon 2 ] node [ id 1 lat 3 lon 4 ]"
        b' edge [ source 0 target 1 label "1G" ] ]',
        {},
    ),
    "graphml": (
        "topology",
        b'<?xml version="1.0" encoding="utf-8"?><graphml><graph><node id="a"/><node id="b"/>'
        b'<edge source="a" target="b" speed="1 Gbps" delay="2"/></graph></graphml>',
        {},
    ),
    "sndlib": ("topology", b"NODES (\n a ( 1 2 )\n b ( 3 4 )\n)\nLINKS (\n l ( a b ) 40 0 0 0 ( )\n)\n", {}),
}
PROFILE = b'{"name": "a", "latency": 5, "reliability": 99.9, "sNSSAI": "01-010203", '
PROFILE += b'"expDataRateDL": 10, "mtu": 900}'
SPECIFICATION = b'{"specCharacteristic":[{"name":"latency (ms)","characteristicValueSpecification":'
SPECIFICATION += b'[{"value":{"value":5},"unitOfMeasure":"ms"},{"valueFrom":1,"valueTo":9}]}]}'
LINKS = b'name,between,capacity (Mbit/s),delay,limits.0.slice,energy\na,"datacentre, site",100,1 ms,,\n'
SPLINTERS = [
    b"",
    b"0",
    b"-",
    b"9" * 25,
    b"e308",
    b"e-300",
    b"nan",
    b"inf",
    b"\xff\xfe",
    b"\xd9\xa3",
    b"\0\0\0\0",
]
SPLINTERS += [bytes([letter]) for letter in b"\n\r\t ,;.:\"'#[]{}()<>&*!%/\\"]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 9999),
        st.sampled_from([0, 1, 1, 4, 9999]),
        st.sampled_from(SPLINTERS) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=4,
)
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=5)
    | st.sampled_from(["1 ms", "site"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["file", "slice", "at", "model", 1]), inner)
    ),
    max_leaves=4,
)
SECTIONS = {"": scenarios.Scenario, "cells.0.": scenarios.Cell, "cells.0.channel.": scenarios.Channel}
SECTIONS |= {"links.0.": scenarios.Link, "slices.0.": scenarios.Slice, "slices.0.flows.0.": scenarios.Flow}
KEYS = [path + key for path, section in SECTIONS.items() for key in section.model_fields]


def damaged(content, edits):
    for place, removed, inserted in edits:
        at = place % (len(content) + 1)
        content = content[:at] + inserted + content[at + removed :]
    return content


@pytest.mark.parametrize("sample", SAMPLES)
def test_the_samples_are_sound_before_they_are_damaged(read, sample):
    kind, content, keys = SAMPLES[sample]
    assert getattr(read, kind)(content, **keys)[1].rows_skipped == 0


@pytest.mark.parametrize("sample", SAMPLES)
@settings(max_examples=EXAMPLES)
@given(edits=EDITS)
def test_a_damaged_data_file_is_read_soundly_or_refused(read, sample, edits):
    kind, content, keys = SAMPLES[sample]
    with suppress(ScenarioError):
        result, source = getattr(read, kind)(damaged(content, edits), **keys)
        if kind == "topology":
            assert all(link.capacity > 0 and 0 <= link.delay < np.inf for link in result.values())
        else:
            assert result.times[0] == 0
            assert (np.diff(result.times) >= 0 if kind == "trace" else np.diff(result.times) > 0).all()
            assert result.times[-1] < source.duration < np.inf
            assert np.isfinite(result.bits if kind == "trace" else result.values).all()


@settings(max_examples=EXAMPLES)
@given(edits=EDITS)
def test_a_damaged_table_of_links_is_read_or_refused(saved, edited, edits):
    with suppress(ScenarioError):
        assert edited({"links": {"file": str(saved(damaged(LINKS, edits))), "defaults": {"price": 1}}}).links


@pytest.mark.parametrize("profile", [PROFILE, SPECIFICATION], ids=["TS 28.541", "TMF 633"])
@settings(max_examples=EXAMPLES)
@given(edits=EDITS)
def test_a_damaged_profile_gives_valid_slices_or_is_refused(saved, edited, profile, edits):
    try:
        text, _ = scenarios.import_profiles(saved(damaged(profile, edits)))
    except ScenarioError:
        return
    assert edited(scenarios.read_document(text)).slices


@settings(max_examples=EXAMPLES)
@given(edits=EDITS)
def test_damaged_scenario_text_is_read_or_refused(edits):
    with suppress(ScenarioError):
        assert scenarios.parse(damaged(scenarios.builtin_text("tandem").encode(), edits)).slices


@settings(max_examples=4 * EXAMPLES)
@given(key=st.sampled_from(KEYS), value=VALUES)
def test_any_value_at_any_key_is_read_or_refused(edited, key, value):
    with suppress(ScenarioError):
        assert edited({key: value}).slices
