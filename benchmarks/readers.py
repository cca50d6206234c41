"""Time and memory of the file readers, at a usual size and at ten times that: python -m benchmarks.readers

Each file is read in a fresh process. Memory is the rise in that process's peak; a trace itself takes
16 bytes a packet. Pass names of formats as arguments to measure only those.
"""

import io
import json
import multiprocessing
import resource
import struct
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import openpyxl
from numpy.typing import NDArray

import scenarios

BATCH = 100_000
SNAP_LENGTH = 44
Integers = NDArray[np.int64]


def packets(count: int) -> Iterator[tuple[Integers, Integers]]:
    """Microseconds and bytes, a batch at a time."""
    rng = np.random.default_rng(0)
    for first in range(0, count, BATCH):
        numbers = np.arange(first, min(first + BATCH, count))
        yield 100 * numbers + rng.integers(0, 100, len(numbers)), rng.integers(60, 1400, len(numbers))


def frames(sizes: Integers) -> NDArray[np.uint8]:
    """The first bytes of Ethernet frames that carry UDP over IPv4."""
    headers = bytes(12) + struct.pack(">HBxH5xB2x8BHH6x", 0x0800, 0x45, 0, 17, 10, 0, 0, 1, 10, 0, 0, 2, 9, 9)
    data = np.tile(np.frombuffer(headers, np.uint8), (len(sizes), 1))
    data[:, 16], data[:, 17] = sizes >> 8, sizes & 255
    return data


def words(*columns: Integers | int) -> NDArray[np.uint8]:
    return np.column_stack(np.broadcast_arrays(*columns)).astype("<u4").view(np.uint8)


def pcap(count: int) -> Iterator[bytes]:
    yield struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, SNAP_LENGTH, 1)
    for times, sizes in packets(count):
        yield np.hstack(
            [words(times // 10**6, times % 10**6, SNAP_LENGTH, sizes + 14), frames(sizes)]
        ).tobytes()


def pcapng(count: int) -> Iterator[bytes]:
    yield struct.pack("<IIIHHqI", 0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0, -1, 28)
    yield struct.pack("<IIHHII", 1, 20, 1, 0, SNAP_LENGTH, 20)
    for times, sizes in packets(count):
        length = np.full(len(times), 32 + SNAP_LENGTH)
        header = words(6, length, 0, times >> 32, times & 0xFFFFFFFF, SNAP_LENGTH, sizes + 14)
        yield np.hstack([header, frames(sizes), words(length)]).tobytes()


def table(header: str, row: str) -> Callable[[int], Iterator[bytes]]:
    def content(count: int) -> Iterator[bytes]:
        yield header.encode()
        for times, sizes in packets(count):
            yield "".join(map(row.format, (times / 1e6).tolist(), sizes.tolist())).encode()

    return content


def any_interface(count: int) -> Iterator[bytes]:
    """Every packet twice, as a router sees it on its way in and out."""
    length = SNAP_LENGTH + 2
    yield struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, length, 113)
    for times, sizes in packets(count):
        times, sizes = np.repeat(times, 2), np.repeat(sizes, 2)
        kinds = np.tile(np.array([[0, 0], [0, 4]], np.uint8), (len(times) // 2, 1))
        headers = words(times // 10**6, times % 10**6, length, sizes + 16)
        yield np.hstack([headers, kinds, frames(sizes)]).tobytes()


def json_array(count: int) -> Iterator[bytes]:
    yield b"[" + b"".join(table("", JSON_RECORD + ",")(count))[:-1] + b"]"


def workbook(count: int) -> Iterator[bytes]:
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    sheet.append(["Time (s)", "Length"])
    for times, sizes in packets(count):
        for row in zip((times / 1e6).tolist(), sizes.tolist(), strict=True):
            sheet.append(row)
    book.save(content)
    yield content.getvalue()


def console(count: int) -> Iterator[bytes]:
    yield b"     -----DL-----|-----UL-----\n rnti cqi mcs brate | pusch mcs brate\n"
    yield b" 4601  12  20  1.2M |  21.5  18   52k\n" * count


def iperf(count: int) -> Iterator[bytes]:
    yield b"[ ID] Interval           Transfer     Bitrate\n"
    yield "".join(
        f"[  5] {n}.00-{n + 1}.00 sec  1.25 KBytes  10.2 Kbits/sec\n" for n in range(count)
    ).encode()


def node_link(count: int) -> Iterator[bytes]:
    links = [{"source": n, "target": n + 1, "capacity_mbps": 100, "delay_ms": 1} for n in range(count)]
    yield json.dumps({"nodes": [{"id": n} for n in range(count + 1)], "links": links}).encode()


def link_table(count: int) -> Iterator[bytes]:
    yield b"from,to,capacity (Mbit/s),delay (ms),price\n"
    yield "".join(f"n{n},n{n + 1},100,1,0.1\n" for n in range(count)).encode()


def specification(count: int) -> Iterator[bytes]:
    values = {"serviceSpecCharacteristicValue": [{"value": 10, "unitOfMeasure": "ms"}]}
    characteristics = [{"name": f"Attribute {n}" if n else "Latency", **values} for n in range(count)]
    yield json.dumps({"name": "slice", "serviceSpecCharacteristic": characteristics}).encode()


def as_trace(document: dict[str, Any], file: str) -> None:
    document["slices"][0]["flows"][0]["traffic"] = {"model": "trace", "file": file}


def as_channel(document: dict[str, Any], file: str) -> None:
    document["cells"][0]["channel"] = {"file": file, "step": "1 s"}


def as_topology(document: dict[str, Any], file: str) -> None:
    document["topology"] = {"file": file, "price": 1}


def as_links(document: dict[str, Any], file: str) -> None:
    document["links"] = {"file": file}
    document["upfs"][0]["node"], document["cells"][0]["node"] = "n0", "n1"


class Format(NamedTuple):
    """With no `use` in a scenario, the file is imported."""

    content: Callable[[int], Iterator[bytes]]
    usual: int
    use: Callable[[dict[str, Any], str], None] | None = as_trace


JSON_RECORD = '{{"time": {:.6f}, "packet": {{"protocol": "UDP", "size": {}}}}}'
WIRESHARK = (
    '"Time","Source","Destination","Protocol","Length"\n',
    '"{:.6f}","10.0.0.1","10.0.0.2","UDP","{}"\n',
)
FORMATS = {
    "pcap": Format(pcap, 10**6),
    "pcapng": Format(pcapng, 10**6),
    "pcap of -i any": Format(any_interface, 10**5),
    "time and size": Format(table("", "{:.6f} {}\n"), 10**6),
    "Wireshark CSV": Format(table(*WIRESHARK), 10**6),
    "JSON lines": Format(table("", JSON_RECORD + "\n"), 50_000),
    "JSON": Format(json_array, 50_000),
    "xlsx": Format(workbook, 10_000),
    "srsRAN console": Format(console, 50_000, as_channel),
    "iperf": Format(iperf, 50_000),
    "node-link JSON": Format(node_link, 1_000, as_topology),
    "table of links": Format(link_table, 1_000, as_links),
    "TMF 633": Format(specification, 500, None),
}


def read(name: str, path: Path) -> None:
    if (use := FORMATS[name].use) is None:
        scenarios.import_profiles(path)
        return
    document = scenarios.read_document(scenarios.starter())
    use(document, str(path))
    scenarios.parse(document, files=Path)


def measure(name: str, small: Path, large: Path) -> tuple[float, float]:
    """CPU seconds and bytes of memory. The small file pays for the imports."""
    read(name, small)
    started, before = time.process_time(), peak_memory()
    read(name, large)
    return time.process_time() - started, peak_memory() - before


def peak_memory() -> int:
    """Linux lets a process inherit its parent's peak in `ru_maxrss`, but not in its status."""
    if sys.platform == "linux":
        return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    print("| Format | Rows | File MB | CPU s | us a row | Memory MB | Bytes a row |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small"), Path(folder, "large")
        for name in sys.argv[1:] or FORMATS:
            content, usual, _ = FORMATS[name]
            small.write_bytes(b"".join(content(100)))
            for count in (usual, 10 * usual):
                with large.open("wb") as file:
                    file.writelines(content(count))
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                    seconds, memory = process.submit(measure, name, small, large).result()
                print(
                    f"| {name} | {count:,} | {large.stat().st_size / 1e6:.1f} | {seconds:.2f} "
                    f"| {1e6 * seconds / count:.2f} | {memory / 1e6:.0f} | {memory / count:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
