"""The tasks that make charts, reports and exports of a finished run."""

import io
import zipfile
from dataclasses import dataclass

from api.errors import Refusal
from api.records import Chart, Charts, Format, History
from api.store.plans import StoredPlan
from api.store.runs import Input
from api.workers.admission import scenario_of
from api.workers.protocol import Tell
from qoslice.errors import InputError


@dataclass(frozen=True)
class Rendering:
    """Its methods are tasks. The first plan is the one that they feature."""

    input: Input
    plans: tuple[StoredPlan, ...]
    comparison: str | None

    def history(self, tell: Tell) -> bytes:
        return History(history=self.plans[0].load().diagnostics.history).model_dump_json().encode()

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

    def export(self, tell: Tell, *, format: Format, force: bool, seed: int, zipped: bool) -> bytes:
        from qoslice.exports import export

        try:
            exported = export(scenario_of(self.input), self.plans[0].load(), format, force=force, seed=seed)
        except InputError as error:
            raise Refusal(409, str(error).replace("Use --force", "Add force=true")) from None
        if not zipped:
            return exported.model_dump_json().encode()
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in exported.files.items():
                archive.writestr(name, text)
        return buffer.getvalue()
