"""The Quadratic Gaussian model, against a separate prototype's values and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from ratecube import InputError
from ratecube.example.synthetic import synthetic_cube
from ratecube.kernels.quadratic_prices import bond_forms, exact_deviations
from ratecube.kernels.riccati import BOND, COVARIANCE, MEAN, sweep
from ratecube.report.summary import summarise
from ratecube.scenarios.calibration.quadratic_model import SmilePricer, Structure
from ratecube.status import Status
from tests.portfolios import exposure, job_tables, trade
from tests.support import cells, flat_curve, small_history
from tests.test_mixture_prices import bachelier, date_after, whole_year_swap

DATE, GROUP = "2023-06-01", "calibration/quadratic_gaussian"
OFFSETS_BP = np.array([-200.0, -100, 0, 100, 200])


def model(speeds, pieces, skew, step_years=(), vol_speed=0.1):
    structure = Structure(np.array([*speeds, vol_speed]), np.array([2.0, 10.0]), 0.8)
    return structure.dynamics(365.0 * np.array(step_years), np.array(pieces), skew)


CASES = {
    "H": model([0.03], [[0.01, 0.0]], 0.0),
    "A": model([0.03], [[0.01, 0.2]], 5.0),
    "B": model([0.0], [[0.012, 0.45], [0.009, 0.2]], 9.0, [2]),
    "C": model([0.03, 0.5], [[0.011, 0.008, 0.2]], 5.0),
}
# On a flat 4%: prices in bp of notional at every other offset, and vols at all.
ACCEPTED = {
    ("H", 5, 5): ([59.8158, 292.0157, 63.6497], [89.045, 89.531, 90.016, 90.500, 90.982]),
    ("A", 1, 10): ([1.7033, 270.1631, 5.7475], [83.006, 84.030, 87.251, 92.214, 97.902]),
    ("A", 5, 5): ([51.1808, 284.3171, 78.5725], [84.517, 84.901, 87.643, 92.604, 98.179]),
    ("A", 10, 10): ([121.3250, 497.2252, 168.8585], [70.376, 70.911, 72.785, 76.182, 80.286]),
    ("B", 5, 5): ([76.7289, 331.4576, 130.7172], [97.315, 97.583, 102.175, 111.375, 120.689]),
    ("C", 5, 5): ([61.7017, 304.5234, 93.4636], [90.003, 90.766, 93.872, 99.111, 104.946]),
}


@pytest.mark.parametrize("case", ACCEPTED)
def test_the_accepted_prices(case):
    (name, expiry, tenor), (prices_bp, vols_bp) = case, ACCEPTED[case]
    swap, dynamics = whole_year_swap(expiry, tenor), CASES[name]
    found_bp = SmilePricer(swap).vols_bp(dynamics, 0, OFFSETS_BP)
    np.testing.assert_allclose(found_bp, vols_bp, atol=0.1 if name == "B" else 0.01)
    others = [np.linspace(-8, 8, 801), *[np.linspace(-5, 5, 11)] * (name == "C")]
    points = np.reshape(np.meshgrid(*others), (len(others), -1))
    nodes, weights = (
        np.column_stack([0 * points[0], *points, 0 * points[0] + 1]),
        norm.pdf(points).prod(0),
    )
    forms = bond_forms(dynamics, float(expiry), swap.bond_days[0] / 365, swap.legs[0, 0])
    deviations = exact_deviations(
        forms, swap.legs[0], OFFSETS_BP / 1e4, nodes, weights / weights.sum()
    )
    found_bp = bachelier(1e4 * deviations / np.sqrt(expiry), OFFSETS_BP, expiry, tenor)[0] / 100
    np.testing.assert_allclose(found_bp[::2], prices_bp, atol=0.01)


def test_the_accepted_bond_and_law():
    (law, whole), (bond,) = (
        sweep(CASES["A"], 0.0, np.array([5.0, 10])),
        sweep(CASES["A"], 5.0, np.array([10.0])),
    )
    form = bond[BOND]
    form[2, 2] += law[BOND, 2, 2] - whole[BOND, 2, 2]
    np.testing.assert_allclose(
        form[:2, :2], [[20.967286, 1.826161], [1.826161, -0.001012036]], 2e-4
    )
    np.testing.assert_allclose(form[2] * [2, 2, 1], [4.610282, -0.002731814, 0.001201476], 2e-4)
    state = np.array([0.01, 0.2, 1])
    assert np.exp(-0.2 - state @ form @ state) == pytest.approx(0.77404998, abs=1e-7)
    np.testing.assert_allclose(law[MEAN, :2, 2], [-0.001068287, 0.000284689], 2e-4)
    np.testing.assert_allclose(
        law[COVARIANCE, :2, :2], [[4.289781e-4, -8.864312e-5], [-8.864312e-5, 0.1264466]], 2e-4
    )


def test_bonds_explode_when_the_closed_form_says():
    years = np.pi / (2 * np.sqrt(0.01 * 0.2)) + np.array([-0.02, 0.03])
    bonds = sweep(model([0.0], [[0.01, 0.2]], 0.0, vol_speed=0.0), 0.0, years)
    assert np.isnan(bonds).any(axis=(1, 2, 3)).tolist() == [False, True]
    assert np.isfinite(sweep(CASES["A"], 0.0, np.array([150.0]))).all()


@pytest.mark.parametrize(
    ("name", "errors_bp"),
    [("A", [0.58, 0.76, 1.12, 1.35, 1.46]), ("C", [0.78, 0.98, 1.32, 1.57, 1.70])],
)
def test_the_quadratic_approximations_error(name, errors_bp):
    offsets_bp = np.array([-200.0, -100, -50, -25, -10, 0, 10, 25, 50, 100, 200])
    for terms, error_bp in zip(
        [(1, 10), (5, 5), (10, 10), (15, 15), (20, 20)], errors_bp, strict=True
    ):
        pricers = (SmilePricer(whole_year_swap(*terms), own) for own in ("exact", "quadratic"))
        exact, rough = (pricer.vols_bp(CASES[name], 0, offsets_bp) for pricer in pricers)
        assert np.abs(rough - exact).max() == pytest.approx(error_bp, abs=0.03)


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        (("A", 10, 10), {}),
        (
            ("C", 5, 5),
            {
                "mean_reversion": [0.03, 0.5],
                "sigma": [0.011, 0.008],
                "benchmark_tenors": ["2Y", "10Y"],
            },
        ),
    ],
)
def test_paths_in_five_year_steps_give_the_exact_prices(case, settings):
    _, expiry, tenor = case
    rows = [
        trade(
            kind,
            date_after(expiry),
            date_after(expiry + tenor),
            fixed_rate_pct=f"ATM{bp:+}",
            direction=side,
            netting_set=f"{kind}{bp}",
        )
        for kind in ("swap", "swaption")
        for bp, side in ((-200, "receive"), (0, "pay"), (200, "pay"))
    ]
    terms = {"model": "quadratic_gaussian", "skew": 5.0, "grid": "1825D", "paths": 2**17}
    found, prices = (
        exposure(*rows, curves=flat_curve(4.0), **terms | settings),
        100 * np.array(ACCEPTED[case][0]),
    )
    stderr = found.epe_stderr[:3, expiry // 5]
    assert (np.abs(found.epe[:3, expiry // 5] - prices) < 4 * stderr + 0.1).all()
    assert (np.abs(found.npv[3:] - prices) < 4 * found.npv_stderr[3:]).all()
    assert stderr.max() < 30


def cube_market():
    vols, curves = small_history()
    return {"cube": synthetic_cube(vols[vols.date == DATE]), "curves": curves}


@pytest.mark.parametrize(
    "settings",
    [
        {"smiles_to": "10Y"},
        {"maturity": "10Y"},
        {"tenors": ["2Y", "10Y"], "smiles_to": "7Y"},
        {"factors": 2, "smiles_to": "3Y"},
    ],
)
def test_the_bootstrap_recovers_the_model_that_made_the_quotes(run, settings):
    market, true = cube_market(), {"sigma": 0.0095, "eta": 0.3, "skew": 6.0}
    if "maturity" in settings:
        market["cube"] = market["cube"].query("expiry in ('3Y', '5Y', '7Y')")
    made = run(market=market, calibration={"quadratic_gaussian": settings | true})[GROUP]
    cube = made.model_vol_bp.to_series().dropna().rename("normal_vol_bp").reset_index()
    found = cells(GROUP, settings, market=market | {"cube": cube, "screen": False})
    assert found.status == Status.OK
    assert found.rmse_bp < 0.05
    for name, value in true.items():
        own = getattr(found, name)
        np.testing.assert_allclose(own[~np.isnan(own)], value, rtol=0.05)


def test_what_explodes_or_cannot_be_fitted_is_a_status():
    wild = {"sigma": 0.01, "eta": 1.0, "skew": 0.0}
    assert cells(GROUP, wild, market=cube_market()).status == Status.EXPLODES
    found = exposure(trade(end="40Y"), model="quadratic_gaussian", **wild)
    assert found.status == Status.EXPLODES
    assert np.isnan(found.cva).all()
    assert cells(GROUP, {"tenors": ["40Y"]}, market=cube_market()).status == Status.TOO_FEW_QUOTES
    market = cube_market()
    market["cube"].loc[market["cube"].expiry == "3Y", "normal_vol_bp"] *= 0.6
    found = cells(GROUP, {"smiles_to": "5Y"}, market=market)
    assert found.status == found.expiry_status[0, 5] == Status.ON_BOUND
    assert np.nanargmax(found.expiry_rmse_bp) in (5, 6)
    with pytest.raises(InputError, match="2 distinct values"):
        cells(GROUP, {"mean_reversion": [0.1, 0.1]}, market=market)


def test_exposure_is_calibrated_and_the_summary_warns_of_the_tail(run, tmp_path):
    market = cube_market()
    tables = job_tables([trade(end="10Y")], curves=market.pop("curves"), market=market)
    tables["exposure"] = {
        "paths": 4096,
        "quantiles": [0.99],
        "hull_white": {},
        "quadratic_gaussian": {},
    }
    tree = run(tmp_path / "s", **tables, calibration={"quadratic_gaussian": {"maturity": "10Y"}})
    found = tree["exposure/quadratic_gaussian"]
    assert found["skew"].item() == tree[GROUP]["skew"].item()
    assert found.pfe.max() > 1.2 * tree["exposure/hull_white"].pfe.max()
    assert sum("far tail is heavy" in line for line in summarise(str(tmp_path / "s"))) == 1


def test_the_usd_smiles(usd_cube):
    market = usd_cube | {"every": 5}
    found = cells(GROUP, {}, market=market | {"conventions": "USD-SOFR"})
    assert np.nanmedian(found.rmse_bp) <= 1.8
    assert np.isnan(found.rmse_bp).sum() == 1
    quotes = pd.read_csv(market["cube"]).query("date == '2024-06-03'")
    strip = quotes[quotes.expiry.isin([f"{n}Y" for n in (1, 2, 3, 5, 7, 10, 15, 20)])]
    found = cells(GROUP, {}, market=market | {"cube": strip})
    assert found.rmse_bp == pytest.approx(1.36, abs=0.1)
    assert found.skew == pytest.approx(9.31, abs=0.3)
