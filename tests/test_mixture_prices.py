"""The mixtures' swaption vols: against independent prototypes, QuantLib, and their own paths."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.stats import norm

from ratecube.scenarios.calibration.mixture_lattice import Lattice, Steps
from ratecube.scenarios.calibration.mixture_model import Mixture
from ratecube.scenarios.calibration.mixture_pricers import convex_pricer, lattice_pricer
from ratecube.scenarios.calibration.strip_swaps import Swaps
from ratecube.scenarios.integrals import quadrature
from tests.portfolios import GIVEN, TODAY, exposure, trade
from tests.support import flat_curve, ql_curve

OFFSETS_BP = np.array([-200.0, 0.0, 200.0])
SHORT, LONG = (0.10, 0.08, 0.015), (0.07, 0.05, 0.014)
# On a flat 4%, from two separate prototypes: the convex combination, and then the dynamics.
ACCEPTED_BP = {
    (SHORT, 1, 9): ([123.84, 108.52, 125.94], [110.75, 107.91, 112.81]),
    (SHORT, 5, 5): ([109.94, 106.72, 112.32], [108.69, 106.56, 110.60]),
    (SHORT, 9, 1): ([111.38, 110.44, 113.46], [111.35, 110.44, 113.40]),
    (LONG, 5, 25): ([87.24, 78.47, 90.71], [86.37, 79.25, 83.01]),
    (LONG, 10, 20): ([80.27, 75.18, 83.62], [81.56, 76.33, 79.88]),
    (LONG, 25, 5): ([82.71, 80.99, 84.43], [83.33, 81.47, 84.49]),
}


def mixture(mean, deviation, sigma, law="normal", nodes=5, **smile):
    points, weights = quadrature(law, nodes)
    return Mixture(mean + deviation * points, weights, np.empty(0), np.array([sigma]), **smile)


def whole_year_swap(expiry, tenor):
    years = np.arange(expiry, expiry + tenor + 1.0)
    bonds = np.exp(-0.04 * years)
    annuity = np.append(0, bonds[1:]) / bonds[1:].sum()
    floating = np.r_[bonds[0], np.zeros(tenor - 1), -bonds[-1]] / bonds[1:].sum()
    legs = np.array([[floating - floating.sum() * annuity, annuity]])
    return Swaps(365 * years[:1], 365 * years[None], legs)


def vols_bp(pricer, model, expiry, tenor):
    return pricer(whole_year_swap(expiry, tenor))(model)(slice(None), OFFSETS_BP)[0]


@pytest.mark.parametrize("case", ACCEPTED_BP)
def test_both_pricers_give_the_accepted_vols(case):
    (parameters, *swaption), (convex, dynamics) = case, ACCEPTED_BP[case]
    model = mixture(*parameters)
    np.testing.assert_allclose(vols_bp(convex_pricer, model, *swaption), convex, atol=0.02)
    np.testing.assert_allclose(vols_bp(lattice_pricer, model, *swaption), dynamics, atol=0.15)


@pytest.mark.parametrize("parameters", [LONG, (0.03, 0.0, 0.01), (0.0, 0.015, 0.01)])
def test_with_no_skew_the_dynamics_reprice_the_curve_unaided(parameters):
    lattice = Lattice(mixture(*parameters), Steps(np.array([30 * 365]), 30 * 365))
    bond = lattice.state_prices[lattice.steps.days == 30 * 365].sum()
    assert abs(np.log(bond)) / 30 < 0.2e-4


def bachelier(vol_bp, offset_bp, expiry, tenor):
    """The price of the option that is out of the money on 1,000,000, and its slope per bp."""
    annuity = 100 * np.exp(-0.04 * np.arange(expiry + 1, expiry + tenor + 1)).sum()
    z = np.abs(offset_bp) / (vol_bp * np.sqrt(expiry))
    vega = annuity * np.sqrt(expiry) * norm.pdf(z)
    return vega * vol_bp - annuity * np.abs(offset_bp) * norm.cdf(-z), vega


@pytest.mark.parametrize("law", ["normal", "uniform"])
def test_the_convex_price_is_the_mean_of_quantlibs_over_the_law(law):
    """By the midpoint rule, and Jamshidian's sum of bond puts, on a payer 200 bp out."""
    curve, years = ql_curve(flat_curve(4.0)), np.arange(6.0, 11)
    coupons = np.expm1(0.04) + 0.02 + (years == 10)
    edges = np.linspace(-1, 1, 101)
    middles = (edges[1:] + edges[:-1]) / 2
    points = middles * (6 if law == "normal" else np.sqrt(3))
    chances = norm.pdf(points) if law == "normal" else np.ones(points.size)

    def price(reversion):
        model = ql.HullWhite(curve, reversion, 0.01)
        bonds = lambda rate: [model.discountBond(5.0, t, rate) for t in years]  # noqa: E731
        par = ql.Brent().solve(lambda rate: coupons @ bonds(rate) - 1, 1e-12, 0.05, 0.01)
        strikes = zip(bonds(par), years, strict=True)
        return coupons @ [model.discountBondOption(ql.Option.Put, k, 5.0, t) for k, t in strikes]

    expected = 1e6 * np.average([price(0.13 + 0.02 * z) for z in points], weights=chances)
    found = vols_bp(convex_pricer, mixture(0.13, 0.02, 0.01, law), 5, 5)[2]
    assert bachelier(found, 200, 5, 5)[0] == pytest.approx(expected, rel=5e-5)


def date_after(years):
    return pd.Timestamp(TODAY) + pd.Timedelta(days=365 * years)


@pytest.mark.parametrize(
    ("parameters", "smile", "expiries", "maturity"),
    [
        (SHORT, {}, (1, 5, 9), 10),
        (LONG, {}, (5, 10, 25), 30),
        ((0.05, 0.04, 0.01), {"skew": 12.0}, (1, 5, 9), 10),
        ((0.01, 0.01, 0.01), {"skew": 18.0, "curvature": 2000.0}, (1, 5, 9), 10),
        ((0.0, 0.015, 0.011), {"skew": 14.0, "curvature": 700.0}, (5, 10, 25), 30),
    ],
)
def test_simulated_swaptions_match_the_pde(parameters, smile, expiries, maturity):
    """A forward swap's exposure on its start date is the swaption, at the default step."""
    cases = [(expiry, offset) for expiry in expiries for offset in OFFSETS_BP]
    rows = [
        trade(
            kind,
            date_after(expiry),
            date_after(maturity),
            direction="pay" if offset >= 0 else "receive",
            fixed_rate_pct=f"ATM{offset:+.0f}",
            netting_set=f"{kind}{expiry}{offset}",
            settlement="cash",
        )
        for kind in ("swap", "swaption")
        for expiry, offset in cases
    ]
    given = dict(zip(GIVEN["mixture"], parameters, strict=True)) | {"skew": 0.0, "curvature": 0.0}
    found = exposure(
        *rows,
        curves=flat_curve(4.0),
        model="mixture_skew",
        grid="365D",
        paths=2**17,
        **given | smile,
    )
    model = mixture(*parameters, **smile)
    for n, (expiry, offset) in enumerate(cases):
        vol_bp = vols_bp(lattice_pricer, model, expiry, maturity - expiry)[n % 3]
        price, vega = bachelier(vol_bp, offset, expiry, maturity - expiry)
        on_grid = found.npv[len(cases) + n]
        assert abs(on_grid - price) < 0.15 * vega
        assert abs(found.epe[n, expiry] - on_grid) < 3 * found.epe_stderr[n, expiry] + 0.2 * vega
