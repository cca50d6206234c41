"""Follow a real day's load on `metro`, beside provisioning for the peak and re-planning with hindsight.

    python -m benchmarks.following [--plots docs/images] [--seed N]

The profiles come from the shared folder: `../shared`, or `QOSLICE_SHARED`. The exit status is 1 if an aim
is missed.
"""

import argparse
import os
from itertools import product
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator

import qoslice
import scenarios
from netsim.simulation import Simulator
from netsim.streams import Stream
from netsim.tally import Tally
from qoslice.live import follow
from qoslice.live.launcher.in_process import play
from qoslice.live.plant.day import INTERVAL, Day
from qoslice.live.plant.following import FollowingPlant
from qoslice.measuring.sampling import REPLICATIONS, Sample, Sampler
from qoslice.proof.verification import RISK, judge

SHARED = Path(__file__).parent.parent / os.environ.get("QOSLICE_SHARED", "../shared")
PROFILES = SHARED / "data" / "load" / "mob_traffic_ds_normal.csv"
COLUMNS = {"control": "thp_wed_xu17_office", "xr": "thp_wed_xu17_residential", "web": "thp_wed_xu17"}
LEVELS = (0.05, 0.2, 0.5, 1.0)
STEP, BEFORE_STEP, ALLOWED = 1.5, 60, 20
MOST_EXCESS = 0.10
CHECK = 200.0
HOUR = 3600.0


def metro(change):
    """With `change` applied to each slice's name and flow."""
    document = scenarios.read_document(scenarios.builtin_text("metro"))
    for each in document["slices"]:
        (flow,) = each["flows"]
        change(each["name"], flow)
    return scenarios.parse(document, files=Path)


def at_level(level):
    def scale(_, flow):
        key = "bitrate" if "bitrate" in flow["traffic"] else "rate"
        number, unit = flow["traffic"][key].split()
        flow["traffic"][key] = f"{level * float(number):g} {unit}"

    return metro(scale)


def hindsight(scenario, times, plans):
    """By slice: its cost and its worst SLA, had it a verified plan for the load at each time.

    Slices are isolated and no capacity binds, so each one's plan depends on its own load alone.
    """
    costs, worst = {}, {}
    for each in scenario.slices:
        loads = [each.flows[0].profile.at(time + 1) for time in times]
        assert LEVELS[0] <= min(loads) <= max(loads) <= LEVELS[-1]
        paid = [sum(row.cost for row in plan.allocations if row.slice == each.name) for plan in plans]
        costs[each.name] = PchipInterpolator(LEVELS, paid)(loads)
        ratios = [
            max(sla.value / sla.target for sla in plan.slas if sla.slice == each.name) for plan in plans
        ]
        worst[each.name] = np.interp(loads, LEVELS, ratios)
    return sum(costs.values()), worst


def held_at(plan, scenario, seed):
    """By hour and SLA: what the day's traffic suffers under one plan's allocation."""
    amounts = {(row.resource, row.slice, row.direction): row.amount for row in plan.allocations}
    with Simulator() as simulator:
        plant = FollowingPlant(Day(scenario, HOUR), simulator, seed)
        allocation = np.array([amounts[variable.key] for variable in plant.network.variables])
        assert (plant.network.totals(allocation) < 0.99 * plant.network.capacities).all()
        for number in range(1, plant.day.rounds + 1):
            plant.advance(allocation, number)
    return np.array([entry.measured for entry in plant.journal.entries])


def after_a_step(seed):
    """Each round's allocation from a step in every flow, measured again on fresh traffic."""
    loads = [1.0] * BEFORE_STEP + [STEP] * (round(24 * HOUR / INTERVAL) - BEFORE_STEP)
    day = Day(metro(lambda _, flow: flow.update(load=loads)), INTERVAL, BEFORE_STEP + 1 + 2 * ALLOWED)
    with Simulator() as simulator:
        play(plant := FollowingPlant(day, simulator, seed))
        sampler, stream = Sampler(day.peak, simulator), Stream.of(seed) / "check"
        lengths = dict.fromkeys(range(len(day.peak.slices)), CHECK)
        return [
            sampler.sample(
                np.array(entry.allocation), lengths, stream / entry.round, replications=REPLICATIONS
            )
            for entry in plant.journal.entries[BEFORE_STEP:]
        ]


def judged(samples):
    """Their packets together: whether every SLA is proved, and each one's value over its target."""
    network = samples[0].network
    tallies = {index: Tally(slice_.model) for index, slice_ in enumerate(network.slices)}
    for sample, index in product(samples, tallies):
        tallies[index] += sample.tallies[index]
    verdicts = {
        goal: judge(Sample(network, samples[0].allocation, tallies), goal, RISK) for goal in network.goals
    }
    ratios = [verdict.estimate.value / goal.target for goal, verdict in verdicts.items()]
    return all(verdict.status == "met" for verdict in verdicts.values()), ratios


def worst_of(name, slas, ratios):
    """Of one slice's SLAs, for each row of `ratios`."""
    return np.array(ratios, dtype=float)[:, [sla.slice == name for sla in slas]].max(axis=1)


def plot(path, scenario, day, ideal, peak, peak_ratios, step):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 6.5), layout="constrained")
    (load, cost, recovery), slas = figure.subplots(2, 3)
    history, (ideal_cost, ideal_worst) = day.diagnostics.history, ideal
    hours = INTERVAL / HOUR * np.arange(len(history))
    agents, later, fixed = (
        {"label": "agents", "color": "tab:blue", "linewidth": 1},
        {"label": "hindsight", "color": "tab:orange"},
        {"label": "for the peak", "color": "tab:gray"},
    )
    cost.plot(hours, [each.cost for each in history], **agents)
    cost.plot(hours, ideal_cost, **later)
    cost.axhline(peak.cost, **fixed)
    cost.set(title="Cost", ylim=(0, None))

    step_ratios = [judged([sample])[1] for sample in step]
    for each, axes, colour in zip(
        scenario.slices, slas, ("tab:purple", "tab:green", "tab:brown"), strict=True
    ):
        name = each.name
        load.plot(hours, [each.flows[0].profile.at(HOUR * hour + 1) for hour in hours], colour, label=name)
        recovery.plot(worst_of(name, day.slas, step_ratios), color=colour, marker=".", label=name)
        axes.plot(hours, worst_of(name, day.slas, [entry.measured for entry in history]), **agents)
        axes.plot(hours, ideal_worst[name], **later)
        axes.plot(worst_of(name, day.slas, peak_ratios), **fixed)
        whole = max(sla.value / sla.target for sla in day.slas if sla.slice == name)
        title = f"{name}, p{each.sla.percentile:g}: {whole:.2f} for the day"
        axes.set(title=title, ylabel="delay / target, worst cell", ylim=(0, 2))
    load.set(title="Load, over its peak", ylim=(0, None))
    recovery.set(title="After a step of 50 %", xlabel="rounds", ylabel="delay / target, worst cell")
    recovery.set(ylim=(0, 2), xticks=range(0, len(step), 10))
    for axes in (*slas, recovery):
        axes.axhline(1, color="black", linestyle=":", linewidth=1)
    for axes in (*slas, load, cost):
        axes.set(xlabel="hour", xlim=(0, 24), xticks=range(0, 25, 6))
    for axes in (load, cost, recovery, slas[1]):
        axes.legend(frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90, metadata={"Software": None})


def main():
    parser = argparse.ArgumentParser(description="Follow a real day's load on metro.")
    parser.add_argument("--plots", type=Path, metavar="DIR", help="write following.png there")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if not PROFILES.is_file():
        parser.error(f"there is no {PROFILES}: set QOSLICE_SHARED")

    scenario = metro(lambda name, flow: flow.update(load={"file": str(PROFILES), "columns": COLUMNS[name]}))
    day = follow(scenario, seed=options.seed)
    plans = [qoslice.run(at_level(level), seed=options.seed) for level in LEVELS]
    assert all(plan.status == "met" for plan in plans)
    ideal, peak = hindsight(scenario, INTERVAL * np.arange(day.rounds), plans), plans[-1]
    peak_ratios = held_at(peak, scenario, options.seed)
    step = after_a_step(options.seed)

    least = ideal[0].mean()
    print("| Allocation | Mean cost | Over hindsight |\n|---|---|---|")
    for name, cost in ("Re-planned with hindsight", least), ("Agents", day.cost), ("For the peak", peak.cost):
        print(f"| {name} | {cost:.1f} | {100 * (cost / least - 1):.1f} % |")
    settled = slice(round(3 * HOUR / INTERVAL), None)
    costs = np.array([each.cost for each in day.diagnostics.history])
    print(
        f"\nFrom 03:00 on, agents are {100 * (costs[settled].sum() / ideal[0][settled].sum() - 1):.1f} % over"
    )
    print(f"The day is {day.status}: {sum(sla.status == 'met' for sla in day.slas)} of {len(day.slas)} SLAs")
    for name in COLUMNS:
        own = [sla for sla in day.slas if sla.slice == name]
        value, upper = (max(getattr(sla, key) / sla.target for sla in own) for key in ("value", "upper"))
        print(f"  {name}: the worst cell is at {value:.3f} of its target, with the bound {upper:.3f}")
    recovered = next((number for number, sample in enumerate(step) if judged([sample])[0]), None)
    print(f"After the step, every SLA is first proved in round {recovered}")
    for first in 1, 1 + ALLOWED:
        proved, ratios = judged(step[first : first + ALLOWED])
        verdict = "proved" if proved else "not proved"
        print(f"  {ALLOWED} rounds from round {first}, together: {verdict}, the worst at {max(ratios):.3f}")
    single = max(max(judged([sample])[1]) for sample in step[1:])
    print(f"  the worst single round after round 0: {single:.3f}")

    if options.plots:
        plot(options.plots / "following.png", scenario, day, ideal, peak, peak_ratios, step)
    cheap, quick = day.cost <= (1 + MOST_EXCESS) * least, recovered is not None and recovered <= ALLOWED
    return 0 if day.status == "met" and cheap and quick else 1


if __name__ == "__main__":
    raise SystemExit(main())
