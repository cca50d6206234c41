"""Fitting a cell's equipment to measured delays: the one call behind `qoslice calibrate`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import count
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from netsim.streams import Stream
from optimizer.step import Array
from qoslice.calibration.equipment import assumptions, equipment_keys
from qoslice.calibration.experiment import DIRECTIONS, Experiment, Parameters
from qoslice.calibration.fit import Fit, Fitted, Harq
from qoslice.calibration.screening import screen
from qoslice.calibration.target import Target, halves
from qoslice.calibration.verdict import Verdict
from qoslice.errors import InputError
from qoslice.problem.inputs import PlanLike, ScenarioLike, scenario_of, seed_of
from qoslice.records.calibration import Calibration, DelaySeries
from qoslice.records.progress import Listener, Progress, Stage, ignore
from qoslice.records.storage import prepare_folder, write_files
from scenarios.readers.delays import DelayOptions, Delays, Trip, read_delays

File: TypeAlias = str | PathLike[str]
DelayFiles: TypeAlias = File | Sequence[File]

_SCREENING_DELAYS, _JUDGING_DELAYS = 5_000, 200_000


def calibrate(
    scenario: ScenarioLike,
    *,
    downlink: DelayFiles | None = None,
    uplink: DelayFiles | None = None,
    round_trip: DelayFiles | None = None,
    at: str | None = None,
    slice: str | None = None,
    flow: str | None = None,
    plan: PlanLike | None = None,
    out: File | None = None,
    unit: str | None = None,
    column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    seed: int = 0,
    progress: Listener | None = None,
    files: Callable[[str], Path] = Path,
) -> Calibration:
    """Fit the equipment of the cell `at` to measured delays, and write it to `out` if that is given.

    The scenario describes the measurement. Without a `plan`, its slice has all of each resource.
    A direction's delays may be two captures, the sender's and then the receiver's.
    `unit`, `column`, `sheet` and `decimal` settle how a table is read.
    `files` gives the path for the name of a file of delays.
    """
    given = {Trip.DOWNLINK: downlink, Trip.UPLINK: uplink, Trip.ROUND_TRIP: round_trip}
    written = {trip: _paths(each) for trip, each in given.items() if each}
    if not written:
        raise InputError("give the measured delays, with --downlink, --uplink or --round-trip")
    if out is not None:
        require_writable(Path(out), [scenario, plan, *(path for paths in written.values() for path in paths)])
    scenario, stream = scenario_of(scenario), Stream.of(seed_of(seed)) / "calibrate"
    experiment = Experiment.of(scenario, written, at=at, slice_name=slice, flow=flow, plan=plan)
    options = DelayOptions(unit, column, sheet, decimal)
    read = {trip: read_delays(paths, trip, options, files) for trip, paths in written.items()}
    names = {trip: " and ".join(path.name for path in paths) for trip, paths in written.items()}

    parameters, fits, verdicts = _fit_and_judge(experiment, read, names, stream, progress or ignore)
    calibration = Calibration(
        scenario=scenario.name,
        at=experiment.cell.name,
        fit="poor" if any(verdict.cause for verdict in verdicts.values()) else "good",
        series=tuple(_series(names[trip], read[trip], verdict) for trip, verdict in verdicts.items()),
        equipment=equipment_keys(experiment, parameters, fits, verdicts),
        assumptions=tuple(assumptions(experiment, fits, written)),
        warnings=tuple(
            w for verdict in verdicts.values() for w in (*verdict.warnings(), *verdict.screened.warnings)
        ),
    )
    if out is not None:
        write_files(Path(out).parent, {Path(out).name: calibration.to_yaml()})
    return calibration


def require_writable(out: Path, inputs: Sequence[object]) -> None:
    """Refuse now, and not after the fit, a path that cannot be written or that holds an input."""
    if out.is_dir():
        raise InputError(f"cannot write {out}: it is a folder")
    prepare_folder(out.parent)
    if out.resolve() in [Path(each).resolve() for each in inputs if isinstance(each, str | PathLike)]:
        raise InputError(f"cannot write {out}: this calibration already uses that file")


def _paths(files: DelayFiles) -> list[Path]:
    return [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]


def _fit_and_judge(
    experiment: Experiment,
    read: Mapping[Trip, Delays],
    names: Mapping[Trip, str],
    stream: Stream,
    listener: Listener,
) -> tuple[Parameters, dict[Trip, Fitted], dict[Trip, Verdict]]:
    present = experiment.present
    bare = present.changed(DIRECTIONS, processing=0.0, jitter=0.0)
    air = {trip: experiment.delays(trip, bare, _SCREENING_DELAYS, stream / "air") for trip in read}
    screened = {
        trip: screen(names[trip], trip, read[trip], air[trip], experiment.rate(trip)) for trip in read
    }
    parts = {trip: halves(each.delays, stream / "halves") for trip, each in screened.items()}
    parameters, fits = _fit(
        experiment, {trip: seen for trip, (seen, _) in parts.items()}, stream / "fit", listener
    )

    listener(Progress(Stage.VERIFY, 0, None, None))
    verdicts = {}
    for trip, (_, unseen) in parts.items():
        before, after = (
            experiment.delays(trip, each, _JUDGING_DELAYS, stream / "judge") for each in (present, parameters)
        )
        verdicts[trip] = Verdict(trip, screened[trip], unseen, before, after, air[trip])
    return parameters, fits, verdicts


def _fit(
    experiment: Experiment, seen: Mapping[Trip, Array], stream: Stream, listener: Listener
) -> tuple[Parameters, dict[Trip, Fitted]]:
    """Each direction by its own delays, and then by the round trip those that have none."""
    parameters, trials = experiment.present, count(1)
    fits: dict[Trip, Fitted] = {}

    def report(trip: Trip) -> None:
        listener(Progress(Stage.SEARCH, next(trials), None, None, f"fitting the {trip.words}"))

    for trip, values in seen.items():
        directions = (trip,) if trip in DIRECTIONS else tuple(each for each in DIRECTIONS if each not in seen)
        if not directions:
            continue
        # Both directions share one HARQ delay, so the first in which retries can be seen settles it.
        settled = any(fit.harq is not Harq.ABSENT for fit in fits.values())
        fit = Fit(experiment, trip, directions, Target.of(values, stream), stream, partial(report, trip))
        fits[trip] = fit.solve(
            parameters,
            free_bler="bler" not in experiment.slice.model_fields_set,
            free_harq_delay=not (settled or "harq_delay" in experiment.cell.model_fields_set),
        )
        parameters = fits[trip].parameters
    return parameters, fits


def _series(name: str, delays: Delays, verdict: Verdict) -> DelaySeries:
    measured, before, after = verdict.percentiles
    return DelaySeries(
        direction=verdict.trip.value,
        file=name,
        format=delays.format,
        samples=delays.samples,
        lost=delays.lost,
        loss=delays.loss,
        mean=float(delays.values.mean()),
        notes=delays.notes,
        held_out=len(verdict.unseen) if delays.counted else None,
        measured=measured,
        before=before,
        after=after,
        error=verdict.error,
        unchecked=verdict.unchecked,
        fit="poor" if verdict.cause else "good",
        cause=verdict.cause,
        tails=verdict.tails,
    )
