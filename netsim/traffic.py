"""Traffic models. Each draws messages (packets, frames or files) for all the users of a source."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from netsim.arrays import Floats, Ints
from netsim.kernels.records import Messages
from netsim.timeline import Timeline

Positions = Callable[[], Floats]

# XR video, TR 38.838 5.1.1: truncated Gaussians for the size (relative) and the jitter.
FRAME_DEVIATION, FRAME_LIMIT = 0.105, 0.5
JITTER_DEVIATION, JITTER_LIMIT = 2e-3, 4e-3

_SWING_STEPS = 4096


class Swing(NamedTuple):
    """A looped series of equal steps, relative to its mean."""

    step: float
    levels: Floats


class Excess(NamedTuple):
    """For each message sent: the chance that it is too long, and its mean number of packets too many."""

    messages: float = 0.0
    packets: float = 0.0

    @classmethod
    def of(cls, lengths: Floats, most: int, weights: Floats | None = None) -> "Excess":
        extra = np.maximum(0, lengths - most)
        return cls(float(np.average(extra > 0, weights=weights)), float(np.average(extra, weights=weights)))


@dataclass(frozen=True)
class Size:
    mean: float
    exponential: bool = False

    def draw(self, rng: Generator, count: int) -> Floats:
        return rng.exponential(self.mean, count) if self.exponential else np.full(count, self.mean)

    def quantile(self, fraction: float) -> float:
        return -self.mean * math.log1p(-fraction) if self.exponential else self.mean

    def packets(self, mtu: float) -> float:
        """The mean number of packets that a message is cut into."""
        if self.exponential:
            return -1 / math.expm1(-mtu / self.mean)
        return max(1, math.ceil(self.mean / mtu))


class Traffic(ABC):
    """What one user sends. Rates are long-run means."""

    mtu: float = math.inf

    @property
    @abstractmethod
    def message_rate(self) -> float: ...

    @property
    @abstractmethod
    def packet_rate(self) -> float: ...

    @property
    @abstractmethod
    def bit_rate(self) -> float: ...

    @property
    @abstractmethod
    def dispersion(self) -> float:
        """Variance over mean of what is sent in a long time, counted in mean packets."""

    @property
    def cycle(self) -> float:
        """The period of a source that keeps its phase, else 0."""
        return 0.0

    @property
    def memory(self) -> float:
        """The correlation time of a rate that changes at random, else 0."""
        return 0.0

    @property
    def switching(self) -> float:
        """The part of the dispersion that comes from those changes."""
        return 0.0

    @property
    def swing(self) -> Swing | None:
        """The slow changes of a recorded rate."""
        return None

    def excess(self, most: int) -> Excess:
        """What its messages have beyond `most` packets."""
        return Excess()

    @abstractmethod
    def size_quantile(self, fraction: float) -> float:
        """The bits that this fraction of its messages stay within."""

    @abstractmethod
    def quiet(self, seconds: float) -> float:
        """The least part of its messages that follow a silence of that length."""

    @abstractmethod
    def scaled(self, factor: float) -> Self:
        """The same kind of traffic, with `factor` times the bit rate."""

    @abstractmethod
    def draw(self, rng: Generator, users: int, timeline: Timeline, positions: Positions) -> Messages: ...


@dataclass(frozen=True)
class Poisson(Traffic):
    """Poisson arrivals of packets or, with an `mtu`, of files (FTP model 3)."""

    rate: float
    size: Size
    mtu: float = math.inf

    @property
    def message_rate(self) -> float:
        return self.rate

    @property
    def packet_rate(self) -> float:
        return self.rate * self.size.packets(self.mtu)

    @property
    def bit_rate(self) -> float:
        return self.rate * self.size.mean

    @property
    def dispersion(self) -> float:
        return self.size.packets(self.mtu) * (1 + self.size.exponential)

    def excess(self, most: int) -> Excess:
        length = self.size.packets(self.mtu)
        if not self.size.exponential:
            return Excess.of(np.array([length]), most)
        chance = math.exp(-most * self.mtu / self.size.mean)
        return Excess(chance, chance * length)  # A geometric length has no memory.

    def size_quantile(self, fraction: float) -> float:
        return self.size.quantile(fraction)

    def quiet(self, seconds: float) -> float:
        return math.exp(-self.rate * seconds)

    def scaled(self, factor: float) -> Self:
        return replace(self, rate=self.rate * factor)

    def draw(self, rng: Generator, users: int, timeline: Timeline, positions: Positions) -> Messages:
        times = timeline.spread(_poisson_times(rng, self.rate * users, timeline.active * timeline.episodes))
        senders = rng.integers(users, size=len(times), dtype=np.int32)
        return Messages(times, self.size.draw(rng, len(times)), senders)


@dataclass(frozen=True)
class Periodic(Traffic):
    """One packet every `interval`, moved by up to `jitter` either way."""

    interval: float
    size: Size
    jitter: float = 0.0

    @property
    def message_rate(self) -> float:
        return 1 / self.interval

    @property
    def packet_rate(self) -> float:
        return self.message_rate

    @property
    def bit_rate(self) -> float:
        return self.size.mean / self.interval

    @property
    def dispersion(self) -> float:
        return float(self.size.exponential)

    @property
    def cycle(self) -> float:
        return self.interval

    def size_quantile(self, fraction: float) -> float:
        return self.size.quantile(fraction)

    def quiet(self, seconds: float) -> float:
        return float(self.interval - 2 * self.jitter > seconds)

    def scaled(self, factor: float) -> Self:
        return replace(self, interval=self.interval / factor if factor else math.inf)

    def draw(self, rng: Generator, users: int, timeline: Timeline, positions: Positions) -> Messages:
        if timeline.active + 2 * self.jitter < self.interval:
            times, senders = _single_ticks(rng, self.interval, users, timeline)
            return _in_order(Messages(times, self.size.draw(rng, len(times)), senders))
        if self.jitter > timeline.warm_up / 4:  # More than the ends of an episode can take up.
            times, senders = _scattered_ticks(rng, self.interval, self.jitter, users, timeline)
            return _in_order(Messages(times, self.size.draw(rng, len(times)), senders))
        times, senders = _ticks(rng, self.interval, users, timeline)
        if self.jitter:
            times = times + rng.uniform(-self.jitter, self.jitter, len(times))
        messages = Messages(times, self.size.draw(rng, len(times)), senders)
        return _in_order(messages) if self.jitter else messages


@dataclass(frozen=True)
class Video(Traffic):
    """XR frames as in TR 38.838."""

    bitrate: float
    fps: float
    mtu: float = 1400 * 8

    @property
    def message_rate(self) -> float:
        return self.fps if self.bitrate else 0.0

    @cached_property
    def packet_rate(self) -> float:
        if not self.bit_rate:
            return 0.0
        return self.fps * self.excess(0).packets

    def excess(self, most: int) -> Excess:
        offsets = np.linspace(-FRAME_LIMIT, FRAME_LIMIT, 1001)
        lengths = np.ceil((1 + offsets) * self.bitrate / self.fps / self.mtu)
        return Excess.of(lengths, most, np.exp(-((offsets / FRAME_DEVIATION) ** 2) / 2))

    @property
    def bit_rate(self) -> float:
        return self.bitrate if self.fps else 0.0

    @property
    def dispersion(self) -> float:
        return FRAME_DEVIATION**2 * self.packet_rate / self.fps

    @property
    def cycle(self) -> float:
        return 1 / self.fps

    def size_quantile(self, fraction: float) -> float:
        return (
            (1 + max(-FRAME_LIMIT, NormalDist(0, FRAME_DEVIATION).inv_cdf(max(fraction, 1e-9))))
            * self.bitrate
            / self.fps
        )

    def quiet(self, seconds: float) -> float:
        return float(1 / self.fps - 2 * JITTER_LIMIT > seconds)

    def scaled(self, factor: float) -> Self:
        return replace(self, bitrate=self.bitrate * factor)

    def draw(self, rng: Generator, users: int, timeline: Timeline, positions: Positions) -> Messages:
        times, senders = _ticks(rng, 1 / self.fps, users, timeline)
        times = times + _truncated_normal(rng, JITTER_DEVIATION, JITTER_LIMIT, len(times))
        sizes = 1 + _truncated_normal(rng, FRAME_DEVIATION, FRAME_LIMIT, len(times))
        return _in_order(Messages(times, sizes * self.bitrate / self.fps, senders))


@dataclass(frozen=True)
class OnOff(Traffic):
    """Poisson packets at `rate` during bursts. Bursts and silences last exponential times."""

    rate: float
    size: Size
    mean_on: float
    mean_off: float

    @property
    def duty(self) -> float:
        """The part of the time that is bursts."""
        return self.mean_on / (self.mean_on + self.mean_off)

    @property
    def memory(self) -> float:
        return self.duty * self.mean_off

    @property
    def message_rate(self) -> float:
        return self.rate * self.duty

    @property
    def packet_rate(self) -> float:
        return self.message_rate

    @property
    def bit_rate(self) -> float:
        return self.packet_rate * self.size.mean

    @property
    def dispersion(self) -> float:
        return 1 + self.size.exponential + self.switching

    @property
    def switching(self) -> float:
        return 2 * self.rate * self.mean_on * (1 - self.duty) ** 2

    def size_quantile(self, fraction: float) -> float:
        return self.size.quantile(fraction)

    def quiet(self, seconds: float) -> float:
        return math.exp(-self.rate * seconds)

    def scaled(self, factor: float) -> Self:
        return replace(self, rate=self.rate * factor)

    def draw(self, rng: Generator, users: int, timeline: Timeline, positions: Positions) -> Messages:
        times, senders = self._stretches(rng, users, timeline.active * timeline.episodes)
        sizes = self.size.draw(rng, len(times))
        return _in_order(Messages(timeline.spread(times), sizes, senders.astype(np.int32)))

    def draw_afresh(self, rng: Generator, users: int, timeline: Timeline) -> tuple[Messages, Ints]:
        """With a new state for each user in each episode. Also how many begin each episode in a burst."""
        from netsim.kernels.draws import switching_users

        active, key = rng.binomial(users, self.duty, timeline.episodes), int(rng.integers(2**62))
        rates = float(self.rate), 1 / self.mean_on, 1 / self.mean_off
        episode = float(timeline.active), float(timeline.period)
        times, senders = switching_users(active, users, rates, episode, key)
        return Messages(times, self.size.draw(rng, len(times)), senders), active

    def _stretches(self, rng: Generator, count: int, span: float) -> tuple[Floats, Ints]:
        """Independent ones, from the steady state: times, and the stretch of each.

        The gaps of such a source are a mixture of two exponentials (Kuczura), so no burst need be drawn.
        """
        from netsim.kernels.draws import renewals

        bursting, wakes = _chosen(rng, count, self.duty), -math.expm1(-span / self.mean_off)
        waking = np.setdiff1d(_chosen(rng, count, wakes), bursting, assume_unique=True)
        starts = np.append(
            np.zeros(len(bursting)), -self.mean_off * np.log1p(-wakes * rng.random(len(waking)))
        )
        total, product = self.rate + 1 / self.mean_on + 1 / self.mean_off, self.rate / self.mean_off
        quick = (total + math.sqrt(total**2 - 4 * product)) / 2
        slow = product / quick
        gaps = (quick - self.rate) / (quick - slow), 1 / quick, 1 / slow
        times, owners = renewals(starts, float(span), gaps, int(rng.integers(2**62)))
        return times, np.append(bursting, waking)[owners]


@dataclass(frozen=True, eq=False)
class Trace(Traffic):
    """Recorded messages, replayed in a loop of `duration`. Each user starts at its own point."""

    times: Floats
    bits: Floats
    duration: float
    mtu: float = 1400 * 8

    @property
    def message_rate(self) -> float:
        return len(self.times) / self.duration if self.bit_rate else 0.0

    @cached_property
    def packet_rate(self) -> float:
        return self.message_rate * self.excess(0).packets

    def excess(self, most: int) -> Excess:
        return Excess.of(np.maximum(1, np.ceil(self.bits / self.mtu)), most)

    @cached_property
    def bit_rate(self) -> float:
        return float(self.bits.sum()) / self.duration

    @property
    def dispersion(self) -> float:
        return 1.0

    @cached_property
    def swing(self) -> Swing:
        steps = min(_SWING_STEPS, len(self.times))
        sent, _ = np.histogram(self.times, steps, (0, self.duration), weights=self.bits)
        return Swing(self.duration / steps, sent / sent.mean())

    def size_quantile(self, fraction: float) -> float:
        return float(np.quantile(self.bits, fraction))

    def quiet(self, seconds: float) -> float:
        return float(np.mean(np.diff(self.times, append=self.duration) > seconds))

    def scaled(self, factor: float) -> Self:
        """Frames grow, as a video's do. Packets keep their size and come sooner."""
        if not factor or self.bits.mean() > self.mtu:
            return replace(self, bits=self.bits * factor)
        return replace(self, times=self.times / factor, duration=self.duration / factor)

    def draw(self, rng: Generator, users: int, timeline: Timeline, positions: Positions) -> Messages:
        # One stretch for each user and episode, from and to a count of messages around the loop.
        begins = (
            positions()[:, None] * self.duration + np.arange(timeline.episodes) * timeline.length
        ).ravel()
        first = self._count(begins)
        counts = self._count(begins + timeline.active) - first
        stretch = np.repeat(np.arange(len(begins)), counts)
        numbers = np.arange(len(stretch)) + (first - (np.cumsum(counts) - counts))[stretch]
        loops, index = np.divmod(numbers, len(self.times))
        shift = np.tile(timeline.starts, users) - begins
        times = self.times[index] + loops * self.duration + shift[stretch]
        return _in_order(Messages(times, self.bits[index], (stretch // timeline.episodes).astype(np.int32)))

    def _count(self, times: Floats) -> Ints:
        loops, into = np.divmod(times, self.duration)
        counts: Ints = loops.astype(np.int64) * len(self.times) + np.searchsorted(self.times, into)
        return counts


@dataclass(frozen=True)
class Replies(Traffic):
    """An answer to each message of another source, sent `after` that message has left the UPF."""

    request: Traffic
    source: tuple[int, int]
    """That source's route, and its index there."""
    size: Size
    after: float = 0.0
    mtu: float = 1400 * 8

    @property
    def message_rate(self) -> float:
        return self.request.message_rate

    @property
    def packet_rate(self) -> float:
        return self.message_rate * self.size.packets(self.mtu)

    @property
    def bit_rate(self) -> float:
        return self.message_rate * self.size.mean

    @property
    def dispersion(self) -> float:
        request = self.request
        timing = request.dispersion * request.message_rate / request.packet_rate
        return self.size.packets(self.mtu) * (timing + self.size.exponential)

    @property
    def memory(self) -> float:
        return self.request.memory

    @property
    def switching(self) -> float:
        return self.size.packets(self.mtu) * self.request.switching

    def excess(self, most: int) -> Excess:
        return Poisson(self.message_rate, self.size, self.mtu).excess(most)

    def size_quantile(self, fraction: float) -> float:
        return self.size.quantile(fraction)

    def quiet(self, seconds: float) -> float:
        return 0.0

    def scaled(self, factor: float) -> Self:
        return replace(self, request=self.request.scaled(factor))

    def draw(self, rng: Generator, users: int, timeline: Timeline, positions: Positions) -> Messages:
        """None of their own: see `to`."""
        return Messages(np.zeros(0), np.zeros(0), np.zeros(0, np.int32))

    def to(self, requests: Messages, rng: Generator) -> Messages:
        """Their times are zero until an engine sends them."""
        return Messages(
            np.zeros(len(requests.times)), self.size.draw(rng, len(requests.times)), requests.users
        )


def _poisson_times(rng: Generator, rate: float, span: float) -> Floats:
    """Given their number, Poisson times are sorted uniforms: normalized sums of exponentials."""
    times = rng.standard_exponential(rng.poisson(rate * span) + 1).cumsum()
    times *= span / times[-1]
    return times[:-1]


def _ticks(rng: Generator, interval: float, users: int, timeline: Timeline) -> tuple[Floats, Ints]:
    """Every user's periodic times, in order, with fresh phases in each episode."""
    phases = rng.random((timeline.episodes, 1, users))
    senders = np.argsort(phases, axis=2)
    beats = np.arange(math.ceil(timeline.active / interval))[:, None]
    into = (np.take_along_axis(phases, senders, axis=2) + beats) * interval
    sent = into < timeline.active
    times = (into + timeline.starts[:, None, None])[sent]
    return times, np.broadcast_to(senders.astype(np.int32), into.shape)[sent]


def _single_ticks(rng: Generator, interval: float, users: int, timeline: Timeline) -> tuple[Floats, Ints]:
    """The same, unsorted, where a user sends at most once in an episode. Jitter then changes nothing."""
    chosen = _chosen(rng, timeline.episodes * users, timeline.active / interval)
    episodes, senders = np.divmod(chosen, users)
    return episodes * timeline.period + rng.random(len(chosen)) * timeline.active, senders.astype(np.int32)


def _scattered_ticks(
    rng: Generator, interval: float, jitter: float, users: int, timeline: Timeline
) -> tuple[Floats, Ints]:
    """The same, unsorted, with the ticks that jitter moves into an episode from before and after it."""
    beats = np.arange(math.ceil((timeline.active + 2 * jitter) / interval))[:, None]
    into = (rng.random((timeline.episodes, 1, users)) + beats) * interval
    into -= rng.uniform(0, 2 * jitter, into.shape)
    episodes, _, senders = sent = np.nonzero((into >= 0) & (into < timeline.active))
    return into[sent] + episodes * timeline.period, senders.astype(np.int32)


def _chosen(rng: Generator, count: int, chance: float) -> Ints:
    """Each number below `count` with that chance, in order, at a cost that goes by how many are chosen."""
    return np.sort(rng.choice(count, rng.binomial(count, chance), replace=False, shuffle=False))


def _truncated_normal(rng: Generator, deviation: float, limit: float, count: int) -> Floats:
    values = rng.normal(0, deviation, count)
    while len(outside := np.flatnonzero(np.abs(values) > limit)):
        values[outside] = rng.normal(0, deviation, len(outside))
    return values


def _in_order(messages: Messages) -> Messages:
    """Sorted by time, less any that jitter moved to before the start."""
    order = np.argsort(messages.times, kind="stable")[np.count_nonzero(messages.times < 0) :]
    return Messages(messages.times[order], messages.bits[order], messages.users[order])
