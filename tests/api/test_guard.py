import asyncio
import http.client
import re
import subprocess
import sys
from contextlib import closing

import httpx
import pytest
from starlette.responses import Response

from api.guard import Guard
from api.settings import Settings
from qoslice.errors import InputError

OPEN_TO_ALL = {"/", "/healthz", "/readyz", "/docs"}
TOKEN = "a" * 16


@pytest.mark.parametrize("holder", ["nobody", "stranger", "core", "transport", "admin"])
def test_each_token_against_each_route(locked, tokens, holder):
    paths = locked.get("/openapi.json").json()["paths"]
    token = tokens.get(holder, "x" * 24)
    headers = {"Authorization": "" if holder == "nobody" else f"Bearer {token}"}
    assert len(paths) > 20
    for template, method in ((path, method) for path, methods in paths.items() for method in methods):
        for domain in ("core", "transport", "unknown") if "{domain}" in template else [None]:
            # The admin names no real run, which would be deleted.
            id = "none" if holder == "admin" else locked.run_id
            path = template.format(id=id, domain=domain, other=id, name="none", format="csv")
            status = locked.request(method, path, headers=headers).status_code
            if template in OPEN_TO_ALL or domain == holder:
                assert status == 200, path
            elif holder == "admin":
                assert status in (200, 404, 415, 422), path
            else:
                assert status == (403 if holder in tokens else 401), path


def test_a_domain_token_sees_nothing_of_another_domain(locked, tokens):
    own = {"Authorization": f"bearer {tokens['core']}"}
    answer = locked.get(f"/v1/runs/{locked.run_id}/allocations/core", headers=own)
    assert set(answer.json()) == {"domain", "run", "scenario", "status", "allocations"}
    assert "transport" not in answer.text
    for domain in ("core%2F..%2Ftransport", "core%0A", "transport%3F/core", "transport/allocations/core"):
        assert locked.get(f"/v1/allocations/{domain}", headers=own).status_code == 403
    assert locked.get("/v1/allocations/core?domain=transport", headers=own).json()["domain"] == "core"


def test_a_domain_token_fetches_its_own_export_and_nothing_of_another(locked, tokens):
    own, run = {"Authorization": f"Bearer {tokens['core']}"}, f"/v1/runs/{locked.run_id}"
    answer = locked.get("/v1/exports/kubernetes/domains/core", headers=own)
    assert answer.headers["Content-Location"] == f"{run}/exports/kubernetes/domains/core"
    assert answer.json()["files"] == locked.get(f"{run}/exports/kubernetes").json()["files"]
    (row,) = locked.get(f"{run}/allocations/core", headers=own).json()["allocations"]
    assert (answer.json()["status"], answer.json()["planned_cost"]) == ("met", pytest.approx(row["cost"]))
    again = own | {"If-None-Match": answer.headers["ETag"]}
    assert locked.get(answer.headers["Content-Location"], headers=again).status_code == 304

    table, refusal = (
        locked.get(f"{run}/exports/{format}/domains/core", headers=own) for format in ("csv", "tc")
    )
    assert (table.status_code, refusal.status_code) == (200, 409)
    assert not re.search(r"transport|\bline\b|office", answer.text + table.text + refusal.text)
    for path in ("tc", "tc/archive", "tc/domains/transport", "tc/domains/transport/domains/core"):
        assert locked.get(f"{run}/exports/{path}", headers=own).status_code == 403


def test_workers_are_not_handed_the_tokens(locked, tokens):
    environments = [str(worker.environ()) for worker in locked.workers()]
    assert environments
    assert not any(token in environment for token in tokens.values() for environment in environments)


@pytest.mark.parametrize(
    ("host", "without_tokens", "with_tokens"),
    [
        ("localhost:8000", 200, 200),
        ("[::1]:8000", 200, 200),
        ("192.0.2.7:8000", 403, 200),
        ("planner.example", 403, 200),
        ("other.example", 403, 403),
        ("localhost.other.example", 403, 403),
        ("127.0.0.1.other.example:80", 403, 403),
        ("other.example@localhost", 403, 403),
    ],
)
def test_only_known_hosts_are_served(server, locked, host, without_tokens, with_tokens):
    statuses = [each.get("/v1/runs", headers={"Host": host}).status_code for each in (server, locked)]
    assert statuses == [without_tokens, with_tokens]


def test_another_sites_page_can_neither_read_nor_write(server):
    for origin in ("https://other.example", "null", "http://127.0.0.1:1"):
        for method in ("GET", "POST", "OPTIONS"):
            answer = server.request(
                method, "/v1/runs", json={"scenario": "tandem"}, headers={"Origin": origin}
            )
            assert answer.status_code == 403
            assert "access-control-allow-origin" not in answer.headers
    assert server.get("/v1/runs", headers={"Origin": server.url}).status_code == 200
    assert server.get("/v1/runs", headers={"Sec-Fetch-Site": "same-site"}).status_code == 403
    assert server.get("/", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 200  # A link to the page.
    assert server.post("/v1/runs", content='{"scenario": "tandem"}').status_code == 415


def test_without_tokens_another_machine_is_refused_however_the_app_was_started():
    async def status_for(address):
        transport = httpx.ASGITransport(Guard(Response(), Settings()), client=(address, 1))
        async with httpx.AsyncClient(transport=transport) as client:
            return (await client.get("http://localhost/v1/runs")).status_code

    assert [asyncio.run(status_for(address)) for address in ("127.0.0.1", "192.0.2.7")] == [200, 403]


@pytest.mark.parametrize(("path", "limit"), [("/v1/scenarios/large", 5 * 10**6), ("/v1/files/large", 10**8)])
def test_too_great_a_length_is_refused_before_the_body_is_sent(server, path, limit):
    with closing(http.client.HTTPConnection("127.0.0.1", int(server.port), timeout=60)) as connection:
        connection.request("PUT", path, headers={"Content-Length": str(limit + 1)})
        assert connection.getresponse().status == 413


@pytest.mark.parametrize("path", ["/v1/runs", "/v1/checks"])
def test_a_body_in_chunks_is_cut_off_at_the_limit(server, path):
    chunks = (b" " * 100_000 for _ in range(51))
    assert server.post(path, content=chunks, headers={"Content-Type": "application/json"}).status_code == 413


def test_serve_refuses_any_address_but_loopback_without_a_token(tmp_path):
    command = [sys.executable, "-m", "qoslice", "serve", "--host", "0.0.0.0", "--port", "0"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert ended.returncode == 2
    assert "QOSLICE_ADMIN_TOKEN" in ended.stderr
    assert not list(tmp_path.iterdir())
    assert Settings(host="0.0.0.0", admin_token=TOKEN).host == "0.0.0.0"


@pytest.mark.parametrize(
    ("environment", "cause"),
    [
        ({"HOST": ""}, "not a loopback"),
        ({"HOST": "::", "ADMIN_TOKEN": " "}, "not a loopback"),
        ({"ADMIN_TOKEN": "short"}, "16 to 512"),
        ({"DOMAIN_TOKENS": f"ran={TOKEN}"}, "needs QOSLICE_ADMIN_TOKEN"),
        ({"ADMIN_TOKEN": TOKEN, "DOMAIN_TOKENS": f"ran={TOKEN}"}, "of their own"),
        ({"ADMIN_TOKEN": TOKEN, "DOMAIN_TOKENS": f"b{TOKEN}"}, "ran=TOKEN"),
        ({"WORKERS": "0"}, "QOSLICE_WORKERS"),
        ({"MAX_PACKETS": "inf"}, "QOSLICE_MAX_PACKETS"),
    ],
)
def test_bad_settings_are_named_and_no_token_is_shown(environment, cause):
    with pytest.raises(InputError, match=cause) as raised:
        Settings.from_environment({f"QOSLICE_{name}": value for name, value in environment.items()})
    assert TOKEN not in str(raised.value)
