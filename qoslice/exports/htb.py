"""Linux HTB scripts. A direction of a link is shaped where it is sent, so each node has a script."""

import math
import re
import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qoslice.errors import InputError
from qoslice.exports.draft import Draft, Order
from qoslice.exports.marks import dscps
from qoslice.exports.names import DEVICE_BYTES, device_names, file_stems, printable, renamings
from qoslice.exports.rounding import down, fine_steps, with_amounts
from qoslice.problem.slices import Pool
from scenarios import Link, Slice

_KBIT = 1000
_ETHERNET_HEADER = 14  # HTB counts it and a plan does not, which is 6 % of a 200 B packet's rate.
_FRAME_BYTES = 1600
_BURST_TIME = 1e-3  # A class loses rate whenever the kernel's timer is later than its bucket is deep.
# An unlimited buffer becomes one that is too deep to matter to the SLA.
_QUEUE_TIME, _QUEUE_TARGETS, _QUEUE_FRAMES, _MOST_QUEUE_BYTES = 1.0, 10, 1000, 2**31 - 1
_FIRST_CLASS = 0x10


@dataclass(frozen=True)
class _Class:
    slice: Slice
    kbits: int
    dscp: int


def write(order: Order) -> Draft:
    pools = order.pools("bit/s")
    links = {link.name: link for link in order.scenario.all_links}
    slices = {slice_.name: slice_ for slice_ in order.scenario.slices}
    marks, notes = dscps(order)
    kbits, lowered = fine_steps(pools, order.planned, _KBIT, "kbit/s")
    defaults = device_names({pool.resource for pool in pools if links[pool.resource].device is None})

    scripts: dict[str, list[str]] = defaultdict(list)
    users: dict[tuple[str, str], str] = {}
    for pool, members in pools.items():
        variables = [order.network.variables[index] for index in members]
        assert variables[0].ends is not None
        node, device = variables[0].ends[0], defaults.get(pool.resource) or _device(links[pool.resource])
        if (other := users.setdefault((node, device), pool.resource)) != pool.resource:
            raise InputError(
                f"links {other} and {pool.resource} both leave node {node} by the device {device}: "
                "give each its own `device`"
            )
        classes = [
            _Class(slices[variable.slice], kbits[index], marks[variable.slice])
            for index, variable in zip(members, variables, strict=True)
            if kbits[index]
        ]
        scripts[node] += _commands(pool, shlex.quote(device), classes)

    stems = file_stems(scripts)
    files = {
        f"{stems[node]}.sh": "\n".join([*_opening(order, node, users), *lines, ""])
        for node, lines in scripts.items()
    }
    if defaults:
        notes.append("A link without a `device` is taken to leave by an interface of its own name.")
    notes += lowered + renamings(dict(sorted(defaults.items())), "device names")
    allocation = with_amounts(order.planned, {index: own * _KBIT for index, own in kbits.items()})
    return Draft(files, allocation, notes + renamings(stems, "file names"))


def _device(link: Link) -> str:
    device = link.device or ""
    if len(device.encode()) > DEVICE_BYTES or device in (".", "..") or re.search(r"[\s/:]", device):
        raise InputError(
            f"link {link.name}: Linux allows no `device` called {device!r}. "
            f"A name has at most {DEVICE_BYTES} bytes, and no space, slash or colon"
        )
    return device


def _opening(order: Order, node: str, users: dict[tuple[str, str], str]) -> Iterator[str]:
    yield f"# Run as root on node {printable(node)} of {printable(order.scenario.name)}."
    yield "# It replaces the root qdisc of each device, and changes nothing if a device is missing."
    yield "set -eu"
    for device in (device for at, device in users if at == node):
        yield f"tc qdisc show dev {shlex.quote(device)} >/dev/null"


def _commands(pool: Pool, device: str, classes: Sequence[_Class]) -> Iterator[str]:
    capacity = max(1, down(pool.capacity / _KBIT))
    spare = max(1, capacity - sum(each.kbits for each in classes))
    add_class = f"tc class add dev {device} parent"
    yield f"\n# Link {printable(pool.name)}"
    yield f"tc qdisc del dev {device} root 2>/dev/null || true"
    yield f"tc qdisc add dev {device} root handle 1: stab overhead -{_ETHERNET_HEADER} htb default 2"
    yield f"{add_class} 1: classid 1:1 {_htb(capacity, capacity)}"
    yield "# All other traffic gets what the slices leave"
    yield f"{add_class} 1:1 classid 1:2 {_htb(spare, capacity)} prio 7"
    for number, each in enumerate(classes, _FIRST_CLASS):
        classid, tos = f"1:{number:x}", f"{each.dscp << 2:#04x}"
        yield f"# Slice {printable(each.slice.name)}, DSCP {each.dscp}"
        yield f"{add_class} 1:1 classid {classid} {_htb(each.kbits, each.kbits)} prio 0"
        yield f"tc qdisc add dev {device} parent {classid} bfifo limit {_queue_bytes(each)}"
        for match in ("ip prio 1 u32 match ip dsfield", "ipv6 prio 2 u32 match ip6 priority"):
            yield f"tc filter add dev {device} parent 1: protocol {match} {tos} 0xfc flowid {classid}"


def _htb(rate: int, ceiling: int) -> str:
    burst, cburst = (max(_FRAME_BYTES, round(kbits * _KBIT / 8 * _BURST_TIME)) for kbits in (rate, ceiling))
    return f"htb rate {rate}kbit ceil {ceiling}kbit burst {burst} cburst {cburst} quantum {_FRAME_BYTES}"


def _queue_bytes(own: _Class) -> int:
    sla = own.slice.sla
    if own.slice.buffer is None:
        time = max(_QUEUE_TIME, _QUEUE_TARGETS * ((sla and (sla.delay or sla.mean_delay)) or 0))
        size = max(own.kbits * _KBIT / 8 * time, _QUEUE_FRAMES * _FRAME_BYTES)
    else:
        size = max(own.slice.buffer / 8, _FRAME_BYTES)  # Even a packet that need not wait passes through it.
    return min(math.ceil(size), _MOST_QUEUE_BYTES)
