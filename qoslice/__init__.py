"""Plans 5G network slices end to end: `qoslice.run("metro")` returns a verified `Plan`."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qoslice.actions.calibrate import calibrate
    from qoslice.actions.check import Check, check
    from qoslice.actions.compare import Comparison, compare
    from qoslice.actions.diff import diff
    from qoslice.actions.run import run
    from qoslice.actions.simulate import simulate
    from qoslice.errors import InputError
    from qoslice.exports import Export, Format, export
    from qoslice.records.calibration import Calibration
    from qoslice.records.diff import Diff
    from qoslice.records.method import Method
    from qoslice.records.plan import (
        Allocation,
        BestEffort,
        FlowResult,
        Metric,
        Plan,
        SlaResult,
        Status,
        Stress,
    )
    from qoslice.records.progress import Progress, Stage
    from qoslice.report.calibration import write_calibration_report
    from qoslice.report.outputs import write_report
    from qoslice.sweeps import Sweep, SweepPoint, SweepProgress, sweep

__all__ = [
    "Allocation",
    "BestEffort",
    "Calibration",
    "Check",
    "Comparison",
    "Diff",
    "Export",
    "FlowResult",
    "Format",
    "InputError",
    "Method",
    "Metric",
    "Plan",
    "Progress",
    "SlaResult",
    "Stage",
    "Status",
    "Stress",
    "Sweep",
    "SweepPoint",
    "SweepProgress",
    "calibrate",
    "check",
    "compare",
    "diff",
    "export",
    "run",
    "simulate",
    "sweep",
    "write_calibration_report",
    "write_report",
]

# Names are imported on first use, so that `qoslice --help` does not wait for numba and pandas.
_HOMES = {
    "actions.calibrate": ["calibrate"],
    "records.calibration": ["Calibration"],
    "report.calibration": ["write_calibration_report"],
    "actions.compare": ["Comparison", "compare"],
    "actions.diff": ["diff"],
    "records.diff": ["Diff"],
    "errors": ["InputError"],
    "exports": ["Export", "Format", "export"],
    "actions.check": ["Check", "check"],
    "records.method": ["Method"],
    "report.outputs": ["write_report"],
    "records.plan": [
        "Allocation",
        "BestEffort",
        "FlowResult",
        "Metric",
        "Plan",
        "SlaResult",
        "Status",
        "Stress",
    ],
    "actions.run": ["run"],
    "records.progress": ["Progress", "Stage"],
    "actions.simulate": ["simulate"],
    "sweeps": ["Sweep", "SweepPoint", "SweepProgress", "sweep"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"qoslice.{module}"), name)
        raise AttributeError(f"module 'qoslice' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
