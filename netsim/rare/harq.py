"""HARQ apart from the cell's queue, into which retries do not feed back.

A retry is a jump that no score can lead up to, so scores leave it out. Downlink, each packet's chance of
each hold is then an exact product over its user's blocks. Uplink, a held packet goes on to other queues.
So there retries are drawn, and each outcome of one block in turn is forced, and weighed by its odds.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, Ints, kernel
from netsim.kernels.air import BLOCKS, FIRST_SLOT, LAST_SYMBOL, Air
from netsim.kernels.draws import uniform
from netsim.kernels.records import Batch, Marks

# Why a packet was held on the uplink. Each later one outweighs those before it.
ON_TIME, HELD, HELD_BY_FORCE, LOST, LOST_BY_FORCE = range(5)
MOST_BLOCKS = 4096
_SAME_TIME = 1e-3  # In slots.


class Flight(NamedTuple):
    """By packet: how it crossed its cell."""

    airtime: Floats
    last_slot: Ints
    previous: Ints
    """The same user's packet before it, or -1."""
    cause: Ints
    hold: Floats
    """What HARQ added."""
    queued: Floats
    """Its time in the cell if there were no slots, and no gaps between them."""


class Luck(NamedTuple):
    """What decides when a packet is handed on."""

    user_of: Ints
    episode: Ints
    """These two are by packet, and the next three by user."""
    keys: Ints
    phases: Floats
    forced_slot: Ints
    retries: int
    """Of the forced blocks. One beyond the last retry is a loss."""


@kernel
def handed_on(decoded: float, start: float, phase: float, air: Air) -> float:
    """As `kernels.air.processed`, in an episode that began at `start`."""
    jitter = air.timing.jitter
    if jitter:
        decoded = start + (np.ceil((decoded - start) / jitter - phase) + phase) * jitter
    return float(decoded + air.timing.processing)


@kernel
def list_blocks(first: int, last: int, count: int, symbols_before: Floats, into: Ints) -> int:
    """The slots that carried a packet, from the last. Those between are as late as they can have been."""
    slots, slot, found = len(symbols_before) - 1, last, 0
    while slot > first and found != count - 1 and found < len(into) - 1:
        if slot == last or symbols_before[slot % slots + 1] > symbols_before[slot % slots]:
            into[found], found = slot, found + 1
        slot -= 1
    into[found] = min(first, last)
    return found + 1


@kernel
def release(
    served: Batch, arrived: Floats, air: Air, luck: Luck, uplink: bool, flight: Flight, marks: Marks
) -> int:
    """Add processing, and the uplink's HARQ, to what a cell sent without them. Returns how many go on."""
    (times, ids), (airtime, last_slot, previous, cause, hold, queued) = served, flight
    (user_of, episode, keys, phases, forced_slot, forced_retries), timing = luck, air.timing
    failures, symbols_before, left, dropped_at = (
        air.failures,
        air.symbols_before,
        marks.left,
        marks.dropped_at,
    )
    slots, symbols, per_slot = len(symbols_before) - 1, len(air.slot_of_symbol), 1 / timing.slot
    decoded, blocker, latest = np.zeros(len(keys)), np.zeros(len(keys), np.int64), np.full(len(keys), -1)
    blocks, kept, stride = np.empty(MOST_BLOCKS, np.int64), 0, round(timing.period * per_slot)
    for position in range(len(ids)):
        packet, sent = ids[position], times[position]
        user, start = user_of[packet], episode[packet] * timing.period
        last_slot[packet] = last = int(sent * per_slot - 0.5)
        previous[packet], latest[user] = latest[user], packet
        next_slot = int(np.ceil((arrived[packet] + timing.grant_delay) * per_slot))
        patterns = int((next_slot + 0.5) / slots)
        ready = patterns * symbols + symbols_before[next_slot - patterns * slots]
        queued[packet] = (airtime[packet, LAST_SYMBOL] - ready) * (slots * timing.slot / symbols)

        why, delivery = ON_TIME, handed_on(sent, start, phases[user], air)
        if uplink:
            first, count = int(airtime[packet, FIRST_SLOT]), int(airtime[packet, BLOCKS])
            blocks[0] = last
            for index in range(
                1 if first == last else list_blocks(first, last, count, symbols_before, blocks)
            ):
                slot, retries = blocks[index], 0
                forced, draw = slot == forced_slot[user], uniform(keys[user], slot - episode[packet] * stride)
                while retries < len(failures) and draw < failures[retries]:
                    retries += 1
                retries = forced_retries if forced else retries
                if retries == len(failures):
                    why, retries = max(why, LOST + forced), retries - 1
                until = (slot + 1) * timing.slot + retries * timing.harq_delay
                if retries and until > decoded[user] + _SAME_TIME * timing.slot:
                    decoded[user], blocker[user] = until, HELD + forced
            if decoded[user] > sent + _SAME_TIME * timing.slot:
                why = max(why, blocker[user])
                hold[packet] = handed_on(decoded[user], start, phases[user], air) - delivery
                delivery += hold[packet]
        cause[packet] = why
        if why >= LOST:
            dropped_at[packet] = marks.depth
        else:
            left[packet] = times[kept] = delivery
            ids[kept], kept = packet, kept + 1
    return kept


@kernel
def list_holds(
    message: tuple[int, int], air: Air, flight: Flight, scratch: Ints, holds: Floats
) -> tuple[int, float]:
    """Each time at which a downlink message may be decoded, with its chance, from the latest.

    `message` is its first and last packet. Returns the rows of `holds` that fills, and its chance of loss.
    """
    timing, failures, (first_packet, packet) = air.timing, air.failures, message
    airtime, last_slot, previous = flight.airtime, flight.last_slot, flight.previous
    blocks, recent, cursors = scratch[0], scratch[1], scratch[2]
    retries, retry_slots, last = len(failures) - 1, timing.harq_delay / timing.slot, last_slot[packet]
    oldest, below, own, count = last - retries * retry_slots, last + 1, 0, 0
    while packet >= 0 and (packet >= first_packet or last_slot[packet] > oldest):
        first = int(airtime[packet, FIRST_SLOT])
        for index in range(
            list_blocks(first, last_slot[packet], 0, air.symbols_before, blocks) if first < below else 0
        ):
            if blocks[index] < below:
                below, own = blocks[index], own + (packet >= first_packet)
                if below > oldest and count < len(recent):
                    recent[count], count = below, count + 1
        packet = previous[packet]

    lost = -np.expm1(own * np.log1p(-failures[retries]))
    remaining, filled = 1 - lost, 0
    cursors[: retries + 1] = 0
    while filled < len(holds) - 1:
        latest, retry = last + _SAME_TIME, 0
        for each in range(1, retries + 1):
            if cursors[each] < count and recent[cursors[each]] + each * retry_slots > latest:
                latest, retry = recent[cursors[each]] + each * retry_slots, each
        if not retry:
            break
        # That it takes just this many, given that it takes no more. Others' lost blocks hold it up too.
        beyond = failures[retry] if retry < retries or cursors[retry] < own else 0.0
        chance = remaining * (failures[retry - 1] - beyond) / (1 - beyond)
        holds[filled, 0], holds[filled, 1] = (latest + 1) * timing.slot, chance
        remaining, filled, cursors[retry] = remaining - chance, filled + 1, cursors[retry] + 1
    holds[filled, 0], holds[filled, 1] = (last + 1) * timing.slot, remaining
    return filled + 1, lost


@kernel
def list_suspects(
    ids: Ints, lateness: Floats, user_of: Ints, air: Air, flight: Flight
) -> tuple[Ints, Ints, Floats]:
    """Uplink blocks whose retries can reach a packet of interest: a packet in each, its slot and a guide.

    `lateness` is by packet, and -inf for those of no interest. The guide is how late the block would make
    one, but for the retries' own time.
    """
    airtime, last_slot, previous, slot = flight.airtime, flight.last_slot, flight.previous, air.timing.slot
    reach = (len(air.failures) - 1) * air.timing.harq_delay / slot
    worst, nearest = np.full(user_of.max() + 1, -np.inf), np.full(user_of.max() + 1, np.inf)
    blocks, found = np.empty(MOST_BLOCKS, np.int64), 0
    room = len(ids) + int((last_slot[ids] - airtime[:, FIRST_SLOT][ids]).sum())
    packets, slots, guides = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    for packet in ids[::-1]:
        user, last = user_of[packet], last_slot[packet]
        if lateness[packet] > -np.inf:
            worst[user], nearest[user] = max(worst[user], lateness[packet] - last * slot), last
        if nearest[user] - last > reach:
            continue
        first, count = int(airtime[packet, FIRST_SLOT]), int(airtime[packet, BLOCKS])
        for index in range(list_blocks(first, last, count, air.symbols_before, blocks)):
            if previous[packet] < 0 or blocks[index] > last_slot[previous[packet]]:
                packets[found], slots[found] = packet, blocks[index]
                guides[found], found = worst[user] + blocks[index] * slot, found + 1
    return packets[:found], slots[:found], guides[:found]
