"""Everything random about one run, drawn before any queue serves it. Both engines start from here."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.random import Generator

from netsim.arrays import Floats, Ints
from netsim.backlog import Past, draw_past, past_steps
from netsim.kernels.air import USER_FIELDS
from netsim.kernels.draws import Columns, climb, count_packets, cut_messages, draw_cpu, gamma_quantiles
from netsim.kernels.records import Messages
from netsim.network import Slice, Upf
from netsim.streams import Stratum, Stream
from netsim.timeline import Timeline
from netsim.traffic import OnOff
from netsim.workspace import Workspace

# A channel gets this many steps for each packet at most, so that sparse traffic does not pay for idle time.
_CHANNEL_STEPS_PER_PACKET, _LEAST_CHANNEL_STEPS = 2, 20_000


@dataclass(frozen=True)
class Packets:
    """Packets by id. Each source's are in a row, in order of time, from `bounds[k]` to `bounds[k + 1]`.

    Replies are in the order of their requests, and the engine that serves them fills in their `sent`.
    """

    timeline: Timeline
    bounds: Ints
    sent: Floats
    bits: Floats
    cpu: Floats
    user: Ints
    ends_message: Ints
    reply: Ints
    """At a request's last packet, the first packet of its reply. Else -1. Empty if nothing is answered."""

    route_of: Ints
    """This and the rest are by user."""
    harq_keys: Ints
    answer_after: Floats
    channels: Floats
    """Step, offset, first index and number of steps of the user's loop in `costs`."""
    costs: Floats
    past: Past | None = None
    """What slow sources sent before each episode."""
    cut_short: Mapping[int, int] = field(default_factory=dict)
    """For the routes that are not followed to their end: how many of their queues serve them."""

    def __len__(self) -> int:
        return len(self.sent)

    def message_of(self, packet: int) -> slice:
        """The packets of its message."""
        first = last = packet
        while first and not self.ends_message[first - 1]:
            first -= 1
        while not self.ends_message[last]:
            last += 1
        return slice(first, last + 1)

    def cost(self, user: int, time: float) -> float:
        """Symbols of the whole carrier for each bit, by the user's channel at that time."""
        step, offset, first, steps = self.channels[user]
        time -= math.floor(time / self.timeline.period) * (self.timeline.period - self.timeline.length)
        return float(self.costs[int(first) + math.floor(time / step + offset) % int(steps)])


def draw_packets(
    network: Slice,
    timeline: Timeline,
    stream: Stream,
    stratum: Stratum,
    workspace: Workspace,
    routes: Collection[int] = (),
) -> Packets:
    """With `routes`, the others' packets are for the batch engine to serve only where they meet those."""
    reach = enumerate(network.reach(routes) if routes else ())
    cut_short = {route: queues for route, queues in reach if queues < len(network.routes[route].queues)}
    names = [f"{network.routes[route].name}/{number}" for route, number, _ in network.flows]
    sources = [source for *_, source in network.flows]
    generators = [(stream / name).generator() for name in names]
    slow, past = _draw_slow(network, timeline, generators)
    messages = [
        slow.get(flow)
        or source.traffic.draw(rng, source.users, timeline, partial(stratum.positions, name, source.users))
        for flow, (name, source, rng) in enumerate(zip(names, sources, generators, strict=True))
    ]
    for request, (flow, replies) in network.replies.items():
        messages[flow] = replies.to(messages[request], generators[flow])
    counts = [
        count_packets(own.bits, source.traffic.mtu) for own, source in zip(messages, sources, strict=True)
    ]
    bounds = np.cumsum([0, *counts])
    first_user = np.cumsum([0, *(source.users for source in sources)])
    total, users = int(bounds[-1]), int(first_user[-1])

    sent = workspace.array("sent", np.float64, total)
    bits = workspace.array("bits", np.float32, total)
    cpu = workspace.array("cpu", np.float32, total)
    user = workspace.array("user", np.uint32, total)
    ends_message = workspace.array("ends_message", np.uint8, total)
    route_of, harq_keys = np.zeros(users, np.int32), np.zeros(users, np.int64)
    channels, steps = np.zeros((users, 4)), 0
    costs: list[Floats] = [np.zeros(0)]

    for flow, (route_index, _, source) in enumerate(network.flows):
        route, rng = network.routes[route_index], generators[flow]
        own, own_users = slice(*bounds[flow : flow + 2]), slice(*first_user[flow : flow + 2])
        columns = Columns(sent[own], bits[own], user[own], ends_message[own])
        cut_messages(messages[flow], source.traffic.mtu, own_users.start, columns)
        upf = network.queues[route.queues[0]]
        assert isinstance(upf, Upf)
        keys = rng.integers(2**62, size=source.users + 1)
        draw_cpu(bits[own], upf.packet_time, upf.bit_time, gamma_quantiles(upf.variation), keys[0], cpu[own])
        route_of[own_users], harq_keys[own_users] = route_index, keys[1:]

        if route_index not in cut_short and (cell := network.radio(route)):
            assert source.channel is not None
            path = source.channel.draw(
                rng,
                source.users,
                timeline.measured + 2 * timeline.warm_up,
                partial(stratum.positions, f"{names[flow]}/channel", source.users),
                most=max(_LEAST_CHANNEL_STEPS, _CHANNEL_STEPS_PER_PACKET * counts[flow]),
            )
            channels[own_users] = path.step, 0, steps, len(path.snr)
            channels[own_users, 1] = path.offsets
            ladder = cell.ladder(source.channel)
            costs.append(climb(path.snr, ladder.thresholds, ladder.costs))
            steps += len(path.snr)

    reply, answer_after = np.full(total if network.replies else 0, -1, np.int32), np.zeros(users)
    for request, (flow, replies) in network.replies.items():
        asked = message_ends(ends_message, bounds, request)
        reply[asked] = np.append(bounds[flow], message_ends(ends_message, bounds, flow) + 1)[:-1]
        answer_after[first_user[request] : first_user[request + 1]] = replies.after
    return Packets(
        timeline,
        bounds,
        sent,
        bits,
        cpu,
        user,
        ends_message,
        reply,
        route_of,
        harq_keys,
        answer_after,
        channels,
        np.concatenate(costs),
        past,
        cut_short,
    )


def _draw_slow(
    network: Slice, timeline: Timeline, generators: list[Generator]
) -> tuple[dict[int, Messages], Past | None]:
    """The messages of the flows that have a past, and that past."""
    slow = {
        flow: (source.traffic, source.users)
        for flow, (*_, source) in enumerate(network.flows)
        if isinstance(source.traffic, OnOff) and timeline.is_slow(source.traffic.memory)
    }
    if not slow:
        return {}, None
    steps, messages, sent = past_steps(timeline, min(traffic.memory for traffic, _ in slow.values())), {}, {}
    for flow, (traffic, users) in slow.items():
        messages[flow], active = traffic.draw_afresh(generators[flow], users, timeline)
        sent[flow] = draw_past(traffic, generators[flow], users, active, steps)
    return messages, Past(steps, sent)


def message_ends(ends_message: Ints, bounds: Ints, flow: int) -> Ints:
    """The last packet of each message of one source."""
    return np.asarray(bounds[flow] + np.flatnonzero(ends_message[bounds[flow] : bounds[flow + 1]]))


@dataclass(frozen=True)
class Journeys:
    """What an engine made of the packets, by depth and id."""

    left: Floats
    """When the packet reached the far end of that depth's queue, propagation included."""
    dropped_at: Ints
    """The depth at which a packet was lost, or -1. `left` means nothing from there on."""
    busy: Floats
    """Seconds that each queue spent serving."""
    users: Floats
    """By user: the state that a cell keeps of its channel and its deliveries."""

    opener: Ints
    """This and the rest serve `kernels.critical_path`, and have no columns unless the run is traced."""
    work: Floats
    gain: Floats
    merges: Ints
    """For each queue, whether streams from other queues merge there."""

    @classmethod
    def blank(cls, network: Slice, packets: Packets, workspace: Workspace, *, traced: bool) -> "Journeys":
        dropped_at = workspace.array("dropped_at", np.int16, len(packets))
        dropped_at.fill(-1)
        for flow, _ in network.replies.values():
            # Until it is sent, a reply is lost at a time that is never measured.
            own = slice(*packets.bounds[flow : flow + 2])
            packets.sent[own] = dropped_at[own] = 0
        columns = len(packets) if traced else 0
        return cls(
            left=workspace.array("left", np.float64, network.depth, len(packets)),
            dropped_at=dropped_at,
            busy=np.zeros(len(network.queues)),
            users=np.zeros((len(packets.route_of), USER_FIELDS)),
            opener=workspace.array("opener", np.uint32, network.depth, columns),
            work=workspace.array("work", np.float32, network.depth, columns),
            gain=workspace.array("gain", np.float32, network.depth, columns),
            merges=np.zeros(len(network.queues), np.uint8),
        )
