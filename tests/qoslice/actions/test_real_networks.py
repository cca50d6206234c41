"""The named equipment against measured networks, and against 5G-LENA."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

bench = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "measured_delay.py")))


def test_delay_and_throughput_under_load_match_5g_lena(shared):
    rows = bench.lena_rows(shared / "lena")
    assert len(rows) >= 19
    for row in rows:
        allowed = 0.03 if not row["p50_ms"] else 0.07 if row["direction"] == "downlink" else 0.15
        assert np.abs(bench.against_lena(shared / "lena", row) - 1).max() <= allowed, row["case"]


@pytest.mark.parametrize(
    "series", [each for each in bench.SERIES if each[-1]], ids=lambda each: "-".join(each[1:3])
)
def test_fitted_equipment_gives_its_measured_median_and_p99(shared, series):
    name, equipment, direction, file, _ = series
    folder = shared / "data" / "delay"
    ours = bench.percentiles(folder / f"{name}.yaml", equipment, direction, 1000, fractions=(0.5, 0.99))
    assert ours == pytest.approx(bench.measured(folder / file)[:2], rel=0.2 if equipment == "oai" else 0.1)
