"""Random streams, each keyed by the seed and a name, so that no draw depends on any other."""

import hashlib
from dataclasses import dataclass

import numpy as np

from netsim.arrays import Floats


@dataclass(frozen=True)
class Stream:
    """A path of names from the seed: `Stream.of(7) / "verify" / "xr"`."""

    path: tuple[str | int, ...]

    @classmethod
    def of(cls, seed: int) -> "Stream":
        return cls((int(seed),))

    def __truediv__(self, name: str | int) -> "Stream":
        return Stream((*self.path, name))

    @property
    def key(self) -> int:
        """62 bits, so that a kernel can add a counter to them without overflow."""
        return int.from_bytes(hashlib.blake2b(repr(self.path).encode(), digest_size=8).digest()) >> 2

    def generator(self) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(self.key))


@dataclass(frozen=True)
class Stratum:
    """A run's place among `count` runs that start at evenly spaced points of every log and trace."""

    stream: Stream
    index: int = 0
    count: int = 1

    def positions(self, name: str, users: int) -> Floats:
        """Where each user starts, as a fraction of the loop.

        Each takes the points in an order of its own. In step, their bad stretches would meet in every run
        or in none, and the runs would agree with each other and not with the truth.
        """
        rng = (self.stream / name).generator()
        starts, order = rng.random(users), rng.permutation(self.count)
        return np.asarray((starts + order[(self.index + np.arange(users)) % self.count] / self.count) % 1.0)
