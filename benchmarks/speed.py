"""CPU time and cost of whole commands, beside the first release, which is taken from git history."""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import qoslice
import scenarios
from benchmarks.commands import Usage, compile_kernels, measure

ROOT, RELEASE = Path(__file__).parent.parent, "7b22048"
OTHERS = "tandem", "telesurgery", "factory", "vehicles"
"""The release's built-ins besides `metro` and `city`."""
CITY_COST = 2558
"""Of the release's plan, which takes it 20 minutes."""
GROWTH = 1.15


class Bench:
    def __init__(self, folder: Path, seeds: int) -> None:
        self.folder, self.seeds, self.release = folder, range(seeds), folder / "release"
        self.release.mkdir(exist_ok=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=self.release, check=True)
        for source in (self.release, ROOT):
            compile_kernels(["metro", *OTHERS], source)
        self._runs: dict[tuple, Usage] = {}

    def run(self, source: Path, *words: object) -> Usage:
        if (key := (source, *words)) not in self._runs:
            self._runs[key] = usage = measure("run", *words, "--json", source=source)
            side = "now" if source == ROOT else "release"
            shown = " ".join(word.name if isinstance(word, Path) else str(word) for word in words)
            print(f"  {side}, {shown}: {usage}", flush=True)
            (self.folder / f"{side} {shown}.json").write_text(usage.output)
        return self._runs[key]

    def pairs(self, names: Sequence[str], *options: str) -> Iterator[tuple[Usage, Usage]]:
        for name in names:
            for seed in self.seeds:
                yield (
                    self.run(self.release, name, "--seed", seed),
                    self.run(ROOT, name, "--seed", seed, *options),
                )

    def row(self, title: str, pairs: Iterator[tuple[Usage, Usage]]) -> None:
        """Times are summed. Each plan's cost counts alike."""
        found = list(pairs)
        before, after = (sum(pair[side].cpu_seconds for pair in found) for side in (0, 1))
        dearer = statistics.fmean(new.plan["cost"] / old.plan["cost"] - 1 for old, new in found)
        met = sum(new.plan["status"] == "met" for _, new in found)
        print(
            f"{title}: {after:.1f} against {before:.1f} CPU s, {before / after:.1f} times as fast, "
            f"{100 * dearer:+.2f} % in cost, {met} of {len(found)} met",
            flush=True,
        )

    def default(self) -> None:
        self.row("run metro", self.pairs(["metro"]))
        self.row("run, the others", self.pairs(OTHERS))

    def quick(self) -> None:
        self.row("--quick, metro", self.pairs(["metro"], "--quick"))
        self.row("--quick, the others", self.pairs(OTHERS, "--quick"))

    def keep(self) -> None:
        self.row("--from --keep, each slice of metro in turn", self._grown_pairs())

    def city(self) -> None:
        metro, usage = self.run(self.release, "metro", "--seed", 0), self.run(ROOT, "city", "--quick")
        print(
            f"city --quick: {usage.cpu_seconds / metro.cpu_seconds:.1f} times the release's metro, "
            f"{100 * (usage.plan['cost'] / CITY_COST - 1):+.2f} % in cost, {usage.megabytes:.0f} MB"
        )

    def estimate(self) -> None:
        """`city` is held to the estimate for `--quick`."""
        compile_kernels([name for name in scenarios.builtin_names() if name != "city"], ROOT)
        for name in scenarios.builtin_names():
            check, quick = qoslice.check(name), name == "city"
            usage = self.run(ROOT, name, *(["--quick"] if quick else ["--seed", 0]))
            expected = check.estimated_quick_seconds if quick else check.estimated_seconds
            print(f"{name}: estimated {expected} s, {expected / usage.cpu_seconds:.2f} of the CPU time")

    def _grown_pairs(self) -> Iterator[tuple[Usage, Usage]]:
        for seed in self.seeds:
            (earlier := self.folder / "earlier.json").write_text(
                self.run(ROOT, "metro", "--seed", seed).output
            )
            for index in range(len(scenarios.load("metro").slices)):
                (path := self.folder / f"grown-{index}.json").write_text(json.dumps(_grown(index)))
                yield (
                    self.run(self.release, path, "--seed", seed),
                    self.run(ROOT, path, "--seed", seed, "--from", earlier, "--keep"),
                )


def _grown(index: int) -> dict:
    document = scenarios.read_document(scenarios.builtin_text("metro"))
    for flow in document["slices"][index]["flows"]:
        key = "rate" if "rate" in flow["traffic"] else "bitrate"
        number, unit = flow["traffic"][key].split()
        flow["traffic"][key] = f"{GROWTH * float(number):g} {unit}"
    return document


ROWS = "default", "quick", "keep", "city", "estimate"

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=ROWS, help=f"Of {', '.join(ROWS)}.")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--out", type=Path, help="Keep the plans in this folder.")
    options = parser.parse_args()
    os.environ["QOSLICE_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench((options.out or Path(scratch)).resolve(), options.seeds)
        for row in options.rows:
            getattr(bench, row)()
