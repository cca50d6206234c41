"""The task that fits equipment to uploaded delays."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from api.calibrations import Calibrated, CalibrationRequest
from api.errors import Refusal
from api.store.runs import Input
from api.workers.admission import scenario_of
from api.workers.protocol import Tell
from qoslice.errors import InputError
from scenarios import ScenarioError

_OPTION = re.compile(r"--(round-trip|downlink|uplink|at|slice|flow|unit|column|sheet|decimal)\b")


@dataclass(frozen=True)
class Calibrate:
    request: CalibrationRequest
    input: Input
    plan: str | None

    def __call__(self, tell: Tell) -> str:
        from qoslice.actions.calibrate import calibrate
        from qoslice.report.calibration import calibration_charts, headline, readings, tables

        scenario = scenario_of(self.input)
        options = self.request.model_dump(exclude={"scenario", "plan"})
        plan = None if self.plan is None else json.loads(self.plan)
        try:
            found = calibrate(scenario, plan=plan, files=self._upload, **options)
        except (ScenarioError, InputError) as error:
            raise Refusal(422, _with_keys(str(error))) from None
        warnings = [_with_keys(warning) for warning in found.warnings]
        answer = {
            "calibration": found,
            "file": found.to_yaml(),
            "summary": {"headline": headline(found), "warnings": warnings, "tables": tables(found)},
            "readings": [_with_keys(line) for line in readings(found)],
            "charts": calibration_charts(found),
        }
        return Calibrated.model_validate(answer, from_attributes=True).model_dump_json()

    def _upload(self, name: str) -> Path:
        if (path := self.input.files.get(name)) is None:
            raise Refusal(422, f"no file {name!r} has been uploaded")
        return path


def _with_keys(message: str) -> str:
    """A request has keys where the command has options."""
    return _OPTION.sub(lambda option: f"`{option[1].replace('-', '_')}`", message)
