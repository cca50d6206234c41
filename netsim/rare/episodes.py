"""From a batch of states to the packets of as many episodes, in a row on one timeline.

Each episode has users of its own, so that it is the same wherever in a batch it stands.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats, Ints, kernel
from netsim.kernels.air import request_slot
from netsim.kernels.draws import climb
from netsim.load import Load, demand
from netsim.network import Cell, Slice, Source, Upf
from netsim.packets import Packets, message_ends
from netsim.rare.normals import Normals
from netsim.rare.outline import Outline
from netsim.rare.question import Question
from netsim.rare.sources import Heard, Sent, hear, send, sizes
from netsim.traffic import Replies


class _Cut(NamedTuple):
    """One source's packets."""

    born: Floats
    bits: Floats
    cpu: Floats
    user: Ints
    ends_message: Ints
    episode: Ints


class _Radio(NamedTuple):
    """One source's users."""

    channels: Floats
    costs: Floats
    request_keys: Ints
    keys: Ints
    phases: Floats


@dataclass(frozen=True)
class Drawn:
    packets: Packets
    episode: Ints
    born: Floats
    """These two are by packet. A reply is born when its request is sent. Times are within the episode."""
    keys: Ints
    phases: Floats
    """These two are by user: for the uplink's HARQ, and of the clock that makes the equipment's jitter."""
    strains: list[Floats]
    """See `Sent`."""
    ties: Floats
    """By episode, to tell equal scores apart."""


@dataclass(frozen=True, eq=False)
class Episodes:
    network: Slice
    outline: Outline
    question: Question

    @cached_property
    def layout(self) -> Normals:
        """Of the columns of a state."""
        self._draw(normals := Normals())
        return normals

    @cached_property
    def packets(self) -> float:
        """What one episode costs, counted in packets. Four columns or users take about as long as one."""
        users = sum(source.users for *_, source in self.network.flows if source.channel)
        return self.network.packet_rate * self.outline.active + (self.layout.columns + users) / 4

    @cached_property
    def _loads(self) -> list[float]:
        """By flow: what it offers its last queue, as a part of what all offer that."""
        network, means = self.network, Load(self.network).mean
        lasts = ((network.routes[route].queues[-1], source) for route, _, source in network.flows)
        return [demand(network.queues[queue], source).mean / means[queue] for queue, source in lasts]

    def draw(self, states: Floats) -> Drawn:
        return self._draw(Normals(states))

    def _draw(self, normals: Normals) -> Drawn:
        network, outline, rows = self.network, self.outline, normals.episodes
        ties = normals.normal(1)[:, 0]
        sent = {
            flow: send(source.traffic, source.users, outline, self.question.rarity, normals)
            for flow, (*_, source) in enumerate(network.flows)
            if not isinstance(source.traffic, Replies)
        }
        orders = {flow: np.argsort(own.times, axis=1) for flow, own in sent.items()}
        for request, (flow, replies) in network.replies.items():
            times, _, senders, _ = sent[request]
            sent[flow], orders[flow] = (
                Sent(times, sizes(replies.size, times.shape[1], normals), senders),
                orders[request],
            )

        cuts, radios, fades, first_user = [], list[_Radio](), [], [0]
        loads: dict[int, Floats] = {}
        for flow, (route, _, source) in enumerate(network.flows):
            cell = network.radio(network.routes[route])
            users = source.users if cell else 1
            cuts.append(self._cut(sent[flow], orders[flow], source, (first_user[-1], users), normals))
            radio, heard = self._radio(cell, source, network.routes[route].uplink, normals)
            radio.channels[:, 2] += sum(len(each.costs) for each in radios)
            radios.append(radio)
            if cell and heard and heard.strain is not None:
                fades.append(heard.strain)
                queue = network.routes[route].queues[-1]
                if heard.slowness is not None and queue in outline.overloads:
                    loads[queue] = loads.get(queue, 0.0) + self._loads[flow] * heard.slowness
            first_user.append(first_user[-1] + rows * users)

        cut = _Cut._make(map(np.concatenate, zip(*cuts, strict=True)))
        radio = _Radio._make(map(np.concatenate, zip(*radios, strict=True)))
        bounds = np.cumsum([0, *(len(each.born) for each in cuts)])
        reply, after = (
            np.full(len(cut.born) if network.replies else 0, -1, np.int32),
            np.zeros(first_user[-1]),
        )
        for request, (flow, replies) in network.replies.items():
            answers = np.append(bounds[flow], message_ends(cut.ends_message, bounds, flow) + 1)[:-1]
            reply[message_ends(cut.ends_message, bounds, request)] = answers
            after[first_user[request] : first_user[request + 1]] = replies.after
        packets = Packets(
            timeline=replace(outline, episodes=rows),
            bounds=bounds,
            sent=cut.born + cut.episode * outline.stride,
            bits=cut.bits,
            cpu=cut.cpu,
            user=cut.user,
            ends_message=cut.ends_message,
            reply=reply,
            route_of=np.repeat(
                np.array([route for route, *_ in network.flows], np.int32), np.diff(first_user)
            ),
            harq_keys=radio.request_keys,
            answer_after=after,
            channels=radio.channels,
            costs=radio.costs,
        )
        strains = [own.strain for own in sent.values() if own.strain is not None]
        strains += [np.max(fades, axis=0), *loads.values()] if fades else []
        return Drawn(packets, cut.episode, cut.born, radio.keys, radio.phases, strains, ties)

    def _cut(self, sent: Sent, order: Ints, source: Source, users: tuple[int, int], normals: Normals) -> _Cut:
        upf, traffic = self.network.queues[self.network.routes[0].queues[0]], source.traffic
        assert isinstance(upf, Upf)
        # Every message has its own draws of CPU time, even one that falls outside the episode.
        length, messages = traffic.packet_rate / traffic.message_rate, sent.times.shape[1]
        longest = max(1.0, traffic.size_quantile(1 - max(self.question.rarity, 1e-12)) / traffic.mtu)
        draws = math.ceil(min(messages * math.ceil(longest), 1.25 * messages * length + 2 * longest))
        factors = normals.gamma(draws, upf.variation) if upf.variation else np.ones((normals.episodes, 1))
        costs = float(upf.packet_time), float(upf.bit_time)
        messages_of = sent.times, sent.bits, sent.users
        return _Cut._make(
            _cut_messages(
                messages_of, order, factors, costs, (self.outline.active, float(traffic.mtu)), users
            )
        )

    def _radio(
        self, cell: Cell | None, source: Source, uplink: bool, normals: Normals
    ) -> tuple[_Radio, Heard | None]:
        rows, outline = normals.episodes, self.outline
        total = rows * source.users if cell else rows
        channels, unused = np.zeros((total, 4)), np.zeros(total, np.int64)
        if cell is None:
            return _Radio(channels, np.zeros(0), unused, unused, np.zeros(total)), None
        assert source.channel is not None
        reach = 0.0 if outline.cool_down else min(self.network.target, outline.warm_up)
        heard, ladder = (
            hear(source.channel, source.users, outline, reach, normals),
            cell.ladder(source.channel),
        )
        episodes, steps = np.arange(rows)[:, None], heard.snr.shape[2]
        # The channel's clock runs on through the measured stretches of the episodes before.
        channels[:, 1] = (heard.offsets - episodes * (outline.length / heard.step)).ravel()
        channels[:, 0], channels[:, 2], channels[:, 3] = heard.step, np.arange(total) * steps, steps
        request_keys: Ints = unused
        if cell.handshake:
            period, slots = cell.request_slots, round(outline.stride / cell.carrier.slot)
            request_keys = _request_keys(period)[
                (normals.choice(source.users, period) + episodes * slots) % period
            ]
        radio = _Radio(
            channels,
            climb(heard.snr.ravel(), ladder.thresholds, ladder.costs),
            request_keys.ravel(),
            normals.keys(source.users).ravel() if uplink else unused,
            normals.uniform(source.users).ravel() if cell.jitter else np.zeros(total),
        )
        return radio, heard


@cache
def _request_keys(period: int) -> Ints:
    """For each slot of the period, a key that gives its user that chance to ask for a grant."""
    found: dict[int, int] = {}
    keys = count()
    while len(found) < period:
        key = next(keys)
        found[request_slot(0, key, period)] = key
    return np.array([found[slot] for slot in range(period)])


@kernel
def _cut_messages(
    messages: tuple[Floats, Floats, Ints],
    order: Ints,
    factors: Floats,
    costs: tuple[float, float],
    limits: tuple[float, float],
    users: tuple[int, int],
) -> tuple[Floats, Floats, Floats, Ints, Ints, Ints]:
    """A `_Cut`. `limits` are the end of the traffic and the MTU, and `users` the first and their count."""
    (times, sizes, senders), (packet_time, bit_time), (active, mtu) = messages, costs, limits
    rows, columns = times.shape
    first_draw, total = np.zeros((rows, columns + 1), np.int64), 0
    for row in range(rows):
        for message in range(columns):
            length = max(1, int(np.ceil(sizes[row, message] / mtu)))
            first_draw[row, message + 1] = first_draw[row, message] + length
            total += length * (0 <= times[row, message] < active)
    born, bits, cpu = np.empty(total), np.empty(total, np.float32), np.empty(total, np.float32)
    user, ends, episode = np.empty(total, np.uint32), np.empty(total, np.uint8), np.empty(total, np.int64)
    packet, draws = 0, factors.shape[1]
    for row in range(rows):
        for position in range(columns):
            message = order[row, position]
            if not 0 <= times[row, message] < active:
                continue
            left, last = sizes[row, message], first_draw[row, message + 1] - 1
            for draw in range(first_draw[row, message], last + 1):
                born[packet], bits[packet], episode[packet] = times[row, message], min(left, mtu), row
                factor = factors[row, draw if draw < draws else draw % draws if draws > 1 else 0]
                cpu[packet], ends[packet] = (packet_time + bit_time * bits[packet]) * factor, draw == last
                user[packet] = users[0] + row * users[1] + senders[row, message] * (users[1] > 1)
                left, packet = left - mtu, packet + 1
    return born, bits, cpu, user, ends, episode
