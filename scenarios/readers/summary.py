"""A line for each file, by which a person can tell that it was read as they meant it."""

import math

import numpy as np

from scenarios.recordings import DAY, ChannelLog, ChannelQuantity, LoadProfile, Recording


def rate_text(rate: float) -> str:
    scale, prefix = next(
        (each for each in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")) if rate >= each[0]), (1, "")
    )
    return f"{rate / scale:.4g} {prefix}bit/s"


def span_text(low: float, high: float, unit: str = "") -> str:
    ends = dict.fromkeys(f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}" for value in (low, high))
    return f"{' to '.join(ends)} {unit}".strip()


def peak_of(recording: Recording) -> tuple[float, float]:
    """The highest rate over a window, and that window: a power of ten, with ten packets in it on average."""
    shortest = max(min(1.0, recording.duration / 100), 10 * recording.duration / len(recording.times))
    window = 10.0 ** math.ceil(math.log10(shortest) - 1e-9)
    if window >= recording.duration:
        return recording.mean_rate, recording.duration
    sent = np.bincount((recording.times / window + 1e-6).astype(np.intp), weights=recording.bits)
    return max(float(sent.max()) / window, recording.mean_rate), window


def channel_summary(log: ChannelLog) -> str:
    mean = np.average(log.values, weights=np.diff(log.times, append=log.duration))
    name, unit = ("SINR", "dB") if log.quantity is ChannelQuantity.SNR else (log.quantity.upper(), "")
    return f"{name} {span_text(log.values.min(), log.values.max(), unit)}, mean {mean:.3g} {unit}".strip()


def load_summary(profile: LoadProfile) -> str:
    ends = np.append(profile.times[1:], profile.period)
    mean = np.average(profile.values, weights=ends - profile.times)
    at_peak = np.isclose(profile.values, profile.values.max())
    if at_peak.all():
        return "the same load throughout"
    first = int(at_peak.argmax())
    last = first + int(np.append(at_peak[first:], False).argmin()) - 1
    start, end = float(profile.times[first]), float(ends[last])
    if profile.period % DAY:
        busiest = f"from {start:g} s to {end:g} s"
    else:
        day = f" on day {start // DAY + 1:.0f}" * (profile.period > DAY)
        busiest = f"from {_time_of_day(start)} to {_time_of_day(end).replace('00:00', '24:00')}{day}"
    least = 100 * profile.values.min()
    return f"busiest {busiest}; the mean is {100 * mean:.0f} % of the peak, and the least {least:.0f} %"


def _time_of_day(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60) % 1440, 60)
    return f"{hours:02}:{minutes:02}"
