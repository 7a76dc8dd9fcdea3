"""Past fixings of floating rates."""

import numpy as np

from ratecube.limits import Limit
from ratecube.market.fixings import ANY_INDEX, Fixings
from ratecube.market.periods import iso
from ratecube.market.readers.cells import parse_day, parse_index
from ratecube.market.readers.curves import HIGHEST_RATE, LOWEST_RATE
from ratecube.market.readers.table import Table


def read_fixings(table: Table) -> Fixings:
    table.refuse_lookalikes(("date", "index", "rate_pct"))
    table.require("date", "rate_pct")
    row_days = table.values("date", parse_day)
    row_index = table.values("index", parse_index) if "index" in table else [ANY_INDEX] * len(table)
    rates_pct = table.numbers_within("rate_pct", 100 * LOWEST_RATE, 100 * HIGHEST_RATE, np.nan)
    table.raise_faults()
    days, date = np.unique(row_days.astype(np.int64), return_inverse=True)
    indices, index = np.unique(np.asarray(row_index, dtype=object), return_inverse=True)
    Limit.LABELS.enforce(indices.size, table.name)
    table.refuse_repeats(
        date * indices.size + index, lambda at: f"{row_index[at]} {iso(row_days[at])}".strip()
    )
    table.raise_faults()
    rates = np.full((days.size, indices.size), np.nan)
    rates[date, index] = rates_pct / 100
    return Fixings(days, tuple(indices), rates)
