"""The tasks behind the dashboard's form."""

import json
from dataclasses import dataclass

import scenarios
from api.errors import Refusal
from api.records import EditRequest
from api.workers.admission import refusal_of
from api.workers.protocol import Tell
from scenarios.editing import edited
from scenarios.errors import Fault


@dataclass(frozen=True)
class Edit:
    request: EditRequest

    def __call__(self, tell: Tell) -> str:
        text = self.request.text
        try:
            for change in self.request.changes:
                text = edited(text, change.at, change.value)
            return json.dumps({"text": text, "data": scenarios.read_document(text)})
        except scenarios.ScenarioError as error:
            raise refusal_of(error, "scenario") from None
        except Fault as fault:
            raise Refusal(422, f"changes: {fault}") from None


def scenario_schema(tell: Tell) -> str:
    return json.dumps(scenarios.json_schema())
