import re
from pathlib import Path

import pytest

from api.errors import Code


def test_head_gives_the_headers_of_get_and_no_body(server, tandem_run):
    for path in ("/healthz", "/readyz", "/", "/v1/allocations/core", "/v1/runs/nowhere"):
        head, get = server.head(path), server.get(path)
        assert (head.status_code, head.content) == (get.status_code, b"")
        assert {**head.headers, "date": ""} == {**get.headers, "date": ""}


@pytest.mark.parametrize(
    ("query", "meant"),
    [("scenaro", "scenario"), ("Scenario", "scenario"), ("sceanrio", "scenario"), ("slices", "slice")],
)
def test_a_near_miss_of_a_query_key_is_named(server, query, meant):
    answer = server.get(f"/v1/allocations/core?{query}=other")
    assert (answer.status_code, answer.json()["code"]) == (422, "misspelt_key")
    assert answer.json()["detail"] == f"{query}: unknown query key; did you mean {meant!r}?"


def test_other_unknown_query_keys_are_ignored(server, tandem_run):
    assert server.get("/v1/allocations/core?_=17&nocache&utm_source=x&site=a&%ff=1").status_code == 200


def test_the_reference_has_every_route_and_loads_nothing_from_elsewhere(server):
    page = server.get("/docs").text
    assert all(f"<code>{path}</code>" in page for path in server.get("/openapi.json").json()["paths"])
    for link in set(re.findall(r'(?:href|src)="([^"]*)"', page)):
        assert (
            f'id="{link[1:]}"' in page if link[0] == "#" else "//" not in link and server.get(link).is_success
        )


def test_the_manual_lists_every_error_code():
    manual = (Path(__file__).parents[2] / "docs/rest.md").read_text()
    assert [code for code in Code if f"`{code}`" not in manual] == []


def test_an_edit_keeps_comments_and_gives_the_data(server):
    changes = [{"at": ["slices", 0, "sla", "delay"], "value": "8 ms"}]
    text = "slices: [{sla: {delay: 5 ms}}]  # ours"
    assert server.post("/v1/edits", json={"text": text, "changes": changes}).json() == {
        "text": text.replace("5", "8"),
        "data": {"slices": [{"sla": {"delay": "8 ms"}}]},
    }
    refused = server.post("/v1/edits", json={"text": "a: 1\n b: ["}).json()
    assert (refused["code"], refused["problems"][0]["line"]) == ("invalid_scenario", 2)
