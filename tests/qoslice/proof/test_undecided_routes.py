from dataclasses import replace

import numpy as np
import pytest

import scenarios
from netsim.estimates import RouteSample
from netsim.simulation import replicate
from netsim.streams import Stream
from netsim.tally import pool_into
from qoslice.measuring.sampling import window
from qoslice.problem.network import Network


def windows(direction="downlink", **changes):
    """Of metro's web slice, near its load: one whole, and one that need only measure the second route."""
    document = scenarios.read_document(scenarios.builtin_text("metro"))
    web = document["slices"][2] | changes
    web["flows"][0]["direction"] = direction
    network = Network.of(scenarios.parse(document | {"slices": [web]}))
    whole = window(network.slices[0], 1.5 * network.loads, 20, Stream.of(0), 8)
    return whole, replace(whole, routes=frozenset({1}))


def tally_of(window):
    return replicate(window, range(window.schedule.replications))


@pytest.mark.parametrize("changes", [{}, {"buffer": "100 kB"}])
def test_a_route_that_is_measured_alone_has_the_delays_of_a_whole_run(changes):
    whole, alone = map(tally_of, windows(**changes))
    assert np.array_equal(whole.bins[1], alone.bins[1])
    assert np.array_equal(whole.moments[:, 1], alone.moments[:, 1])
    assert not alone.sums[[0, 2]].any()
    assert alone.hops < whole.hops


def test_in_the_uplink_every_route_is_served():
    whole, alone = map(tally_of, windows("uplink"))
    assert np.array_equal(whole.bins, alone.bins)


def test_runs_that_leave_a_route_out_change_none_of_its_figures():
    first, later = windows(buffer="100 kB")
    whole, pooled = tally_of(first), {}
    for tally in (whole, tally_of(replace(later, stream=Stream.of(1)))):
        pool_into(pooled, {0: tally})
    before, after = RouteSample(whole, 0), RouteSample(pooled[0], 0)
    assert after.percentile_bounds(0.2, 0.01) == before.percentile_bounds(0.2, 0.01)
    assert after.mean_bounds(0.01) == before.mean_bounds(0.01)
    assert after.loss_bounds(0.01) == before.loss_bounds(0.01)
    assert after.throughput == pytest.approx(before.throughput)
    cell = first.network.routes[0].queues[-1]
    assert pooled[0].utilization[cell] == pytest.approx(whole.utilization[cell])
    assert RouteSample(pooled[0], 1).extent.replications == 2 * whole.replications
