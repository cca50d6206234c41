"""Packets for traffic of which a file gives only the rate in each step."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import Fault
from scenarios.readers.datafile import MOST_ROWS, Reading
from scenarios.readers.summary import rate_text
from scenarios.recordings import Recording, Source

_USUAL_PACKETS = 2_000_000
"""A longer record is replayed with shorter steps, which keeps its rates and bounds its memory."""
_FEWEST_IN_STEP = 100


@dataclass(frozen=True)
class Rates:
    """Bit rates, each of which holds for its length of time."""

    lengths: NDArray[np.float64]
    rates: NDArray[np.float64]


def replay_rates(steps: Rates, mtu: float, reading: Reading) -> tuple[Recording, Source]:
    """Packets fall at random within their step. Evenly spaced, they would never wait, as real ones do."""
    duration, sent = float(steps.lengths.sum()), steps.lengths * steps.rates
    allowed = min(max(_USUAL_PACKETS, _FEWEST_IN_STEP * len(sent)), MOST_ROWS)
    speed = max(float(sent.sum()) / mtu / allowed, 1.0)
    lengths, bits = steps.lengths / speed, sent / speed
    counts = np.where(bits < 1, 0, np.ceil(bits / mtu - 1e-9)).astype(np.intp)
    if not counts.any():
        raise Fault("holds no traffic")
    # The seed is fixed because these packets are the file's content, the same in every run.
    times = np.random.default_rng(0).random(counts.sum()) * np.repeat(lengths, counts)
    times += np.repeat(np.cumsum(lengths) - lengths, counts)
    times.sort()
    recording = Recording(times - times[0], np.repeat(bits / np.maximum(counts, 1), counts), duration / speed)
    usual = float(np.median(steps.lengths))
    reading.notes.append(
        f"the file shows no bursts shorter than {usual:g} s; packets of up to {mtu / 8:g} B fall at random "
        "in each step, so burstier traffic will wait longer"
    )
    if speed > 1:
        reading.notes.append(f"each step is replayed at its own rate for 1/{speed:.3g} of its length")
    reading.peak_rate = float(steps.rates.max())
    reading.summary = f"peak rate {rate_text(reading.peak_rate)} over {usual:g} s"
    return recording, reading.source(len(sent), duration, float(sent.sum()) / duration)
