"""A cell as srsRAN would run it. The keys and limits are those of its option parser and validator."""

import pytest
from ruamel.yaml import YAML

import qoslice
from qoslice.problem.network import Network

UPLINK = {"ways": ["uplink"]}


def keys(export):
    return YAML(typ="safe").load(export.files["north.yaml"])["cell_cfg"]


def test_the_file_carries_what_the_plan_assumed(town, forced):
    cell = {
        "equipment": {"base": "srsran", "request_period": "10 ms"},
        "bandwidth": "40 MHz",
        "tdd": "DDDDDDSUUU",
        "special_slot": [8, 6, 0],
        "layers": 2,
        "channel": {"snr": "25 dB", "cqi_table": 1},
    }
    export = forced(town({"ways": ["downlink", "uplink"], "bler": 0.05}, cell=cell), "srsran")
    channel = {"mcs_table": "qam64", "olla_target_bler": 0.05, "max_nof_harq_retxs": 3}
    assert {key: value for key, value in keys(export).items() if key != "slicing"} == {
        "channel_bandwidth_MHz": 40,
        "common_scs": 30,
        "nof_antennas_dl": 2,
        "tdd_ul_dl_cfg": {
            "dl_ul_tx_period": 10,
            "nof_dl_slots": 6,
            "nof_dl_symbols": 8,
            "nof_ul_slots": 3,
            "nof_ul_symbols": 0,
        },
        "pucch": {"sr_period_ms": 10},
        "pdsch": channel,
        "pusch": channel,
    }
    assert not any("srsRAN ignores" in note for note in export.notes)


@pytest.mark.parametrize(
    ("tdd", "first", "second"),
    [
        ("DDDSUDDDSU", (5, 3, 1), None),
        ("DDDSUDDSUU", (5, 3, 1), (5, 2, 2)),
        ("DDDSUUDDDD", (6, 3, 2), (4, 4, 0)),
        ("UDDDS", (5, 3, 1), None),
        ("fdd", None, None),
    ],
)
def test_a_tdd_pattern_becomes_one_or_two_of_srsrans(town, forced, tdd, first, second):
    def slots(pattern):
        return pattern and tuple(pattern[key] for key in ("dl_ul_tx_period", "nof_dl_slots", "nof_ul_slots"))

    found = keys(forced(town(cell={"tdd": tdd}), "srsran")).get("tdd_ul_dl_cfg")
    assert (slots(found), slots(found and found.get("pattern2"))) == (first, second)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ({"tdd": "DDDU"}, "cannot run the `tdd` DDDU"),
        ({"tdd": "DDDDSUU"}, "cannot run the `tdd` DDDDSUU"),
        ({"bandwidth": "45 MHz"}, "no `bandwidth` of 45 MHz"),
        ({"bandwidth": "5 MHz"}, "no `bandwidth` of 5 MHz at 30 kHz"),
    ],
)
def test_a_cell_that_srsran_cannot_run_is_written_but_never_met(town, allocations, proved, cell, message):
    scenario = town(cell={"equipment": "srsran"} | cell)
    export = qoslice.export(scenario, proved(scenario, allocations(scenario)), "srsran")
    assert export.status == "unproven"
    assert message in export.notes[0]
    assert keys(export)["slicing"]


@pytest.mark.parametrize(
    ("cell", "ignored"),
    [
        ({}, "`equipment` that is not based on `srsran`"),
        ({"equipment": "srsran", "uplink": {"grant_delay": "0 ms"}}, "`grant_delay`"),
        ({"equipment": {"base": "srsran", "request_period": "0 ms"}}, "`request_period` (it takes 1 ms)"),
    ],
)
def test_an_uplink_that_srsran_makes_slower_is_written_but_violated(town, allocations, proved, cell, ignored):
    """Its grant takes 5 ms and its processing 2.5, and a request waits for its turn."""
    scenario = town(UPLINK | {"sla": {"delay": "8 ms", "percentile": 90}, "rate": "5 /s"}, cell=cell)
    export = qoslice.export(scenario, proved(scenario, allocations(scenario)), "srsran")
    assert export.status == "violated"
    assert "set `equipment: srsran`" in export.notes[0]
    assert ignored in export.notes[1]


def test_uplink_symbols_of_the_special_slot_are_not_counted(town, allocations, proved):
    """They would be 10 of the period's 24, and a guaranteed rate needs nine tenths of the share with them."""
    equipment = {"base": "srsran", "uplink_in_special_slot": True}
    cell = {"equipment": equipment, "special_slot": [2, 2, 10]}
    scenario = town(UPLINK | {"sla": {"gbr": "10 Mbit/s"}}, cell=cell)
    need = Network.of(scenario).slices[0].guaranteed[-1]
    plan = proved(scenario, allocations(scenario, {("north", "s1"): need / 0.9}))
    assert qoslice.export(scenario, plan, "3gpp").status == "met"
    export = qoslice.export(scenario, plan, "srsran")
    assert export.status == "violated"
    assert "uplink symbols in the special slot" in export.notes[1]


def test_a_plan_made_for_srsran_keeps_its_proof_and_any_other_needs_a_new_one(town, allocations, proved):
    for equipment, account in [
        ("srsran", "the plan proved every SLA"),
        ("midband", "the SLAs were verified"),
    ]:
        scenario = town(cell={"equipment": equipment})
        export = qoslice.export(scenario, proved(scenario, allocations(scenario)), "srsran")
        assert export.status == "met"
        assert account in export.notes[0]


def test_a_cell_has_one_bler_target_so_the_lowest_serves_all(town, forced):
    export = forced(town({"bler": 0.1}, {"bler": 0.001}, cell={"equipment": "srsran"}), "srsran")
    assert keys(export)["pdsch"]["olla_target_bler"] == 0.001
    assert "each slice's own `bler`" in export.notes[1]
