"""The notional of each period of an ORE leg."""

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.periods import add_months
from ratecube.market.readers.formats.xml_records import Element
from ratecube.market.readers.ore import words
from ratecube.market.readers.ore.elements import (
    RefusedError,
    holder,
    listed,
    parsed,
    required,
    value,
)
from ratecube.market.readers.ore.schedules import Schedule, move
from ratecube.market.readers.tables.desk_columns import LARGEST_AMOUNT

_TYPES = ("FixedAmount", "RelativeToInitialNotional", "RelativeToPreviousNotional")
_amortization_type = words.words({name: name for name in _TYPES})
_SLACK_DAYS = 4  # ORE's, for a period that holidays have shortened


def read_notionals(leg: Element, schedule: Schedule) -> Floats:
    notionals = _listed_notionals(required(leg, "Notionals"), schedule)
    for rule in listed(leg, "Amortizations", "AmortizationData"):
        _amortize(notionals, rule, schedule.days[:-1])
        if not 0 <= notionals.min() <= notionals.max() <= LARGEST_AMOUNT:
            raise RefusedError(rule, f"takes the notional outside 0 to {LARGEST_AMOUNT:g}.")
    return notionals


def _listed_notionals(notionals: Element, schedule: Schedule) -> Floats:
    """By period, with the last for all later ones; or each with the day that it starts."""
    holder(notionals, "Exchanges")
    elements, start = notionals.all("Notional"), schedule.days[:-1]
    if not elements:
        raise RefusedError(notionals, "has no <Notional>. Add it.")
    amounts = np.array([parsed(element, words.notional) for element in elements])
    dates = [element.attributes.pop("startDate", "").strip() for element in elements]
    if not any(dates):
        if amounts.size > start.size:
            raise RefusedError(notionals, f"lists more than the leg's {start.size} periods.")
        return amounts[np.minimum(np.arange(start.size), amounts.size - 1)]
    try:
        days = np.array([words.day(date) for date in dates[1:]], dtype=np.int64)
        if (np.diff(days) <= 0).any() or (dates[0] and words.day(dates[0]) > start[0]):
            raise ValueError
    except ValueError:
        raise RefusedError(
            notionals, "must give rising startDates, like 2024-06-03, on all but the first."
        ) from None
    days = move(schedule.calendar, days, schedule.roll)
    return amounts[np.searchsorted(days, start, side="right")]


def _amortize(notionals: Floats, rule: Element, start: Ints) -> None:
    kind, size = value(rule, "Type", _amortization_type), value(rule, "Value", words.number)
    first = value(rule, "StartDate", words.day, int(start[0]))
    end = value(rule, "EndDate", words.day, int(start[-1]) + 1)
    next_allowed = add_months(start, value(rule, "Frequency", words.months, 0)) - _SLACK_DAYS
    lowest = -np.inf if value(rule, "Underflow", words.flag, False) else 0.0
    last_step = None
    for period in range(1, start.size):
        is_due = last_step is None or start[period] > next_allowed[last_step]
        if is_due and first <= start[period] < end:
            base = (1.0, notionals[0], notionals[period - 1])[_TYPES.index(kind)]
            left = float(notionals[period - 1]) - size * float(base)
            notionals[period], last_step = max(left, lowest), period
        elif last_step is not None:
            notionals[period] = notionals[period - 1]
