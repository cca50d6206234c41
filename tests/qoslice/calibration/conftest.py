import copy
from pathlib import Path

import pandas as pd
import pytest

import qoslice
import scenarios

EXAMPLE = Path(__file__).parents[3] / "examples" / "calibration"
PROBES = {"model": "poisson", "rate": "100 /s", "size": "200 B"}


@pytest.fixture(scope="session")
def example():
    return EXAMPLE


@pytest.fixture(scope="session")
def measurement():
    """The example's cell with this equipment. Its probes go each way, or up and are answered."""
    written = scenarios.read_document((EXAMPLE / "measurement.yaml").read_bytes())

    def measurement(equipment="ideal", *, replies=False, files=Path, **slice_keys):
        document = copy.deepcopy(written)
        flows = [{"direction": way, "traffic": PROBES} for way in ("uplink", "downlink")]
        document["cells"][0]["equipment"] = equipment
        document["slices"][0] |= {
            "sla": {"delay": "50 ms", "percentile": 99},
            "flows": [flows[0] | {"reply": {"size": "200 B"}}] if replies else flows,
            **slice_keys,
        }
        return scenarios.parse(document, files=files)

    return measurement


@pytest.fixture(scope="session")
def everything(amounts):
    return amounts({"upf ping both": 4, "hall ping downlink": 1, "hall ping uplink": 1})


@pytest.fixture
def simulated(everything, tmp_path):
    """A file of the delays that `simulate` gives, on a seed that no fit uses."""

    def simulated(scenario, seconds, plan=everything):
        path = tmp_path / "packets.csv"
        qoslice.simulate(scenario, plan, duration=seconds, packets=path, seed=7)
        if any(flow.reply for flow in scenario.slices[0].flows):
            packets = pd.read_csv(path)
            pairs = packets.merge(packets, left_on=["run", "packet"], right_on=["run", "request"])
            (pairs["delay_x"] + pairs["delay_y"]).rename("rtt_s").to_csv(path, index=False)
        return path

    return simulated


@pytest.fixture
def table(tmp_path):
    def table(milliseconds, name="delays.csv"):
        pd.DataFrame({"delay_ms": milliseconds}).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return table
