"""A cell slot by slot, for what no recursion covers: fair sharing, and the uplink's handshake.

Each user's data is a running count of bits, with marks for how far it has arrived, been reported, been
granted and been sent. `netsim.slot_scheduler` is the readable twin.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, Ints, kernel
from netsim.kernels.air import (
    BLOCKS,
    COST,
    COST_UNTIL,
    DELIVERED,
    FIRST_SLOT,
    FLUID,
    LAST_SYMBOL,
    OPENED_BY,
    PROCESSED,
    SPREAD,
    Air,
    Users,
    channel_cost,
    processed,
    request_slot,
    slots_of_retries,
)
from netsim.kernels.draws import uniform
from netsim.kernels.heap import pop, push
from netsim.kernels.records import Batch, Marks

CRUMB = 1e-3
"""Less than this many bits is rounding."""

# The columns of each user's counts. The last two serve the derivative by the log of the share: the bits
# by which a larger share would be ahead, and the symbols that pass for each of the user's own.
# In a FIFO queue, AHEAD is the work that its last buffer report waited for, in symbols.
ARRIVED, REPORTED, GRANTED, SENT, ALLOTTED, BROKEN, AHEAD, PACE = range(8)
# The columns of each user's places in the batch: its queue's ends, and the packet that opened its backlog.
HEAD, TAIL, CURSOR, OPENER, LISTED = range(5)
COUNTS, PLACES = 8, 5
_NONE = -1
_FEWEST_SKIPPED = 3


class Rules(NamedTuple):
    fair: bool
    handshake: bool
    request_slots: int
    grant_slots: int
    first_grant: float
    limit: float
    """The buffer."""


class Scratch(NamedTuple):
    """Memory for one batch. Packets are known by their position in it."""

    counts: Floats
    places: Ints
    """These two are by user."""
    active: Ints
    """The users that have granted data."""
    end: Floats
    """Where each packet ends in its user's count of bits. Negative once it is sent or dropped."""
    behind: Ints
    """The same user's next packet."""
    due: Floats
    grants: Ints
    """These two are a heap of grants to come: up to a packet, or the first grant of the user -1 - that."""


@kernel
def _share_fairly(capacity: float, active: Ints, count: int, counts: Floats, users: Floats) -> float:
    """Equal parts, with what one does not need going to the rest. Returns the largest part on offer."""
    level, satisfied = capacity / count, -1
    while True:
        taken, hungry = 0.0, 0
        for index in range(count):
            user = active[index]
            need = (counts[user, GRANTED] - counts[user, SENT]) * users[user, COST]
            taken, hungry = (taken + need, hungry) if need <= level else (taken, hungry + 1)
        if not hungry or count - hungry <= satisfied:
            break
        level, satisfied = (capacity - taken) / hungry, count - hungry
    for index in range(count):
        user = active[index]
        counts[user, ALLOTTED] = min(counts[user, GRANTED] - counts[user, SENT], level / users[user, COST])
    return level


@kernel
def _share_in_order(capacity: float, count: int, scratch: Scratch, users: Floats) -> None:
    """The oldest granted packet first."""
    counts, places, active, end, behind, _, _ = scratch
    for index in range(count):
        counts[active[index], ALLOTTED], places[active[index], CURSOR] = 0.0, places[active[index], HEAD]
    while capacity > 0:
        oldest = _NONE
        for index in range(count):
            user = active[index]
            waiting = counts[user, GRANTED] - counts[user, SENT] - counts[user, ALLOTTED] > CRUMB
            if waiting and (oldest == _NONE or places[user, CURSOR] < places[oldest, CURSOR]):
                oldest = user
        if oldest == _NONE:
            return
        position = places[oldest, CURSOR]
        wanted = min(end[position], counts[oldest, GRANTED]) - counts[oldest, SENT] - counts[oldest, ALLOTTED]
        counts[oldest, ALLOTTED] += min(wanted, capacity / users[oldest, COST])
        capacity -= wanted * users[oldest, COST]
        places[oldest, CURSOR] = behind[position]


@kernel
def _send_on(
    user: int, slots: tuple[int, int], share: float, air: Air, senders: Users, counts: Floats
) -> float:
    """Give one user that share of a range of slots, in which none of its packets ends. Returns the bits.

    It stands in for those slots of `serve_slots`, so it must record of each block whatever that does.
    """
    timing, symbols_before, failures = air.timing, air.symbols_before, air.failures
    _, _, channels, costs, harq_keys, users, _ = senders
    cost, cost_until, decoded = users[user, COST], users[user, COST_UNTIL], users[user, DELIVERED]
    length, rate, bits, key = len(symbols_before) - 1, share / cost, 0.0, harq_keys[user]
    bler, residual, recent = failures[0], failures[-1], slots[1] - slots_of_retries(air)
    into = slots[0] % length
    for slot in range(slots[0], slots[1]):
        usable = symbols_before[np.uint64(into + 1)] - symbols_before[np.uint64(into)]
        into = 0 if into + 1 == length else into + 1
        if not usable:
            continue
        if slot * timing.slot >= cost_until:
            cost, cost_until = channel_cost(channels, costs, user, slot * timing.slot, timing)
            rate = share / cost
        bits += usable * rate
        luck = uniform(key, slot)
        if luck < (bler if slot >= recent else residual):
            retries = 1
            while retries < len(failures) and luck < failures[retries]:
                retries += 1
            if retries == len(failures):
                counts[user, BROKEN], retries = 1.0, retries - 1
            decoded = max(decoded, (slot + 1) * timing.slot + retries * timing.harq_delay)
    users[user, COST], users[user, COST_UNTIL], users[user, DELIVERED] = cost, cost_until, decoded
    counts[user, SENT] += bits
    return bits


@kernel
def serve_slots(
    batch: Batch, air: Air, senders: Users, rules: Rules, scratch: Scratch, marks: Marks, served: Batch
) -> tuple[int, float]:
    """Serve a run's packets. Returns how many go on, in `served` and not in order, and the busy time."""
    (times, ids), (share, header, timing, symbols_before, slot_of_symbol, failures) = batch, air
    bits, user_of, channels, costs, harq_keys, users, airtime = senders
    counts, places, active, end, behind, due, grants = scratch
    (depth, dropped_at, left, opener, work, gain), (served_times, served_ids) = marks, served
    slots, symbols, per_slot = len(symbols_before) - 1, len(slot_of_symbol), 1 / timing.slot
    symbol_time, traced, total = slots * timing.slot / symbols, len(work) > 0, len(ids)
    slot = seen = told = oldest = pending = count = kept = first = 0
    held = busy = opened_at = 0.0
    cheapest = costs.min()

    def clock_at(slot: int) -> float:
        patterns = slot // slots
        return float(patterns * symbols + symbols_before[slot - patterns * slots])

    def slot_of(symbol: float) -> int:
        patterns = int(symbol / symbols)
        return patterns * slots + int(slot_of_symbol[min(int(symbol - patterns * symbols), symbols - 1)])

    def grant(user: int, up_to: float, count: int) -> int:
        counts[user, GRANTED] = max(counts[user, GRANTED], min(up_to, counts[user, ARRIVED]))
        if places[user, LISTED] or counts[user, GRANTED] - counts[user, SENT] <= CRUMB:
            return count
        active[count], places[user, LISTED], places[user, OPENER] = user, 1, ids[places[user, HEAD]]
        counts[user, AHEAD] *= not rules.fair
        return count + 1

    while told < total or pending or count:
        was_idle = not count
        if was_idle:
            coming = due[0] if pending else np.inf
            if told < total:
                coming = min(
                    coming, np.ceil((times[told] + timing.grant_delay * (not rules.handshake)) * per_slot)
                )
            slot = max(slot, int(coming))
        clock = clock_at(slot)
        slot = slot_of(clock)  # The next that has symbols for this direction.
        into = slot % slots
        usable = symbols_before[into + 1] - symbols_before[into]

        while seen < total and np.ceil(times[seen] * per_slot) <= slot:
            packet, position, seen = ids[seen], seen, seen + 1
            if rules.limit < np.inf:
                while oldest < position and end[oldest] < 0:
                    oldest += 1
                if oldest < position and held - bits[ids[oldest]] + bits[packet] > rules.limit + CRUMB:
                    dropped_at[packet], end[position] = depth, -1.0
                    continue
                held += bits[packet]
            user = int(np.int64(user_of[packet]))
            if counts[user, ARRIVED] > counts[user, SENT]:
                behind[places[user, TAIL]] = position
            else:
                places[user, HEAD], counts[user, AHEAD] = position, 0.0
                if rules.handshake:
                    next_slot = int(np.ceil(times[position] * per_slot))
                    asked = request_slot(next_slot, harq_keys[user], rules.request_slots)
                    pending = push(due, grants, pending, float(asked + rules.grant_slots), -1 - user)
            counts[user, ARRIVED] += bits[packet] + header
            end[position], behind[position], places[user, TAIL] = counts[user, ARRIVED], _NONE, position

        told = seen if rules.handshake else told
        while told < seen and np.ceil((times[told] + timing.grant_delay) * per_slot) <= slot:
            if end[told] > 0:
                count = grant(int(np.int64(user_of[ids[told]])), end[told], count)
            told += 1
        while pending and due[0] <= slot:
            item, pending = grants[0], pop(due, grants, pending)
            user = -1 - item if item < 0 else int(np.int64(user_of[ids[item]]))
            count = grant(user, counts[user, SENT] + rules.first_grant if item < 0 else end[item], count)
        if not count:
            slot += 1
            continue

        for index in range(count):
            user, now = active[index], slot * timing.slot
            if now >= users[user, COST_UNTIL]:
                users[user, COST], users[user, COST_UNTIL] = channel_cost(channels, costs, user, now, timing)
        capacity = level = usable * share
        if rules.fair:
            level = _share_fairly(capacity, active, count, counts, users)
        else:
            _share_in_order(capacity, count, scratch, users)
        used = 0.0
        for index in range(count):
            used += counts[active[index], ALLOTTED] * users[active[index], COST]
        busy += used / share * symbol_time
        if was_idle:
            first, opened_at = places[active[0], OPENER], clock - counts[active[0], AHEAD]

        # With a larger share, users that finish here would have left what they were ahead by to the rest.
        staying, spared, ended = 0, capacity, False
        for index in range(count):
            user = active[index]
            before, allotted, cost = counts[user, SENT], counts[user, ALLOTTED], users[user, COST]
            finished = counts[user, GRANTED] - before - allotted <= CRUMB
            sent = counts[user, SENT] = counts[user, GRANTED] if finished else before + allotted
            if finished:
                places[user, LISTED] = 0
                spared += counts[user, AHEAD] * cost
            else:
                active[staying], staying = user, staying + 1
                counts[user, PACE] = usable / level
            if sent - before <= CRUMB and not rules.fair:
                continue

            position, reached = places[user, HEAD], before
            while len(airtime) and position != _NONE and reached < sent - CRUMB:
                packet, reached = ids[position], min(end[position], sent)
                if not airtime[packet, BLOCKS]:
                    airtime[packet, FIRST_SLOT] = slot
                airtime[packet, BLOCKS] += 1
                into_slot = (reached - before) / (sent - before) * used / share
                if rules.fair:
                    into_slot = min(into_slot, (reached - before) * cost * usable / level)
                airtime[packet, LAST_SYMBOL], airtime[packet, OPENED_BY] = clock + into_slot, first
                position = behind[position]

            luck, retries = uniform(harq_keys[user], slot), 0
            while retries < len(failures) and luck < failures[retries]:
                retries += 1
            failed = retries == len(failures)
            decoded = (slot + 1) * timing.slot + (retries - failed) * timing.harq_delay
            decoded = users[user, DELIVERED] = max(decoded, users[user, DELIVERED])
            position, lost, reached = places[user, HEAD], failed or counts[user, BROKEN] > 0, before
            delivery = -1.0
            while position != _NONE and end[position] <= sent + CRUMB:
                packet, reached, end[position] = ids[position], end[position], -1.0
                held, ended = held - bits[packet], True
                if delivery < 0:
                    delivery = processed(decoded, harq_keys[user], timing.processing, timing.jitter)
                    delivery = users[user, PROCESSED] = max(delivery, users[user, PROCESSED])
                if traced:
                    within = (reached - before) / (sent - before) * used / share
                    if rules.fair:
                        within = min(within, (reached - before) * cost * usable / level)
                        done = counts[user, AHEAD] * cost * counts[user, PACE] + within
                    else:
                        done = clock - opened_at + within
                    reach, free = SPREAD * done, clock + within
                    slots_moved = slot_of(free + reach) - slot_of(max(0.0, free - reach))
                    by_slots = (1 - FLUID) * (0.5 / SPREAD) * timing.slot * slots_moved
                    work[packet], gain[packet] = by_slots + FLUID * symbol_time * done, 1.0
                    opener[packet] = places[user, OPENER] if rules.fair else first
                if lost:
                    dropped_at[packet] = depth
                else:
                    left[packet] = served_times[kept] = delivery
                    served_ids[kept], kept = packet, kept + 1
                position, lost = behind[position], failed
            places[user, HEAD], counts[user, BROKEN] = position, lost and sent - reached > CRUMB

            if rules.handshake and counts[user, ARRIVED] > max(counts[user, REPORTED], counts[user, GRANTED]):
                counts[user, REPORTED] = counts[user, ARRIVED]
                if not rules.fair:
                    counts[user, AHEAD] = clock - opened_at
                pending = push(due, grants, pending, float(slot + 1 + rules.grant_slots), places[user, TAIL])
        count, slot, ended = staying, slot + 1, ended or staying < count
        for index in range(count if traced and rules.fair else 0):
            counts[active[index], AHEAD] += spared / count / users[active[index], COST]
        if ended or len(airtime):  # Skipped slots would leave no record there.
            continue

        # Until the next arrival, grant or end of a packet, the same users just go on sending.
        until = due[0] if pending else np.inf
        if seen < total:
            until = min(until, np.ceil(times[seen] * per_slot))
        if told < seen:
            until = min(until, np.ceil((times[told] + timing.grant_delay) * per_slot))
        if until < slot + _FEWEST_SKIPPED:
            continue
        sending, leader = count if rules.fair else 1, active[0]
        for index in range(0 if rules.fair else count):
            leader = active[index] if places[active[index], HEAD] < places[leader, HEAD] else leader
        clock, safe = clock_at(slot), np.inf
        for index in range(sending):
            user = active[index] if rules.fair else leader
            room = min(end[places[user, HEAD]], counts[user, GRANTED]) - counts[user, SENT] - 2 * CRUMB
            room *= sending / share
            steady = (users[user, COST_UNTIL] * per_slot - slot - slots) * symbols / slots
            safe = min(safe, max(room * cheapest, min(room * users[user, COST], steady)))
        last = int(min(until, slot_of(clock + max(0.0, safe))))
        if last < slot + _FEWEST_SKIPPED:
            continue
        for index in range(sending):
            user = active[index] if rules.fair else leader
            gained = _send_on(user, (slot, last), share / sending, air, senders, counts)
            counts[user, AHEAD] += gained * (traced and rules.fair)
        busy, slot = busy + (clock_at(last) - clock) * symbol_time, last
    return kept, busy
