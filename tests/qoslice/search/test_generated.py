"""The quickest of the generated scenarios. `python -m benchmarks.ordinary generated` runs them all."""

import pytest

import qoslice
from benchmarks import generator, ordinary

MET = [
    2,
    4,
    10,
    30,
    32,
    34,
    36,
    56,
    59,
    61,
    62,
    74,
    75,
    76,
    79,
    82,
    93,
    98,
    103,
    118,
    126,
    130,
    141,
    149,
    153,
]
INFEASIBLE = [3, 6, 13, 14, 18, 22, 26, 41, 46, 49, 51, 63, 72, 137]


@pytest.mark.study
@pytest.mark.parametrize("number", MET + INFEASIBLE)
def test_it_ends_with_a_plan_or_a_reason_that_a_replay_does_not_refute(number):
    outcome, text = ordinary.outcome(number, limit=300)
    assert outcome == ("met" if number in MET else "infeasible"), text


def test_the_generator_draws_every_kind_of_target(tmp_path):
    slices = [each for number in range(100) for each in generator.document(number, tmp_path)["slices"]]
    keys = {key for each in slices for key in each.get("sla", ["best effort"])}
    assert keys >= {"5qi", "delay", "mean_delay", "loss", "round_trip", "jitter", "throughput", "gbr"}
    assert "best effort" in keys
    assert any("sla" in flow for each in slices for flow in each["flows"])


def test_two_users_on_one_log_are_not_met_by_the_luck_of_their_starting_points(tmp_path):
    """They overload the whole cell only while both are in the log's bad half. The sample has 12 passes."""
    scenario = generator.scenario(generator.document(78, tmp_path), tmp_path)
    amounts = {"upf": 16, "to-site-0": 1e9, "site-0": 1}
    rows = [
        {"resource": name, "slice": "slice-0", "direction": way, "amount": amount}
        for (name, amount), way in zip(amounts.items(), ["both", "downlink", "downlink"], strict=True)
    ]
    for seed in range(6):
        assert qoslice.simulate(scenario, {"allocations": rows}, duration=240, seed=seed).status != "met"
