import dataclasses

import numpy as np
import pytest

import qoslice
import scenarios
from netsim.streams import Stream
from qoslice.agents.agent import DomainAgent
from qoslice.agents.domain import domains_of
from qoslice.problem.network import Network


def domains(scenario):
    return domains_of(scenario, Network.of(scenario))


def test_a_domain_is_the_same_whatever_the_others_charge(one_cell):
    cheap, dear = domains(one_cell()), domains(one_cell({"upfs.0.price": 400, "links.0.congestion": 3}))
    assert cheap["ran"] == dear["ran"]
    assert cheap["core"] != dear["core"]
    assert [holding.resource for holding in cheap["ran"].holdings] == ["cell"]


def test_the_plant_s_network_is_the_same_whatever_anyone_charges(one_cell):
    cheap, dear = Network.of(one_cell()), Network.of(one_cell({"upfs.0.price": 400, "cells.0.price": 1}))
    assert (cheap.variables, cheap.goals) == (dear.variables, dear.goals)
    assert dataclasses.asdict(cheap.slices[0].model) == dataclasses.asdict(dear.slices[0].model)


def test_a_cell_of_a_city_tracks_only_its_own_slas_with_one_neighbour():
    city = domains(scenarios.load("city"))
    assert len(city) == 102
    assert len(city["ran-42"].duties) == 3
    assert list(city["ran-42"].neighbours) == ["transport"]


@pytest.mark.parametrize("noise", [0, 0.05, 0.8])
def test_a_meter_is_unbiased_with_the_stated_noise(tandem, noise):
    meter = DomainAgent(domains(tandem({"meter_noise": noise}))["core"], Stream.of(0)).meter
    rng = np.random.default_rng(0)
    readings = [meter.read(np.array([0.5]), np.array([0.1]), rng) for _ in range(10_000)]
    for values, truth in (
        ([each.cost for each in readings], 2),
        ([each.marginal[0] for each in readings], 4),
    ):
        assert np.mean(values) == pytest.approx(truth, rel=0.04 * noise)
        assert np.std(values) == pytest.approx(noise * truth, rel=0.05)


def test_a_very_noisy_meter_still_leads_to_the_optimum(tandem):
    plan = qoslice.run(tandem({"meter_noise": 0.5}))
    assert plan.status == "met"
    assert plan.cost <= 1.03 * 4.4914


def test_any_number_of_domains_finds_the_cost_that_one_owner_would(one_cell):
    def chain(owners):
        ends = zip(["core", "a", "b"], ["a", "b", "edge"], strict=True)
        links = [
            {
                "name": "-".join(pair),
                "between": list(pair),
                "capacity": "1 Gbit/s",
                "delay": "1 ms",
                "price": price,
            }
            for pair, price in zip(ends, (0.1, 1, 3), strict=True)
        ]
        paths = ["upfs.0", "links.0", "links.1", "links.2", "cells.0"]
        return one_cell(
            {"links": links} | {f"{path}.domain": owner for path, owner in zip(paths, owners, strict=True)}
        )

    one, five = qoslice.run(chain("aaaaa")), qoslice.run(chain("abcde"))
    assert one.status == five.status == "met"
    assert (one.effort.messages, list(five.slas[0].by_domain)) == (0, list("abcde"))
    assert five.cost == pytest.approx(one.cost, rel=0.01)
