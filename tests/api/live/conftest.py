"""Real agents and a real network service on loopback, with a relay of our own between neighbours."""

import http.client
import json
import random
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import pytest

from api.live import agent, network
from netsim.simulation import Simulator
from qoslice.live import split
from qoslice.live.agent.checkpoint import state_path
from qoslice.live.agent.node import Node
from qoslice.live.launcher.hosting import Party, Tls, listener, serve
from qoslice.live.plant.clock import Clock
from qoslice.live.plant.day import Day
from qoslice.live.plant.following import FollowingPlant
from qoslice.live.protocol.files import DomainFile, NetworkFile, read

OFFICE = Path(__file__).parents[3] / "examples" / "telemetry" / "scenario.yaml"
PLAIN = Tls()


def free_ports(count):
    """In a row, and below those that the system gives to outgoing connections."""
    while True:
        first = random.SystemRandom().randrange(12_000, 30_000)
        with ExitStack() as stack, suppress(OSError):
            for port in range(first, first + count):
                stack.enter_context(socket.create_server(("127.0.0.1", port)))
            return first


def until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.2)
    return found


class Relay(ThreadingHTTPServer):
    """Records every request between agents, and can lose, repeat, delay and reorder them."""

    def __init__(self, ports):
        super().__init__(("127.0.0.1", 0), _RelayHandler)
        self.ports, self.record, self.answers = ports, [], []
        self.cut, self.loss, self.disorder = set(), 0.0, 0.0
        self._rng = random.Random(0)

    def handle_error(self, request, address):
        """Agents are killed in the middle of requests."""

    def carry(self, headers, body):
        self.record.append((headers, body))
        message = json.loads(body)
        if self.cut & {message["sender"], message["recipient"]} or self._rng.random() < self.loss:
            return 503
        if self._rng.random() >= self.disorder:
            return self._forward(headers, body)
        # Acknowledged now and delivered later, twice, and after some much older message.
        self._forward(*self._rng.choice(self.record))
        for _ in range(2):
            threading.Timer(self._rng.uniform(0.01, 0.08), self._forward, (headers, body)).start()
        return 204

    def _forward(self, headers, body):
        port = self.ports[json.loads(body)["recipient"]]
        try:
            with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=10)) as connection:
                connection.request("POST", "/v1/gossip", body, headers)
                response = connection.getresponse()
                self.answers.append(response.read())
                return response.status
        except (OSError, http.client.HTTPException):
            return 502


class _RelayHandler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        length = int(self.headers["Content-Length"])
        body = self.rfile.read(length)
        if len(body) < length:  # Its sender was killed, and no server would take it as a message.
            self.close_connection = True
            return
        self.send_response(self.server.carry(dict(self.headers), body))
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *arguments):
        pass


class Deployment:
    """What operators would do by hand: `split`, then `network` and each `agent`."""

    def __init__(self, stack, scenario, folder, *options, **how):
        self._stack = stack
        self.files = split(scenario, folder, network=f"http://127.0.0.1:{free_ports(4)}", **how)
        self.documents = {name: json.loads(path.read_text()) for name, path in self.files.domains.items()}
        ports = {name: int(each["url"].rpartition(":")[2]) for name, each in self.documents.items()}
        self.relay = stack.enter_context(Relay(ports))
        threading.Thread(target=self.relay.serve_forever).start()
        stack.callback(self.relay.shutdown)
        for name, document in self.documents.items():
            for peer in document["neighbours"].values():
                peer["url"] = f"http://127.0.0.1:{self.relay.server_port}"
            self.files.domains[name].write_text(json.dumps(document))
        self.client = stack.enter_context(httpx.Client(trust_env=False, timeout=30))
        self.start_network(*options)
        self.agents = {}
        for name in self.documents:
            self.start_agent(name)

    def start_network(self, *options):
        self.network = self._start("network", self.files.network, "--json", *options)

    def start_agent(self, name):
        self.agents[name] = self._start("agent", self.files.domains[name], "--patience=0.5")

    def kill_agent(self, name):
        self.agents[name].kill()
        self.agents[name].wait()

    def get(self, name, path):
        return self.client.get(self.documents[name]["url"] + path)

    def health(self, name):
        try:
            return self.get(name, "/healthz").json()
        except httpx.TransportError:
            return {"status": "down", "round": -1}

    def steps(self, name):
        lines = self.get(name, "/metrics").text.splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith("qoslice_agent_steps_total"))

    def allocations(self, name):
        return self.get(name, f"/v1/allocations/{name}").json()["allocations"]

    def reach(self, name, number):
        until(lambda: self.health(name)["round"] >= number)

    def partition(self, name, rounds=2):
        """Cut one agent off for some rounds. Returns each agent's status, steps and rows, twice."""
        self.relay.cut = {name}
        until(lambda: all(self.health(each)["status"] == "degraded" for each in self.agents))
        self.reach(name, self.health(name)["round"] + 1)
        seen = [self._look()]
        self.reach(name, self.health(name)["round"] + rounds)
        seen.append(self._look())
        self.relay.cut = set()
        return seen

    def plan(self):
        """The network's verdict, and the cost of what the agents serve."""
        plan = json.loads(self.network.communicate(timeout=900)[0])
        return plan, sum(row["cost"] for name in self.agents for row in self.allocations(name))

    def _look(self):
        return {
            name: (self.health(name)["status"], self.steps(name), self.allocations(name))
            for name in self.agents
        }

    def _start(self, *arguments):
        process = subprocess.Popen([sys.executable, "-m", "qoslice", *arguments], stdout=subprocess.PIPE)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


class Threads:
    """The same services on real sockets, but in this process, which starts them far sooner."""

    def __init__(self, stack, folder, scenario="tandem", scheme="http"):
        self._stack, self._threads, self.nodes = stack, {}, {}
        self.files = split(scenario, folder, interval="1 h", network=f"{scheme}://127.0.0.1:{free_ports(4)}")
        self.client = stack.enter_context(httpx.Client(trust_env=False, timeout=30))

    def start_network(self, rounds, patience=60, tls=PLAIN):
        file = read(NetworkFile, self.files.network)
        day = Day(file.load_scenario(self.files.network), file.interval, rounds)
        plant = FollowingPlant(day, self._stack.enter_context(Simulator()), file.seed)
        self.clock = Clock(file, plant, patience=patience)
        self._serve(None, network.create_app(self.clock), file.url, tls, self.clock.run)

    def start_agent(self, name, patience=60, tls=PLAIN, local=True):
        file = read(DomainFile, path := self.files.domains[name])
        trust = tls.trust([file.network.url])
        node = self.nodes[name] = Node(file, state_path(path, file), patience=patience, trust=trust)
        self._serve(name, agent.create_app(node, local), file.url, tls, node.run)
        self._stack.callback(self.stop_agent, name)
        return node

    def stop_agent(self, name):
        self.nodes[name].stop()
        self._threads[name].join()

    def journal(self):
        """Once the network has ended."""
        until(lambda: not self._threads[None].is_alive(), 60)
        return self.clock.plant.journal

    def _serve(self, name, app, url, tls, work):
        server = self._stack.enter_context(listener(url))
        self._threads[name] = threading.Thread(
            target=serve, args=([Party(name, app, server, work)], tls), kwargs={"stay": False}, daemon=True
        )
        self._threads[name].start()


@pytest.fixture(scope="session")
def threads(tmp_path_factory):
    return lambda stack, **how: Threads(stack, tmp_path_factory.mktemp("threads"), **how)


@pytest.fixture(scope="session")
def office():
    """A small scenario of three domains in a chain: core, transport and access."""
    return OFFICE


@pytest.fixture(scope="session", name="until")
def _until():
    return until


@pytest.fixture(scope="session", name="free_ports")
def _free_ports():
    return free_ports


@pytest.fixture(scope="session")
def deploy(tmp_path_factory):
    return lambda stack, scenario, *options, **how: Deployment(
        stack, scenario, tmp_path_factory.mktemp("live"), *options, **how
    )
