"""A UPF whose departures bring replies, which it must serve as well."""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, Ints, kernel
from netsim.kernels.heap import pop, push
from netsim.kernels.records import Batch, Buffer, Marks
from netsim.kernels.wired import Wire, admit


class Answers(NamedTuple):
    """See `Packets`."""

    reply: Ints
    after: Floats
    user: Ints
    ends_message: Ints
    sent: Floats


@kernel
def serve_answering(
    batch: Batch, wire: Wire, answers: Answers, room: Buffer, marks: Marks, waiting: Batch, served: Batch
) -> tuple[int, float]:
    """Serve a whole run as `serve_wired` does, into `served`. Returns their count, and the busy time.

    `waiting` is room for a heap of the replies that are on their way.
    """
    (times, ids), (demand, bits, _, allocation, _), (limit, buffer, line) = batch, wire, room
    (reply, after, user, ends_message, sent), (depth, dropped_at, left, opener, work, _) = answers, marks
    (due, replies), (served_times, served_ids) = waiting, served
    position = pending = kept = first = 0
    free = done = busy = 0.0
    while position < len(ids) or pending:
        if position == len(ids) or (pending and (due[0], replies[0]) < (times[position], ids[position])):
            arrival, packet = due[0], int(np.int64(replies[0]))
            pending = pop(due, replies, pending)
        else:
            arrival, packet, position = times[position], int(np.int64(ids[position])), position + 1
        if limit < np.inf and not admit(arrival, np.float64(bits[packet]), free, limit, buffer, line):
            dropped_at[packet] = depth
            continue
        service = demand[packet] * (1 / allocation)
        if len(work):
            first, done = (packet, service) if arrival >= free else (first, done + service)
            opener[packet], work[packet] = first, done
        free, busy = max(arrival, free) + service, busy + service
        left[packet] = served_times[kept] = free
        served_ids[kept], kept = packet, kept + 1

        answer, earlier = int(reply[packet]), packet - 1
        while answer >= 0 and earlier >= 0 and not ends_message[earlier]:
            answer, earlier = -1 if dropped_at[earlier] >= 0 else answer, earlier - 1
        while answer >= 0:
            sent[answer], dropped_at[answer] = free + after[user[packet]], -1
            pending = push(due, replies, pending, sent[answer], answer)
            answer = -1 if ends_message[answer] else answer + 1
    return kept, busy
