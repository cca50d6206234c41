"""Telling at once of a run that would take days or exhaust the memory, and what to change."""

import math
import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from qoslice import tuning
from qoslice.errors import InputError
from qoslice.problem.network import Network
from qoslice.records import wording
from qoslice.search.forecast import Forecast

MOST_SECONDS = 24 * 3600
LONG_SECONDS = 1800
"""Beyond this, `check` says how to make a run shorter."""

_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def require_affordable(
    network: Network,
    preset: tuning.Preset,
    threads: int,
    *,
    remote: bool = False,
    proved: Collection[int] = (),
) -> None:
    """With `remote`, the threads are a cluster's. It may yet grow, so only memory has a limit."""
    forecast = Forecast(network, preset, proved)
    reason = too_large(network, forecast, 0 if remote else threads)
    if not remote and forecast.seconds(threads) > MOST_SECONDS:
        reason = reason or too_long(network, forecast, threads)
    if reason:
        raise InputError(reason)


def too_large(network: Network, forecast: Forecast, threads: int) -> str | None:
    needed, available = forecast.memory(threads), machine_memory()
    if needed <= available:
        return None
    routes = sum(len(slice_.places) for slice_ in network.slices)
    change = f"Plan fewer slices or cells at once: memory grows with the routes, of which it has {routes:,}"
    if fitting := [fewer for fewer in range(1, threads) if forecast.memory(fewer) <= available]:
        change = f"Set QOSLICE_THREADS={fitting[-1]}, or use --scheduler"
    return (
        f"A run of {network.name} would need about {needed / 1e9:.1f} GB of memory, and this machine has "
        f"{available / 1e9:.1f} GB. {change}"
    )


def too_long(network: Network, forecast: Forecast, threads: int) -> str | None:
    if (seconds := forecast.seconds(threads)) <= LONG_SECONDS:
        return None
    index, work = max(forecast.by_slice.items(), key=lambda item: item[1].seconds(threads))
    changes = ["--scheduler shares the work among machines"]
    if (quick := Forecast(network, tuning.QUICK).seconds(threads)) < 0.9 * seconds:
        changes.insert(0, f"--quick would take {wording.duration(quick)}")
    refused = f", and the limit is {wording.duration(MOST_SECONDS)}" * (seconds > MOST_SECONDS)
    return (
        f"A run of {network.name} would take about {wording.duration(seconds)} here{refused}: "
        f"{', and '.join(changes)}. Or plan fewer slices or cells at once. Slice "
        f"{network.slices[index].model.name} takes the most, {100 * work.seconds(threads) / seconds:.0f} %"
    )


def machine_memory() -> float:
    """In bytes: all that there is, or a container's limit."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf.
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # "max" is no limit.
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)
