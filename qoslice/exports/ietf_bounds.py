"""The `slo-policy` of one connectivity construct: bounds that the plan keeps between its two ends."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from netsim.estimates import RouteSample
from netsim.network import fixed_delay
from qoslice.exports.crossings import Crossing, measure
from qoslice.exports.recheck import short_durations
from qoslice.exports.rounding import down, up
from qoslice.exports.target import Order
from qoslice.problem.goal import Goal
from qoslice.problem.network import Network
from qoslice.records.plan import Metric

MODULE = "ietf-network-slice-service"
_RISK = 1e-3
"""That any one bound is lower than the truth."""
_LATE_MESSAGES, _MOST_LENGTHS = 500, 5
"""A sample grows until it expects that many, but only to so many times the usual length."""
_LOSS_UNITS = ("percentage", 1e2), ("parts-per-million", 1e6), ("parts-per-billion", 1e9)
_LOSS_DIGITS = 100

Json = dict[str, object]


class Policies:
    """Measures one slice, in each of those networks. Call it with each of the crossings that it was given."""

    def __init__(
        self, order: Order, networks: Sequence[Network], crossings: Sequence[Crossing], notes: list[str]
    ) -> None:
        index = crossings[0].slice_index
        self._order, self._slice, self._notes = order, order.network.slices[index], notes
        self._crossings, self._amounts = crossings, order.planned[self._slice.variables]
        self._goals = [goal for goal in order.network.goals if goal.slice_index == index and not goal.idle]
        self._samples: dict[Crossing, list[RouteSample]] = {}
        if not self._goals:
            return
        both_ways = [replace(each, two_way=True) for each in crossings if self._of(each, Metric.ROUND_TRIP)]
        usual = short_durations(order.network)[index]
        late = [goal.rarity * goal.messages_per_packet for goal in self._goals if goal.percentile]
        wanted = _LATE_MESSAGES / (min(late, default=1.0) * self._slice.model.packet_rate)
        seconds = min(max(usual, wanted), _MOST_LENGTHS * usual)
        runs = [measure(order, network, index, [*crossings, *both_ways], seconds) for network in networks]
        self._whole = runs[0][0]
        for _, samples in runs:
            for crossing, sample in samples.items():
                self._samples.setdefault(crossing, []).append(sample)

    def __call__(self, crossing: Crossing) -> Json:
        policy, samples = {}, self._samples.get(crossing, [])
        if self._of(crossing, Metric.MEAN_DELAY) and samples:
            if math.isfinite(mean := max(sample.mean_bounds(_RISK).upper for sample in samples)):
                policy["description"] = f"Mean one-way delay at most {up(mean * 1e6)} microseconds"
            self._notes.append("The model has no metric for a mean delay, so its bound is in a description.")
        bounds = [self._bandwidth(crossing), *self._delays(crossing), *self._loss(crossing, samples)]
        return policy | {"slo-policy": {"metric-bound": bounds}}

    def _least(self, crossing: Crossing) -> float:
        return float(self._amounts[list(crossing.queues)].min())

    def _bandwidth(self, crossing: Crossing) -> Json:
        """Paths that share a link need not peak together, so the plan may give it less than their sum."""
        bound, variables = (
            _bound("one-way-bandwidth", "bps", up(self._least(crossing))),
            self._order.network.variables,
        )
        shared = [
            f"{up(self._amounts[queue])} bps on {variables[self._slice.variables][queue].pool.resource}"
            for queue in crossing.queues
            if sum(self._least(each) for each in self._crossings if queue in each.queues)
            > self._amounts[queue]
        ]
        if not shared:
            return bound
        self._notes.append(
            "Some constructs share a link, and cannot all have their bandwidth at once: "
            "`value-description` says what they have together."
        )
        return bound | {
            "value-description": f"Shared with other constructs, which together have {', '.join(shared)}"
        }

    def _of(self, crossing: Crossing, *metrics: Metric) -> list[Goal]:
        return [goal for goal in self._goals if goal.route in crossing.routes and goal.metric in metrics]

    def _delays(self, crossing: Crossing) -> Iterator[Json]:
        if goals := self._of(crossing, Metric.DELAY, Metric.THROUGHPUT):
            yield from self._percentile("one-way-delay-percentile", crossing, goals)
        if goals := self._of(crossing, Metric.ROUND_TRIP):
            yield from self._percentile("two-way-delay-percentile", replace(crossing, two_way=True), goals)
        if goals := self._of(crossing, Metric.JITTER):
            # The module compares sequential packets. Two differ by more than x only if one waited over x.
            fixed = sum(fixed_delay(self._slice.model.queues[queue]) for queue in crossing.queues)
            metric = "one-way-delay-variation-percentile"
            yield from self._percentile(metric, crossing, goals, packets=2, less=fixed)

    def _percentile(
        self, metric: str, crossing: Crossing, goals: Sequence[Goal], packets: int = 1, less: float = 0.0
    ) -> Iterator[Json]:
        """At the goals' highest percentile, or as near to it as three decimals and the sample allow."""
        wanted, samples = max(goal.percentile or 0.0 for goal in goals), self._samples.get(crossing, [])
        if any(self._order.network.series_of(goal).per_frame for goal in goals) and not crossing.two_way:
            self._notes.append(
                f"An SLA of {goals[0].slice} is for frames, and the model's bounds are for packets."
            )
        late = max(1, 100_000 - down(1000 * wanted))  # In thousandths of a percent.
        while samples and late < 100_000:
            delay = max(self._upper(crossing, sample, late / 100_000 / packets) for sample in samples)
            if math.isfinite(delay):
                stated = 100 - late / 1000
                if not math.isclose(stated, wanted, rel_tol=1e-12):
                    self._notes.append(
                        f"Percentile {wanted:.12g} of {goals[0].slice} is beyond what can be stated or "
                        f"measured, so some bounds are at {stated:g}."
                    )
                bound = _bound(metric, "microseconds", up((delay - less) * 1e6))
                yield bound | {"percentile-value": f"{stated:.3f}"}
                return
            late *= 10
        self._notes.append(f"Too few packets of {goals[0].slice} arrive to bound every delay.")

    def _upper(self, crossing: Crossing, sample: RouteSample, tail: float) -> float:
        """A delay that hardly varies cannot show how many of its packets are independent.

        Their whole routes can. Where those hold enough, no more than `tail` exceed the longest that was seen.
        """
        if math.isfinite(upper := sample.percentile_bounds(tail, _RISK).upper):
            return upper
        routes = filter(None, (self._whole.route(crossing.slice_index, route) for route in crossing.routes))
        needed = max(
            (each.independent_event(tail, of_loss=False) * each.sent for each in routes), default=math.inf
        )
        is_enough = sample.units >= -math.log(_RISK) * needed
        return sample.delay_beyond(0.0) if is_enough else math.inf

    def _loss(self, crossing: Crossing, samples: Sequence[RouteSample]) -> Iterator[Json]:
        """What it loses, and its queues' equal parts of what the strictest target has to spare."""
        if not (goals := self._of(crossing, Metric.LOSS)) or not samples:
            return
        spare = min(
            max(0.0, goal.target - (whole.loss().value if (whole := self._whole.of(goal)) else 0.0))
            * len(crossing.queues)
            / len(goal.variables)
            for goal in goals
        )
        # Where every packet is under a loss target, the plan has proved that one for the whole way.
        is_covered = {goal.route for goal in goals} == set(crossing.routes)
        proved = max(goal.target for goal in goals) if is_covered else 1.0
        loss = max(
            max(each.loss().value + spare, min(each.loss_bounds(_RISK).upper, proved)) for each in samples
        )
        # The largest unit in which a whole number adds less than 1 %.
        exact_enough = (
            (unit, scale)
            for unit, scale in _LOSS_UNITS
            if loss * scale >= _LOSS_DIGITS or down(loss * scale) == up(loss * scale) > 0
        )
        unit, scale = next(exact_enough, _LOSS_UNITS[-1])
        if unit != "percentage":
            self._notes.append(
                f"A bound is a whole number, so some loss is in {unit}: check that the controller reads it."
            )
        yield _bound("one-way-packet-loss", unit, up(loss * scale))


def _bound(metric: str, unit: str, bound: int) -> Json:
    # A uint64 is a string in JSON, and zero means "unbounded".
    return {"metric-type": f"{MODULE}:{metric}", "metric-unit": unit, "bound": str(max(1, bound))}
