"""Trades whose file settles every date, so that no market's conventions move any."""

from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Bools, Ints
from ratecube.market.coupons import Coupons, Exercises, TermRates, latest_of_trade
from ratecube.market.trades import Trades


@dataclass(frozen=True)
class StatedTrades(Trades):
    fixed: Coupons
    floating: Coupons
    rates: TermRates  # one for each floating coupon
    rights: Exercises
    last_payment: Ints

    def fixed_coupons(self, today: int, wanted: Bools) -> Coupons:
        return self.fixed.where(wanted[self.fixed.trade])

    def floating_coupons(self, today: int, wanted: Bools) -> Coupons:
        return self.floating.where(wanted[self.floating.trade])

    def term_rates(self, leg: Coupons) -> TermRates:
        own = latest_of_trade(self.floating.trade, self.floating.start, leg.trade, leg.start)
        return TermRates._make(column[own] for column in self.rates)

    def exercises(self, today: int, fixed: Coupons) -> Exercises:
        wanted = np.isin(self.rights.trade, fixed.trade)
        return Exercises._make(column[wanted] for column in self.rights)

    def last_payment_days(self, today: int) -> Ints:
        return self.last_payment
