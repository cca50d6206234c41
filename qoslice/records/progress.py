"""What a run says of itself while it goes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum


class Stage(StrEnum):
    SEARCH = "search"
    VERIFY = "verify"


STEPS = APPROACHING, REFINING, VERIFYING = "approaching", "refining", "verifying"


@dataclass(frozen=True)
class Progress:
    stage: Stage
    round: int
    cost: float | None
    worst: float | None
    """The highest measured value among the SLAs, as a fraction of its target."""
    method: str | None = None
    """In a comparison, the method that is running."""
    seconds_left: float | None = field(default=None, compare=False, kw_only=True)
    """A rough forecast, for the distributed method. It rises again if a proof fails."""
    step: str | None = None
    """Which of `STEPS` it is."""
    attempt: int = 1
    """At a proof. A plan that fails one is refined again."""


Listener = Callable[[Progress], None]
"""Called on the run's own thread. An exception from it ends the run."""


def ignore(progress: Progress) -> None:
    """The listener of a run that nobody watches."""
