"""Writes ping.log, which is simulated and not measured. A fit to it should come near EQUIPMENT's sums."""

import tempfile
from pathlib import Path

import pandas as pd

import qoslice
import scenarios

HERE = Path(__file__).parent
HOST, COUNT, INTERVAL = "10.45.0.1", 2400, 0.1
EQUIPMENT = {
    "base": "midband",
    "downlink": {"processing": "5 ms", "jitter": "3 ms"},
    "uplink": {"processing": "4 ms", "jitter": "3 ms"},
    "bler": 0.05,
}
EVERYTHING = [
    {"resource": resource, "slice": "ping", "direction": direction, "amount": amount}
    for resource, direction, amount in (("upf", "both", 4), ("hall", "downlink", 1), ("hall", "uplink", 1))
]


def round_trips() -> pd.Series:
    """In ms."""
    document = scenarios.read_document((HERE / "measurement.yaml").read_bytes())
    document["cells"][0]["equipment"] = EQUIPMENT
    with tempfile.TemporaryDirectory() as folder:
        path, plan = Path(folder) / "packets.csv", {"allocations": EVERYTHING}
        qoslice.simulate(scenarios.parse(document), plan, duration=1.2 * COUNT * INTERVAL, packets=path)
        packets = pd.read_csv(path)
    pairs = packets.merge(packets, left_on=["run", "packet"], right_on=["run", "request"])
    return 1e3 * (pairs["delay_x"] + pairs["delay_y"]).dropna()[:COUNT]


def main() -> None:
    times, took = round_trips(), 1e3 * (COUNT - 1) * INTERVAL
    figures = "/".join(f"{each:.3f}" for each in (times.min(), times.mean(), times.max(), times.std(ddof=0)))
    lines = [
        "# Simulated by simulate_ping.py. No network was measured.",
        f"PING {HOST} ({HOST}) 56(84) bytes of data.",
        *(f"64 bytes from {HOST}: icmp_seq={n} ttl=64 time={time:.1f} ms" for n, time in enumerate(times, 1)),
        "",
        f"--- {HOST} ping statistics ---",
        f"{COUNT} packets transmitted, {COUNT} received, 0% packet loss, time {took:.0f}ms",
        f"rtt min/avg/max/mdev = {figures} ms",
    ]
    (HERE / "ping.log").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
