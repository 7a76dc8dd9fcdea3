"""Dated coupons and exercises. No curve is needed for these."""

from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Bools, Floats, Ints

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


class TermRates(NamedTuple):
    """When each coupon's rate is set, and the period that it is projected over."""

    fixing: Ints
    start: Ints
    end: Ints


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
