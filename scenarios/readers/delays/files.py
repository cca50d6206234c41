"""Tells the format of a file of delays by its content, and reads it."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from scenarios.encoding import decode
from scenarios.errors import Fault, Problem, ScenarioError
from scenarios.readers.capture import is_capture
from scenarios.readers.datafile import open_data
from scenarios.readers.delays.captures import match_captures, read_sightings
from scenarios.readers.delays.irtt import is_irtt, read_irtt
from scenarios.readers.delays.ping import is_ping, read_ping
from scenarios.readers.delays.record import DelayOptions, Delays, Trip
from scenarios.readers.delays.table import read_table

MOST_TEXT_BYTES = 200 * 10**6
_HEAD_BYTES = 16_000
# The shared readers name a scenario's keys. Here, options do their work.
_OPTIONS = {"`time_unit`": "--unit", "`decimal`": "--decimal", "`sheet`": "--sheet", "`columns`": "--column"}
_WHERE = re.compile(r"; [^;]*`where`, as in .*")


def read_delays(
    names: Sequence[str | Path],
    trip: Trip,
    options: DelayOptions | None = None,
    files: Callable[[str], Path] = Path,
) -> Delays:
    """One file, or a capture at the sender and one at the receiver. Raises ScenarioError.

    `files` gives the path for a name.
    """
    paths = [files(str(name)) for name in names]
    if len(paths) == 1:
        with _blamed(names[0]):
            return _read_one(paths[0], trip, options or DelayOptions())
    sightings = []
    for name, path in zip(names, paths, strict=True):
        with _blamed(name):
            if len(paths) > 2 or trip is Trip.ROUND_TRIP or not is_capture(_head(path)[:4]):
                raise Fault(f"the {trip.words} takes one file; only a one-way delay may come as two captures")
            sightings.append(read_sightings(path))
    with _blamed(names[1]):
        return match_captures(*sightings)


def _read_one(path: Path, trip: Trip, options: DelayOptions) -> Delays:
    head = _head(path)
    if is_capture(head[:4]):
        raise Fault(
            "one capture holds no delays; give two for a direction, the sender's and then the receiver's"
        )
    start = decode(head, [])
    if not start.strip():
        raise Fault("is empty")
    if not (is_ping(start) or is_irtt(start)):
        return read_table(path, trip, options)
    with open_data(path, MOST_TEXT_BYTES) as stream:
        text = decode(stream.read(), [])
    if is_irtt(start):
        return read_irtt(text, trip)
    if trip is not Trip.ROUND_TRIP:
        raise Fault(f"ping measures round trips, and this was given as the {trip}; use --round-trip")
    return read_ping(text)


def _head(path: Path) -> bytes:
    with open_data(path) as stream:
        return stream.read(_HEAD_BYTES)


@contextmanager
def _blamed(name: str | Path) -> Iterator[None]:
    try:
        yield
    except Fault as fault:
        message = _WHERE.sub("; mark each row as DL or UL, or keep one direction's rows alone", str(fault))
        for key, option in _OPTIONS.items():
            message = message.replace(key, option)
        raise ScenarioError([Problem(str(name), fault.line, None, None, message)]) from None
