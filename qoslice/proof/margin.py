"""Where a margin makes things easier, so that an SLA can hold with it and fail as written."""

import math

import scenarios
from netsim.network import Cell, Slice

_ASKS = "a device that sends less often must ask for more of its grants. Plan it with no `traffic` margin"
_OVERFLOWS = (
    "a faster UPF or cell passes bursts on to the next `buffer`. Plan it with a larger `traffic` margin, "
    "or with no `cpu` or `snr` margin"
)


def _shields_a_buffer(margin: scenarios.Margin, slice_: Slice) -> bool:
    """Whether the margin slows a queue that may smooth the bursts for a finite buffer behind it."""
    has_next = any(len(route.queues) > 1 for route in slice_.routes)
    return bool(margin.cpu or margin.snr) and math.isfinite(slice_.buffer) and has_next


def how_margin_helps(margin: scenarios.Margin, slice_: Slice) -> str:
    """Why the slice may fare worse without the margin, and what to do then. Empty if it cannot."""
    asks = margin.traffic > 0 and any(isinstance(each, Cell) and each.handshake for each in slice_.queues)
    return ". Or ".join([_ASKS] * asks + [_OVERFLOWS] * _shields_a_buffer(margin, slice_))
