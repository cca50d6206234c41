"""The records of pcap and pcapng files, a few megabytes at a time.

Only the walk from one record to the next is a Python loop. Fields are then read for all records at once.
"""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import Fault

Integers = NDArray[np.int64]

PCAPNG_MAGIC = b"\x0a\x0d\x0d\x0a"
PCAP_MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e-6),
    b"\xa1\xb2\xc3\xd4": (">", 1e-6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e-9),
    b"\xa1\xb2\x3c\x4d": (">", 1e-9),
}
_READ_BYTES = 4_000_000
_MOST_RECORD = 16_000_000
_SECTION, _INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 0x0A0D0D0A, 1, 2, 3, 6
_RESOLUTION_OPTION, _OFFSET_OPTION = 9, 14


@dataclass(frozen=True)
class Frames:
    """Frames that lie at `data[start:end]`. Times are split in two so that they keep their nanoseconds."""

    data: NDArray[np.uint8]
    start: Integers
    end: Integers
    wire_length: Integers
    link_type: Integers
    seconds: Integers
    fraction: NDArray[np.float64]
    interface: Integers | None = None  # if the capture has several


@dataclass(frozen=True)
class _Interface:
    link_type: int
    ticks_per_second: int
    offset: int


def pcap_frames(stream: io.BufferedReader) -> Iterator[Frames]:
    header = stream.read(24)
    if len(header) < 24:
        raise Fault("is truncated in its file header")
    order, tick = PCAP_MAGICS[header[:4]]
    link_type = struct.unpack_from(f"{order}I", header, 20)[0] & 0xFFFF
    captured_length = struct.Struct(f"{order}8xI").unpack_from
    data, count = b"", 0
    while more := stream.read(_READ_BYTES):
        data, at = data + more, 0
        starts: list[int] = []
        size = len(data)
        while at + 16 <= size:
            (length,) = captured_length(data, at)
            if length > _MOST_RECORD:
                raise Fault(f"is damaged: packet {count + len(starts) + 1} claims {length} bytes")
            if at + 16 + length > size:
                break
            starts.append(at)
            at += 16 + length
        if starts:
            raw, start = np.frombuffer(data, np.uint8), np.array(starts)
            seconds, ticks, captured, wire = _words(raw, start, 4, order)
            links = np.full(len(start), link_type)
            yield Frames(raw, start + 16, start + 16 + captured, wire, links, seconds, ticks * tick)
        data, count = data[at:], count + len(starts)
    if data:
        raise Fault(f"is truncated: it ends inside packet {count + 1}")


def pcapng_frames(stream: io.BufferedReader) -> Iterator[Frames]:
    data, order = b"", "<"
    interfaces: list[_Interface] = []
    while more := stream.read(_READ_BYTES):
        data, at = data + more, 0
        while True:
            if data[at : at + 4] == PCAPNG_MAGIC and at + 12 <= len(data):
                order, interfaces = "<" if data[at + 8] == 0x4D else ">", []
            starts, stop = _walk_section(data, at, order, interfaces)
            if starts:
                yield _packet_blocks(np.frombuffer(data, np.uint8), np.array(starts), order, interfaces)
            if stop == at:
                break
            at = stop
        data = data[at:]
    if data:
        raise Fault("is truncated: it ends inside a block")


def _walk_section(data: bytes, first: int, order: str, interfaces: list[_Interface]) -> tuple[list[int], int]:
    """Where the packet blocks start, up to the next section or the last whole block."""
    kind_and_length, at, starts, size = struct.Struct(f"{order}II").unpack_from, first, [], len(data)
    while at + 12 <= size:
        kind, length = kind_and_length(data, at)
        if kind == _SECTION and at != first:
            break
        if length % 4 or not (32 if kind == _PACKET else 12) <= length <= _MOST_RECORD:
            raise Fault(f"is damaged: a block claims {length} bytes")
        if at + length > size:
            break
        if kind == _PACKET:
            starts.append(at)
        elif kind == _INTERFACE:
            interfaces.append(_interface(data[at + 8 : at + length - 4], order))
        elif kind in (_OLD_PACKET, _SIMPLE_PACKET):
            raise Fault("holds packet blocks of an obsolete kind or with no times; save it again as pcap")
        at += length
    return starts, at


def _interface(body: bytes, order: str) -> _Interface:
    ticks, offset, at = 10**6, 0, 8
    try:
        while at + 4 <= len(body):
            code, length = struct.unpack_from(f"{order}HH", body, at)
            if code == _RESOLUTION_OPTION:
                (power,) = struct.unpack_from("B", body, at + 4)
                ticks = 2 ** (power & 0x7F) if power & 0x80 else 10**power
            elif code == _OFFSET_OPTION:
                (offset,) = struct.unpack_from(f"{order}q", body, at + 4)
            at += 4 + (length + 3) // 4 * 4
        if ticks < 2**63:
            return _Interface(struct.unpack_from(f"{order}H", body)[0], ticks, offset)
    except struct.error:
        pass
    raise Fault("is damaged: the description of an interface cannot be read")


def _packet_blocks(
    raw: NDArray[np.uint8], start: Integers, order: str, interfaces: list[_Interface]
) -> Frames:
    _, length, interface, high, low, captured, wire = _words(raw, start, 7, order)
    if (interface >= len(interfaces)).any() or (captured > length - 32).any():
        raise Fault("is damaged: a packet block does not fit its length or its interface")
    described = np.array([(item.link_type, item.ticks_per_second, item.offset) for item in interfaces])
    link_type, ticks_per_second, offset = described[interface].T
    seconds, ticks = np.divmod(high << 32 | low, ticks_per_second)
    times = seconds + offset, ticks / ticks_per_second
    several = interface if len(interfaces) > 1 else None
    return Frames(raw, start + 28, start + 28 + captured, wire, link_type, *times, several)


def _words(raw: NDArray[np.uint8], start: Integers, count: int, order: str) -> Integers:
    """The first `count` 32-bit words of each record, one row for each word."""
    records = np.lib.stride_tricks.sliding_window_view(raw, 4 * count)[start]
    return records.view(f"{order}u4").astype(np.int64).T
