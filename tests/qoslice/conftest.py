import copy
import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

import scenarios

CELL = {
    "name": "cell",
    "node": "edge",
    "bandwidth": "20 MHz",
    "scs": "30 kHz",
    "price": 100,
    "channel": {"snr": "20 dB", "fading": "2 dB", "coherence": "10 ms"},
}


def changed(document, changes):
    """A copy with the values at some dotted paths replaced, or removed by None."""
    document = copy.deepcopy(document)
    for path, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        target = document
        for key in parents:
            target = target[key] if isinstance(key, int) else target.setdefault(key, {})
        if value is None:
            del target[last]
        elif isinstance(target, list) and last == len(target):
            target.append(copy.deepcopy(value))
        else:
            target[last] = copy.deepcopy(value)
    return document


@pytest.fixture(scope="session")
def tandem():
    """The built-in tandem, with changes."""
    document = scenarios.read_document(scenarios.builtin_text("tandem"))
    return lambda changes={}: scenarios.parse(changed(document, changes))


@pytest.fixture(scope="session")
def one_cell():
    """A UPF, a link and a cell, with changes."""
    document = {
        "name": "one-cell",
        "upfs": [{"name": "upf", "node": "core", "vcpus": 8, "price": 4, "packet_time": "50 us"}],
        "links": [
            {
                "name": "line",
                "between": ["core", "edge"],
                "capacity": "1 Gbit/s",
                "delay": "1 ms",
                "price": 0.1,
            }
        ],
        "cells": [CELL],
        "slices": [
            {
                "name": "data",
                "sla": {"delay": "20 ms", "percentile": 95},
                "flows": [{"traffic": {"model": "poisson", "rate": "500 /s", "size": "1000 B"}}],
            }
        ],
    }
    return lambda changes={}, **options: scenarios.parse(changed(document, changes), **options)


@pytest.fixture(scope="session")
def amounts():
    """A plan's allocations, from {"resource slice direction": amount}."""

    def amounts(given):
        keys = "resource", "slice", "direction"
        rows = [
            {**dict(zip(keys, name.split(), strict=True)), "amount": amount} for name, amount in given.items()
        ]
        return {"allocations": rows}

    return amounts


LOOPBACK = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


@pytest.fixture
def allowed_failures():
    """How many deaths of its workers Dask lets a task outlive."""
    return 3


@pytest.fixture
def start_dask(tmp_path, allowed_failures):
    """Starts a Dask scheduler or worker on loopback, and kills it after the test."""
    with ExitStack() as processes:

        def start(role, *options):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *options]
            settings = {
                "QOSLICE_THREADS": "1",
                "DASK_TEMPORARY_DIRECTORY": str(tmp_path),
                "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": str(allowed_failures),
            }
            process = processes.enter_context(subprocess.Popen(command, env=os.environ | settings))
            processes.callback(process.kill)
            return process

        yield start


@pytest.fixture
def scheduler(start_dask, tmp_path):
    """Its process and its address."""
    file = tmp_path / "scheduler.json"
    process = start_dask("scheduler", "--port=0", f"--scheduler-file={file}")
    wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    return process, json.loads(file.read_text())["address"]
