"""The Libor model with skews, against the paper's tables, a separate prototype and QuantLib."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.linalg import solve_banded

from ratecube.example.synthetic import synthetic_cube
from ratecube.kernels import displaced_variance as simple
from ratecube.kernels.option_prices import implied_black_deviation
from ratecube.scenarios.calibration.libor_fit import fit_smiles
from ratecube.scenarios.calibration.libor_model import SwapRates
from ratecube.scenarios.calibration.libor_simulation import scramble_prices, simulate
from ratecube.scenarios.calibration.libor_surfaces import Surfaces
from ratecube.status import Status
from tests.support import SHARED, cells, flat_curve, small_history

THETA, ETA, LIBOR = 0.15, 1.3, 2 * np.expm1(0.025)
MOVES = np.array([-0.02, -0.01, 0, 0.01, 0.02]) / LIBOR
DATE, GROUP = "2023-06-01", "calibration/libor_skew"


@pytest.fixture(scope="module")
def paper():
    folder = SHARED / "data/libor-skew"
    if not folder.is_dir():
        pytest.skip("the paper's tables are not in ../shared/data/libor-skew")
    return pd.read_csv(folder / "market_skews.csv"), pd.read_csv(folder / "swaption_black_vols.csv")


def black_pct(time_values, moves, years):
    terms = zip(time_values, moves, strict=True)
    found = [implied_black_deviation(p, 1.0, 1 + x, 1.0 if x >= 0 else -1.0, 0.3) for p, x in terms]
    return 100 * np.array(found) / np.sqrt(years)


def simple_pct(years, level, skew, moves=MOVES, eta=ETA):
    return black_pct(simple.time_values(moves, float(years), level, skew, THETA, eta), moves, years)


def half_yearly(*swaptions):
    swaps = np.array([(2 * expiry, 2 * (expiry + tenor)) for expiry, tenor in swaptions], int)
    return SwapRates(np.full(swaps.max(), LIBOR), 0.5, swaps)


def case_m(rates):
    x, t = rates.times_to_fixing, rates.times[:, None]
    return rates.model(0.12 + 0.08 * np.exp(-0.3 * x), 0.4 - 0.03 * t + 0.015 * x, THETA, ETA, 0.1)


def simulated_pct(model, rates, paths):
    """Black vols (swap, strike), and their standard errors."""
    run = simulate(model, rates, np.tile(MOVES, (len(rates.swaps), 1)), paths, 1)
    years = rates.tau * rates.swaps[:, 0]
    prices = [
        [
            ql.bachelierBlackFormula(1, abs(x), 0.0, vol * np.sqrt(t))
            for x, vol in zip(MOVES, own, strict=True)
        ]
        for own, t in zip(run.vols, years, strict=True)
    ]
    vols = np.array([black_pct(own, MOVES, t) for own, t in zip(prices, years, strict=True)])
    assert run.floored_share < 1e-3
    return vols, vols * run.stderrs / run.vols


def test_the_variances_transform():
    found = [
        np.exp(simple.log_transform(*terms, THETA, ETA))
        for terms in ((0.5, 1.0), (0.5, 10.0), (0.0, 1.0))
    ]
    np.testing.assert_allclose(found, [0.6405027250, 0.1998556489, 1], atol=1e-9)
    in_steps = simple.effective_levels(
        np.full((1, 7), 0.04), np.array([7]), np.ones(1), 10 / 7, THETA, ETA
    )
    assert in_steps == pytest.approx(0.2, abs=1e-12)


@pytest.mark.parametrize(
    ("years", "skew", "calls_bp"),
    [
        (1.0, 0.376, [200.23602, 28.10946, 0.56261]),
        (10.0, 0.0, [223.93343, 79.56943, 23.93343]),
        (10.0, 1.0, [213.13448, 78.21162, 32.50227]),
        (25.0, -0.153, [262.04342, 129.35514, 55.65173]),
    ],
)
def test_the_simple_models_calls(years, skew, calls_bp):
    found = 500 * simple.time_values(np.array([-0.4, 0, 0.4]), years, 0.15, skew, THETA, ETA)
    np.testing.assert_allclose(found + np.array([200, 0, 0]), calls_bp, rtol=0, atol=2e-5)


def paper_smiles(paper):
    skews, vols = paper
    for (expiry, tenor), own in vols.groupby(["expiry_years", "tenor_years"]):
        row = skews[skews.expiry_years == expiry]
        yield expiry, tenor, np.interp(tenor, row.tenor_years, row.skew_pct) / 100, own


def test_the_papers_55_vols(paper):
    """Its forward compounds yearly, and its strikes are around the half-yearly rate."""
    for expiry, _, skew, own in paper_smiles(paper):
        moves = (LIBOR + own.strike_offset_bp.values / 1e4) / np.expm1(0.05) - 1
        np.testing.assert_allclose(
            simple_pct(expiry, 0.15, skew, moves), own.simple_vol_pct, atol=0.03
        )
    assert len(paper[1]) == 55


def test_effective_skews_and_levels():
    rising = (np.arange(3000) + 0.5) / 3000
    for eta, expected in ((0.0, 0.666667), (ETA, 0.640404)):
        weights = simple.skew_weights(np.full((1, 3000), 0.01), 0.01, THETA, eta)
        assert weights @ rising == pytest.approx(expected, abs=1e-6)
    variances = np.array([[0.04, 0.01], [0.01, 0.04]])
    skews = simple.skew_weights(variances, 5.0, THETA, ETA) @ [0.6, 0]
    levels = simple.effective_levels(variances, np.array([2, 2]), skews, 5.0, THETA, ETA)
    np.testing.assert_allclose(
        [skews, levels], [[0.380528, 0.016036], [0.162960, 0.147890]], atol=1e-6
    )
    rates = half_yearly((1, 1), (5, 10), (15, 20), (25, 1))
    found = rates.average(case_m(rates))
    np.testing.assert_allclose(found.levels, [0.183890, 0.133018, 0.122694, 0.130460], atol=2e-6)
    np.testing.assert_allclose(found.skews, [0.389053, 0.372403, 0.276406, -0.035553], atol=2e-6)


def test_a_common_skew_comes_back_on_any_curve():
    random = np.random.default_rng(0)
    rates = SwapRates(random.uniform(0.005, 0.08, 30), 1.0, np.array([[1, 2], [3, 30], [12, 17]]))
    vols = random.uniform(0.1, 0.5, rates.times_to_fixing.shape)
    found = rates.average(rates.model(vols, 0 * vols + 0.5, THETA, ETA, 0.1))
    np.testing.assert_allclose(found.skews, 0.5, atol=1e-12)


def test_the_effective_skew_stands_for_one_that_rises():
    """Against an implicit PDE with the skew t / 30, and no vol of variance."""
    x, moves = np.linspace(-1.5, 9, 1051), np.array([-0.5, 0, 1.0])
    values = np.maximum(x[:, None] - moves, 0)
    for t in np.arange(29.99, 0, -0.02):
        spread = np.pad(0.01 * (0.1 * (1 + t / 30 * x[1:-1]) / 0.01) ** 2, 1)
        values = solve_banded(
            (1, 1), [np.roll(-spread, 1), 1 + 2 * spread, np.roll(-spread, -1)], values
        )
    by_pde = black_pct(values[150] - np.maximum(-moves, 0), moves, 30)
    np.testing.assert_allclose(by_pde, [11.603, 10.103, 9.117], atol=0.01)
    np.testing.assert_allclose(simple_pct(30, 0.1, 2 / 3, moves, eta=0.0), by_pde, atol=0.1)


def test_a_simple_smile_is_recovered():
    offsets = np.array([-200, -100, -50, -25, -10, 0, 10, 25, 50, 100, 200]) / 1e4
    vols = simple.simple_vols(np.array([0.04, 5, 0.25, 0.55]), offsets, 0.47, 1.23)
    np.testing.assert_allclose(1e4 * vols[[0, 5, 10]], [85.5027, 93.4033, 110.2761], atol=1e-3)
    found = fit_smiles(np.array([[0.04, 5]]), offsets, vols[None], (0.47, 1.23))
    np.testing.assert_allclose(found.swaptions[0, 2:], [0.25, 0.55], atol=1e-6)


def test_the_surfaces_fit_the_papers_skews_and_simulation_bears_them_out(paper):
    skews, smiles = paper[0].skew_pct.values / 100, list(paper_smiles(paper))
    rates = half_yearly(*zip(paper[0].expiry_years, paper[0].tenor_years, strict=True))
    surfaces = Surfaces(rates, THETA, ETA, 0.1)
    surfaces.fit(np.full(skews.size, 0.15), skews, (1e-3, 1e-3))
    found = rates.average(surfaces.model)
    np.testing.assert_allclose(found.skews, skews, atol=0.015)
    np.testing.assert_allclose(found.levels, 0.15, atol=5e-4)

    rates = half_yearly(*((expiry, tenor) for expiry, tenor, *_ in smiles))
    model = surfaces.model_for(rates)
    found, (by_paths, stderrs) = rates.average(model), simulated_pct(model, rates, 32_768)
    for n, (expiry, _, skew, _) in enumerate(smiles):
        averaged = simple_pct(expiry, found.levels[n], found.skews[n])
        np.testing.assert_allclose(averaged, simple_pct(expiry, 0.15, skew), atol=0.08)
        assert (np.abs(by_paths[n] - averaged) < np.where(MOVES, 0.75, 0.3) + 3 * stderrs[n]).all()
    # Payer less receiver falls with the strike by the annuity.
    prices = scramble_prices(model, rates, np.tile([0.0, 1], (len(smiles), 1)), 16_384, 2)[0]
    annuities = np.diff(np.diff(prices), axis=2).squeeze()
    assert (np.abs(annuities.mean(axis=0) - 1) < 4 * annuities.std(axis=0, ddof=1) / 4).all()


def test_simulated_caplets_are_the_simple_model():
    rates = half_yearly((1, 0.5), (10, 0.5))
    flat = 0 * rates.times_to_fixing
    vols, stderrs = simulated_pct(
        rates.model(flat + 0.15, flat + 0.4, THETA, ETA, 0.1), rates, 65_536
    )
    assert (
        np.abs(vols - [simple_pct(years, 0.15, 0.4) for years in (1, 10)]) < 0.03 + 3 * stderrs
    ).all()


def test_simulated_swaptions_match_a_separate_prototypes():
    rates = half_yearly((5, 10), (15, 20))
    vols, stderrs = simulated_pct(case_m(rates), rates, 65_536)
    gaps = vols[:, ::2] - [[17.29, 11.34, 12.83], [14.11, 10.28, 10.32]]
    assert (np.abs(gaps) < 0.15 + 3 * stderrs[:, ::2]).all()


def cube_market(curves):
    cube = synthetic_cube(small_history()[0].query("date == @DATE"))
    return {
        "cube": cube.query("tenor in ('1Y', '5Y') and expiry in ('6M', '1Y', '3Y', '7Y')"),
        "curves": curves,
    }


def test_a_cube_is_fitted_and_simulated(run):
    tree = run(
        market=cube_market(flat_curve(4.0, DATE)), calibration={"libor_skew": {"paths": 16_384}}
    )
    found = tree[GROUP].to_dataset().isel(scenario=0, date=0)
    assert found.status == Status.OK
    assert found.simple_rmse_bp < found.rmse_bp < 1.5
    assert (found.swaption_status.sel(expiry="6M") == Status.NOT_FITTED).all()
    assert found.simulation_gap_bp.count() == 6 * 9
    assert not (np.abs(found.simulation_gap_bp) > 0.9 + 3 * found.simulated_vol_bp_stderr).any()


def test_what_the_model_cannot_take_is_a_status():
    assert (
        cells(GROUP, {}, market=cube_market(flat_curve(-0.3, DATE))).status
        == Status.NEGATIVE_FORWARD
    )
    dipping = pd.DataFrame({"date": DATE, "tenor": ["2Y", "30Y"], "zero_rate_pct": [-0.2, 3.0]})
    found = cells(GROUP, {"smiles_from": "1M"}, market=cube_market(dipping))
    assert found.status == Status.PARTIAL
    assert found.swaption_status[0, :, 0].tolist() == [
        Status.OFF_THE_YEARS,
        Status.NEGATIVE_FORWARD,
        0,
        0,
    ]
    assert np.isnan(found.model_vol_bp[0, :, 0, 4]).tolist() == [True, True, False, False]


def test_the_usd_cubes(usd_cube):
    market = usd_cube | {"every": 5}
    found = cells(GROUP, {}, market=market | {"conventions": "USD-SOFR"})
    assert np.nanmedian(found.rmse_bp) <= 2.0
    assert np.isnan(found.rmse_bp).sum() == 1
    sample = pd.read_csv(market["cube"]).query(
        "date == '2024-06-03' and expiry in ('1Y', '2Y', '5Y', '10Y', '20Y') "
        "and tenor in ('2Y', '5Y', '10Y', '30Y')"
    )
    found = cells(GROUP, {}, market=market | {"cube": sample})
    assert found.simple_rmse_bp < 1.6
    assert found.rmse_bp < 1.8
    np.testing.assert_allclose([found.skew.min(), found.skew.max()], [0.26, 0.67], atol=0.05)
