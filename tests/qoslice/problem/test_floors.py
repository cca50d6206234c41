"""Loose targets, which alone would let a queue run 99 % full."""

import pytest

import qoslice
from qoslice.problem.network import Network


def loose(tandem, percentile, **changes):
    return tandem({"slices.0.sla": {"delay": "2 s", "percentile": percentile}, **changes})


def highest_utilizations(scenario):
    network = Network.of(scenario)
    return network.loads / network.least


def test_a_rarer_target_leaves_more_spare_capacity_but_never_over_three_percent(tandem):
    common, usual, rare = (highest_utilizations(loose(tandem, each)) for each in (90, 99, 99.9))
    assert common == pytest.approx(0.99)
    assert ((rare < usual) & (usual < common)).all()
    assert rare == pytest.approx(0.97)


def test_a_link_that_is_fuller_than_that_can_still_be_planned(tandem):
    scenario = loose(tandem, 99.9, **{"links.0.capacity": "8.1 Mbit/s"})
    assert 8 / 8.1 < highest_utilizations(scenario)[1] <= 0.99


@pytest.mark.study
def test_a_loose_rare_target_is_proved_at_once_for_three_percent(tandem):
    """The load alone costs 2. At 97 %, the UPF and the link each have 31 packets a second to spare."""
    told = []
    plan = qoslice.run(loose(tandem, 99.9), quick=True, progress=told.append)
    assert (plan.status, told[-1].attempt) == ("met", 1)
    assert plan.cost == pytest.approx(2 / 0.97, rel=0.005)
