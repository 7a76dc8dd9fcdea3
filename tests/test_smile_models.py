"""The smile formulas, against published values and QuantLib."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.interpolate import CubicSpline

from ratecube.kernels import smile_models as models
from ratecube.kernels.arbitrage import arbitrage_spans
from ratecube.kernels.lognormal_mixtures import mixture_vols
from ratecube.kernels.option_prices import black_from_normal, normal_from_black
from ratecube.kernels.smile_fit import vols_of_groups
from tests.support import EUR, ROOT

PUBLISHED = pd.read_csv(ROOT / "tests/data/eur2005_published_fits.csv")
STRIKES = np.array([0.02, 0.04, 0.06])


def vols(model, parameters, strikes=STRIKES, forward=0.04, years=10.0, option=0.0):
    x, power = np.log(strikes / forward), (forward * strikes) ** (0.5 * (1 - option))
    if option == models.NORMAL_BETA:
        x, power = strikes - forward, 1
    points = np.column_stack(np.broadcast_arrays(x, years, power))[None]
    return vols_of_groups(model, option, np.array([parameters], float), points)[0]


def agarch(omega, alpha, beta, gamma, dt_years, a=0.0, b=0.0, c=0.0, d=0.0):
    kappa = (1 - beta - alpha * (1 - gamma)) / dt_years
    parameters = [omega / dt_years**2, alpha, kappa, gamma / dt_years, a, b, c, d]
    return {"model": models.AGARCH, "parameters": parameters, "option": dt_years}


def published(name, tenor):
    """The formula's arguments, and the paper's RMSE."""
    rows = PUBLISHED[(PUBLISHED.model == name) & (PUBLISHED.tenor == tenor)]
    p = dict(zip(rows.parameter, rows.corrected_value, strict=True))
    rmse_bp = p.pop("rmse_black_vol_bp")
    if name.startswith("agarch"):
        return agarch(**p), rmse_bp
    if name == "svi":
        return {"model": models.SVI_SURFACE, "parameters": list(p.values())}, rmse_bp
    rest = [p[f"{letter}{n}"] for n in (1, 2) for letter in "abcd"] if name == "ln2" else []
    rest = rest or [p["lambda2"] / (1 - p["lambda1"]), p["a1"], p["a2"], p["a3"]]
    return {"model": models.LOGNORMALS, "parameters": [p["lambda1"], *rest], "option": 1.0}, rmse_bp


SABR = {"model": models.SABR, "parameters": [0.03, -0.2, 0.3], "option": 0.5}
SCALED = [-0.0135, 0.404, -0.087, 0.0514, 0.375, -0.194, -0.0084, 0.086]
SURFACE = [0.016, 0.12, -0.24, 0.03, 0.05]


@pytest.mark.parametrize(
    ("terms", "expected_pct", "tolerance"),
    [
        (agarch(1e-4, 0.5, 0.45, 0.05, 1.0, 0.2) | {"strikes": np.array([0.03])}, 19.635522, 1e-6),
        (agarch(1e-3, 0.5, 0.5, 0.0, 1.0, 0.2) | {"strikes": np.array([0.04])}, 21.213203, 1e-6),
        (published("agarch9", "10Y")[0], [20.588846, 14.496149, 13.631034], 1e-5),
        (
            {"model": models.AGARCH, "parameters": SCALED, "option": 0.02},
            [20.849195, 14.394144, 13.493454],
            1e-5,
        ),
        (
            {"model": models.SVI_SURFACE, "parameters": SURFACE},
            [21.382021, 17.353926, 16.975314],
            1e-3,
        ),
        (published("ln2", "10Y")[0], [20.743697, 14.225946, 16.456198], 1e-4),
        (published("ln2", "10Y")[0] | {"option": 0.0}, [16.567292, 14.225946, 15.614902], 1e-4),
        (published("ln3", "10Y")[0], [18.461329, 14.612700, 15.929629], 1e-4),
        (published("ln3", "10Y")[0] | {"option": 0.0}, [18.250966, 14.612700, 15.808686], 1e-4),
        (SABR, [23.549754, 15.923906, 14.911172], 1e-5),
        (
            {"model": models.SABR, "option": models.NORMAL_BETA, "parameters": [0.009, 0.2, 0.3]},
            [0.96930853, 0.96345000, 1.08022695],
            1e-7,
        ),
    ],
)
def test_the_accepted_values(terms, expected_pct, tolerance):
    np.testing.assert_allclose(100 * vols(**terms), expected_pct, rtol=0, atol=tolerance)


@pytest.mark.parametrize("name", ["agarch9", "agarch8", "agarch6", "svi", "ln2", "ln3"])
def test_the_papers_parameters_give_its_errors(name):
    """With its own forwards: a spline through the discount factors, and a half-yearly leg."""
    curve = pd.read_csv(EUR["curves"], parse_dates=["date", "maturity_date"])
    discount = CubicSpline((curve.maturity_date - curve.date).dt.days / 365, curve.discount_factor)
    atm = pd.read_csv(EUR["vols"]).assign(strike_offset_bp=0)
    quotes = pd.concat([atm, pd.read_csv(EUR["cube"]).query("strike_offset_bp != 0")])

    def forward(expiry, tenor):
        bonds = discount(expiry + np.arange(2 * tenor + 1) / 2)
        return 2 * (bonds[0] - bonds[-1]) / bonds[1:].sum()

    np.testing.assert_allclose([forward(5, 2), forward(10, 10)], [0.03489, 0.04212], atol=5e-5)
    for tenor, tolerance_bp in ((2, 0.6), (5, 0.6), (10, 0.6), (20, 1.1), (30, 2.3)):
        own, (terms, rmse_bp) = quotes[quotes.tenor == f"{tenor}Y"], published(name, f"{tenor}Y")
        years = own.expiry.str[:-1].astype(float).values
        forwards = np.array([forward(expiry, tenor) for expiry in years])
        strikes = forwards + own.strike_offset_bp.values / 1e4
        errors = (
            vols(strikes=strikes, forward=forwards, years=years, **terms) - own.black_vol_pct / 100
        )
        assert errors.size == 43
        assert 1e4 * np.sqrt(np.mean(errors**2)) == pytest.approx(rmse_bp, abs=tolerance_bp)


def test_sabr_at_the_money_at_extreme_rho_and_where_it_turns_negative():
    def sabr(strike, rho, nu=0.4, years=5.0):
        return vols(models.SABR, [0.04, rho, nu], np.array([strike]), 0.03, years, 0.5)[0]

    found = [sabr(0.03, -0.3), sabr(0.03 + 1e-12, -0.3), sabr(0.04, 0.9999), sabr(0.04, -0.9999)]
    np.testing.assert_allclose(found, [0.2408991542] * 2 + [0.2742330395, 0.1372875093], atol=1e-10)
    assert sabr(0.03, -0.95, 1.2, 30.0) == pytest.approx(-0.2873, abs=1e-4)


def test_sabr_matches_quantlib_anywhere():
    random = np.random.default_rng(0)
    for strike, years, alpha, beta, nu, rho in random.uniform(
        [0.002, 0.1, 0.01, 0, 0.01, -0.99], [0.12, 10, 0.1, 1, 1, 0.99], (200, 6)
    ):
        found = vols(models.SABR, [alpha, rho, nu], np.array([strike]), 0.04, years, beta)
        assert found == pytest.approx(ql.sabrVolatility(strike, 0.04, years, alpha, beta, nu, rho))


def test_normal_vols_become_shifted_black_ones_and_come_back():
    terms = np.full(2, 0.027), np.array([0.027, 0.017])
    black = black_from_normal(*terms, np.full(2, 0.005), np.full(2, 5.0))
    np.testing.assert_allclose(100 * black, [18.65285, 23.39475], atol=1e-4)
    random = np.random.default_rng(1)
    strikes, normal, years = random.uniform(
        [0.02, 0.003, 0.05], [0.09, 0.009, 10], (500, 3)
    ).T.copy()
    black = black_from_normal(np.full(500, 0.05), strikes, normal, years)
    np.testing.assert_allclose(
        normal_from_black(np.full(500, 0.05), strikes, black, years), normal, 1e-9
    )
    assert np.isnan(black_from_normal(*terms, np.full(2, 0.05), np.full(2, 30.0))).all()


@pytest.mark.parametrize("name", ["ln2", "ln3"])
def test_a_mixtures_slopes_are_those_of_its_vols(name):
    parameters = np.array(published(name, "5Y")[0]["parameters"])
    points = np.array([[-0.5, 2.0, 1], [0.0, 2.0, 1], [0.3, 20.0, 1]])
    slopes = np.empty((parameters.size, 3))
    mixture_vols(parameters, False, points, np.empty(3), slopes)
    bumps, repeated = 1e-6 * np.eye(parameters.size), np.tile(points, (parameters.size, 1, 1))
    up, down = (
        vols_of_groups(models.LOGNORMALS, 0.0, parameters + b, repeated) for b in (bumps, -bumps)
    )
    np.testing.assert_allclose(slopes, (up - down) / 2e-6, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize(("years", "expected"), [(30.0, [0.0010, 0.0165]), (1.0, [np.nan] * 2)])
def test_sabrs_density_is_negative_at_low_strikes_and_long_expiries(years, expected):
    strikes = np.arange(10, 801, 5) / 1e4
    black = vols(strikes=strikes, years=years, **SABR)
    normal = normal_from_black(
        np.full(strikes.size, 0.04), strikes, black, np.full(strikes.size, years)
    )
    spans = arbitrage_spans(strikes - 0.04, normal[None] * np.sqrt(years))
    np.testing.assert_allclose(0.04 + spans[0], expected, atol=0.001)
