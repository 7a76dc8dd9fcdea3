"""Hull-White calibrated for exposure on each date."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from ratecube.status import Status
from tests.portfolios import GROUP, TODAY, exposure, job_tables, sloped_curve, trade
from tests.support import ql_curve, ql_date

EXPIRIES, TENORS = (1, 2, 3, 5, 7, 9, 15), (1, 2, 3, 5, 7, 8, 9, 20)
REVERSION, SIGMAS = 0.05, (0.012, 0.011, 0.007, 0.009, 0.010, 0.006, 0.008)
TO_FIT = {"mean_reversion": None, "sigma": None, "curves": sloped_curve()}


@pytest.fixture(scope="module")
def quotes():
    """Prices and vols from QuantLib's Jamshidian engine, for a sigma that steps at each expiry."""
    curve, today = ql_curve(sloped_curve()), ql_date(TODAY)
    year, count, calendar = ql.Period("1Y"), ql.Actual365Fixed(), ql.NullCalendar()
    index = ql.IborIndex(
        "plain", year, 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, count, curve
    )
    rows, variance, before = [], 0.0, 0.0
    for expiry, sigma in zip(EXPIRIES, SIGMAS, strict=True):
        start = today + year * expiry
        t = (start - today) / 365
        decay = np.exp(-2 * REVERSION * (t - before))
        variance, before = variance * decay + sigma**2 * (1 - decay), t
        model = ql.HullWhite(curve, REVERSION, np.sqrt(variance / -np.expm1(-2 * REVERSION * t)))
        for tenor in TENORS:
            terms = {"effectiveDate": start, "fixedLegTenor": year, "fixedLegDayCount": count}
            swap = ql.MakeVanillaSwap(year * tenor, index, None, ql.Period("0D"), **terms)
            option = ql.Swaption(swap, ql.EuropeanExercise(start))
            option.setPricingEngine(ql.JamshidianSwaptionEngine(model, curve))
            vol_bp = option.NPV() / abs(swap.fixedLegBPS()) * np.sqrt(2 * np.pi / t)
            rows.append((TODAY, f"{expiry}Y", f"{tenor}Y", vol_bp, 1e6 * option.NPV()))
    return pd.DataFrame(rows, columns=["date", "expiry", "tenor", "normal_vol_bp", "price"])


def test_it_recovers_the_model_behind_the_quotes_and_reprices_the_strip(quotes):
    strip = [(expiry, 10 - expiry) for expiry in EXPIRIES[:-1]]
    rows = [trade("swaption", f"{expiry}Y", "10Y", fixed_rate_pct="ATM") for expiry, _ in strip]
    found = exposure(*rows, market={"vols": quotes}, **TO_FIT)
    assert found.status == Status.OK
    assert found.mean_reversion == pytest.approx(REVERSION, abs=1e-6)
    np.testing.assert_allclose(found.strip_sigma, [*SIGMAS[:-1], np.nan], rtol=1e-4)
    np.testing.assert_allclose(found.sigma[[4, 5, 40]], np.take(SIGMAS, [0, 1, 5]), rtol=1e-4)
    assert np.nanmax(np.abs(found.strip_error_bp)) < 1e-3
    prices = quotes.set_index(["expiry", "tenor"]).price[[(f"{e}Y", f"{t}Y") for e, t in strip]]
    np.testing.assert_allclose(found.npv, prices, atol=0.5)

    swap = trade(end="10Y", fixed_rate_pct=100 * found.fixed_rate[3])
    paths = exposure(swap, market={"vols": quotes}, grid="1Y", paths=65_536, **TO_FIT)
    assert abs(paths.epe[0, 5] - prices["5Y", "5Y"]) < 4 * paths.epe_stderr[0, 5]


def test_a_parameter_that_is_given_is_used_as_it_is(quotes):
    for name in ("mean_reversion", "sigma"):
        found = exposure(trade(), market={"vols": quotes}, **TO_FIT | {name: 0.0123})
        assert found.status == Status.OK
        assert (getattr(found, name) == 0.0123).all()


def test_a_strip_that_no_positive_sigma_fits_says_so(quotes):
    sunken = quotes.assign(normal_vol_bp=quotes.normal_vol_bp / (1 + (quotes.expiry == "3Y")))
    found = exposure(trade(end="10Y"), market={"vols": sunken}, **TO_FIT)
    assert found.status == Status.NO_POSITIVE_SIGMA
    assert found.strip_sigma[2] == 0
    assert found.strip_error_bp[2] > 10
    assert np.abs(found.strip_error_bp[[0, 1, 3, 4, 5]]).max() < 1e-3
    late = exposure(trade(), market={"vols": quotes[quotes.expiry == "15Y"]}, **TO_FIT)
    assert late.status == Status.TOO_FEW_QUOTES
    assert np.isnan(late.cva).all()


def test_a_backtest_uses_no_later_data(run, market):
    rows = [trade(fixed_rate_pct="ATM"), trade("swap", "2023-06-05", "2025-06-05")]
    fixings = pd.DataFrame({"date": ["2023-06-05"], "rate_pct": 4.0})
    tables = job_tables(rows, portfolio={"fixings": fixings}, mean_reversion=None, sigma=None)
    whole = run(**tables | {"market": market})[GROUP].to_dataset()
    earlier = {key: table[table.date <= "2023-06-09"] for key, table in market.items()}
    part = run(**tables | {"market": earlier})[GROUP].to_dataset()
    assert whole.sel(date=part.date).identical(part)
    assert whole.status.sel(date="2023-06-15") == Status.REJECTED
    assert (whole.status == Status.OK).sum() == whole.sizes["date"] - 1
