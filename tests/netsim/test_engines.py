import math
from dataclasses import replace

import numpy as np
import pytest

from netsim.batch_engine import run_batches
from netsim.channel import Fading, Replay
from netsim.load import Load
from netsim.network import Cell, Link, Route, Slice, Source, Upf
from netsim.nr import Adaptation, Carrier, Table
from netsim.packet_engine import run_packets
from netsim.packets import draw_packets
from netsim.simulation import Simulator
from netsim.streams import Stratum, Stream
from netsim.timeline import Timeline
from netsim.traffic import OnOff, Periodic, Poisson, Replies, Size, Trace, Video
from netsim.workspace import Workspace


def random_traffic(rng):
    size = Size(rng.uniform(800, 9000), bool(rng.integers(2)))
    return [
        Poisson(rng.uniform(100, 600), size),
        Poisson(rng.uniform(10, 30), Size(1e5, exponential=True), mtu=11200),
        Periodic(rng.choice([0.002, 0.005, 0.0031]), size, rng.choice([0, 0.003])),
        Video(rng.uniform(1e6, 4e6), 60),
        OnOff(1000, size, 0.02, 0.05),
        Trace(np.sort(rng.uniform(0, 0.3, 40)), rng.uniform(400, 4e4, 40), 0.3),
    ][rng.integers(6)]


def random_channel(rng):
    if rng.integers(2):
        return Fading(rng.uniform(0, 25), rng.choice([0, 4]), 0.02)
    return Replay.of(np.arange(9) * 0.05, rng.uniform(0, 25, 9), 0.45, Table())


def random_cell(rng, uplink):
    pattern, spacing = rng.choice(["fdd", "DDDSU", "DSUU"]), rng.choice([15e3, 30e3, 120e3])
    carrier = Carrier.of(prbs=51, spacing=spacing, pattern=str(pattern), layers=2, uplink=uplink)
    adaptation = Adaptation(bler=rng.choice([0.01, 0.3]), retry_factor=0.5, transmissions=rng.choice([2, 4]))
    cell = Cell(carrier, adaptation, rng.choice([0.002, 0.0043]), rng.choice([0, 0.001]) * uplink)
    if rng.random() < 0.25:
        return cell
    return replace(
        cell,
        processing=rng.choice([0, 0.0011]),
        jitter=rng.choice([0, 0.0003, 0.005]),
        header=rng.choice([0, 64]),
        fair=bool(rng.integers(2)),
        request_period=rng.choice([0, 0.01]) * uplink,
        first_grant=rng.choice([math.inf, 320, 4096]) if uplink else math.inf,
    )


def random_slice(rng):
    """A random tree in each direction, with wired users inside it and cells at its leaves."""
    queues, routes = [Upf(2e-5, 1e-9, rng.choice([0, 0.5, 2]))], []
    for uplink in (False, True):
        paths = [(0,)]
        for _ in range(rng.integers(1, 5)):
            queues.append(Link(rng.choice([0, 0.001, 0.03]), rng.choice([0, 352])))
            paths.append((*paths[rng.integers(len(paths))], len(queues) - 1))
        for index in rng.permutation(len(paths))[:3]:
            radio = rng.random() < 0.7
            queues += [random_cell(rng, uplink)] * radio
            sources = tuple(
                Source(random_traffic(rng), int(rng.integers(1, 3)), random_channel(rng) if radio else None)
                for _ in range(rng.integers(1, 3))
            )
            routes.append(Route(f"{len(routes)}", paths[index] + (len(queues) - 1,) * radio, sources, uplink))
    if rng.integers(2):
        asking, answering = routes[-1], routes[0]
        size = Size(rng.choice([800, 3e4]), bool(rng.integers(2)))
        replies = Replies(asking.sources[0].traffic, (len(routes) - 1, 0), size, rng.choice([0, 0.002]))
        source = replace(answering.sources[0], traffic=replies, users=asking.sources[0].users)
        routes[0] = replace(answering, sources=(*answering.sources, source))
    return Slice("random", tuple(queues), tuple(routes), 0.01, rng.choice([math.inf, math.inf, 0, 6e4]))


@pytest.mark.parametrize(("seed", "memory"), [(seed, 0.1 * (seed >= 40)) for seed in range(46)])
def test_both_engines_give_every_packet_the_same_journey_whatever_the_batch_length(seed, memory):
    rng = np.random.default_rng(seed)
    network = random_slice(rng)
    allocation = Load(network).mean * rng.uniform(0.9, 4, len(network.queues)) + 1e-9
    stream = Stream.of(seed)
    packets = draw_packets(network, Timeline(0.03, 0.12, 2, memory), stream, Stratum(stream), Workspace())
    reference = run_packets(network, allocation, packets, Workspace())
    delivered = reference.dropped_at < 0
    assert delivered.any()

    for batch_length in (None, 0.05, 0.37 if memory else 0.0037):
        traced = batch_length == 0.05
        batch = run_batches(
            network, allocation, packets, Workspace(), traced=traced, batch_length=batch_length
        )
        np.testing.assert_array_equal(batch.dropped_at, reference.dropped_at)
        passed = (network.queue_at[packets.route_of[packets.user], :-1].T >= 0) & delivered
        np.testing.assert_allclose(batch.left[passed], reference.left[passed], rtol=0, atol=1e-9)
        np.testing.assert_allclose(batch.busy, reference.busy, rtol=1e-9)


def test_the_number_of_threads_changes_nothing(window):
    network = random_slice(np.random.default_rng(1))
    run = window(network, 2 * Load(network).mean + 1e-9, 200, traced=True)
    with Simulator(1) as one, Simulator(3) as three:
        (first,), (second,) = one.measure([run]), three.measure([run])
    assert first.packets > 500_000
    for name in ("bins", "sums", "moments", "works", "stays", "saved"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))
