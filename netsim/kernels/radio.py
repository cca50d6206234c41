"""A cell: the FIFO recursion on a clock of usable symbols, then slots, HARQ and in-order delivery."""

import numpy as np

from netsim.arrays import Floats, kernel
from netsim.kernels.air import (
    BLOCKER,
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
    slots_of_retries,
)
from netsim.kernels.draws import uniform
from netsim.kernels.records import Batch, Buffer, Marks
from netsim.kernels.wired import BUSY, FREE, OPENER, WORK, admit
from netsim.nr import MOST_SLOTS_PER_PACKET

# Further fields of the server's state.
IDLE_FROM, OPENED_AT, LAST_USER, GAIN = range(4, 8)


@kernel
def serve_radio(batch: Batch, air: Air, senders: Users, state: Floats, room: Buffer, marks: Marks) -> int:
    """Serve a batch in place, as `serve_wired` does. The packets that go on may be out of order."""
    (times, ids), (share, header, timing, symbols_before, slot_of_symbol, failures) = batch, air
    bits, user_of, channels, costs, harq_keys, users, airtime = senders
    (limit, buffer, line), (depth, dropped_at, left, opener, work, gain) = room, marks
    slots, symbols = len(symbols_before) - 1, len(slot_of_symbol)
    per_slot, per_pattern, per_symbols, slowness = 1 / timing.slot, 1 / slots, 1 / symbols, 1 / share
    symbol_time = slots * timing.slot / symbols
    free, first, done, busy = state[FREE], np.uint32(state[OPENER]), state[WORK], state[BUSY]
    idle_from, opened_at, carried = state[IDLE_FROM], state[OPENED_AT], state[GAIN]
    last_user = np.uint32(state[LAST_USER])
    traced, bounded, delayed = len(work) > 0, limit < np.inf, timing.processing + timing.jitter > 0
    kept = np.uint64(0)
    bler, residual, retry_slots = failures[0], failures[-1], slots_of_retries(air)

    def slot_of(symbol: int) -> int:
        patterns = int((symbol + 0.5) * per_symbols)
        return patterns * slots + int(slot_of_symbol[np.uint64(symbol - patterns * symbols)])

    for position in range(len(ids)):
        arrival, packet = times[position], ids[position]
        if bounded and not admit(arrival, np.float64(bits[packet]), idle_from, limit, buffer, line):
            dropped_at[packet] = depth
            continue
        user = user_of[packet]
        next_slot = int(np.ceil((arrival + timing.grant_delay) * per_slot))
        patterns = int((next_slot + 0.5) * per_pattern)
        ready = patterns * symbols + symbols_before[np.uint64(next_slot - patterns * slots)]
        opens = ready >= free
        start = max(ready, free)
        first_slot = slot_of(int(start))

        now = first_slot * timing.slot
        before = users[user, COST]
        if now >= users[user, COST_UNTIL]:
            users[user, COST], users[user, COST_UNTIL] = channel_cost(channels, costs, user, now, timing)
        service = (bits[packet] + header) * users[user, COST] * slowness
        free = start + service
        last_slot = max(first_slot, slot_of(max(0, int(np.ceil(free)) - 1)))
        busy, idle_from = busy + service * symbol_time, (last_slot + 1) * timing.slot

        delivery, lost = idle_from, False
        for slot in range(max(first_slot, last_slot - MOST_SLOTS_PER_PACKET + 1), last_slot + 1):
            luck = uniform(harq_keys[user], slot)
            # An earlier block's retries are over before the last is sent, so it matters only if it is lost.
            if (
                luck < (bler if slot >= last_slot - retry_slots else residual)
                and symbols_before[slot % slots + 1] > symbols_before[slot % slots]
            ):
                retries = 1
                while retries < len(failures) and luck < failures[retries]:
                    retries += 1
                if retries == len(failures):
                    lost, retries = True, retries - 1
                delivery = max(delivery, (slot + 1) * timing.slot + retries * timing.harq_delay)

        first, opened_at = (packet, start) if opens else (first, opened_at)
        if len(airtime):
            airtime[packet, FIRST_SLOT], airtime[packet, LAST_SYMBOL] = first_slot, free
            airtime[packet, OPENED_BY] = first
        if traced:
            if opens or user != last_user:
                done, carried = start - opened_at, 1.0
            elif users[user, COST] != before:
                # Time gained on a poor channel is worth less on a good one. Among users that evens out.
                change = users[user, COST] / before
                done, carried = done * change, carried * change
            done, last_user = done + service, user
            reach = SPREAD * done
            slots_moved = slot_of(int(free + reach)) - slot_of(int(max(0.0, free - reach)))
            opener[packet], gain[packet] = first, carried
            by_slots = (1 - FLUID) * (0.5 / SPREAD) * timing.slot * slots_moved
            work[packet] = by_slots + FLUID * symbol_time * done
            blocker = np.uint32(users[user, BLOCKER])
            if delivery >= users[user, DELIVERED]:
                users[user, BLOCKER] = packet
            elif opener[blocker] != first:
                # Held for a retransmission from an earlier busy period, so that packet's path is critical.
                opener[packet], work[packet], gain[packet] = opener[blocker], work[blocker], gain[blocker]
        users[user, DELIVERED] = delivery = max(delivery, users[user, DELIVERED])
        if delayed:
            delivery = processed(delivery, harq_keys[user], timing.processing, timing.jitter)
            users[user, PROCESSED] = delivery = max(delivery, users[user, PROCESSED])
        if lost:
            dropped_at[packet] = depth
            continue
        left[packet] = times[kept] = delivery
        ids[kept] = packet
        kept += np.uint64(1)
    state[FREE], state[OPENER], state[WORK], state[BUSY] = free, first, done, busy
    state[IDLE_FROM], state[OPENED_AT], state[GAIN] = idle_from, opened_at, carried
    state[LAST_USER] = last_user
    return int(kept)
