import os
import socket
import sys

import dask
import distributed
import pandas as pd
import pytest

import qoslice


@pytest.mark.parametrize(
    "allowed_failures", [0, pytest.param(3, marks=pytest.mark.study)], ids=["dask-gives-up", "dask-retries"]
)
@pytest.mark.slow
def test_a_cluster_gives_the_same_table_with_no_files_and_one_worker_killed(
    start_dask, scheduler, swept, write_traced, targets, tmp_path
):
    _, address = scheduler
    workers = [start_dask("worker", address, "--no-nanny", "--nthreads=1") for _ in range(2)]
    killed = []
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        pids = client.run(os.getpid)

        def disturb(progress):
            if progress.point is None:
                (tmp_path / "trace.csv").unlink()
            elif not killed:
                busy = next(name for name, tasks in client.processing().items() if tasks)
                killed.append(next(worker for worker in workers if worker.pid == pids[busy]))
                killed[0].kill()

        result = qoslice.sweep(write_traced(tmp_path), targets, seeds=2, scheduler=address, progress=disturb)
        assert len(client.nthreads()) == 1
    assert killed[0].wait() == -9
    assert not any(point.error for point in result.points), result.table.reason[0]
    pd.testing.assert_frame_equal(result.table, swept[0].table, check_exact=True)
    assert result.to_json() == swept[0].to_json()


def test_losing_the_scheduler_is_an_error_and_not_a_hang(scheduler):
    process, address = scheduler

    def disturb(progress):
        assert progress.workers == 0
        process.kill()

    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        pytest.raises(qoslice.InputError, match="lost the Dask scheduler"),
    ):
        qoslice.sweep("tandem", {"meter_noise": "0"}, scheduler=address, progress=disturb)


def test_a_scheduler_that_does_not_answer_is_refused():
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(qoslice.InputError, match="cannot use the Dask scheduler"):
            qoslice.sweep("tandem", {"meter_noise": "0"}, scheduler=f"127.0.0.1:{silent.getsockname()[1]}")


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(qoslice.InputError, match=r"qoslice\[dask\]"):
        qoslice.sweep("tandem", {"meter_noise": "0"}, scheduler="")
