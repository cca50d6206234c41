"""The SLAs: how the domains split each budget, and the delay tails against their targets."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from qoslice.problem.ratios import against_target, finite, pressure
from qoslice.records import wording
from qoslice.records.plan import Metric, Plan, SlaResult, Status, Tail
from qoslice.report.chart import (
    DASHES,
    INK,
    MOST_BARS,
    Bar,
    Chart,
    Json,
    axis,
    bar_figure,
    figure,
    line,
    rule,
    tooltip,
)
from qoslice.report.palette import Palette

_WIDEST = 250.0
"""In percent of the target. One wild miss must not flatten the other bars."""
_FEW_ROUTES = 12


def urgency(sla: SlaResult) -> int:
    """For sorting: violated, then unproven, then met."""
    return {Status.MET: 2, Status.UNPROVEN: 1}.get(sla.status, 0)


def budgets(plan: Plan, palette: Palette) -> Chart | None:
    measured = [sla for sla in plan.slas if sla.value is not None or sla.status is Status.VIOLATED]
    if not measured:
        return None
    shown = _most_pressed(measured)
    bounds = [(row, sla, at) for row, sla in enumerate(shown) if (at := _percent(sla.bound, sla)) is not None]
    ticks: Json = {
        "type": "scatter",
        "mode": "markers",
        "name": "95 % bound",
        "x": [at for _, _, at in bounds],
        "y": [row for row, _, _ in bounds],
        "marker": {"symbol": "line-ns", "size": 11, "line": {"color": INK, "width": 2}},
        "hoverinfo": "text",
        "hovertext": [f"95 % bound: {wording.measure(sla.bound, sla.metric)}" for _, sla, _ in bounds],
    }
    widest = max(100, *ticks["x"], *(_percent(sla.value, sla) or 0 for sla in shown))
    xaxis = axis("Of the target", ticksuffix=" %", range=[0, 1.04 * min(widest, _WIDEST)])
    drawn = bar_figure([_budget(sla, palette) for sla in shown], palette.groups, xaxis, shapes=[rule(x=100)])
    drawn["data"] += [ticks] if bounds else []
    caption = "Each domain's part of the delay or loss. An SLA is met when its bound is within the target."
    if any(sla.metric.is_rate for sla in shown):
        caption += " A rate's bar is its target over its value, so there too shorter is better."
    if len(shown) < len(measured):
        caption += f" Shown: {len(shown)} of {len(measured)}, any that fail and then each slice's tightest."
    if widest > _WIDEST:
        caption += f" The axis ends at {_WIDEST:g} %."
    return Chart(key="budgets", title="How the domains split each budget", caption=caption, figure=drawn)


def _most_pressed(slas: Sequence[SlaResult]) -> list[SlaResult]:
    """As many as fit a chart, in the plan's order. Slices take turns, so that each is seen."""
    turns: Counter[str] = Counter()
    ranks = {}
    for index in sorted(range(len(slas)), key=lambda index: -pressure(slas[index])):
        turns[slas[index].slice] += 1
        ranks[index] = urgency(slas[index]), turns[slas[index].slice]
    return [slas[index] for index in sorted(sorted(ranks, key=ranks.__getitem__)[:MOST_BARS])]


def _percent(value: float | None, sla: SlaResult) -> float | None:
    return None if value is None else finite(100 * against_target(value, sla))


def _budget(sla: SlaResult, palette: Palette) -> Bar:
    parts = {}
    for group, part in palette.summed(sla.by_domain.items()).items():
        fraction = part / sla.value if sla.value else 0.0
        said = wording.of_target(fraction) if sla.metric.is_rate else wording.measure(part, sla.metric)
        parts[group] = fraction * (_percent(sla.value, sla) or 0.0), f"{group}: {said}"
    metric = wording.metric_name(sla.metric, sla.percentile).removesuffix(" delay")
    value, target = (wording.measure(each, sla.metric) for each in (sla.value, sla.target))
    value = value.removesuffix(f" {target.partition(' ')[2]}")  # A phone has room for the unit only once.
    reading = f"{value} for {target}" if sla.metric.is_rate else f"{value} of {target}"
    note = f"{metric}: {'too many lost' if sla.value is None else reading}"
    failed = sla.status is not Status.MET
    name = f"{wording.owner(sla.slice, sla.flow)} at {wording.place(sla.at, sla.direction)}"
    return Bar(name, f"{note}, {sla.status}" if failed else note, parts, failed)


def tails(plan: Plan, palette: Palette) -> Chart | None:
    traces = [trace for name, colour in palette.slices.items() for trace in _slice_tails(plan, name, colour)]
    if not traces:
        return None
    delays = [delay for trace in traces for delay in trace["x"] if delay]
    # The luckiest packet can be decades quicker than the rest, and would leave the tails no room.
    falling = (x for trace in traces for x, y in zip(trace["x"], trace["y"], strict=True) if x and y < 1)
    least, most = max(min(delays), min(falling, default=0) / 3), max(delays)
    ticks = {"dtick": "D2", "minorloglabels": "complete"} if most < 1e3 * least else {"dtick": 1}
    drawn = figure(
        traces,
        height=400,
        xaxis=axis("Delay, ms", type="log", range=[math.log10(least / 1.1), math.log10(most * 1.1)], **ticks),
        yaxis=axis("Fraction that took longer", type="log", dtick=1, exponentformat="power", minexponent=2),
    )
    caption = (
        "A line for each place and direction, of packets or of frames as the SLA says. A diamond is a "
        "percentile's target: its slice's lines, or its flow's, must pass to its left."
    )
    measured = {tail.slice for tail in plan.diagnostics.tails}
    if any(row.reused and row.slice not in measured for row in plan.basis):
        caption += " A slice that kept its earlier proof was not measured again, and has no line."
    return Chart(key="tails", title="Delay tails against their targets", caption=caption, figure=drawn)


def _slice_tails(plan: Plan, name: str, colour: str) -> list[Json]:
    """A flow with its own SLA, and round trips, have the slice's colour and another dash."""
    kinds: dict[tuple[str | None, bool], list[Tail]] = defaultdict(list)
    for tail in plan.diagnostics.tails:
        if tail.slice == name and any(tail.delays):
            kinds[tail.flow, tail.round_trip].append(tail)
    dashed = zip(kinds.values(), itertools.cycle(DASHES))
    return [trace for own, dash in dashed for trace in _like_tails(plan, own, colour, dash)]


def _like_tails(plan: Plan, own: Sequence[Tail], colour: str, dash: str) -> list[Json]:
    """One trace for all the routes, and one for their target."""
    first = own[0]
    owner = wording.owner(first.slice, first.flow)
    name = f"{owner}, round trip" if first.round_trip else owner
    delays: list[float | None] = []
    fractions: list[float | None] = []
    names: list[str] = []
    for tail in own:
        delays += [*(float(f"{1e3 * delay:.5g}") for delay in tail.delays), None]
        fractions += [*(float(f"{fraction:.4g}") for fraction in tail.fractions), None]
        names += [tooltip(f"{name} at {wording.place(tail.at, tail.direction)}")] * (len(tail.delays) + 1)
    few = len(own) <= _FEW_ROUTES
    curves = line(name, delays, fractions, color=colour, dash=dash, width=1.6 if few else 0.7) | {
        "hovertext": names,
        "hovertemplate": "%{hovertext}<br>%{y:.2g} took longer than %{x:.4g} ms<extra></extra>",
    }
    wanted = first.slice, first.flow, Metric.ROUND_TRIP if first.round_trip else Metric.DELAY
    sla = next((sla for sla in plan.slas if (sla.slice, sla.flow, sla.metric) == wanted), None)
    if sla is None or sla.percentile is None:
        return [curves]
    promise = (
        f"{owner}: {wording.metric_name(sla.metric, sla.percentile)} within {wording.seconds(sla.target)}"
    )
    target = line(name, [1e3 * sla.target], [1 - sla.percentile / 100]) | {
        "mode": "markers",
        "marker": {"symbol": "diamond", "size": 11, "color": colour, "line": {"color": INK, "width": 1}},
        "zorder": 1,  # over the other slices' lines too
        "cliponaxis": False,
        "showlegend": False,
        "hoverinfo": "text",
        "hovertext": tooltip(promise),
    }
    group = {"legendgroup": curves["name"]}
    return [curves | group, target | group]
