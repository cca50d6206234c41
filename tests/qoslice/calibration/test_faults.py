"""What is refused, and what is said of a measurement that is short, odd or far from a plan."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest

import qoslice
from qoslice.proof.extrapolation import extrapolations

NO_RETRIES = {"bler": 1e-4}


def even(count):
    return np.random.default_rng(1).uniform(4, 9, count)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("delay_ms\n", "no (rows|delays|data)"),
        ("name,size\nfirst,100\nsecond,300\nthird,200\n", "holds no delays"),
        (even(100) * 1000, "wrong by a factor of 1,000"),
        (even(100) / 1000, "wrong by a factor of 1,000"),
        (even(100) - 6, "negative.*clocks"),
        (even(5), "too few samples"),
    ],
    ids=["empty", "a header", "no delays", "microseconds", "seconds", "negative", "five"],
)
def test_a_bad_file_is_refused_and_no_equipment_is_written(measurement, table, tmp_path, content, cause):
    file = table([] if isinstance(content, str) else content)
    if isinstance(content, str):
        file.write_text(content)
    (tmp_path / "old.yaml").write_text("base: srsran\n")
    for name in ("old.yaml", "new.yaml"):
        with pytest.raises(ValueError, match=f"delays.csv.*{cause}"):
            qoslice.calibrate(measurement(), downlink=file, out=tmp_path / name)
    assert {path.name for path in tmp_path.iterdir()} == {"delays.csv", "old.yaml"}
    assert (tmp_path / "old.yaml").read_text() == "base: srsran\n"


def test_a_request_that_cannot_be_met_says_what_to_change(measurement, table, one_cell):
    file = table(even(100))
    for scenario, options, cause in [
        (measurement(), {}, "give the measured delays"),
        (measurement(), {"uplink": file, "out": file}, "already uses that file"),
        (measurement(), {"uplink": file, "at": "hal"}, "did you mean 'hall'"),
        (one_cell(), {"uplink": file}, "sends nothing in the uplink"),
        (one_cell({"slices.0.flows.0.traffic.rate": "20000 /s"}), {"downlink": file}, "no steady value"),
        ("tandem", {"downlink": file}, "no cell"),
    ]:
        with pytest.raises(qoslice.InputError, match=cause):
            qoslice.calibrate(scenario, **options)


def test_drift_a_few_negative_delays_and_too_few_samples_are_each_named(measurement, table):
    delays = even(1000) + np.linspace(0, 3, 1000)
    delays[5] = -0.2
    calibration = qoslice.calibrate(measurement(**NO_RETRIES), downlink=table(delays))
    said = " ".join(calibration.warnings)
    assert (calibration.fit, calibration.series[0].unchecked) == ("poor", ("p99", "p99.9"))
    assert float(re.search(r"drifts by (\S+) ms.*the clocks drift", said)[1]) == pytest.approx(3, rel=0.2)
    assert "1 of 1,000 delays are negative" in said
    assert "Too few samples for p99 and p99.9" in said


def test_a_tail_that_no_equipment_explains_is_a_poor_fit_that_stays_physical(measurement, table):
    delays = even(4000)
    delays[::30] += np.random.default_rng(2).uniform(100, 300, len(delays[::30]))
    calibration = qoslice.calibrate(measurement(), downlink=table(delays))
    assert re.search("too low at p99.*tail", calibration.series[0].cause)
    assert calibration.equipment["downlink"]["measured"]["fit"] == "poor"
    assert calibration.equipment["downlink"]["bler"] <= 0.2


@pytest.mark.parametrize(
    ("measured", "percentile", "expected"),
    [
        ({}, 99, None),
        ({"load": "10 kbit/s"}, 99, "far from the 10 kbit/s"),
        ({"load": "2 Mbit/s"}, 99, "far from the 2 Mbit/s"),
        ({}, 99.9, "p99.9 at hall DL is beyond the data.*10,000 samples"),
        ({"fit": "poor"}, 99, "poor fit"),
        ({"round_trip": True}, 99, "fitted to round trips"),
    ],
)
def test_a_plan_beyond_its_measurement_is_warned_of(measurement, everything, measured, percentile, expected):
    downlink = {"processing": "2 ms", "measured": {"load": "100 kbit/s", "samples": 5000} | measured}
    scenario = measurement({"downlink": downlink}, sla={"delay": "50 ms", "percentile": percentile})
    plan = qoslice.simulate(scenario, everything, duration=5)
    found = list(extrapolations(scenario, plan))
    assert [bool(re.search(expected, each)) for each in found] == [True] * bool(expected)
    assert set(found) <= set(plan.warnings)


@pytest.mark.study
def test_the_example_runs_as_the_manual_prints_it(example, tmp_path):
    manual = (example.parents[1] / "docs" / "calibration.md").read_text(encoding="utf-8")
    shutil.copytree(example, tmp_path, dirs_exist_ok=True)

    def shown(line):
        command = [sys.executable, "-m", *shlex.split(line)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    fit, plan = re.findall(r"^qoslice .*", manual, re.MULTILINE)[:2]
    (series,) = json.loads(shown(f"{fit} --json"))["series"]
    assert (series["direction"], series["samples"], series["fit"]) == ("round_trip", 2400, "good")
    assert set(series["after"]) == {"p50", "p99", "p99.9"}
    assert series["after"]["p99"] == pytest.approx(series["measured"]["p99"], rel=0.1)
    assert "Delay tails" in (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert shown(plan).startswith("site: met")
