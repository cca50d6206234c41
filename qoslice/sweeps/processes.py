"""Workers on this machine.

They are plain subprocesses. With a `ProcessPoolExecutor`, one worker's death would fail every point, an
interrupt would wait for the running ones, and a user's script would be run again in each worker.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

from netsim.simulation import cores
from qoslice.records.plan import Plan
from qoslice.sweeps.task import Failure, Task

# -P keeps a user's own `optimizer.py` in the working folder from being imported.
_COMMAND = sys.executable, "-P", "-m", "qoslice.sweeps.worker"


class Processes:
    """A thread attends to each process, and starts another when that dies."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._threads = ThreadPoolExecutor(max(1, count), thread_name_prefix="sweep")
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._starting = threading.Lock()
        self._closed = False

    def perform(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Plan | Failure]]:
        futures = {self._threads.submit(self._ask, task): task for task in tasks}
        for future in as_completed(futures):
            yield futures[future], future.result()

    def close(self) -> None:
        with self._starting:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            _bury(process)

    def _ask(self, task: Task) -> Plan | Failure:
        with self._starting:
            if self._closed:
                return Failure("the sweep has ended")
            if (thread := threading.get_ident()) not in self._processes:
                self._processes[thread] = self._start()
            process = self._processes[thread]
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            answer: Plan | Failure = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            with self._starting:
                del self._processes[thread]
            status = _bury(process)
            cause = f"signal {-status}" if status < 0 else f"exit status {status}"
            return Failure(f"its worker ended with {cause}. If memory ran out, use fewer workers")
        return answer

    def _start(self) -> "subprocess.Popen[bytes]":
        shares = {"QOSLICE_THREADS": str(max(1, cores() // self.count)), "OPENBLAS_NUM_THREADS": "1"}
        return subprocess.Popen(
            _COMMAND,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=shares | dict(os.environ),
            start_new_session=True,  # Ctrl-C is for the sweep, which then ends its workers
        )


def _bury(process: "subprocess.Popen[bytes]") -> int:
    """Close its pipes and wait for it."""
    with suppress(BrokenPipeError), process:
        pass
    return process.wait()
