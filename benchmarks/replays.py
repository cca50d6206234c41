"""Whether plans hold: each is made by default and with `--quick`, and replayed at length on another seed."""

import argparse

import qoslice
import scenarios
from benchmarks.gaps import FIELD
from benchmarks.region import region

# Seconds of replay. For `field` that is many passes over its drive log.
DURATIONS = {"metro": 6000, "field": 40_000, "region": 3000}
REGION_CELLS = 100


def replay(name: str, seeds: int, *, quick: bool) -> None:
    if name == "region":
        scenario = scenarios.parse(region(REGION_CELLS))
    else:
        scenario = scenarios.load(FIELD if name == "field" else name)
    title, met, rows = name + " --quick" * quick, 0, []
    for seed in range(seeds):
        plan = qoslice.run(scenario, seed=seed, quick=quick)
        again = qoslice.simulate(scenario, plan, duration=DURATIONS[name], seed=1000 + seed)
        own = [row for row, proved in zip(again.slas, plan.slas, strict=True) if proved.status == "met"]
        met, rows = met + (plan.status == "met"), rows + own
        worst = max((row.value / row.target for row in own), default=0)
        longer = sum(row.sent for row in again.flows) / sum(row.sent for row in plan.flows)
        print(
            f"{title} {seed}: {plan.status}, cost {plan.cost:.5g}; replayed on {longer:.0f} times the "
            f"proof's packets, the worst SLA is at {worst:.1%}",
            flush=True,
        )
    beyond = sum(row.value > row.target for row in rows)
    violated = sum(row.status == "violated" for row in rows)
    print(
        f"{title}: {met} of {seeds} met. "
        f"Of {len(rows)} met SLAs, {beyond} read over target when replayed and {violated} are violated",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"Of {', '.join(DURATIONS)}.")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    for name in options.names or [name for name in DURATIONS if name != "field" or FIELD.is_file()]:
        for quick in (False, True):
            replay(name, options.seeds, quick=quick)
