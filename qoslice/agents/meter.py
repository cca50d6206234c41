"""A domain's meter: the only way in which its agent learns what it pays."""

from dataclasses import dataclass

import numpy as np

from optimizer.step import Array
from qoslice.problem.tariff import Costs


@dataclass(frozen=True)
class MeterReading:
    cost: float
    marginal: Array


@dataclass(frozen=True)
class Meter:
    costs: Costs
    noise: float
    """The relative standard deviation of each reading."""

    def read(self, allocation: Array, use: Array, rng: np.random.Generator) -> MeterReading:
        """Unbiased readings. The noise is gamma distributed, so that none is negative however large it is."""
        size = len(allocation) + 1
        errors = rng.gamma(self.noise**-2, self.noise**2, size) if self.noise else np.ones(size)
        return MeterReading(
            self.costs.total(allocation, use) * errors[0], self.costs.marginal(allocation) * errors[1:]
        )
