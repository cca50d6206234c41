"""Fair sharing, the uplink handshake and processing, against theory."""

from dataclasses import replace

import numpy as np
import pytest

from netsim.channel import Fading
from netsim.estimates import RouteSample
from netsim.load import Load
from netsim.network import Cell, Upf
from netsim.nr import Adaptation, Carrier
from netsim.traffic import Periodic, Poisson, Size, Video
from netsim.workspace import Workspace

SLOT = 5e-4
UPF = Upf(1e-9)


def cell(**keys):
    return Cell(Carrier.of(prbs=51, spacing=30e3, pattern="fdd", layers=1), Adaptation(bler=1e-12), **keys)


@pytest.mark.parametrize("exponential", [False, True])
def test_fair_sharing_gives_the_mean_of_processor_sharing_whatever_the_sizes(line, measure, exponential):
    """E[T] = E[S] / (1 - load). A FIFO queue would give 30 % less for constant sizes."""
    rate, load = 20.0, 0.6
    traffic = Poisson(rate / 2000, Size(2e5, exponential))
    network = line([UPF, cell(fair=True)], traffic, users=2000, channel=Fading(25), target=0.1)
    sample = measure(network, [1, Load(network).mean[1] / load], 4000)
    bounds = sample.mean_bounds(1e-3)
    # Half a slot is waited at each end.
    assert bounds.lower < load / rate / (1 - load) + SLOT < bounds.upper < 1.15 * bounds.lower


@pytest.mark.parametrize(("bits", "grants"), [(800, 1), (8000, 2)])
def test_a_lone_uplink_packet_waits_evenly_for_its_chance_to_ask(line, measure, bits, grants):
    """What does not fit the first grant takes a second, after its buffer report."""
    radio = cell(request_period=0.02, grant_delay=0.004, first_grant=4096.0)
    network = line([UPF, radio], Periodic(0.2003, Size(bits)), channel=Fading(25), uplink=True, target=0.03)
    sample, least = measure(network, [1, 1], 6000), grants * (0.004 + SLOT)
    for fraction in (0.01, 0.5, 0.99):
        assert sample.delay_beyond(1 - fraction) == pytest.approx(least + fraction * 0.02, abs=3e-4)


@pytest.mark.parametrize("fair", [False, True])
@pytest.mark.parametrize("rate", [20, 5000])
def test_jitter_is_even_at_any_load_and_keeps_the_order(line, window, fair, rate):
    def deliveries(radio):
        network = line([UPF, radio], Poisson(rate, Size(800)), channel=Fading(25))
        return window(network, [1, 1], 1e5 / rate, replications=1).run(0, Workspace())[1].left[1]

    late = deliveries(cell(fair=fair, processing=0.002, jitter=0.006))
    added = late - deliveries(cell(fair=fair))
    assert (np.diff(late) >= 0).all()
    assert np.quantile(added, [0, 0.25, 0.5, 0.75, 1]) == pytest.approx(
        np.linspace(0.002, 0.008, 5), abs=2e-4
    )


@pytest.mark.parametrize(
    "keys", [{"fair": True}, {"fair": True, "first_grant": 400.0}, {"first_grant": 400.0}], ids=str
)
@pytest.mark.parametrize(
    "traffic", [Video(3e6, 30), Poisson(12, Size(2e5, exponential=True), 11200)], ids=["video", "files"]
)
def test_the_schedulers_gradient_is_near_enough_to_steer_by(line, window, simulator, keys, traffic):
    network = line([UPF, cell(**keys)], traffic, users=4, channel=Fading(18, 2), uplink=True, target=0.05)
    base = window(network, [1, 1.6 * Load(network).mean[1]], 200, replications=4, traced=True)
    moved = [replace(base, allocation=base.allocation * [1, np.exp(step)]) for step in (0.03, -0.03)]
    centre, faster, slower = (RouteSample(tally, 0).mean() for tally in simulator.measure([base, *moved]))
    assert centre.gradient[1] == pytest.approx((faster.value - slower.value) / 0.06, rel=0.25)
