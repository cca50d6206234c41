"""The mixing in (3c) as a matrix product, with the paper's Assumption 3 checked along the way."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optimizer.errors import NetworkError
from optimizer.graphs import complete, metropolis
from optimizer.step import Array

if TYPE_CHECKING:
    import networkx

Weights: TypeAlias = "ArrayLike | networkx.Graph[Any] | Callable[[int], ArrayLike]"

LONGEST_PERIOD = 1000  # the largest Q: the links of so many exchanges together must connect all agents
MOST_EXCHANGES = 10_000  # in one round, when W changes with t


class Mixing:
    """Hands out the matrix of each round in turn: the product of its exchanges' W(t).

    With `exchanges` None, a round has enough of them to halve any disagreement among the agents.
    """

    def __init__(self, weights: "Weights | None", agents: int, exchanges: int | None) -> None:
        self.agents, self.exchanges = agents, exchanges
        self.messages = 0
        self._time = 0
        self._heard = np.eye(agents, dtype=bool)
        self._checked = np.zeros(0)
        self._schedule = weights if callable(weights) else None
        if not callable(weights):
            if weights is not None and hasattr(weights, "adj"):
                weights = metropolis(weights)
            self._fix(self._check(complete(agents) if weights is None else weights, "the weight matrix"))

    def next_round(self) -> Array:
        if self._schedule is None:
            self.messages += self._messages_a_round
            return self._product
        product, count = self._exchange(), 1
        while not (_halves(product) if self.exchanges is None else count == self.exchanges):
            if count == MOST_EXCHANGES and self.exchanges is None:
                raise _never_mixes(count)
            product, count = self._exchange() @ product, count + 1
        self.exchanges = count
        return product

    def finish(self) -> None:
        """A run too short to have met the periodic check of connection looks ahead for it."""
        messages = self.messages
        while self._schedule and self._time < LONGEST_PERIOD and _cut_off(self._heard).size:
            self._exchange()
        self.messages = messages

    def _fix(self, matrix: Array) -> None:
        _require_connected(matrix > 0, "")
        if self.exchanges is None:
            self._product, self.exchanges = matrix, 1
            while not _halves(self._product):
                if self.exchanges > MOST_EXCHANGES**2:
                    raise _never_mixes(self.exchanges)
                self._product, self.exchanges = self._product @ self._product, 2 * self.exchanges
        else:
            self._product = np.linalg.matrix_power(matrix, self.exchanges)
        self._messages_a_round = self.exchanges * _links(matrix)

    def _exchange(self) -> Array:
        assert self._schedule is not None
        matrix = self._check(self._schedule(self._time), f"W({self._time})")
        self.messages += _links(matrix)
        self._heard |= matrix > 0
        self._time += 1
        if self._time % LONGEST_PERIOD == 0:
            _require_connected(self._heard, f" from t = {self._time - LONGEST_PERIOD} to {self._time - 1}")
            self._heard = np.eye(self.agents, dtype=bool)
        return matrix

    def _check(self, weights: object, name: str) -> Array:
        try:
            matrix = np.array(weights, dtype=float)
        except (TypeError, ValueError) as error:
            raise NetworkError(f"{name} is not a matrix of numbers: {weights!r}") from error
        if matrix.shape != (self.agents, self.agents):
            raise NetworkError(f"{name} has shape {matrix.shape}, but there are {self.agents} agents")
        if matrix.tobytes() == self._checked.tobytes():
            return matrix
        if not matrix.min() >= -1e-12:
            raise NetworkError(f"{name} is not doubly stochastic: it has the entry {matrix.min()}")
        for kind, sums in (("row", matrix.sum(axis=1)), ("column", matrix.sum(axis=0))):
            worst = np.abs(sums - 1).argmax()
            if abs(sums[worst] - 1) > 1e-9:
                raise NetworkError(
                    f"{name} is not doubly stochastic: {kind} {worst} adds up to {sums[worst]}"
                )
        self._checked = matrix
        return matrix


def _links(matrix: Array) -> int:
    return int(np.count_nonzero(matrix) - np.count_nonzero(matrix.diagonal()))


def _halves(matrix: Array) -> bool:
    return bool(np.linalg.norm(matrix - 1 / len(matrix), 2) <= 0.5)


def _never_mixes(exchanges: int) -> NetworkError:
    return NetworkError(
        f"{exchanges} exchanges do not bring the agents towards agreement; give W a positive diagonal"
    )


def _cut_off(heard: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Who never hears of agent 0. With doubly stochastic weights, all others also reach agent 0."""
    reached = np.arange(len(heard)) == 0
    while ((further := reached | heard[:, reached].any(axis=1)) != reached).any():
        reached = further
    return np.flatnonzero(~reached)


def _require_connected(heard: NDArray[np.bool_], when: str) -> None:
    if (apart := _cut_off(heard)).size:
        raise NetworkError(f"the graph is not connected{when}: agents {apart.tolist()} never hear of agent 0")
