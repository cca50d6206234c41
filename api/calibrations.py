"""What a calibration takes and answers."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from api.records import LARGEST_INTEGER, Chart, Record, Summary, WrittenScenario
from qoslice.records.calibration import Calibration

_Name = Annotated[str, Field(min_length=1, max_length=255)]
_Files = _Name | Annotated[tuple[_Name, ...], Field(min_length=1, max_length=2)]


class CalibrationRequest(Record):
    model_config = ConfigDict(
        extra="forbid",
        json_schema_extra={"examples": [{"scenario": "measurement", "round_trip": "ping.log"}]},
    )

    scenario: WrittenScenario
    """It describes the measurement: the cell, and the traffic that was sent. Given as for a run."""
    round_trip: _Name | None = None
    """The name of an uploaded file of delays."""
    downlink: _Files | None = None
    """Likewise, or the names of two captures, the sender's first."""
    uplink: _Files | None = None
    at: _Name | None = None
    """The cell that was measured, if there are several."""
    slice: _Name | None = None
    flow: _Name | None = None
    plan: _Name | None = None
    """The id of the run whose allocation the slice had. By default, it had all of each resource."""
    unit: _Name | None = None
    """Of a table's times: s, ms, us or ns."""
    column: _Name | None = None
    sheet: _Name | None = None
    decimal: Literal["point", "comma"] | None = None
    seed: int = Field(0, ge=0, le=LARGEST_INTEGER, strict=True)


class Calibrated(Record):
    calibration: Calibration
    """As `qoslice calibrate --json` prints it."""
    file: str
    """The text of the equipment file. Upload it, and a scenario can name it."""
    summary: Summary
    readings: list[str]
    """How each file was read, in words."""
    charts: list[Chart]
