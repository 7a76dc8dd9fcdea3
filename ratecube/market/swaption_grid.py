"""The swaps under a grid of quoted swaptions, valued on each date's curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.swaptions import Swaptions
from ratecube.market.conventions import FIXED_MONTHS, Conventions
from ratecube.market.curves import Curve, Curves
from ratecube.market.periods import DAYS_PER_YEAR, Period, add_months, add_periods


@dataclass(frozen=True)
class SwaptionGrids:
    by_date: list[Swaptions]
    forwards: Floats  # (date, expiry, tenor)
    expiry_years: Floats  # (date, expiry)
    coupon_annuities: Floats  # (date, expiry, flow) each fixed coupon's part of its swap's annuity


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
    return np.array([curve.discount(own) for curve, own in zip(curves, days, strict=True)])


def build_swaption_grids(
    curves: Sequence[Curves],
    expiries: Sequence[Period],
    tenors: Sequence[Period],
    conventions: Conventions,
) -> SwaptionGrids:
    """Schedules for all dates at once: arrays are (date, expiry, period or flow or tenor)."""
    discounting, projecting = [c.discount for c in curves], [c.projection for c in curves]
    one_curve = all(c.discount is c.projection for c in curves)
    today = np.array([curve.day for curve in discounting])
    expiry = add_periods(today, expiries)
    # Modified following could roll a short expiry back onto the valuation date.
    expiry = np.maximum(
        conventions.adjust(expiry), conventions.next_business_day(today[:, None] + 1)
    )
    start = conventions.after_spot_lag(expiry)[..., None]
    (from_month, to_month), first_flow, flow_period = _fixed_periods(tenors, conventions.front_stub)

    float_rolls = [
        np.maximum(to_month - months, from_month)
        for months in range(FIXED_MONTHS, -1, -conventions.float_months)
    ]
    months, position = np.unique(float_rolls, return_inverse=True)
    position = position.reshape(len(float_rolls), -1)
    rolls = conventions.adjust(add_months(start, months))
    bond = _discounts(discounting, rolls)
    lagged = conventions.payment_lag_days > 0
    paid = _discounts(discounting, conventions.after_payment_lag(rolls)) if lagged else bond
    projected = bond if one_curve else _discounts(projecting, rolls)
    floating = sum(
        (projected[..., begin] / projected[..., end] - 1.0) * paid[..., end]
        for begin, end in pairwise(position)
    )
    begin, end = position[0], position[-1]
    fixed = conventions.fixed_day_count.years(rolls[..., begin], rolls[..., end]) * paid[..., end]

    # A floating coupon moves like money received at its start and paid back at its end.
    repaid = bond[..., end]
    received = floating + repaid
    firsts, counts = first_flow[:-1], np.diff(first_flow)
    fixed_flows = fixed.take(flow_period, axis=-1)
    annuity = np.add.reduceat(fixed_flows, firsts, axis=-1)
    forwards = np.add.reduceat(np.take(floating, flow_period, axis=-1), firsts, axis=-1) / annuity
    next_received = received.take(np.roll(flow_period, -1), axis=-1)
    next_received[..., first_flow[1:] - 1] = 0.0
    price = received.take(flow_period[firsts], axis=-1)
    weight = np.repeat(forwards, counts, axis=-1) * fixed_flows
    weight += repaid.take(flow_period, axis=-1) - next_received
    weight /= np.repeat(price, counts, axis=-1)

    expiry_years = (expiry - today[:, None]) / DAYS_PER_YEAR
    lag_years = (start[..., 0] - expiry) / DAYS_PER_YEAR
    period_years = (rolls.take(end, axis=-1) - start) / DAYS_PER_YEAR
    rate_scale = price / annuity
    by_date = [
        Swaptions(
            expiry_years[date],
            lag_years[date],
            period_years[date],
            first_flow,
            flow_period,
            weight[date],
            rate_scale[date],
            annuity[date],
        )
        for date in range(today.size)
    ]
    return SwaptionGrids(by_date, forwards, expiry_years, fixed_flows)
