"""The tasks that make summaries, charts, reports, exports and diffs of finished runs."""

import io
import json
import zipfile
from dataclasses import dataclass
from typing import TYPE_CHECKING

from api.errors import Refusal
from api.records import Chart, Charts, Format, History, Summary
from api.store.plans import StoredPlan
from api.store.runs import Input
from api.workers.admission import scenario_of
from api.workers.protocol import Tell
from qoslice.errors import InputError
from scenarios import read_document

if TYPE_CHECKING:
    from qoslice.problem.changes import Written
    from qoslice.records.diff import Diff


@dataclass(frozen=True)
class Rendering:
    """Its methods are tasks. The first plan is the one that they feature."""

    input: Input
    plans: tuple[StoredPlan, ...]
    comparison: str | None

    def history(self, tell: Tell) -> bytes:
        return History(history=self.plans[0].load().diagnostics.history).model_dump_json().encode()

    def summary(self, tell: Tell) -> bytes:
        from qoslice.report import summary, tables

        plans = [plan.load() for plan in self.plans]
        own = tables.stress_table, tables.sla_table, tables.best_effort_table
        return _summary(
            headline=summary.headline(plans),
            highlights=summary.highlights(plans[:1]),
            warnings=plans[0].warnings,
            tables=[*(table(plans[0]) for table in own), tables.method_table(plans)],
        )

    def charts(self, tell: Tell) -> bytes:
        from qoslice.report import charts

        drawn = charts(scenario_of(self.input), [plan.load() for plan in self.plans])
        return Charts(charts=[Chart(**dict(chart)) for chart in drawn]).model_dump_json().encode()

    def report(self, tell: Tell) -> bytes:
        from qoslice.actions.compare import Comparison
        from qoslice.report import render_report

        spreads = Comparison.model_validate_json(self.comparison).spreads if self.comparison else ()
        plans = [plan.load() for plan in self.plans]
        return render_report(scenario_of(self.input), plans, spreads=spreads).encode()

    def export(
        self, tell: Tell, *, format: Format, force: bool, seed: int, zipped: bool, domain: str | None
    ) -> bytes:
        from qoslice.exports import export

        try:
            exported = export(
                scenario_of(self.input), self.plans[0].load(), format, force=force, seed=seed, domain=domain
            )
        except InputError as error:
            raise Refusal(409, str(error).replace("Use --force", "Add force=true")) from None
        if not zipped:
            return exported.model_dump_json().encode()
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in exported.files.items():
                archive.writestr(name, text)
        return buffer.getvalue()


@dataclass(frozen=True)
class Difference:
    """Its methods are tasks."""

    before: Rendering
    after: Rendering

    def document(self, tell: Tell) -> bytes:
        return self._diff().model_dump_json().encode()

    def summary(self, tell: Tell) -> bytes:
        from qoslice.report.changes import change_headline, change_tables

        found = self._diff()
        return _summary(
            headline=change_headline(found), warnings=found.new_warnings, tables=change_tables(found)
        )

    def _diff(self) -> "Diff":
        from qoslice.actions.diff import diff
        from qoslice.problem.changes import scenario_changes

        changes = scenario_changes(_written(self.before.input), _written(self.after.input))
        found = diff(self.before.plans[0].load(), self.after.plans[0].load())
        return found.model_copy(update={"scenario": changes})


def _written(input: Input) -> "Written":
    scenario = scenario_of(input)
    data = json.loads(input.text) if input.is_object else read_document(input.text)
    return scenario, data | {"name": scenario.name}


def _summary(**content: object) -> bytes:
    return Summary.model_validate(content, from_attributes=True).model_dump_json().encode()
