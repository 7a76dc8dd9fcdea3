"""Trades whose dates are rolled from a few terms, by their market's conventions."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.market.conventions import Conventions
from ratecube.market.coupons import Coupons, Exercises, TermRates, latest_of_trade
from ratecube.market.day_counts import years_by_code
from ratecube.market.schedules import roll_periods
from ratecube.market.trades import Dates, Kind, Trades, by_market


class NotionalSteps(NamedTuple):
    """Sorted by trade, then by date."""

    trade: Ints
    dates: Dates
    notional: Floats


@dataclass(frozen=True)
class RolledTrades(Trades):
    notional: Floats
    notional_steps: NotionalSteps
    exercise: Dates
    has_exercise: Bools  # otherwise an option is exercised one spot lag before its start
    fixed_months: Ints
    float_months: Ints
    fixed_day_count: Ints  # positions in DayCount
    stub: Ints
    end_of_month: Bools

    def fixed_coupons(self, today: int, wanted: Bools) -> Coupons:
        owners = np.flatnonzero(wanted & ~self.is_cap_or_floor)
        return self._leg(today, owners, self.fixed_months, self.fixed_day_count)

    def floating_coupons(self, today: int, wanted: Bools) -> Coupons:
        return self._leg(today, np.flatnonzero(wanted), self.float_months, self.float_day_count)

    def term_rates(self, leg: Coupons) -> TermRates:
        fixing = by_market(self.market[leg.trade], leg.start, Conventions.before_spot_lag)
        return TermRates(fixing, leg.start, leg.end)

    def exercises(self, today: int, fixed: Coupons) -> Exercises:
        """A Bermudan's are one spot lag before each fixed period from its first one on."""
        first = self.first_exercise_days(today, self.term(today)[0])[fixed.trade]
        kind = self.kind[fixed.trade]
        european = (kind == Kind.SWAPTION) & (np.diff(fixed.trade, prepend=-1) > 0)
        kept = european | ((kind == Kind.BERMUDAN) & (fixed.start >= first))
        trade, start = fixed.trade[kept], fixed.start[kept]
        notice = by_market(self.market[trade], start, Conventions.before_spot_lag)
        return Exercises(trade, np.where(european[kept], first[kept], notice), start)

    def first_exercise_days(self, today: int, start: Ints) -> Ints:
        stated = self.exercise.after(np.full(len(self), today))
        stated = by_market(self.market, stated, Conventions.adjust)
        start = by_market(self.market, start, Conventions.adjust)
        usual = by_market(self.market, start, Conventions.before_spot_lag)
        return np.where(self.has_exercise, stated, usual)

    def last_payment_days(self, today: int) -> Ints:
        end = by_market(self.market, self.term(today)[1], Conventions.adjust)
        return by_market(self.market, end, Conventions.after_payment_lag)

    def _leg(self, today: int, owners: Ints, months: Ints, day_count: Ints) -> Coupons:
        start, end = self.term(today)
        terms: tuple[Array, ...] = (start, end, months, self.stub, self.end_of_month)
        periods = roll_periods(*(column[owners] for column in terms))
        trade = owners[periods.leg]
        market = self.market[trade]
        start = by_market(market, periods.start, Conventions.adjust)
        end = by_market(market, periods.end, Conventions.adjust)
        payment = by_market(market, end, Conventions.after_payment_lag)
        accrual_years = years_by_code(day_count[trade], start, end)
        notional = self._notionals(today, trade, np.maximum(start, periods.start))
        # A stub of a day or two may vanish when its dates are adjusted.
        return Coupons(trade, start, end, payment, accrual_years, notional).where(end > start)

    def _notionals(self, today: int, trade: Ints, start: Ints) -> Floats:
        steps = self.notional_steps
        step_days = steps.dates.after(self.spot_days(today)[steps.trade])
        step = latest_of_trade(steps.trade, step_days, trade, start)
        return np.where(step < 0, self.notional[trade], np.append(steps.notional, 0.0)[step])
