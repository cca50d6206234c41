"""What a sweep returns, and what it says of itself while it goes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from qoslice.problem.ratios import worst_ratio
from qoslice.records.method import Method
from qoslice.records.plan import Plan, Record

if TYPE_CHECKING:
    import pandas as pd

FAILED = "failed"


class Setting(Record):
    """One value of one key: as it was written, and in base units if it is a number."""

    text: str
    number: float | None


class SweepPoint(Record):
    """One combination of values at one seed. It has a `plan`, or else an `error`."""

    settings: dict[str, Setting]
    method: Method
    seed: int
    plan: Plan | None = None
    error: str | None = None
    fullest: float | None = None
    """The highest total allocation on any resource, as a fraction of its capacity."""
    fullest_resource: str | None = None

    @property
    def status(self) -> str:
        """The plan's, or `failed`."""
        return str(self.plan.status) if self.plan else FAILED

    @property
    def cost(self) -> float | None:
        return self.plan.cost if self.plan else None

    @property
    def reason(self) -> str | None:
        return self.plan.reason if self.plan else self.error


class Sweep(Record):
    version: Literal[1] = 1
    scenario: str
    keys: tuple[str, ...]
    points: tuple[SweepPoint, ...]
    resumed: int = Field(default=0, exclude=True)
    """How many points were read from an earlier run, and not planned again."""

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)

    def is_numeric(self, key: str) -> bool:
        """Whether a number tells each of the key's values from the others."""
        settings = {point.settings[key] for point in self.points}
        return len({setting.number for setting in settings} - {None}) == len(settings)

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each point. A key's column is in base units, or is text if a value is no number."""
        import pandas as pd

        return pd.DataFrame(
            coordinates
            | {
                "status": point.status,
                "cost": point.cost,
                "worst": worst_ratio(point.plan) if point.plan else None,
                "fullest": point.fullest,
                "fullest_resource": point.fullest_resource,
                "rounds": point.plan.rounds if point.plan else None,
                "reason": point.reason,
            }
            for coordinates, point in zip(self._coordinates(), self.points, strict=True)
        ).astype({"cost": float, "worst": float, "fullest": float, "rounds": "Int64"})

    @property
    def sla_table(self) -> "pd.DataFrame":
        """A row for each SLA of each point that has a plan."""
        import pandas as pd

        coordinates = self._coordinates()
        rows = [
            own | sla.model_dump(mode="json")
            for own, point in zip(coordinates, self.points, strict=True)
            for sla in (point.plan.slas if point.plan else ())
        ]
        return pd.json_normalize(rows) if rows else pd.DataFrame(columns=list(coordinates[0]))

    def _coordinates(self) -> list[dict[str, object]]:
        numeric = {key: self.is_numeric(key) for key in self.keys}
        return [
            {key: each.number if numeric[key] else each.text for key, each in point.settings.items()}
            | {"method": str(point.method), "seed": point.seed}
            for point in self.points
        ]


@dataclass(frozen=True)
class SweepProgress:
    done: int
    """Of the `total` points, with those that were `resumed`."""
    total: int
    resumed: int
    outdated: int
    """Stored points that are not this sweep's: of other values, or from before a file changed."""
    workers: int
    point: SweepPoint | None
    """The one that has just ended. The first report, before any work, has none."""
