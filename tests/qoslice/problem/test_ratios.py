from types import SimpleNamespace

import pytest

from qoslice import Metric, Status
from qoslice.problem.ratios import worst_ratio

MET = SimpleNamespace(metric=Metric.DELAY, value=4.0, target=5.0, status=Status.MET)


@pytest.mark.parametrize(("status", "worst"), [(Status.MET, 0.8), (Status.VIOLATED, None)])
def test_an_sla_that_lost_its_packets_is_the_worst_and_an_idle_one_is_not(status, worst):
    valueless = SimpleNamespace(metric=Metric.DELAY, value=None, target=5.0, status=status)
    assert worst_ratio(SimpleNamespace(slas=[valueless, MET])) == worst
