import json
import math
from fractions import Fraction

import numpy as np
import pytest
from ruamel.yaml import YAML

from qoslice import InputError, Status
from qoslice.exports import exporter
from qoslice.exports.recheck import Finding
from qoslice.problem.network import Network
from scenarios.standards import carriers

BOTH = {"ways": ("downlink", "uplink")}


def slicing(export, name="north.yaml"):
    return YAML(typ="safe").load(export.files[name])["cell_cfg"]["slicing"]


def ratios(export):
    return [tuple(entry["sched_cfg"].values()) for entry in slicing(export)]


def policies(export):
    (cell,) = json.loads(export.files["rrm-policy-ratios.json"])["NrCellDu"]
    return {policy["id"]: policy["attributes"] for policy in cell["RRMPolicyRatio"]}


def test_srsran_takes_the_larger_direction_and_a_decimal_sd(town, forced):
    scenario = town(BOTH | {"sd": "000010"}, {"ways": ["uplink"], "sd": "ffffff"})
    amounts = {("north", "s1", "downlink"): 0.031, ("north", "s1", "uplink"): 0.121, ("north", "s2"): 0.065}
    assert slicing(forced(scenario, "srsran", amounts)) == [
        {"sst": 1, "sd": 16, "sched_cfg": {"min_prb_policy_ratio": 13, "max_prb_policy_ratio": 13}},
        {"sst": 2, "sched_cfg": {"min_prb_policy_ratio": 7, "max_prb_policy_ratio": 7}},
    ]


def test_a_ratio_covers_the_prb_that_rounding_down_would_take(town, forced):
    export = forced(town(), "srsran", {("north", "s1"): 0.07})  # 19.11 of 273 PRBs; 7 % gives 19 and 8 % 21
    assert ratios(export) == [(8, 8)]
    assert export.rounding_cost == pytest.approx(100 * (21 / 273 - 0.07))


def test_a_cell_may_be_filled_to_100_percent(town, forced):
    export = forced(town({}, {}), "srsran", {("north", "s1"): 136 / 273, ("north", "s2"): 136 / 273})
    assert ratios(export) == [(50, 50), (50, 50)]


def test_srsran_writes_a_file_for_a_cell_that_no_slice_uses(town, forced):
    export = forced(town({"at": "north"}, cells=["north", "east"]), "srsran")
    assert list(export.files) == ["north.yaml", "east.yaml"]
    assert slicing(export, "east.yaml") == []


def test_opposite_directions_compete_only_where_one_ratio_serves_both(town, forced):
    scenario, amounts = town({}, {"ways": ["uplink"]}), {("north", "s1"): 0.6, ("north", "s2"): 0.6}
    assert len(policies(forced(scenario, "3gpp", amounts))) == 2
    with pytest.raises(InputError, match=r"both directions.*need 122 %"):
        forced(scenario, "srsran", amounts)


def test_3gpp_has_a_policy_for_each_direction(town, forced):
    scenario = town(BOTH | {"sd": "00002a"}, plmn={"mcc": "262", "mnc": "02"})
    export = forced(scenario, "3gpp", {("north", "s1", "downlink"): 0.07, ("north", "s1", "uplink"): 0.121})
    member = {"plmnId": {"mcc": "262", "mnc": "02"}, "snssai": {"sst": 1, "sd": "00002a"}}
    assert policies(export) == {
        name: {
            "resourceType": kind,
            "rRMPolicyMemberList": [member],
            "rRMPolicyMaxRatio": ratio,
            "rRMPolicyMinRatio": ratio,
            "rRMPolicyDedicatedRatio": 0,
        }
        for name, kind, ratio in [("s1-downlink", "PRB_DL", 8), ("s1-uplink", "PRB_UL", 13)]
    }
    assert export.rounding_cost == pytest.approx(100 * ((21 + 35) / 273 - 0.07 - 0.121))


def test_3gpp_ends_with_the_larger_direction_since_srsran_keeps_the_last(town, forced):
    amounts = {("north", "s1", "downlink"): 0.3, ("north", "s1", "uplink"): 0.1}
    assert list(policies(forced(town(BOTH), "3gpp", amounts))) == ["s1-uplink", "s1-downlink"]


@pytest.mark.parametrize("other", [{"rate": "0 /s"}, {"sla": None}], ids=["idle", "best effort"])
def test_a_slice_with_no_share_is_promised_nothing_and_may_use_what_is_left(town, forced, other):
    scenario, amounts = town({}, other), {("north", "s1"): 0.295}
    assert ratios(forced(scenario, "srsran", amounts)) == [(30, 30), (0, 70)]
    idle = policies(forced(scenario, "3gpp", amounts))["s2-downlink"]
    assert (idle["rRMPolicyMinRatio"], idle["rRMPolicyMaxRatio"]) == (0, 70)


def test_rounding_past_a_limit_is_reported(town, forced):
    scenario = town(cell={"limits": [{"slice": "s1", "max": 0.085}]})
    assert "s1 has 8.791 % of north" in forced(scenario, "3gpp", {("north", "s1"): 0.085}).notes[-1]


@pytest.mark.parametrize("format", ["srsran", "3gpp"])
class TestBothFormats:
    def test_sums_that_no_longer_fit_are_refused_even_when_forced(self, town, forced, format):
        with pytest.raises(
            InputError, match=r"north.* need 102 % .* 2 % too much \(s1 34 % .*s2 34 % .*s3 34 %"
        ):
            forced(town({}, {}, {}), format, {("north", f"s{n}"): 0.333 for n in (1, 2, 3)})

    def test_one_snssai_may_not_serve_two_slices_of_a_cell(self, town, forced, format):
        with pytest.raises(InputError, match="s1 and s2 have the same S-NSSAI, so cell north"):
            forced(town({}, {"sst": 1, "sd": "FFFFFF", "ways": ["uplink"]}), format)
        assert forced(town({"at": "a"}, {"sst": 1, "at": "b"}, cells="ab"), format).files

    def test_a_wired_scenario_is_refused(self, town, forced, format):
        with pytest.raises(InputError, match="no slice of town uses a cell"):
            forced(town({"at": "dc"}), format)


def granted(export, prbs):
    """The PRBs of which each S-NSSAI is sure, by direction. A gNB rounds down, in whole numbers."""
    if export.format == "srsran":
        limits = [
            (row["sst"], way, *row["sched_cfg"].values()) for row in slicing(export) for way in BOTH["ways"]
        ]
    else:
        limits = [
            (
                row["rRMPolicyMemberList"][0]["snssai"]["sst"],
                {"PRB_DL": "downlink", "PRB_UL": "uplink"}[row["resourceType"]],
                row["rRMPolicyMinRatio"],
                row["rRMPolicyMaxRatio"],
            )
            for row in policies(export).values()
        ]
    assert all(type(least) is type(most) is int and 0 <= least <= most <= 100 for *_, least, most in limits)
    assert all(sum(row[2] for row in limits if row[1] == way) <= 100 for way in BOTH["ways"])
    return {(sst, way): prbs * least // 100 for sst, way, least, _ in limits}


@pytest.mark.parametrize("format", ["srsran", "3gpp"])
def test_on_every_carrier_no_slice_gets_less_than_its_plan(town, forced, monkeypatch, format):
    """Nothing is simulated here, but the amounts that would be must be those that are read back."""
    checked, rng, refused = [], np.random.default_rng(0), 0

    def note(_, grant):
        checked.append(grant.allocation)
        return Finding(Status.UNPROVEN, "not checked", False)

    monkeypatch.setattr(exporter.Recheck, "__call__", note)
    for carrier in 3 * carriers():
        prbs, count = carrier.prbs, rng.integers(1, 6)
        ways = [[("downlink",), ("uplink",), BOTH["ways"]][pick] for pick in rng.integers(3, size=count)]
        cell = {
            "bandwidth": f"{carrier.bandwidth / 1e6} MHz",
            "scs": f"{carrier.scs / 1e3} kHz",
            "frequency_range": carrier.frequency_range,
            "equipment": str(rng.choice(["ideal", "srsran", "midband"])),
        }
        scenario = town(*({"ways": own, "rate": "1 /s"} for own in ways), cell=cell)
        # On the edges of whole PRBs and whole percents, and between them.
        steps, full = int(rng.choice([prbs, 100, 10_000])), rng.choice([0.05, 0.6, 1.0])
        shares = {
            (sst, way): Fraction(1 + int(rng.uniform(0.9, 1) * full * (steps / count - 1)), steps)
            for sst, own in enumerate(ways, 1)
            for way in own
        }
        amounts = {("north", f"s{sst}", way): float(share) for (sst, way), share in shares.items()}
        least = {
            key: next(ratio for ratio in range(101) if prbs * ratio // 100 >= share * prbs)
            for key, share in shares.items()
        }
        if format == "srsran":
            larger = {sst: max(least[sst, way] for way in own) for sst, own in enumerate(ways, 1)}
            least, total = {key: larger[key[0]] for key in least}, sum(larger.values())
        else:
            total = max(sum(own for key, own in least.items() if key[1] == way) for way in BOTH["ways"])
        if total > 100:
            refused += 1
            with pytest.raises(InputError, match="too much"):
                forced(scenario, format, amounts)
            continue
        given = granted(forced(scenario, format, amounts), prbs)
        for variable, amount in zip(Network.of(scenario).variables, checked[-1], strict=True):
            if variable.pool.unit == "share":
                key = int(variable.slice[1:]), variable.direction
                assert shares[key] * prbs <= given[key] == prbs * least[key] // 100
                assert math.isclose(amount * prbs, given[key])
    assert 0 < refused < len(checked) / 4
