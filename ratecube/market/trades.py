"""A book of trades as columns, and its dates on a given valuation day."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.market.conventions import CONVENTIONS, Conventions
from ratecube.market.coupons import Coupons, Exercises, TermRates
from ratecube.market.periods import add_months

MARKETS = tuple(CONVENTIONS.values())


class Kind(IntEnum):
    SWAP = 0
    SWAPTION = 1
    BERMUDAN = 2
    CAP = 3
    FLOOR = 4


class Dates(NamedTuple):
    """Calendar dates, held in ``days``, or periods from a day that is not known yet."""

    relative: Bools
    months: Ints
    days: Ints

    def after(self, anchor: Ints) -> Ints:
        return np.where(self.relative, add_months(anchor, self.months), 0) + self.days


def by_market(market: Ints, days: Ints, rule: Callable[[Conventions, Ints], Ints]) -> Ints:
    """Move each day by the rule of its own market, which is a position in ``MARKETS``."""
    moved = np.empty_like(days)
    for code in np.flatnonzero(np.bincount(market)):
        own = market == code
        moved[own] = rule(MARKETS[code], days[own])
    return moved


@dataclass(frozen=True)
class Trades(ABC):
    ids: Array
    netting_set: Array  # names
    kind: Ints
    payer: Floats  # 1 gains as rates rise (pays fixed, or a cap); -1 is the reverse
    position: Floats  # 1 long, -1 short
    physical: Bools
    start: Dates
    end: Dates
    fixed_rate: Floats  # or the offset from the par rate
    from_par: Bools
    spread: Floats
    float_day_count: Ints  # positions in DayCount
    overnight: Bools
    index: Array  # the floating rate's name in the fixings
    market: Ints

    def __len__(self) -> int:
        return self.ids.size

    @property
    def exercisable(self) -> Bools:
        return np.isin(self.kind, (Kind.SWAPTION, Kind.BERMUDAN))

    @property
    def is_cap_or_floor(self) -> Bools:
        return self.kind >= Kind.CAP

    def spot_days(self, today: int) -> Ints:
        return by_market(self.market, np.full(len(self), today), Conventions.after_spot_lag)

    def term(self, today: int) -> tuple[Ints, Ints]:
        """Unadjusted starts and ends. Periods count from the spot date."""
        spot = self.spot_days(today)
        start, end = self.start.after(spot), self.end.after(spot)
        # Six months from 31 August is 28 February: an end counted from spot would leave a stub.
        in_months = self.start.relative & self.end.relative & (self.end.days == 0)
        from_start = add_months(start, np.maximum(self.end.months - self.start.months, 0))
        return start, np.where(in_months & (self.start.days == 0), from_start, end)

    @abstractmethod
    def last_payment_days(self, today: int) -> Ints: ...

    @abstractmethod
    def fixed_coupons(self, today: int, wanted: Bools) -> Coupons: ...

    @abstractmethod
    def floating_coupons(self, today: int, wanted: Bools) -> Coupons: ...

    @abstractmethod
    def term_rates(self, leg: Coupons) -> TermRates:
        """Of some floating coupons. An overnight rate's period is its coupon's."""

    @abstractmethod
    def exercises(self, today: int, fixed: Coupons) -> Exercises:
        """Of the trades that have coupons in ``fixed``."""
