"""Exposure profiles, against closed forms and identities."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.stats import norm

from ratecube.kernels.exposure_sums import balance_after_call, margin_target
from ratecube.status import Status
from tests.portfolios import (
    REVERSION,
    SIGMA,
    TODAY,
    WHOLE_YEARS,
    exposure,
    mixed_book,
    random_book,
    sloped_curve,
    trade,
)
from tests.support import flat_curve, ql_curve

MANY = 65_536


def years(date):
    return (np.asarray(date, "M8[D]") - np.datetime64(TODAY)).astype(float) / 365


def within_errors(found, expected, stderr, slack=0.02):
    assert np.all(np.abs(found - expected) <= 4.5 * stderr + slack)


def test_a_swaps_exposure_at_a_reset_is_a_swaption():
    swap = exposure(trade(end="10Y"), curves=sloped_curve(), grid="1Y", paths=MANY)
    for direction, name in (("pay", "epe"), ("receive", "ene")):
        options = [trade("swaption", f"{n}Y", "10Y", direction=direction) for n in range(1, 10)]
        prices = exposure(*options, curves=sloped_curve()).npv
        stderr = getattr(swap, f"{name}_stderr")[0, 1:-1]
        within_errors(getattr(swap, name)[0, 1:-1], prices, stderr)
        assert (stderr < 0.004 * prices).all()
    assert swap.epe[0, -1] == swap.ene[0, -1] == swap.pfe[0, -1].max() == 0


@pytest.mark.parametrize("float_type", ["term", "overnight"])
@pytest.mark.parametrize("reversion", [0.03, 0.0, -0.02])
def test_epe_less_ene_is_todays_value_of_the_remaining_flows(float_type, reversion):
    """No reset lies on the grid. With a fixed rate of zero, this also checks the deflators."""
    swap = trade("swap", "2025-02-20", "2040-02-20", float_type=float_type, fixed_rate_pct=2.0)
    found = exposure(swap, mean_reversion=reversion, paths=MANY)
    rolls = years(pd.date_range("2025-02-20", periods=16, freq=pd.DateOffset(years=1)))
    bonds = np.exp(-0.03 * rolls)
    values = 1e6 * (-np.diff(bonds) - 0.02 * np.diff(rolls) * bonds[1:])
    remaining = (rolls[1:] > years(found.dates)[:, None]) @ values
    stderr = found.epe_stderr + found.ene_stderr
    within_errors(found.epe - found.ene, remaining, stderr)
    assert stderr.max() < 150


def test_a_coupon_fixed_between_grid_dates_has_the_rate_of_its_own_fixing_date():
    """Its exposure is then the caplet that expires on that date, and no later one."""
    start, end = "2025-02-14", "2026-02-14"
    found = exposure(trade("swap", start, end), paths=MANY)
    model = ql.HullWhite(ql_curve(flat_curve()), REVERSION, SIGMA)
    caplet = 1.03e6 * model.discountBondOption(ql.Option.Put, 1 / 1.03, years(start), years(end))
    within_errors(found.epe[0, 1:-1], caplet, found.epe_stderr[0, 1:-1])
    assert found.epe_stderr.max() < 0.01 * caplet


def overnight_caplet(start, end, known_until):
    """The price of a call on the compounded rate, as it is expected on ``known_until``."""

    def loading(time):
        return np.exp(-REVERSION * max(start - time, 0)) - np.exp(-REVERSION * (end - time))

    variance = quad(lambda t: (SIGMA * loading(t) / REVERSION) ** 2, 0, known_until, points=[start])
    deviation, strike = np.sqrt(variance[0]), 1 + 0.03 * (end - start)
    growth = np.exp(0.03 * (end - start))
    d = np.log(growth / strike) / deviation + deviation / 2
    return 1e6 * np.exp(-0.03 * end) * (growth * norm.cdf(d) - strike * norm.cdf(d - deviation))


def test_an_overnight_coupon_keeps_moving_until_its_end():
    terms = {"start": "2025-03-01", "end": "2027-03-01", "float_type": "overnight"}
    terms |= {"float_period": "2Y", "fixed_period": "2Y"}
    found = exposure(trade("swap", **terms), trade("cap", netting_set="B", **terms), paths=MANY)
    start, end = years([terms["start"], terms["end"]])
    calls = [overnight_caplet(start, end, time) for time in years(found.dates[1:-1])]
    within_errors(found.epe[0, 1:-1], calls, found.epe_stderr[0, 1:-1])
    assert found.npv[1] == pytest.approx(overnight_caplet(start, end, end), abs=0.01)
    within_errors(found.epe[1, :-1], found.npv[1], found.epe_stderr[1, :-1])
    assert found.epe_stderr.max() < 0.005 * found.npv[1]


def test_a_physical_option_lives_on_where_it_was_exercised_and_a_cash_one_does_not():
    """In 365-day years, which makes the model's time the whole years of the expected values."""
    start, end = "2026-01-15", "2031-01-15"
    found = exposure(
        trade("swaption", start, end, **WHOLE_YEARS),
        trade("swaption", start, end, netting_set="B", settlement="cash", **WHOLE_YEARS),
        curves=pd.DataFrame(
            {"date": TODAY, "tenor": f"{n}Y", "discount_factor": np.exp(-0.03 * n)}
            for n in range(1, 7)
        ),
        grid="1Y",
        paths=4 * MANY,
    )
    leap_day = 1 / (5 * 365)  # the one in the swap's life adds this share to its loading
    np.testing.assert_allclose(found.npv, 17_745.69, rtol=leap_day)
    within_errors(found.epe[0, 2], 16_621.25, found.epe_stderr[0, 2], leap_day * 16_621)
    within_errors(found.ene[0, 2], 2_849.39, found.ene_stderr[0, 2], leap_day * 2_849)
    assert not found.epe[1, 1:].any()
    assert not found.ene[1].any()


def test_options_keep_their_value_until_they_pay():
    """Events lie a day before, on and a day after grid dates, where a grid is hardest to trust."""
    rows = [
        trade(kind, f"2045-01-{day}", f"2050-01-{day}", netting_set=f"{kind}{day}")
        for kind in ("swaption", "bermudan", "cap", "floor")
        for day in (14, 15, 16)
    ]
    found = exposure(*rows, paths=MANY)
    before_any_flow = found.dates < np.datetime64("2046-01-14")
    net, stderr = found.epe - found.ene, found.epe_stderr + found.ene_stderr
    within_errors(net[:, before_any_flow], found.npv[:, None], stderr[:, before_any_flow], 0.5)
    assert not found.ene[6:].any()


def test_a_bermudan_is_worth_more_than_its_dearest_european():
    europeans = [trade("swaption", f"{n}Y", "10Y") for n in range(2, 10)]
    last_right = trade("bermudan", "2Y", "10Y", exercise="9Y")
    *prices, only_last, bermudan = exposure(
        *europeans, last_right, trade("bermudan", "2Y", "10Y")
    ).npv
    assert max(prices) < bermudan < sum(prices)
    assert only_last == pytest.approx(prices[-1], abs=1e-6)


@pytest.mark.parametrize("conventions", ["plain", "USD-SOFR", "EUR-EURIBOR-6M"])
def test_a_book_and_its_mirror_net_to_zero(conventions):
    found = exposure(
        *mixed_book(), *mixed_book(position="short"), market={"conventions": conventions}
    )
    assert (found.npv[:7] == -found.npv[7:]).all()
    assert max(found.epe.max(), found.ene.max(), found.pfe.max()) < 1e-8


@pytest.mark.parametrize("terms", [{}, {"threshold": 20_000, "margin_period_days": 10}])
def test_a_trades_share_of_cva_is_its_marginal_cva(terms):
    """With the threshold shared in proportion, a margined set's shares still add up."""
    book = mixed_book()
    found = exposure(*book, sets={"A": terms})
    assert found.trade_cva.sum() == pytest.approx(found.cva[0], rel=1e-12)
    terms = terms and terms | {"threshold": 0}
    found = exposure(*book, sets={"A": terms})
    for n, share in enumerate(found.trade_cva):
        smaller, larger = (
            [row | {"notional": 1e6 + bump * (k == n)} for k, row in enumerate(book)]
            for bump in (-500, 500)
        )
        cvas = [exposure(*rows, sets={"A": terms}).cva[0] for rows in (smaller, larger)]
        slope = 1e3 * (cvas[1] - cvas[0])
        assert share == pytest.approx(slope, abs=1e-4 * found.cva[0])


def test_the_minimum_transfer_gates_a_call_and_is_not_taken_off_it():
    balances = [0.0]
    for value in (90.0, 115.0, 130.0, 145.0, 160.0, 105.0, 95.0):
        balances.append(balance_after_call(balances[-1], margin_target(value, 100.0), 20.0))
    assert balances[1:] == [0, 0, 30, 30, 60, 5, 5]


def test_collateral_terms_at_their_limits():
    sets = {
        "none": {},
        "never called": {"threshold": 1e12, "margin_period_days": 14},
        "perfect": {"threshold": 0},
        "capped": {"threshold": 5_000},
        "overdone": {"threshold": 0, "independent_amount": 1_000},
    }
    rows = [row for name in sets for row in mixed_book(netting_set=name)]
    found = exposure(*rows, sets=sets, shock={"hazard_bp": 50})
    np.testing.assert_allclose(found.epe[1], found.epe[0], rtol=1e-12)
    assert max(found.epe[2].max(), found.ene[2].max()) < 1e-9
    np.testing.assert_allclose(found.pfe[3], np.minimum(found.pfe[0], 5_000), rtol=2e-3)
    bonds = np.exp(-0.03 * years(found.dates[:-1]))
    within_errors(found.ene[4, :-1], 1_000 * bonds, found.ene_stderr[4, :-1], 1e-6)


def test_xva_and_the_basel_measures_follow_from_the_profiles():
    funding = {"borrowing_spread_bp": 50.0, "lending_spread_bp": 30.0}
    found = exposure(
        trade(end="5Y", notional_schedule="6M:2e5", fixed_period="6M", float_period="6M"),
        trade(end="6M", netting_set="B", fixed_rate_pct=2.0),
        shock={"hazard_bp": 100},
        own_hazard_rate_pct=1.0,
        own_recovery_pct=25.0,
        **funding,
    )
    t, epe, ene = years(found.dates), found.epe[:, 1:], found.ene[:, 1:]
    theirs, ours, bonds = np.exp(-0.03 * t), np.exp(-0.01 * t), np.exp(-0.03 * t)
    funded = (theirs * ours)[:-1] * bonds[:-1] / bonds[1:]
    np.testing.assert_allclose(found.cva, 0.6 * epe @ -np.diff(theirs))
    np.testing.assert_allclose(found.dva, 0.75 * ene @ -np.diff(ours))
    np.testing.assert_allclose(found.fca, epe @ (funded * np.expm1(0.005 * np.diff(t))))
    np.testing.assert_allclose(found.fba, ene @ (funded * np.expm1(0.003 * np.diff(t))))
    np.testing.assert_allclose(found.basel_ee, found.epe / bonds)
    np.testing.assert_allclose(found.effective_ee, np.maximum.accumulate(found.basel_ee, axis=1))
    for n, quarters in enumerate((4, 2)):
        mean = np.average(found.effective_ee[n, 1 : quarters + 1], weights=np.diff(t)[:quarters])
        assert found.effective_epe[n] == pytest.approx(mean)


def test_with_no_volatility_exposure_is_the_forward_value():
    rows = [trade(fixed_rate_pct=2.0), trade("bermudan", "1Y", "5Y", fixed_rate_pct=4.0)]
    found = exposure(*rows, sigma=0.0, grid="1Y", paths=16)
    t = years(found.dates)
    values = 1e6 * (-np.diff(np.exp(-0.03 * t)) - 0.02 * np.diff(t) * np.exp(-0.03 * t[1:]))
    np.testing.assert_allclose(found.epe[0, :-1], np.cumsum(values[::-1])[::-1], atol=1e-5)
    np.testing.assert_allclose(found.pfe[0, :, 0], found.basel_ee[0], rtol=1e-3)
    assert found.epe_stderr.max() < 1e-6


def test_trades_at_the_end_of_their_lives():
    rows = [
        trade("swap", "2020-01-15", TODAY),
        trade("swaption", "2024-01-15", "2029-01-15", settlement="cash"),
        trade("swaption", TODAY, "2030-01-15", settlement="cash", fixed_rate_pct=2.0),
        trade("swaption", TODAY, "2030-01-15", fixed_rate_pct=4.0),
        trade("swaption", TODAY, "2030-01-15", fixed_rate_pct=2.0, netting_set="B"),
        trade("swap", TODAY, "2030-01-15", fixed_rate_pct=2.0, netting_set="C"),
        trade("swaption", "2024-01-15", "2029-01-15", netting_set="D"),
    ]
    found = exposure(*rows, sets={name: {} for name in "ABCDE"})
    assert not found.npv[:4].any()
    assert not found.epe[[0, 4]].any()
    np.testing.assert_allclose(found.epe[1], found.epe[2], atol=1e-5)
    assert found.trade_status[-1] == found.netting_set_status[3] == Status.EXERCISE_UNKNOWN
    assert np.isnan(found.cva).tolist() == [False, False, False, True, False]
    assert exposure(rows[0]).cva.tolist() == [0]


def test_what_cannot_be_simulated_or_has_no_hazard_rate_is_a_status():
    wild = exposure(trade(end="50Y"), mean_reversion=-0.2)
    assert wild.status == Status.TOO_VOLATILE
    assert np.isnan(wild.epe).all()
    found = exposure(trade(), shock={"hazard_bp": -300})
    assert found.netting_set_status.tolist() == [Status.NO_HAZARD_RATE]
    assert np.isnan([found.cva, found.fca, found.trade_cva]).all()
    assert np.isfinite(found.epe).all()


def test_an_atm_trade_keeps_its_strike_under_a_shock():
    base = exposure(trade(fixed_rate_pct="ATM"))
    shocked = exposure(trade(fixed_rate_pct="ATM"), shock={"rates_bp": 100})
    same_trade = exposure(trade(fixed_rate_pct=100 * base.fixed_rate[0]), curves=flat_curve(4.0))
    assert shocked.npv == pytest.approx(same_trade.npv)
    assert shocked.cva == pytest.approx(same_trade.cva)


@pytest.mark.parametrize("seed", range(40))
def test_any_book_has_finite_results_that_add_up(seed):
    rows, terms, pick = random_book(seed)
    found = exposure(
        *rows, mean_reversion=pick(-0.05, 0.0, 0.03, 1.0), sigma=pick(0.0, 0.01, 0.03), **terms
    )
    assert found.status == Status.OK
    for name in ("epe", "ene", "pfe", "cva", "effective_epe", "epe_stderr"):
        assert (getattr(found, name) >= 0).all(), name
    assert found.trade_cva.sum() == pytest.approx(found.cva.sum(), abs=1e-8)
