import pytest

import qoslice
import scenarios
from qoslice.exports import recheck
from qoslice.problem.network import Network

_AMPLE = {"vCPU": 0.5, "bit/s": 20e6, "share": 0.1}


@pytest.fixture
def brief_check(monkeypatch):
    """For tests of what is written, to which the power of the check is nothing."""
    monkeypatch.setattr(recheck, "_MOST_PACKETS", 2e4)


@pytest.fixture
def town():
    """A scenario with a link to each cell. Each slice is a mapping of the keys that matter to the test."""

    def town(*slices, cells=("north",), link=None, upf=None, cell=None, top=None, **keys):
        carrier = {"bandwidth": "100 MHz", "scs": "30 kHz", "price": 100, "channel": {"snr": "25 dB"}}
        line = {"capacity": "1 Gbit/s", "delay": "1 ms", "price": 0.01}
        document = {
            "name": "town",
            "upfs": [
                {"name": "upf", "node": "dc", "vcpus": 4, "price": 4, "packet_time": "20 us"} | (upf or {})
            ],
            "links": [
                {"name": f"line{number}", "between": ["dc", name]} | line | (link or {})
                for number, name in enumerate(cells)
            ],
            "cells": [{"name": name} | carrier | (cell or {}) for name in cells],
            "slices": [_slice(number, **own) for number, own in enumerate(slices or [{}], 1)],
        }
        return scenarios.parse(document | keys | (top or {}))

    return town


def _slice(number, ways=("downlink",), rate="500 /s", at=None, **keys):
    flow = {"traffic": {"model": "poisson", "rate": rate, "size": "100 B"}} | ({"at": at} if at else {})
    flows = [flow | {"direction": way} for way in ways]
    sla = {"delay": "50 ms", "percentile": 99}
    written = {"name": f"s{number}", "sst": number, "sla": sla, "flows": flows} | keys
    return {key: value for key, value in written.items() if value is not None}


@pytest.fixture
def allocations():
    """A plan with only allocations. `amounts` is by (resource, slice) or (resource, slice, direction)."""

    def allocations(scenario, amounts=None):
        network, amounts = Network.of(scenario), amounts or {}
        rows = []
        for variable, load in zip(network.variables, network.loads, strict=True):
            default = _AMPLE[variable.pool.unit] if load else 0.0
            amount = amounts.get(variable.key, amounts.get(variable.key[:2], default))
            rows.append(
                dict(zip(("resource", "slice", "direction"), variable.key, strict=True), amount=amount)
            )
        return {"allocations": rows}

    return allocations


@pytest.fixture
def proved(brief_check):
    """A plan that claims to have proved every SLA with a tenth to spare, without the cost of a proof."""

    def proved(scenario, plan):
        network, rows = Network.of(scenario), []
        for goal in network.goals:
            row = {
                key: getattr(goal, key)
                for key in ("slice", "flow", "at", "direction", "metric", "percentile")
            }
            value, target = (network.as_written(goal, part * goal.target) for part in (0.9, 1))
            figures = dict.fromkeys(("value", "upper", "lower"), value)
            rows.append(row | figures | {"target": target, "status": "met", "by_domain": {}})
        return plan | {"status": "met", "slas": rows}

    return proved


@pytest.fixture
def forced(allocations, brief_check):
    def forced(scenario, format, amounts=None, **options):
        return qoslice.export(scenario, allocations(scenario, amounts), format, force=True, **options)

    return forced
