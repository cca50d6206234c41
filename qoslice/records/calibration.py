"""The result of fitting equipment to measured delays. Times are in seconds."""

import io
import textwrap
from typing import Any, Literal

from pydantic import Field

from qoslice.records import wording
from qoslice.records.plan import Record


class Percentiles(Record):
    """One is None if not a single delay lies beyond it."""

    p50: float
    p99: float | None = None
    p99_9: float | None = Field(default=None, validation_alias="p99.9", serialization_alias="p99.9")


class Tails(Record):
    """The delays that each of `fractions` of the packets exceed."""

    fractions: tuple[float, ...]
    measured: tuple[float, ...]
    before: tuple[float, ...]
    after: tuple[float, ...]


class DelaySeries(Record):
    """One file of delays, beside the model before and after the fit."""

    direction: Literal["downlink", "uplink", "round_trip"]
    file: str
    format: str
    samples: int | None
    lost: int | None
    loss: float | None
    mean: float
    """These four are of the whole file. None where it does not say."""
    notes: tuple[str, ...]
    """How the file was read."""
    held_out: int | None
    """The delays that the fit did not see, which `measured` is of. None for a histogram of fractions."""
    measured: Percentiles
    before: Percentiles
    after: Percentiles
    error: float
    """The largest relative error of `after`, at those of p50, p90, p99 and p99.9 that have enough samples."""
    unchecked: tuple[str, ...]
    """The percentiles that have too few."""
    fit: Literal["good", "poor"]
    cause: str | None
    tails: Tails


class Calibration(Record):
    scenario: str
    at: str
    fit: Literal["good", "poor"]
    series: tuple[DelaySeries, ...]
    equipment: dict[str, Any]
    """The keys of the equipment file. They can also stand as a cell's `equipment`."""
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)

    def to_yaml(self) -> str:
        """The equipment file, with what was assumed as comments."""
        from ruamel.yaml import YAML

        text, yaml = io.StringIO(), YAML()
        yaml.width = 110
        text.write("# Made by `qoslice calibrate`. Use it in a cell as `equipment: {file: THIS_FILE}`.\n")
        for sentence in (*self.warnings, *self.assumptions):
            text.write(textwrap.fill(sentence, 110, initial_indent="# - ", subsequent_indent="#   ") + "\n")
        yaml.dump(self.equipment, text)
        return text.getvalue()


def described(format_: str, samples: int | None, lost: int | None, mean: float) -> str:
    """Such as "ping, 297 delays, 3 lost (1 % loss), mean 21.3 ms"."""
    count = f"{samples:,} delays" if samples else "fractions only"
    loss = (
        f", {lost:,} lost ({100 * lost / (lost + samples):.4g} % loss)"
        if samples and lost is not None
        else ""
    )
    return f"{format_}, {count}{loss}, mean {wording.number(1e3 * mean)} ms"
