"""The baselines' search trusts a measurement only within one move limit of where it was taken."""

import math
from dataclasses import replace

import numpy as np
import pytest

from netsim.simulation import Simulator
from netsim.streams import Stream
from qoslice.methods.baselines.descent import Descent
from qoslice.methods.centralized import EndToEnd
from qoslice.problem.network import Network
from qoslice.records.progress import ignore
from qoslice.search.job import Job
from qoslice.tuning import DescentStage

TRAFFIC = {"model": "poisson", "rate": "1000 /s", "size": {"exponential": "1000 B"}}
FLOWS = [{"at": ["office"], "traffic": TRAFFIC}]


class BlindToTheUpf(EndToEnd):
    """As when a slower queue follows it: its gradient is nil, until it nears saturation itself."""

    def measure(self, allocation, durations, stream):
        sample, cuts = super().measure(allocation, durations, stream)
        return sample, {key: replace(cut, benefits=cut.benefits * [0, 1]) for key, cut in cuts.items()}


def test_a_settled_slice_does_not_drift_while_another_searches_on(tandem):
    slices = [{"name": name, "sla": {"mean_delay": "2 ms"}, "flows": FLOWS} for name in ("near", "far")]
    scenario = tandem({"slices": slices, "upfs.0.price": 0.001})
    network = Network.of(scenario)
    # Spare rates of 19,000 and 514 packets a second give M/M/1 delays that add up to 2 ms.
    start = network.loads * [20, 1.514, 20, 5]
    stage = DescentStage(rounds=6, reach=0.1, tolerance=0.02)
    with Simulator() as simulator:
        job = Job(scenario, network, simulator, 0, ignore)
        descent = Descent(job, BlindToTheUpf(job.sampler), start)
        descent.run(stage, {0: 1000.0, 1: 100.0}, Stream.of(0), job.steering.targets)
    assert len(job.history) > 3
    assert np.array_equal(descent.sample.allocation[:2], start[:2])
    spare = (descent.allocation - network.loads) / (start - network.loads)
    assert spare[0] == pytest.approx(math.exp(-stage.reach), rel=1e-3)
