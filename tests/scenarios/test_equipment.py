import pytest

import scenarios


def cell_of(equipment, cell=(), slice_=(), **options):
    document = scenarios.read_document(scenarios.builtin_text("metro"))
    document["cells"][0] |= {"equipment": equipment, **dict(cell)}
    document["slices"][1] |= slice_
    scenario = scenarios.parse(document, **options)
    return scenario.cells[0], scenario.slices[1]


def test_a_base_gives_the_keys_that_are_not_written():
    cell, slice_ = cell_of({"base": "srsran", "request_period": "5 ms", "uplink": {"jitter": "1 ms"}})
    assert (cell.equipment.request_period, cell.equipment.first_grant) == (0.005, 512 * 8)
    assert (cell.equipment.uplink.jitter, cell.equipment.uplink.overhead) == (0.001, 0.214)
    assert slice_.bler_in(cell, "downlink") == 0.01
    assert cell.special_symbols == (10, 4, 0)


def test_what_the_cell_or_the_slice_states_wins():
    own = {"harq_delay": "4 ms", "uplink": {"grant_delay": "1 ms"}}
    cell, slice_ = cell_of("OAI", own, {"bler": 0.1})
    assert (cell.harq_delay, cell.uplink.grant_delay, slice_.bler_in(cell, "uplink")) == (0.004, 0.001, 0.1)
    cell, slice_ = cell_of({"base": "midband", "bler": 0.3})
    assert [slice_.bler_in(cell, way) for way in scenarios.Direction] == [0.3, 0.3]


def test_a_file_is_the_same_as_its_keys_and_its_faults_have_a_line(tmp_path):
    (path := tmp_path / "gnb.yaml").write_text("base: midband\r\nwhole_prbs: no\r\nheader: 9 B\r\n")
    cell, _ = cell_of({"file": "gnb.yaml", "header": "2 B"}, files=lambda name: path)
    same, _ = cell_of({"base": "midband", "whole_prbs": False, "header": "2 B"})
    assert cell.equipment.model_dump(exclude={"file"}) == same.equipment.model_dump(exclude={"file"})
    path.write_text("base: midband\nsr_period: 5 ms\n")
    with pytest.raises(scenarios.ScenarioError, match=r"line 2: sr_period: .*'request_period'"):
        cell_of({"file": "gnb.yaml"}, files=lambda name: path)


@pytest.mark.parametrize(
    ("written", "advice"), [("mid-band", "did you mean 'midband'"), ("gnb.yaml", "write {file: PATH}")]
)
def test_an_unknown_name_gets_advice(written, advice):
    with pytest.raises(scenarios.ScenarioError, match=advice):
        cell_of(written)


@pytest.mark.parametrize("name", scenarios.equipment_names()[1:])
def test_all_named_equipment_names_its_source(name):
    equipment = cell_of(name)[0].equipment
    assert equipment.source
    assert not equipment.ideal
