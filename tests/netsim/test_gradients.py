"""Critical-path gradients against central differences on the same draws."""

from dataclasses import replace

import numpy as np
import pytest

from netsim.channel import Fading, Replay
from netsim.estimates import RouteSample
from netsim.load import Load
from netsim.network import Cell, Link, Route, Slice, Source, Upf
from netsim.nr import Adaptation, Carrier, Table
from netsim.traffic import Poisson, Size, Video

STEP = 0.025  # A central difference of 1 / spare is off by (step / spare)^2, here at most 2 %.
FADING = Fading(15, 3, 0.02)
LOG = Replay.of(np.arange(6) * 0.1, np.array([20, 9, 16, 22, 12, 18.0]), 0.6, Table())
# Equal packets would make a cell's delay a staircase in its share, with no slope to compare.
SOURCES = {
    "packets": (Source(Poisson(1500, Size(1600, exponential=True)), 1, FADING), 1.6, False),
    "video": (Source(Video(8e6, 60), 2, FADING), 1.7, True),
    "files": (Source(Poisson(60, Size(1e5, exponential=True), 11200), 1, LOG), 2.5, False),
}


def two_cells(source, uplink, per_frame):
    """A UPF and a trunk, then an access link and a cell for each of two places."""
    cell = Cell(Carrier.of(prbs=273, spacing=30e3, pattern="DDDSU", layers=2, uplink=uplink), Adaptation())
    queues = Upf(2e-5, 4e-9, 0.5), Link(1e-3, 352), Link(2e-4, 352), cell, Link(2e-4, 352), cell
    routes = Route("a", (0, 1, 2, 3), (source,), uplink), Route("b", (0, 1, 4, 5), (source,), uplink)
    return Slice("slice", queues, routes, 0.03, per_frame=per_frame)


def values(tally):
    sample = RouteSample(tally, 0)
    return sample.mean(), sample.percentile(0.02)


@pytest.mark.study
@pytest.mark.parametrize("uplink", [False, True], ids=["downlink", "uplink"])
@pytest.mark.parametrize("kind", SOURCES)
def test_gradients_agree_with_finite_differences(window, simulator, kind, uplink):
    source, spare, per_frame = SOURCES[kind]
    network = two_cells(source, uplink, per_frame)
    # Equal access links would tie their packets at the trunk, where delay then has no derivative.
    allocation = Load(network).mean * spare * np.array([0.75, 0.8, 1, 1, 1.17, 1.17])
    paths, differences = [], []
    for seed in range(12):
        base = window(network, allocation, 4e5 / network.packet_rate, seed=seed, replications=2, traced=True)
        steps = [np.exp(sign * STEP * (np.arange(6) == queue)) for queue in range(4) for sign in (1, -1)]
        moved = [replace(base, allocation=allocation * step, traced=False) for step in steps]
        centre, *others = (values(tally) for tally in simulator.measure([base, *moved]))
        for estimate in centre:
            assert estimate.shares.sum() == pytest.approx(estimate.value)
        ends = np.array([[estimate.value for estimate in pair] for pair in others]).reshape(4, 2, 2)
        paths.append([estimate.gradient for estimate in centre])
        differences.append((ends[:, 0] - ends[:, 1]).T / (2 * STEP))

    truth, gaps = np.mean(differences, axis=0), np.subtract(paths, differences)
    error = gaps.std(axis=0, ddof=1) / np.sqrt(len(gaps))
    assert (truth < 0).all()
    allowed = np.full(truth.shape, 0.1)
    if (kind, uplink) == ("video", False):
        allowed[0, 2] = 0.15  # A known miss, stated in docs/estimators.md: the mean, by the link into a cell.
    assert (np.abs(gaps.mean(axis=0)) <= np.maximum(allowed * np.abs(truth), 3.4 * error)).all()


def test_a_long_busy_period_of_many_fading_users_has_a_true_gradient(line, window, simulator):
    cell = Cell(Carrier.of(prbs=273, spacing=30e3, pattern="DDDSU", layers=2), Adaptation())
    network = line([Upf(1e-6), cell], Poisson(200, Size(8000)), users=6, channel=Fading(15, 3, 0.005))
    base = window(network, Load(network).mean * [2, 1.04], 1500, traced=True)
    moved = [replace(base, allocation=base.allocation * [1, np.exp(step)]) for step in (0.004, -0.004)]
    centre, faster, slower = (RouteSample(tally, 0).mean() for tally in simulator.measure([base, *moved]))
    assert centre.gradient[1] == pytest.approx((faster.value - slower.value) / 0.008, rel=0.1)
