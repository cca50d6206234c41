"""What a rare window asks of a slice."""

import math
from dataclasses import dataclass

from netsim.network import Slice


@dataclass(frozen=True)
class Question:
    """The series whose delays, and those whose losses, are wanted down to a fraction of `rarity`."""

    rarity: float
    delays: tuple[int, ...] = ()
    losses: tuple[int, ...] = ()

    @property
    def series(self) -> list[int]:
        return sorted({*self.delays, *self.losses})

    def queues(self, network: Slice) -> list[int]:
        """Those whose buffers can lose the packets in question."""
        paths = (network.path(network.series[row]) for row in self.series)
        return sorted({queue for path in paths for queue in path}) if math.isfinite(network.buffer) else []

    def reach(self, network: Slice) -> float:
        """The longest delay that can decide a verdict, or 0. A rate's is that of its largest messages."""
        delays = [0.0]
        for series in (network.series[row] for row in self.delays):
            sources = (network.routes[series.route].sources[number] for number in series.sources or ())
            largest = max((source.traffic.size_quantile(0.999) for source in sources), default=0.0)
            delays.append(series.target * (largest / series.size if series.size else 1.0))
        return max(delays)
