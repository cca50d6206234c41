"""From each packet's arrival and departure at each queue to a goal's value, shares and gradient.

Queues are FIFO, so the times alone show each busy period. A packet waited for the work done since its busy
period opened, and the derivative of its delay by the log of that queue's allocation is minus that work. The
critical path goes on upstream with the packet that opened the period.
"""

import csv
import io
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from netsim.arrays import Ints
from netsim.estimates import Estimate
from optimizer.step import Array
from qoslice.errors import InputError
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.records.plan import Metric
from scenarios.encoding import decode

MOST_BYTES = 500_000_000
COLUMNS = ("packet", "slice", "at", "direction", "resource", "arrival", "departure")

# The packets that stand for a percentile: from this many times its tail down to that fraction of it.
_NEAR = 1.5


@dataclass(frozen=True)
class Passages:
    """A row is one packet's passage through one queue. A dropped packet's departure is NaN."""

    arrival: Array
    departure: Array
    queue: Ints
    """An index into `Network.variables`."""
    opener: Ints
    """The row that opened this row's busy period."""
    upstream: Ints
    """The same packet's row at the queue before, or -1."""
    routes: dict[tuple[int, int], Ints]
    """By slice and route: a line for each packet, with its row at each hop, or -1 after it was dropped."""
    utilization: Array
    """By variable: the work that arrived, over the time in which it did."""

    def late(self, goal: Goal) -> float:
        """The fraction of the goal's packets that were lost, or beyond its target. NaN if it had none."""
        rows, delivered = self._rows(goal)
        in_time = np.count_nonzero(self._stays(goal, rows[delivered]).sum(axis=1) <= goal.target)
        return 1 - in_time / len(rows) if len(rows) else math.nan

    def estimate(self, goal: Goal) -> Estimate | None:
        rows, delivered = self._rows(goal)
        # An estimate's entries run from the UPF outwards.
        outwards = slice(None, None, -1 if goal.direction == "uplink" else 1)
        if goal.metric is Metric.LOSS and len(rows):
            shares = ((rows >= 0) & np.isnan(self.departure[rows])).mean(axis=0)[outwards]
            lost = float(shares.sum())
            # A count has no path derivative. Behind a buffer, the log of loss grows about as the allocation.
            return Estimate(lost, math.nan, shares, -shares * max(1.0, -math.log(lost or 1.0)))
        if not delivered.any():
            return None
        stays = self._stays(goal, rows[delivered])
        delays, fixed = stays.sum(axis=1), np.array(goal.fixed)
        if goal.metric is Metric.MEAN_DELAY:
            value, near = float(delays.mean()), np.ones(len(delays), dtype=bool)
        else:
            arrived = float(delivered.mean())
            tail = min(max(goal.rarity - 1 + arrived, goal.rarity / 10) / arrived, 1.0)
            value = float(np.quantile(delays, 1 - tail))
            low = np.quantile(delays, max(0.0, 1 - tail * _NEAR), method="lower")
            near = (delays >= low) & (delays <= np.quantile(delays, 1 - tail / _NEAR, method="higher"))
        queueing = np.maximum(stays[near].mean(axis=0)[outwards] - fixed, 1e-300)
        stretch = max(value - fixed.sum(), 0.0) / queueing.sum()
        work = self._critical_work(rows[delivered][near])[outwards]
        return Estimate(value, math.nan, fixed + queueing * stretch, -work * stretch)

    def _rows(self, goal: Goal) -> tuple[Ints, np.typing.NDArray[np.bool_]]:
        rows = self.routes[goal.slice_index, goal.route]
        return rows, (rows[:, -1] >= 0) & ~np.isnan(self.departure[rows[:, -1]])

    def _stays(self, goal: Goal, rows: Ints) -> Array:
        """By packet and hop, propagation included."""
        delivery = self.departure[rows[:, -1]] + goal.fixed[0 if goal.direction == "uplink" else -1]
        return np.diff(np.column_stack([self.arrival[rows], delivery]), axis=1)

    def _critical_work(self, rows: Ints) -> Array:
        """By hop. Where the path would leave the route, it goes on with the late packet itself."""
        work, current = np.zeros(rows.shape[1]), rows[:, -1]
        for hop in reversed(range(rows.shape[1])):
            opener = self.opener[current]
            work[hop] = (self.departure[current] - self.arrival[opener]).mean()
            before, own = self.upstream[opener], rows[:, hop - 1]
            current = np.where((before >= 0) & (self.queue[before] == self.queue[own]), before, own)
        return work


def read_passages(path: Path, network: Network) -> Passages:
    """A CSV file with `COLUMNS`, and times in seconds. A packet that is still on its way is left out."""
    table = _table(path)
    arrival, departure = (table[column].to_numpy(dtype=float) for column in ("arrival", "departure"))
    queue, upstream = np.full((2, len(table)), -1)
    groups = table.groupby(["slice", "at", "direction", "resource"], sort=False).indices
    packet = pd.factorize(table["packet"])[0]
    routes = {}
    for index, slice_ in enumerate(network.slices):
        for number, (place, way) in enumerate(slice_.places):
            travel = [slice_.variables.start + each for each in slice_.model.routes[number].travel]
            keys = [(slice_.model.name, place, way, network.variables[each].pool.resource) for each in travel]
            hops = [np.asarray(groups.get(key, []), dtype=np.intp) for key in keys]
            ids = np.unique(packet[np.concatenate(hops)])
            rows = np.full((len(ids), len(hops)), -1)
            for hop, own in enumerate(hops):
                rows[np.searchsorted(ids, packet[own]), hop], queue[own] = own, travel[hop]
                if hop:
                    upstream[own] = rows[np.searchsorted(ids, packet[own]), hop - 1]
            routes[index, number] = rows[_whole(rows, departure)]
    _refuse(path, table, queue < 0, "the scenario has no such route, or the resource is not on it")
    opener, utilization = _busy_periods(arrival, departure, queue, len(network.variables))
    return Passages(arrival, departure, queue, opener, upstream, routes, utilization)


def _whole(rows: Ints, departure: Array) -> np.typing.NDArray[np.bool_]:
    """The packets that were seen at every hop until they were delivered or dropped."""
    dropped = (rows >= 0) & np.isnan(departure[rows])
    gone = np.cumsum(dropped, axis=1) - dropped > 0
    return np.asarray(((rows >= 0) != gone).all(axis=1))


def _busy_periods(arrival: Array, departure: Array, queue: Ints, queues: int) -> tuple[Ints, Array]:
    opener, utilization = np.arange(len(queue)), np.zeros(queues)
    served = np.flatnonzero(~np.isnan(departure))
    served = served[np.lexsort((departure[served], arrival[served], queue[served]))]
    for rows in np.split(served, np.flatnonzero(np.diff(queue[served])) + 1) if len(served) else ():
        free = np.concatenate([[-np.inf], np.maximum.accumulate(departure[rows])[:-1]])
        opens = arrival[rows] >= free
        opener[rows] = rows[np.maximum.accumulate(np.where(opens, np.arange(len(rows)), 0))]
        busy = np.maximum(0.0, departure[rows] - np.maximum(arrival[rows], free)).sum()
        utilization[queue[rows[0]]] = busy / max(np.ptp(arrival), 1e-300)
    return opener, utilization


def _table(path: Path) -> pd.DataFrame:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise ValueError(f"it is larger than the limit of {MOST_BYTES // 10**6} MB")
        text = decode(path.read_bytes()).lstrip("\ufeff")
        separator = max(",;\t", key=text[: text.find("\n")].count)
        table = pd.read_csv(io.StringIO(text), sep=separator, dtype=str, keep_default_na=False)
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"cannot read {path}: {error}") from error
    table.columns = table.columns.str.strip().str.lower()
    if missing := [column for column in COLUMNS if column not in table.columns]:
        raise InputError(f"{path} has no column `{missing[0]}`. It needs {', '.join(COLUMNS)}")
    table = pd.DataFrame({column: table[column].str.strip() for column in COLUMNS})
    table = table[(table != "").any(axis=1)]
    dropped = table["departure"] == ""
    for column in ("arrival", "departure"):
        table[column] = pd.to_numeric(table[column].str.replace(",", "."), errors="coerce")
    timed = np.isfinite(table["arrival"]) & (np.isfinite(table["departure"]) | dropped)
    _refuse(path, table, ~timed, "a time is not a number of seconds")
    _refuse(path, table, table["departure"] < table["arrival"], "the departure is before the arrival")
    _refuse(path, table, table.duplicated(list(COLUMNS[:5])), "the packet passes that resource twice")
    return table


def _refuse(path: Path, table: pd.DataFrame, bad: np.typing.ArrayLike, reason: str) -> None:
    for row in np.flatnonzero(bad)[:1]:
        raise InputError(f"{path}, line {table.index[row] + 2}: {reason}")
