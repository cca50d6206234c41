"""Random draws that are too many for NumPy's generators, or that must not depend on their order."""

from functools import cache
from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, Ints, kernel
from netsim.kernels.records import Messages

_CELLS = 4096


class Columns(NamedTuple):
    """One source's stretch of `Packets`."""

    sent: Floats
    bits: Floats
    user: Ints
    ends_message: Ints


@kernel
def uniform(key: int, counter: int) -> float:
    """The `counter`-th number of the SplitMix64 sequence that starts at `key`, in [0, 1)."""
    bits = np.uint64(key) + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@cache
def gamma_quantiles(variation: float) -> Floats:
    """Quantiles of a gamma with mean 1. Each further row divides the top cell of the one before."""
    if not variation:
        return np.ones((3, _CELLS + 1))
    from scipy.special import gammainccinv

    beyond = np.outer(float(_CELLS) ** -np.arange(3), np.maximum(np.linspace(1, 0, _CELLS + 1), 0.5 / _CELLS))
    return np.asarray(gammainccinv(variation**-2, beyond) * variation**2)


@kernel
def draw_cpu(
    bits: Floats, packet_time: float, bit_time: float, quantiles: Floats, key: int, cpu: Floats
) -> None:
    """Each packet's time on one vCPU, by inverse transform."""
    for packet in range(len(bits)):
        row, position = 0, uniform(key, packet) * _CELLS
        while position >= _CELLS - 1 and row < 2:
            row, position = row + 1, (position - (_CELLS - 1)) * _CELLS
        cell = int(position)
        low, high = quantiles[row, np.uint32(cell)], quantiles[row, np.uint32(cell + 1)]
        cpu[packet] = (packet_time + bit_time * bits[packet]) * (low + (position - cell) * (high - low))


@kernel
def gauss_markov(scores: Floats, correlation: float) -> None:
    """Turn independent standard normals into a stationary AR(1) series, in place."""
    fresh = np.sqrt(1 - correlation**2)
    for step in range(1, len(scores)):
        scores[step] = correlation * scores[step - 1] + fresh * scores[step]


@kernel
def renewals(starts: Floats, span: float, gaps: tuple[float, float, float], key: int) -> tuple[Floats, Ints]:
    """The events before `span` of a process from each of `starts`, and each one's index in that.

    `gaps` are the chance that a gap is a long one, and the exponential means of a short and a long one.
    """
    chance, short, long = gaps
    times, owners, count, draws = np.empty(4096), np.empty(4096, np.int64), 0, 0
    for owner in range(len(starts)):
        time = starts[owner]
        while time < span:
            luck, draws = 1 - uniform(key, draws), draws + 1
            if luck <= chance:
                time -= long * np.log(luck / chance)
            else:
                time -= short * np.log((luck - chance) / (1 - chance))
            if count == len(times):
                times, owners = np.concatenate((times, times)), np.concatenate((owners, owners))
            times[count], owners[count] = time, owner
            count += time < span
    return times[:count], owners[:count]


@kernel
def switching_users(
    active: Ints, users: int, rates: tuple[float, float, float], episode: tuple[float, float], key: int
) -> tuple[Floats, Ints]:
    """The ordered times and senders of on-off users, of whom `active` begin each episode in a burst.

    `rates` are a user's of sending, stopping and starting. `episode` is its length and its period.
    """
    (send, stop, start), (span, period) = rates, episode
    order, draws, count = np.arange(users), 0, 0  # Those in a burst come first.
    room = int(1.1 * send * span * active.sum()) + 1024
    times, senders = np.empty(room), np.empty(room, np.int32)
    for number in range(len(active)):
        on, time = active[number], 0.0
        for first in range(on):
            other, draws = first + int(uniform(key, draws) * (users - first)), draws + 1
            order[first], order[other] = order[other], order[first]
        while time < span:
            if count == len(times):
                times, senders = np.concatenate((times, times)), np.concatenate((senders, senders))
            while count < len(times):
                total = on * (send + stop) + (users - on) * start
                time -= np.log(1 - uniform(key, draws)) / total
                luck, draws = uniform(key, draws + 1) * total, draws + 2
                if time >= span:
                    break
                if luck < on * send:
                    times[count], senders[count] = number * period + time, order[int(luck / send)]
                    count += 1
                elif luck < on * (send + stop) or on == users:
                    other, on = min(on - 1, int((luck - on * send) / stop)), on - 1
                    order[on], order[other] = order[other], order[on]
                else:
                    other = min(users - 1, on + int((luck - on * (send + stop)) / start))
                    order[on], order[other] = order[other], order[on]
                    on += 1
    return times[:count], senders[:count]


@kernel
def climb(snr: Floats, thresholds: Floats, costs: Floats) -> Floats:
    """`Ladder.cost`, by counting the thresholds passed. That has no branch, so it beats a search."""
    found = np.empty(len(snr))
    for step in range(len(snr)):
        passed = 0
        for rung in range(len(thresholds)):
            passed += thresholds[rung] <= snr[step]
        found[step] = costs[passed]
    return found


@kernel
def count_packets(sizes: Floats, mtu: float) -> int:
    total = 0
    for size in sizes:
        total += max(1, int(np.ceil(size / mtu)))
    return total


@kernel
def cut_messages(messages: Messages, mtu: float, first_user: int, into: Columns) -> None:
    """Cut each message into full packets and a last one, all sent at the message's time."""
    (times, sizes, senders), (sent, bits, user, ends_message) = messages, into
    packet = np.uint32(0)
    for message in range(len(times)):
        left = sizes[message]
        for to_come in range(max(1, int(np.ceil(left / mtu))) - 1, -1, -1):
            sent[packet] = times[message]
            bits[packet] = mtu if to_come else left
            user[packet] = first_user + senders[message]
            ends_message[packet] = to_come == 0
            left -= mtu
            packet += np.uint32(1)
