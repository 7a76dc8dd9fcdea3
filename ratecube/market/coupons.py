"""Trades as dated coupons and exercises. No curve is needed for these."""

from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.market.conventions import Conventions
from ratecube.market.day_counts import DayCount
from ratecube.market.schedules import roll_periods
from ratecube.market.trades import Kind, Trades, by_market

_DAY_SPAN = 1 << 20


class Coupons(NamedTuple):
    """Sorted by trade, then by date. Dates are adjusted."""

    trade: Ints
    start: Ints
    end: Ints
    payment: Ints
    accrual_years: Floats
    notional: Floats

    def where(self, kept: Bools) -> "Coupons":
        return Coupons._make(column[kept] for column in self)


class Exercises(NamedTuple):
    """Sorted by trade, then by date. Each enters the coupons that begin on ``start`` or later."""

    trade: Ints
    day: Ints
    start: Ints


def latest_of_trade(known_trade: Ints, known_days: Ints, trade: Ints, days: Ints | int) -> Ints:
    """The position of the trade's last known day on or before each day, or -1."""
    keys = known_trade * _DAY_SPAN + known_days
    found = np.searchsorted(keys, trade * _DAY_SPAN + days, side="right") - 1
    return np.where(np.append(known_trade, -1)[found] == trade, found, -1)


def _leg(trades: Trades, today: int, owners: Ints, months: Ints, day_count: Ints) -> Coupons:
    start, end = trades.term(today)
    terms: tuple[Array, ...] = (start, end, months, trades.stub, trades.end_of_month)
    periods = roll_periods(*(column[owners] for column in terms))
    trade = owners[periods.leg]
    market = trades.market[trade]
    start = by_market(market, periods.start, Conventions.adjust)
    end = by_market(market, periods.end, Conventions.adjust)
    payment = by_market(market, end, Conventions.after_payment_lag)
    accrual_years = np.empty(trade.size)
    for code, rule in enumerate(DayCount):
        own = day_count[trade] == code
        accrual_years[own] = rule.years(start[own], end[own])
    notional = _notionals(trades, today, trade, np.maximum(start, periods.start))
    # A stub of a day or two may vanish when its dates are adjusted.
    return Coupons(trade, start, end, payment, accrual_years, notional).where(end > start)


def _notionals(trades: Trades, today: int, trade: Ints, start: Ints) -> Floats:
    steps = trades.notional_steps
    step_days = steps.dates.after(trades.spot_days(today)[steps.trade])
    step = latest_of_trade(steps.trade, step_days, trade, start)
    return np.where(step < 0, trades.notional[trade], np.append(steps.notional, 0.0)[step])


def fixed_coupons(trades: Trades, today: int, wanted: Bools) -> Coupons:
    owners = np.flatnonzero(wanted & ~trades.is_cap_or_floor)
    return _leg(trades, today, owners, trades.fixed_months, trades.fixed_day_count)


def floating_coupons(trades: Trades, today: int, wanted: Bools) -> Coupons:
    return _leg(trades, today, np.flatnonzero(wanted), trades.float_months, trades.float_day_count)


def exercises(trades: Trades, today: int, fixed: Coupons) -> Exercises:
    """A Bermudan's are one spot lag before each fixed period that starts from its first one on."""
    first = trades.first_exercise_days(today, trades.term(today)[0])[fixed.trade]
    kind = trades.kind[fixed.trade]
    european = (kind == Kind.SWAPTION) & (np.diff(fixed.trade, prepend=-1) > 0)
    kept = european | ((kind == Kind.BERMUDAN) & (fixed.start >= first))
    trade, start = fixed.trade[kept], fixed.start[kept]
    notice = by_market(trades.market[trade], start, Conventions.before_spot_lag)
    return Exercises(trade, np.where(european[kept], first[kept], notice), start)
