"""A FIFO server: departure = max(arrival, previous departure) + service."""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, kernel
from netsim.kernels.records import Batch, Buffer, Marks

# The fields of a server's state, which carries from one batch to the next.
FREE, OPENER, WORK, BUSY = range(4)
# The fields of a buffer's state.
WAITING, HEAD, TAIL = range(3)


class Wire(NamedTuple):
    """A link or a UPF. A packet takes its `demand` plus the overhead, over the allocation."""

    demand: Floats
    bits: Floats
    overhead: float
    allocation: float
    delay: float


@kernel
def admit(now: float, size: float, idle_from: float, limit: float, buffer: Floats, line: Floats) -> bool:
    """Whether a packet finds room. The last three are a `Buffer`."""
    head, tail = int(buffer[HEAD]), int(buffer[TAIL])
    while head < tail and line[head, 0] <= now:
        buffer[WAITING] -= line[head, 1]
        head += 1
    buffer[HEAD] = head
    if idle_from <= now:
        return True
    if buffer[WAITING] + size > limit:
        return False
    line[tail, 0], line[tail, 1] = idle_from, size
    buffer[WAITING] += size
    buffer[TAIL] = tail + 1
    return True


@kernel
def serve_wired(batch: Batch, wire: Wire, state: Floats, room: Buffer, marks: Marks) -> int:
    """Serve a batch in place: it becomes the packets that go on. Returns their count."""
    (times, ids), (demand, bits, overhead, allocation, delay) = batch, wire
    (limit, buffer, line), (depth, dropped_at, left, opener, work, _) = room, marks
    free, first, done, busy = state[FREE], np.uint32(state[OPENER]), state[WORK], state[BUSY]
    slowness, traced, bounded = 1 / allocation, len(work) > 0, limit < np.inf
    kept = np.uint64(0)
    for position in range(len(ids)):
        arrival, packet = times[position], ids[position]
        if bounded and not admit(arrival, bits[packet] + overhead, free, limit, buffer, line):
            dropped_at[packet] = depth
            continue
        service = (demand[packet] + overhead) * slowness
        if traced:
            opens = arrival >= free
            first = packet if opens else first
            done = done * (not opens) + service
            opener[packet], work[packet] = first, done
        free = max(arrival, free) + service
        busy += service
        left[packet] = times[kept] = free + delay
        ids[kept] = packet
        kept += np.uint64(1)
    state[FREE], state[OPENER], state[WORK], state[BUSY] = free, first, done, busy
    return int(kept)
