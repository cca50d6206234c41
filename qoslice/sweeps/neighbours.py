"""Which point of a warm sweep starts from which. It follows from the grid, never from what ended first."""

from collections.abc import Sequence

from qoslice.records.method import Method
from qoslice.sweeps.grid import METHOD_KEY, Variant
from qoslice.sweeps.result import SweepPoint
from qoslice.sweeps.task import FULL, Neighbour


def neighbours_in(grid: Sequence[Variant]) -> list[int | None]:
    """For each variant, an earlier one that differs in the value of one key.

    The values at positions 1, 2, 4, 8 start from the first, 3 from 2, 5 and 6 from 4, and so on. So n values
    take about log n turns, in each of which the workers have several, and adding values changes no start.
    """
    keys = list(grid[0].settings)
    values = {key: list(dict.fromkeys(variant.settings[key].text for variant in grid)) for key in keys}
    positions = {key: {text: position for position, text in enumerate(values[key])} for key in keys}
    found: list[int | None] = []
    for index, variant in enumerate(grid):
        stride, neighbour = 1, None
        for key in reversed(keys):
            if key != METHOD_KEY and (position := positions[key][variant.settings[key].text]):
                neighbour = index - stride * (position & -position)
                break
            stride *= len(values[key])
        found.append(neighbour)
    return found


def start_of(variant: Variant, other: Variant, point: SweepPoint, fingerprint: str) -> Neighbour | None:
    """What the `point` of the `other` variant offers. Only a met plan is worth starting from."""
    if point.plan is None or point.status != "met" or not point.plan.allocations:
        return None
    keys = [key for key, setting in variant.settings.items() if setting.text != other.settings[key].text]
    places = [place for key in keys for place in variant.places[key]]
    # Slices bear on each other's cheapest amounts only through a full resource, or a price that rises.
    apart = (
        all(place[0] == "slices" and len(place) > 1 for place in places)
        and (point.fullest or 0.0) < FULL
        and not any(resource.congestion for resource in variant.scenario.resources)
        and variant.method is not Method.PAPER
    )
    changed = {place[1] for place in places} if apart else range(len(variant.scenario.slices))
    kept = (slice_.name for index, slice_ in enumerate(variant.scenario.slices) if index not in changed)
    return Neighbour(fingerprint, point.plan, frozenset(kept))
