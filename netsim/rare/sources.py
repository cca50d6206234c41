"""The traffic models and channels again, each as a function of normals and from its steady state.

All run outwards from the start of the measured stretch, so that a nudge far from it moves nothing near it.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, pdtrik

from netsim import channel as channels
from netsim import traffic as models
from netsim.arrays import Floats, Ints
from netsim.channel import Channel, Fading, Replay
from netsim.rare.normals import Normals
from netsim.rare.outline import NEGLIGIBLE, Outline
from netsim.traffic import OnOff, Periodic, Poisson, Size, Trace, Traffic, Video

_MOST_CELLS = 1 << 16
_SELDOM = 4
_LOOP_IN_WARM_UPS, _LEAST_LOOP = 8, 32


class Sent(NamedTuple):
    """A row of messages for each episode, in no order. Those at a time outside it are not sent."""

    times: Floats
    bits: Floats
    users: Ints
    strain: Floats | None = None
    """By episode: how hard its slow state presses, which may show in no delay until it is extreme.

    It is on a scale where ordinary episodes differ by about 1, so that breaking ties does not drown it.
    """


class Heard(NamedTuple):
    """A loop of SNRs for each episode and user, which the episode enters `offsets` steps in."""

    step: float
    snr: Floats
    offsets: Floats
    strain: Floats | None = None
    slowness: Floats | None = None
    """By episode: its users' mean cost of a bit while a backlog builds, by Shannon and against the usual."""


def send(traffic: Traffic, users: int, outline: Outline, rarity: float, normals: Normals) -> Sent:
    """A source that most episodes lack shows in no delay until it sends. Its strain is how near it came."""
    sent = _send(traffic, users, outline, rarity, normals)
    if sent.strain is not None or users * traffic.message_rate * outline.active >= 1:
        return sent
    outside = np.maximum(0.0, np.abs(sent.times / outline.active - 0.5) - 0.5)
    return sent._replace(strain=np.log((1 / (1 + outside)).sum(axis=1)))


def _send(traffic: Traffic, users: int, outline: Outline, rarity: float, normals: Normals) -> Sent:
    match traffic:
        case Poisson():
            times = _poisson(traffic.rate * users, outline, rarity, normals)
            count = times.shape[1]
            return Sent(times, sizes(traffic.size, count, normals), normals.choice(count, users))
        case Periodic():
            times, senders = _ticks(traffic.interval, traffic.jitter, users, outline, normals)
            if traffic.jitter:
                times += traffic.jitter * (2 * normals.uniform(times.shape[1]) - 1)
            return Sent(times, sizes(traffic.size, times.shape[1], normals), senders)
        case Video():
            times, senders = _ticks(1 / traffic.fps, models.JITTER_LIMIT, users, outline, normals)
            times += normals.truncated(times.shape[1], models.JITTER_DEVIATION, models.JITTER_LIMIT)
            swing = normals.truncated(times.shape[1], models.FRAME_DEVIATION, models.FRAME_LIMIT)
            return Sent(times, (1 + swing) * (traffic.bitrate / traffic.fps), senders)
        case OnOff():
            return _bursts(traffic, users, outline, rarity, normals)
        case Trace():
            return _replayed(traffic, users, outline, normals)
    raise NotImplementedError(f"no rare-event form of {type(traffic).__name__}")


def sizes(size: Size, count: int, normals: Normals) -> Floats:
    if size.exponential:
        return size.mean * normals.exponential(count)
    return np.full((normals.episodes, count), size.mean)


def hear(channel: Channel, users: int, outline: Outline, reach: float, normals: Normals) -> Heard:
    """`reach` is how long after the last arrival the channel still matters."""
    shape = normals.episodes, users
    if isinstance(channel, Replay):
        count = math.ceil((outline.active + reach) / channel.step) + 1
        begins, strain = _places(channel, users, outline, normals)
        first, offsets = np.divmod(begins / channel.step, 1.0)
        steps = (first.astype(np.int64)[:, :, None] + np.arange(count)) % len(channel.snr)
        return Heard(channel.step, channel.snr[steps], offsets, strain)
    if not channel.deviation:
        return Heard(outline.stride, np.full((*shape, 1), channel.snr), np.zeros(shape))
    return _fade(channel, users, outline, reach, normals)


def _fade(channel: Fading, users: int, outline: Outline, reach: float, normals: Normals) -> Heard:
    """Sparse traffic's long episodes go round a loop that is far longer than any busy period."""
    step = channel.coherence / channels.STEPS_PER_COHERENCE
    before = math.ceil(outline.warm_up / step)
    loop = max(_LEAST_LOOP, math.ceil(_LOOP_IN_WARM_UPS * (outline.warm_up + reach) / step))
    count = before + 2 + min(math.ceil((outline.active - outline.warm_up + reach) / step), loop)
    scores = normals.normal(users * count).reshape(-1, users, count).astype(float)
    kept = math.exp(-1 / channels.STEPS_PER_COHERENCE)
    for index in (*range(before + 1, count), *range(before - 1, -1, -1)):
        inner = index - 1 if index > before else index + 1
        scores[:, :, index] = kept * scores[:, :, inner] + math.sqrt(1 - kept**2) * scores[:, :, index]
    offsets = before - outline.warm_up / step + normals.uniform(users)
    snr, slowness = channel.snr + channel.deviation * scores, None
    if outline.overloads:
        rates = np.log1p(10 ** (snr[:, :, before // 2 : before + 1] / 10))
        slowness = (math.log1p(10 ** (channel.snr / 10)) / rates).mean(axis=(1, 2))
    return Heard(step, snr, offsets, -scores[:, :, before].min(axis=1), slowness)


def _most(mean: float, rarity: float) -> int:
    """More events than a Poisson count with that mean has in any episode that matters."""
    return math.ceil(pdtrik(1 - max(NEGLIGIBLE * rarity, 1e-15), max(mean, 1e-9))) + 2


def _poisson(rate: float, outline: Outline, rarity: float, normals: Normals) -> Floats:
    before, after = (
        normals.exponential(_most(rate * span, rarity)).cumsum(axis=1) / rate
        for span in (outline.warm_up, outline.active - outline.warm_up)
    )
    return np.asarray(outline.warm_up + np.concatenate([-before[:, ::-1], after], axis=1))


def _ticks(
    interval: float, jitter: float, users: int, outline: Outline, normals: Normals
) -> tuple[Floats, Ints]:
    """A phase wraps round half a cycle away from the middle of the measured stretch."""
    origin = outline.warm_up + (outline.length - interval) / 2
    beats = np.arange(
        math.floor((-jitter - origin) / interval), (outline.active + jitter - origin) / interval
    )
    phases = normals.uniform(users)
    if interval > _SELDOM * outline.active:  # Then a tick within the episode must be a normal's tail.
        phases = 0.5 + np.copysign(phases / 2, normals.normal(users))
    times = origin + (phases[:, None, :] + beats[:, None]) * interval
    return times.reshape(len(times), -1), np.tile(np.arange(users), (len(times), len(beats)))


def _bursts(traffic: OnOff, users: int, outline: Outline, rarity: float, normals: Normals) -> Sent:
    """The packets of users that are always on, less those that fall into a silence."""
    times = _poisson(traffic.rate * users, outline, rarity, normals)
    senders = normals.choice(times.shape[1], users)
    duty = traffic.mean_on / (traffic.mean_on + traffic.mean_off)
    chances = ndtr(-normals.normal(users).astype(float))
    began_on = chances < duty
    switches = np.zeros(times.shape, np.int64)
    rows, since = np.arange(len(times))[:, None], times - outline.warm_up
    for sign, span in ((-1, outline.warm_up), (1, outline.active - outline.warm_up)):
        count = 2 * _most(span / max(traffic.mean_on, traffic.mean_off), rarity**0.5)
        on = began_on[:, :, None] != np.arange(count) % 2
        spells = normals.exponential(users * count).reshape(on.shape)
        ends = (spells * np.where(on, traffic.mean_on, traffic.mean_off)).cumsum(axis=2)
        for spell in range(count):
            if ends[:, :, spell].min() > span:
                break
            switches += ends[rows, senders, spell] < sign * since
    times[began_on[rows, senders] == switches % 2] = -1.0
    # A silent user counts for the more, the nearer it came to being on.
    strain = np.log(np.minimum(1.0, duty / chances).sum(axis=1))
    return Sent(times, sizes(traffic.size, times.shape[1], normals), senders, strain)


def _replayed(trace: Trace, users: int, outline: Outline, normals: Normals) -> Sent:
    begins, strain = _places(trace, users, outline, normals)
    count = _busiest(trace, outline.active)
    loops, index = np.divmod(
        np.searchsorted(trace.times, begins)[:, :, None] + np.arange(count), len(trace.times)
    )
    times = trace.times[index] + loops * trace.duration - begins[:, :, None]
    senders = np.tile(np.repeat(np.arange(users), count), (len(times), 1))
    return Sent(times.reshape(senders.shape), trace.bits[index].reshape(senders.shape), senders, strain)


@lru_cache(64)
def _busiest(trace: Trace, seconds: float) -> int:
    """The most messages in that time."""
    loops, into = np.divmod(trace.times + seconds, trace.duration)
    ends = loops * len(trace.times) + np.searchsorted(trace.times, into, side="right")
    return int((ends - np.arange(len(trace.times))).max())


def _places(log: Trace | Replay, users: int, outline: Outline, normals: Normals) -> tuple[Floats, Floats]:
    """Where each user's episode begins in the loop: evenly, but so that a higher normal is a worse place.

    The places are in classes, of the worst one, the next two, the next four and so on. A nudge seldom
    changes the class, and so seldom the place.
    """
    ranked = _ranked(log, outline.warm_up, outline.length)
    scores = normals.normal(users).astype(float)
    rank = np.minimum(ndtr(-scores) * len(ranked), len(ranked) - 1)
    first = 2 ** np.floor(np.log2(rank + 1)) - 1
    within = normals.uniform(users, smooth=False) * (np.minimum(2 * first + 1, len(ranked)) - first)
    cells = ranked[(first + within).astype(np.int64)] + normals.uniform(users)
    return (cells * (log.duration / len(ranked)) - outline.warm_up) % log.duration, scores.max(axis=1)


@lru_cache(64)
def _ranked(log: Trace | Replay, warm_up: float, length: float) -> Ints:
    """Equal cells of the loop, from the worst at which to start measuring."""
    cells = min(_MOST_CELLS, math.ceil(log.duration / length))
    if isinstance(log, Trace):
        burden = np.histogram(log.times, cells, (0, log.duration), weights=log.bits)[0]
    else:
        burden = np.maximum.reduceat(10 ** (-log.snr / 10), np.arange(cells) * len(log.snr) // cells)
    back = min(cells, math.ceil(warm_up / 2 / log.duration * cells))
    sums = np.concatenate([[0.0], np.tile(burden, 3).cumsum()])
    own = cells + np.arange(cells)
    return np.argsort(sums[own - back] - sums[own + 2 - (cells == 1)], kind="stable")
