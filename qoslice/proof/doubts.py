"""Why a rare target cannot be called met, whatever its estimate says."""

from netsim.rare.estimates import SOUND_SPREAD, Doubt
from qoslice.measuring.rare import PROVING_SIZE
from qoslice.measuring.sampling import Sample
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.problem.rare import shortest_log
from qoslice.records import wording
from qoslice.records.plan import Metric


def _lacking_tail(network: Network, goal: Goal) -> str | None:
    """A replayed log has nothing worse than its worst seconds, and a real network has."""
    log = shortest_log(network.slices[goal.slice_index].model) if goal.rare else None
    if log is None or log[1] * goal.rarity >= 1:
        return None
    kind, values, duration = log
    return (
        f"{goal.name} rests on a {kind} of {values:,} values in {wording.seconds(duration)}, which is "
        f"too short to have a tail of {goal.rarity:.2g}. Nothing worse than its worst seconds was simulated: "
        "use a model in its place"
    )


def lasting_doubt(sample: Sample, goal: Goal) -> str | None:
    """One that neither more repeats nor aiming further inside the target would remove."""
    if _doubt(sample, goal) is Doubt.SHORT_EPISODES:
        return (
            f"{goal.name} may read low: its busy periods outlast the longest episodes that subset simulation "
            "can afford, as a queue is nearly always busy, or long bursts or fades overload it"
        )
    if (rare := sample.rare(goal)) and rare.size < PROVING_SIZE * rare.repeats:
        return f"{goal.name} may read low: it was measured only by the small subset simulations that steer"
    return _lacking_tail(sample.network, goal)


def disagreement(sample: Sample, goal: Goal) -> str | None:
    if (rare := sample.rare(goal)) is None or _doubt(sample, goal) is not Doubt.REPEATS_DISAGREE:
        return None
    spread = rare.spread(goal.rarity, of_loss=goal.metric is Metric.LOSS)
    return (
        f"{goal.name} may read low: the {rare.repeats} repeats of its subset simulation differ by "
        f"{spread:.2g} times their mean, and over {SOUND_SPREAD:g} is not sound"
    )


def _doubt(sample: Sample, goal: Goal) -> Doubt | None:
    rare = sample.rare(goal)
    return rare.doubt(goal.rarity, of_loss=goal.metric is Metric.LOSS) if rare else None
