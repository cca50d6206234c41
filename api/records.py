"""What the service takes, keeps and answers. The OpenAPI document is made from these."""

from datetime import datetime
from enum import StrEnum
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictInt,
    StrictStr,
    model_validator,
)

from api.settings import MOST_SEEDS
from qoslice.records.method import Method
from qoslice.records.plan import Allocation, Plan, Round, SlaResult, Status
from scenarios import Source
from scenarios.document import MOST_DEPTH

LARGEST_INTEGER = 2**53 - 1
"""That every JSON reader keeps exact."""
LABEL_PATTERN = r"^[^\x00-\x1f\x7f-\x9f]*$"

# Spelt out, as `qoslice.exports` and `qoslice.actions.compare` would load the simulator into the server.
Format = Literal["srsran", "3gpp", "ietf", "tc", "kubernetes", "csv"]
PlanMethod = Literal["distributed", "paper", "centralized", "static", "static-best"]


class Record(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
        json_schema_serialization_defaults_required=True,
    )


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"

    @property
    def is_final(self) -> bool:
        return self not in (State.QUEUED, State.RUNNING)


class Kind(StrEnum):
    PLAN = "plan"
    COMPARISON = "comparison"


def _scenario(scenario: object) -> object:
    if not isinstance(scenario, str | dict):
        raise ValueError("expected a scenario's name, or a scenario as an object")
    return _shallow(scenario)


def _shallow(value: object) -> object:
    level: list[Any] = [value] if isinstance(value, dict | list) else []
    for _ in range(MOST_DEPTH + 1):
        children = (node.values() if isinstance(node, dict) else node for node in level)
        level = [child for nodes in children for child in nodes if isinstance(child, dict | list)]
    if level:
        raise ValueError(f"is nested deeper than the limit of {MOST_DEPTH} levels")
    return value


WrittenScenario = Annotated[str | dict[str, Any], BeforeValidator(_scenario)]


class Submission(Record):
    model_config = ConfigDict(extra="forbid")

    scenario: WrittenScenario
    """A built-in or stored scenario's name, a scenario as an object, or `{"text": YAML}`."""
    seed: int = Field(0, ge=0, le=LARGEST_INTEGER, strict=True)
    """The same seed gives the same plan, here and on the command line."""
    label: Annotated[str, Field(max_length=200, pattern=LABEL_PATTERN)] | None = None
    """A line for people to know the run by. Domains never see it."""
    quick: bool = Field(False, strict=True)
    """Measure less. The plan costs a few percent more, and is proved all the same."""


class RunRequest(Submission):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"scenario": "tandem", "method": "distributed", "seed": 0}]}
    )

    method: Method = Method.DISTRIBUTED
    draft: bool = Field(False, strict=True)
    """A draft is never in force until it is published."""
    from_: Annotated[str, Field(max_length=64)] | None = Field(None, alias="from")
    """The id of a finished run, from whose plan the search starts."""
    keep: bool = Field(False, strict=True)
    """Leave the allocations of `from` as they are wherever nothing has changed."""

    @model_validator(mode="after")
    def _check_keep(self) -> Self:
        if self.keep and self.from_ is None:
            raise ValueError("`keep` needs `from`, the run whose allocations to keep")
        if self.keep and self.method is Method.PAPER:
            raise ValueError("the paper's method cannot keep a plan")
        return self


class ComparisonRequest(Submission):
    model_config = ConfigDict(json_schema_extra={"examples": [{"scenario": "tandem", "seed": 0}]})

    seeds: int = Field(1, ge=1, le=MOST_SEEDS, strict=True)
    """How many seeds, from `seed` up, each method runs on."""


class RunSummary(Record):
    id: str = Field(examples=["5f0c1e9ab27d4c33"])
    state: State
    kind: Kind
    scenario: str = Field(examples=["tandem"])
    """The name that the request gave, or else the name inside the scenario."""
    method: Method | None
    """Null for a comparison."""
    seed: int
    seeds: int
    status: Status | None
    """The plan's, once the run is done. For a comparison, the first plan's, as is `cost`."""
    cost: float | None
    error: str | None
    """Why the run failed."""
    attempts: int
    """More than 1 if a worker or the server died under it."""
    created: datetime
    started: datetime | None
    finished: datetime | None
    label: str | None
    draft: bool
    quick: bool
    from_: str | None = Field(validation_alias=AliasChoices("from", "from_"), serialization_alias="from")
    """The run from whose plan it started."""
    keep: bool
    in_force: bool
    """Whether the domains of its scenario read this run."""
    published: datetime | None
    """When it was last published."""


class Run(RunSummary):
    plan: Plan | None
    """As `qoslice run --json` prints it. Null until the run is done, and for a comparison."""
    comparison: dict[str, Any] | None
    """As `qoslice compare --json` prints it, with one plan for each method in `plans`."""


class RunPage(Record):
    runs: list[RunSummary]
    """Newest first."""
    next: int | None
    """The `before` of the next page, if there is one."""


class Publication(Record):
    run: str = Field(examples=["5f0c1e9ab27d4c33"])
    scenario: str = Field(examples=["tandem"])
    label: str | None
    cost: float
    published: datetime
    until: datetime | None
    """When the next run of its scenario was published. Null while this one is in force."""
    replaced: str | None
    """The run that was in force before. Publishing that one rolls back."""


class PublicationPage(Record):
    publications: list[Publication]
    """Newest first."""
    next: int | None
    """The `before` of the next page, if there is one."""


class DomainAllocations(Record):
    domain: str = Field(examples=["transport"])
    run: str = Field(examples=["5f0c1e9ab27d4c33"])
    scenario: str = Field(examples=["tandem"])
    status: Status
    """Of the whole plan."""
    allocations: list[Allocation]


class Slas(Record):
    slas: tuple[SlaResult, ...]


class History(Record):
    history: tuple[Round, ...]


class ScenarioEntry(Record):
    name: str = Field(examples=["tandem"])
    builtin: bool
    description: str


class ScenarioList(Record):
    scenarios: list[ScenarioEntry]


class ScenarioText(Record):
    name: str
    text: str
    """YAML or JSON, as it was written."""


class Change(Record):
    model_config = ConfigDict(extra="forbid")

    at: tuple[StrictStr | StrictInt, ...] = Field(min_length=1, max_length=MOST_DEPTH)
    """The keys and list positions that lead to the value. The position after a list's last adds an item."""
    value: Annotated[Any, BeforeValidator(_shallow)]
    """Null removes it."""


class EditRequest(Record):
    model_config = ConfigDict(
        extra="forbid",
        json_schema_extra={
            "examples": [{"text": "name: a  # mine", "changes": [{"at": ["meter_noise"], "value": "1 %"}]}]
        },
    )

    text: str
    """A scenario's YAML or JSON. It need not be a valid scenario yet."""
    changes: tuple[Change, ...] = Field((), max_length=20)


class Edited(Record):
    text: str
    data: dict[str, Any]
    """What the text says, as plain data."""


class Inspection(Record):
    """What is known of a valid scenario before it is simulated."""

    scenario: str
    description: str
    domains: tuple[str, ...]
    slices: tuple[str, ...]
    routes: int
    """One for each slice, place and direction."""
    packets: int
    """About the most that one method may simulate."""
    obstacles: tuple[str, ...]
    """Why no allocation can meet the SLAs. A run would end `infeasible`."""
    files: tuple[Source, ...]
    """How each data file was read. `path` is the name of the upload."""


class Upload(Record):
    name: str = Field(examples=["drive-test.csv"])
    size: int
    sha256: str


class UploadList(Record):
    files: list[Upload]


class Export(Record):
    """As `qoslice export --json` prints it."""

    model_config = ConfigDict(extra="allow")

    format: Format
    status: Status
    """Of the SLAs at the exported amounts, which are rounded up to what the format can express."""
    files: dict[str, str]
    """The text of each file, by its name."""
    notes: list[str]


class Highlight(Record):
    name: str = Field(examples=["Worst SLA"])
    value: str = Field(examples=["98.6 %"])
    unit: str = Field(examples=["of its target"])
    note: str


class Table(Record):
    title: str
    headers: list[str]
    """One that starts with ">" is of figures."""
    rows: list[list[str]]


class Summary(Record):
    """For showing to people. Its wording may change in any release."""

    headline: str
    highlights: list[Highlight] = []
    warnings: list[str] = []
    tables: list[Table]


class Chart(Record):
    key: str = Field(examples=["convergence"])
    title: str
    caption: str
    figure: dict[str, Any]
    """Plotly's `data` and `layout`."""


class Charts(Record):
    charts: list[Chart]
