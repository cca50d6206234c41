"""Seeded scenarios as users write them: any traffic, target, equipment and capacity, sensible or not."""

import math
from pathlib import Path

import numpy as np
from numpy.random import Generator

import scenarios
from qoslice.problem.network import Network
from scenarios.standards import qos_classes

_DAY = 86_400
_CARRIERS = [("20 MHz", "15 kHz"), ("40 MHz", "30 kHz"), ("100 MHz", "30 kHz"), ("100 MHz", "30 kHz")]


def around(rng: Generator, middle: float, factor: float) -> float:
    """Log-uniform, within that factor either way."""
    return float(f"{middle * math.exp(rng.uniform(-1, 1) * math.log(factor)):.3g}")


def pick(rng: Generator, *choices):
    return choices[rng.integers(len(choices))]


def document(number: int, folder: Path) -> dict:
    """The same number always gives the same scenario. Its traces and logs are written to the folder."""
    rng = np.random.default_rng([19, number])
    places = [f"site-{index}" for index in range(pick(rng, *[1] * 7, 2))]
    radio = rng.random() < 0.85
    links = [_link(rng, f"to-{at}", "hub" if len(places) > 1 else "edge", at) for at in places]
    links += [_link(rng, "trunk", "edge", "hub")] * (len(places) > 1)
    upf = {"name": "upf", "node": "edge", "vcpus": 16, "price": around(rng, 4, 4)}
    upf |= {"packet_time": f"{around(rng, 4, 3)} us", "variation": pick(rng, 0, 0, 0.5, 1)}
    written = {
        "name": f"generated-{number}",
        "upfs": [upf],
        "links": links,
        "cells": [_cell(rng, at, folder / f"{number}-{at}.csv") for at in places if radio],
        "slices": [
            _slice(rng, f"slice-{index}", places, radio, folder / f"{number}-{index}")
            for index in range(pick(rng, 1, 1, 1, 2))
        ],
    }
    if rng.random() < 0.15:
        traffic = {"model": "files", "rate": "1 /s", "size": "500 kB"}
        written["slices"].append({"name": "guests", "flows": [{"at": places, "traffic": traffic}]})
    if rng.random() < 0.3:
        written["margin"] = {"traffic": pick(rng, "10 %", "25 %"), "snr": "1 dB", "cpu": "10 %"}
    if rng.random() < 0.25:
        _tighten(rng, written, folder)
    return written


def scenario(written: dict, folder: Path) -> scenarios.Scenario:
    return scenarios.parse(written, files=lambda name: folder / name)


def _link(rng: Generator, name: str, near: str, far: str) -> dict:
    link = {"name": name, "between": [near, far], "capacity": pick(rng, "1 Gbit/s", "10 Gbit/s")}
    return link | {"length": f"{around(rng, 15, 10)} km", "price": around(rng, 0.03, 5)}


def _cell(rng: Generator, name: str, log: Path) -> dict:
    equipment = pick(rng, "ideal", "ideal", *scenarios.equipment_names())
    bandwidth, scs = ("100 MHz", "120 kHz") if "mmwave" in equipment else pick(rng, *_CARRIERS)
    snr = rng.uniform(8, 28)
    channel = {"snr": f"{snr:.0f} dB", "fading": f"{pick(rng, 0, 2, 4)} dB"}
    if rng.random() < 0.08:
        rows = (f"{0.1 * step:.1f},{snr + 4 * math.sin(step / 30) + rng.normal():.1f}" for step in range(200))
        log.write_text("\n".join(["time (s),SINR (dB)", *rows]))
        channel = {"file": log.name}
    cell = {"name": name, "equipment": equipment, "bandwidth": bandwidth, "scs": scs, "channel": channel}
    cell |= {"tdd": pick(rng, "DDDSU", "DDDSU", "DDDDDDDSUU", "DSUU", "fdd"), "layers": pick(rng, 1, 2, 4)}
    return cell | {"price": around(rng, 100, 3)}


def _slice(rng: Generator, name: str, places: list[str], radio: bool, stem: Path) -> dict:
    flows = [
        _flow(rng, places, radio, stem.with_name(f"{stem.name}-{index}.csv"))
        for index in range(pick(rng, 1, 1, 1, 2))
    ]
    written = {"name": name, "sla": _sla(rng, flows[0]), "flows": flows}
    if len(flows) > 1 and rng.random() < 0.5:
        flows[1]["sla"] = _sla(rng, flows[1])
    if radio and rng.random() < 0.3:
        written["bler"] = pick(rng, 0.1, 0.01, 0.001)
    if rng.random() < 0.25:
        written["buffer"] = f"{around(rng, 300, 20)} kB"
        if "5qi" not in written["sla"] and rng.random() < 0.7:
            written["sla"]["loss"] = pick(rng, 1e-2, 1e-3, 1e-4)
    if rng.random() < 0.1:
        written["headroom"] = "20 %"
    return written


def _flow(rng: Generator, places: list[str], radio: bool, trace: Path) -> dict:
    users, traffic = pick(rng, _sensors, _control, _stream, _calls, _bursts, _video, _files, _trace)(
        rng, trace
    )
    if not radio and rng.random() < 0.3:
        users, traffic = 1, {"model": "poisson", "rate": f"{around(rng, 5e5, 2):.0f} /s", "size": "64 B"}
    flow = {"at": places, "direction": pick(rng, "downlink", "uplink"), "users": users, "traffic": traffic}
    if radio and rng.random() < 0.1:
        flow["channel"] = {"snr": f"{rng.uniform(-2, 10):.0f} dB"}
    return flow


def _size(rng: Generator, middle: float = 300) -> str | dict:
    size = f"{min(1500, round(around(rng, middle, 5)))} B"
    return pick(rng, size, size, {"exponential": size})


def _sensors(rng: Generator, _: Path) -> tuple[int, dict]:
    users, interval = pick(rng, 1, 3, 50, 5000), pick(rng, 1, 10, 60, 900, 3600, _DAY)
    periodic = {
        "model": "periodic",
        "interval": f"{interval} s",
        "jitter": f"{interval * pick(rng, 0, 0.1)} s",
    }
    poisson = {"model": "poisson", "rate": f"{1 / interval:.3g} /s"}
    return users, pick(rng, periodic, periodic, poisson) | {"size": _size(rng, 100)}


def _control(rng: Generator, _: Path) -> tuple[int, dict]:
    interval, size = f"{pick(rng, 1, 2, 4, 10, 20, 100)} ms", f"{pick(rng, 32, 64, 100, 250)} B"
    return pick(rng, 1, 2, 10, 20), {"model": "periodic", "interval": interval, "size": size}


def _stream(rng: Generator, _: Path) -> tuple[int, dict]:
    return pick(rng, 1, 3, 10), {"model": "poisson", "rate": f"{around(rng, 100, 10)} /s", "size": _size(rng)}


def _calls(rng: Generator, _: Path) -> tuple[int, dict]:
    on, off = pick(rng, ("1 s", "1.35 s"), ("2 min", "1 h"), ("3 min", "20 min"), ("10 s", "5 min"))
    traffic = {"model": "onoff", "rate": "50 /s", "size": f"{pick(rng, 60, 80, 200)} B"}
    return pick(rng, 1, 5, 40, 300), traffic | {"mean_on": on, "mean_off": off}


def _bursts(rng: Generator, _: Path) -> tuple[int, dict]:
    traffic = {"model": "onoff", "rate": f"{around(rng, 500, 4)} /s", "size": _size(rng)}
    on = around(rng, 50, 5)
    return pick(rng, 1, 4), traffic | {"mean_on": f"{on} ms", "mean_off": f"{around(rng, 8 * on, 8)} ms"}


def _video(rng: Generator, _: Path) -> tuple[int, dict]:
    bitrate = f"{around(rng, 2, 4)} Mbit/s"
    return pick(rng, 1, 2, 4), {"model": "video", "bitrate": bitrate, "fps": pick(rng, 15, 30, 60)}


def _files(rng: Generator, _: Path) -> tuple[int, dict]:
    size = f"{around(rng, 30, 8)} kB"
    traffic = {"model": "files", "rate": f"{around(rng, 0.3, 20)} /s"}
    return pick(rng, 1, 5, 20), traffic | {"size": pick(rng, size, {"exponential": size})}


def _trace(rng: Generator, file: Path) -> tuple[int, dict]:
    times = rng.gamma(0.5, around(rng, 0.02, 4), 1000).cumsum()
    sizes = rng.lognormal(math.log(around(rng, 500, 4)), 0.8, len(times)).astype(int) + 40
    rows = (f"{time:.6f},{size}" for time, size in zip(times, sizes, strict=True))
    file.write_text("\n".join(["time (s),bytes", *rows]))
    return pick(rng, 1, 3), {"model": "trace", "file": file.name}


def _sla(rng: Generator, flow: dict) -> dict:
    """For a round trip, the flow gets its reply."""
    traffic = flow["traffic"]
    framed = traffic["model"] in ("video", "files")
    busy = traffic["model"] == "poisson" and traffic["size"] == "64 B"
    delay = 2 if busy else pick(rng, 10, 20, 50, 50, 100, 100, 300, 1000) * pick(rng, *[1] * 9, 10)
    percentile = pick(rng, 90, 95, 99, 99, 99, 99.9)
    kinds = ["delay"] * 4 + ["mean_delay", "jitter", "gbr"] + ["5qi"] * 3 * (not busy)
    kinds += ["round_trip"] * 3 * (flow["direction"] == "uplink") + ["throughput"] * 3 * framed
    match kind := pick(rng, *kinds):
        case "5qi":
            return {"5qi": pick(rng, *qos_classes())}
        case "mean_delay":
            return {kind: f"{delay} ms"}
        case "throughput":
            return {kind: f"{around(rng, 1.5, 5)} Mbit/s", "percentile": pick(rng, 90, 95)}
        case "gbr":
            also = pick(rng, {}, {"delay": f"{delay} ms", "percentile": percentile})
            return {kind: f"{around(rng, 3, 5)} Mbit/s", **also}
        case "round_trip":
            flow["reply"] = {"size": _size(rng, 200), "after": pick(rng, "0 ms", "1 ms")}
    per = {"per": "frame"} if kind == "delay" and framed and rng.random() < 0.6 else {}
    return {kind: f"{delay} ms", "percentile": percentile, **per}


def _tighten(rng: Generator, written: dict, folder: Path) -> None:
    """Leave one resource from a little less than its load to several times it."""
    network = Network.of(scenario(written, folder))
    resource = pick(rng, written["upfs"][0], written["links"][-1], *written["cells"][:1])
    loads = zip(network.pools, network.totals(network.loads), strict=True)
    amount = max(load for pool, load in loads if pool.resource == resource["name"]) * around(rng, 3, 4)
    if "vcpus" in resource:
        resource["vcpus"] = float(f"{amount:.3g}")
    elif "capacity" in resource:
        resource["capacity"] = f"{amount:.3g} bit/s"
    else:
        resource["limits"] = [{"slice": "slice-0", "max": float(f"{min(1.0, amount):.3g}")}]
