"""What trades still pay, as claims on bonds. Any model of the discount curve can value these."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.market.conventions import Conventions
from ratecube.market.coupons import Coupons, Exercises, latest_of_trade
from ratecube.market.curves import Curves
from ratecube.market.day_counts import DAY_COUNTS
from ratecube.market.fixings import Fixings
from ratecube.market.trades import MARKETS, Trades, by_market
from ratecube.status import Status

# Until its fixing day, a flow is `amount` bonds that mature on `bond_day`. Then they are sold, and
# the money is held until `pay_day`: in that day's bond, or for an overnight rate in the bank. So a
# floating coupon is such a flow less its notional, and a fixed flow has all three days equal.
# A caplet pays `amount` x max(sign x (that sum per unit - strike), 0). Days count from today.
FLOW = np.dtype(
    [
        ("trade", "i4"),
        ("exercise", "i4"),  # the last one that enters the flow; -1 outside swaptions
        ("fixing_day", "i4"),
        ("bond_day", "i4"),
        ("end_day", "i4"),  # of an overnight rate's accrual, or else the fixing day
        ("pay_day", "i4"),
        ("amount", "f8"),  # to the buyer
        ("sign", "f8"),  # 1 for a caplet, -1 for a floorlet, 0 for anything else
        ("strike", "f8"),
    ]
)


@dataclass(frozen=True)
class CashFlows:
    """Those paid after today. A trade whose status is not OK has none."""

    flows: Array  # of FLOW, sorted by trade and then by exercise
    exercise_trade: Ints
    exercise_day: Ints  # from today, which is included
    exercise_start: Ints  # from today, of the swap that it enters
    fixed: Coupons  # those behind the flows, with dates
    fixed_exercise: Ints  # as a flow's
    floating: Coupons
    fixed_rate: Floats  # (trade,)
    status: Ints  # (trade,)
    missing_fixing_day: Floats  # (trade,) the first, as a date; otherwise NaN

    @property
    def last_day(self) -> int:
        """Of any payment or exercise, and at least tomorrow."""
        return int(max(self.flows["pay_day"].max(initial=1), self.exercise_day.max(initial=1)))


class _Growth(NamedTuple):
    """One plus a floating coupon's rate x accrual."""

    expected: Floats
    known: Bools
    fixing: Ints
    begin: Ints  # of the part that is still to come
    missing_day: Floats


def resolve_cash_flows(
    trades: Trades,
    fixings: Fixings,
    curves: Curves,
    strike_curves: Curves,
    *,
    project_overnight: bool,
) -> CashFlows:
    """Par rates come from ``strike_curves``, so that every scenario holds the same trades."""
    today = curves.discount.day
    live = trades.last_payment_days(today) > today
    fixed = trades.fixed_coupons(today, live)
    floating = trades.floating_coupons(today, live)
    rights = trades.exercises(today, fixed)
    rights = Exercises._make(column[rights.day >= today] for column in rights)
    status = np.full(len(trades), Status.OK)
    expired = live & trades.exercisable & (np.bincount(rights.trade, minlength=len(trades)) == 0)
    status[expired & trades.physical] = Status.EXERCISE_UNKNOWN

    def last_right(leg: Coupons) -> Ints:
        return latest_of_trade(rights.trade, rights.start, leg.trade, leg.start)

    fixed, floating = (
        leg.where((leg.payment > today) & ((last_right(leg) >= 0) | ~trades.exercisable[leg.trade]))
        for leg in (fixed, floating)
    )
    floating_right = last_right(floating)
    # No rate is fixed before the exercise that enters its coupon.
    earliest = np.append(rights.day, -(1 << 30))[floating_right]
    growth = _growth(trades, floating, earliest, fixings, curves, project_overnight)
    missing_day = np.full(len(trades), np.nan)
    lacking = ~np.isnan(growth.missing_day)
    np.fmin.at(missing_day, floating.trade[lacking], growth.missing_day[lacking])
    status[~np.isnan(missing_day)] = Status.MISSING_FIXING

    rate = trades.fixed_rate
    if trades.from_par.any():
        at_strike = _growth(trades, floating, earliest, fixings, strike_curves, project_overnight)
        par = _par_rates(trades, fixed, floating, at_strike.expected, strike_curves)
        rate = rate + np.where(trades.from_par, np.where(status == Status.OK, par, np.nan), 0.0)

    struck = np.nan_to_num(rate)  # NaN only where there is nothing to pay it on
    amounts = -(trades.payer * struck)[fixed.trade] * fixed.notional * fixed.accrual_years
    fixed_right = last_right(fixed)
    flows = np.concatenate(
        [
            _certain_flows(fixed, fixed_right, amounts, today),
            *_floating_flows(trades, floating, floating_right, growth, struck, curves),
        ]
    )
    flows = flows[(status[flows["trade"]] == Status.OK) & (flows["amount"] != 0)]
    flows = flows[np.lexsort((flows["exercise"], flows["trade"]))]
    exercises = (rights.trade, rights.day - today, rights.start - today)
    return CashFlows(flows, *exercises, fixed, fixed_right, floating, rate, status, missing_day)


def _growth(
    trades: Trades,
    leg: Coupons,
    earliest_fixing: Ints,
    fixings: Fixings,
    curves: Curves,
    project_overnight: bool,
) -> _Growth:
    today, market = curves.discount.day, trades.market[leg.trade]
    overnight = trades.overnight[leg.trade]
    rates = trades.term_rates(leg)
    fixing = np.maximum(np.where(overnight, leg.start, rates.fixing), earliest_fixing)
    # Today's overnight rate is published tomorrow, so the curve takes over from today.
    resumes = by_market(market, np.full(market.size, today), Conventions.next_business_day)
    begin = np.where(overnight, np.clip(resumes, leg.start, leg.end), leg.start)
    first = np.where(overnight, begin, rates.start)
    log_growths = [curve.log_discount(first) - curve.log_discount(rates.end) for curve in curves]
    expected = np.exp(np.where(overnight & (not project_overnight), *log_growths))
    expected = 1.0 + (expected - 1.0) * ((leg.end - leg.start) / (rates.end - rates.start))
    missing_day = np.full(market.size, np.nan)

    past = np.flatnonzero(fixing <= today)
    index, day_count = trades.index[leg.trade[past]], trades.float_day_count[leg.trade[past]]
    kinds = zip(index, overnight[past], market[past], day_count, strict=True)
    groups: dict[tuple[str, bool, int, int], list[int]] = {}
    for coupon, kind in zip(past.tolist(), kinds, strict=True):
        groups.setdefault(kind, []).append(coupon)
    for (name, compounds, code, count), own in groups.items():
        if compounds:
            calendar, rule = MARKETS[code].calendar, DAY_COUNTS[count]
            so_far, missing_day[own] = fixings.compound(
                name, calendar, rule, leg.start[own], begin[own]
            )
            expected[own] *= so_far
        else:
            given = 1.0 + fixings.on(name, fixing[own]) * leg.accrual_years[own]
            expected[own] = np.where(np.isnan(given), expected[own], given)
            missing_day[own] = np.where(
                np.isnan(given) & (fixing[own] < today), fixing[own], np.nan
            )
    known = np.where(overnight, begin == leg.end, fixing <= today)
    return _Growth(expected, known, np.maximum(fixing, today), begin, missing_day)


def _par_rates(
    trades: Trades, fixed: Coupons, floating: Coupons, growth: Floats, curves: Curves
) -> Floats:
    """The fixed rate that makes the remaining coupons worth nothing; NaN if there are none."""

    def present_value(leg: Coupons, per_notional: Floats) -> Floats:
        values = per_notional * leg.notional * curves.discount.discount(leg.payment)
        return np.bincount(leg.trade, values, len(trades)).astype(np.float64)

    interest = growth - 1.0 + trades.spread[floating.trade] * floating.accrual_years
    annuities = (present_value(leg, leg.accrual_years) for leg in (floating, fixed))
    annuity = np.where(trades.is_cap_or_floor, *annuities)
    return present_value(floating, interest) / np.where(annuity > 0, annuity, np.nan)


def _certain_flows(leg: Coupons, exercise: Ints, amounts: Floats, today: int) -> Array:
    flows = np.zeros(amounts.size, FLOW)
    flows["trade"], flows["exercise"], flows["amount"] = leg.trade, exercise, amounts
    for day in ("fixing_day", "bond_day", "end_day", "pay_day"):
        flows[day] = leg.payment - today
    return flows


def _floating_flows(
    trades: Trades, leg: Coupons, exercise: Ints, growth: _Growth, rate: Floats, curves: Curves
) -> tuple[Array, Array]:
    """The part of each coupon that is certain, and the part that is still to be fixed."""
    today = curves.discount.day
    payer, capped = trades.payer[leg.trade], trades.is_cap_or_floor[leg.trade]
    hurdle = np.where(capped, rate[leg.trade], 0.0) - trades.spread[leg.trade]
    hurdle = 1.0 + hurdle * leg.accrual_years
    certain = payer * leg.notional * (np.where(growth.known, growth.expected, 0.0) - hurdle)
    certain = np.where(capped, np.maximum(certain, 0.0) * growth.known, certain)

    # A lagged payment moves the whole period: today's value stays exact, and so does the basis.
    bond_day = growth.begin + leg.payment - leg.end
    log_forward = curves.discount.log_discount(leg.payment) - curves.discount.log_discount(bond_day)
    basis = growth.expected * np.exp(log_forward)
    amounts = np.where(capped, 1.0, payer) * leg.notional * basis
    unfixed = _certain_flows(leg, exercise, amounts, today)
    unfixed["fixing_day"], unfixed["bond_day"] = growth.fixing - today, bond_day - today
    unfixed["end_day"] = np.where(trades.overnight[leg.trade], leg.end, growth.fixing) - today
    unfixed["sign"], unfixed["strike"] = payer * capped, np.where(capped, hurdle / basis, 0.0)
    return _certain_flows(leg, exercise, certain, today), unfixed[~growth.known]
