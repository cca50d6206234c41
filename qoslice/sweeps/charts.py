"""A sweep's plots: cost, the fullest resource and the verdict, each against each key."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle

from qoslice.records import wording
from qoslice.records.plan import Status
from qoslice.report.chart import (
    ALARM,
    DASHES,
    MUTED,
    SERIES_COLOURS,
    Chart,
    Json,
    axis,
    figure,
    label,
    line,
    rule,
    tooltip,
)
from qoslice.sweeps.result import FAILED, Sweep, SweepPoint

_MOST_TICKS = 10
_MARKS: Mapping[str, tuple[str, str]] = {
    Status.MET: ("circle", "#1f9d61"),
    Status.UNPROVEN: ("diamond", "#e9a23b"),
    Status.VIOLATED: ("triangle-up", ALARM),
    Status.INFEASIBLE: ("x", ALARM),
    FAILED: ("square-open", MUTED),
}


@dataclass(frozen=True)
class _View:
    """The points along one key. A series fixes the other keys, and has all the seeds at each value."""

    key: str
    positions: Mapping[str, float]
    series: Mapping[str, Mapping[str, Sequence[SweepPoint]]]
    logarithmic: bool
    remark: str

    @classmethod
    def of(cls, sweep: Sweep, key: str, others: Sequence[str]) -> "_View":
        settings = list(dict.fromkeys(point.settings[key] for point in sweep.points))
        numeric = sweep.is_numeric(key)
        positions = {each.text: (each.number or 0.0) if numeric else n for n, each in enumerate(settings)}
        positions = dict(sorted(positions.items(), key=lambda item: item[1]))
        series: dict[str, dict[str, list[SweepPoint]]] = defaultdict(lambda: {text: [] for text in positions})
        for point in sweep.points:
            name = ", ".join(point.settings[other].text for other in others)
            series[name][point.settings[key].text].append(point)
        shown = dict(list(series.items())[: len(SERIES_COLOURS)])
        remark = f" One series for each value of {', '.join(others)}." if others else ""
        if len(shown) < len(series):
            remark += f" Shown: the first {len(shown)} of {len(series)}."
        least, most = min(positions.values()), max(positions.values())
        return cls(key, positions, shown, least > 0 and most >= 30 * least, remark)

    @property
    def xaxis(self) -> Json:
        along = {text: math.log(x) if self.logarithmic else x for text, x in self.positions.items()}
        room = (max(along.values()) - min(along.values())) / _MOST_TICKS
        ticks: list[str] = []
        for text, x in along.items():
            if not ticks or x - along[ticks[-1]] >= room:
                ticks.append(text)
        return axis(
            self.key,
            type="log" if self.logarithmic else "linear",
            tickvals=[self.positions[text] for text in ticks],
            ticktext=[label(text, 20) for text in ticks],
            autotickangles=[0, -45],  # leaning the other way, the last label would fall off the edge
        )


def sweep_charts(sweep: Sweep) -> dict[str, list[Chart]]:
    """By key. One that has a single value gets none, unless all do."""
    varied = [key for key in sweep.keys if len({point.settings[key] for point in sweep.points}) > 1]
    charts = {}
    for number, key in enumerate(varied or sweep.keys[:1]):
        view = _View.of(sweep, key, [other for other in varied if other != key])
        any_met = any(point.status == Status.MET for point in sweep.points)
        charts[key] = [_cost(view, number), _fullest(view, number)] * any_met + [_verdicts(view, number)]
    return charts


def _cost(view: _View, number: int) -> Chart:
    caption = "The mean of the plans that met every SLA, with bars from the lowest seed to the highest."
    drawn = _curves(view, lambda point: point.cost or 0.0, axis("Cost", rangemode="tozero"))
    return Chart(key=f"cost-{number}", title="Cost", caption=caption + view.remark, figure=drawn)


def _fullest(view: _View, number: int) -> Chart:
    caption = "How much of its capacity those plans allocate. At 100 % it has no more to give."
    yaxis = axis("Of the capacity", ticksuffix=" %", range=[0, 105])
    drawn = _curves(view, lambda point: 100 * (point.fullest or 0.0), yaxis, rule(y=100))
    return Chart(key=f"fullest-{number}", title="The fullest resource", caption=caption, figure=drawn)


def _curves(view: _View, read: Callable[[SweepPoint], float], yaxis: Json, *shapes: Json) -> Json:
    traces = []
    # Dashes keep a series in sight where another lies on it.
    for (name, groups), colour, dash in zip(view.series.items(), SERIES_COLOURS, cycle(DASHES), strict=False):
        values = [[read(point) for point in own if point.status == Status.MET] for own in groups.values()]
        if not any(values):
            continue
        means = [statistics.fmean(own) if own else None for own in values]
        above = [max(own) - statistics.fmean(own) if own else 0 for own in values]
        below = [statistics.fmean(own) - min(own) if own else 0 for own in values]
        texts = [
            tooltip(f"{text} {name}", wording.number(mean or 0))
            for text, mean in zip(groups, means, strict=True)
        ]
        traces.append(
            line(name, list(view.positions.values()), means, color=colour, dash=dash)
            | {"mode": "lines+markers", "hoverinfo": "text", "hovertext": texts}
            | {"error_y": {"array": above, "arrayminus": below, "symmetric": False, "thickness": 1}}
        )
    # An unseen trace keeps the values at which nothing was met on the axis.
    span = line("", list(view.positions.values()), [0] * len(view.positions))
    traces.append(span | {"mode": "markers", "opacity": 0, "hoverinfo": "skip", "showlegend": False})
    return figure(traces, xaxis=view.xaxis, yaxis=yaxis, showlegend=len(view.series) > 1, shapes=list(shapes))


def _verdicts(view: _View, number: int) -> Chart:
    marks: dict[str, list[tuple[float, int, str]]] = defaultdict(list)
    for row, groups in enumerate(view.series.values()):
        for text, points in groups.items():
            counts = Counter(point.status for point in points)
            tally = ", ".join(f"{count} {status}" for status, count in counts.items())
            marks[max(counts, key=list(_MARKS).index)].append(
                (view.positions[text], row, tooltip(text, tally))
            )
    traces = []
    for status, (symbol, colour) in _MARKS.items():
        if status in marks:
            x, y, texts = zip(*marks[status], strict=True)
            traces.append(
                line(status, x, y)
                | {"mode": "markers", "marker": {"symbol": symbol, "color": colour, "size": 13}}
                | {"hoverinfo": "text", "hovertext": list(texts)}
            )
    rows = len(view.series)
    names = [label(name, 24) for name in view.series]
    yaxis = axis("", tickvals=list(range(rows)), ticktext=names, range=[rows - 0.5, -0.5])
    caption = "Where the network stops being enough. Each mark is the worst verdict among the seeds."
    drawn = figure(traces, xaxis=view.xaxis, yaxis=yaxis)
    return Chart(key=f"verdicts-{number}", title="Verdicts", caption=caption, figure=drawn)
