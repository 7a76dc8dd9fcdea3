"""Schedules and today's values, against QuantLib."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from ratecube.market.conventions import CONVENTIONS
from ratecube.market.periods import Period, iso
from ratecube.market.readers.cells import parse_day
from ratecube.market.schedules import Stub, roll_periods
from ratecube.market.swaption_grid import build_swaption_grids
from ratecube.status import Status
from tests.portfolios import (
    GROUP,
    REVERSION,
    SIGMA,
    TODAY,
    WHOLE_YEARS,
    daily_fixings,
    exposure,
    job_tables,
    plan_of,
    sloped_curve,
    trade,
)
from tests.support import ql_curve, ql_date

DAY, MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")
MARKETS = {  # index, fixed day count, spot lag, payment lag
    "USD-SOFR": (ql.Sofr, ql.Actual360(), 2, 2),
    "EUR-ESTR": (ql.Estr, ql.Actual360(), 2, 1),
    "GBP-SONIA": (ql.Sonia, ql.Actual365Fixed(), 0, 0),
    "EUR-EURIBOR-6M": (ql.Euribor6M, ql.Thirty360(ql.Thirty360.BondBasis), 2, 0),
}


@pytest.fixture(autouse=True)
def _no_fixings_left_over():
    yield
    ql.IndexManager.instance().clearHistories()


def rolled(start, end, months, stub, end_of_month):
    terms = (parse_day(start), parse_day(end), months, stub, end_of_month)
    periods = roll_periods(*(np.array([term]) for term in terms))
    assert (periods.start[1:] == periods.end[:-1]).all()
    return [iso(day) for day in (periods.start[0], *periods.end)]


def schedule(start, end, tenor, calendar, rule=ql.DateGeneration.Backward, end_of_month=False):
    roll = ql.Unadjusted if calendar == ql.NullCalendar() else ql.ModifiedFollowing
    dates = (ql_date(start), ql_date(end))
    return ql.Schedule(*dates, ql.Period(tenor), calendar, roll, roll, rule, end_of_month)


def ql_swap(market, discount, projection, start, end, rate=0.03, spread=0.0, notionals=None):
    make_index, day_count, _, payment_lag = MARKETS[market]
    index = make_index(projection)
    calendar = index.fixingCalendar()
    yearly = schedule(start, end, "1Y", calendar)
    notionals = notionals or [1e6]
    terms = {"paymentLag": payment_lag, "paymentCalendar": calendar}
    fixed = ql.FixedRateLeg(yearly, day_count, notionals, [rate], **terms)
    if isinstance(index, ql.OvernightIndex):
        floating = ql.OvernightLeg(notionals, yearly, index, spreads=[spread], **terms)
    else:
        twice = np.repeat(notionals, 2)[: len(schedule(start, end, "6M", calendar)) - 1].tolist()
        floating = ql.IborLeg(twice, schedule(start, end, "6M", calendar), index, spreads=[spread])
    swap = ql.Swap(fixed, floating)
    swap.setPricingEngine(ql.DiscountingSwapEngine(discount))
    return swap


def add_fixings(index, fixings):
    for date, rate_pct in zip(fixings.date, fixings.rate_pct, strict=True):
        if index.isValidFixingDate(ql_date(date)):
            index.addFixing(ql_date(date), rate_pct / 100)


def test_february_drags_no_later_date_and_month_ends_stay_month_ends():
    dates = rolled("2024-08-30", "2026-08-30", 6, Stub.SHORT_FRONT, False)
    assert dates[1:] == ["2025-02-28", "2025-08-30", "2026-02-28", "2026-08-30"]
    dates = rolled("2025-01-15", "2026-04-30", 6, Stub.SHORT_FRONT, True)
    assert dates[1:] == ["2025-04-30", "2025-10-31", "2026-04-30"]


def test_random_schedules_match_quantlib():
    random = np.random.default_rng(3)
    for _ in range(1500):
        month = np.datetime64("2024-01") + MONTH * random.integers(0, 24)
        start, end = (
            str((month + MONTH * later).astype("M8[D]") - DAY * random.choice([1, 1, 2, 3, 17]))
            for later in (0, random.integers(1, 40))
        )
        months, stub = int(random.choice([1, 3, 6, 12])), Stub(random.integers(4))
        end_of_month, backward = bool(random.integers(2)), stub <= Stub.LONG_FRONT
        rule = ql.DateGeneration.Backward if backward else ql.DateGeneration.Forward
        peer = schedule(start, end, f"{months}M", ql.NullCalendar(), rule, end_of_month)
        dates = [date.ISO() for date in peer]
        longer = ("2020-01-01", end) if backward else (start, "2030-01-01")
        rolls = schedule(*longer, f"{months}M", ql.NullCalendar(), rule, end_of_month)
        odd = ql_date(start if backward else end) not in list(rolls)
        if stub in (Stub.LONG_FRONT, Stub.LONG_BACK) and odd and len(dates) > 2:
            del dates[1 if backward else -2]
        assert rolled(start, end, months, stub, end_of_month) == dates


@pytest.mark.parametrize("today", [TODAY, "2025-04-19"], ids=["weekday", "easter saturday"])
@pytest.mark.parametrize("market", MARKETS)
def test_swaps_match_quantlib(market, today):
    """Seasoned or forward, with stubs, a spread and a projection curve."""
    curves, projected = sloped_curve(today), sloped_curve(today, add_pct=0.3)
    discount, projection = ql_curve(curves), ql_curve(projected)
    fixings = daily_fixings("2022-01-01", np.datetime64(today) - DAY)
    add_fixings(MARKETS[market][0](), fixings)
    random, rows, expected = np.random.default_rng(5), [], []
    for days in (-366, -367, -368, *random.integers(-900, 500, 40)):
        start = np.datetime64(today) + DAY * days
        start, end = (
            str(start),
            str(start + DAY * random.choice([1096, random.integers(950, 8000)])),
        )
        rows.append(trade("swap", start, end, spread_bp=12.5))
        expected.append(ql_swap(market, discount, projection, start, end, spread=0.00125).NPV())
    found = exposure(
        *rows,
        curves=curves,
        market={"conventions": market, "projection_curves": projected},
        portfolio={"fixings": fixings},
    )
    np.testing.assert_allclose(found.npv, expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("market", MARKETS)
def test_amortising_and_at_the_money_swaps_match_quantlib(market):
    curve = ql_curve(sloped_curve())
    calendar = MARKETS[market][0]().fixingCalendar()
    spot = calendar.advance(ql_date(TODAY), MARKETS[market][2], ql.Days)
    dates = [(spot + ql.Period(years, ql.Years)).ISO() for years in range(1, 5)]
    terms = (market, curve, curve, dates[0], dates[3])
    amortising = ql_swap(*terms, notionals=[1e6, 7e5, 2e5]).NPV()
    bullet = ql_swap(*terms)
    annuity = -bullet.legNPV(0) / 0.03
    found = exposure(
        trade("swap", "1Y", "4Y", notional_schedule="2Y:7e5 3Y:2e5"),
        trade("swap", dates[0], dates[3], notional_schedule=f"{dates[1]}:7e5; {dates[2]}:2e5"),
        trade("swap", "1Y", "4Y", fixed_rate_pct="ATM"),
        trade("swap", "1Y", "4Y", fixed_rate_pct="atm + 50", direction="receive"),
        curves=sloped_curve(),
        market={"conventions": market},
    )
    np.testing.assert_allclose(found.npv, [amortising, amortising, 0, 0.005 * annuity], atol=1e-5)
    assert found.fixed_rate[2] == pytest.approx(bullet.legNPV(1) / annuity, abs=1e-12)


@pytest.mark.parametrize("market", MARKETS)
def test_quoted_swaptions_have_quantlibs_forwards_and_annuities(market):
    curves, projected = sloped_curve(), sloped_curve(add_pct=0.3)
    discount, projection = ql_curve(curves), ql_curve(projected)
    tables = job_tables([trade()], curves=curves, market={"projection_curves": projected})
    ours = plan_of(tables).work.analyses[GROUP].inputs.curves_on(parse_day(TODAY))
    expiries, tenors = ["1M", "3M", "1Y", "10Y"], ["1Y", "18M", "5Y", "30Y"]
    periods = ([Period.parse(label) for label in labels] for labels in (expiries, tenors))
    grids = build_swaption_grids([ours], *periods, CONVENTIONS[market])
    calendar = MARKETS[market][0]().fixingCalendar()
    for row, expiry in enumerate(expiries):
        exercise = calendar.advance(ql_date(TODAY), ql.Period(expiry), ql.ModifiedFollowing)
        start = calendar.advance(exercise, MARKETS[market][2], ql.Days)
        for column, tenor in enumerate(tenors):
            end = start + ql.Period(tenor)
            swap = ql_swap(market, discount, projection, start.ISO(), end.ISO())
            annuity = -swap.legNPV(0) / 0.03
            assert 1e6 * grids.by_date[0].annuity[row, column] == pytest.approx(annuity, 1e-12)
            assert grids.forwards[0, row, column] == pytest.approx(swap.legNPV(1) / annuity, 1e-11)


@pytest.mark.parametrize("reversion", [0.03, 0.2])
def test_euribor_options_on_two_curves_match_quantlib(reversion):
    curves, projected = sloped_curve(), sloped_curve(add_pct=0.3)
    discount, index = ql_curve(curves), ql.Euribor6M(ql_curve(projected))
    start, end = "2027-03-15", "2035-03-15"
    fixed, floating = (schedule(start, end, tenor, ql.TARGET()) for tenor in ("1Y", "6M"))
    model = ql.HullWhite(discount, reversion, SIGMA)
    exercises = [ql.TARGET().advance(date, -2, ql.Days) for date in list(fixed)[:-1]]
    rows, expected = [], []
    for side, direction in ((ql.Swap.Payer, "pay"), (ql.Swap.Receiver, "receive")):
        day_count = MARKETS["EUR-EURIBOR-6M"][1]
        swap = ql.VanillaSwap(
            side, 1e6, fixed, 0.035, day_count, floating, index, 0, ql.Actual360()
        )
        for kind, dates in (("swaption", exercises[:1]), ("bermudan", exercises)):
            option = ql.Swaption(swap, ql.BermudanExercise(dates))
            option.setPricingEngine(ql.FdHullWhiteSwaptionEngine(model, 1000, 800, 0, 1e-8))
            expected.append(option.NPV())
            rows.append(trade(kind, start, end, direction=direction, fixed_rate_pct=3.5))
    market = {"conventions": "EUR-EURIBOR-6M", "projection_curves": projected}
    found = exposure(*rows, curves=curves, market=market, mean_reversion=reversion)
    np.testing.assert_allclose(found.npv, expected, rtol=0, atol=3.0)


def test_caps_floors_and_swaptions_match_closed_forms():
    curve, count, calendar = ql_curve(sloped_curve()), ql.Actual365Fixed(), ql.NullCalendar()
    model, forward = ql.HullWhite(curve, REVERSION, SIGMA), ql.DateGeneration.Forward
    rows, expected = [], []
    for tenor, start, end in (
        ("1M", "2025-01-20", "2055-01-20"),
        ("6M", "2026-02-03", "2032-02-03"),
    ):
        terms = (0, ql.USDCurrency(), calendar, ql.Unadjusted, False, count, curve)
        index = ql.IborIndex("plain", ql.Period(tenor), *terms)
        floating = schedule(start, end, tenor, calendar, forward)
        for kind, make in (("cap", ql.Cap), ("floor", ql.Floor)):
            option = make(ql.IborLeg([1e6], floating, index), [0.032])
            option.setPricingEngine(ql.AnalyticCapFloorEngine(model, curve))
            expected.append(-option.NPV())
            terms = {"float_period": tenor, "fixed_rate_pct": 3.3, "spread_bp": 10}
            rows.append(trade(kind, start, end, position="short", **terms))
        fixed = schedule(start, end, "1Y", calendar, forward)
        swap = ql.VanillaSwap(ql.Swap.Payer, 1e6, fixed, 0.03, count, floating, index, 0, count)
        option = ql.Swaption(swap, ql.EuropeanExercise(ql_date(start)))
        option.setPricingEngine(ql.JamshidianSwaptionEngine(model, curve))
        expected.append(option.NPV())
        rows.append(trade("swaption", start, end, float_period=tenor, settlement="cash"))
    found = exposure(*rows, curves=sloped_curve())
    np.testing.assert_allclose(found.npv, expected, rtol=0, atol=1.0)


def seasoned_swap(today, fixings):
    """A flat 3% on 30/360, which is how the expected values count time."""
    ends = pd.Series(pd.to_datetime(["2026-01-15", "2027-01-15"]))
    ends = ends[ends > today]
    years = ((ends.dt.to_period("M") - pd.Period(today, "M")).map(lambda n: n.n) / 12).to_numpy()
    curve = {"tenor": [f"{12 * n:.0f}M" for n in years], "discount_factor": np.exp(-0.03 * years)}
    return exposure(
        trade("swap", "2025-01-15", "2027-01-15", **WHOLE_YEARS),
        trade("swap", "1M", "7M"),
        trade("swap", "1M", "7M", netting_set="B"),
        curves=pd.DataFrame({"date": today, **curve}),
        portfolio={"fixings": pd.DataFrame(fixings.items(), columns=["date", "rate_pct"])},
    )


def test_a_missing_fixing_fails_the_trade_and_its_netting_set_alone():
    found = seasoned_swap("2025-04-15", {"2025-01-14": 4.0, "2025-01-16": 4.0})
    assert found.status == Status.PARTIAL
    assert found.trade_status.tolist() == [Status.MISSING_FIXING, Status.OK, Status.OK]
    assert found.netting_set_status.tolist() == [Status.MISSING_FIXING, Status.OK]
    assert str(found.dates[0] - DAY * found.missing_fixing_age[0]) == "2025-01-15"
    assert np.isnan(found.npv).tolist() == [True, False, False]
    assert np.isnan(found.trade_cva).tolist() == [True, True, False]
    for name in ("epe", "ene", "pfe", "effective_ee", "effective_epe", "cva", "dva", "cva_stderr"):
        assert np.isnan(getattr(found, name)[0]).all(), name
        assert np.isfinite(getattr(found, name)[1]).all(), name
    given = seasoned_swap("2025-04-15", {"2025-01-15": 4.0})
    assert given.npv[0] == pytest.approx(10_208.80, abs=0.005)


def test_todays_payment_is_left_out_and_todays_fixing_may_come_from_the_curve():
    found = seasoned_swap("2026-01-15", {"2025-01-15": 4.0, "2026-01-16": 9.0})
    assert found.npv[0] == pytest.approx(441.10, abs=0.005)
    assert found.epe[0, 0] - found.ene[0, 0] == pytest.approx(found.npv[:2].sum())
    given = seasoned_swap("2026-01-15", {"2026-01-15": 5.0})
    assert given.npv[0] == pytest.approx(20_000 * np.exp(-0.03))


def test_one_missing_overnight_fixing_is_named():
    fixings = daily_fixings("2024-06-01", TODAY, index="usd-sofr")
    found = exposure(
        trade("swap", "2024-06-03", "2026-06-03"),
        trade("swap", "2024-10-03", "2026-10-03"),
        market={"conventions": "USD-SOFR"},
        portfolio={"fixings": fixings[~fixings.date.isin(pd.to_datetime(["2024-09-10", TODAY]))]},
    )
    assert found.trade_status.tolist() == [Status.MISSING_FIXING, Status.OK]
    assert str(found.dates[0] - DAY * found.missing_fixing_age[0]) == "2024-09-10"


def test_cds_spreads_give_quantlibs_survival():
    curve, today = ql_curve(sloped_curve()), ql_date(TODAY)
    spreads_bp = {"1Y": 60.0, "3Y": 95.0, "5Y": 140.0, "10Y": 170.0}
    cds = pd.DataFrame({"tenor": spreads_bp.keys(), "spread_bp": spreads_bp.values()})
    dated = [cds.assign(date=date, counterparty="CA") for date in ("2025-01-10", "2025-01-16")]
    found = exposure(
        trade(end="12Y"),
        curves=sloped_curve(),
        sets={"A": {"hazard_rate_pct": None, "recovery_pct": 35.0}},
        portfolio={"cds": pd.concat([dated[0], dated[1].assign(spread_bp=900.0)])},
    )
    terms = (0, ql.NullCalendar(), ql.Quarterly, ql.Unadjusted, ql.DateGeneration.Forward)
    helpers = [
        ql.SpreadCdsHelper(
            spread / 1e4,
            ql.Period(tenor),
            *terms,
            ql.Actual360(),
            0.35,
            curve,
            True,
            True,
            ql.Date(),
            ql.Actual360(),
            False,
        )
        for tenor, spread in spreads_bp.items()
    ]
    credit = ql.PiecewiseFlatHazardRate(today, helpers, ql.Actual365Fixed())
    survival = [credit.survivalProbability(ql_date(date), True) for date in found.dates]
    assert found.cva[0] == pytest.approx(0.65 * -np.diff(survival) @ found.epe[0, 1:], rel=1e-8)
