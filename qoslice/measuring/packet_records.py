"""A CSV row for each measured packet, with the time that it spent in each domain."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from netsim.arrays import Ints
from netsim.network import Slice
from netsim.packets import Journeys, Packets, message_ends
from netsim.simulation import Window
from netsim.tally import route_ranges
from netsim.workspace import Workspace
from qoslice.problem.network import Network
from qoslice.problem.slices import PlannedSlice
from qoslice.records.storage import csv_text, replacing

_COLUMNS = ["slice", "at", "direction", "run", "packet", "sent", "bytes", "delay", "lost_at"]


def write_packet_records(network: Network, windows: Mapping[int, Window], path: Path) -> None:
    """One run at a time, so that memory stays flat. Times are in seconds, from the start of each run."""
    import pandas as pd

    columns = [*_COLUMNS, *(f"time_in.{domain}" for domain in network.owned), "flow", "user", "request"]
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
    model = slice_.model
    names = np.array([source.name for *_, source in model.flows], dtype=object)
    request = _requests(model, packets)
    user = packets.user[np.where(request >= 0, request, np.arange(len(packets)))]
    for index, own in route_ranges(model, packets):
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
            "flow": names[np.searchsorted(packets.bounds, ids, side="right") - 1],
            "user": user[ids],
            "request": np.where(request[ids] >= 0, request[ids].astype(object), None),
        }


def _requests(model: Slice, packets: Packets) -> Ints:
    """For each packet of a reply, the last packet of its request. Else -1."""
    request = np.full(len(packets), -1)
    for asking, (answering, _) in model.replies.items():
        asked, answered = (
            message_ends(packets.ends_message, packets.bounds, flow) for flow in (asking, answering)
        )
        own = slice(*packets.bounds[answering : answering + 2])
        request[own] = np.repeat(asked, np.diff(answered, prepend=own.start - 1))
    return request
