"""The `slicing` section of an srsRAN gNB's configuration, one file for each cell.

srsRAN has one ratio for both directions, and turns it into floor(PRBs x ratio / 100) whole PRBs. So the
share rounded up, which is the minimum, can fall short of the plan by part of a PRB. The maximum is the
least ratio that covers the plan, and the maxima fit the carrier together: no slice can take another's.
"""

from collections import defaultdict

from qoslice.exports.draft import Draft, Order
from qoslice.exports.marks import differentiator, require_distinct_snssais
from qoslice.exports.names import file_stems, printable, renamings
from qoslice.exports.rounding import require_fit, up, with_amounts
from qoslice.proof.outcome import summarize
from scenarios import Cell, Slice


def write(order: Order) -> Draft:
    queues: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for pool, members in order.pools("share").items():
        for index in members:
            queues[pool.resource][order.network.variables[index].slice].append(index)
    stems = file_stems(cell.name for cell in order.scenario.cells)
    amounts: dict[int, float] = {}
    files, short = {}, []
    for cell in order.scenario.cells:
        own = queues[cell.name]
        slices = [slice_ for slice_ in order.scenario.slices if slice_.name in own]
        require_distinct_snssais(cell.name, slices)
        shares = {name: float(order.planned[indices].max()) for name, indices in own.items()}
        least = {name: up(100 * share) for name, share in shares.items()}
        require_fit(f"cell {cell.name} (one ratio serves both directions)", least, 100, "%")
        most = _maxima(cell, shares, least)
        prbs = {name: _prbs(cell, ratio) for name, ratio in most.items()}

        spare = max(1, 100 - sum(most.values()))  # For an idle slice: srsRAN has no maximum of zero.
        entries = [_entry(each, least[each.name], most[each.name] or spare) for each in slices]
        title = f"# Cell {printable(cell.name)} of {printable(order.scenario.name)}: {cell.prbs} PRBs\n"
        section = "cell_cfg:\n  slicing:" + ("\n" + "".join(entries) if entries else " []\n")
        files[f"{stems[cell.name]}.yaml"] = title + section
        amounts |= {index: prbs[name] / cell.prbs for name, indices in own.items() for index in indices}
        short += [f"{name} on {cell.name}" for name in own if most[name] > least[name]]
    notes = renamings(stems, "file names")
    if short:
        notes.append(
            f"srsRAN rounds a ratio down to whole PRBs, so for {summarize(short)} only the maximum covers "
            "the plan. If the cell carries traffic outside these slices, raise the minimum to it."
        )
    return Draft(files, with_amounts(order.planned, amounts), notes)


def _prbs(cell: Cell, ratio: int) -> int:
    return cell.prbs * ratio // 100


def _maxima(cell: Cell, shares: dict[str, float], least: dict[str, int]) -> dict[str, int]:
    """In a full cell, those that lose least keep to their minimum, and the check of the SLAs decides."""
    most = {name: up(100 * up(share * cell.prbs) / cell.prbs) for name, share in shares.items()}
    lowerable = [name for name in shares if _prbs(cell, least[name])]
    for name in sorted(lowerable, key=lambda name: -_prbs(cell, least[name]) / shares[name]):
        if sum(_prbs(cell, ratio) for ratio in most.values()) > cell.prbs:
            most[name] = least[name]
    prbs = {name: _prbs(cell, ratio) for name, ratio in most.items()}
    require_fit(f"cell {cell.name}", prbs, cell.prbs, "whole PRBs")
    return most


def _entry(slice_: Slice, least: int, most: int) -> str:
    sd = differentiator(slice_)
    return (
        f"    - sst: {slice_.sst}  # {printable(slice_.name)}\n"
        + (f"      sd: {int(sd, 16)}  # 0x{sd}\n" if sd else "")
        + "      sched_cfg:\n"
        f"        min_prb_policy_ratio: {least}\n"
        f"        max_prb_policy_ratio: {most}\n"
    )
