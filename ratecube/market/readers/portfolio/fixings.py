"""Past fixings of floating rates: a rate a row, or a column for each index."""

from collections.abc import Collection

import numpy as np

from ratecube.limits import Limit
from ratecube.market.fixings import ANY_INDEX, Fixings
from ratecube.market.periods import iso
from ratecube.market.readers.cells import parse_day
from ratecube.market.readers.portfolio.trade_cells import parse_index_name
from ratecube.market.readers.quotes.curves import HIGHEST_RATE, LOWEST_RATE
from ratecube.market.readers.tables.desk_columns import Header, Names
from ratecube.market.readers.tables.headers import split_unit

FIXING_NAMES = Names(
    "date fixing_date reset_date observation_date effective_date as_of as_of_date",
    "index index_name rate_index rate_type benchmark",
    keys="date fixing_date reset_date observation_date effective_date",
    rates=["rate_pct fixing fixing_rate value fixing_value px_last"],
)


def read_fixings(header: Header, wanted: Collection[str]) -> Fixings:
    """``wanted`` are the trades' indices, which may head columns."""
    table, columns = header.table, {}
    if header.rates["rate_pct"].column not in table and "index" not in table:
        stems = (split_unit(column)[0] for column in table.columns)
        columns = {own: stem for stem in stems if (own := _heading(stem)) in wanted}
    for stem in columns.values():
        header.rates[stem] = header.find_rates(f"{stem}_pct", [stem])
    header.check({"date": "the fixing dates"} | ({} if columns else {"rate_pct": "the rates"}))
    row_days = table.values("date", parse_day)
    table.names("index")  # which asks for the encoding, if a name depends on it
    row_index = (
        table.values("index", parse_index_name) if "index" in table else [ANY_INDEX] * len(table)
    )
    row_rates = [
        header.decimals(column, LOWEST_RATE, HIGHEST_RATE, np.nan)
        for column in columns.values() or ["rate_pct"]
    ]
    table.raise_faults()
    days, date = np.unique(row_days.astype(np.int64), return_inverse=True)
    indices, index = np.unique(np.asarray(row_index, dtype=object), return_inverse=True)
    Limit.DATES.enforce(days.size, table.name)
    Limit.LABELS.enforce(indices.size, table.name)
    table.refuse_repeats(
        date * indices.size + index, lambda at: f"{row_index[at]} {iso(row_days[at])}".strip()
    )
    table.raise_faults()
    rates = np.full((days.size, len(columns) or indices.size), np.nan)
    for offset, own_rates in enumerate(row_rates):
        rates[date, index + offset] = own_rates
    return Fixings(days, tuple(columns or indices), rates)


def _heading(stem: str) -> str:
    return parse_index_name(stem.replace("_", "-"))
