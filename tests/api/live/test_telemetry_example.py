import subprocess
import sys

import numpy as np
import pytest

PRICES = np.array([4.125, 0.2137, 0.3719])


@pytest.mark.slow
def test_agents_reach_the_target_from_packet_records(office, free_ports):
    script = office.with_name("testbed.py")
    arguments = [sys.executable, script, "--rounds=14", f"--port={free_ports(4)}"]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=300, check=True)
    assert "Traceback" not in done.stderr
    table = np.loadtxt(done.stdout.splitlines(), skiprows=1)
    costs, delays = table[:, 1:4] @ PRICES, table[:, 4]
    # The target is 10 ms. From a safe start, they give up at most 5 % a round until they are near it.
    assert delays[0] < 8 < np.median(delays[-3:]) < 10
    assert (np.diff(np.log(costs)) > np.log(0.94)).all()
    assert costs[-1] < 0.8 * costs[0]
