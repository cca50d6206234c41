"""Subset simulation against the truth, and what `motion` takes. Name some cases to run only those."""

import math
import os
import sys
import time

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import binom

import qoslice
import scenarios
from benchmarks.commands import measure

SEEDS = int(os.environ.get("SEEDS", "100"))
RARITY = 1e-9
PERCENTILE = 100 * (1 - RARITY)
AT_THE_UPF = ["datacentre"]


def tandem(sla: dict, **flow: object) -> dict:
    document = scenarios.read_document(scenarios.builtin_text("tandem"))
    document["slices"][0]["sla"] = sla
    document["slices"][0]["flows"][0].update(flow)
    return document


def plan(*rows: tuple[str, str, float]) -> dict:
    keys = "resource", "direction", "amount"
    return {"allocations": [{"slice": "data", **dict(zip(keys, row, strict=True))} for row in rows]}


def tandem_tail(delay: float, first: float, second: float) -> float:
    """Of two M/M/1 queues, with those packets a second to spare."""
    return (first * math.exp(-second * delay) - second * math.exp(-first * delay)) / (first - second)


def coverage(name: str, document: dict, allocation: dict, truth: float) -> None:
    scenario, rows = scenarios.parse(document), []
    for seed in range(1, SEEDS + 1):
        rows.append(qoslice.simulate(scenario, allocation, duration=1, seed=seed).slas[0])
        print(f"{name}, seed {seed}: {rows[-1].value:.6g}, up to {rows[-1].upper}", file=sys.stderr)
    uppers = np.array([row.upper or math.inf for row in rows]) / truth
    values = np.array([row.value for row in rows]) / truth
    print(
        f"{name}: the bound covers in {(uppers >= 1).sum()} of {SEEDS} seeds. Over the truth, its median "
        f"is {np.median(uppers):.4f}, and the value is {values.mean():.4f} ± {values.std():.4f}",
        flush=True,
    )


def tandem_coverage() -> None:
    truth = brentq(lambda delay: tandem_tail(delay, 4000, 3000) - RARITY, 0, 1)
    allocation = plan(("upf", "both", 0.5), ("line", "downlink", 32e6))
    coverage("tandem", tandem({"delay": "7 ms", "percentile": PERCENTILE}), allocation, truth)


def periodic_coverage() -> None:
    """The N*D/D/1 queue: 40 sources, each with a period of 60 services."""
    others, period = 39, 60

    def beyond(wait: float) -> float:
        n = np.arange(math.floor(wait) + 1, others + 1)
        return binom.pmf(n, others, (n - wait) / period) @ ((period - others + wait) / (period - n + wait))

    traffic = {"model": "periodic", "interval": "6 ms", "size": "100 B"}
    document = tandem({"delay": "2 ms", "percentile": PERCENTILE}, at=AT_THE_UPF, users=40, traffic=traffic)
    document["upfs"][0]["variation"] = 0
    truth = (brentq(lambda wait: beyond(wait) - RARITY, 1, others - 1) + 1) * 1e-4
    coverage("periodic", document, plan(("upf", "both", 1)), truth)


def report(name: str, document: dict, optimum: float, target: float, truth_of) -> None:
    started, found = time.process_time(), qoslice.run(scenarios.parse(document))
    truth = truth_of(*(row.amount for row in found.allocations))
    print(
        f"{name}: {found.status}, {100 * (found.cost / optimum - 1):.1f} % over the optimum, truly "
        f"{truth / target:.2f} of the bad packets allowed, {time.process_time() - started:.0f} CPU s",
        flush=True,
    )


def tandem_optimum(rarity: float, delay: float) -> None:
    def cost(first: float) -> float:
        second = brentq(lambda spare: tandem_tail(delay, first, spare) - rarity, 1, first - 1e-3)
        return 4e-4 * (1000 + first) + 1.6e-3 * (1000 + second)

    alone = -math.log(rarity) / delay
    report(
        f"Two M/M/1 queues, {1000 * delay:g} ms at {rarity:g}",
        tandem({"delay": f"{delay} s", "percentile": 100 * (1 - rarity)}),
        minimize_scalar(cost, bounds=(1.22 * alone, 3 * alone)).fun,
        rarity,
        lambda cpu, line: tandem_tail(delay, cpu * 1e4 - 1000, line / 8000 - 1000),
    )


def loss_optimum(rarity: float, places: int) -> None:
    def loss(load: float) -> float:
        return (1 - load) * load**places / (1 - load ** (places + 1))

    traffic = {"model": "poisson", "rate": "1000 /s", "size": "1000 B"}
    document = tandem({"loss": rarity}, at=AT_THE_UPF, traffic=traffic)
    document["slices"][0]["buffer"] = f"{places - 1} kB"
    optimum = 0.4 / brentq(lambda load: loss(load) - rarity, 1e-6, 0.999)
    report(f"M/M/1/{places}, a loss of {rarity:g}", document, optimum, rarity, lambda cpu: loss(0.1 / cpu))


def optima() -> None:
    tandem_optimum(1e-6, 0.005)
    tandem_optimum(1e-9, 0.005)
    loss_optimum(1e-9, 20)


def motion() -> None:
    """`RELEASED` may name a checkout of the first release, whose `metro` is then the yardstick."""

    def cpu(*words: str, **environment: str) -> tuple[float, str]:
        before = sum(os.times()[2:4])
        usage = measure("run", *words, "--json", **environment)
        return sum(os.times()[2:4]) - before, str(usage)

    where = {"PYTHONPATH": os.environ["RELEASED"], "PYTHONSAFEPATH": "1"} if "RELEASED" in os.environ else {}
    (own, usage), (metro, _) = cpu("motion"), cpu("metro", **where)
    print(f"run motion: {usage}, {own:.0f} CPU s, {own / metro:.1f} times run metro")


if __name__ == "__main__":
    for case in (optima, motion, tandem_coverage, periodic_coverage):
        if case.__name__ in (sys.argv[1:] or [case.__name__]):
            case()
