"""Why a scenario cannot be met: by arithmetic before a run, or by what a run found full."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from netsim.load import HIGHEST_UTILIZATION, wired_work
from netsim.network import Cell, Slice
from netsim.schedule import MOST_RUN_PACKETS, shortest_run
from optimizer.step import Array
from qoslice.errors import InputError
from qoslice.problem.goal import Goal
from qoslice.problem.least_delay import least_delay, named
from qoslice.problem.network import Mask, Network
from qoslice.records import wording
from qoslice.records.plan import Metric

if TYPE_CHECKING:
    from netsim.estimates import Estimate

_FULL = 0.995


def require_simulable(network: Network) -> None:
    """Refuse a slice so busy that the shortest useful run would not fit in memory."""
    for slice_ in network.slices:
        if (packets := slice_.model.packet_rate * shortest_run(slice_.load)) > MOST_RUN_PACKETS:
            raise InputError(
                f"slice {slice_.model.name} sends {wording.number(slice_.model.packet_rate)} packets a "
                f"second, so its shortest replication holds {packets:,.0f} packets, and the limit is "
                f"{MOST_RUN_PACKETS:,}. Plan it as several smaller slices"
            )


def obstacles(network: Network) -> list[str]:
    """Each reason for which no allocation can meet the SLAs, as far as arithmetic shows."""
    fixed = (reason for goal in network.goals if not goal.idle for reason in _fixed_obstacles(network, goal))
    return [*_overloads(network), *fixed]


def _overloads(network: Network) -> Iterator[str]:
    least = network.needed
    busy = f"{HIGHEST_UTILIZATION:.0%}".replace("%", " %")
    for number in np.flatnonzero(network.totals(least) > network.capacities * (1 + 1e-12)):
        pool = network.pools[number]
        members = np.flatnonzero((network.pool_of == number) & (least > 0))
        needs = ", ".join(
            f"{network.variables[index].slice} {wording.amount(least[index], pool.unit)}" for index in members
        )
        needed = wording.amount(least[members].sum(), pool.unit) + " in whole PRBs" * bool(pool.steps)
        yield (
            f"the SLAs of slices on {pool.name} cannot all hold: its capacity is "
            f"{wording.amount(pool.capacity, pool.unit)}, and their load (at {busy} utilization), guaranteed "
            f"rates and limits need {needed} ({needs})"
        )
    for variable, need in zip(network.variables, least, strict=True):
        if need > variable.maximum * (1 + 1e-9):
            unit = variable.pool.unit
            yield (
                f"the SLA of {variable.slice} cannot hold: it is limited to "
                f"{wording.amount(variable.maximum, unit)} of {variable.pool.name}, and its load or "
                f"guaranteed rate needs {wording.amount(need, unit)}"
            )


def _fixed_obstacles(network: Network, goal: Goal) -> Iterator[str]:
    model = network.slices[goal.slice_index].model
    cell = model.radio(model.routes[goal.route])
    pools = [network.variables[index].pool for index in goal.variables]
    if cell and goal.metric is not Metric.MEAN_DELAY and cell.adaptation.failures[-1] >= goal.rarity:
        lost = f"{cell.adaptation.failures[-1]:.2g}"
        yield f"{goal.name} cannot hold: HARQ on {pools[-1].name} gives up on {lost} of packets. Lower `bler`"
    if goal.metric is not Metric.MEAN_DELAY and (dropped := _overflow(model, goal)) > goal.rarity:
        first = pools[-1 if goal.direction == "uplink" else 0]
        yield (
            f"{goal.name} cannot hold: a frame or file reaches {first.name} all at once, and at least "
            f"{100 * dropped:.2g} % do not fit the buffer of {wording.number(model.buffer / 8000)} kB. "
            "Raise `buffer`"
        )
    if goal.metric is Metric.LOSS:
        return
    causes = least_delay(network, goal)
    if (total := sum(causes.values())) >= goal.target:
        if goal.metric.is_rate:
            wanted, most = (wording.bitrate(network.as_written(goal, each)) for each in (goal.target, total))
            blamed = ", ".join(sorted(causes, key=lambda cause: -causes[cause]))
            yield f"{goal.name} cannot reach {wanted}: small files or frames get at most {most}, for {blamed}"
        else:
            kind = "fixed delays" if goal.statistic.has_fixed_part else "the radio's own variations"
            yield (
                f"{goal.name} cannot be within {wording.seconds(goal.target)}: {kind} add up to "
                f"{wording.seconds(total)} ({named(causes)})"
            )
    elif goal.metric in (Metric.DELAY, Metric.ROUND_TRIP):
        yield from _too_slow(network, goal)


def _too_slow(network: Network, goal: Goal) -> Iterator[str]:
    """A UPF or link that cannot serve even one packet in time. Rare traffic hides that from its load."""
    model, series = network.slices[goal.slice_index].model, network.series_of(goal)
    route = model.routes[goal.route]
    sources = (each for index, each in enumerate(route.sources) if index in (series.sources or (index,)))
    # At least half of the packets of a message that is cut are full.
    fraction = max(0.0, 1 - 3 * goal.rarity)
    sizes = [min(each.traffic.size_quantile(fraction), each.traffic.mtu) for each in sources]
    for index, variable in zip(route.queues, goal.variables, strict=False):
        if fraction and not isinstance(queue := model.queues[index], Cell):
            pool, most = network.variables[variable].pool, network.variables[variable].maximum
            if (time := wired_work(queue, min(sizes)) / min(most, pool.capacity)) > goal.target:
                yield (
                    f"{goal.name} cannot be within {wording.seconds(goal.target)}: one packet takes "
                    f"{wording.seconds(time)} on {pool.name}, at "
                    + ("the slice's limit" if most < pool.capacity else "its whole capacity")
                )


def _overflow(model: Slice, goal: Goal) -> float:
    """The part of a goal's packets, or frames, that even an empty first queue has no room for."""
    if math.isinf(model.buffer):
        return 0.0
    route = model.routes[goal.route]
    per_frame = model.series[goal.series].per_frame and goal.percentile is not None
    dropped = 0.0
    for source in route.sources if goal.series == goal.route else ():
        if (traffic := source.traffic).packet_rate:
            # One packet is served at once, and a short last one may still find room.
            excess = traffic.excess(2 + math.floor(model.buffer / traffic.mtu))
            dropped += (
                source.users * traffic.message_rate * (excess.messages if per_frame else excess.packets)
            )
    return dropped / (route.message_rate if per_frame else route.packet_rate)


def blocked(network: Network, allocation: Array) -> Mask:
    """The variables that cannot grow: their pool is full, or they are at their limit."""
    full = network.totals(allocation) >= _FULL * network.capacities
    return full[network.pool_of] | (allocation >= _FULL * network.most)


def bottleneck(network: Network, allocation: Array, goal: Goal, estimate: "Estimate") -> str | None:
    """Why a goal that a traced window missed is out of reach. None if free capacity could close the gap."""
    stuck = blocked(network, allocation)[list(goal.variables)]
    if not stuck.any() or estimate.value + estimate.gradient[~stuck].sum() <= goal.target:
        return None
    depth = int(np.argmax(np.where(stuck, estimate.shares - goal.fixed, -np.inf)))
    index = goal.variables[depth]
    variable = network.variables[index]
    bound = "the slice's limit" if allocation[index] >= _FULL * variable.maximum else "its capacity"
    share = estimate.shares[depth] / estimate.value
    amount = wording.amount(allocation[index], variable.pool.unit)
    return f"{variable.pool.name} is at {bound}, and causes {100 * share:.0f} % of that with {amount}"
