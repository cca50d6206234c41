"""How equipment tells slices apart: by S-NSSAI in a cell, and by DSCP on a link."""

from collections.abc import Hashable, Iterable, Mapping

from qoslice.errors import InputError
from qoslice.exports.target import Order
from scenarios import Slice

_NO_SD = "ffffff"
# First the code points that RFC 2474 leaves for local use. Zero is unmarked traffic.
_FREE_DSCPS = sorted(range(1, 64), key=lambda dscp: (dscp % 4 != 3, dscp % 4 != 1))


def differentiator(slice_: Slice) -> str | None:
    return None if slice_.sd == _NO_SD else slice_.sd


def require_distinct_snssais(cell: str, slices: Iterable[Slice]) -> None:
    if twins := _twins({slice_.name: (slice_.sst, differentiator(slice_)) for slice_ in slices}):
        raise InputError(
            f"slices {twins} have the same S-NSSAI, so cell {cell} cannot tell them apart: "
            "give each its own `sst` or `sd`"
        )


def dscps(order: Order) -> tuple[dict[str, int], list[str]]:
    """The mark of each slice that crosses a link, and a note of those that the scenario leaves open."""
    sharing = {
        pool: [order.network.variables[index].slice for index in members]
        for pool, members in order.pools("bit/s").items()
    }
    # Every domain must choose the same marks, whichever are exported.
    crossing = {variable.slice for variable in order.network.variables if variable.ends}
    marks = {slice_.name: slice_.dscp for slice_ in order.scenario.slices if slice_.dscp is not None}
    unmarked = [each.name for each in order.scenario.slices if each.name in crossing and each.dscp is None]
    free = [dscp for dscp in _FREE_DSCPS if dscp not in marks.values()]
    if len(unmarked) > len(free):
        raise InputError(
            f"{len(unmarked)} slices have no `dscp`, and only {len(free)} code points are free. "
            "Set it yourself: slices that share no link may have the same one"
        )
    chosen = dict(zip(unmarked, free, strict=False))
    marks |= chosen
    for pool, names in sharing.items():
        reserved = {name: marks[name] for name in names}
        # Best-effort slices may share a mark with each other, and by default have none.
        others = [
            {each.slice: marks.get(each.slice, 0)} for each in order.best_effort("bit/s") if each.pool == pool
        ]
        if twins := next(filter(None, (_twins(reserved | other) for other in [{}, *others])), None):
            raise InputError(f"slices {twins} have the same `dscp`, so {pool.name} cannot tell them apart")
    own = {name for names in sharing.values() for name in names}
    notes = []
    if listed := ", ".join(f"{name} {dscp}" for name, dscp in chosen.items() if name in own):
        notes.append(f"Slices without a `dscp` were given one, which the UPF and the gNB must set: {listed}.")
    if plain := ", ".join(name for name, dscp in marks.items() if name in own and not dscp):
        notes.append(f"The `dscp` of {plain} is 0, so all unmarked traffic shares its rate. Keep that away.")
    return marks, notes


def _twins(marks: Mapping[str, Hashable]) -> str | None:
    first: dict[Hashable, str] = {}
    for name, mark in marks.items():
        if first.setdefault(mark, name) != name:
            return f"{first[mark]} and {name}"
    return None
