"""Curves from continuously compounded zero rates or from discount factors."""

import numpy as np

from ratecube.errors import InputError
from ratecube.market.curves import CurveHistory
from ratecube.market.periods import DAYS_PER_YEAR, Period, add_periods, iso
from ratecube.market.readers.cells import parse_day
from ratecube.market.readers.quotes import (
    BP_PER_UNIT,
    QuoteSource,
    find_quotes,
    read_days,
    read_labels,
)
from ratecube.market.readers.table import Table

_QUOTE_COLUMNS = {
    **{f"zero_rate_{unit}": ("zero", unit) for unit in ("pct", "bp", "decimal")},
    "discount_factor": ("discount", "decimal"),
}
_OTHER_COLUMNS = {"date", "tenor", "maturity_date", "currency"}
LOWEST_RATE, HIGHEST_RATE = -0.1, 0.6


def read_curves(table: Table, source: QuoteSource) -> CurveHistory:
    if any(column.startswith("par_rate") for column in table.columns) and not any(
        column in table for column in _QUOTE_COLUMNS
    ):
        raise InputError(
            f"{table.name}, header: these are par rates. Give zero_rate_pct or discount_factor."
        )
    table.require("tenor")
    table.refuse_lookalikes({"maturity_date"})
    quotes = find_quotes(table, source, _QUOTE_COLUMNS, _OTHER_COLUMNS)
    days, date = read_days(table, source)
    pillars, pillar = read_labels(table, "tenor", Period.parse_positive)
    stated_maturity = table.values("maturity_date", parse_day, np.nan)
    table.raise_faults()

    maturity = stated_maturity.astype(np.float64)
    maturity = np.where(np.isnan(maturity), add_periods(days, pillars)[date, pillar], maturity)
    years = (maturity - days[date]) / DAYS_PER_YEAR
    table.fault(years <= 0, lambda _: "maturity_date is not after the date. Correct it.")
    table.refuse_repeats(
        date * len(pillars) + pillar,
        lambda at: f"{iso(days[date[at]])} {pillars[pillar[at]].label}",
    )
    table.raise_faults()
    table.refuse_repeats(
        date * 1e6 + maturity, lambda at: f"the maturity {iso(int(maturity[at]))} of that date"
    )

    decimals = quotes.values * (BP_PER_UNIT[quotes.unit] / 1e4)
    with np.errstate(divide="ignore"):
        log_discounts = -decimals * years if quotes.type == "zero" else np.log(decimals.clip(0))
    rates = -log_discounts / years
    table.fault(
        (rates < LOWEST_RATE) | (rates > HIGHEST_RATE),
        lambda at: (
            f"{quotes.name} {quotes.values[at]:g} is implausible: the zero rate is outside "
            f"{LOWEST_RATE:.0%} to {HIGHEST_RATE:.0%}. Check the value and its unit."
        ),
    )
    table.raise_faults()

    given = ~np.isnan(log_discounts)
    if not given.any():
        raise InputError(f"{table.name}: the column {quotes.name} is empty. Fill it in.")
    grids = np.full((2, days.size, len(pillars)), np.nan)
    grids[:, date[given], pillar[given]] = maturity[given], log_discounts[given]
    kept = np.unique(date[given])
    return CurveHistory(days[kept], pillars, grids[0, kept], grids[1, kept])
