"""Every amount as a row of CSV, unrounded, for tools that no other format serves."""

import pandas as pd

from qoslice.exports.draft import Draft, Order
from qoslice.exports.marks import differentiator
from qoslice.records.storage import csv_text


def write(order: Order) -> Draft:
    slices = {slice_.name: slice_ for slice_ in order.scenario.slices}
    rows = []
    for variable, amount in zip(order.network.variables, order.planned, strict=True):
        slice_ = slices[variable.slice]
        sender, receiver = variable.ends or (None, None)
        sd = differentiator(slice_)
        rows.append(
            {
                "domain": variable.pool.domain,
                "resource": variable.pool.resource,
                "slice": slice_.name,
                "direction": variable.direction,
                "amount": amount,
                "unit": variable.pool.unit,
                "from": sender,
                "to": receiver,
                "sst": slice_.sst,
                "sd": sd and f"0x{sd}",  # A spreadsheet would read 000010 or 1e0002 as a number.
            }
        )
    table = pd.DataFrame(rows).sort_values(["domain", "resource", "direction"], kind="stable")
    return Draft({"slice-allocations.csv": csv_text(table)}, order.planned)
