"""The constants that steer a search, and what each trades. None bears on the truth of a verdict."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Preset:
    """How much a search measures. More packets bring the plan nearer to its targets: cheaper, and slower."""

    packet_worth: float
    """Sampling goes on while a million more packets a route cut the noise by this part of the plan's cost."""
    precision: float
    """It stops sooner once the noise is worth this part of the slice's cost."""
    search_events: float
    """Independent bad events that a search sees at the least. Fewer aim further inside a rare target."""
    part_of_longest: float
    """The most of its budget that it spends to see them."""
    proving_events: float
    """Independent bad events that a proof is given at the least. Fewer end `unproven` more often."""
    chance_of_retry: float
    """That a slice fails its first proof by bad luck. Less aims further inside, and shortens the proof."""
    pilot_events: float
    """Late messages in the pilot sample. Fewer misjudge the noise, and so the aims."""
    approach_rounds: int
    """On short windows, and more while anything drifts."""
    approach_events: tuple[float, float]
    """Late messages in the first and the last of those. Fewer are quicker, and steer more wildly."""
    settling_rounds: int
    """Towards the aims. Fewer let the way there into the average."""
    settled_within: float
    """The drift in an amount, as a part of it, below which they end. Less waits for noise to pause."""
    averaged_rounds: int
    """Those whose mean is proposed. They share one budget, so more have shorter, more biased windows."""
    baseline_scale: float
    """The factor on the short samples of the other methods."""


DEFAULT = Preset(
    packet_worth=1.4e-4,
    precision=0.0025,
    search_events=30,
    part_of_longest=0.35,
    proving_events=40,
    chance_of_retry=0.04,
    pilot_events=1000,
    approach_rounds=32,
    approach_events=(15, 70),
    settling_rounds=8,
    settled_within=0.03,
    averaged_rounds=32,
    baseline_scale=1.0,
)
QUICK = Preset(
    packet_worth=2e-3,
    precision=0.005,
    search_events=10,
    part_of_longest=0.1,
    proving_events=20,
    chance_of_retry=0.04,
    pilot_events=400,
    approach_rounds=20,
    approach_events=(10, 40),
    settling_rounds=6,
    settled_within=0.08,
    averaged_rounds=24,
    baseline_scale=0.3,
)
KEEP = replace(DEFAULT, packet_worth=3e-4, precision=0.003)
"""For the routes that a change touches. They are a part of the plan, so their noise costs less."""

# The most that is measured, whatever the preset.

PACKETS_PER_SLICE, PACKETS_PER_ROUTE = 40e6, 12e6
"""Where sampling stops for common targets. Less caps the time, and leaves a wider backoff."""
MOST_PACKETS = 600e6
"""The same for rare targets and long logs. More reaches rarer targets by counting."""
BUDGETS_IN_PROOF = 2
"""A proof's sample stops growing once it is this many times the longest that a search may take."""
BAD_UNITS = 2000
"""The late messages that a rare target's search may wait for. Fewer are quicker, and noisier."""
COVERS, MOST_PACKETS_FOR_COVERS = 40, 200e6
"""Passes over a log that a search may take. Fewer are quicker, and weigh its worst seconds less evenly."""
LOSS_EVENTS = 5
"""The factor on a search's events for a loss, of which a window shows nothing until a buffer overflows."""
EVENTS_IN_LONGEST = 15_000
"""A short sample takes no more of that most than its late messages are of these. Fewer let it take more."""
SETTLED_UTILIZATION = 0.97
"""No queue is held below this just to shorten its memory. Less proves loose targets sooner, and dearly."""

# Tails that are too rare to count.

ALWAYS_COUNTED = 0.99e-4
"""A target that allows this fraction is counted, however little of its slice it covers."""
USUALLY_COUNTED, FEW_BAD_UNITS = 0.99e-5, 100
"""So is a delay that allows this one, if a search can see that many late. Such slices are slow either way."""
EPISODE_PACKETS, MOST_SHARING = 2500, 5
"""What a search lets an episode grow to, shared among up to that many scores. More let busy queues run
nearer to full, and take as much longer."""
LONGEST_EPISODE = 4
"""In those units, where nothing shorter will do. More prove more slices, and slowly."""
REPEAT_PACKETS = {True: 10e6, False: 100e6}
"""The most in a repeat, by whether counting could see the target. More prove larger slices, and slowly."""
MOST_RARE_FLOOR = 1.5
"""The most that an amount is raised for that, in what it roughly needs. More proves more, and dearly."""
MOST_BOUNDED_FLOOR = 3.0
"""The same, for a loss that is kept by a bound."""
EVENTS_PER_REPEAT = 200
"""A window for that many late messages gets one full repeat. More are quicker, and steer more wildly."""
RARE_BACKOFF = 3
"""How many times fewer bad packets than usual a search may ask for. Small repeats mostly read low."""
RARE_PRECISION = 2
"""The factor on a preset's `precision`, since each repeat is slow."""
LEAST_REPEATS, MOST_RARE_PACKETS = 10, 120e6
"""The limits of a search, in full repeats and in their packets. More aim nearer to the target."""

# How far inside its target a search aims. Further costs money, and saves retries.

MOST_WIDENING = 1.5
"""Of the backoff of a slice that is cheap but slow to measure. More shortens its proof, and costs money."""
LOCAL_RETRY_ERRORS = 6
"""Standard errors added for a route that is planned again alone. More cost money, and shorten its search."""

# The agents' rounds. More of them end nearer to the optimum, and each takes a window and its gossip.

MOST_APPROACH_ROUNDS = 160
"""For starts that are far off. It is what a hopeless scenario takes."""
ROUNDS_BEFORE_GIVING_UP = 80
"""Where what could help is full. Fewer end a hopeless run sooner, and take more pilots that say go on."""
MOST_SETTLING_ROUNDS = 72
CROWDED_SETTLING = 3
"""The factor on the settling rounds where a resource is full, since its slices' multipliers rise together."""
SETTLING_LENGTH = 0.5
"""A settling window, as a part of an averaged one. Less is quicker, and starts the average further off."""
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
RETRY_LENGTH = 3
"""The factor on a slice's sample when a wider backoff has not helped. More is slower, and surer."""
LOCAL_RETRIES, LOCAL_RETRY_ROUTES = 2, 0.1
"""How often, and for what part of its routes, only they are planned again. More is quick, and dear."""
REPROOF_LENGTH = 2
"""A kept route's new proof, in units of its last. Less releases more routes that need not have changed."""
NOTABLE_PART = 0.1
"""Of the worst queue's wait. A full resource that adds less to a failed SLA releases no kept route."""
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
