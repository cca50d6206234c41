"""What both of a cell's kernels share: the channel, HARQ, processing, and the derivative of whole slots."""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, Ints, kernel
from netsim.kernels.draws import uniform

# The fields of each user's state.
COST, COST_UNTIL, DELIVERED, BLOCKER, PROCESSED = range(5)
USER_FIELDS = 5
# The fields of each user's channel: its stretch of the shared array of costs, and its place in that loop.
STEP, OFFSET, FIRST, STEPS = range(4)
# The fields of each packet's time on the air: its first slot, how many blocks carry it (0 for one in every
# slot), the usable symbol at which it ends, and the packet that opened the cell's busy period.
FIRST_SLOT, BLOCKS, LAST_SYMBOL, OPENED_BY = range(4)
AIRTIME_FIELDS = 4

# Delivery moves by whole slots, so its derivative is a difference over this part of the work either way.
SPREAD = 0.2
# This much of the fluid derivative is mixed in, so that a search finds its way up from a wide, flat stair.
FLUID = 0.15

_TICKS_PER_PHASE = 32


class Timing(NamedTuple):
    slot: float
    harq_delay: float
    grant_delay: float
    processing: float
    jitter: float
    period: float
    """Of the timeline's episodes."""
    skipped: float
    """The part of each period that the channel's clock leaves out."""


class Air(NamedTuple):
    """A slice's part of one direction of a cell."""

    share: float
    header: float
    timing: Timing
    symbols_before: Floats
    """Usable symbols before each slot of the pattern."""
    slot_of_symbol: Ints
    failures: Floats


class Users(NamedTuple):
    """Who sends each packet, and on what channel. See `Packets`."""

    bits: Floats
    user_of: Ints
    channels: Floats
    costs: Floats
    harq_keys: Ints
    state: Floats
    airtime: Floats
    """By packet, from zeros. It has no rows unless it is wanted."""


@kernel
def channel_cost(
    channels: Floats, costs: Floats, user: int, time: float, timing: Timing
) -> tuple[float, float]:
    """Symbols for each bit at this time, and until when that holds."""
    episode = np.floor(time / timing.period)
    position = (time - episode * timing.skipped) / channels[user, STEP] + channels[user, OFFSET]
    step = np.floor(position)
    until = min(time + (step + 1 - position) * channels[user, STEP], (episode + 1) * timing.period)
    return costs[int(channels[user, FIRST]) + int(step) % int(channels[user, STEPS])], until


@kernel
def processed(decoded: float, key: int, processing: float, jitter: float) -> float:
    """When a decoded packet is handed on: after the fixed time, at the next tick of a clock of that period.

    Equipment hands packets on in batches. So the jitter is uniform at any load, where a draw for each
    packet would pile up at its limit once they are kept in order.
    """
    if not jitter:
        return decoded + processing
    ticks = decoded / jitter
    phase = uniform(~key, int(ticks / _TICKS_PER_PHASE + np.pi))  # No slot ends just where the phase changes.
    return float((np.ceil(ticks - phase) + phase) * jitter + processing)


@kernel
def slots_of_retries(air: Air) -> int:
    """After this many slots, a block has arrived or is lost."""
    return int(np.ceil((len(air.failures) - 1) * air.timing.harq_delay / air.timing.slot))


@kernel
def request_slot(slot: int, key: int, period: int) -> int:
    """A user's first chance to ask for a grant, from this slot on."""
    return slot + (int(uniform(~key, 0) * period) - slot) % period
