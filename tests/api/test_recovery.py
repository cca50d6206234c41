import subprocess
import sys
from contextlib import suppress

import psutil
import pytest


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE or not process.is_running()
    return True


@pytest.mark.slow
def test_runs_outlive_a_killed_server_and_a_killed_worker_but_not_three(serve, tandem_run):
    first = serve(workers=1)
    done = first.finished(first.start("tandem", quick=True))
    long = first.start_long()
    first.simulating(long)
    request = {"json": {"scenario": "tandem", "seed": 3}, "headers": {"Idempotency-Key": "once"}}
    queued = first.post("/v1/runs", **request).json()["id"]
    workers = first.workers()
    first.process.kill()
    assert len(workers) == 2
    first.until(lambda: all(map(has_ended, workers)))

    second = serve(workers=1)
    assert second.run(done["id"]) == done
    assert second.post("/v1/runs", **request).json()["id"] == queued

    def kill_the_worker_of(id, attempt):
        second.running(id, attempt)
        second.until(lambda: second.workers()[1:])[0].kill()

    for attempt in (2, 3, 4):  # The first ended with its server, which does not count against it.
        kill_the_worker_of(long, attempt)
    assert "died 3 times" in second.finished(long)["error"]

    kill_the_worker_of(queued, 1)
    run = second.finished(queued)
    assert (run["attempts"], run["plan"]) == (2, tandem_run["plan"])
    assert second.get("/v1/allocations/core").json()["run"] == queued

    second.workers()[0].kill()
    assert second.post("/v1/checks", content="upfs: []").status_code == 422


def test_a_run_past_the_time_limit_fails_and_a_stop_ends_streams_and_workers(serve):
    server = serve(max_run_seconds=1, workers=1)
    ids = [server.start_long() for _ in range(20)]  # The last is still waiting when the server stops.
    assert "limit of 1 s" in server.finished(ids[0])["error"]

    events = server.events(ids[-1])
    next(events)
    workers = server.workers()
    server.process.terminate()
    assert all(data.get("finished") is None for _, data in events)  # A stream that is cut off would raise.
    server.process.wait()
    assert all(map(has_ended, workers))
    assert not (server.folder / "qoslice.db-wal").exists()  # so the one file holds everything


def test_a_second_server_is_refused_the_store_and_the_port(server, tmp_path):
    for options, cause in (
        (["--port", "0", "--db", server.folder / "qoslice.db"], "another server has it open"),
        (["--port", server.port], f"cannot listen on 127.0.0.1, port {server.port}"),
    ):
        command = [sys.executable, "-m", "qoslice", "serve", *options]
        ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert (ended.returncode, cause in ended.stderr) == (2, True), ended.stderr
