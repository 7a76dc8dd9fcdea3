"""Curves on which quoted swaps are at par.

A swap's last payment falls after its own pillar, so all of a date's pillars are solved together, by
Newton's method on the log discount factors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.conventions import FIXED_MONTHS, Conventions
from ratecube.market.curves import CurveHistory
from ratecube.market.periods import DAYS_PER_YEAR, Period, add_periods
from ratecube.market.schedules import Periods, Stub, roll_periods

_MOST_STEPS, _LAST_STEP = 25, 1e-8  # the error after a step is about that step's square
_BLOCK_ENTRIES = 100_000  # of the Jacobians that are solved at once
_DATE_SPACING = 1 << 20  # sets the days of each date's curve apart, on one axis


class ParSwaps(NamedTuple):
    """Days (date, tenor). The end is unadjusted."""

    start: Ints
    end: Ints
    pillar: Ints

    @classmethod
    def of(cls, days: Ints, tenors: Sequence[Period], conventions: Conventions) -> "ParSwaps":
        """From spot, with a pillar at date + tenor. Overnight is from the date itself.

        A swap of days or weeks would lie mostly beyond such a pillar, so it has one at its end.
        """
        spot = conventions.after_spot_lag(days)[:, None]
        is_overnight = np.array([tenor.days == 1 for tenor in tenors])
        start = np.where(is_overnight, days[:, None], spot)
        end = add_periods(spot[:, 0], tenors) + start - spot
        in_months = np.array([tenor.months > 0 for tenor in tenors])
        end = np.where(in_months, end, conventions.next_business_day(end))
        return cls(start, end, np.where(in_months, add_periods(days, tenors), end))


def bootstrap(
    days: Ints,
    swaps: ParSwaps,
    rates: Floats,
    conventions: Conventions,
    discount_curves: CurveHistory | None = None,
) -> Floats:
    """Log discount factors (date, tenor): NaN where the rate is, and on a date that has no curve.

    With ``discount_curves``, which must have these days, the result only projects floating rates.
    """
    log_discounts = np.full(rates.shape, np.nan)
    size = max(_BLOCK_ENTRIES // rates.shape[1] ** 2, 1)
    for first in range(0, days.size, size):
        block = slice(first, first + size)
        own = ParSwaps(*(part[block] for part in swaps))
        problem = _Problem(days[block], own, rates[block], conventions, discount_curves)
        log_discounts[block][problem.quoted] = problem.solve()
    return log_discounts


class _Points(NamedTuple):
    """Days, each between two knots of its swap's curve, or beyond the last two."""

    swap: Ints
    left: Ints
    share: Floats

    def read(self, values: Floats) -> Floats:
        left = values[self.left]
        return np.asarray(left + self.share * (values[self.left + 1] - left))


class _Problem:
    """Each date has a row of knots: its own day, then its quoted pillars in order, then padding."""

    def __init__(
        self,
        days: Ints,
        swaps: ParSwaps,
        rates: Floats,
        conventions: Conventions,
        discount_curves: CurveHistory | None,
    ) -> None:
        self.quoted = ~np.isnan(rates)
        self._date = np.nonzero(self.quoted)[0]
        self._shape = (days.size, rates.shape[1] + 1)
        pillars = np.where(self.quoted, swaps.pillar, _DATE_SPACING // 2)
        knots = np.column_stack([days, np.sort(pillars, axis=1)])
        self._knots = (knots + _DATE_SPACING * np.arange(days.size)[:, None]).ravel()
        self._last = self._shape[1] * np.arange(days.size) + self.quoted.sum(axis=1)
        self._own = self._knots.searchsorted(pillars[self.quoted] + _DATE_SPACING * self._date)
        years = (pillars - days[:, None])[self.quoted] / DAYS_PER_YEAR
        self._start_values = -np.log1p(rates[self.quoted]) * years

        def leg(months: int) -> Periods:
            start, end = swaps.start[self.quoted], swaps.end[self.quoted]
            stub = Stub.SHORT_FRONT if conventions.front_stub else Stub.SHORT_BACK
            terms = (np.full(start.size, term) for term in (months, stub, False))
            swap, first, last = roll_periods(start, end, *terms)
            return Periods(swap, conventions.adjust(first), conventions.adjust(last))

        fixed = leg(FIXED_MONTHS)
        is_alike = conventions.float_months == FIXED_MONTHS
        floating = fixed if is_alike else leg(conventions.float_months)
        accruals = conventions.fixed_day_count.years(fixed.start, fixed.end)
        self._coupons = rates[self.quoted][fixed.leg] * accruals
        self._starts = self._points(floating.leg, floating.start)
        self._ends = self._points(floating.leg, floating.end)
        swap = np.concatenate([floating.leg, fixed.leg])
        paid = conventions.after_payment_lag(np.concatenate([floating.end, fixed.end]))
        self._paid = self._points(swap, paid)
        self._discounts: Floats | None = None
        if discount_curves:
            self._discounts = np.empty(paid.size)
            for date, curve in enumerate(map(discount_curves.on, days.tolist())):
                assert curve is not None
                own = self._date[swap] == date
                self._discounts[own] = curve.discount(paid[own])

    def _points(self, swap: Ints, days: Ints) -> _Points:
        date = self._date[swap]
        places = days + _DATE_SPACING * date
        left = np.minimum(self._knots.searchsorted(places, side="right"), self._last[date]) - 1
        share = (places - self._knots[left]) / (self._knots[left + 1] - self._knots[left])
        return _Points(swap, left, share)

    def solve(self) -> Floats:
        values = np.zeros(self._knots.size)
        values[self._own] = self._start_values
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                step = self._step(values)
                values -= step.ravel()
                if (is_solved := np.abs(step).max(axis=1) < _LAST_STEP).all():
                    break
        return np.where(is_solved[self._date], values[self._own], np.nan)

    def _step(self, values: Floats) -> Floats:
        """(date, knot). A swap's value is the equation of its own pillar's knot."""
        count, width = self._shape
        discounts = np.exp(self._paid.read(values)) if self._discounts is None else self._discounts
        growth = np.exp(self._starts.read(values) - self._ends.read(values))
        flows = np.concatenate([growth - 1, -self._coupons]) * discounts
        grown = growth * discounts[: growth.size]
        slopes = [(self._starts, grown), (self._ends, -grown)]
        slopes += [(self._paid, flows)] if self._discounts is None else []
        jacobian = np.zeros(values.size * width)
        for points, slope in slopes:
            entry = self._own[points.swap] * width + points.left % width
            jacobian += np.bincount(entry, slope * (1 - points.share), jacobian.size)
            jacobian += np.bincount(entry + 1, slope * points.share, jacobian.size)
        fixed = np.setdiff1d(np.arange(values.size), self._own, assume_unique=True)
        jacobian[fixed * width + fixed % width] = 1.0
        errors = np.bincount(self._own[self._paid.swap], flows, values.size)
        matrices, errors = jacobian.reshape(count, width, width), errors.reshape(count, width, 1)
        try:
            return np.asarray(np.linalg.solve(matrices, errors)[..., 0])
        except np.linalg.LinAlgError:  # rates that no curve fits have sent a date's to infinity
            is_lost = ~(np.abs(np.linalg.slogdet(matrices)[1]) < np.inf)
            matrices[is_lost], errors[is_lost] = np.eye(width), np.nan
            return np.asarray(np.linalg.solve(matrices, errors)[..., 0])
