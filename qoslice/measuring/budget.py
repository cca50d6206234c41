"""How much traffic a slice's windows should hold."""

from collections.abc import Sequence

from netsim.schedule import fresh_state_every
from qoslice import tuning
from qoslice.measuring.sampling import REPLICATIONS
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.problem.rare import left_to_floors
from qoslice.problem.slices import PlannedSlice


class Budget:
    """How long one slice's windows are, before anything is known of its variance."""

    def __init__(self, slice_: PlannedSlice, goals: Sequence[Goal]) -> None:
        self._model = model = slice_.model
        sampled = [
            goal
            for goal in goals
            if goal.measurable and not (goal.rare or goal.bounded or goal.is_harq_loss(model))
        ]
        most = tuning.MOST_PACKETS / model.packet_rate
        # Seconds for one bad message, if they came singly.
        waits = [1 / (goal.rarity * model.message_rate(model.series[goal.series])) for goal in sampled]
        # Where each episode draws who is active, its packets are late together.
        followed = (
            max(wait, fresh_state_every(model) / goal.rarity)
            for goal, wait in zip(sampled, waits, strict=True)
            if not left_to_floors(goal)
        )
        self._event_time = max(followed, default=0.0)
        packets = max(tuning.PACKETS_PER_SLICE, tuning.PACKETS_PER_ROUTE * len(model.routes))
        usual = min(most / 4, packets / model.packet_rate)
        covering = min(tuning.COVERS * model.loop, tuning.MOST_PACKETS_FOR_COVERS / model.packet_rate)
        self.longest = min(most, max(usual, tuning.BAD_UNITS * max(waits, default=0.0), covering))
        """The most that a search measures in all."""

    def for_events(self, events: float, *, part_of_longest: float | None = None) -> float:
        """Long enough for that many bad messages, and for a thousand times as many packets."""
        wanted = max(events * self._event_time, 1000 * events / self._model.packet_rate)
        return min(wanted, self.longest * (part_of_longest or events / tuning.EVENTS_IN_LONGEST))

    def covering(self, duration: float, covers: int = 1) -> float:
        """Rounded up to whole passes over the longest log or trace, if the budget has room for them."""
        loop = self._model.loop
        if not loop or loop * max(covers, REPLICATIONS) > 2 * self.longest:
            return duration
        return loop * max(covers, round(duration / loop))


def budgets(network: Network) -> dict[int, Budget]:
    """For each slice that has traffic."""
    return {
        index: Budget(slice_, [goal for goal in network.goals if goal.slice_index == index])
        for index, slice_ in enumerate(network.slices)
        if slice_.model.packet_rate
    }
