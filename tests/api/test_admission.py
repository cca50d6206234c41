import hashlib
import io
import json

import openpyxl
import pytest

import scenarios

TRACE = b"time,size\n0,1200\n0.002,300\n0.003,900\n0.007,1200\n"
POISSON = "{model: poisson, rate: 1000 /s, size: {exponential: 1000 B}}"


def replaying(text, file):
    return text.replace(POISSON, json.dumps({"model": "trace", "file": str(file)}))


def refusal(answer):
    assert answer.status_code == 422, answer.text
    return answer.json()["detail"]


def test_every_builtin_scenario_is_listed_and_within_the_limits(server):
    listed = [entry["name"] for entry in server.get("/v1/scenarios").json()["scenarios"] if entry["builtin"]]
    assert listed == list(scenarios.builtin_names())
    for name in listed:
        text = server.get(f"/v1/scenarios/{name}").json()["text"]
        assert server.post("/v1/checks", content=text).json()["obstacles"] == []


def test_a_mistake_comes_with_its_line_and_key(server, tandem_text):
    text = tandem_text.replace("delay: 5 ms", "delay: 5")
    line = text[: text.index("delay: 5")].count("\n") + 1
    for answer, expected in (
        (server.post("/v1/checks", content=text), line),
        (server.put("/v1/scenarios/wrong", content=text), line),
        (server.post("/v1/runs", json={"scenario": {"text": text}}), line),
        (server.post("/v1/runs", json={"scenario": scenarios.read_document(text)}), None),
    ):
        assert "needs a unit" in refusal(answer)
        assert [(p["line"], p["key"]) for p in answer.json()["problems"]] == [
            (expected, "slices[0].sla.delay")
        ]
    assert server.get("/v1/scenarios/wrong").status_code == 404


def test_a_scenario_is_stored_as_windows_saved_it_replaced_and_deleted(server, tandem_text):
    text = "# Café\n" + tandem_text.replace("name: tandem\n", "").replace("delay: 0 ms", "delay: 9 ms")
    path = "/v1/scenarios/café v1.2"
    stored = server.put(path, content=text.replace("\n", "\r\n").encode("utf-16"))
    assert (stored.status_code, stored.json()["scenario"]) == (201, "café v1.2")
    assert server.get(path).json()["text"] == text
    id = server.start("café v1.2")
    assert server.put(path, content=tandem_text).status_code == 200
    assert server.delete(path).status_code == 204
    assert server.get(path).status_code == 404
    assert server.finished(id)["status"] == "infeasible"
    assert server.get(f"/v1/runs/{id}/scenario").json() == {"name": "café v1.2", "text": text}
    assert server.put("/v1/scenarios/metro", content=text).status_code == 409
    assert server.delete("/v1/scenarios/metro").status_code == 409


def test_a_name_is_never_a_path(server, tandem_text):
    (server.folder / "local.yaml").write_text(tandem_text)
    for name in ("local.yaml", str(server.folder / "local.yaml"), "../builtin/tandem", "", "\0", "\ud800"):
        body = json.dumps({"scenario": name})
        answer = server.post("/v1/runs", content=body, headers={"Content-Type": "application/json"})
        assert "unknown scenario" in refusal(answer)
    for name in ("..%2Fescape", "%2E%2E", "a%5Cb", "a%00b"):
        assert server.put(f"/v1/files/{name}", content=TRACE).status_code in (404, 422)


def test_a_scenario_cannot_name_the_servers_files(server, tandem_text):
    (server.folder / "local.csv").write_bytes(TRACE)
    for file in ("local.csv", server.folder / "local.csv", "../local.csv", "lock", ".."):
        answer = server.post("/v1/runs", json={"scenario": {"text": replaying(tandem_text, file)}})
        assert "has been uploaded" in refusal(answer)


def test_a_run_keeps_its_upload_until_it_is_deleted(server, tandem_text):
    text = replaying(tandem_text, r"..\traces\kept.csv").replace("delay: 0 ms", "delay: 9 ms")
    on_disk = server.folder / "qoslice.db.files" / hashlib.sha256(TRACE).hexdigest()
    refusal(server.post("/v1/checks", content=text))
    uploaded = server.put("/v1/files/kept.csv", content=TRACE)
    assert uploaded.status_code == 201
    assert {"name": "kept.csv", "size": len(TRACE), "sha256": on_disk.name} in server.get("/v1/files").json()[
        "files"
    ]
    checked = server.post("/v1/checks", content=text)
    assert checked.json()["files"][0]["rows_used"] == 4
    assert str(server.folder) not in checked.text

    id = server.start({"text": text})
    assert server.put("/v1/files/kept.csv", content=b"nonsense").status_code == 200
    assert str(server.folder) not in refusal(server.post("/v1/checks", content=text))
    assert server.delete("/v1/files/kept.csv").status_code == 204
    assert server.finished(id)["state"] == "done"
    assert on_disk.read_bytes() == TRACE
    server.delete(f"/v1/runs/{id}")
    assert not on_disk.exists()


def test_two_paths_cannot_mean_one_upload(server, tandem_text):
    server.put("/v1/files/same.csv", content=TRACE + b"0.009,100\n")
    second = "      - {at: [office], traffic: {model: trace, file: south/same.csv}}\n"
    answer = server.post("/v1/checks", content=replaying(tandem_text, "north/same.csv") + second)
    assert "different names" in refusal(answer)


@pytest.mark.parametrize("depth", [25, 500, 100_000])
def test_deep_nesting_is_refused(server, depth):
    nested = '{"upfs": ' + "[" * depth + "]" * depth + "}"
    as_json = {"Content-Type": "application/json"}
    assert "20 levels" in refusal(
        server.post("/v1/runs", content=f'{{"scenario": {nested}}}', headers=as_json)
    )
    assert "20 levels" in refusal(server.post("/v1/checks", content=nested))


def test_aliases_that_multiply_are_refused(server):
    levels = [f"k{level}: &a{level} [{', '.join([f'*a{level - 1}'] * 9)}]" for level in range(1, 12)]
    assert "aliases expanded" in refusal(server.post("/v1/checks", content="\n".join(["k0: &a0 x", *levels])))


def test_too_many_routes_or_packets_are_refused(server, tandem_text):
    scenario = scenarios.read_document(tandem_text)
    [slice_], [link] = scenario["slices"], scenario["links"]
    places = [f"office{number}" for number in range(50)]
    scenario["links"] = [link | {"name": place, "between": ["datacentre", place]} for place in places]

    def with_slices(count, at):
        flows = [{"at": at, "traffic": slice_["flows"][0]["traffic"] | {"rate": "10 /s"}}]
        return scenario | {"slices": [slice_ | {"name": f"s{n}", "flows": flows} for n in range(count)]}

    assert "10,050 routes" in refusal(server.post("/v1/runs", json={"scenario": with_slices(201, places)}))
    many = with_slices(130, places[:13])
    assert "limit is 50,000,000,000" in refusal(server.post("/v1/runs", json={"scenario": many}))
    repeated = {"scenario": with_slices(2, places), "seeds": 10}
    assert "limit is 50,000,000,000" in refusal(server.post("/v1/comparisons", json=repeated))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "body"),
        (b'{"scenario": "tandem",}', "not JSON"),
        (b'{"scenario": "\xff"}', "not JSON"),
        (b'{"scenario": 7}', "scenario"),
        (b'{"scenario": "tandm"}', "did you mean 'tandem'"),
        (b'{"scenario": "tandem", "seed": -1}', "seed"),
        (b'{"scenario": "tandem", "seed": true}', "seed"),
        (b'{"scenario": "tandem", "seed": NaN}', "seed"),
        (b'{"scenario": "tandem", "seed": 1' + b"0" * 5000 + b"}", "not JSON"),
        (b'{"scenario": "tandem", "method": "best"}', "distributed"),
        (b'{"scenario": "tandem", "sead": 1}', "sead"),
        (b'{"scenario": {"\\ud800": Infinity}}', "unicode"),
        (b'{"scenario": {"text": "\\ud800"}}', "scenario"),
    ],
    ids=lambda value: repr(value[:48]),
)
def test_a_bad_request_is_422_with_its_cause(server, body, cause):
    assert cause in refusal(
        server.post("/v1/runs", content=body, headers={"Content-Type": "application/json"})
    )


def test_links_may_come_from_an_uploaded_workbook(server, tandem_text):
    document, book, content = scenarios.read_document(tandem_text), openpyxl.Workbook(), io.BytesIO()
    book.active.append(["name", "between", "capacity", "delay", "price"])
    for link in document["links"]:
        book.active.append(
            [link["name"], ", ".join(link["between"]), link["capacity"], "9 ms", link["price"]]
        )
    book.save(content)
    text = json.dumps(document | {"links": {"file": "plans/links.xlsx"}})
    assert "no file 'links.xlsx' has been uploaded" in refusal(server.post("/v1/checks", content=text))
    server.put("/v1/files/links.xlsx", content=content.getvalue())
    (file,) = server.post("/v1/checks", content=text).json()["files"]
    assert (file["kind"], file["sheet"], file["rows_used"]) == ("links", "Sheet", len(document["links"]))
    id = server.start({"text": text})
    server.delete("/v1/files/links.xlsx")
    assert server.finished(id)["state"] == "done"
