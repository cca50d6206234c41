import io
import json
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from typing import get_args

import pytest
from prometheus_client.parser import text_string_to_metric_families

import scenarios
from api import records
from qoslice.actions.compare import METHODS
from qoslice.exports import Format, export
from qoslice.records.plan import Plan


def test_a_plan_equals_the_command_lines_for_the_same_seed(tandem_run):
    command = [sys.executable, "-m", "qoslice", "run", "tandem", "--seed", "3", "--json"]
    printed = subprocess.run(command, capture_output=True, check=True).stdout
    assert tandem_run["state"] == "done"
    assert tandem_run["plan"] == json.loads(printed)


@pytest.mark.parametrize("domain", ["core", "transport"])
def test_a_domain_gets_its_own_rows_and_no_others(server, tandem_run, domain):
    own = [row for row in tandem_run["plan"]["allocations"] if row["domain"] == domain]
    path = f"/v1/runs/{tandem_run['id']}/allocations/{domain}"
    assert len(own) == 1
    assert server.get(path).json().items() >= {"domain": domain, "allocations": own}.items()
    assert server.get(path, params={"slice": "data"}).json()["allocations"] == own
    assert server.get(path, params={"slice": "other"}).json()["allocations"] == []


def test_what_is_unknown_is_404_and_named(server, tandem_run):
    known = f"/v1/runs/{tandem_run['id']}"
    for path in (
        *(f"/v1/runs/nowhere{part}" for part in ("", "/events", "/slas", "/report", "/allocations/core")),
        *(f"{known}/allocations/nowhere", "/v1/allocations/nowhere", "/v1/allocations/core?scenario=nowhere"),
        *("/v1/scenarios/nowhere", "/assets/nowhere", "/nowhere"),
    ):
        answer = server.get(path)
        assert (answer.status_code, "nowhere" in answer.json()["detail"]) == (404, True), path


def test_two_runs_go_at_once_and_the_newest_that_is_met_is_served(server, tandem_run, tandem_text, hopeless):
    long = server.start_long()
    server.running(long)
    renamed = tandem_text.replace("name: tandem", "name: second").replace(
        "price: 0.2", "price: 0.2, domain: a/b"
    )
    second = server.finished(server.start(scenarios.read_document(renamed)))
    infeasible = server.finished(server.start(hopeless))
    assert server.run(long)["state"] == "running"
    server.delete(f"/v1/runs/{long}")

    assert (second["status"], infeasible["state"], infeasible["status"]) == ("met", "done", "infeasible")
    assert server.get("/v1/allocations/core").json()["run"] == second["id"]
    assert server.get("/v1/allocations/a/b").json()["allocations"][0]["resource"] == "line"
    assert server.get("/v1/allocations/transport").status_code == 404
    assert server.get("/v1/allocations/transport?scenario=tandem").json()["scenario"] == "tandem"
    assert server.get(f"/v1/runs/{infeasible['id']}/allocations/core").json()["allocations"] == []
    assert server.get(f"/v1/runs/{infeasible['id']}/exports/csv").status_code == 409


def test_events_tell_every_round_and_end_with_the_run(server):
    id = server.start("tandem", seed=1)
    events = list(server.events(id))
    heard = [data for name, data in events if name == "progress" and data["stage"] == "search"]
    history = server.get(f"/v1/runs/{id}/history").json()["history"]
    assert events[0][0] == events[-1][0] == "state"
    assert events[-1][1]["state"] == "done"
    assert len(history) == server.run(id)["plan"]["rounds"]
    assert [(each["round"], each["cost"]) for each in heard] == [
        (each["round"], each["cost"]) for each in history
    ]
    assert [name for name, _ in server.events(id)] == ["state"]


def test_a_full_queue_is_429_and_cancelling_frees_it_and_kills_the_workers(server, hopeless):
    going = [server.start_long(), server.start_long()]
    for id in going:
        server.simulating(id)
    keyed = {"json": {"scenario": hopeless}, "headers": {"Idempotency-Key": "before-the-queue-filled"}}
    waiting = [server.post("/v1/runs", **keyed).json()["id"], server.start(hopeless), server.start(hopeless)]
    refused = server.post("/v1/runs", json={"scenario": "tandem"})
    assert refused.status_code == server.get("/readyz").status_code == 429
    assert int(refused.headers["Retry-After"]) > 0
    assert server.post("/v1/runs", **keyed).json()["id"] == waiting[0]
    assert server.get(f"/v1/runs/{waiting[0]}/allocations/core").status_code == 409

    before = server.workers()
    for id in (waiting[0], waiting[0], waiting[2], *going):
        assert server.post(f"/v1/runs/{id}/cancel").json()["state"] == "cancelled"
    server.until(lambda: sum(not worker.is_running() for worker in before) == 2)
    assert server.finished(waiting[1])["state"] == "done"
    assert server.post(f"/v1/runs/{waiting[1]}/cancel").status_code == 409
    assert [server.run(id)["state"] for id in going] == ["cancelled"] * 2
    assert (server.run(waiting[0])["attempts"], server.run(going[0])["comparison"]) == (0, None)


def test_posts_with_one_key_start_one_run_even_at_the_same_moment(server, hopeless):
    def post(seed):
        return server.post(
            "/v1/runs", json={"scenario": hopeless, "seed": seed}, headers={"Idempotency-Key": "k"}
        )

    with ThreadPoolExecutor(6) as threads:
        answers = list(threads.map(post, [5] * 6))
    assert {answer.status_code for answer in answers} == {202}
    assert len({answer.headers["Location"] for answer in answers}) == 1
    assert post(6).status_code == 409


def test_pages_hold_each_run_once_while_runs_come_and_go(server, hopeless):
    paged = hopeless | {"name": "paged"}
    ids = [server.finished(server.start(paged))["id"] for _ in range(4)]
    first = server.get("/v1/runs?scenario=paged&limit=2").json()
    server.finished(server.start(paged))
    assert server.delete(f"/v1/runs/{ids[2]}").status_code == 204
    second = server.get(f"/v1/runs?scenario=paged&limit=2&before={first['next']}").json()
    assert [run["id"] for run in first["runs"] + second["runs"]] == ids[::-1]
    assert second["next"] is None
    assert server.get(f"/v1/runs/{ids[2]}/allocations/core").status_code == 404
    assert server.get("/v1/runs?scenario=paged&state=failed").json()["runs"] == []


def test_a_comparison_has_a_plan_for_each_method_and_reports_every_seed(server, hopeless):
    run = server.finished(server.start(hopeless, "comparisons", seeds=2))
    assert server.get(f"/v1/runs/{run['id']}/report").text.count(">0 of 2<") == len(METHODS)
    assert run["plan"] is None
    assert [plan["method"] for plan in run["comparison"]["plans"]] == list(METHODS)
    for plan in run["comparison"]["plans"]:
        assert server.get(f"/v1/runs/{run['id']}/plan", params={"method": plan["method"]}).json() == plan


def test_a_finished_run_gives_its_slas_report_and_exports(server, tandem_run):
    path = f"/v1/runs/{tandem_run['id']}"
    assert server.get(f"{path}/slas").json()["slas"] == tandem_run["plan"]["slas"]
    assert server.get(f"{path}/plan?method=static").status_code == 404
    report = server.get(f"{path}/report")
    assert report.headers["Content-Security-Policy"].startswith("sandbox")
    charts = server.get(f"{path}/charts").json()["charts"]
    assert {"tails", "convergence"} <= {chart["key"] for chart in charts}  # These need the diagnostics.
    assert all(f'data-chart="{chart["key"]}"' in report.text for chart in charts)

    expected = export("tandem", Plan.model_validate(tandem_run["plan"]), "csv").files
    assert server.get(f"{path}/exports/csv").json()["files"] == expected
    with zipfile.ZipFile(io.BytesIO(server.get(f"{path}/exports/csv/archive").content)) as archive:
        assert {name: archive.read(name).decode() for name in archive.namelist()} == expected


def test_the_routes_offer_every_format_and_method():
    assert get_args(records.Format) == tuple(Format)
    assert get_args(records.PlanMethod) == METHODS


def test_metrics_count_runs_and_requests(server, tandem_run):
    def read(name, **labels):
        families = text_string_to_metric_families(server.get("/metrics").text)
        return sum(
            s.value for family in families for s in family.samples if (s.name, s.labels) == (name, labels)
        )

    before = read("qoslice_requests_total", route="read_run", status="404")
    server.get("/v1/runs/nowhere")
    assert read("qoslice_requests_total", route="read_run", status="404") == before + 1
    server.until(lambda: read("qoslice_runs", state="running") + read("qoslice_runs", state="queued") == 0)
    assert read("qoslice_runs", state="done") == len(
        server.get("/v1/runs?state=done&limit=200").json()["runs"]
    )
