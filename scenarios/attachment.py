"""Reads the data files that a scenario names and attaches what they hold, so that it stands alone."""

from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from scenarios.channel import Channel
from scenarios.errors import Fault, Location
from scenarios.fields import Direction
from scenarios.readers.equipment_file import read_equipment
from scenarios.recordings import DAY, LoadProfile, Source
from scenarios.resources import Cell, Topology
from scenarios.scenario import Scenario
from scenarios.slices import Flow, LoadFile
from scenarios.traffic import Trace

FileResolver = Callable[[str], Path]
"""From a file's name as written to its path. It refuses by raising OSError, LookupError or ValueError."""

_Data = TypeVar("_Data")


def attach_files(scenario: Scenario, files: FileResolver | None) -> list[Fault]:
    """Fill in every log, recording, profile and topology link. Returns what could not be read."""
    shelf = _Shelf(files)
    delay_between = shelf.topology(scenario.topology)
    for index, link in enumerate(scenario.links):
        if link.length is None and not link._wrote("delay"):
            if (delay := delay_between(*link.between)) is None:
                shelf.faults.append(Fault("give `delay` or `length`", "links", index))
            link._fill(delay=delay or 0.0)
    for index, cell in enumerate(scenario.cells):
        shelf.equipment(cell, ("cells", index, "equipment"))
        shelf.channel(cell.channel, Direction.DOWNLINK, ("cells", index, "channel"))
        shelf.channel(cell.uplink.channel, Direction.UPLINK, ("cells", index, "uplink", "channel"))
    for location, flow in _flows(scenario):
        shelf.channel(flow.channel, flow.direction, (*location, "channel"))
        shelf.traffic(flow, (*location, "traffic"))
        shelf.load(flow, (*location, "load"))
    scenario._sources = tuple(dict.fromkeys([*scenario.sources, *shelf.sources]))
    return shelf.faults


def file_path(files: FileResolver | None, name: str) -> Path:
    if files is None:
        raise Fault("this scenario was not loaded from a file, so it cannot name data files")
    try:
        return files(name)
    except (OSError, LookupError, ValueError) as error:
        reason = error.args[0] if isinstance(error, KeyError) and error.args else error
        raise Fault(f"cannot be used: {reason}") from None


def located(fault: Fault, section: Location) -> Fault:
    """A reader's fault, as one of the section that names the file."""
    message = f"line {fault.line}: {fault}" if fault.line else str(fault)
    return Fault(message, *section, *(fault.at or ["file"]))


def _flows(scenario: Scenario) -> Iterator[tuple[Location, Flow]]:
    for slice_index, slice_ in enumerate(scenario.slices):
        for index, flow in enumerate(slice_.flows):
            yield ("slices", slice_index, "flows", index), flow


class _Shelf:
    """Reads a file once for each way of reading it. Readers are imported late: pandas is slow to load."""

    def __init__(self, files: FileResolver | None) -> None:
        self.sources: list[Source] = []
        self.faults: list[Fault] = []
        self._files = files
        self._read_before: dict[tuple[object, ...], Any] = {}

    def topology(self, topology: Topology | None) -> Callable[[str, str], float | None]:
        if topology is not None:
            from scenarios.readers.graphs.topology import read_topology

            if graph := self._read(read_topology, topology, ("topology",)):
                topology._links, topology._positions = graph.links, graph.positions
                return graph.delay_between
        return lambda one, other: None

    def equipment(self, cell: Cell, location: Location) -> None:
        if cell.equipment.file is None:
            cell._equip(cell.equipment)
        elif stored := self._read(read_equipment, cell.equipment, location):
            cell._equip(cell.equipment.over(stored))

    def channel(self, channel: Channel | None, direction: Direction, location: Location) -> None:
        if channel is not None and channel.file is not None:
            from scenarios.readers.channel_log import read_channel_log

            channel._log = self._read(read_channel_log, channel, location, direction)

    def traffic(self, flow: Flow, location: Location) -> None:
        if isinstance(flow.traffic, Trace):
            from scenarios.readers.trace import read_trace

            if recording := self._read(read_trace, flow.traffic, location, flow.direction):
                flow.traffic._recording = recording

    def load(self, flow: Flow, location: Location) -> None:
        if isinstance(flow.load, LoadFile):
            from scenarios.readers.load_profile import read_load_profile

            flow._profile = self._read(read_load_profile, flow.load, location, flow.direction)
        elif flow.load is not None:
            times = np.arange(len(flow.load)) * DAY / len(flow.load)
            flow._profile = LoadProfile(times, np.array(flow.load), DAY)

    def _read(
        self,
        reader: Callable[..., tuple[_Data, Source]],
        section: Any,
        location: Location,
        *options: Hashable,
    ) -> _Data | None:
        key = (type(section), *section.__dict__.values(), *options)
        if key not in self._read_before:
            self._read_before[key] = None
            try:
                self._read_before[key], source = reader(
                    file_path(self._files, section.file), section, *options
                )
                self.sources.append(source)
            except Fault as fault:
                self.faults.append(located(fault, location))
        data: _Data | None = self._read_before[key]
        return data
