"""Scenario files: their schema and units, the data files that they name, and the built-in ones.

Loaded quantities are floats in seconds, bits, bit/s, 1/s, Hz, dB, metres and watts.
"""

from scenarios.channel import Adaptation, Channel, Uplink
from scenarios.document import read_document
from scenarios.equipment import Equipment, Measurement, equipment_names
from scenarios.errors import Problem, ScenarioError
from scenarios.fields import Direction
from scenarios.loading import builtin_names, builtin_text, json_schema, load, parse, starter
from scenarios.profiles import ImportedSlices, import_profiles
from scenarios.recordings import ChannelLog, ChannelQuantity, LoadProfile, Recording, Source, SourceKind
from scenarios.resources import Cell, Energy, Limit, Link, Resource, Topology, Upf
from scenarios.scenario import Event, Margin, Plmn, Scenario
from scenarios.slices import Flow, LoadFile, Reply, Sla, Slice
from scenarios.traffic import Files, OnOff, PacketFilter, Periodic, Poisson, Size, Trace, Traffic, Video
from scenarios.units import Kind, parse_quantity, parse_time

__all__ = [
    "Adaptation",
    "Cell",
    "Channel",
    "ChannelLog",
    "ChannelQuantity",
    "Direction",
    "Energy",
    "Equipment",
    "Event",
    "Files",
    "Flow",
    "ImportedSlices",
    "Kind",
    "Limit",
    "Link",
    "LoadFile",
    "LoadProfile",
    "Margin",
    "Measurement",
    "OnOff",
    "PacketFilter",
    "Periodic",
    "Plmn",
    "Poisson",
    "Problem",
    "Recording",
    "Reply",
    "Resource",
    "Scenario",
    "ScenarioError",
    "Size",
    "Sla",
    "Slice",
    "Source",
    "SourceKind",
    "Topology",
    "Trace",
    "Traffic",
    "Upf",
    "Uplink",
    "Video",
    "builtin_names",
    "builtin_text",
    "equipment_names",
    "import_profiles",
    "json_schema",
    "load",
    "parse",
    "parse_quantity",
    "parse_time",
    "read_document",
    "starter",
]
