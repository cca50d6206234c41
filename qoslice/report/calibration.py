"""A calibration as a person reads it: its tables, the plot of its tails, and the page with both."""

from os import PathLike
from pathlib import Path

from qoslice.records import wording
from qoslice.records.calibration import Calibration, DelaySeries, described
from qoslice.records.storage import write_files
from qoslice.report.chart import INK, MUTED, SERIES_COLOURS, Chart, axis, figure, line
from qoslice.report.page import render
from qoslice.report.tables import Table


def write_calibration_report(calibration: Calibration, path: str | PathLike[str]) -> None:
    """Write one HTML page that works offline."""
    drawn = calibration_charts(calibration)
    page = render(
        "calibration.html",
        drawn,
        calibration=calibration,
        headline=headline(calibration),
        readings=readings(calibration),
        charts=drawn,
        tables=tables(calibration),
    )
    write_files(Path(path).parent, {Path(path).name: page})


def calibration_charts(calibration: Calibration) -> list[Chart]:
    """The tails of each series."""
    return [_tails(series) for series in calibration.series]


def headline(calibration: Calibration) -> str:
    error = max(series.error for series in calibration.series)
    return f"A {calibration.fit} fit at {calibration.at}: the largest error is {100 * error:,.1f} %"


def readings(calibration: Calibration) -> list[str]:
    """How each file was read."""
    return [
        "; ".join([f"{each.file}: {described(each.format, each.samples, each.lost, each.mean)}", *each.notes])
        for each in calibration.series
    ]


def tables(calibration: Calibration) -> list[Table]:
    unseen = all(series.held_out for series in calibration.series)
    title = (
        "On delays that the fit did not see"
        if unseen
        else "Delays (a histogram of fractions has no part to hold back)"
    )
    rows = [row for series in calibration.series for row in _rows(series)]
    ways = {name: calibration.equipment[name] for name in ("downlink", "uplink")}
    fitted = [
        [name, way["processing"], way["jitter"], str(way.get("bler", "-"))] for name, way in ways.items()
    ]
    return [
        Table(title, ["Direction", "Percentile", ">Measured", ">Before", ">After", ">Error"], rows),
        Table("Equipment", ["Direction", ">Processing", ">Jitter", ">BLER"], fitted),
    ]


def _rows(series: DelaySeries) -> list[list[str]]:
    measured, before, after = (each.model_dump() for each in (series.measured, series.before, series.after))
    return [
        [
            series.direction.replace("_", " "),
            name,
            *map(wording.seconds, (value, before[name], after[name])),
            "too few samples" if name in series.unchecked else f"{100 * (after[name] / value - 1):+,.1f} %",
        ]
        for name, value in measured.items()
    ]


def _tails(series: DelaySeries) -> Chart:
    tails = series.tails
    curves = (
        ("Before", tails.before, {"color": MUTED, "dash": "dot"}),
        ("Measured", tails.measured, {"color": INK, "width": 2.6}),
        ("After", tails.after, {"color": SERIES_COLOURS[1]}),
    )
    hover = {"hovertemplate": "%{y:.2g} took longer than %{x:.4g} ms"}
    drawn = figure(
        [
            line(name, [1e3 * delay for delay in delays], tails.fractions, **style) | hover
            for name, delays, style in curves
        ],
        height=380,
        xaxis=axis("Delay, ms", rangemode="tozero"),
        yaxis=axis("Fraction that took longer", type="log", dtick=1, exponentformat="power", minexponent=2),
    )
    seen = (
        f"{series.held_out:,} delays that the fit did not see" if series.held_out else "The whole histogram"
    )
    caption = f"{seen}, and the model before and after the fit. A model to their left is too quick."
    title = f"{series.direction.replace('_', ' ').capitalize()}: a {series.fit} fit"
    return Chart(key=f"tails-{series.direction}", title=title, caption=caption, figure=drawn)
