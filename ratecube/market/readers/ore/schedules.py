"""The dates of an ORE <ScheduleData>, as ORE rolls and adjusts them."""

from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Ints
from ratecube.market.calendars import Calendar, Roll
from ratecube.market.periods import add_months, month_end
from ratecube.market.readers.formats.xml_records import Element
from ratecube.market.readers.ore import words
from ratecube.market.readers.ore.elements import (
    RefusedError,
    listed,
    optional,
    parsed,
    skip,
    value,
)

_LONGEST_DAYS = 101 * 365
_USUAL_ROLL: Roll = "modifiedfollowing"
_rule = words.words({"Forward": 1, "Backward": -1, "Zero": 0})


class Schedule(NamedTuple):
    days: Ints  # adjusted, and rising
    calendar: Calendar
    roll: Roll | None
    months: int | None  # None if the dates are listed, or there is one period


def move(calendar: Calendar, days: Ints, roll: Roll | None, business_days: int = 0) -> Ints:
    """ORE counts a lag from the day itself, and uses the roll only where there is no lag."""
    if business_days:
        return calendar.advance(
            days, business_days, "preceding" if business_days > 0 else "following"
        )
    return calendar.adjust(days, roll) if roll else days


def read_schedule(data: Element) -> Schedule:
    rules, dates = optional(data, "Rules"), optional(data, "Dates")
    if rules and not dates:
        return _from_rules(rules)
    if dates and not rules:
        return _from_dates(dates)
    raise RefusedError(data, "must hold either <Rules> or <Dates>.")


def _from_dates(dates: Element) -> Schedule:
    skip(dates, "Tenor", "EndOfMonth")
    calendar = value(dates, "Calendar", words.calendar, words.NO_HOLIDAYS)
    days = [parsed(date, words.day) for date in listed(dates, "Dates", "Date")]
    roll = value(dates, "Convention", words.roll, None)
    adjusted = np.unique(move(calendar, np.array(days, dtype=np.int64), roll))
    return Schedule(adjusted, calendar, roll, None)


def _from_rules(rules: Element) -> Schedule:
    start, end = value(rules, "StartDate", words.day), value(rules, "EndDate", words.day)
    first, last = (
        value(rules, "FirstDate", words.day, start),
        value(rules, "LastDate", words.day, end),
    )
    if not (start <= first <= last <= end and start < end):
        raise RefusedError(rules, "must run from <StartDate> to a later <EndDate>, in order.")
    if end - start > _LONGEST_DAYS:
        raise RefusedError(rules, "is over the limit of 100 years. Correct <EndDate>.")
    calendar = value(rules, "Calendar", words.calendar, words.NO_HOLIDAYS)
    roll: Roll | None = value(rules, "Convention", words.roll, _USUAL_ROLL)
    end_roll = value(rules, "TermConvention", words.roll, roll)
    keeps_month_ends = value(rules, "EndOfMonth", words.flag, False)
    direction = value(rules, "Rule", _rule, 1)
    months = value(rules, "Tenor", lambda text: 0 if text in ("1T", "0D") else words.months(text))

    inner = np.empty(0, dtype=np.int64)
    if direction and months:
        seed = np.array([first if direction > 0 else last])
        steps = np.arange(1, (last - first) // (28 * months) + 1)
        inner = add_months(seed, direction * months * steps)
        if keeps_month_ends and seed == month_end(seed):
            inner = month_end(inner)
        inner = np.concatenate([[first, last], inner[(inner > first) & (inner < last)]])
        inner = inner[(inner > start) & (inner < end)]
        if keeps_month_ends and seed >= calendar.adjust(month_end(seed), "preceding"):
            inner = month_end(inner)
    final = move(calendar, np.array([end]), end_roll)
    if direction > 0:  # a last stub that the end's own roll would empty joins the period before
        inner = inner[move(calendar, inner, end_roll) != final]
    days = move(calendar, np.append(start, inner), roll)
    days = np.append(np.unique(days[days < final]), final)
    return Schedule(days, calendar, roll, months if direction and months else None)
