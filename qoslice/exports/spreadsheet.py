"""Every amount as a row of CSV, unrounded, for tools that no other format serves."""

import pandas as pd

from qoslice.exports.marks import differentiator
from qoslice.exports.target import Grant, Target
from qoslice.records.storage import csv_text

_COLUMNS = ["domain", "resource", "slice", "direction", "amount", "unit", "from", "to", "sst", "sd"]


class Spreadsheet(Target):
    def grants(self) -> list[Grant]:
        return [Grant(self.order.planned)]

    def files(self) -> dict[str, str]:
        slices = {slice_.name: slice_ for slice_ in self.order.scenario.slices}
        rows = []
        for variable, amount in zip(self.order.network.variables, self.order.planned, strict=True):
            pool, slice_ = variable.pool, slices[variable.slice]
            sd = differentiator(slice_)
            sd = sd and f"0x{sd}"  # A spreadsheet would read 000010 or 1e0002 as a number.
            if self.order.covers(pool.domain):
                ends = variable.ends or (None, None)
                rows.append((pool.domain, *variable.key, amount, pool.unit, *ends, slice_.sst, sd))
        table = pd.DataFrame(rows, columns=_COLUMNS)
        table = table.sort_values(["domain", "resource", "direction"], kind="stable")
        return {"slice-allocations.csv": csv_text(table)}
