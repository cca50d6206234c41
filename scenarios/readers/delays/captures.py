"""One-way delays from two captures of the same packets, taken at both ends."""

from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.errors import Fault, listing
from scenarios.readers import protocols
from scenarios.readers.datafile import check_row_count, open_data
from scenarios.readers.delays.record import Delays, mean_interval
from scenarios.readers.meaning.copies import find_copies, fingerprints
from scenarios.readers.pcap import PCAPNG_MAGIC, Frames, Integers, pcap_frames, pcapng_frames
from scenarios.readers.protocols import Packets, byte, digest, short

_ICMP = (1, 58)
_COMPARED_BYTES = 12
_LONGEST_DELAY = 2 * 10**9
"""In nanoseconds. Packets that are alike and nearer than this cannot be told apart."""
_FLOW = ["source", "destination"]


def read_sightings(path: Path) -> pd.DataFrame:
    """A row for each IP packet: its `time` in nanoseconds, its `key` and its two addresses."""
    parts, prints, count = [], [], 0
    with open_data(path) as stream:
        for frames in (pcapng_frames if stream.peek(4).startswith(PCAPNG_MAGIC) else pcap_frames)(stream):
            check_row_count(count := count + len(frames.start))
            packets = protocols.user_packets(frames)
            if not (rows := np.flatnonzero(packets.is_ip)).size:
                continue
            ends = (protocols.addresses(frames, packets, rows, end) for end in (0, 1))
            columns = {
                "time": (frames.seconds * 10**9 + np.round(frames.fraction * 1e9).astype(np.int64))[rows],
                "key": _keys(frames, packets)[rows],
            }
            named = {n: np.array(end.values, object)[end.codes] for n, end in zip(_FLOW, ends, strict=True)}
            parts.append(pd.DataFrame(columns | named))
            found = fingerprints(frames, packets)
            prints.append(np.zeros((4, len(rows)), np.int64) if found is None else found[:, rows])
    if not parts:
        raise Fault("holds no IP packets")
    seen = pd.concat(parts, ignore_index=True)
    copies = find_copies(
        (seen["time"] - seen["time"].min()).to_numpy() * 1e-9, np.concatenate(prints, axis=1)
    )
    return seen[~copies].sort_values("time", kind="stable")


def match_captures(sent: pd.DataFrame, received: pd.DataFrame) -> Delays:
    distinct = _distinct(sent)
    arrivals = received[["time", "key"]].assign(arrived=received["time"].astype("Int64"))
    pairs = pd.merge_asof(distinct, arrivals, on="time", by="key", direction="nearest")
    pairs["delay"] = (pairs["arrived"] - pairs["time"]).astype(float) * 1e-9
    usual = pairs["delay"].median() if pairs["delay"].notna().any() else None
    if usual is None:
        alike = ", or its packets are all alike" * (len(distinct) < len(sent) / 2)
        raise Fault(f"has no packet of the sender's capture: they are of different traffic{alike}")
    # A lost packet may have found a later one whose counters have come round again.
    pairs.loc[(pairs["delay"] - usual).abs() > _LONGEST_DELAY * 1e-9, "delay"] = np.nan
    flows = _outward_flows(pairs)
    pairs = pairs[pd.MultiIndex.from_frame(pairs[_FLOW]).isin(flows)]
    # Before the first match and after the last, only one of the captures may have been running.
    pairs = pairs.loc[pairs["delay"].first_valid_index() : pairs["delay"].last_valid_index()]
    delays = pairs["delay"].to_numpy()
    notes = [f"matched the packets {listing(f'from {source} to {to}' for source, to in flows)}"]
    if alike_count := len(sent) - len(distinct):
        notes.append(f"left out {alike_count} packets that cannot be told from others")
    interval = mean_interval((pairs["time"] - pairs["time"].min()).to_numpy() * 1e-9)
    lost = np.isnan(delays)
    return Delays("two captures", delays[~lost], int(lost.sum()), interval, notes=tuple(notes))


def _keys(frames: Frames, packets: Packets) -> Integers:
    """A hash of what no router, tunnel or NAT changes."""
    transport = protocols.transport_layer(frames, packets.start)
    payload = transport.start + np.where(transport.protocol == protocols.TCP, 4, 8)
    compared = np.clip(packets.start + packets.size - payload, 0, _COMPARED_BYTES)
    identity = short(frames, packets.start + 4) * (byte(frames, packets.start) >> 4 == 4)
    echo = byte(frames, transport.start) << 16 | short(frames, transport.start + 6)
    echo *= np.isin(transport.protocol, _ICMP)
    return np.asarray(digest(frames, payload, compared) * 31 + (echo << 36 | identity << 20 | packets.size))


def _distinct(seen: pd.DataFrame) -> pd.DataFrame:
    times = seen.groupby("key")["time"]
    return seen[~((times.diff().abs() < _LONGEST_DELAY) | (times.diff(-1).abs() < _LONGEST_DELAY))]


def _outward_flows(pairs: pd.DataFrame) -> list[tuple[str, str]]:
    """Those that go from the first capture to the second, and not the way back."""
    medians = pairs.groupby(_FLOW)["delay"].median().dropna()
    delay: dict[tuple[str, str], float] = dict(zip(medians.index, medians, strict=True))
    # Held against its own reverse, a flow is told rightly whatever the offset between the clocks.
    return [flow for flow in delay if delay[flow] > delay.get((flow[1], flow[0]), 0.0)] or list(delay)
