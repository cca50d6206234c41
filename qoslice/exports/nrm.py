"""`RRMPolicyRatio` objects of the 3GPP network resource model (TS 28.541), under each cell's `NrCellDu`."""

import json
from collections import defaultdict
from collections.abc import Iterator

from qoslice.exports.marks import differentiator, require_distinct_snssais
from qoslice.exports.names import dns_labels, renamings
from qoslice.exports.prbs import covering_ratios, prbs_at
from qoslice.exports.rounding import with_amounts
from qoslice.exports.target import Grant, Order, Target
from scenarios import Slice

_RESOURCE_TYPES = {"downlink": "PRB_DL", "uplink": "PRB_UL"}
_IDEAL = "The check used `ideal` equipment, and a real gNB adds milliseconds: set each cell's `equipment`."


class Nrm(Target):
    def __init__(self, order: Order) -> None:
        super().__init__(order)
        scenario, variables = order.scenario, order.network.variables
        self._cells = {cell.name: cell for cell in scenario.cells if order.covers(cell.domain)}
        self._slices = {slice_.name: slice_ for slice_ in scenario.slices}
        self._ratios: dict[str, dict[str, dict[str, int]]] = defaultdict(dict)
        """By cell, direction and slice."""
        for pool, members in order.pools("share").items():
            shares = {variables[index].slice: float(order.planned[index]) for index in members}
            self._ratios[pool.resource][pool.side] = covering_ratios(
                self._cells[pool.resource], shares, pool.name
            )
        for variable in order.best_effort("share"):
            self._ratios[variable.pool.resource].setdefault(variable.pool.side, {})[variable.slice] = 0
        served: dict[str, Slice] = {}
        for cell, sides in self._ratios.items():
            own = {name: self._slices[name] for ratios in sides.values() for name in ratios}
            require_distinct_snssais(cell, own.values())
            served |= own
        # An id becomes part of a distinguished name and of a URL, where commas and slashes have a meaning.
        self._slice_ids = dns_labels({name: name for name in self._slices})
        self._cell_ids = dns_labels({cell.name: cell.name for cell in scenario.cells})
        if any(self._cells[cell].equipment.ideal for cell in self._ratios):
            self.notes.append(_IDEAL)
        self.notes += renamings(self._cell_ids, self._cells, "cell ids")
        self.notes += renamings(self._slice_ids, served, "policy ids")

    def grants(self) -> list[Grant]:
        amounts = {}
        for index, variable in enumerate(self.order.network.variables):
            if cell := self._cells.get(variable.pool.resource):
                ratio = self._ratios[cell.name][variable.pool.side][variable.slice]
                amounts[index] = prbs_at(cell, ratio) / cell.prbs
        return [Grant(with_amounts(self.order.planned, amounts))]

    def files(self) -> dict[str, str]:
        cells = [
            {
                "id": self._cell_ids[cell],
                "attributes": {"userLabel": cell},
                "RRMPolicyRatio": list(self._policies(self._ratios[cell])),
            }
            for cell in self._cells
        ]
        text = json.dumps({"NrCellDu": cells}, indent=2, ensure_ascii=False)
        return {"rrm-policy-ratios.json": text + "\n"}

    def _policies(self, sides: dict[str, dict[str, int]]) -> Iterator[dict[str, object]]:
        """A slice's larger ratio comes last, for a gNB that ignores the direction and keeps the last."""
        for name in self._slices:
            for _, side in sorted((ratios[name], side) for side, ratios in sides.items() if name in ratios):
                yield self._policy(name, side, sides[side])

    def _policy(self, name: str, side: str, ratios: dict[str, int]) -> dict[str, object]:
        plmn, slice_ = self.order.scenario.plmn, self._slices[name]
        sd = differentiator(slice_)
        member = {
            "plmnId": {"mcc": plmn.mcc, "mnc": plmn.mnc},
            "snssai": {"sst": slice_.sst, **({"sd": sd} if sd else {})},
        }
        attributes = {
            "resourceType": _RESOURCE_TYPES[side],
            "rRMPolicyMemberList": [member],
            "rRMPolicyMaxRatio": ratios[name] or 100 - sum(ratios.values()),
            "rRMPolicyMinRatio": ratios[name],
            "rRMPolicyDedicatedRatio": 0,
        }
        return {"id": f"{self._slice_ids[name]}-{side}", "attributes": attributes}
