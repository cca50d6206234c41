"""What all charts share: their record, their look, and labels in which a name stays text.

Figures are plain plotly JSON. Names never go into a category axis or a template, where plotly would read
them as dates, numbers or variables.
"""

import html
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from qoslice.records.plan import Record

Json: TypeAlias = dict[str, Any]

INK, MUTED, GRID, ALARM = "#1b2533", "#5d6b7e", "#e6eaf0", "#c0362c"
# Domains and slices have separate colours, so that a colour means one thing on the whole page.
DOMAIN_COLOURS = "#2456a6", "#e9a23b", "#2a9d8f", "#7a8699", "#74b4e8", "#8c5a2b", "#9ac94d", "#23324d"
SERIES_COLOURS = "#6a4bc4", "#e0607e", "#35a7d6", "#7f9c2b", "#d9782d", "#a53f97", "#17706e", "#9a8f7d"
DASHES = "solid", "dash", "dot", "dashdot"
MOST_BARS = 15

_FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Liberation Sans", sans-serif'
_LEGEND = {
    "orientation": "h",
    "x": 0,
    "y": 1.02,
    "yanchor": "bottom",
    "traceorder": "normal",
    "maxheight": 90,
}
_BAR_PITCH = 40
_BAR_WIDTH = 0.36


class Chart(Record):
    """`title` and `caption` are plain text. `figure` has plotly's `data` and `layout`, with a height."""

    key: str
    title: str
    caption: str
    figure: Json


@dataclass(frozen=True)
class Bar:
    """One row of a stacked bar chart. `parts` gives each series' length and what its tooltip says."""

    name: str
    note: str
    parts: Mapping[str, tuple[float, str]]
    alarming: bool = False


def shortened(text: str, longest: int) -> str:
    """Cut in the middle, as names tend to differ at their ends."""
    half = (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[-half:]}"


def label(text: str, longest: int = 200) -> str:
    """Plotly reads tags and entities in its labels."""
    return html.escape(shortened(text, longest), quote=False)


def tooltip(*lines: str) -> str:
    return "<br>".join(label(line, 70) for line in lines)


def series_colours(names: Iterable[str]) -> dict[str, str]:
    return {name: SERIES_COLOURS[index % len(SERIES_COLOURS)] for index, name in enumerate(names)}


def axis(title: str, **settings: object) -> Json:
    return {
        "title": {"text": label(title, 60), "standoff": 8, "font": {"size": 12}},
        "type": "linear",
        "gridcolor": GRID,
        "zeroline": False,
        "automargin": True,
        **settings,
    }


def figure(traces: Sequence[Json], *, height: int = 340, **layout: object) -> Json:
    return {
        "data": list(traces),
        "layout": {
            "height": height,
            "font": {"family": _FONT, "size": 12, "color": MUTED},
            "margin": {"l": 4, "r": 12, "t": 30, "b": 44},
            "paper_bgcolor": "rgba(0,0,0,0)",
            "plot_bgcolor": "rgba(0,0,0,0)",
            "hovermode": "closest",
            "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "align": "left"},
            "dragmode": False,  # so that a finger scrolls the page
            "showlegend": True,
            "legend": _LEGEND,
            **layout,
        },
    }


def line(name: str, x: Sequence[float | None], y: Sequence[float | None], **style: object) -> Json:
    """A missing value leaves a gap."""
    return {"type": "scatter", "mode": "lines", "name": label(name, 32), "x": list(x), "y": list(y)} | {
        "line": {"width": 1.8, **style}
    }


def rule(*, x: float | None = None, y: float | None = None) -> Json:
    """A dashed line across the plot, at a target or a capacity."""
    vertical = {"x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper"}
    horizontal = {"y0": y, "y1": y, "x0": 0, "x1": 1, "xref": "paper"}
    style = {"color": MUTED, "width": 1, "dash": "dash"}
    return {"type": "line", "layer": "between", "line": style, **(horizontal if x is None else vertical)}


def bar_figure(bars: Sequence[Bar], colours: Mapping[str, str], xaxis: Json, **layout: object) -> Json:
    """Stacked bars. Each has its name above it, not beside it, which leaves a phone room for the bar."""
    traces = []
    for series, colour in colours.items():
        if rows := [row for row, bar in enumerate(bars) if series in bar.parts]:
            traces.append(
                {
                    "type": "bar",
                    "orientation": "h",
                    "name": label(series, 32),
                    "y": rows,
                    "x": [bars[row].parts[series][0] for row in rows],
                    "width": _BAR_WIDTH,
                    "marker": {"color": colour, "line": {"color": "white", "width": 0.5}},
                    "hoverinfo": "text",
                    "hovertext": [tooltip(bars[row].name, bars[row].parts[series][1]) for row in rows],
                }
            )
    return figure(
        traces,
        height=90 + _BAR_PITCH * len(bars),
        barmode="stack",
        xaxis={"showgrid": False, "showline": True, "linecolor": GRID, "ticks": "outside", **xaxis},
        yaxis={"visible": False, "range": [len(bars) - 0.6, -0.75], "fixedrange": True},
        annotations=[_bar_title(row, bar) for row, bar in enumerate(bars)],
        **layout,
    )


def _bar_title(row: int, bar: Bar) -> Json:
    note = f'<span style="color:{ALARM if bar.alarming else MUTED}">{label(bar.note)}</span>'
    return {
        "text": f"{label(bar.name, max(20, 56 - len(bar.note)))}  {note}",
        "font": {"color": INK},
        "bgcolor": "white",  # so that a rule does not strike through it
        "borderwidth": 0,
        "showarrow": False,
        **{"xref": "paper", "x": 0, "xanchor": "left", "xshift": -2},
        **{"y": row - _BAR_WIDTH / 2, "yanchor": "bottom"},
    }
