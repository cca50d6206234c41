"""The JSON that `irtt client -o` writes. Its times are in nanoseconds."""

import json
import re
from typing import Any

import numpy as np

from scenarios.errors import Fault
from scenarios.readers.delays.record import Delays, Trip, is_loopback
from scenarios.readers.formats.json_text import is_json, json_values

_KEYS = {Trip.UPLINK: "send", Trip.DOWNLINK: "receive", Trip.ROUND_TRIP: "rtt"}
# irtt tells on which way a packet was lost, where the server's statistics show it.
_LOST = {
    Trip.UPLINK: ("true", "true_up"),
    Trip.DOWNLINK: ("true", "true_down"),
    Trip.ROUND_TRIP: ("true", "true_up", "true_down"),
}


def is_irtt(text: str) -> bool:
    return is_json(text) and re.search(r'"(irtt|round_trips)"\s*:', text) is not None


def read_irtt(text: str, trip: Trip) -> Delays:
    documents = list(json_values(text, json.JSONDecoder()))
    listed = (_at(document, "round_trips") for document in documents)
    packets = [packet for each in listed if isinstance(each, list) for packet in each]
    delays = (_at(packet, "delay", _KEYS[trip]) for packet in packets)
    values = np.array([value for delay in delays if (value := _nanoseconds(delay)) is not None])
    if not len(values):
        hint = "; one-way delays need the server's timestamps" * (trip is not Trip.ROUND_TRIP)
        raise Fault(f"holds no delays: none of its {len(packets)} `round_trips` has a `{_KEYS[trip]}`{hint}")
    config = _at(documents[0], "config")
    return Delays(
        "irtt",
        values,
        lost=sum(str(_at(packet, "lost")).lower() in _LOST[trip] for packet in packets),
        interval=_nanoseconds(_at(config, "params", "interval")),
        loopback=is_loopback(str(_at(config, "remote_address")).rpartition(":")[0]),
        notes=(f"took the client for the device, so the {trip} is `{_KEYS[trip]}`",)
        * (trip is not Trip.ROUND_TRIP),
    )


def _at(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _nanoseconds(value: object) -> float | None:
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number * 1e-9 if abs(number) < 1e30 else None
