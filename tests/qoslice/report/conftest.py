import pytest

import qoslice
import scenarios
from qoslice.problem.network import Network

AWKWARD = """
name: "</script><b>bold</b>"
description: "<img src=x onerror=alert(1)>"
upfs: [{name: "<i>upf</i>", node: dc, vcpus: 4, price: 4, packet_time: 50 us}]
links:
  - {name: "a&amp;b", between: [dc, mast], capacity: 1 Gbit/s, delay: 1 ms, price: 1, domain: <a href=x>t</a>}
  - {name: spare, between: [dc, far], capacity: 100 Mbit/s, delay: 1 ms, price: 1}
cells:
  - {name: "%{x}", node: mast, bandwidth: 20 MHz, scs: 30 kHz, price: 50, channel: {snr: 18 dB}}
  - {name: 2024-01-01, node: mast, bandwidth: 20 MHz, scs: 30 kHz, price: 50, channel: {snr: 18 dB}}
slices:
  - name: x<br>y
    sla: {mean_delay: 20 ms, loss: 0.01}
    buffer: 1 kB
    flows: [{direction: uplink, traffic: {model: poisson, rate: 300 /s, size: 500 B}}]
  - name: idle
    sd: "000001"
    sla: {delay: 20 ms, percentile: 99}
    flows: [{traffic: {model: poisson, rate: 0 /s, size: 500 B}}]
"""


def _measured(scenario, duration):
    """The scenario with a plan that is quick to make: the first guess, measured and not optimized."""
    network = Network.of(scenario)
    rows = [
        dict(zip(("resource", "slice", "direction", "amount"), (*variable.key, float(amount)), strict=True))
        for variable, amount in zip(network.variables, network.start, strict=True)
    ]
    return scenario, qoslice.simulate(scenario, {"allocations": rows}, duration=duration)


@pytest.fixture(scope="session")
def tandem_with():
    return lambda old, new: scenarios.parse(scenarios.builtin_text("tandem").replace(old, new))


@pytest.fixture(scope="session")
def tandem():
    scenario = scenarios.load("tandem")
    return scenario, qoslice.run(scenario)


@pytest.fixture(scope="session")
def priced(tandem):
    """Makes tandem's plan over, as another method's with another cost."""
    return lambda method, cost, status="met": tandem[1].model_copy(
        update={"method": qoslice.Method(method), "cost": cost, "status": qoslice.Status(status)}
    )


@pytest.fixture(scope="session")
def awkward():
    """Names that look like markup, an uplink, loss, a mean delay and an idle slice."""
    return _measured(scenarios.parse(AWKWARD), "20 s")


@pytest.fixture(scope="session")
def field(shared):
    return _measured(scenarios.load(shared / "scenarios/field.yaml"), "5 s")


@pytest.fixture(scope="session")
def hundred_cells():
    """Each cell is a domain, with three SLAs."""
    link = {"capacity": "1 Gbit/s", "delay": "1 ms", "price": 1}
    cell = {"bandwidth": "20 MHz", "scs": "30 kHz", "price": 50, "channel": {"snr": "18 dB"}}
    flows = [{"traffic": {"model": "poisson", "rate": "100 /s", "size": "100 B"}}]
    document = {
        "upfs": [{"name": "upf", "vcpus": 64, "price": 4, "packet_time": "10 us"}],
        "links": [{"name": f"to-{n}", "between": ["upf", f"cell-{n}"], **link} for n in range(100)],
        "cells": [{"name": f"cell-{n}", "domain": f"ran-{n}", **cell} for n in range(100)],
        "slices": [
            {"name": name, "sst": sst, "sla": {"delay": "40 ms", "percentile": 90}, "flows": flows}
            for sst, name in enumerate("abc")
        ],
    }
    return _measured(scenarios.parse(document), "1 s")
