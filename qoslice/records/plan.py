"""The plan: what every method returns and every output is made from. Times are in seconds."""

from enum import StrEnum
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ConfigDict, Field, SerializerFunctionWrapHandler, model_serializer

from qoslice.records.method import Origin

if TYPE_CHECKING:
    import pandas as pd

PLAN_VERSION = 1

Unit = Literal["vCPU", "bit/s", "share"]
Direction = Literal["downlink", "uplink"]


class Status(StrEnum):
    MET = "met"
    VIOLATED = "violated"
    UNPROVEN = "unproven"
    INFEASIBLE = "infeasible"


class Metric(StrEnum):
    DELAY = "delay"
    MEAN_DELAY = "mean_delay"
    LOSS = "loss"
    ROUND_TRIP = "round_trip"
    JITTER = "jitter"
    THROUGHPUT = "throughput"
    GBR = "gbr"

    @property
    def is_rate(self) -> bool:
        """In bit/s, so that more is better."""
        return self in (Metric.THROUGHPUT, Metric.GBR)


class Estimator(StrEnum):
    """What an SLA's value and bounds rest on."""

    COUNTING = "counting"
    SUBSET_SIMULATION = "subset_simulation"
    ARITHMETIC = "arithmetic"


class Record(BaseModel):
    model_config = ConfigDict(
        frozen=True, populate_by_name=True, serialize_by_alias=True, allow_inf_nan=False
    )


class Allocation(Record):
    """What one slice gets of one resource."""

    domain: str
    resource: str
    slice: str
    direction: Direction | Literal["both"]
    amount: float
    unit: Unit
    cost: float
    """This slice's part of the resource's cost, free of meter noise."""
    utilization: float | None = None
    """The measured part of `amount` that was used."""
    prbs: float | None = None
    """A share of a carrier, as its PRBs."""
    from_: str | None = Field(default=None, validation_alias="from", serialization_alias="from")
    to: str | None = None
    """The ends of a link, in the direction of travel. Other rows have neither key."""

    @model_serializer(mode="wrap")
    def _omit_missing_ends(self, serialize: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        # With no return annotation, pydantic keeps the fields in the JSON Schema.
        return {
            key: value
            for key, value in serialize(self).items()
            if self.to or key not in ("from", "from_", "to")
        }


class SlaResult(Record):
    """One target of one slice, at one place and in one direction."""

    slice: str
    at: str
    direction: Direction
    metric: Metric
    percentile: float | None
    target: float
    value: float | None
    upper: float | None
    """The one-sided 95 % bound, widened to allow for repeated analyses."""
    status: Status
    by_domain: dict[str, float]
    """Each domain's part of `value`, in the order of travel."""
    marginal_cost: float | None = None
    """What the plan would save for each unit (a second, a fraction lost or a bit/s) added to the target."""
    flow: str | None = None
    """The flow whose own target this is."""
    lower: float | None = None
    """The other one-sided bound. A rate's verdict rests on this one."""
    estimator: Estimator = Estimator.COUNTING

    @property
    def bound(self) -> float | None:
        """The bound that must keep to the target."""
        return self.lower if self.metric.is_rate else self.upper


class FlowResult(Record):
    """The packets of one named flow, or of all a slice's others, at one place and in one direction."""

    slice: str
    at: str
    direction: Direction
    sent: int
    delivered: int
    lost: int
    mean_delay: float | None
    throughput: float
    flow: str | None = None


class BestEffort(Record):
    """What the reserved slices leave for a slice with no SLA, at one place and in one direction."""

    slice: str
    at: str
    direction: Direction
    offered: float
    rate: float
    """These two are in bit/s. All the rows' rates can be had at once."""
    bottleneck: str
    """The resource that limits it."""


class Stress(Record):
    """What one small change to the scenario as written, before its `margin`, does to the plan."""

    change: str
    worst: float | None
    """The highest SLA value over its target. None if the replay was too short to measure any."""
    sla: int | None = None
    """Which that is, as an index into `Plan.slas`."""


class Basis(Record):
    """Digests of what one route's amounts and verdicts rest on, by which `keep` sees what has changed."""

    slice: str
    at: str
    direction: Direction
    traffic: str
    inputs: str
    """Its traffic, channels, queues and targets."""
    proof: str | None
    """Those, its amounts, and whatever else bears on its delays. None unless its SLAs are met."""
    reused: bool = False
    """Whether its verdicts are those of the plan that the run started from."""


class Effort(Record):
    """What it took to find and prove a plan."""

    packets: int = 0
    packet_hops: int = 0
    messages: int = 0
    """Between domains, as is `message_bytes`."""
    message_bytes: int = 0


class Round(Record):
    """One round. The tuples follow `Plan.slas` up to its `gbr` rows, as fractions of each target."""

    round: int
    cost: float
    measured: tuple[float | None, ...]
    estimates: dict[str, dict[int, float]] = Field(default_factory=dict)
    """What each domain believed after gossip, by the index of the SLAs that it carries."""


class Tail(Record):
    """The fraction of one route's packets (or frames) that took longer than each delay."""

    slice: str
    at: str
    direction: Direction
    delays: tuple[float, ...]
    fractions: tuple[float, ...]
    flow: str | None = None
    round_trip: bool = False


class Diagnostics(Record):
    """What charts need. It is large, so the plan's JSON leaves it out."""

    history: tuple[Round, ...] = ()
    tails: tuple[Tail, ...] = ()
    seconds: float = 0.0
    """Wall time: the one number that a seed does not fix."""


class Plan(Record):
    version: Literal[1] = 1
    scenario: str
    method: Origin
    seed: int
    status: Status
    reason: str | None = None
    cost: float | None
    rounds: int = 0
    allocations: tuple[Allocation, ...] = ()
    slas: tuple[SlaResult, ...] = ()
    flows: tuple[FlowResult, ...] = ()
    best_effort: tuple[BestEffort, ...] = ()
    warnings: tuple[str, ...] = ()
    stress: tuple[Stress, ...] = ()
    effort: Effort = Field(default_factory=Effort)
    basis: tuple[Basis, ...] = Field(default=(), repr=False)
    diagnostics: Diagnostics = Field(default_factory=Diagnostics, exclude=True, repr=False)

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)

    @property
    def has_rare_targets(self) -> bool:
        return any(sla.estimator is Estimator.SUBSET_SIMULATION for sla in self.slas)

    @property
    def allocation_table(self) -> "pd.DataFrame":
        return _table(Allocation, self.allocations)

    @property
    def sla_table(self) -> "pd.DataFrame":
        """With a column `by_domain.NAME` for each domain."""
        return _table(SlaResult, self.slas)

    @property
    def flow_table(self) -> "pd.DataFrame":
        return _table(FlowResult, self.flows)


def _table(kind: type[Record], rows: tuple[Record, ...]) -> "pd.DataFrame":
    import pandas as pd

    table = pd.json_normalize([row.model_dump(mode="json") for row in rows])
    plain = [
        field.serialization_alias or name for name, field in kind.model_fields.items() if name != "by_domain"
    ]
    return table.reindex(columns=[*plain, *(column for column in table.columns if column not in plain)])
