"""A baseline's stages: samples that grow, then the verification that every method ends with."""

from netsim.streams import Stream
from qoslice import tuning
from qoslice.measuring.sampling import Durations
from qoslice.methods.baselines.descent import Descent, Key
from qoslice.proof.outcome import Outcome
from qoslice.search.job import Job


def short_sample(job: Job, events: float) -> tuple[Durations, Stream]:
    """A fixed sample of every slice with about that many bad packets, for a search that is still far off."""
    durations = {
        index: budget.covering(budget.for_events(events * job.preset.baseline_scale))
        for index, budget in job.steering.budgets.items()
    }
    return durations, Stream.of(job.seed) / "fixed" / f"{events} events"


def approach(job: Job, descent: Descent[Key]) -> None:
    """Get near the optimum."""
    for events, stage in tuning.BASELINE_APPROACH.items():
        descent.run(stage, *short_sample(job, events), job.steering.targets)


def finish(job: Job, descent: Descent[Key]) -> Outcome:
    """From near the optimum: measure the noise, refine, and verify until there is a verdict."""
    steering = job.steering
    pilot = steering.pilot(descent.allocation)
    outcome = steering.give_up(pilot, pilot, pilot.values, tuning.HOPELESS)
    stages = list(tuning.BASELINE_REFINEMENT.items())
    while outcome is None:
        if steering.unrounded:
            _refine(job, descent, stages[:1])
            descent.allocation = steering.round(descent.allocation)
        _refine(job, descent, stages)
        outcome, stages = steering.verify(descent.allocation, descent.sample), stages[-1:]
    return outcome


def _refine(job: Job, descent: Descent[Key], stages: list[tuple[float, tuning.DescentStage]]) -> None:
    steering, descent.held = job.steering, job.steering.held
    for fraction, stage in stages:
        durations = {
            index: steering.budgets[index].covering(fraction * steering.durations[index])
            for index in sorted(steering.open_slices)
        }
        stream = Stream.of(job.seed) / "fixed" / f"{fraction} of all"
        descent.run(stage, durations, stream, steering.aims)
        aims = steering.aims
        if descent.sample:
            steering.revise(descent.sample)
        if (steering.aims != aims).any():  # The sample is the same, so this begins without measuring.
            descent.run(stage, durations, stream, steering.aims)
