"""Linux HTB scripts. A direction of a link is shaped where it is sent, so each node has a script."""

import math
import re
import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from netsim import network as model
from qoslice.errors import InputError
from qoslice.exports.marks import dscps
from qoslice.exports.names import DEVICE_BYTES, device_names, file_stems, printable, renamings
from qoslice.exports.rounding import down, fine_steps, with_amounts
from qoslice.exports.target import Grant, Order, Target
from qoslice.problem.network import Network
from qoslice.problem.slices import Pool
from qoslice.proof.outcome import summarize
from qoslice.records import wording
from scenarios import Link

_KBIT = 1000
_ETHERNET_HEADER = 14  # HTB counts it and a plan does not, which is 6 % of a 200 B packet's rate.
_FRAMING, _LEAST_FRAMED = 38, 84  # That header, the checksum, the preamble and the gap; the shortest frame.
# Other traffic stops short of the capacity, so that the next hop's queue drains. That also covers offloaded
# TCP segments, whose framing the kernel counts only in part: 24 B in 1538.
_FILL = 0.98
_FRAME_BYTES = 1600
_BURST_TIME = 1e-3  # A class loses rate whenever the kernel's timer is later than its bucket is deep.
_LINE_BURST_TIME = 1e-4  # Other traffic's bursts wait in front of the slices at the next hop.
# An unlimited buffer becomes one that is too deep to matter to the SLA.
_QUEUE_TIME, _QUEUE_TARGETS, _QUEUE_FRAMES, _MOST_QUEUE_BYTES = 1.0, 10, 1000, 2**31 - 1
_FIRST_CLASS = 0x10
_LEAVE_ROOM = f"Plan again with `limits` that leave room for {_FRAMING} B on each packet"


@dataclass(frozen=True)
class _Class:
    slice: model.Slice
    kbits: int
    dscp: int


class Htb(Target):
    def __init__(self, order: Order) -> None:
        super().__init__(order)
        self._pools = order.pools("bit/s")
        self._marks, self.notes = dscps(order)
        links = {link.name: link for link in order.scenario.all_links}
        crossed = {variable.pool.resource for variable in order.network.variables if variable.ends}
        defaults = device_names(name for name in crossed if links[name].device is None)
        self._devices = {
            pool: defaults.get(pool.resource) or _device(links[pool.resource]) for pool in self._pools
        }
        self._nodes = self._by_sender()
        self._stems = file_stems({each.ends[0] for each in order.network.variables if each.ends})

        self._kbits, lowered = fine_steps(self._pools, order.planned, _KBIT, "kbit/s")
        if unnamed := sorted({pool.resource for pool in self._pools} & set(defaults)):
            self.notes.append("A link without a `device` is taken to leave by an interface of its own name.")
        self.notes += lowered + renamings(defaults, unnamed, "device names")
        self.notes += renamings(self._stems, self._nodes, "file names")

    def grants(self) -> list[Grant]:
        rates = with_amounts(self.order.planned, {index: own * _KBIT for index, own in self._kbits.items()})
        overfull = summarize(list(self._overfull()))
        return [Grant(rates, advice=_LEAVE_ROOM if overfull else "", obstacle=overfull)]

    def files(self) -> dict[str, str]:
        return {f"{self._stems[node]}.sh": "\n".join([*self._script(node), ""]) for node in self._nodes}

    def _by_sender(self) -> dict[str, list[Pool]]:
        nodes: dict[str, list[Pool]] = defaultdict(list)
        users: dict[tuple[str, str], str] = {}
        for pool, members in self._pools.items():
            ends, device = self.order.network.variables[members[0]].ends, self._devices[pool]
            assert ends is not None
            if (other := users.setdefault((ends[0], device), pool.resource)) != pool.resource:
                raise InputError(
                    f"links {other} and {pool.resource} both leave node {ends[0]} by the device {device}: "
                    "give each its own `device`"
                )
            nodes[ends[0]].append(pool)
        return nodes

    def _overfull(self) -> Iterator[str]:
        """Where the slices, all sending at once, would wait for each other in the interface's own queue."""
        for pool, members in self._pools.items():
            framed = sum(self._kbits[index] * _KBIT * _framed(self.order.network, index) for index in members)
            if framed > pool.capacity:
                need, capacity = wording.bitrate(framed), wording.bitrate(pool.capacity)
                yield f"with Ethernet framing, the slices on {pool.name} need {need}, and it has {capacity}"

    def _script(self, node: str) -> Iterator[str]:
        slices = {slice_.model.name: slice_.model for slice_ in self.order.network.slices}
        devices = {pool: shlex.quote(self._devices[pool]) for pool in self._nodes[node]}
        yield f"# Run as root on node {printable(node)} of {printable(self.order.scenario.name)}."
        yield "# It replaces the root qdisc of each device, and changes nothing if a device is missing."
        yield "set -eu"
        for device in devices.values():
            yield f"tc qdisc show dev {device} >/dev/null"
        for pool, device in devices.items():
            names = {index: self.order.network.variables[index].slice for index in self._pools[pool]}
            classes = [
                _Class(slices[name], self._kbits[index], self._marks[name])
                for index, name in names.items()
                if self._kbits[index]
            ]
            yield from _commands(pool, device, classes)


def _framed(network: Network, variable: int) -> float:
    """A slice's bits on the wire of a link, for each bit of its IP packets."""
    slice_ = next(each for each in network.slices if variable < each.variables.stop)
    link = slice_.model.queues[queue := variable - slice_.variables.start]
    assert isinstance(link, model.Link)
    bits = framed = 0.0
    for route, _, source in slice_.model.flows:
        if queue in slice_.model.routes[route].queues:
            packets = source.users * source.traffic.packet_rate
            size = source.traffic.bit_rate / source.traffic.packet_rate + link.overhead
            bits += packets * size
            framed += packets * max(size + 8 * _FRAMING, 8 * _LEAST_FRAMED)
    return framed / bits if bits else 1.0


def _device(link: Link) -> str:
    device = link.device or ""
    if len(device.encode()) > DEVICE_BYTES or device in (".", "..") or re.search(r"[\s/:]", device):
        raise InputError(
            f"link {link.name}: Linux allows no `device` called {device!r}. "
            f"A name has at most {DEVICE_BYTES} bytes, and no space, slash or colon"
        )
    return device


def _commands(pool: Pool, device: str, classes: Sequence[_Class]) -> Iterator[str]:
    """A slice's class counts IP bytes, as the plan does, and needs nothing from its parent to send.

    The parent counts every class's packets with their framing. The default class only borrows from it.
    Neighbour discovery is ICMPv6 (0x3a) with a hop limit of 255, which no forwarded packet has.
    """
    line = max(1, down(_FILL * pool.capacity / _KBIT))
    framing = f"overhead {_FRAMING} mpu {_LEAST_FRAMED}"
    add_class, add_filter = (
        f"tc class add dev {device} parent",
        f"tc filter add dev {device} parent 1: protocol",
    )
    yield f"\n# Link {printable(pool.name)}"
    yield f"tc qdisc del dev {device} root 2>/dev/null || true"
    yield f"tc qdisc add dev {device} root handle 1: stab overhead -{_ETHERNET_HEADER} htb default 2"
    yield f"{add_class} 1: classid 1:1 {_htb(line, line, _LINE_BURST_TIME)} {framing}"
    yield "# All other traffic gets what the slices leave, with Ethernet framing counted"
    yield f"{add_class} 1:1 classid 1:2 {_htb(1, line, _LINE_BURST_TIME)} {framing} prio 7"
    yield "# ARP and neighbour discovery pass every queue, so that a flood cannot cut off the next hop"
    for match in ("arp prio 3 u32 match u32 0 0", "ipv6 prio 2 u32 match u16 0x3aff 0xffff at 6"):
        yield f"{add_filter} {match} flowid 1:0"
    for number, each in enumerate(classes, _FIRST_CLASS):
        classid, tos = f"1:{number:x}", f"{each.dscp << 2:#04x}"
        yield f"# Slice {printable(each.slice.name)}, DSCP {each.dscp}"
        yield f"{add_class} 1:1 classid {classid} {_htb(each.kbits, each.kbits, _BURST_TIME)} prio 0"
        yield f"tc qdisc add dev {device} parent {classid} bfifo limit {_queue_bytes(each)}"
        for match in ("ip prio 1 u32 match ip dsfield", "ipv6 prio 2 u32 match ip6 priority"):
            yield f"{add_filter} {match} {tos} 0xfc flowid {classid}"


def _htb(rate: int, ceiling: int, depth: float) -> str:
    burst, cburst = (max(_FRAME_BYTES, round(kbits * _KBIT / 8 * depth)) for kbits in (rate, ceiling))
    return f"htb rate {rate}kbit ceil {ceiling}kbit burst {burst} cburst {cburst} quantum {_FRAME_BYTES}"


def _queue_bytes(own: _Class) -> int:
    if math.isinf(own.slice.buffer):
        time = max(_QUEUE_TIME, _QUEUE_TARGETS * own.slice.target)
        size = max(own.kbits * _KBIT / 8 * time, _QUEUE_FRAMES * _FRAME_BYTES)
    else:
        size = max(own.slice.buffer / 8, _FRAME_BYTES)  # Even a packet that need not wait passes through it.
    return min(math.ceil(size), _MOST_QUEUE_BYTES)
