"""Recorded traffic, from a capture or a table."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scenarios.channel import TrafficTable
from scenarios.errors import Fault
from scenarios.fields import Direction
from scenarios.readers.capture import is_capture, read_capture
from scenarios.readers.datafile import Reading, open_data
from scenarios.readers.rate_trace import Rates, replay_rates
from scenarios.readers.summary import peak_of, rate_text, span_text
from scenarios.recordings import Recording, Source, SourceKind, since_first
from scenarios.traffic import Trace

MOST_ROW_BITS = 8e9
_FEW_PACKETS = 20


def read_trace(path: Path, trace: Trace, direction: Direction) -> tuple[Recording, Source]:
    reading = Reading(trace.file, path, SourceKind.TRAFFIC)
    with open_data(path) as stream:
        magic = stream.read(4)
    if is_capture(magic):
        for key in filter(trace._wrote, [*TrafficTable.model_fields, "size_unit", "rate_unit"]):
            raise Fault("has no effect on a capture", key)
        recording = _recording(*read_capture(reading, trace.filter), None, reading)
    else:
        from scenarios.readers.packet_table import read_packet_table

        if isinstance(rows := read_packet_table(reading, trace, direction), Rates):
            return replay_rates(rows, trace.mtu, reading)
        recording = _recording(rows.times, rows.bits, rows.duration, reading)
    reading.peak_rate, window = peak_of(recording)
    sizes = span_text(recording.bits.min() / 8, recording.bits.max() / 8, "B")
    reading.summary = f"peak rate {rate_text(reading.peak_rate)} over {window:.3g} s, sizes of {sizes}"
    return recording, reading.source(len(recording.times), recording.duration, recording.mean_rate)


def _recording(
    times: NDArray[np.float64], bits: NDArray[np.float64], duration: float | None, reading: Reading
) -> Recording:
    if len(times) == 0:
        raise Fault("holds no packets")
    if (times[1:] < times[:-1]).any():
        reading.notes.append("packets were not in order of time, and were sorted")
        order = np.argsort(times, kind="stable")
        times, bits = times[order], bits[order]
    times = since_first(times)
    if duration is None:
        duration = float(times[-1]) * len(times) / max(len(times) - 1, 1)  # one mean gap closes the loop
    if duration < 1e-9:
        raise Fault("spans no time, so it has no rate; it needs packets at two times or more")
    if bits.max() > MOST_ROW_BITS or bits.min() < 1:
        limits = f"1 bit and {MOST_ROW_BITS / 8e9:g} GB"
        raise Fault(f"has a size outside the limits of {limits}; see `size_unit`, and `volume` in `columns`")
    if len(times) > _FEW_PACKETS and (silence := np.diff(times).max()) > duration / 2:
        reading.notes.append(f"one silence of {silence:g} s is most of the trace; is a time wrong?")
    return Recording(times, bits, max(duration, float(np.nextafter(times[-1], np.inf))))
