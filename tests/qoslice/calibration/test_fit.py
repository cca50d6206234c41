"""The fit against equipment that is known, and against a real network."""

import numpy as np
import pytest

import qoslice
import scenarios
from qoslice.calibration.jitter import Air

WAYS = "downlink", "uplink"
study = pytest.mark.study


def equipment(down, up, **keys):
    """Each direction is its processing and its jitter, in ms."""
    ways = ({"processing": f"{fixed} ms", "jitter": f"{more} ms"} for fixed, more in (down, up))
    return dict(zip(WAYS, ways, strict=True)) | keys


def times(calibration):
    fitted = scenarios.Equipment.model_validate(calibration.equipment)
    return 1e3 * np.array([[fitted.way(way).processing, fitted.way(way).jitter] for way in WAYS])


def test_two_even_spreads_add_up_to_a_triangle():
    levels = np.array([0.02, 0.125, 0.5, 0.875])
    found = Air(np.linspace(0, 1, 10_001)).quantiles(levels, [1.0])
    assert found == pytest.approx([0.2, 0.5, 1, 1.5], abs=0.002)


@pytest.mark.parametrize(
    ("down", "up", "keys"),
    [
        ((3, 2), (1.5, 4), {}),
        pytest.param((1, 0.5), (2, 3), {"bler": 0.03, "harq_delay": "6 ms"}, marks=study),
        pytest.param((8, 6), (4, 1), {"uplink_in_special_slot": False}, marks=study),
    ],
)
def test_one_way_delays_give_back_their_equipment(measurement, simulated, tmp_path, down, up, keys):
    file, out = simulated(measurement(equipment(down, up, **keys)), 200), tmp_path / "gnb.yaml"
    calibration = qoslice.calibrate(measurement(), downlink=file, uplink=file, out=out)
    assert calibration.fit == "good"
    assert times(calibration) == pytest.approx(np.array([down, up]), rel=0.1)

    truth, cell = (measurement(each).cells[0] for each in (keys, {"file": str(out)}))
    assert cell.equipment.downlink.processing == pytest.approx(down[0] / 1e3, rel=0.1)
    assert cell.harq_delay == pytest.approx(truth.harq_delay, rel=0.1)
    assert cell.equipment.uplink.bler == pytest.approx(keys.get("bler", 0.1), rel=0.2)
    assert cell.equipment.uplink_in_special_slot == truth.equipment.uplink_in_special_slot
    assert cell.equipment.uplink.measured.load == pytest.approx(100 * 200 * 8, rel=0.01)
    assert [series.held_out for series in calibration.series] == pytest.approx([10_000] * 2, rel=0.05)


@study
@pytest.mark.parametrize(
    ("down", "up", "base"),
    [((3, 2), (1.5, 3), "ideal"), ((2, 1), (4, 1), "ideal"), ((6, 4), (4, 5), "srsran")],
)
def test_round_trips_give_back_the_sums_and_say_that_the_split_is_assumed(
    measurement, simulated, down, up, base
):
    file = simulated(measurement(equipment(down, up, base=base), replies=True), 500)
    calibration = qoslice.calibrate(measurement(base, replies=True), round_trip=file)
    assert times(calibration).sum(axis=0) == pytest.approx(np.add(down, up), rel=0.1)
    assert "how its time is split" in " ".join(calibration.assumptions)


@study
def test_one_direction_settles_the_split_of_a_round_trip(measurement, simulated, tmp_path):
    known = equipment((2, 3), (6, 3))
    one_way = simulated(measurement(known), 200).rename(tmp_path / "one-way.csv")
    both = simulated(measurement(known, replies=True), 200)
    calibration = qoslice.calibrate(measurement(replies=True), uplink=one_way, round_trip=both)
    assert times(calibration) == pytest.approx(np.array([(2, 3), (6, 3)]), rel=0.1)


@study
def test_queueing_in_a_small_slice_is_not_taken_for_processing(measurement, simulated, amounts):
    plan = amounts({"upf ping both": 0.01, "hall ping downlink": 0.005, "hall ping uplink": 1})
    file = simulated(measurement(equipment((3, 4), (0, 0))), 500, plan)
    assert times(qoslice.calibrate(measurement(), downlink=file, plan=plan))[0] == pytest.approx(
        [3, 4], rel=0.1
    )
    assert times(qoslice.calibrate(measurement(), downlink=file))[0].sum() > 1.2 * 7


@pytest.mark.parametrize(("seen", "other"), [(44, 36), pytest.param(36, 44, marks=study)])
@pytest.mark.parametrize("way", [pytest.param("downlink", marks=study), "uplink"])
def test_a_fit_on_one_tdd_pattern_predicts_another(shared, tmp_path, seen, other, way):
    folder, short = shared / "data" / "delay", f"{way[0]}l"
    calibration = qoslice.calibrate(
        folder / f"ugr-tdd{seen}.yaml", **{way: folder / f"ugr-tdd{seen}-{short}.csv"}
    )
    document = scenarios.read_document((folder / f"ugr-tdd{other}.yaml").read_bytes())
    document["cells"][0]["equipment"] = calibration.equipment
    measured = np.loadtxt(folder / f"ugr-tdd{other}-{short}.csv", skiprows=1) / 1e3
    for percentile, tolerance in ((50, 0.15), (99, 0.1)):
        document["slices"][0]["sla"]["percentile"] = percentile
        plan = qoslice.simulate(scenarios.parse(document), folder / f"ugr-tdd{other}.plan.json", duration=20)
        (predicted,) = (row.value for row in plan.slas if row.direction == way)
        assert predicted == pytest.approx(np.percentile(measured, percentile), rel=tolerance)
