"""The simulator's speed in packet-hops a second: against other simulators, and on one core against two.

The other simulators get the same network: Poisson packets through a UPF and three links in a row. Each
reports its mean delay, which shows that they did the same work. Warm-up packets count on every side.
"""

import random
import statistics
import time
from collections.abc import Callable
from itertools import pairwise
from types import SimpleNamespace

import ciw
import simpy
from ns.packet.dist_generator import DistPacketGenerator
from ns.port.port import Port

import qoslice
import scenarios
from netsim.simulation import Simulator
from netsim.streams import Stream
from qoslice.measuring.sampling import Sampler
from qoslice.problem.network import Network

RATE, BYTES = 10_000, 1000
SPEEDS = 125e6, 120e6, 115e6, 110e6
"""Bit/s of the UPF, then of each link."""
REPEATS = 3

Run = Callable[[], tuple[int, float]]
"""Returns the packet-hops served, and the mean delay."""


def ours(seconds: float = 4000) -> tuple[int, float]:
    links = [f"link-{number}" for number in range(3)]
    traffic = {"model": "poisson", "rate": f"{RATE} /s", "size": f"{BYTES} B"}
    scenario = scenarios.parse(
        {
            "name": "row",
            "tunnel_overhead": "0 B",
            "upfs": [
                {
                    "name": "upf",
                    "node": "n0",
                    "vcpus": 1,
                    "price": 1,
                    "packet_time": f"{8 * BYTES / SPEEDS[0]} s",
                }
            ],
            "links": [
                {
                    "name": name,
                    "between": [f"n{k}", f"n{k + 1}"],
                    "capacity": "1 Gbit/s",
                    "delay": "0 ms",
                    "price": 1,
                }
                for k, name in enumerate(links)
            ],
            "slices": [
                {"name": "data", "sla": {"mean_delay": "1 ms"}, "flows": [{"at": ["n3"], "traffic": traffic}]}
            ],
        }
    )
    rows = [
        ("upf", "both", 1),
        *((name, "downlink", speed) for name, speed in zip(links, SPEEDS[1:], strict=True)),
    ]
    allocations = [
        {"resource": name, "slice": "data", "direction": way, "amount": amount} for name, way, amount in rows
    ]
    plan = qoslice.simulate(scenario, {"allocations": allocations}, duration=seconds)
    return plan.effort.packet_hops, plan.flows[0].mean_delay


def plain_simpy(seconds: float = 4) -> tuple[int, float]:
    """A process and a store for each queue, which is quicker than a process for each packet."""
    env, rng, delays = simpy.Environment(), random.Random(0), []
    stores = [simpy.Store(env) for _ in SPEEDS]

    def source():
        while True:
            yield env.timeout(rng.expovariate(RATE))
            stores[0].put(env.now)

    def server(store, speed, hand_on):
        while True:
            sent = yield store.get()
            yield env.timeout(8 * BYTES / speed)
            hand_on(sent)

    outlets = [*(store.put for store in stores[1:]), lambda sent: delays.append(env.now - sent)]
    env.process(source())
    for queue in zip(stores, SPEEDS, outlets, strict=True):
        env.process(server(*queue))
    env.run(seconds)
    return len(delays) * len(SPEEDS), statistics.fmean(delays)


def ns_py(seconds: float = 4) -> tuple[int, float]:
    env, rng, delays = simpy.Environment(), random.Random(0), []
    source = DistPacketGenerator(env, "source", lambda: rng.expovariate(RATE), lambda: BYTES)
    sink = SimpleNamespace(put=lambda packet: delays.append(env.now - packet.time))
    for element, following in pairwise([source, *(Port(env, speed) for speed in SPEEDS), sink]):
        element.out = following
    env.run(seconds)
    # Its generator stamps a packet one gap before it sends it.
    return len(delays) * len(SPEEDS), statistics.fmean(delays) - 1 / RATE


def by_ciw(seconds: float = 2) -> tuple[int, float]:
    ciw.seed(0)
    queues = range(len(SPEEDS))
    run = ciw.Simulation(
        ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(RATE), None, None, None],
            service_distributions=[ciw.dists.Deterministic(8 * BYTES / speed) for speed in SPEEDS],
            routing=[[float(column == row + 1) for column in queues] for row in queues],
            number_of_servers=[1 for _ in queues],
        )
    )
    run.simulate_until_max_time(seconds)
    records = [customer.data_records for customer in run.nodes[-1].all_individuals]
    return len(records) * len(SPEEDS), statistics.fmean(
        own[-1].exit_date - own[0].arrival_date for own in records
    )


def against_others() -> None:
    runs: dict[str, Run] = {"qoslice": ours, "ns.py": ns_py, "SimPy": plain_simpy, "Ciw": by_ciw}
    ours(1)  # Loads the kernels.
    speeds, delays = {name: [] for name in runs}, {}
    for _ in range(REPEATS):
        for name, run in runs.items():
            started = time.process_time()
            hops, delays[name] = run()
            speeds[name].append(hops / (time.process_time() - started))
    medians = {name: statistics.median(each) for name, each in speeds.items()}
    print("A UPF and three links: million packet-hops for each CPU second")
    for name, speed in medians.items():
        ratio = medians["qoslice"] / speed
        print(
            f"  {name:<8}{speed / 1e6:>9.3f}   qoslice is {ratio:>5.0f} times"
            f"   mean delay {1e6 * delays[name]:.0f} us"
        )


def metro_speed(network: Network, threads: int, seconds: float) -> float:
    with Simulator(threads) as simulator:
        sampler, started = Sampler(network, simulator), time.perf_counter()
        durations = dict.fromkeys(range(len(network.slices)), seconds)
        allocation = network.fitted(0.8 * network.start)
        sampler.sample(allocation, durations, Stream.of(0), replications=24, traced=True).estimates  # noqa: B018
        return sampler.effort.packet_hops / (time.perf_counter() - started)


def on_cores() -> None:
    network = Network.of(scenarios.load("metro"))
    metro_speed(network, 1, 1)
    pairs = [[metro_speed(network, threads, 1500) for threads in (1, 2)] for _ in range(REPEATS)]
    one, two = map(statistics.median, zip(*pairs, strict=True))
    print("metro with radio, gradients and statistics: million packet-hops a second")
    print(f"  one thread {one / 1e6:.1f}, two threads {two / 1e6:.1f}: {two / one:.2f} times")


if __name__ == "__main__":
    against_others()
    on_cores()
