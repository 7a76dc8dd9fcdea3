"""What tables of vols and of curves share: their dates, their labels, and a stated unit."""

import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ratecube.errors import InputError
from ratecube.kernels.arrays import Floats, Ints
from ratecube.limits import Limit
from ratecube.market.periods import Period, to_day
from ratecube.market.readers.cells import parse_day
from ratecube.market.readers.table import Table

BP_PER_UNIT = {"bp": 1.0, "pct": 100.0, "decimal": 10_000.0}


@dataclass(frozen=True)
class QuoteSource:
    """A table, with what the job says about it."""

    key: str  # in the job
    type: str | None = None
    unit: str | None = None
    date: datetime.date | None = None
    shift_pct: float | None = None


@dataclass(frozen=True)
class QuoteColumn:
    name: str
    type: str
    unit: str
    values: Floats


def find_quotes(
    table: Table, source: QuoteSource, known: Mapping[str, tuple[str, str]], others: set[str]
) -> QuoteColumn:
    """The column of quotes. ``known`` maps tidy names to their (type, unit); none is guessed."""
    stated = [column for column in table.columns if column in known]
    agreeing = [
        column
        for column in stated
        if source.type in (None, known[column][0]) and source.unit in (None, known[column][1])
    ]
    if len(agreeing) == 1:
        return QuoteColumn(agreeing[0], *known[agreeing[0]], table.numbers(agreeing[0], np.nan))
    if stated:
        cause = "there are several columns of quotes" if agreeing else "the job contradicts it"
        raise InputError(
            f"{table.name}, header: it has {', '.join(stated)}, but {cause}. "
            f"Set type and unit under {source.key} to match one column."
        )
    spare = [column for column in table.columns if column not in others]
    unit = "decimal" if source.type == "discount" and not source.unit else source.unit or ""
    if len(spare) == 1 and source.type and unit:
        return QuoteColumn(spare[0], source.type, unit, table.numbers(spare[0], np.nan))
    example = next(iter(known))
    raise InputError(
        f"{table.name}, header: no column says what its quotes are and their unit (it has "
        f"{', '.join(table.columns[:30])}). Give the column a name such as {example}; or keep one "
        f'column of quotes and write in the job: {source.key} = {{ path = "...", '
        f'type = "{known[example][0]}", unit = "{known[example][1]}" }}, set as is true.'
    )


def read_days(table: Table, source: QuoteSource) -> tuple[Ints, Ints]:
    """The distinct days in order, and each row's position among them."""
    if "date" not in table and source.date is None:
        raise InputError(
            f"{table.name}, header: there is no column 'date'. Add one, or write in the job: "
            f'{source.key} = {{ path = "...", date = 2024-06-03 }}, with the true date.'
        )
    if source.date is None:
        days, codes = table.distinct("date", parse_day)
    else:
        days, codes = table.distinct("date", parse_day, to_day(source.date))
        table.fault(
            np.array([day not in (None, to_day(source.date)) for day in days])[codes],
            lambda _: f"the date is not the job's {source.date}. Drop date from {source.key}.",
        )
    Limit.DATES.enforce(len(days), table.name)
    distinct, positions = np.unique([day or 0 for day in days], return_inverse=True)
    return distinct, positions[codes]


def read_labels(
    table: Table, column: str, parse: Callable[[str], Period]
) -> tuple[tuple[Period, ...], Ints]:
    """The distinct periods by length, and each row's position among them."""
    periods, codes = table.distinct(column, parse)
    distinct = sorted({period for period in periods if period}, key=lambda p: (p.years, p.label))
    Limit.LABELS.enforce(len(distinct), table.name)
    positions = {period: position for position, period in enumerate(distinct)}
    return tuple(distinct), np.array([positions[p] if p else 0 for p in periods])[codes]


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
