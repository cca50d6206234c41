"""The constants that steer a search, and what each trades. None bears on the truth of a verdict."""

from dataclasses import dataclass

# How much is measured. More packets bring the plan nearer to its targets, so it is cheaper, and slower.

PRECISION = 0.0025
"""A search samples until its noise is worth this part of a slice's cost. Half of it takes 4 times as long."""
PACKETS_PER_SLICE, PACKETS_PER_ROUTE = 40e6, 12e6
"""Where sampling stops short of that precision. Less caps the time, and leaves a wider backoff."""
MOST_PACKETS = 600e6
"""The same for rare targets and long logs. More reaches rarer targets by counting."""
BAD_UNITS = 2000
"""The late messages that a rare target's search may wait for. Fewer are quicker, and noisier."""
COVERS, MOST_PACKETS_FOR_COVERS = 40, 200e6
"""Passes over a log that a search may take. Fewer are quicker, and weigh its worst seconds less evenly."""
PILOT_EVENTS = 2500
"""Late messages in the pilot sample. Fewer misjudge the noise, and so the aims."""
PROVING_EVENTS = 100
"""Independent bad events that a proof is given at the least. Fewer end `unproven` more often."""

# How far inside its target a search aims. Further costs money, and saves retries.

CHANCE_OF_RETRY = 0.2
"""That a plan fails its first proof by bad luck."""
LOCAL_RETRY_ERRORS = 6
"""Standard errors added for a route that is planned again alone. More cost money, and shorten its search."""

# The agents' rounds. More of them end nearer to the optimum, and each takes a window and its gossip.

APPROACH_ROUNDS, MOST_APPROACH_ROUNDS = 40, 160
"""On short windows. The most is for starts that are far off, and is what a hopeless scenario takes."""
FIRST_EVENTS, LAST_EVENTS = 20, 120
"""Late messages in the approach's first and last windows. Fewer are quicker, and steer more wildly."""
SETTLING_ROUNDS, MOST_SETTLING_ROUNDS = 12, 72
"""Towards the aims. Fewer let the way there into the average."""
AVERAGED_ROUNDS = 32
"""Those whose mean is proposed. They share one budget, so more of them have shorter, more biased windows."""
RECENT_ROUNDS = 16
"""Drift is judged between the halves of these. More see through noise, and notice the end later."""
DRIFTING_BY_CHANCE, DRIFTING_CLEARLY = 0.02, 8
"""The part of the values that may pass a tolerance, and by what factor any may. More ends a stage sooner."""
ROUNDING_LENGTH = 0.25
"""The part of a search that precedes the rounding to whole PRBs. Less is quicker, and may round wrongly."""
MOST_BIAS = 2
"""In standard errors: the correction for short windows. More saves retries, and may pay for mere jitter."""

# Giving up, and trying again.

HOPELESS = 1.5
"""A goal this many times beyond its target may end a search. Less ends sooner, and may give up wrongly."""
RETRY_GROWTH = 1.2
"""The room that a failed slice needs, or proved ones are searched again too. More reopens them more often."""
LOCAL_RETRIES, LOCAL_RETRY_ROUTES = 2, 0.1
"""How often, and for what part of its routes, only they are planned again. More is quick, and dear."""
LOCAL_RETRY_LENGTH = 0.25
"""The part of a whole search that such a retry measures. Less is quicker, and fails again more often."""


@dataclass(frozen=True)
class DescentStage:
    """One stage of the baselines' solver, on one fixed sample."""

    rounds: int
    """The most measurements."""
    reach: float
    """The first move limit, in the log of what an allocation has above its load. More may overshoot."""
    tolerance: float
    """A slice has settled when a step moves less than this part of its cost. Less takes more rounds."""


BASELINE_APPROACH = {
    100: DescentStage(rounds=30, reach=0.5, tolerance=0.01),
    500: DescentStage(rounds=12, reach=0.2, tolerance=0.01),
}
"""By the late messages that each sample holds."""
BASELINE_REFINEMENT = {
    0.2: DescentStage(rounds=8, reach=0.1, tolerance=0.007),
    1.0: DescentStage(rounds=4, reach=0.05, tolerance=0.007),
}
"""By the part of a whole search's traffic that each sample holds."""
