"""Following over HTTP. The reference is the same day in one process."""

import shutil
import ssl
import subprocess
import sys
from contextlib import ExitStack

import httpx
import pytest

from netsim.simulation import Simulator
from qoslice.live.launcher.hosting import Tls
from qoslice.live.launcher.in_process import play
from qoslice.live.plant.day import Day
from qoslice.live.plant.following import FollowingPlant
from scenarios import builtin_text, load


def in_process(scenario, rounds):
    with Simulator() as simulator:
        plant = FollowingPlant(Day(load(scenario), 3600.0, rounds), simulator, 0)
        play(plant)
    return plant.journal.entries


def test_agents_that_stop_and_resume_give_the_numbers_of_an_unbroken_run(threads, tmp_path):
    scenario = tmp_path / "day.yaml"
    scenario.write_text(builtin_text("tandem") + "        load: [1, 1.2, 0.8, 1.5, 1, 0.5, 1, 1.1]\n")
    with ExitStack() as stack:
        run = threads(stack, scenario=scenario)
        run.start_network(rounds=16)
        advance, resumed = run.clock.plant.advance, []

        def restarting(allocation, number):
            if number == 11:
                for node in run.nodes.values():
                    node.stop()
                for name in run.files.domains:
                    run.stop_agent(name)
                    resumed.append(run.start_agent(name).position.round)
            return advance(allocation, number)

        run.clock.plant.advance = restarting
        for name in run.files.domains:
            run.start_agent(name)
        assert run.journal().entries == in_process(scenario, 16)
        assert resumed == [10, 10]


def test_an_agent_that_hears_nothing_holds_and_reports_itself_degraded(threads, until):
    with ExitStack() as stack:
        run = threads(stack)
        run.start_network(rounds=10_000, patience=0.1)
        core = run.start_agent("core", patience=0.1)
        run.start_agent("transport", patience=0.1)

        def read(path):
            return run.client.get(core.file.url + path)

        until(lambda: core.agent.state.round >= 2)
        run.stop_agent("transport")
        stopped = run.clock.round
        until(lambda: core.position.round > stopped + 1)
        held = read("/v1/allocations/core").json()
        until(lambda: core.position.round > held["round"] + 2)
        assert read("/v1/allocations/core").json()["allocations"] == held["allocations"]
        assert (held["status"], read("/healthz").json()["silent"]) == ("degraded", ["transport"])
        assert "qoslice_agent_degraded 1.0" in read("/metrics").text
        assert run.client.get(run.clock.file.url + "/healthz").json()["degraded"] == ["core", "transport"]

        # Time has not waited for it, so it joins a later round.
        run.start_agent("transport", patience=0.5)
        until(lambda: read("/healthz").json()["status"] == "ok")
        until(lambda: read("/v1/allocations/core").json()["allocations"] != held["allocations"])
        run.clock.plant.cut_short()
        assert run.journal().ending


def test_tls_carries_a_run_and_an_unknown_certificate_is_not_trusted(threads, need, tmp_path):
    need(shutil.which("openssl"), "needs openssl to make a certificate")
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=test"
    )
    names = "subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-addext", names, "-out", cert, "-keyout", key], check=True)
    tls = Tls(cert, key, authority=cert)
    with ExitStack() as stack:
        run = threads(stack, scheme="https")
        run.start_network(rounds=3, tls=tls)
        transport = run.start_agent("transport", tls=tls)
        with pytest.raises(httpx.ConnectError, match="CERTIFICATE_VERIFY_FAILED"):
            run.client.get(transport.file.url + "/healthz")
        with pytest.raises(httpx.TransportError):
            run.client.get(transport.file.url.replace("https", "http") + "/healthz")

        options = ["--cert", cert, "--key", key, "--ca", cert, "--patience=60"]
        core = subprocess.Popen(
            [sys.executable, "-m", "qoslice", "agent", run.files.domains["core"], *options]
        )
        stack.enter_context(core)
        stack.callback(core.kill)
        assert run.journal().entries == in_process("tandem", 3)
        url, trust = transport.file.neighbours["core"].url, ssl.create_default_context(cafile=cert)
        assert httpx.get(url + "/v1/allocations/core", verify=trust, trust_env=False).json()["round"] == 3
