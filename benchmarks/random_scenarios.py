"""The distributed method against the centralized one, on seeded random scenarios. Every miss is listed.

They differ in size, domains, prices, targets, traffic and buffers, and half have a tight capacity.
`--show N` prints one as a scenario file.
"""

import argparse
import json
import statistics

import numpy as np

import scenarios
from benchmarks.gaps import HEADER, Pair, percent
from benchmarks.generator import around, pick
from qoslice.problem.network import Network

COUNT = 30
WORST_GAP = 0.03


def document(number: int) -> dict:
    """The same number always gives the same scenario."""
    rng = np.random.default_rng(number)
    places = [f"site-{index}" for index in range(rng.integers(1, 4))]
    radio = rng.random() < 0.75
    upf = {
        "name": "upf",
        "node": "centre",
        "vcpus": 32,
        "price": around(rng, 4, 4),
        "packet_time": f"{around(rng, 20, 2.5)} us",
        "byte_time": f"{around(rng, 12, 3)} ns",
        "variation": pick(rng, 0, 0.5, 1),
        "congestion": pick(rng, 0, 0, 2),
    }
    links = [_link(rng, "trunk", "centre", "hub"), *(_link(rng, f"to-{at}", "hub", at) for at in places)]
    if rng.random() < 0.4:
        links[0]["domain"] = "carrier"
    written = {
        "version": 1,
        "name": f"random-{number}",
        "upfs": [upf],
        "links": links,
        "cells": [_cell(rng, at) for at in places if radio],
        "slices": [_slice(rng, f"slice-{index}", places) for index in range(rng.integers(1, 4))],
    }
    if rng.random() < 0.5:
        _tighten(rng, written)
    return written


def _link(rng: np.random.Generator, name: str, near: str, far: str) -> dict:
    return {
        "name": name,
        "between": [near, far],
        "capacity": "2 Gbit/s",
        "delay": f"{around(rng, 0.4, 3)} ms",
        "price": around(rng, 0.03, 5),
        "congestion": pick(rng, 0, 0, 2),
    }


def _cell(rng: np.random.Generator, name: str) -> dict:
    return {
        "name": name,
        "bandwidth": "100 MHz",
        "scs": "30 kHz",
        "tdd": pick(rng, "DDDSU", "DDSUU", "fdd"),
        "layers": 2,
        "price": around(rng, 80, 3),
        "channel": {
            "snr": f"{rng.uniform(15, 26):.1f} dB",
            "fading": f"{rng.uniform(1, 3):.1f} dB",
            "coherence": f"{around(rng, 20, 3)} ms",
        },
    }


def _slice(rng: np.random.Generator, name: str, places: list[str]) -> dict:
    flow = {
        "at": [at for at in places if rng.random() < 0.7] or places[:1],
        "direction": pick(rng, "downlink", "downlink", "uplink"),
        "users": pick(rng, 1, 2, 3),
        "traffic": _traffic(rng),
    }
    if rng.random() < 0.2:
        sla = {"mean_delay": f"{around(rng, 15, 1.6)} ms"}
    else:
        sla = {"delay": f"{around(rng, 30, 1.8)} ms", "percentile": pick(rng, 90, 95, 99, 99, 99.9)}
    written = {"name": name, "bler": pick(rng, 0.1, 0.01), "sla": sla, "flows": [flow]}
    if rng.random() < 0.2:
        written["buffer"] = f"{around(rng, 30, 2)} kB"
        sla["loss"] = pick(rng, 0.01, 0.001)
    return written


def _traffic(rng: np.random.Generator) -> dict:
    size, rate = f"{round(around(rng, 400, 3))} B", f"{around(rng, 800, 3)} /s"
    return pick(
        rng,
        {"model": "poisson", "rate": rate, "size": pick(rng, size, {"exponential": size})},
        {"model": "periodic", "interval": f"{around(rng, 3, 2)} ms", "size": size, "jitter": "0.5 ms"},
        {"model": "video", "bitrate": f"{around(rng, 3, 2)} Mbit/s", "fps": pick(rng, 30, 60)},
        {"model": "files", "rate": f"{around(rng, 40, 2)} /s", "size": {"exponential": "6 kB"}},
        {"model": "onoff", "rate": rate, "size": size, "mean_on": "20 ms", "mean_off": "40 ms"},
    )


def _tighten(rng: np.random.Generator, written: dict) -> None:
    """Leave the UPF or the trunk little more than its load, and make it cheap, so that it fills."""
    network = Network.of(scenarios.parse(written))
    resource = pick(rng, written["upfs"][0], written["links"][0])
    loads = zip(network.pools, network.totals(network.loads), strict=True)
    capacity = max(load for pool, load in loads if pool.resource == resource["name"]) * around(rng, 2.5, 1.6)
    resource["price"] /= 10
    resource |= (
        {"vcpus": round(capacity, 5)} if "vcpus" in resource else {"capacity": f"{capacity:.0f} bit/s"}
    )


def miss(pair: Pair) -> str | None:
    """What is wrong with either method, if anything."""
    distributed, centralized = pair.distributed, pair.centralized
    if (distributed.status == "met") != (centralized.status == "met"):
        failed = centralized if distributed.status == "met" else distributed
        return f"only {failed.method} is {failed.status}: {failed.reason}"
    if pair.gap is not None and abs(pair.gap) > WORST_GAP:
        return (
            f"{'distributed' if pair.gap > 0 else 'centralized'} is too dear: the gap is {percent(pair.gap)}"
        )
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, help=f"which scenarios; by default 0 to {COUNT - 1}")
    parser.add_argument("--seed", type=int, default=0, help="of the runs, not of the scenarios (default 0)")
    parser.add_argument("--show", type=int, metavar="N", help="print this scenario and stop")
    options = parser.parse_args()
    if options.show is not None:
        print(json.dumps(document(options.show), indent=2))
        return

    print(HEADER, flush=True)
    pairs = []
    for number in options.numbers or range(COUNT):
        pairs.append(Pair.run(scenarios.parse(document(number)), options.seed))
        print(pairs[-1], flush=True)
    feasible = sum(pair.centralized.status == "met" for pair in pairs)
    gaps = [pair.gap for pair in pairs if pair.gap is not None]
    print(f"\ncentralized met {feasible} of {len(pairs)}, and distributed met {len(gaps)} of those")
    if gaps:
        middle, worst, best = (percent(each(gaps)) for each in (statistics.median, max, min))
        print(f"gap: median {middle}, worst {worst}, best {best}")
    misses = [f"  {pair.distributed.scenario}: {text}" for pair in pairs if (text := miss(pair))]
    print(f"misses: {len(misses)}", *misses, sep="\n")


if __name__ == "__main__":
    main()
