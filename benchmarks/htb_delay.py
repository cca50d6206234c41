"""The delay of real UDP packets through an exported tc script, beside the model's for the same trace.

Needs root and iproute2. All traffic stays on veth pairs, in namespaces that are made and removed here.
"""

import os
import secrets
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import qoslice
import scenarios

DEVICE = "line"
IPV4_AND_UDP, TUNNEL = 28, 44
UNCOUNTED_FRAMING = 24
"""The checksum, the preamble and the gap, which are on an Ethernet wire and not in the kernel's lengths."""
SECONDS = 5.0
STALL = 1e-3
"""A packet that leaves this long after it was due shows that the machine stalled."""

_RECEIVER = {socket.AF_INET: ("192.0.2.2", 2152), socket.AF_INET6: ("2001:db8::2", 2152)}
_SO_SNDBUFFORCE, _SO_RCVBUFFORCE, _SO_TIMESTAMPNS = 32, 33, 35
_BUFFER_BYTES = 64_000_000
_HEADER = struct.Struct("!Bd")
_HAND_OVER = (
    "import socket, sys; own = socket.socket(int(sys.argv[2]), socket.SOCK_DGRAM); "
    "socket.send_fds(socket.socket(fileno=int(sys.argv[1])), [b'.'], [own.fileno()])"
)


def _run(*command: str, fds: tuple[int, ...] = ()) -> str:
    return subprocess.run(
        command, check=True, capture_output=True, text=True, timeout=60, pass_fds=fds
    ).stdout


@dataclass(frozen=True)
class Line:
    """A sender and a receiver. The kernel stamps and keeps what arrives, so a busy machine cannot skew it."""

    namespace: str
    sender: socket.socket
    receiver: socket.socket

    def run(self, *command: str) -> str:
        """In the sender's namespace."""
        return _run("ip", "netns", "exec", self.namespace, *command)

    def send(self, payload_bytes: int, dscp: int) -> None:
        is_ipv4 = self.sender.family == socket.AF_INET
        option = (socket.IPPROTO_IP, socket.IP_TOS) if is_ipv4 else (socket.IPPROTO_IPV6, socket.IPV6_TCLASS)
        self.sender.setsockopt(*option, dscp << 2)
        payload = _HEADER.pack(dscp, time.time()).ljust(payload_bytes, b"\0")
        self.sender.sendto(payload, _RECEIVER[self.sender.family])

    def receive(self, count: int, patience: float = 5.0) -> pd.DataFrame:
        """That many packets, or those that came before a silence of `patience` seconds."""
        self.receiver.settimeout(patience)
        rows = []
        while len(rows) < count:
            try:
                payload, ((_, _, stamp),), _, _ = self.receiver.recvmsg(2048, 64)
            except TimeoutError:
                break
            whole, nanoseconds = struct.unpack("ll", stamp)
            rows.append((*_HEADER.unpack_from(payload), whole + nanoseconds / 1e9, len(payload)))
        return pd.DataFrame(rows, columns=["dscp", "sent", "arrived", "payload"])


@contextmanager
def veth_line(
    device: str = DEVICE, family: socket.AddressFamily = socket.AF_INET, hop: float | None = None
) -> Iterator[Line]:
    """With a `hop`, packets then cross a switch whose Ethernet port sends that many bit/s, from one queue."""
    with ExitStack() as stack:
        near, far = (stack.enter_context(_namespace()) for _ in range(2))
        if hop is None:
            _join(near, device, far, "far")
        else:
            switch = stack.enter_context(_namespace())
            _join(near, device, switch, "in")
            _join(switch, "out", far, "far")
            _run("ip", "-n", switch, "link", "add", "name", "switch", "up", "type", "bridge")
            for port in ("in", "out"):
                _run("ip", "-n", switch, "link", "set", "dev", port, "master", "switch", "up")
            wire = f"stab overhead {UNCOUNTED_FRAMING} tbf rate {hop:.0f}bit mpu 84 burst 3200 limit 10mb"
            _run("tc", "-n", switch, "qdisc", "add", "dev", "out", "root", *wire.split())
        for host, (namespace, end) in enumerate([(near, device), (far, "far")], 1):
            address = (
                [f"192.0.2.{host}/24"] if family == socket.AF_INET else [f"2001:db8::{host}/64", "nodad"]
            )
            _run("ip", "-n", namespace, "address", "add", *address, "dev", end)
            _run("ip", "-n", namespace, "link", "set", "dev", end, "up")
        sender, receiver = (stack.enter_context(_socket_in(namespace, family)) for namespace in (near, far))
        sender.setsockopt(socket.SOL_SOCKET, _SO_SNDBUFFORCE, _BUFFER_BYTES)
        receiver.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER_BYTES)
        receiver.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        receiver.bind(_RECEIVER[family])
        line = Line(near, sender, receiver)
        line.send(_HEADER.size, 0)  # So that no measured packet waits for neighbour discovery.
        if line.receive(1).empty:
            raise RuntimeError("the veth pair carries no traffic")
        yield line


@contextmanager
def _namespace() -> Iterator[str]:
    _run("ip", "netns", "add", name := f"qoslice-{secrets.token_hex(4)}")
    try:
        yield name
    finally:
        _run("ip", "netns", "delete", name)


def _join(namespace: str, device: str, other: str, peer: str) -> None:
    _run(
        "ip",
        "-n",
        namespace,
        "link",
        "add",
        "name",
        device,
        "type",
        "veth",
        "peer",
        "name",
        peer,
        "netns",
        other,
    )


def _socket_in(namespace: str, family: socket.AddressFamily) -> socket.socket:
    """A socket stays in the namespace where it was made, whichever process holds it."""
    ours, theirs = socket.socketpair()
    with ours, theirs:
        child = sys.executable, "-S", "-c", _HAND_OVER, str(theirs.fileno()), str(int(family))
        _run("ip", "netns", "exec", namespace, *child, fds=(theirs.fileno(),))
        return socket.socket(fileno=socket.recv_fds(ours, 1, 1)[1][0])


def _poisson(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    times = np.sort(rng.uniform(0, SECONDS, int(2000 * SECONDS)))
    return times, np.full(len(times), 200)


def _video(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    frames = np.arange(0, SECONDS, 1 / 60)
    packets = np.round(rng.normal(1, 0.105, len(frames)) * 20e6 / 60 / 8 / 1400).astype(int)
    times = np.repeat(frames + rng.uniform(0, 4e-3, len(frames)), packets)
    return times, np.full(len(times), 1400)


def _files(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    starts = np.sort(rng.uniform(0, SECONDS, int(40 * SECONDS)))
    times = np.repeat(starts, np.ceil(rng.exponential(42e3, len(starts)) / 1400).astype(int))
    return times, np.full(len(times), 1400)


_TRACES = {"Poisson": (_poisson, 5.7e6), "Video": (_video, 27e6), "Files": (_files, 38e6)}


def _scenario(folder: Path, times: np.ndarray, sizes: np.ndarray) -> scenarios.Scenario:
    trace = folder / "trace.csv"
    pd.DataFrame({"time (s)": times - times[0], "bytes": sizes}).to_csv(trace, index=False)
    flow = {"at": "far", "traffic": {"model": "trace", "file": trace.name}}
    link = {"name": DEVICE, "between": ["near", "far"], "capacity": "1 Gbit/s", "delay": "0 s", "price": 1}
    document = {
        "name": "line",
        "upfs": [{"name": "near", "vcpus": 1, "price": 1, "packet_time": "1 ns"}],
        "links": [link],
        "slices": [
            {"name": "trace", "dscp": 46, "sla": {"delay": "200 ms", "percentile": 90}, "flows": [flow]}
        ],
    }
    return scenarios.parse(document, files=lambda _: trace)


def _plan(rate: float) -> dict[str, object]:
    rows = [("near", "both", 1.0), (DEVICE, "downlink", rate)]
    return {
        "allocations": [{"resource": r, "slice": "trace", "direction": d, "amount": a} for r, d, a in rows]
    }


def _measure(times: np.ndarray, sizes: np.ndarray, rate: float, folder: Path) -> pd.DataFrame:
    qoslice.export(_scenario(folder, times, sizes), _plan(rate), "tc", force=True).write(folder)
    with veth_line() as line:
        line.run("sh", str(folder / "near.sh"))
        start = time.monotonic()
        for at, size in zip(times, sizes, strict=True):
            if (wait := start + at - time.monotonic()) > 0:
                time.sleep(wait)
            line.send(size + TUNNEL - IPV4_AND_UDP, 46)
        seen = line.receive(len(times))
    if len(seen) != len(times):
        raise RuntimeError(f"{len(times) - len(seen)} packets were lost")
    seen = seen.sort_values("sent", ignore_index=True)
    return seen.assign(size=sizes, delay=seen.arrived - seen.sent, sent=seen.sent - seen.sent[0])


def _modelled(seen: pd.DataFrame, rate: float, folder: Path) -> pd.Series:
    """The simulator's delays on the link, for the times at which the packets were really sent."""
    # The simulator replays in a loop. One late packet lets the queue drain before the trace begins again.
    times, sizes = np.append(seen.sent, seen.sent.max() + 1), np.append(seen["size"], 1)
    scenario = _scenario(folder, times, sizes)
    qoslice.simulate(scenario, _plan(rate), duration=24 * np.ptp(times), packets=folder / "packets.csv")
    return pd.read_csv(folder / "packets.csv")["time_in.transport"]


def _unstalled(seen: pd.DataFrame, rate: float) -> pd.DataFrame:
    """Without the busy periods in which the machine stalled, as a virtual one does when its host is busy."""
    service, left = 8 * (seen["size"] + TUNNEL) / rate, seen.sent + seen.delay
    stalled = left - np.fmax(seen.sent, (left + service).shift()) > STALL
    work = service.cumsum()
    ideally_free = work + (seen.sent - (work - service)).cummax()
    period = (seen.sent > np.maximum(left, ideally_free).shift()).cumsum()
    return seen[~stalled.groupby(period).transform("any")]


def main() -> None:
    if os.geteuid():
        sys.exit("This benchmark makes network namespaces, so it needs root.")
    print("| Trace | Packets | HTB mean | Model mean | Difference | HTB p99 | Model p99 | Difference |")
    print("|---|---|" + "--:|" * 6)
    for name, (draw, rate) in _TRACES.items():
        with tempfile.TemporaryDirectory() as folder:
            everything = _measure(*draw(np.random.default_rng(0)), rate, Path(folder))
            calm = _unstalled(everything, rate)
            for seen, label in ((everything, "all"), (calm, "without stalls")):
                both = 1e3 * seen.delay, 1e3 * _modelled(seen, rate, Path(folder))
                pairs = [own.mean() for own in both], [own.quantile(0.99) for own in both]
                cells = " | ".join(f"{real:.2f} | {model:.2f} | {real - model:+.2f}" for real, model in pairs)
                print(f"| {name} at {rate / 1e6:g} Mbit/s | {len(seen):,}, {label} | {cells} |")
    print("\nDelays are in ms.")


if __name__ == "__main__":
    main()
