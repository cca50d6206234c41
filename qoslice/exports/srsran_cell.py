"""A scenario's cell as an srsRAN gNB would run it, and the keys of `cell_cfg` that make it so.

The keys and their limits are those of srsRAN Project's du_high_config_cli11_schema.cpp and
du_high_config_validator.cpp.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from qoslice.records import wording
from scenarios import Cell, Direction, Slice
from scenarios.equipment import Equipment

NAME = "srsran"
_MEGAHERTZ = (5, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90, 100, 200, 400)
_TDD_MILLISECONDS = (0.5, 0.625, 1, 1.25, 2, 2.5, 3, 4, 5, 10)
_REQUEST_MILLISECONDS = {
    15e3: (1, 2, 4, 5, 8, 10, 16, 20, 40, 80),
    30e3: (1, 2, 4, 5, 8, 10, 20, 40, 80),
    60e3: (1, 2, 4, 5, 10, 20, 40, 80),
    120e3: (1, 2, 5, 10, 20, 40, 80),
}
_MCS_TABLES = {2: "qam256", 1: "qam64", 3: "qam64lowse"}  # By the tables of TS 38.214, the fastest first.
_SYMBOLS, _LEAST_GUARD, _LAST_CSI_SYMBOL = 14, 2, 8
_MOST_LAYERS, _MOST_BLER = 4, 0.5

Keys = dict[str, object]


@dataclass(frozen=True, eq=False)
class SrsranCell:
    written: Cell
    slices: Sequence[Slice]
    """Those that it serves."""
    directions: dict[str, list[Slice]]
    """Those that have a share, in each direction that has any."""
    tables: dict[str, set[int]]
    """The numbers of its users' CQI or MCS tables, by direction."""

    @cached_property
    def cell(self) -> Cell:
        """No key of the gNB's takes a cell's own times, so they count only where they are the slower."""
        cell, equipment = self.written, self._equipment
        harq = cell.harq_delay if "harq_delay" in cell.model_fields_set else 0.0
        grant = cell.uplink.grant_delay if "grant_delay" in cell.uplink.model_fields_set else 0.0
        down = min(cell.special_slot[0], _SYMBOLS - _LEAST_GUARD)
        up = min(cell.special_slot[2], _SYMBOLS - _LEAST_GUARD - down)
        changes = {
            "equipment": equipment,
            "harq_delay": max(harq, equipment.harq_delay or 0.0),
            "uplink": cell.uplink.model_copy(
                update={"grant_delay": max(grant, equipment.grant_delay or 0.0)}
            ),
            "special_slot": (down, _SYMBOLS - down - up, up),
            "layers": min(cell.layers, _MOST_LAYERS),
        }
        return cell.model_copy(update=changes)

    @cached_property
    def _equipment(self) -> Equipment:
        """What no setting of srsRAN's allows is put right, even in equipment that is based on it."""
        stock = Equipment(base=NAME).completed()
        own = self.written.equipment if self.written.equipment.base == NAME else stock
        periods = [milliseconds / 1e3 for milliseconds in _REQUEST_MILLISECONDS[self.written.scs]]
        period = next((each for each in periods if each >= own.request_period * (1 - 1e-9)), periods[-1])
        changes = {
            "request_period": period,
            "grant_delay": own.grant_delay or stock.grant_delay,
            "harq_delay": own.harq_delay or stock.harq_delay,
            "whole_prbs": True,
            "uplink_in_special_slot": False,
        }
        return own.model_copy(update=changes)

    def bler(self, direction: str) -> float:
        """One target serves all the slices of a direction, so it is the lowest that any asks for."""
        return min(_MOST_BLER, *(each.bler_in(self.cell, direction) for each in self.directions[direction]))

    @property
    def ignored(self) -> Iterator[str]:
        """What the scenario says of the cell and srsRAN does not do, each with what it does."""
        written, cell, uplink = self.written, self.cell, "uplink" in self.directions
        if written.equipment.base != NAME:
            yield "`equipment` that is not based on `srsran`"
        elif uplink and abs(cell.equipment.request_period - written.equipment.request_period) > 1e-9:
            yield f"`request_period` (it takes {wording.seconds(cell.equipment.request_period)})"
        is_own = written.equipment.base == NAME
        stated = is_own or "grant_delay" in written.uplink.model_fields_set
        if uplink and stated and cell.uplink.grant_delay != written.uplink.grant_delay:
            time = wording.seconds(cell.uplink.grant_delay)
            yield f"`grant_delay` (it has no configured grants, and a grant takes {time})"
        if (is_own or "harq_delay" in written.model_fields_set) and cell.harq_delay != written.harq_delay:
            yield f"`harq_delay` (a retry takes {wording.seconds(cell.harq_delay)})"
        if "S" in cell.tdd and uplink and written.special_symbols[2]:
            yield "uplink symbols in the special slot (it sends no data in them)"
        if "S" in cell.tdd and cell.special_slot[0] != written.special_slot[0]:
            yield f"a guard of under {_LEAST_GUARD} symbols"
        if cell.layers != written.layers:
            yield f"`layers` beyond {_MOST_LAYERS}"
        for direction, slices in self.directions.items():
            if any(each.bler_in(cell, direction) != self.bler(direction) for each in slices):
                yield f"each slice's own `bler` (the cell has one target, {self.bler(direction):g})"

    @property
    def obstacles(self) -> Iterator[str]:
        """Why the gNB could not be set up as planned."""
        cell = self.cell
        if (megahertz := cell.bandwidth / 1e6) not in _MEGAHERTZ or (megahertz, cell.scs) == (5, 30e3):
            yield f"it has no `bandwidth` of {megahertz:g} MHz at {cell.scs / 1e3:g} kHz"
        if cell.tdd != "fdd" and not self._patterns:
            yield (
                f"it cannot run the `tdd` {cell.tdd} at {cell.scs / 1e3:g} kHz. It takes one or two runs of "
                "D slots, one S and U slots, which together divide 20 ms, and begin with two D slots or with "
                f"one and over {_LAST_CSI_SYMBOL} downlink symbols"
            )
        elif "uplink" in self.directions and not cell.carries(Direction.UPLINK):
            yield f"the `tdd` {cell.tdd} has no U slot, and it sends no uplink data in a special one"

    @property
    def keys(self) -> Keys:
        cell = self.cell
        keys: Keys = {
            "channel_bandwidth_MHz": round(cell.bandwidth / 1e6),
            "common_scs": round(cell.scs / 1e3),
        }
        for key, layers in (("nof_antennas_dl", cell.layers), ("nof_antennas_ul", cell.uplink.layers)):
            if layers > 1:
                keys[key] = 2 if layers == 2 else _MOST_LAYERS
        if self._patterns:
            first, *others = map(self._pattern_keys, self._patterns)
            keys["tdd_ul_dl_cfg"] = first | ({"pattern2": others[0]} if others else {})
        keys["pucch"] = {"sr_period_ms": round(cell.equipment.request_period * 1e3)}
        for key, direction in (("pdsch", "downlink"), ("pusch", "uplink")):
            own: Keys = {"mcs_table": self._mcs_table(direction)}
            if direction in self.directions:
                own["olla_target_bler"] = self.bler(direction)
            keys[key] = own | {"max_nof_harq_retxs": cell.adaptation.transmissions - 1}
        return keys

    def _mcs_table(self, direction: str) -> str:
        """The fastest that any user has. A device that lacks it falls back to its own."""
        own = (self.cell.uplink.channel if direction == "uplink" else None) or self.cell.channel
        used = self.tables.get(direction) or {own.cqi_table}
        return next(name for number, name in _MCS_TABLES.items() if number in used)

    @cached_property
    def _patterns(self) -> tuple[str, ...]:
        """`tdd` as srsRAN's one or two patterns, from the earliest slot that allows it, if any does."""
        slots = self.cell.tdd
        slots = slots[: (slots + slots).index(slots, 1)]  # Once, however often it was written.
        if slots == "fdd" or not (20 / self._milliseconds(slots)).is_integer():
            return ()
        for start in range(len(slots)):
            turned = slots[start:] + slots[:start]
            has_csi = turned.startswith("DD") or (
                turned.startswith("DS") and self.cell.special_slot[0] > _LAST_CSI_SYMBOL
            )
            for cut in range(len(turned), 0, -1) if has_csi else ():
                parts = tuple(filter(None, (turned[:cut], turned[cut:])))
                if all(map(self._is_pattern, parts)):
                    return parts
        return ()

    def _is_pattern(self, slots: str) -> bool:
        in_order = re.fullmatch("D*(SU*)?", slots) is not None
        return in_order and len(slots) > 1 and self._milliseconds(slots) in _TDD_MILLISECONDS

    def _milliseconds(self, slots: str) -> float:
        return len(slots) * 15e3 / self.cell.scs

    def _pattern_keys(self, slots: str) -> Keys:
        down, _, up = self.cell.special_slot if "S" in slots else (0, 0, 0)
        return {
            "dl_ul_tx_period": len(slots),
            "nof_dl_slots": slots.count("D"),
            "nof_dl_symbols": down,
            "nof_ul_slots": slots.count("U"),
            "nof_ul_symbols": up,
        }
