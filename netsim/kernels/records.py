"""The named tuples that kernels take."""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.workspace import Workspace


class Messages(NamedTuple):
    """In order of time."""

    times: Floats
    bits: Floats
    users: Ints


class Batch(NamedTuple):
    """Packets in order of arrival. Whoever is handed a batch may overwrite it."""

    times: Floats
    ids: Ints

    @classmethod
    def room(cls, workspace: Workspace, name: object, size: int) -> "Batch":
        return cls(
            workspace.array((name, "times"), np.float64, size),
            workspace.array((name, "ids"), np.uint32, size),
        )

    def part(self, start: int | None, stop: int | None) -> "Batch":
        return Batch(self.times[start:stop], self.ids[start:stop])


class Buffer(NamedTuple):
    """A queue's waiting room."""

    limit: float
    state: Floats
    line: Floats
    """When each admitted packet stops waiting, and its size."""


class Marks(NamedTuple):
    """Where the server at one depth notes what became of each packet. See `Journeys`."""

    depth: int
    dropped_at: Ints
    left: Floats
    opener: Ints
    work: Floats
    gain: Floats


class Tree(NamedTuple):
    """Which way each packet goes."""

    user: Ints
    route_of: Ints
    queue_at: Ints
    merges: Ints


class Paths(NamedTuple):
    """The links of the critical paths, by depth and packet."""

    opener: Ints
    work: Floats
    gain: Floats
