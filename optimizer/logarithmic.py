"""The pricing and the geometry for allocations: positive amounts that share capacities.

Both work in logarithms, so no unit, price or scale has to be tuned. They expect constraints that are
scaled to be about 1 when a delay is twice its target. The paper's proof does not cover them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optimizer.step import Array, Move, Quote, Reading, State

# A price is its multiplier times exp(_URGENCY * excess). That damps the swing between the two.
_URGENCY = 2.0
_SMOOTHING = 0.3
_LONGEST_MEMORY = 5.0
_SHADOW_PRICES = "rent"  # Saved agent states hold them under this key.
_LONGEST_STEP = 0.5
_ORIGIN = 0.99
_CLEAR_IMBALANCE = 2.0
# A multiplier stops falling once it buys this little, so that it can come back soon.
_NEGLIGIBLE = 1e-3
_MULTIPLIER_RANGE = 25.0


@dataclass(frozen=True)
class Pace:
    """A step's factor grows while its direction holds, and shrinks when it flips."""

    least: float
    most: float
    start: float

    def factor(self, state: State, key: str, size: int) -> Array:
        return state.memory.get(f"{key}_pace", np.full(size, self.start))

    def adapt(self, state: State, key: str, direction: Array) -> tuple[Array, dict[str, Array]]:
        """This round's factor, and the memory for the next. A direction must not bias its own step."""
        factor = self.factor(state, key, len(direction))
        agreement = np.sign(direction) * state.memory.get(f"{key}_sign", 0.0)
        following = factor * np.select([agreement > 0, agreement < 0], [1.25, 0.65], 1.0)
        return factor, {
            f"{key}_pace": np.clip(following, self.least, self.most),
            f"{key}_sign": np.sign(direction),
        }


@dataclass(frozen=True)
class LogPricing:
    """Keeps the log of each multiplier, and raises it in proportion to the constraint's excess."""

    agents: Array
    """How many agents track each constraint: the estimate is their mean, and the excess their sum."""
    pace: Pace = Pace(least=0.3, most=4.0, start=0.7)
    anticipate: bool = True
    """Allow for moves that the multipliers have already set going. That biases a noisy average slightly."""

    def quote(self, state: State, reading: Reading) -> Quote:
        excess = _compressed(self.agents * state.estimate)
        benefits = np.exp(state.multipliers)[:, None] * -reading.jacobian
        expected = excess
        if self.anticipate and "spare" in state.memory:
            coming = -reading.jacobian @ (
                state.memory["spare"] * _relief(state, reading, benefits.sum(axis=0))
            )
            expected = _compressed(self.agents * (state.estimate - coming))
        factor, memory = self.pace.adapt(state, "multiplier", expected)
        matters = (benefits > _NEGLIGIBLE * reading.cost_gradient).any(axis=1)
        change = np.where(
            (expected > 0) | matters, np.clip(factor * expected, -_LONGEST_STEP, _LONGEST_STEP), 0.0
        )
        first = state.memory.get("first_multipliers", state.multipliers)
        multipliers = np.clip(
            state.multipliers + change, first - _MULTIPLIER_RANGE, first + _MULTIPLIER_RANGE
        )
        prices = np.exp(state.multipliers + _URGENCY * np.minimum(excess, 1))
        return Quote(prices, multipliers, {**memory, "first_multipliers": first})


def _compressed(excess: Array) -> Array:
    """Linear around zero, so that noise averages out, and logarithmic far from it."""
    return np.sign(excess) * np.where(
        np.abs(excess) > 1, 1 + np.log(np.maximum(np.abs(excess), 1)), np.abs(excess)
    )


def _relief(state: State, reading: Reading, benefit: Array) -> Array:
    """The part of each queue's delay that will go as it finds its balance, were delay 1 / spare.

    Without this a multiplier keeps rising while amounts are still on their way, and the two swing.
    Only an imbalance that noise cannot explain counts, and none against a bound.
    """
    cost = reading.cost_gradient + state.memory[_SHADOW_PRICES]
    ratio = np.divide(cost, benefit, out=np.ones(len(cost)), where=benefit > 0)
    beyond = ratio / np.clip(ratio, 1 / _CLEAR_IMBALANCE, _CLEAR_IMBALANCE)
    relief = 1 - np.sqrt(beyond)
    return np.where(np.sign(relief) == state.memory["bound"], 0.0, relief)


@dataclass(frozen=True)
class LogGeometry:
    """Steps of (benefit - cost) / (smoothed benefit + cost) in the log of each amount's spare part.

    The spare part is what lies above `least`, where a queue is at the edge of stability. Delay goes
    about as 1 / spare, for which this is Newton's step, and no step can jump onto that edge.
    """

    least: Array
    most: Array
    pool_of: NDArray[np.intp]
    capacities: Array
    agents: Array
    pace: Pace = Pace(least=0.15, most=1.0, start=0.7)

    def move(self, state: State, reading: Reading, prices: Array) -> Move:
        # When the load moves `least`, the spare part rides on it. A pinned amount says nothing of the load.
        before = state.memory.get("origin", _ORIGIN * self.least)
        origin = np.where(self.least < self.most, _ORIGIN * self.least, before)
        spare = np.maximum(state.point - before, (1 - _ORIGIN) * state.point)
        cost, slopes = reading.cost_gradient * spare, -reading.jacobian * spare
        benefit = prices @ slopes

        # Where a constraint is steep, its price's answer to this very step is curvature too.
        steepness = self.agents * slopes.sum(axis=1) / np.maximum(1, self.agents * state.estimate)
        bend = (prices * np.maximum(1, _URGENCY * steepness / 2)) @ slopes
        if reading.curvature is not None:
            bend = np.maximum(bend, prices @ reading.curvature * _quotient(spare, state.point) ** 2)
        fresh = cost + bend
        older = np.minimum(state.memory.get("curvature", fresh), _LONGEST_MEMORY * fresh)
        curvature = _SMOOTHING * fresh + (1 - _SMOOTHING) * older

        reach = _quotient(self.pace.factor(state, "point", len(spare)), curvature)
        moved, shadow = self._project(origin, spare, reach * (benefit - cost), reach * spare)
        _, memory = self.pace.adapt(state, "point", moved - origin - spare)
        bound = (moved >= self.most).astype(float) - (moved <= self.least)
        memory |= {
            "curvature": curvature,
            "origin": origin,
            "spare": moved - origin,
            _SHADOW_PRICES: shadow,
            "bound": bound,
        }
        return Move(moved, memory)

    def _project(
        self, origin: Array, spare: Array, step: Array, step_per_price: Array
    ) -> tuple[Array, Array]:
        """Project in the step's own metric: raise each full pool's shadow price until its amounts fit."""

        def amounts(shadow: Array) -> Array:
            # Only that price may take more than the longest step away: a capacity can fall at once.
            net = np.maximum(step, -_LONGEST_STEP) - shadow[self.pool_of] * step_per_price
            return np.clip(origin + spare * np.exp(np.minimum(net, _LONGEST_STEP)), self.least, self.most)

        def overflow(shadow: Array) -> NDArray[np.bool_]:
            return np.bincount(self.pool_of, amounts(shadow), len(shadow)) > self.capacities * (1 - 1e-12)

        shadow = np.zeros(len(self.capacities))
        if (full := overflow(shadow)).any():
            step_per_price = np.maximum(step_per_price, 1e-100)
            low, high = shadow - 150, shadow + 250
            for _ in range(45):
                middle = (low + high) / 2
                over = overflow(np.exp(middle))
                low, high = np.where(over, middle, low), np.where(over, high, middle)
            shadow = np.where(full, np.exp(high), 0.0)
        return amounts(shadow), shadow[self.pool_of]


def _quotient(numerator: Array, denominator: Array) -> Array:
    """Zero for an amount that is idle, or that neither costs nor helps."""
    return np.divide(numerator, denominator, out=np.zeros(len(numerator)), where=denominator > 0)
