"""Numbers and names as people read them, in messages, tables and pages."""

from typing import Protocol

from qoslice.records.plan import Allocation, Metric, SlaResult, Unit

_MISSING = "-"


def number(value: float, digits: int = 4) -> str:
    """Significant digits, with no exponent for large values."""
    return f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}"


def seconds(value: float | None) -> str:
    if value is None:
        return _MISSING
    scale, unit = (1, "s") if value >= 1 else (1e-3, "ms") if value >= 1e-4 or not value else (1e-6, "us")
    return f"{number(value / scale)} {unit}"


def duration(value: float) -> str:
    """A wait, in seconds, as roughly as a forecast knows it."""
    for unit, name in ((86400, "days"), (3600, "h"), (60, "min")):
        if value >= 1.5 * unit:
            return f"{value / unit:.0f} {name}"
    return f"{max(value, 1):.0f} s"


def bitrate(value: float) -> str:
    scale, prefix = next((each for each in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if value >= each[0]), (1, ""))
    return f"{number(value / scale)} {prefix}bit/s"


def amount(value: float, unit: Unit) -> str:
    if unit == "bit/s":
        return bitrate(value)
    return f"{number(100 * value)} %" if unit == "share" else f"{number(value)} vCPU"


def allocated(row: Allocation) -> str:
    return amount(row.amount, row.unit) + whole_prbs(row.prbs)


def whole_prbs(prbs: float | None) -> str:
    """To follow a share, where that is a whole number of them."""
    return f" ({prbs:.0f} PRB)" if prbs and prbs.is_integer() else ""


def of_target(ratio: float | None) -> str:
    return _MISSING if ratio is None else f"{100 * ratio:,.0f} %"


def measure(value: float | None, metric: Metric) -> str:
    """A value of an SLA's metric."""
    if metric.is_rate:
        return _MISSING if value is None else bitrate(value)
    if metric is not Metric.LOSS:
        return seconds(value)
    return _MISSING if value is None else f"{value:.3g}"


def promise(sla: SlaResult) -> str:
    """A target, marked where more is better."""
    return "at least " * sla.metric.is_rate + measure(sla.target, sla.metric)


def metric_name(metric: Metric, percentile: float | None) -> str:
    return ("" if percentile is None else f"p{percentile:.12g} ") + metric.replace("_", " ")


def owner(slice_: str, flow: str | None) -> str:
    return f"{slice_}/{flow}" if flow else slice_


def place(name: str, direction: str) -> str:
    return {"downlink": f"{name} DL", "uplink": f"{name} UL"}.get(direction, name)


def shares(sla: SlaResult) -> str:
    """Such as "core 22 %, ran 78 %"."""
    if sla.metric is Metric.GBR and sla.by_domain:
        return f"limited by {', '.join(sla.by_domain)}"
    parts = (f"{name} {100 * part / sla.value:.0f} %" for name, part in sla.by_domain.items() if sla.value)
    return ", ".join(parts) or _MISSING


def estimator(sla: SlaResult) -> str:
    return sla.estimator.replace("_", " ")


class _Target(Protocol):
    """A goal, or its result."""

    @property
    def slice(self) -> str: ...
    @property
    def flow(self) -> str | None: ...
    @property
    def at(self) -> str: ...
    @property
    def direction(self) -> str: ...
    @property
    def metric(self) -> Metric: ...
    @property
    def percentile(self) -> float | None: ...


def sla_name(sla: _Target) -> str:
    """Such as "xr at north, downlink, p99 delay"."""
    metric = metric_name(sla.metric, sla.percentile)
    return f"{owner(sla.slice, sla.flow)} at {sla.at}, {sla.direction}, {metric}"
