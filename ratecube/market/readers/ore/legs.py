"""An ORE <LegData> as dated coupons."""

from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.calendars import Calendar
from ratecube.market.coupons import TermRates
from ratecube.market.day_counts import DayCount
from ratecube.market.periods import add_months, iso
from ratecube.market.readers.formats.xml_records import Element
from ratecube.market.readers.ore import words
from ratecube.market.readers.ore.elements import (
    RefusedError,
    constant,
    required,
    value,
)
from ratecube.market.readers.ore.notionals import read_notionals
from ratecube.market.readers.ore.schedules import Schedule, move, read_schedule

is_fixed = words.words({"Fixed": True, "Floating": False})
_MOST_ROLL_DAYS = 10  # by which holidays and short months can change a regular period


class Leg(NamedTuple):
    start: Ints
    end: Ints
    payment: Ints
    accrual_years: Floats
    notional: Floats


class Floating(NamedTuple):
    leg: Leg
    rates: TermRates
    rate_index: words.Index
    day_count: DayCount
    spread: float


def with_whole_term_stubs(floating: Floating) -> Floating:
    """In an option, ORE projects a stub's rate over the index's term; in a swap, over the stub."""
    index, (fixing, start, end) = floating.rate_index, floating.rates
    if not index.months:
        return floating
    whole = index.calendar.adjust(add_months(start, index.months))
    end = np.where(abs(whole - end) > _MOST_ROLL_DAYS, whole, end)
    return floating._replace(rates=TermRates(fixing, start, end))


def read_fixed_leg(data: Element) -> tuple[Leg, float]:
    """With its rate."""
    terms = required(data, "FixedLegData")
    if (rate := constant(terms, "Rates", "Rate", words.rate)) is None:
        raise RefusedError(terms, "has no <Rate> in <Rates>. Add it.")
    schedule = read_schedule(required(data, "ScheduleData"))
    return _read_leg(data, schedule, schedule.calendar)[0], rate


def read_floating_leg(data: Element) -> Floating:
    terms = required(data, "FloatingLegData")
    index = value(terms, "Index", words.index)
    spread = constant(terms, "Spreads", "Spread", words.rate) or 0.0
    if constant(terms, "Gearings", "Gearing", words.number) not in (None, 1.0):
        raise RefusedError(required(terms, "Gearings"), "is not priced, unless it is 1.")
    if value(terms, "IncludeSpread", words.flag, False) and spread:
        raise RefusedError(required(terms, "IncludeSpread"), "is not priced: no spread compounds.")
    is_overnight = not index.months
    if value(terms, "IsInArrears", words.flag, is_overnight) != is_overnight:
        raise RefusedError(
            required(terms, "IsInArrears"),
            "is not priced: a term rate is set in advance, and an overnight rate in arrears.",
        )
    schedule = read_schedule(required(data, "ScheduleData"))
    leg, day_count = _read_leg(
        data, schedule, index.calendar if is_overnight else schedule.calendar
    )
    if (early := leg.payment < leg.end).any():
        raise RefusedError(
            data,
            f"pays on {iso(leg.payment[early][0])}, before its floating period ends, which is not "
            "priced. Check <PaymentConvention>.",
        )
    rates = (_overnight_rates if is_overnight else _term_rates)(terms, index, schedule)
    if index.day_count not in (None, day_count):
        # A rate counts days as its index does, so the leg's own count scales the notional.
        day_count = index.day_count or day_count
        years = day_count.years(leg.start, leg.end)
        leg = leg._replace(accrual_years=years, notional=leg.notional * leg.accrual_years / years)
    return Floating(leg, rates, index, day_count, spread)


def _overnight_rates(terms: Element, index: words.Index, schedule: Schedule) -> TermRates:
    if value(terms, "FixingDays", words.business_days, 0):
        raise RefusedError(required(terms, "FixingDays"), "is not priced for an overnight rate.")
    days = schedule.days
    if (closed := index.calendar.adjust(days) != days).any():
        raise RefusedError(
            required(terms, "Index"),
            f"is not published on {iso(days[closed][0])}, and a period that starts or ends on such "
            "a day is not priced. Check the schedule's <Calendar> and <Convention>.",
        )
    return TermRates(days[:-1], days[:-1], days[1:])


def _term_rates(terms: Element, index: words.Index, schedule: Schedule) -> TermRates:
    lag = value(terms, "FixingDays", words.business_days, None)
    if index.day_count is None and (lag != 0 or schedule.calendar != words.NO_HOLIDAYS):
        raise RefusedError(required(terms, "Index"), words.UNKNOWN_INDEX)
    if not _has_periods_of(schedule, index.months):
        raise RefusedError(
            required(terms, "Index"), "is priced only on periods of its own length, and on stubs."
        )
    lag = index.fixing_days if lag is None else lag
    fixing = move(index.calendar, schedule.days[:-1], "preceding", -lag)
    next_fixing = move(index.calendar, schedule.days[1:], "following", -lag)
    start, end = (index.calendar.advance(own, index.fixing_days) for own in (fixing, next_fixing))
    return TermRates(fixing, start, np.maximum(end, start + 1))


def _has_periods_of(schedule: Schedule, months: int) -> bool:
    if schedule.months is not None:
        return schedule.months == months
    regular_days, days = months * 365.25 / 12, np.diff(schedule.days)
    is_regular = abs(days[1:-1] - regular_days) <= _MOST_ROLL_DAYS
    return bool(is_regular.all() and (days < 2 * regular_days - _MOST_ROLL_DAYS).all())


def _read_leg(data: Element, schedule: Schedule, pays_by: Calendar) -> tuple[Leg, DayCount]:
    if schedule.days.size < 2:
        raise RefusedError(required(data, "ScheduleData"), "has no period. Correct its dates.")
    start, end = schedule.days[:-1], schedule.days[1:]
    payment = move(
        value(data, "PaymentCalendar", words.calendar, pays_by),
        end,
        value(data, "PaymentConvention", words.roll, "following"),
        value(data, "PaymentLag", words.business_days, 0),
    )
    day_count = value(data, "DayCounter", words.day_count)
    notionals = read_notionals(data, schedule)
    return Leg(start, end, payment, day_count.years(start, end), notionals), day_count
