"""Curves from zero rates, discount factors or par swap rates."""

import functools

import numpy as np

from ratecube.errors import InputError
from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.bootstrap import ParSwaps, bootstrap
from ratecube.market.conventions import Conventions
from ratecube.market.curves import CurveHistory
from ratecube.market.history import find_days
from ratecube.market.periods import DAYS_PER_YEAR, iso
from ratecube.market.readers.quotes.clues import COMPOUNDINGS
from ratecube.market.readers.quotes.pillars import TODAY, Pillars, read_pillars
from ratecube.market.readers.quotes.shared import (
    BP_PER_UNIT,
    QuoteColumn,
    read_quotes,
)
from ratecube.market.readers.quotes.stated import Stated, mentions
from ratecube.market.readers.tables.table import Table

_NAMES = {"zero": "zero_rate", "discount": "discount_factor", "par": "par_rate"}
_PERIODS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
LOWEST_RATE, HIGHEST_RATE = -0.1, 0.6


def read_curves(
    table: Table,
    stated: Stated,
    conventions: Conventions,
    likely_day: int | None,
    discount_curves: CurveHistory | None = None,
) -> CurveHistory:
    """Par rates are bootstrapped, and as a projection curve if ``discount_curves`` are given."""
    table.refuse_lookalikes({"maturity_date"})
    quotes = read_quotes(table, stated, _NAMES, functools.partial(_likely, stated))
    decimals = quotes.values * (BP_PER_UNIT[quotes.unit] / 1e4)
    pillars = read_pillars(table, decimals if quotes.type == "discount" else None, likely_day)
    years = (pillars.maturity - pillars.days[pillars.date]) / DAYS_PER_YEAR
    # A curve often starts on its own date, where it says nothing.
    decimals[(years == 0) & ((decimals == 1) | (quotes.type != "discount"))] = np.nan
    given = ~np.isnan(decimals)
    table.fault(given & (years <= 0), lambda _: "maturity_date is not after the date. Correct it.")
    with np.errstate(all="ignore"):
        if quotes.type == "zero":
            log_discounts = _from_zero_rates(table, stated, decimals, years)
        else:
            log_discounts = (
                np.log(decimals.clip(0)) if quotes.type == "discount" else -decimals * years
            )
        rates = -log_discounts / years
    table.fault(
        given & (years > 0) & ~((rates >= LOWEST_RATE) & (rates <= HIGHEST_RATE)),
        lambda at: (
            f"{quotes.name} {quotes.values[at]:g} is implausible: the zero rate is outside "
            f"{LOWEST_RATE:.0%} to {HIGHEST_RATE:.0%}. Check the value and its unit."
        ),
    )
    if quotes.type != "zero" and "compounding" in table.source.given:
        raise InputError(f"{table.name}: only zero rates take a compounding. Drop it in the job.")
    table.raise_faults()
    if quotes.type == "par":
        return _from_par_rates(table, quotes, decimals, pillars, conventions, discount_curves)
    return _history(table, pillars, pillars.maturity, log_discounts)


def _history(table: Table, pillars: Pillars, maturity: Ints, values: Floats) -> CurveHistory:
    given = ~np.isnan(values)
    if not given.any():
        raise InputError(f"{table.name}: no quote lies after its date. Add some.")
    table.refuse_repeats(
        pillars.date * 1e6 + maturity,
        lambda at: f"the maturity {iso(maturity[at])} of that date",
    )
    table.raise_faults()
    grids = np.full((2, pillars.days.size, len(pillars.labels)), np.nan)
    grids[:, pillars.date[given], pillars.label[given]] = maturity[given], values[given]
    dates, first = np.unique(pillars.date[given]), int(pillars.labels[0] == TODAY)
    return CurveHistory(pillars.days[dates], pillars.labels[first:], *grids[:, dates, first:])


def _likely(stated: Stated, quotes: Floats, known: str | None) -> tuple[str, str]:
    """``known`` is the type, or else a unit, in which case the quotes are in bp."""
    if known is None and 0.9 < quotes.max() < 1.1 and quotes[0] > max(0.9, quotes[-1]):
        return "discount", "decimal"
    size = np.abs(quotes).max()
    return (
        known if known in _NAMES else "par" if stated.speaks_of_swaps else "zero",
        "decimal" if size < 0.2 else "pct" if size < 25 else "bp",
    )


def _from_zero_rates(table: Table, stated: Stated, rates: Floats, years: Floats) -> Floats:
    source = table.source
    if "day_count" in table:
        is_other = table.is_filled("day_count") & ~mentions(table, "day_count", "a(ct)?/?365f?")
        table.fault(is_other, lambda _: "zero rates must be ACT/365F. Give discount factors.")
    compounding = source.get("compounding") or stated.compounding
    if compounding == "simple":
        log_discounts = -np.log1p(rates * years)
    elif times := _PERIODS_A_YEAR.get(compounding or ""):
        log_discounts = -times * years * np.log1p(rates / times)
    else:
        log_discounts = -rates * years
    source.remark(f"zero rates are taken with {compounding or 'continuous'} compounding, ACT/365F")
    if "check_discount" in table and not source.get("compounding"):
        gaps_bp = 1e4 * np.abs(np.log(table.numbers("check_discount", np.nan)) - log_discounts)
        # Factors may be rounded to four places.
        if (gaps_bp > 0.2 * years + 0.6 * np.exp(-log_discounts)).any():
            doubt = (
                f"{table.name}: its discount factors show that the zero rates do not have "
                f"{compounding or 'continuous'} compounding, ACT/365F, from this date. "
                "State their compounding, or take the factors, which need none."
            )
            source.forget("unit", "column")
            source.assume("type", "discount", doubt)
    elif not compounding and source.is_in_doubt("type"):
        doubt = f"{table.name}: zero rates have a compounding: {', '.join(COMPOUNDINGS)}."
        source.assume("compounding", "continuous", doubt)
    return log_discounts


def _from_par_rates(
    table: Table,
    quotes: QuoteColumn,
    rates: Floats,
    pillars: Pillars,
    conventions: Conventions,
    discount_curves: CurveHistory | None,
) -> CurveHistory:
    for column in ("source", "instrument", "product"):
        table.fault(
            mentions(table, column, "future|fut|fra"),
            lambda _: "this is a future or an FRA, not a par swap. Give discount factors.",
        )
    today = pillars.days[pillars.date]
    if discount_curves:
        rates = np.where(find_days(discount_curves.days, today) < 0, np.nan, rates)
    swaps = ParSwaps.of(pillars.days, pillars.labels, conventions)
    place = (pillars.date, pillars.label)
    swaps.end[place] = np.where(pillars.has_tenor, swaps.end[place], pillars.maturity)
    swaps.pillar[place] = np.where(pillars.has_date, pillars.maturity, swaps.pillar[place])
    table.fault(
        (swaps.end[place] <= swaps.start[place]) & ~np.isnan(rates),
        lambda _: "the swap ends before its spot date. Remove the row.",
    )
    par = _history(table, pillars, swaps.pillar[place], rates)
    kept = np.ix_(pillars.days.searchsorted(par.days), np.arange(-len(par.pillars), 0))
    swaps = ParSwaps(*(own[kept] for own in swaps))
    log_discounts = bootstrap(par.days, swaps, par.log_discounts, conventions, discount_curves)
    unsolved = par.days[np.isnan(log_discounts).all(axis=1)]
    table.fault(
        np.isin(today, unsolved) & (np.diff(today, prepend=0) != 0),
        lambda at: f"no curve fits the {quotes.name} of {iso(today[at])}. Look for a wrong one.",
    )
    table.raise_faults()
    table.source.remark(f"par rates are bootstrapped as {conventions.name} swaps")
    # A pillar that a date does not quote is read off its curve, up to the last that it does.
    last = np.nanmax(par.maturity_days, axis=1, keepdims=True)
    maturity_days = np.where(swaps.pillar <= last, swaps.pillar, np.nan)
    return CurveHistory(par.days, par.pillars, maturity_days, log_discounts, par.log_discounts)
