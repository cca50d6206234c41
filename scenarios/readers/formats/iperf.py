"""What iperf prints: a line for each interval and stream, among other messages."""

import re

from scenarios.encoding import decode
from scenarios.errors import Fault
from scenarios.readers.datafile import Reading, open_data
from scenarios.readers.formats.grid import MOST_TEXT_BYTES, Grid, grid_line, known_layout
from scenarios.readers.layout import SAMPLE_ROWS, Row

_HEADER = re.compile(r"\[ ID\](\[Role\])? +Interval +Transfer +(Bitrate|Bandwidth)")
_REPORT = re.compile(
    r"\[ {0,3}(?P<stream>\d{1,5}|SUM)\](?:\[(?P<role>[TR]X-[CS])\])? +"
    r"(?P<start>\d+\.\d+) ?- ?(?P<end>\d+\.\d+) +sec"
    r" +[\d.]+ [KMGT]?Bytes +(?P<rate>\d+(?:\.\d+)?) (?P<prefix>[KMGT]?)(?P<unit>bits|Bytes)/sec"
)
_NAMES = ("Interval start (s)", "Bitrate (bit/s)", "Role")


def is_iperf(text: str) -> bool:
    return _HEADER.search(text) is not None


def iperf_grid(reading: Reading) -> Grid:
    """The sum of all streams. In a test of both directions, `Role` tells them apart."""
    with open_data(reading.path, MOST_TEXT_BYTES) as stream:
        text = decode(stream.read(), reading.notes)
    has_sums, width = "[SUM]" in text, 3 if "[Role]" in text else 2
    lines, sample, reached = [], list[Row](), dict[str, float]()
    for line in text.split("\n"):
        report = _REPORT.search(line[:200])
        if not report or has_sums != (report["stream"] == "SUM") or "omitted" in line:
            lines.append(b"\n")
            continue
        role = report["role"] or ""
        start, end = float(report["start"]), float(report["end"])
        if start < reached.get(role, 0):  # the totals at the end start at 0 again
            if end < reached[role] / 2:
                raise Fault("holds a second test; keep one in a file", line=len(lines) + 1)
            lines.append(b"\n")
            continue
        reached[role] = end
        row = [report["start"], f"{_bitrate(report):.0f}", role][:width]
        lines.append(grid_line(row))
        sample += [row] * (len(sample) < SAMPLE_ROWS)
    if len(sample) < 2:
        raise Fault("reports only a total; run iperf with `-i 1` to get a line for each second")
    reading.format = "iperf"
    return Grid(b"".join(lines), known_layout(_NAMES[:width], sample))


def _bitrate(report: re.Match[str]) -> float:
    """iperf counts bits in thousands, and bytes in 1,024s."""
    power = " KMGT".index(report["prefix"] or " ")
    return float(report["rate"]) * (1000.0**power if report["unit"] == "bits" else 8 * 1024.0**power)
