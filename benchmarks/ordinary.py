"""Whether ordinary scenarios get their answers: the known hard cases, or seeded generated scenarios.

`cases` times each file of tests/qoslice/search/cases against `metro`. `generated` plans scenarios with
`--quick`, and tries to refute each answer. `show N` prints one as a scenario file.
"""

import argparse
import json
import signal
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import qoslice
import scenarios
from benchmarks import generator
from netsim.simulation import Simulator
from netsim.streams import Stream
from qoslice.errors import InputError
from qoslice.measuring.sampling import REPLICATIONS, Sampler
from qoslice.problem.inputs import allocation_of
from qoslice.problem.network import Network
from qoslice.proof.verification import judge
from qoslice.records.plan import Plan, Status
from qoslice.records.progress import Progress

CASES = Path(__file__).parents[1] / "tests" / "qoslice" / "search" / "cases"
COUNT, REPLAY_EVERY = 300, 5
FAULTS = "traceback", "stall", "wrong reason", "false met"
_PROBE_PACKETS, _PROBE_RISK = 300_000, 0.001
_REPLAY_LENGTH, _MOST_REPLAYED = 5, 20e6  # In units of the proof's packets, and in packets.


class Stall(BaseException):
    """Nothing in the product may catch it."""


@contextmanager
def _cpu_limit(seconds: float) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise Stall

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds, 1)  # It repeats, as a destructor can swallow it.
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def _statuses(network: Network, allocation, packets: dict[str, float]) -> dict[str, Status]:
    """Of each goal, by plain counting on traffic that no run has seen."""
    durations = {
        index: packets[each.model.name] / each.model.packet_rate for index, each in enumerate(network.slices)
    }
    with Simulator() as simulator:
        sampler = Sampler(network, simulator)
        sample = sampler.sample(allocation, durations, Stream.of(0) / "refute", replications=REPLICATIONS)
    return {goal.name: judge(sample, goal, _PROBE_RISK).status for goal in network.goals}


def refutation(scenario: scenarios.Scenario, plan: Plan) -> str | None:
    """What shows a failed plan's reason to be wrong, if short simulations can."""
    network = Network.of(scenario)
    packets = dict.fromkeys((each.model.name for each in network.slices), _PROBE_PACKETS)
    if not plan.reason:
        return "it gives no reason"
    if (network.least > network.most).any() or (network.totals(network.least) > network.capacities).any():
        return None
    if plan.status is not Status.UNPROVEN:
        wanted = network.start / network.totals(network.start)[network.pool_of]
        everything = network.fitted(wanted * network.capacities[network.pool_of])
        if set(_statuses(network, everything, packets).values()) == {Status.MET}:
            return "all the capacity meets every SLA"
    if blamed := [part for part in plan.reason.split("; ") if " is at " in part]:
        for name, status in _statuses(network, 100 * network.most, packets).items():
            if status is Status.VIOLATED and any(part.startswith(name) for part in blamed):
                return f"{name} misses with 100 times the capacity too"
    return None


def broken_in_replay(scenario: scenarios.Scenario, plan: Plan) -> str | None:
    network = Network.of(scenario)
    allocation = allocation_of(network, (row.model_dump() for row in plan.allocations))
    packets = Counter()
    for row in plan.flows:
        packets[row.slice] += _REPLAY_LENGTH * row.sent
    packets = {name: min(max(count, _PROBE_PACKETS), _MOST_REPLAYED) for name, count in packets.items()}
    statuses = _statuses(network, allocation, packets)
    return next((name for name, status in statuses.items() if status is Status.VIOLATED), None)


def outcome(number: int, limit: float, *, replay: bool = False) -> tuple[str, str]:
    """A status, `refused` or one of `FAULTS`, and what was said. A warning of NumPy's is a traceback."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error")
        scenario = generator.scenario(generator.document(number, Path(folder)), Path(folder))
        seen: list[Progress] = []
        try:
            with _cpu_limit(limit):
                plan = qoslice.run(scenario, quick=True, progress=seen.append)
        except InputError as error:
            return "refused", str(error)
        except Stall:
            return "stall", f"no answer in {limit:g} CPU s. It had got to {seen[-1] if seen else 'no round'}"
        except Exception:
            return "traceback", traceback.format_exc(limit=-4)
    effort = f"{plan.rounds} rounds, {plan.effort.packets / 1e6:.1f} million packets"
    if plan.status is not Status.MET:
        doubt = refutation(scenario, plan)
        return (
            ("wrong reason", f"{plan.reason}. But {doubt}")
            if doubt
            else (plan.status, f"{effort}: {plan.reason}")
        )
    if replay and (name := broken_in_replay(scenario, plan)):
        return "false met", name
    return plan.status, effort + ", and holds in a replay" * replay


def _generated(numbers: list[int], limit: float, log: Path | None) -> None:
    lines = log.read_text().splitlines() if log and log.exists() else []
    rows = {row["number"]: row for row in map(json.loads, lines)}
    for number in numbers:
        if number in rows and rows[number]["outcome"] not in FAULTS:
            continue
        began = time.process_time()
        kind, text = outcome(number, limit, replay=number % REPLAY_EVERY == 0)
        seconds = round(time.process_time() - began, 1)
        rows[number] = {"number": number, "seconds": seconds, "outcome": kind, "text": text}
        print(f"{number:4} {seconds:5.1f} s  {kind}: {text}", flush=True)
        if log:
            with log.open("a") as file:
                print(json.dumps(rows[number]), file=file)
    counts = Counter(rows[number]["outcome"] for number in numbers)
    print(", ".join(f"{counts[kind]} {kind}" for kind in (*Status, "refused", *FAULTS)))
    replayed = sum(
        rows[each]["outcome"] in ("met", "false met") for each in numbers if not each % REPLAY_EVERY
    )
    print(f"{replayed} met plans were replayed")


def _cases(names: list[str]) -> None:
    times = {}
    for name in names or ["metro", *(path.stem for path in sorted(CASES.glob("*.yaml")))]:
        began = time.process_time()
        plan = qoslice.run(name if name == "metro" else CASES / f"{name}.yaml")
        times[name] = time.process_time() - began
        ratio = f", {times[name] / times['metro']:.2f} of metro" if "metro" in times else ""
        cost = f" at a cost of {plan.cost:.4g}" if plan.cost else ""
        print(f"{name}: {plan.status}{cost} in {times[name]:.1f} CPU s{ratio}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", nargs="?", choices=["cases", "generated", "show"], default="cases")
    parser.add_argument(
        "which", nargs="*", help=f"names of cases, or numbers; by default all, or 0 to {COUNT - 1}"
    )
    parser.add_argument("--limit", type=float, default=60, help="CPU seconds for each scenario (default 60)")
    parser.add_argument(
        "--log", type=Path, help="keep outcomes here, and run only those that are new or faults"
    )
    options = parser.parse_intermixed_args()
    if options.what == "show":
        print(json.dumps(generator.document(int(options.which[0]), Path.cwd()), indent=2))
        return
    qoslice.run(CASES / "hourly-sensor-stuck.yaml", quick=True)  # Loads the kernels, off the clock.
    if options.what == "cases":
        _cases(options.which)
    else:
        _generated([int(each) for each in options.which] or list(range(COUNT)), options.limit, options.log)


if __name__ == "__main__":
    main()
