"""A CSV row for each measured packet, with the time that it spent in each domain."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from netsim.packets import Journeys, Packets
from netsim.simulation import Window
from netsim.tally import route_ranges
from netsim.workspace import Workspace
from qoslice.problem.network import Network, PlannedSlice
from qoslice.records.storage import csv_text, replacing

_COLUMNS = ["slice", "at", "direction", "run", "packet", "sent", "bytes", "delay", "lost_at"]


def write_packet_records(network: Network, windows: Mapping[int, Window], path: Path) -> None:
    """One run at a time, so that memory stays flat. Times are in seconds, from the start of each run."""
    import pandas as pd

    columns = [*_COLUMNS, *(f"time_in.{domain}" for domain in network.owned)]
    workspace = Workspace()
    with replacing(path) as file:
        file.write(csv_text(pd.DataFrame(columns=columns)))
        for index, window in windows.items():
            for run in range(window.schedule.replications * window.schedule.runs):
                for rows in _routes(network, network.slices[index], *window.run(run, workspace)):
                    file.write(csv_text(pd.DataFrame({**rows, "run": run}, columns=columns), header=False))


def _routes(
    network: Network, slice_: PlannedSlice, packets: Packets, journeys: Journeys
) -> Iterator[dict[str, object]]:
    variables = network.variables[slice_.variables]
    for index, own in route_ranges(slice_.model, packets):
        ids = own.start + np.flatnonzero(packets.timeline.measures(packets.sent[own]))
        (place, way), arrived = slice_.places[index], packets.sent[ids]
        lost_at = np.full(len(ids), "", dtype=object)
        stays: dict[str, np.typing.NDArray[np.float64]] = {}
        for queue in slice_.model.routes[index].travel:
            depth, pool = slice_.model.depth_of[queue], variables[queue].pool
            lost_at[journeys.dropped_at[ids] == depth] = pool.resource
            left = np.where(lost_at == "", journeys.left[depth, ids], np.nan)
            column = f"time_in.{pool.domain}"
            stays[column] = stays.get(column, 0.0) + left - arrived
            arrived = left
        yield {
            "slice": slice_.model.name,
            "at": place,
            "direction": way,
            "packet": ids,
            "sent": packets.sent[ids],
            "bytes": packets.bits[ids] / 8,
            "delay": arrived - packets.sent[ids],
            "lost_at": lost_at,
            **stays,
        }
