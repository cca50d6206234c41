"""The metrics that srsRAN prints: columns under DL and UL banners, among other messages."""

import re
from collections import Counter

from scenarios.encoding import decode
from scenarios.errors import Fault
from scenarios.readers.datafile import Reading, open_data
from scenarios.readers.formats.grid import MOST_TEXT_BYTES, Grid, check_shape, grid_line, known_layout
from scenarios.readers.layout import SAMPLE_ROWS, Row

_BANNER = re.compile(r"---DL-+\|-+UL---", re.IGNORECASE)
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


def is_console(text: str) -> bool:
    return _BANNER.search(text) is not None


def console_grid(reading: Reading) -> Grid:
    with open_data(reading.path, MOST_TEXT_BYTES) as stream:
        lines = _COLOUR.sub("", decode(stream.read(), reading.notes)).split("\n")
    at = next((index for index, line in enumerate(lines) if is_console(line)), 0)
    header = next((line for line in lines[at + 1 :] if line.strip()), "")
    names = _names(lines[at], header)
    check_shape(len(names))
    text, others = [], 0
    first_name = header.replace("|", " ").split()[:1]
    sample: list[Row] = []
    for line in lines:
        row = line.replace("|", " ").split()
        is_heading = not row or row[:1] == first_name or is_console(line)
        is_data = not is_heading and "|" in line and len(row) == len(names)
        others += not (is_heading or is_data)
        text.append(grid_line(row) if is_data else b"\n")
        if is_data and len(sample) < SAMPLE_ROWS:
            sample.append(row)
    if not sample:
        raise Fault("holds no rows of numbers under its DL and UL banner")
    reading.format = "srsRAN console"
    if others:
        reading.notes.append(f"passed over {others} lines that are no rows of metrics")
    return Grid(b"".join(text), known_layout(names, sample))


def _names(banner: str, header: str) -> Row:
    """A name that stands under both banners, such as mcs, becomes DL mcs and UL mcs."""
    groups = [part.split() for part in header.split("|")]
    counts = Counter(name for group in groups for name in group)
    titles = [part.strip("- \t") for part in banner.split("|")] + [""] * len(groups)
    return [
        f"{title} {name}".strip() if counts[name] > 1 else name
        for title, group in zip(titles, groups, strict=False)
        for name in group
    ]
