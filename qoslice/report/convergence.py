"""How the search went: its cost, the SLAs that it measured, and what the agents believed."""

import math
from collections.abc import Mapping, Sequence

from qoslice.problem.ratios import highest
from qoslice.records import wording
from qoslice.records.plan import Plan, Round
from qoslice.records.progress import Progress, Stage
from qoslice.report.chart import DASHES, INK, Chart, Json, axis, figure, line, rule, series_colours
from qoslice.report.palette import Palette

_HEIGHT = 300


def convergence_chart(history: Sequence[Round | Progress]) -> Chart:
    """Cost by round, from any part of a plan's history or from what a listener has heard so far."""
    rounds = [entry for entry in history if isinstance(entry, Round) or entry.stage is Stage.SEARCH]
    trace = line("cost", [entry.round for entry in rounds], [entry.cost for entry in rounds], color=INK)
    caption = "The cost of the allocation that each round measured."
    drawn = figure([trace], height=_HEIGHT, xaxis=_round_axis(), yaxis=axis("Cost"), showlegend=False)
    return Chart(key="convergence", title="Cost by round", caption=caption, figure=drawn)


def cost_convergence(plans: Sequence[Plan]) -> Chart | None:
    """The featured plan's search, with the final cost of each other plan that is met."""
    if not (history := plans[0].diagnostics.history):
        return None
    chart = convergence_chart(history)
    others = [plan for plan in plans[1:] if plan.status == "met"]
    if not others:
        return chart
    colours, ends = series_colours(plan.method for plan in others), [history[0].round, history[-1].round]
    traces = [
        chart.figure["data"][0] | {"name": str(plans[0].method)},
        *(line(str(p.method), ends, [p.cost] * 2, color=colours[p.method], dash="dot") for p in others),
    ]
    return chart.model_copy(
        update={
            "caption": f"{chart.caption} Dotted: the final cost of the other methods that met every SLA.",
            "figure": {"data": traces, "layout": chart.figure["layout"] | {"showlegend": True}},
        }
    )


def sla_convergence(plan: Plan, palette: Palette) -> Chart | None:
    history = plan.diagnostics.history
    searched = plan.slas[: len(history[0].measured)] if history else ()
    traces = []
    for name, colour in palette.slices.items():
        own = [index for index, sla in enumerate(searched) if sla.slice == name]
        worst = [highest(entry.measured[index] for index in own) for entry in history]
        if any(worst):
            traces.append(line(name, _numbers(history), _percent(worst), color=colour, width=1.4))
    if not traces:
        return None
    caption = "Each slice's worst SLA in each round. A round is a short sample, so it is noisy."
    return Chart(key="sla-convergence", title="SLAs by round", caption=caption, figure=_ratios(traces))


def estimates(plan: Plan, palette: Palette) -> Chart | None:
    """For the SLA that weighs most, among those that several agents track."""
    history = plan.diagnostics.history
    beliefs = history[-1].estimates if history else {}
    trackers = {i: [name for name, own in beliefs.items() if i in own] for i in range(len(plan.slas))}
    shared = [index for index, names in trackers.items() if len(names) > 1]
    if not shared:
        return None
    index = max(shared, key=lambda i: abs(plan.slas[i].marginal_cost or 0) * plan.slas[i].target)
    dots = line("measured", _numbers(history), _percent([entry.measured[index] for entry in history]))
    traces = [dots | {"mode": "markers", "marker": {"color": INK, "size": 3.5, "opacity": 0.55}}]
    for number, name in enumerate(trackers[index]):
        believed = _percent([entry.estimates.get(name, {}).get(index) for entry in history])
        dash = DASHES[number % len(DASHES)]
        traces.append(line(name, _numbers(history), believed, color=palette.colour(name), dash=dash))
    caption = (
        f"Each agent's estimate of {wording.sla_name(plan.slas[index])}. An agent measures only its own part "
        "and hears the rest by gossip. Where the lines coincide, the agents agree."
    )
    return Chart(key="estimates", title="What the agents believed", caption=caption, figure=_ratios(traces))


def _ratios(traces: Sequence[Json]) -> Json:
    """Percentages of a target. A search can start a hundred times off, which only a log scale shows."""
    values = [value for trace in traces for value in trace["y"] if value is not None]
    wide = min(values, default=0) > 0 and max(values) > 400
    scale: Mapping[str, object] = {"type": "log", "dtick": 1 if max(values, default=0) > 5e3 else "D2"}
    yaxis = axis("Of the target", ticksuffix=" %", minorloglabels="complete", **(scale if wide else {}))
    return figure(traces, height=_HEIGHT, xaxis=_round_axis(), yaxis=yaxis, shapes=[rule(y=100)])


def _round_axis() -> Json:
    return axis("Round", showgrid=False, rangemode="tozero")


def _numbers(history: Sequence[Round]) -> list[int]:
    return [entry.round for entry in history]


def _percent(ratios: Sequence[float | None]) -> list[float | None]:
    return [None if ratio is None or not math.isfinite(ratio) else round(100 * ratio, 2) for ratio in ratios]
