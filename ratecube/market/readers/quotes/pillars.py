"""The pillars of a table of curves: by tenor, by date, or by both."""

from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Bools, Floats, Ints
from ratecube.limits import Limit
from ratecube.market.periods import Period, add_periods, by_length, iso
from ratecube.market.readers.cells import can_parse, parse_day, parse_number
from ratecube.market.readers.columns import cell_text
from ratecube.market.readers.quotes.labels import parse_label
from ratecube.market.readers.quotes.shared import (
    read_days,
    refuse_bare_months,
    settle_date,
)
from ratecube.market.readers.tables.spelling import is_date
from ratecube.market.readers.tables.table import Table

TODAY = Period("0D", 0, 0)


@dataclass(frozen=True)
class Pillars:
    """Of each row."""

    days: Ints  # distinct
    date: Ints
    labels: tuple[Period, ...]  # distinct
    label: Ints
    maturity: Ints
    has_tenor: Bools
    has_date: Bools


def _parse_pillar(text: str) -> Period | int:
    """A period, or a date."""
    if can_parse(parse_day, text):
        return parse_day(text)
    is_zero = parse_number(text) == 0 if can_parse(parse_number, text) else text.upper() == "0D"
    return TODAY if is_zero else parse_label(text)


def read_pillars(table: Table, discounts: Floats | None, likely_day: int | None) -> Pillars:
    if "maturity_date" in table and "tenor" in table:
        texts = list(map(cell_text, table.column("tenor").distinct()[0]))
        if not any(own[-1:].isalpha() or is_date(own) for own in texts):
            table.pop("tenor")  # years, which are rounded where the dates are exact
    if "tenor" in table:
        refuse_bare_months(table, "tenor")
        distinct, codes = table.distinct("tenor", _parse_pillar)
        stated_days, which = table.distinct("maturity_date", parse_day, np.nan)
        maturity = np.array(stated_days, dtype=np.float64)[which]
    else:
        distinct, codes = table.distinct("maturity_date", parse_day)
        maturity = np.full(len(table), np.nan)
    dates = np.array([own if isinstance(own, int) else np.nan for own in distinct])[codes]
    maturity = np.where(np.isnan(maturity), dates, maturity)
    has_date = ~np.isnan(maturity)
    if "date" not in table and "start" in table and len(table.column("start").distinct()[0]) == 1:
        likely_day = next(iter(table.distinct("start", parse_day, None)[0]))
    elif has_date.all():
        likely_day = _implied_day(maturity, discounts, table)
    days, date = read_days(table, settle_date(table, likely_day))
    if table.is_faulty("date", "tenor", "maturity_date").any():
        table.raise_faults()

    periods = [own if isinstance(own, Period) else TODAY for own in distinct]
    has_tenor = np.isnan(dates)
    if not has_tenor.all():
        lengths = np.where(has_tenor, 0, maturity - days[date]).astype(np.int64)
        nominal, which = np.unique(_nominal_lengths(lengths, date), return_inverse=True)
        codes = np.where(has_tenor, codes, len(periods) + which)
        periods += [
            Period.of_months(own) if own > 0 else Period(f"{-own}D", 0, -own)
            for own in nominal.tolist()
        ]
    labels = by_length(periods[code] for code in np.unique(codes))
    Limit.LABELS.enforce(len(labels), table.name)
    positions = {period: position for position, period in enumerate(labels)}
    label = np.array([positions.get(period, 0) for period in periods])[codes]
    table.refuse_repeats(
        date * len(labels) + label, lambda at: f"{iso(days[date[at]])} {labels[label[at]].label}"
    )
    maturity = np.where(has_date, maturity, add_periods(days, labels)[date, label])
    return Pillars(days, date, labels, label, maturity.astype(np.int64), has_tenor, has_date)


def _nominal_lengths(days: Ints, date: Ints) -> Ints:
    """The nearest count of months; or minus the days, under a month or if two share one."""
    months = np.rint(days * 12 / 365.25).astype(np.int64)
    _, alike, counts = np.unique(date * 10**6 + months, return_inverse=True, return_counts=True)
    return np.where((days < 26) | (counts[alike] > 1), -np.abs(days), months)


def _implied_day(maturity: Floats, discounts: Floats | None, table: Table) -> int:
    """Where the discount factors would reach 1, to offer as the curve's date."""
    if discounts is None and "check_discount" in table:
        discounts = table.numbers("check_discount", np.nan)
    first = np.argsort(maturity)[:2]
    if discounts is not None and first.size == 2:
        with np.errstate(all="ignore"):
            logs = np.log(discounts[first])
            lead = logs[0] / np.diff(logs)[0] * np.diff(maturity[first])[0]
        if 0 <= lead < 4000:
            return int(maturity[first[0]] - round(lead))
    return int(maturity[first[0]]) - 1
