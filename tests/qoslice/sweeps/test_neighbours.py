import json
import shutil

import pytest

import qoslice
import scenarios
from qoslice.sweeps.grid import variants
from qoslice.sweeps.neighbours import neighbours_in

KEY = "slices.data.sla.mean_delay"


@pytest.fixture(scope="module")
def two_slices(tmp_path_factory):
    document = scenarios.read_document(scenarios.builtin_text("tandem"))
    data = document["slices"][0] | {"sla": {"mean_delay": "5 ms"}}
    path = tmp_path_factory.mktemp("warm") / "two.json"
    path.write_text(json.dumps(document | {"slices": [data, data | {"name": "other"}]}))
    return path


@pytest.fixture(scope="module")
def warm(two_slices):
    vary = {"upfs.upf.price": "4,8", KEY: "4ms,8ms"}
    return vary, qoslice.sweep(two_slices, vary, warm=True, workers=1, out=two_slices.parent / "out")


def amounts(point, name):
    return [row.amount for row in point.plan.allocations if row.slice == name]


def test_a_start_differs_in_one_value_and_never_in_its_method():
    grid = variants("tandem", {"meter_noise": "0,0.1,0.2,0.3,0.4,0.5"}, "distributed", 1)
    assert neighbours_in(grid) == [None, 0, 0, 2, 0, 4]
    grid = variants("tandem", {"meter_noise": "0,0.1", "method": "distributed,static"}, "distributed", 1)
    assert neighbours_in(grid) == [None, None, 0, 1]


def test_a_slice_is_kept_when_another_changes_and_planned_again_for_a_new_price(warm):
    first, looser, dearer, _ = points = warm[1].points
    assert {point.status for point in points} == {"met"}
    assert amounts(looser, "other") == amounts(first, "other")
    assert amounts(looser, "data")[0] < amounts(first, "data")[0]
    assert amounts(dearer, "other")[0] < amounts(first, "other")[0]


def test_a_resumed_warm_sweep_gives_the_same_and_a_cold_one_reuses_only_its_first_point(
    warm, two_slices, tmp_path
):
    vary, result = warm
    out = shutil.copytree(two_slices.parent / "out", tmp_path / "out")
    for path in (out / "points").iterdir():
        if json.loads(path.read_text())["plan"]["cost"] == result.points[3].cost:
            path.unlink()
    again = qoslice.sweep(two_slices, vary, warm=True, workers=2, out=out)
    assert (again.resumed, again.to_json()) == (3, result.to_json())

    def stop(progress):
        raise InterruptedError(progress.resumed, progress.outdated)

    with pytest.raises(InterruptedError) as stopped:
        qoslice.sweep(two_slices, vary, out=out, progress=stop)
    assert stopped.value.args == (1, 3)
