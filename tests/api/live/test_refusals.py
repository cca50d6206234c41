"""What an agent and the network refuse, over real sockets."""

import hashlib
import hmac
import json
import math
from contextlib import ExitStack

import pytest

from qoslice.live.agent.checkpoint import state_path

GOSSIP = {
    "version": 1,
    "sender": "transport",
    "recipient": "core",
    "round": 1,
    "exchange": 1,
    "number": 1,
    "totals": [0.25],
    "multipliers": [1.5],
    "cut": [False],
}
REPORT = {"version": 1, "sender": "core", "round": 0, "allocation": [1.0], "degraded": False}


def post(run, url, secret, body):
    """Signed as the manual says, without the product's own code."""
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    headers = (
        {"Qoslice-Signature": hmac.new(secret.encode(), body, hashlib.sha256).hexdigest()} if secret else {}
    )
    return run.client.post(url, content=body, headers=headers)


@pytest.fixture(scope="module")
def lone(threads):
    """An agent whose network and neighbour have not started."""
    with ExitStack() as stack:
        run = threads(stack)
        yield run, run.start_agent("core")


def snapshot(run, node):
    state, inbox = node.agent.state, node.neighbours["transport"]
    saved = state_path(run.files.domains["core"], node.file).read_bytes()
    return saved, id(state), inbox.counts["received"], inbox.hear((0, 0), 0.0)


@pytest.mark.parametrize(
    ("signer", "change", "status", "cause"),
    [
        ("nobody", {}, 401, "missing or wrong"),
        ("stranger", {}, 401, "missing or wrong"),
        ("network", {}, 401, "missing or wrong"),
        ("neighbour", {"sender": "core"}, 401, "not the sender's"),
        ("neighbour", {"recipient": "ran"}, 401, "another domain"),
        ("neighbour", {"run": "yesterday"}, 409, "another run"),
        ("neighbour", {"totals": [math.nan]}, 422, "totals"),
        ("neighbour", {"totals": [-math.inf]}, 422, "totals"),
        ("neighbour", {"totals": [1e308]}, 422, "totals"),
        ("neighbour", {"multipliers": [1000.0]}, 422, "multipliers"),
        ("neighbour", {"totals": ["0.25"]}, 422, "totals"),
        ("neighbour", {"totals": [0.25, 0.5]}, 422, "1 entries each"),
        ("neighbour", {"number": -1}, 422, "number"),
        ("neighbour", {"version": 2}, 422, "version"),
        ("neighbour", {"price": 4}, 422, "price"),
        ("neighbour", b'{"totals": [0.2', 422, "JSON"),
        ("neighbour", b"\xff\xfe", 422, "JSON"),
        ("neighbour", b"", 422, "JSON"),
        pytest.param("neighbour", b" " * 4_000_001, 413, "4,000,000 bytes", id="too large"),
    ],
)
def test_bad_gossip_is_refused_and_changes_nothing(lone, signer, change, status, cause):
    run, node = lone
    file = node.file
    secret = {
        "nobody": None,
        "stranger": "s" * 64,
        "network": file.network.secret,
        "neighbour": file.neighbours["transport"].secret,
    }[signer]
    body = change if isinstance(change, bytes) else GOSSIP | {"run": file.run} | change
    before = snapshot(run, node)
    response = post(run, file.url + "/v1/gossip", secret, body)
    assert response.status_code == status
    assert cause in response.json()["detail"]
    assert snapshot(run, node) == before


def test_the_same_gossip_without_a_fault_is_taken(lone):
    run, node = lone
    before, secret = snapshot(run, node), node.file.neighbours["transport"].secret
    assert post(run, node.file.url + "/v1/gossip", secret, GOSSIP | {"run": node.file.run}).status_code == 204
    assert snapshot(run, node) != before
    assert node.neighbours["transport"].hear((1, 1), 0.0).totals == [0.25]


def test_refusals_are_counted_by_cause(lone):
    run, node = lone

    def count():
        lines = run.client.get(node.file.url + "/metrics").text.splitlines()
        return next(float(line.split()[1]) for line in lines if 'cause="unauthenticated"' in line)

    before = count()
    post(run, node.file.url + "/v1/gossip", None, GOSSIP)
    assert count() == before + 1


def test_an_agent_serves_its_own_domain_alone(lone):
    run, node = lone
    url = node.file.url + "/v1/allocations/"
    (row,) = run.client.get(url + "core").json()["allocations"]
    assert (row["resource"], row["unit"], row["cost"]) == ("upf", "vCPU", pytest.approx(4 * row["amount"]))
    assert run.client.get(url + "core", params={"slice": "video"}).json()["allocations"] == []
    assert run.client.get(url + "transport").status_code == 404
    assert run.client.get(url + "core", headers={"Host": "site.example"}).status_code == 401
    assert run.client.get(node.file.url + "/healthz").json()["status"] == "starting"


def test_beyond_loopback_the_allocations_need_the_domains_token(lone):
    run, _ = lone
    file = run.start_agent("transport", local=False).file

    def status(token):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return run.client.get(file.url + "/v1/allocations/transport", headers=headers).status_code

    assert [status(None), status(file.neighbours["core"].secret), status(file.token)] == [401, 401, 200]


def test_the_network_refuses_bad_reports_and_deals_each_domain_its_own_window(threads, until):
    with ExitStack() as stack:
        run = threads(stack)
        run.start_network(rounds=1)
        file = run.clock.file
        url, report = file.url + "/v1/reports", REPORT | {"run": file.run}
        for signer, change, status in [
            ("transport", {}, 401),
            ("core", {"run": "yesterday"}, 409),
            ("core", {"allocation": [math.nan]}, 422),
            ("core", {"allocation": [-1.0]}, 422),
            ("core", {"allocation": [1.0, 1.0]}, 422),
        ]:
            assert post(run, url, file.secrets[signer], report | change).status_code == status
        assert run.client.get(file.url + "/v1/journal").status_code == 401

        run.start_agent("transport", patience=0.05)
        window = until(lambda: post(run, url, file.secrets["core"], report).json()["window"])
        # 1,000 packets a second of 100 us each, on a UPF of 8 vCPUs.
        assert (window["load"], window["capacity"]) == ([pytest.approx(0.1)], [8])
        assert window["use"] == [pytest.approx(0.1, rel=0.05)]
        until(lambda: post(run, url, file.secrets["core"], report | {"round": 1}).json()["verdict"])
        assert run.journal().entries[0].allocation[0] == 1.0
