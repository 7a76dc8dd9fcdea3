"""The swaps under a grid of quoted swaptions, valued on each date's curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.swaptions import Swaptions
from ratecube.market.conventions import FIXED_MONTHS, Conventions
from ratecube.market.curves import Curve, Curves
from ratecube.market.periods import DAYS_PER_YEAR, Period, add_months, add_periods


@dataclass(frozen=True)
class SwaptionGrids:
    stacked: Swaptions  # each date's expiries, and then the next date's
    forwards: Floats  # (date, expiry, tenor)
    expiry_years: Floats  # (date, expiry)
    period_annuities: Floats  # (date, expiry, period) each fixed coupon's part of an annuity

    @cached_property
    def by_date(self) -> list[Swaptions]:
        dates, expiries = self.expiry_years.shape
        return [self.stacked.rows(date * expiries, (date + 1) * expiries) for date in range(dates)]


def _fixed_periods(tenors: Sequence[Period], front_stub: bool) -> tuple[Ints, Ints, Ints]:
    """Distinct periods (2, period), in months from the start; ``first_flow``; ``flow_period``."""
    numbers: dict[tuple[int, int], int] = {}
    first_flow, flow_period = [0], []
    for tenor in tenors:
        first_roll = tenor.months % FIXED_MONTHS if front_stub else 0
        rolls = sorted({0, *range(first_roll, tenor.months, FIXED_MONTHS), tenor.months})
        flow_period += [numbers.setdefault(period, len(numbers)) for period in pairwise(rolls)]
        first_flow.append(len(flow_period))
    return np.array(list(numbers)).T, np.array(first_flow), np.array(flow_period)


def _discounts(curves: Sequence[Curve], days: Ints) -> Floats:
    """Like ``days``, (month, date x expiry)."""
    by_date = days.T.reshape(len(curves), -1)
    logs = np.array([curve.log_discount(own) for curve, own in zip(curves, by_date, strict=True)])
    return np.asarray(np.exp(logs.reshape(-1, len(days)).T.copy()))


def _moved(move: Callable[[Ints], Ints], days: Ints) -> Ints:
    """A calendar is slow, and the schedules of many dates ask it about each day many times."""
    first, last = days.min(), days.max()
    return (
        move(days) if days.size < last - first else move(np.arange(first, last + 1))[days - first]
    )


def _bonds(
    floating: Floats, fixed: Floats, repaid: Floats, first_flow: Ints, flow_period: Ints
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each swap as a bond: its flows' weights; and its forward, annuity and ``rate_scale``.

    The arguments are values (period, row), and the results are (row, flow or tenor).
    """
    # A floating coupon moves like money received at its start and paid back at its end.
    received, legs = floating + repaid, np.stack([floating, fixed], axis=1)
    weights = np.empty((fixed.shape[1], flow_period.size))
    forwards, annuities, scales = np.empty((3, fixed.shape[1], first_flow.size - 1))
    for tenor, (first, stop) in enumerate(pairwise(first_flow)):
        periods = flow_period[first:stop]
        value, annuity = legs[periods].sum(axis=0)
        forward, price = value / annuity, received[periods[0]]
        flows = forward * fixed[periods]
        flows += repaid[periods]
        flows[:-1] -= received[periods[1:]]
        flows /= price
        weights[:, first:stop] = flows.T
        forwards[:, tenor], annuities[:, tenor], scales[:, tenor] = (
            forward,
            annuity,
            price / annuity,
        )
    return weights, forwards, annuities, scales


def build_swaption_grids(
    curves: Sequence[Curves],
    expiries: Sequence[Period],
    tenors: Sequence[Period],
    conventions: Conventions,
) -> SwaptionGrids:
    """For all dates at once. The long axis, a row for each date and expiry, is kept last."""
    discounting, projecting = [c.discount for c in curves], [c.projection for c in curves]
    one_curve = all(c.discount is c.projection for c in curves)
    today = np.array([curve.day for curve in discounting])
    expiry = add_periods(today, expiries)
    # Modified following could roll a short expiry back onto the valuation date.
    expiry = np.maximum(
        conventions.adjust(expiry), conventions.next_business_day(today[:, None] + 1)
    )
    start = conventions.after_spot_lag(expiry).ravel()
    (from_month, to_month), first_flow, flow_period = _fixed_periods(tenors, conventions.front_stub)

    float_rolls = [
        np.maximum(to_month - months, from_month)
        for months in range(FIXED_MONTHS, -1, -conventions.float_months)
    ]
    months, position = np.unique(float_rolls, return_inverse=True)
    position = position.reshape(len(float_rolls), -1)
    rolls = _moved(conventions.adjust, add_months(start, months[:, None]))
    paid = bond = _discounts(discounting, rolls)
    if conventions.payment_lag_days:
        paid = _discounts(discounting, _moved(conventions.after_payment_lag, rolls))
    projected = bond if one_curve else _discounts(projecting, rolls)
    floating = np.zeros((to_month.size, start.size))
    for begin, end in pairwise(position):
        floating += (projected[begin] / projected[end] - 1.0) * paid[end]
    begin, end = position[0], position[-1]
    fixed = conventions.fixed_day_count.years(rolls[begin], rolls[end]) * paid[end]
    weights, forwards, annuities, scales = _bonds(
        floating, fixed, bond[end], first_flow, flow_period
    )

    expiry_years = (expiry - today[:, None]) / DAYS_PER_YEAR
    stacked = Swaptions(
        expiry_years.ravel(),
        (start - expiry.ravel()) / DAYS_PER_YEAR,
        ((rolls[end] - start) / DAYS_PER_YEAR).T.copy(),
        first_flow,
        flow_period,
        weights,
        scales,
        annuities,
    )
    shape = (*expiry.shape, -1)
    return SwaptionGrids(stacked, forwards.reshape(shape), expiry_years, fixed.T.reshape(shape))
