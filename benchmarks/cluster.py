"""One run on a local Dask cluster: `city` cut to 20 cells, with `--quick`.

`speed` compares two one-thread workers with one, in wall time, so it needs two idle cores. `kill` ends one of
two workers in mid-run, and compares the plan with the local one.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import distributed
import psutil

import qoslice
import scenarios
from qoslice.actions.run import Options, run_with
from qoslice.methods.distributed import solve
from qoslice.records.progress import Listener, ignore
from qoslice.search.cluster import ClusterSimulator

LOOPBACK = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
KILLED_IN_ROUND = 25


def town() -> scenarios.Scenario:
    """The ring, and two cells of each hub."""
    document = scenarios.read_document(scenarios.builtin_text("city"))
    document["cells"] = document["cells"][::5]
    kept = {cell["name"] for cell in document["cells"]}
    links = (
        link for link in document["links"] if link["name"].startswith("ring") or link["between"][1] in kept
    )
    return scenarios.parse(document | {"links": list(links)})


class Cluster:
    def __init__(self, folder: Path, processes: ExitStack) -> None:
        self._folder, self._processes = folder, processes
        self.workers: list[subprocess.Popen] = []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port=0", f"--scheduler-file={file}")
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            if self.scheduler.poll() is not None:
                raise RuntimeError("the scheduler did not start")
            time.sleep(0.1)
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self) -> None:
        """It has loaded the kernels by the time that this returns."""
        self.workers.append(self._start("worker", self.address, "--no-nanny", "--nthreads=1"))
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(len(self.workers), timeout=120)

        def stop(progress: qoslice.Progress) -> None:
            if progress.round > 2:
                raise InterruptedError

        with suppress(InterruptedError):
            qoslice.run(town(), quick=True, scheduler=self.address, progress=stop)

    def run(self, listener: Listener = ignore) -> tuple[qoslice.Plan, int]:
        """The plan, and the bytes of its tasks and their answers."""
        with ClusterSimulator(self.address) as simulator:
            plan = run_with(
                solve, qoslice.Method.DISTRIBUTED, town(), 0, listener, simulator, Options(quick=True)
            )
        return plan, simulator.bytes_moved

    def cpu_seconds(self) -> tuple[float, float, float]:
        """So far: of the run's own process, the scheduler and the workers."""
        scheduler, *workers = (
            sum(psutil.Process(each.pid).cpu_times()[:2]) for each in (self.scheduler, *self.workers)
        )
        return time.process_time(), scheduler, sum(workers)

    def _start(self, role: str, *options: str) -> subprocess.Popen:
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *options]
        settings = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self._folder), "OPENBLAS_NUM_THREADS": "1"}
        process = self._processes.enter_context(
            subprocess.Popen(command, env=settings, stderr=subprocess.DEVNULL)
        )
        self._processes.callback(process.kill)
        return process


@contextmanager
def local_cluster() -> Iterator[Cluster]:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as processes:
        yield Cluster(Path(folder), processes)


def measured(cluster: Cluster, listener: Listener = ignore) -> qoslice.Plan:
    before = cluster.cpu_seconds()
    plan, moved = cluster.run(listener)
    own, scheduler, workers = (now - then for now, then in zip(cluster.cpu_seconds(), before, strict=True))
    print(
        f"{len(cluster.workers)} workers: {plan.status}, {plan.diagnostics.seconds:.1f} s. CPU s: workers "
        f"{workers:.1f}, the run {own:.1f}, the scheduler {scheduler:.1f}. {moved / 1e6:.1f} MB moved, "
        f"{moved / workers / 1e3:.0f} kB for each CPU second of a worker",
        flush=True,
    )
    return plan


def speed() -> None:
    plans = []
    with local_cluster() as cluster:
        for _ in range(2):
            cluster.add_worker()
            plans.append(measured(cluster))
    one, two = plans
    print(f"two workers are {one.diagnostics.seconds / two.diagnostics.seconds:.2f} times as fast as one")
    print("the plans are the same:", one.to_json() == two.to_json())


def kill() -> None:
    with local_cluster() as cluster:
        for _ in range(2):
            cluster.add_worker()

        def disturb(progress: qoslice.Progress) -> None:
            if progress.round == KILLED_IN_ROUND:
                cluster.workers[0].kill()  # Until it is waited for, its CPU time can still be read.

        plan = measured(cluster, disturb)
    local = qoslice.run(town(), quick=True)
    print("with one worker killed, the plan is the local one:", plan.to_json() == local.to_json())


CASES = {case.__name__: case for case in (speed, kill)}

if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        CASES[name]()
