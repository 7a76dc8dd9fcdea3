"""What tables of vols and of curves share: their dates, their labels, and a stated unit."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ratecube.errors import InputError
from ratecube.kernels.arrays import Floats, Ints
from ratecube.limits import Limit
from ratecube.market.periods import Period, by_length, iso, to_day
from ratecube.market.readers.cells import parse_day
from ratecube.market.readers.columns import cell_text
from ratecube.market.readers.quotes.stated import Stated
from ratecube.market.readers.tables.spelling import is_number, unit_of_cell
from ratecube.market.readers.tables.table import Table

BP_PER_UNIT = {"bp": 1.0, "pct": 100.0, "decimal": 10_000.0}
# From the quotes as they are written, and their type if it is known: a likely type and unit.
Suggest = Callable[[Floats, str | None], tuple[str, str]]


@dataclass(frozen=True)
class QuoteColumn:
    name: str
    type: str
    unit: str
    values: Floats


def read_quotes(
    table: Table, stated: Stated, names: dict[str, str], likely: Suggest
) -> QuoteColumn:
    """``names`` gives each type its tidy column. What neither file nor job states is asked."""
    source, cells = table.source, table.pop("quote")
    own_unit = next(map(unit_of_cell, filter(is_number, cells.texts(0, 200))), None)
    for key, said in (("type", stated.type), ("unit", stated.unit)):
        if said and said in (*names, *BP_PER_UNIT) and source.given.get(key, said) != said:
            source.assume(
                key, said, f"{table.name}: its {key} is {said}, but the job contradicts it."
            )
    kind = source.get("type") or stated.type
    if kind and kind not in names:
        raise InputError(f"{table.name}: these are {kind} rates. Give {', '.join(names.values())}.")
    unit = source.get("unit") or stated.unit or own_unit
    unit = unit or ("decimal" if kind == "discount" else stated.titled_unit)
    name = f"{names.get(kind or '', 'quote')}_{unit or 'decimal'}"
    table.put(name, cells)
    values = table.numbers(name, np.nan)
    if np.isnan(values).all():
        table.raise_faults()
        raise InputError(f"{table.name}: the column of quotes is empty. Fill it in.")
    if not (kind and unit):
        given = values[~np.isnan(values)]
        likely_kind, likely_unit = likely(given * (BP_PER_UNIT[unit] if unit else 1), kind or unit)
        if not kind:
            doubt = f"{table.name}: it does not state the quote type: {', '.join(names)}."
            kind = source.assume("type", likely_kind, doubt)
        if not unit:
            doubt = (
                f"{table.name}: it does not state the unit: bp, pct or decimal. "
                f"A typical quote is {np.median(given):g}."
            )
            unit = source.assume("unit", likely_unit, doubt)
    return QuoteColumn(f"{names[kind]}_{unit}", kind, unit, values)


def settle_date(table: Table, likely_day: int | None) -> datetime.date | None:
    """The job's date. Where there is none at all it asks, and offers ``likely_day`` or today."""
    source = table.source
    if "date" not in table and not source.get("date"):
        date = datetime.date.fromisoformat(iso(likely_day)) if likely_day else datetime.date.today()
        doubt = f"{table.name}: it does not state the date of its quotes, so {date} is a stand-in."
        source.assume("date", date, doubt)
    given: datetime.date | None = source.get("date")
    return given


def read_days(table: Table, date: datetime.date | None = None) -> tuple[Ints, Ints]:
    """The distinct days in order, and each row's position among them."""
    if date is None:
        days, codes = table.distinct("date", parse_day)
    else:
        days, codes = table.distinct("date", parse_day, to_day(date))
    Limit.DATES.enforce(len(days), table.name)
    distinct, positions = np.unique([day or 0 for day in days], return_inverse=True)
    return distinct, positions[codes]


def read_labels(
    table: Table, column: str, parse: Callable[[str], Period]
) -> tuple[tuple[Period, ...], Ints]:
    """The distinct periods by length, and each row's position among them."""
    refuse_bare_months(table, column)
    periods, codes = table.distinct(column, parse)
    distinct = by_length(period for period in periods if period)
    Limit.LABELS.enforce(len(distinct), table.name)
    positions = {period: position for position, period in enumerate(distinct)}
    return distinct, np.array([positions[p] if p else 0 for p in periods])[codes]


def refuse_bare_months(table: Table, column: str) -> None:
    """A bare number is in years, but 12, 24, 36 and 60 are more likely months."""
    texts = set(map(cell_text, table.column(column).distinct()[0]))
    if all(text.isdecimal() and len(text) < 4 for text in texts):
        long = sorted(int(text) for text in texts if int(text) > 12)
        if {24, 36, 60} & set(long) and all(count % 3 == 0 for count in long):
            raise InputError(
                f"{table.name}: the {column} labels {', '.join(map(str, long[:6]))} have no unit, "
                "and may be months or years. Write them like 24M or 24Y."
            )


def refuse_second_currency(table: Table, currency: str | None) -> str | None:
    """Check any currency column against the job's currency so far, and return the job's."""
    names, codes = table.distinct("currency", str.upper, "")
    currency = currency or next((name for name in names if name), None)
    table.fault(
        np.array([name not in ("", currency) for name in names])[codes],
        lambda at: (
            f"currency {names[codes[at]]} is a second one, beside {currency}. "
            "A job has one currency: move these rows to a job of their own."
        ),
    )
    return currency
