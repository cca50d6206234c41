import json
import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import httpx
import psutil
import pytest

import scenarios

PATIENCE = 240
"""For a busy machine, on which the simulator may also have to be compiled."""


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.25)
    return found


class Server(httpx.Client):
    """`qoslice serve` in a process of its own, and a client of it that has the admin's token."""

    until = staticmethod(wait_until)

    def __init__(self, folder, **settings):
        self.folder, self.log = folder, folder / "server.log"
        environment = {name: value for name, value in os.environ.items() if not name.startswith("QOSLICE_")}
        environment["QOSLICE_THREADS"] = (
            "1"  # Runs that only stand in the background must not take every core.
        )
        environment |= {f"QOSLICE_{name.upper()}": str(value) for name, value in settings.items()}
        with self.log.open("w") as log:
            command = [sys.executable, "-m", "qoslice", "serve", "--port", "0"]
            self.process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        wait_until(lambda: "Serving" in self.log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log.read_text()
        self.url, self.port = re.search(r"http://[\d.]+:(\d+)", self.log.read_text()).group(0, 1)
        token = settings.get("admin_token")
        super().__init__(
            base_url=self.url,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            limits=httpx.Limits(keepalive_expiry=1),
            timeout=PATIENCE,
            trust_env=False,
        )

    def start(self, scenario, route="runs", **options):
        answer = self.post(f"/v1/{route}", json={"scenario": scenario, **options})
        assert answer.status_code == 202, answer.text
        return answer.json()["id"]

    def start_long(self):
        """A run that outlasts any test, to be ended by it. Its first round comes at once."""
        text = scenarios.builtin_text("tandem").replace("percentile: 99", "percentile: 99.9")
        return self.start({"text": text}, "comparisons", seeds=10)

    def run(self, id):
        return self.get(f"/v1/runs/{id}").json()

    def finished(self, id):
        wait_until(lambda: self.run(id)["finished"])
        return self.run(id)

    def running(self, id, attempt=1):
        wait_until(lambda: (run := self.run(id))["state"] == "running" and run["attempts"] == attempt)

    def events(self, id):
        with self.stream("GET", f"/v1/runs/{id}/events") as stream:
            for line in stream.iter_lines():
                if line.startswith("event: "):
                    name = line.removeprefix("event: ")
                elif line.startswith("data: "):
                    yield name, json.loads(line.removeprefix("data: "))

    def simulating(self, id):
        events = self.events(id)
        next(name for name, _ in events if name == "progress")
        events.close()

    def workers(self):
        """Oldest first. The oldest is the one that checks scenarios."""
        return sorted(psutil.Process(self.process.pid).children(), key=psutil.Process.create_time)


@contextmanager
def serving(folder, **settings):
    server = Server(folder, **settings)
    try:
        yield server
    finally:
        server.close()
        server.process.terminate()
        server.process.wait(PATIENCE)
    assert "Traceback" not in server.log.read_text(), server.log.read_text()


@pytest.fixture
def serve(tmp_path):
    """Starts a server. All those of one test have the same store."""
    with ExitStack() as servers:
        yield lambda **settings: servers.enter_context(serving(tmp_path, **settings))


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("open"), queue=3) as server:
        yield server


@pytest.fixture(scope="session")
def tandem_run(server):
    return server.finished(server.start("tandem", seed=3))


@pytest.fixture(scope="session")
def tokens():
    return {name: f"token-of-{name}-0123456789" for name in ("admin", "core", "transport")}


@pytest.fixture(scope="session")
def locked(tmp_path_factory, tokens):
    """A server with tokens, and one finished run in `run_id`."""
    settings = {
        "admin_token": tokens["admin"],
        "domain_tokens": f"core={tokens['core']}, transport={tokens['transport']}",
        "allowed_hosts": "Planner.example",
        "workers": 1,
        "queue": 2,
    }
    with serving(tmp_path_factory.mktemp("locked"), **settings) as server:
        server.run_id = server.finished(server.start("tandem"))["id"]
        yield server


@pytest.fixture(scope="session")
def tandem_text():
    return scenarios.builtin_text("tandem")


@pytest.fixture(scope="session")
def hopeless(tandem_text):
    """The line's delay alone is over the target, so its run ends at once, as infeasible."""
    return scenarios.read_document(tandem_text.replace("delay: 0 ms", "delay: 9 ms")) | {"name": "hopeless"}
