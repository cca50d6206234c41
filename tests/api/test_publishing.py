import sqlite3
import threading
from contextlib import closing, suppress

import httpx
import psutil
import pytest

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def pair(server, tandem_text):
    """Two drafts of the scenario `day`. The second is a what-if with twice the delay budget."""
    server.put("/v1/scenarios/day", content=tandem_text)
    first = server.finished(server.start("day", draft=True, label=MARKUP))
    looser = {"text": tandem_text.replace("delay: 5 ms", "delay: 10 ms")}
    second = server.finished(server.start(looser, draft=True, quick=True, **{"from": first["id"]}))
    assert first["status"] == second["status"] == "met"
    return first["id"], second["id"]


@pytest.fixture
def copy(server, pair, serve, tmp_path):
    """A server of its own, on a backup of the shared one's store."""
    with (
        closing(sqlite3.connect(server.folder / "qoslice.db")) as store,
        closing(sqlite3.connect(tmp_path / "qoslice.db")) as backup,
    ):
        store.backup(backup)
    return serve


def publish(server, id):
    return server.post(f"/v1/runs/{id}/publish")


def poll(server, tag=""):
    return server.get("/v1/allocations/transport?scenario=day", headers={"If-None-Match": tag})


def test_publishing_and_rolling_back_are_the_only_changes_that_a_domain_sees(copy, pair):
    server, (first, second) = copy(), pair
    assert poll(server).json()["code"] == "nothing_in_force"
    tags = [""]
    for id in (first, second, first):
        assert publish(server, id).json() == publish(server, id).json()
        answer = poll(server, tags[-1])
        assert (answer.status_code, answer.json()["run"], MARKUP in answer.text) == (200, id, False)
        tags.append(answer.headers["ETag"])
        assert poll(server, f'"other", W/{tags[-1]}').status_code == 304
        assert server.get("/v1/allocations/core").json()["run"] == id
    assert tags[1] == tags[3] != tags[2]

    later = server.finished(server.start("day"))
    assert (later["status"], later["in_force"], poll(server, tags[-1]).status_code) == ("met", False, 304)
    assert [run["id"] for run in server.get("/v1/runs?scenario=day&in_force=true").json()["runs"]] == [first]
    assert server.delete(f"/v1/runs/{first}").json()["code"] == "in_force"
    assert server.delete(f"/v1/runs/{second}").status_code == 204

    history = server.get("/v1/publications").json()["publications"]
    assert [(row["run"], row["replaced"]) for row in history] == [
        (first, second),
        (second, first),
        (first, None),
    ]
    assert [row["until"] for row in history] == [None, history[0]["published"], history[1]["published"]]
    assert history[0]["label"] == MARKUP
    page = server.get("/v1/publications?limit=2").json()
    assert server.get(f"/v1/publications?before={page['next']}").json()["publications"] == history[2:]


def test_only_a_met_run_can_be_published(server, hopeless):
    for route in ("runs", "comparisons"):
        answer = publish(server, server.finished(server.start(hopeless, route))["id"])
        assert (answer.status_code, answer.json()["code"]) == (409, "not_met")
    assert publish(server, "nowhere").status_code == 404


def test_a_what_if_goes_by_its_parents_name_and_its_diff_tells_what_changed(server, pair):
    first, second = map(server.run, pair)
    assert (second["scenario"], second["from"], second["quick"]) == ("day", first["id"], True)
    assert [run["id"] for run in server.get(f"/v1/runs?from={first['id']}").json()["runs"]] == [second["id"]]
    found = server.get(f"/v1/runs/{first['id']}/diff/{second['id']}").json()
    assert found["scenario"] == [{"key": "slices.data.sla.delay", "before": "5 ms", "after": "10 ms"}]
    assert found["cost_change"] == pytest.approx(second["cost"] - first["cost"])
    assert [row["after"] < row["before"] for row in found["allocations"]] == [True, True]


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"keep": True}, "needs `from`"), ({"from": "nowhere"}, "no run"), ({"label": "a\nb"}, "one line")],
)
def test_a_request_that_makes_no_sense_is_refused(server, options, cause):
    answer = server.post("/v1/runs", json={"scenario": "tandem", **options})
    assert (answer.status_code, cause in answer.json()["detail"]) == (422, True)


def test_after_kill_9_amid_publishing_one_run_is_in_force_whole(copy, pair):
    server, answered = copy(), []

    def alternate():
        with suppress(httpx.TransportError):
            while True:
                answered.append(publish(server, pair[len(answered) % 2]).json()["run"])

    (thread := threading.Thread(target=alternate)).start()
    server.until(lambda: len(answered) > 5)
    server.process.kill()
    thread.join()

    server = copy()
    with closing(sqlite3.connect(server.folder / "qoslice.db")) as store:
        stored = [run for (run,) in store.execute("SELECT run FROM publications ORDER BY number")]
    assert answered in (stored, stored[:-1])
    for domain in ("core", "transport"):
        own = server.get(f"/v1/runs/{stored[-1]}/allocations/{domain}")
        assert server.get(f"/v1/allocations/{domain}").content == own.content


def test_a_disk_that_takes_no_writes_is_named_loses_nothing_and_mends(copy, pair, need):
    need(hasattr(psutil, "RLIMIT_FSIZE"), "needs Linux")
    server, (first, second) = copy(), pair
    publish(server, first)
    assert server.get("/readyz").status_code == 200
    process = psutil.Process(server.process.pid)
    unlimited = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (4096, unlimited[1]))

    server.until(lambda: server.get("/readyz").status_code == 503)
    refused = (
        publish(server, second),
        server.put("/v1/files/a.csv", content=bytes(9000)),
        server.get("/readyz"),
    )
    assert {(each.status_code, each.json()["code"]) for each in refused} == {(503, "disk_unwritable")}
    assert (poll(server).json()["run"], server.get("/healthz").status_code) == (first, 200)

    process.rlimit(psutil.RLIMIT_FSIZE, unlimited)
    server.until(lambda: server.get("/readyz").status_code == 200)
    assert publish(server, second).json()["replaced"] == first
