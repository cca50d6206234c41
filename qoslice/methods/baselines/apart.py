"""The planning problem when each domain has a fixed part of each budget, and minds only that."""

from collections.abc import Mapping

import numpy as np

from netsim.estimates import Estimate, RouteSample
from netsim.rare.estimates import RareSample
from netsim.rare.tally import RareTally
from netsim.rare.units import Part
from netsim.streams import Stream
from optimizer.step import Array
from qoslice.measuring.sampling import Durations, Sample, Sampler, window
from qoslice.methods.baselines.cut import Cut, Limit
from qoslice.methods.baselines.segments import Segment, SegmentTally, SegmentWindow, View, budgets_of
from qoslice.records.plan import Metric

Split = Mapping[Segment, float]
"""Each segment's part of what propagation leaves of its goal's target."""


class Apart:
    """A constraint for each segment. None spans two domains, so no price bears on another's choice."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler, self.network = sampler, sampler.network
        self.budgets = budgets_of(self.network)
        self.split: Split = {segment: 1 / len(segments) for segments in self.budgets for segment in segments}

    def measure(
        self, allocation: Array, durations: Durations, stream: Stream
    ) -> tuple[Sample, dict[Segment, Cut]]:
        windows = {}
        for index, duration in durations.items():
            plain = window(self.network.slices[index], allocation, duration, stream, 2, traced=True)
            windows[index] = SegmentWindow(**vars(plain), views=self._views(index))
        parts = {index: self._parts(index) for index in durations}
        sample = self._sampler.measure(allocation, windows, views=parts)
        estimates = {segment: _estimate(sample, segment, steering=True) for segment in self.split}
        return sample, {
            segment: Cut.of(sample, segment.goal, estimate, np.array(segment.depths))
            for segment, estimate in estimates.items()
            if estimate
        }

    def limits(self, aims: Array) -> dict[Segment, Limit]:
        """Every part shrinks in the proportion in which its goal's aim does."""
        kept = [
            (aim - sum(goal.fixed)) / (goal.target - sum(goal.fixed)) if not goal.idle else 1.0
            for goal, aim in zip(self.network.goals, aims, strict=True)
        ]
        return {
            segment: Limit.of(segment.goal, part * segment.room * kept[segment.source])
            for segment, part in self.split.items()
        }

    def slice_of(self, key: Segment) -> int:
        return key.goal.slice_index

    def _parts(self, slice_index: int) -> list[dict[int, Part]]:
        """The same views, of the series that have rare delay goals."""
        own = [
            segment
            for segment in self.split
            if segment.goal.slice_index == slice_index
            and segment.goal.rare
            and segment.goal.metric is not Metric.LOSS
        ]
        parts: list[dict[int, Part]] = [
            {} for _ in range(max((each.position + 1 for each in own), default=0))
        ]
        for segment in own:
            parts[segment.position].setdefault(segment.goal.series, Part(segment.depths, self.split[segment]))
        return parts

    def _views(self, slice_index: int) -> list[View]:
        model = self.network.slices[slice_index].model
        by_position: dict[int, dict[int, Segment]] = {}
        for segment in self.split:
            if segment.goal.slice_index == slice_index and segment.goal.metric is not Metric.LOSS:
                by_position.setdefault(segment.position, {}).setdefault(segment.goal.series, segment)
        views = []
        for _, segments in sorted(by_position.items()):
            depths: list[tuple[int, ...]] = [()] * len(model.routes)
            scales = np.ones(len(model.series))
            for series, segment in segments.items():
                scales[series] = self.split[segment]
                for route in model.series[series].routes:  # A reply goes back through the same domains.
                    depths[route] = tuple(
                        each for each in segment.depths if each < len(model.routes[route].queues)
                    )
            views.append(View(depths, scales))
        return views


def taken(sample: Sample, segment: Segment) -> float:
    """The part of its goal's room that a segment took, in a sample that `Apart` measured."""
    if (estimate := _estimate(sample, segment, steering=False)) is None:
        return 0.0
    return (float(estimate.shares[list(segment.depths)].sum()) - segment.propagation) / segment.room


def _estimate(sample: Sample, segment: Segment, *, steering: bool) -> Estimate | None:
    """Losses add, so a segment's is its share of the route's. Its delay is of delivered packets."""
    goal, route = segment.goal, sample.of(segment.goal)
    if route is None:
        return None
    if goal.metric is Metric.LOSS:
        return route.loss(of_units=sample.network.goals[segment.source].percentile is not None)
    if route.units == route.units_lost:
        return None
    tally = sample.tallies[goal.slice_index]
    assert isinstance(tally, SegmentTally)
    if goal.rare and isinstance(tally.rare, RareTally):
        own: RouteSample = RareSample(tally.rare.parts[segment.position], goal.series)
    else:
        own = RouteSample(tally.segments[segment.position], goal.series)
    own.units, own.units_lost = own.units - own.units_lost, 0
    return goal.steering_estimate(own) if steering else goal.estimate(own)
