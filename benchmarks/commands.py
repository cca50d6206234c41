"""Wall time and peak memory of whole commands, each in a fresh process. Name some cases to run only those."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

GRID_CONTROL = """
version: 1
name: grid-control
upfs: [{name: upf, node: edge, vcpus: 8, price: 4, packet_time: 10 us, variation: 0.5}]
links: [{name: line, between: [edge, substation], capacity: 1 Gbit/s, length: 20 km, price: 0.02}]
cells:
  - {name: substation, bandwidth: 100 MHz, scs: 30 kHz, tdd: DDDSU, layers: 2, harq_delay: 2 ms, price: 100,
     channel: {snr: 20 dB, fading: 2.5 dB, coherence: 50 ms}}
slices:
  - name: protection
    bler: 0.001
    sla: {5qi: 85}
    flows: [{traffic: {model: poisson, rate: 2000 /s, size: 255 B}}]
"""
_FIRST_ROUNDS = """
import contextlib, json, sys, qoslice, scenarios
def stop(progress):
    if progress.round > 2:
        raise InterruptedError
for each in json.loads(sys.argv[1]):
    with contextlib.suppress(InterruptedError):
        qoslice.run(each if isinstance(each, str) else scenarios.parse(each), progress=stop)
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float
    output: str
    cpu_seconds: float

    @property
    def plan(self) -> dict:
        return json.loads(self.output)

    def __str__(self) -> str:
        text = f"{self.seconds:.2f} s, {self.cpu_seconds:.1f} CPU s, {self.megabytes:.0f} MB"
        if self.output.startswith("{"):
            plan = self.plan
            text += (
                f", {plan['status']}, cost {plan['cost']:.5g}, {plan['effort']['packets'] / 1e6:.0f}M packets"
            )
        return text


def measure(*words: object, source: Path | None = None, **environment: str) -> Usage:
    """`source` is a folder with another qoslice to run."""
    command, started = [sys.executable, "-m", "qoslice", *map(str, words)], time.perf_counter()
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(command, cwd=source, env=os.environ | environment, **streams) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 1):
        raise subprocess.CalledProcessError(process.returncode, command)
    return Usage(
        time.perf_counter() - started, usage.ru_maxrss / 1024, output, usage.ru_utime + usage.ru_stime
    )


def compile_kernels(scenarios: Sequence[str | dict], source: Path | None = None) -> None:
    """Begin a run of each, so that no later one pays for compiling."""
    subprocess.run([sys.executable, "-c", _FIRST_ROUNDS, json.dumps(scenarios)], cwd=source, check=True)


def start_up(folder: Path) -> None:
    for words in (["--help"], ["check", "metro"]):
        print(f"{' '.join(words)}: {statistics.median(measure(*words).seconds for _ in range(7)):.2f} s")


def metro(folder: Path) -> None:
    cache = {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    print("run metro, compiling:", measure("run", "metro", "--json", **cache))
    print("run metro:", measure("run", "metro", "--json", **cache))
    print("centralized:", measure("run", "metro", "--json", "--method", "centralized", **cache))


def comparison(folder: Path) -> None:
    usage = measure("compare", "metro")
    print(usage.output, f"compare metro: {usage}", sep="\n")


def rare(folder: Path) -> None:
    (folder / "grid.yaml").write_text(GRID_CONTROL)
    print("5QI 85 on one cell:", measure("run", folder / "grid.yaml", "--json"))


def duration(folder: Path) -> None:
    (folder / "plan.json").write_text(measure("run", "metro", "--json").output)
    for seconds in (500, 5000):
        usage = measure(
            "simulate", "metro", "--plan", folder / "plan.json", "--duration", f"{seconds} s", "--json"
        )
        print(f"simulate metro for {seconds} s:", usage)


CASES = {case.__name__: case for case in (start_up, metro, comparison, rare, duration)}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or CASES:
            CASES[name](Path(scratch))
            sys.stdout.flush()
