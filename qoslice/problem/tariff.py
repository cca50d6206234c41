"""What allocations cost. Only a pool's owner, and a report made with the whole scenario, may know."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel, ConfigDict

import scenarios
from optimizer.step import Array
from qoslice.problem.network import Network
from qoslice.problem.slices import Pool

_BITS_PER_PRICED_UNIT = 1e6


class Tariff(BaseModel):
    """One pool's prices, each for one unit of allocation."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    capacity: float
    price: float
    congestion: float = 0.0
    idle_price: float = 0.0
    """Of the power that an allocated unit draws."""
    use_price: float = 0.0
    """Of the further power that a used unit draws."""
    steps: int = 0
    """The PRBs of a carrier that grants only whole ones."""

    @classmethod
    def of(cls, resource: scenarios.Resource, pool: Pool) -> "Tariff":
        price = resource.price / (_BITS_PER_PRICED_UNIT if isinstance(resource, scenarios.Link) else 1)
        idle = use = 0.0
        if energy := resource.energy:
            idle = energy.price * energy.idle / pool.capacity
            use = energy.price * (energy.peak - energy.idle) / pool.capacity
        return cls(
            capacity=pool.capacity,
            price=price,
            congestion=resource.congestion,
            idle_price=idle,
            use_price=use,
            steps=pool.steps,
        )


@dataclass(frozen=True, eq=False)
class Costs:
    """The tariffs of some variables, as arrays by variable."""

    pool_of: np.typing.NDArray[np.intp]
    linear: Array
    quadratic: Array
    use_price: Array

    @classmethod
    def from_tariffs(cls, tariffs: Sequence[Tariff], pool_of: Sequence[int]) -> "Costs":
        own = [tariffs[pool] for pool in pool_of]
        return cls(
            np.array(pool_of, dtype=np.intp),
            np.array([tariff.price + tariff.idle_price for tariff in own]),
            np.array([tariff.price * tariff.congestion / tariff.capacity for tariff in own]),
            np.array([tariff.use_price for tariff in own]),
        )

    @classmethod
    def of(cls, scenario: scenarios.Scenario, network: Network) -> "Costs":
        """Every domain's together."""
        return cls.from_tariffs(tariffs_of(scenario, network.pools), network.pool_of.tolist())

    def each(self, allocation: Array, use: Array | float = 0.0) -> Array:
        """Each variable's cost. A pool's congestion is shared in proportion to the allocations."""
        return allocation * (self.linear + self.quadratic * self._totals(allocation)) + use * self.use_price

    def total(self, allocation: Array, use: Array | float = 0.0) -> float:
        return float(self.each(allocation, use).sum())

    def marginal(self, allocation: Array) -> Array:
        """A stable queue does the same work at any speed, so use has no part in this."""
        return self.linear + 2 * self.quadratic * self._totals(allocation)

    def _totals(self, allocation: Array) -> Array:
        return np.bincount(self.pool_of, allocation).astype(float)[self.pool_of]


def tariffs_of(scenario: scenarios.Scenario, pools: Sequence[Pool]) -> tuple[Tariff, ...]:
    resources = {resource.name: resource for resource in scenario.resources}
    return tuple(Tariff.of(resources[pool.resource], pool) for pool in pools)
