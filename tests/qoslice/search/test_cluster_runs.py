import socket

import dask
import distributed
import pytest

import qoslice
import scenarios
from qoslice.search import cluster

TRACED = """
upfs: [{name: upf, node: core, vcpus: 8, price: 4, packet_time: 50 us}]
links: {file: links.csv}
slices:
  - name: data
    sla: {mean_delay: 5 ms}
    flows:
      - {at: [office], traffic: {model: trace, file: trace.csv}}
      - {at: [office], traffic: {model: poisson, rate: 1000 /s, size: 500 B}}
"""


@pytest.mark.slow
def test_a_cluster_gives_the_local_plan_with_no_files_and_one_worker_killed(start_dask, scheduler, tmp_path):
    _, address = scheduler
    workers = [start_dask("worker", address, "--no-nanny", "--nthreads=1") for _ in range(2)]
    trace = tmp_path / "trace.csv"
    trace.write_text("time_s,bytes\n" + "".join(f"{row / 100},{200 + row % 7 * 100}\n" for row in range(200)))
    links = tmp_path / "links.csv"
    links.write_text("name,from,to,capacity,delay,price\nline,core,office,1 Gbit/s,1 ms,0.1\n")
    (tmp_path / "traced.yaml").write_text(TRACED)
    scenario = scenarios.load(tmp_path / "traced.yaml")
    trace.unlink()
    links.unlink()
    local = qoslice.run(scenario, quick=True)
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

    def disturb(progress):
        if progress.round == 10:
            workers[0].kill()

    assert qoslice.run(scenario, quick=True, scheduler=address, progress=disturb).to_json() == local.to_json()
    assert workers[0].wait() == -9


@pytest.mark.study
def test_a_comparison_is_the_local_one_and_losing_the_scheduler_is_an_error(start_dask, scheduler):
    process, address = scheduler
    start_dask("worker", address, "--no-nanny", "--nthreads=2")
    remote = qoslice.compare("tandem", quick=True, scheduler=address)
    assert remote.to_json() == qoslice.compare("tandem", quick=True).to_json()
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        pytest.raises(qoslice.InputError, match="lost the Dask scheduler"),
    ):
        qoslice.run("tandem", scheduler=address, progress=lambda _: process.kill())


def test_a_scheduler_with_no_workers_is_given_up(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "_WITHOUT_WORKERS", 0.2)
    monkeypatch.setattr(cluster, "_PATIENCE", 0.1)
    with pytest.raises(qoslice.InputError, match="has had no worker"):
        qoslice.run("tandem", scheduler=scheduler[1])


@pytest.mark.parametrize("action", [qoslice.run, qoslice.compare])
def test_a_scheduler_that_does_not_answer_is_refused(action):
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(qoslice.InputError, match="cannot use the Dask scheduler"):
            action("tandem", scheduler=f"127.0.0.1:{silent.getsockname()[1]}")
