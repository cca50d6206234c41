"""Opening stored files as a user does. The recorder keeps what it finds, and the tests must find the same."""

import contextlib
import json
import os
import re
import socket
import subprocess
import sys
import time

import httpx
import surface

import scenarios

LIVE_MODES = ("search", "follow")
VARY = {"slices.data.sla.mean_delay": ["8 ms", "0.5 ms"]}
IDEMPOTENT = {"json": {"scenario": "stored-site"}, "headers": {"Idempotency-Key": "site-1"}}

PATIENCE = 600
"""For a busy machine, on which the simulator may also have to be compiled."""


def read(path):
    return json.loads(path.read_text())


def write(path, data):
    path.write_text(json.dumps(data, indent=1) + "\n")


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return found


def scenario_content(path):
    text = json.dumps(surface.plain(scenarios.load(path)))
    return json.loads(text.replace(json.dumps(f"{path.parent}{os.sep}")[1:-1], ""))


@contextlib.contextmanager
def serving(database):
    """A client of `qoslice serve` on that store."""
    command = [sys.executable, "-m", "qoslice", "serve", "--port", "0", "--db", database.name]
    environment = {
        name: value for name, value in os.environ.items() if not name.endswith(("TOKEN", "TOKENS"))
    }
    database.parent.mkdir(exist_ok=True)
    with subprocess.Popen(
        command, cwd=database.parent, env=environment, stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            address = re.search(r"Serving (\S+)", said := server.stderr.readline())
            assert address, said + server.stderr.read()
            with httpx.Client(base_url=address[1], trust_env=False, timeout=PATIENCE) as client:
                yield client
        finally:
            server.terminate()


def key_paths(data, path=""):
    if isinstance(data, dict):
        return {each for key in data for each in {f"{path}.{key}", *key_paths(data[key], f"{path}.{key}")}}
    return {each for item in data for each in key_paths(item, path)} if isinstance(data, list) else set()


class LiveRun(contextlib.ExitStack):
    """The processes of a folder of live files, whose addresses it moves to free ports of its own."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.processes = folder, {}
        self.files = {path.stem: read(path) for path in sorted(folder.glob("*.json"))}
        self.domains = [name for name in self.files if name != "network"]
        self._client = self.enter_context(httpx.Client(trust_env=False, timeout=PATIENCE))
        # A port stays taken until its party starts, so that nobody else is called in its place.
        self._ports = {name: self.enter_context(socket.socket()) for name in self.files}
        for port in self._ports.values():
            port.bind(("127.0.0.1", 0))
        self.urls = {name: f"http://127.0.0.1:{port.getsockname()[1]}" for name, port in self._ports.items()}
        for name, file in self.files.items():
            moved = file | {"url": self.urls[name]}
            if name != "network":
                moved["network"] = file["network"] | {"url": self.urls["network"]}
                moved["neighbours"] = {
                    other: peer | {"url": self.urls[other]} for other, peer in file["neighbours"].items()
                }
            write(folder / f"{name}.json", moved)

    def start(self, *names):
        for name in names:
            command = ["network" if name == "network" else "agent", f"{name}.json", "--patience", "600"]
            with (self.folder / f"{name}.log").open("w") as log:
                self._ports[name].close()
                self.processes[name] = process = subprocess.Popen(
                    [sys.executable, "-m", "qoslice", *command],
                    cwd=self.folder,
                    stdout=log,
                    stderr=log,
                )
            self.callback(process.wait)
            self.callback(process.kill)

    def get(self, name, route):
        def answer():
            self._check_alive()
            with contextlib.suppress(httpx.TransportError):
                token = {"Authorization": f"Bearer {self.files[name]['token']}"}
                return self._client.get(self.urls[name] + route, headers=token).raise_for_status()

        return wait_until(answer)

    def _check_alive(self):
        for name, process in self.processes.items():
            assert process.poll() is None, (self.folder / f"{name}.log").read_text()

    def state_path(self, domain):
        return self.folder / f"{domain}.{self.files[domain]['run'][:8]}.state"

    def state(self, domain):
        return read(self.state_path(domain))

    def state_between_rounds(self, domain):
        """Within a round, an agent that follows the load has dropped a key that its step puts back."""
        return wait_until(lambda: (state := self.state(domain))["position"]["done"] and state)

    def allocations(self, domain):
        return self.get(domain, f"/v1/allocations/{domain}").json()["allocations"]

    def step_until(self, steps):
        for domain in self.domains:
            self.get(domain, "/healthz")
        wait_until(lambda: self._check_alive() or all(self.state(d)["steps"] >= steps for d in self.domains))

    def answer_keys(self):
        """The keys of what each party serves, and the names of its metrics."""
        keys = {}
        for name in self.files:
            for route in (
                "/healthz",
                "/v1/journal?start=0" if name == "network" else f"/v1/allocations/{name}",
            ):
                keys[f"{name} {route}"] = sorted(key_paths(self.get(name, route).json()))
            lines = self.get(name, "/metrics").text.splitlines()
            keys[f"{name} /metrics"] = sorted(line.split()[2] for line in lines if line.startswith("# TYPE"))
        return keys
