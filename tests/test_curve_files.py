"""Curves from zero rates, discount factors and par rates, against QuantLib. Synthetic quotes."""

import numpy as np
import pytest
import QuantLib as ql

from ratecube.market.periods import to_day
from tests.saved_files import Desk
from tests.support import ql_date

DAY = "2024-06-03"
TENORS = ["1W", "2W", "1M", "3M", "1Y", "18M", "2Y", "5Y", "10Y", "30Y"]
MODIFIED = ql.ModifiedFollowing


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("Date,1Y,3Y\n2024-06-03,5,4\n", 'type = "zero", unit = "pct"'),
        ("Date,Zero 1Y (%),Zero 3Y (%),Zero 5Y (%)\n2024-06-03,5,4,\n", 'type = "zero"'),
        ("Maturity,1,3\nYield,5,4\n", f'type = "zero", unit = "pct", date = {DAY}'),
        ("Term,3 Jun 2024\n1 YR,500\n3 YR,400\n", 'type = "zero", unit = "bp"'),
        ("Zero rates in %\n1Y,3Y\n5,4\n", f"date = {DAY}"),
        ("1Y,0.05\n3Y,0.04\n", f'type = "zero", unit = "decimal", date = {DAY}'),
        ("Laufzeit;Zins\n1Y;5,0%\n3Y;4,0%\n", f'type = "zero", date = {DAY}'),
        ("Term,Unit,Zero Rate (%)\n12,MO,5\n3,YR,4\n", f"date = {DAY}"),
        ("Tenor,6M\nMaturity,Zero (%)\n2025-06-03,5\n2027-06-03,4\n", f"date = {DAY}"),
        ("Years,Zero Rate (%)\n0,5\n1,5\n3,4\n", f"date = {DAY}"),
        ("Maturity,Spot Rate\n03-Jun-25,5\n03-Jun-27,4\n", f'unit = "pct", date = {DAY}'),
        (
            f"Date,DF\n{DAY},1\n2025-06-03,{np.exp(-0.05)}\n2027-06-03,{np.exp(-0.12)}\n",
            f"date = {DAY}",
        ),
        (
            "Tenor,SOFR,ESTR\n1Y,1,5\n3Y,1,4\n",
            f'type = "zero", unit = "pct", date = {DAY}, column = "ESTR"',
        ),
    ],
)
def test_layouts_of_a_curve(desk, content, keys):
    desk.write("c.csv", content)
    curves = desk.inputs(f'curves = {{ path = "c.csv", {keys} }}').curves
    assert [pillar.label for pillar in curves.pillars] == ["1Y", "3Y"]
    assert (curves.maturity_days - curves.days).tolist() == [[365, 1095]]
    assert curves.log_discounts[0] == pytest.approx([-0.05, -0.12], abs=1e-15)


@pytest.mark.parametrize(
    ("compounding", "rule"),
    [
        ("annual", (ql.Compounded, ql.Annual)),
        ("semiannual", (ql.Compounded, ql.Semiannual)),
        ("quarterly", (ql.Compounded, ql.Quarterly)),
        ("monthly", (ql.Compounded, ql.Monthly)),
        ("simple", (ql.Simple, ql.Annual)),
    ],
)
def test_compounding(desk, compounding, rule):
    expected = ql.InterestRate(0.04, ql.Actual365Fixed(), *rule).discountFactor(3652 / 365)
    table = f"date,tenor,zero_rate_pct\n{DAY},10Y,4\n"
    desk.write("c.csv", table)
    desk.write("titled.csv", f"With {compounding} compounding\n{table}")
    for entry in (f'{{ path = "c.csv", compounding = "{compounding}" }}', '"titled.csv"'):
        curves = desk.inputs(f"curves = {entry}").curves
        assert np.exp(curves.log_discounts.item()) == pytest.approx(expected, rel=1e-14)


def test_discount_factors_expose_another_compounding(desk):
    desk.write("c.csv", f"date,tenor,zero,discount\n{DAY},3Y,4,{1.04**-3}\n")
    line = desk.offered('curves = { path = "c.csv", type = "zero", unit = "pct" }', "compounding")
    assert np.exp(desk.inputs(line).curves.log_discounts.item()) == pytest.approx(1.04**-3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("start,end,rate\n2024-06-03,2024-09-03,1\n2024-07-03,2024-10-03,1\n", "forward rates"),
        ("tenor,par_rate_pct,source\n1Y,3,SWAP\n6M,3,FUTURE\n", "row 3: this is a future"),
        ("tenor,par_rate_pct\n10Y,1\n11Y,50\n", "row 2: no curve fits"),
        (f"Date,fwd_1Y,fwd_2Y,fwd_5Y\n{DAY},3,4,4\n", "these are forward rates"),
        (f"Date,SWAP1,SWAP2\n{DAY},3,4\n", "the ticker 'SWAP1' is unknown"),
        ("Expiry,1Y,2Y\n1M,3,4\n1Y,3,4\n", "like one of vols"),
    ],
)
def test_refusals(desk, content, cause):
    desk.write("c.csv", content)
    assert cause in desk.refusal(f'curves = {{ path = "c.csv", date = {DAY} }}')


def write_par_rates(desk, name, dates, seed):
    """Each date lacks one tenor."""
    random = np.random.default_rng(seed)
    rates = {
        (date, tenor): level + 0.1 * number + random.normal(0, 0.02)
        for date, level in zip(dates, random.uniform(-1, 6, len(dates)), strict=True)
        for number, tenor in enumerate(np.delete(TENORS, random.integers(len(TENORS))).tolist())
    }
    lines = (f"{date},{tenor},{rate}\n" for (date, tenor), rate in rates.items())
    desk.write(name, "date,tenor,par_rate_pct\n" + "".join(lines))
    return rates


def handle(history, date):
    ql.Settings.instance().evaluationDate = ql_date(date)
    curve = history.on(to_day(np.datetime64(date).item()))
    dates = list(map(ql_date, curve.knot_days.astype("M8[D]")))
    own = ql.DiscountCurve(dates, np.exp(curve.log_discounts).tolist(), ql.Actual365Fixed())
    own.enableExtrapolation()
    return ql.YieldTermStructureHandle(own)


def schedule(calendar, date, tenor, months):
    start = calendar.advance(ql_date(date), 2, ql.Days)
    end, step = start + ql.Period(tenor), ql.Period(months, ql.Months)
    if tenor.endswith("W"):
        end = calendar.adjust(end)
    return ql.Schedule(
        start, end, step, calendar, MODIFIED, MODIFIED, ql.DateGeneration.Backward, False
    )


def test_quantlib_prices_the_quoted_sofr_swaps_at_par(desk):
    rates = write_par_rates(desk, "p.csv", ["2024-02-27", "2024-03-27", "2024-08-28", DAY], 1)
    curves = desk.inputs('curves = "p.csv"', 'conventions = "USD-SOFR"').curves
    for (date, tenor), rate in rates.items():
        curve = handle(curves, date)
        index = ql.Sofr(curve)
        dates, calendar = schedule(index.fixingCalendar(), date, tenor, 12), index.fixingCalendar()
        terms = (0.0, 2, ql.Following, calendar, True)
        swap = ql.OvernightIndexedSwap(ql.Swap.Payer, 1, dates, 0.01, ql.Actual360(), index, *terms)
        swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
        assert 100 * swap.fairRate() == pytest.approx(rate, abs=1e-9)


def test_a_projection_curve_is_solved_on_the_discount_curve(desk):
    desk.write("c.csv", f"date,tenor,zero_rate_pct\n{DAY},1Y,1\n{DAY},30Y,2\n")
    rates = write_par_rates(desk, "p.csv", [DAY], 2)
    lines = ('curves = "c.csv"', 'projection_curves = "p.csv"', 'conventions = "EUR-EURIBOR-6M"')
    inputs = desk.inputs(*lines)
    index = ql.Euribor6M(handle(inputs.projection_curves, DAY))
    for (_, tenor), rate in rates.items():
        fixed, floating = (schedule(ql.TARGET(), DAY, tenor, months) for months in (12, 6))
        legs = (fixed, 0.01, ql.Thirty360(ql.Thirty360.BondBasis), floating, index, 0.0)
        swap = ql.VanillaSwap(ql.Swap.Payer, 1, *legs, ql.Actual360())
        swap.setPricingEngine(ql.DiscountingSwapEngine(handle(inputs.curves, DAY)))
        assert 100 * swap.fairRate() == pytest.approx(rate, abs=1e-9)


def test_tickers_of_par_rates_and_a_later_date_that_changes_nothing(desk):
    first = (
        f"Date,USOSFR1Z Curncy,USOSFRC Curncy,USOSFR1F Curncy,USOSFR10 Curncy\n{DAY},5.3,5.3,,4\n"
    )
    desk.write("a.csv", first)
    desk.write("b.csv", first + "2024-06-04,5.3,5.2,4.9,4.1\n")
    short, long = (desk.inputs(f'curves = "{name}.csv"').curves for name in "ab")
    assert [pillar.label for pillar in long.pillars] == ["1W", "3M", "18M", "10Y"]
    assert short.digests()[DAY] == long.digests()[DAY]
    assert short.on(19877).log_discounts == pytest.approx(long.on(19877).log_discounts, abs=1e-15)
