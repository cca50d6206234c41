"""The task that carries out a run."""

import json
import math
from dataclasses import dataclass

import qoslice
from api.records import RunSummary
from api.store.plans import Finding, Result
from api.store.runs import Input
from api.workers.admission import scenario_of
from api.workers.protocol import Tell
from qoslice.records.progress import Progress


@dataclass(frozen=True)
class Execute:
    run: RunSummary
    input: Input
    scheduler: str | None = None

    def __call__(self, tell: Tell) -> Result:
        run, scenario = self.run, scenario_of(self.input)

        def listener(progress: Progress) -> None:
            tell(json.dumps({key: _finite(value) for key, value in vars(progress).items()}))

        if run.method:
            plan = qoslice.run(
                scenario,
                method=run.method,
                seed=run.seed,
                progress=listener,
                quick=run.quick,
                start=json.loads(self.input.start or "null"),
                keep=run.keep,
                scheduler=self.scheduler,
            )
            return Result((Finding.of(run, plan, scenario.domains),))

        from qoslice.actions.compare import compare

        comparison = compare(
            scenario,
            seed=run.seed,
            seeds=run.seeds,
            progress=listener,
            quick=run.quick,
            scheduler=self.scheduler,
        )
        findings = tuple(Finding.of(run, plan, scenario.domains) for plan in comparison.plans)
        return Result(findings, comparison.model_dump_json())


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value
