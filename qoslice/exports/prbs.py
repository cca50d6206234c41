"""Shares of a carrier as the whole percents that a gNB takes, and those as the whole PRBs that it grants."""

from collections.abc import Mapping

from qoslice.errors import InputError
from qoslice.exports.rounding import LEAVE_ROOM, up
from scenarios import Cell


def prbs_at(cell: Cell, ratio: int) -> int:
    return cell.prbs * ratio // 100


def covering_ratios(cell: Cell, shares: Mapping[str, float], place: str) -> dict[str, int]:
    """By slice: the least ratio whose PRBs cover its share. TS 28.541 lets minima add up to 100."""
    ratios = {name: up(100 * up(share * cell.prbs) / cell.prbs) for name, share in shares.items()}
    if (total := sum(ratios.values())) > 100:
        parts = ", ".join(
            f"{name} {ratio} % for {shares[name] * cell.prbs:.4g} PRBs"
            for name, ratio in ratios.items()
            if ratio
        )
        raise InputError(
            f"in whole PRBs and whole percents, the slices on cell {place} need {total} % of its "
            f"{cell.prbs} PRBs, which is {total - 100} % too much ({parts[:600]}). {LEAVE_ROOM}"
        )
    return ratios
