"""Reading a client's scenario: with uploaded files only, and within the server's limits."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import scenarios
from api.errors import Code, Problem, Refusal
from api.records import Inspection
from api.settings import MOST_ROUTES
from api.store.runs import Input
from api.workers.protocol import Tell
from scenarios.errors import closest, quote

# A search measures a slice's longest budget at most, and its verification about 2.5 times that.
_BUDGETS_PER_RUN = 3.5


class _Uploads:
    """Finds a file by the last part of the name written, so that a scenario from a disk runs unchanged."""

    def __init__(self, paths: Mapping[str, Path]) -> None:
        self._paths = paths
        self._written: dict[str, str] = {}

    def __call__(self, written: str) -> Path:
        name = upload_name(written)
        if name not in self._paths:
            match = closest(name, self._paths)
            hint = f"did you mean {quote(match)}?" if match else "a scenario can name only uploaded files"
            raise LookupError(f"no file {quote(name)} has been uploaded; {hint}")
        if (other := self._written.setdefault(name, written)) != written:
            raise LookupError(f"it ends like {quote(other)}; upload the two under different names")
        return self._paths[name]


def upload_name(written: str) -> str:
    return re.split(r"[/\\]", written)[-1]


def scenario_of(input: Input) -> scenarios.Scenario:
    document = json.loads(input.text) if input.is_object else input.text
    try:
        # The suffix keeps a name such as "v1.2" whole, where the scenario has none of its own.
        return scenarios.parse(document, files=_Uploads(input.files), origin=f"{input.origin}.yaml")
    except scenarios.ScenarioError as error:
        raise refusal_of(error, input.origin) from None


def refusal_of(error: scenarios.ScenarioError, origin: str) -> Refusal:
    renamed = scenarios.ScenarioError(replace(problem, file=origin) for problem in error.problems)
    problems = [
        Problem.model_construct(line=each.line, key=each.key, value=each.value, message=each.message)
        for each in error.problems
    ]
    return Refusal(422, str(renamed), problems, code=Code.INVALID_SCENARIO)


@dataclass(frozen=True)
class Inspect:
    """The task that reads a scenario and its files, and estimates the work of running it."""

    input: Input

    def __call__(self, tell: Tell) -> Inspection:
        from qoslice.measuring.budget import budgets
        from qoslice.problem.feasibility import obstacles, require_simulable
        from qoslice.problem.network import Network

        scenario = scenario_of(self.input)
        routes = sum(
            len({(place, flow.direction) for flow in slice_.flows for place in flow.at})
            for slice_ in scenario.slices
        )
        if routes > MOST_ROUTES:
            raise Refusal(
                422,
                f"the scenario has {routes:,} routes (a slice at a place, in one direction), "
                f"and the limit is {MOST_ROUTES:,}",
                code=Code.OVER_LIMIT,
            )
        network = Network.of(scenario)
        packets = 0.0
        if not (reasons := obstacles(network)):
            require_simulable(network)
            for index, budget in budgets(network).items():
                packets += _BUDGETS_PER_RUN * budget.longest * network.slices[index].model.packet_rate
        return Inspection(
            scenario=scenario.name,
            description=scenario.description,
            domains=scenario.domains,
            slices=tuple(slice_.name for slice_ in scenario.slices),
            routes=routes,
            packets=round(packets),
            obstacles=tuple(reasons),
            files=tuple(replace(source, path=upload_name(source.file)) for source in scenario.sources),
        )


def warm_up(tell: Tell) -> None:
    """Load what an inspection needs, so that the first client does not wait for it."""
    Inspect(Input(scenarios.builtin_text("tandem")))(tell)
