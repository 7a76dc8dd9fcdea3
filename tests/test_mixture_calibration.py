"""Cubes, and the mixtures' fits to them."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from ratecube import InputError
from ratecube.example.synthetic import synthetic_cube
from ratecube.report.summary import summarise
from ratecube.scenarios.shocks import Scenario
from tests.portfolios import job_tables, plan_of, trade
from tests.support import EUR, flat_curve, small_history, status_names

DATE = "2023-06-01"
TRUE = {"mean_reversion": 0.06, "mean_reversion_sd": 0.04}
SKEWED = TRUE | {"skew": 12.0, "curvature": 900.0}


def cube_market(days=1):
    vols, curves = small_history()
    vols = vols[vols.date.isin(vols.date.unique()[:days])]
    return {"cube": synthetic_cube(vols), "curves": curves}


def fit(run, market, model="mixture_skew", **settings):
    tree = run(market=market, calibration={model: settings})
    return tree[f"calibration/{model}"].to_dataset().isel(scenario=0)


@pytest.mark.parametrize(
    ("model", "true", "strategy"),
    [
        ("mixture", TRUE, "first_smile"),
        ("mixture", TRUE, "all_smiles"),
        ("mixture", TRUE, "atm"),
        ("mixture_skew", SKEWED, "all_smiles"),
    ],
)
def test_a_fit_recovers_the_model_that_made_the_quotes(run, model, true, strategy):
    labels = [f"{n}Y" for n in range(1, 10)]
    axes = {"expiry": labels, "tenor": labels, "strike_offset_bp": [-200, -100, 0, 100, 200]}
    flat = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    market = {"cube": flat.assign(date=DATE, normal_vol_bp=100.0), "curves": flat_curve(4.0, DATE)}
    made = fit(run, market, model, sigma=0.011, **true).model_vol_bp.to_series().dropna()
    market["cube"] = made.rename("normal_vol_bp").reset_index()
    found = fit(run, market, model, strategy=strategy).isel(date=0)
    assert status_names(found.status) == "ok"
    assert found.rmse_bp < 0.005 < found.hull_white_rmse_bp
    assert found.smile_rmse_bp < 0.05
    for name, value in true.items():
        assert found[name] == pytest.approx(value, rel=0.03), name
    np.testing.assert_allclose(found.sigma, 0.011, rtol=0.01)
    if model == "mixture":
        assert found.convex_rmse_bp > 10 * found.rmse_bp


def test_the_stored_errors_are_those_against_the_quotes(run):
    market = cube_market()
    found = fit(run, market).isel(date=0)
    quotes = market["cube"].set_index(["expiry", "tenor", "strike_offset_bp"]).normal_vol_bp
    on_grid = found.model_vol_bp.sel(expiry="5Y", tenor="5Y")
    np.testing.assert_allclose(found.strip_model_vol_bp.sel(expiry="5Y"), on_grid)
    between = (2 * quotes["2Y"]["7Y"] + quotes["2Y"]["10Y"]) / 3
    np.testing.assert_allclose(found.strip_vol_bp.sel(expiry="2Y"), between)
    errors = (found.strip_model_vol_bp - found.strip_vol_bp).where(found.expiry_years >= 1)
    assert found.rmse_bp == pytest.approx(np.sqrt((errors**2).mean()))
    assert found.rmse_bp < 0.5 < 4 < found.hull_white_rmse_bp
    assert np.abs(found.strip_error_bp).max() < 0.001


def test_a_strip_takes_its_smiles_from_between_those_of_a_sparse_cube(run):
    market = cube_market()
    cube = market["cube"].query("expiry in ('1Y', '7Y') and tenor in ('2Y', '10Y')")
    found = fit(run, market | {"cube": cube, "vols": small_history()[0], "end": DATE}).isel(date=0)
    spreads_bp = found.strip_vol_bp.sel(strike_offset_bp=100) - found.strip_vol_bp.sel(
        strike_offset_bp=0
    )
    first, last, between = spreads_bp.sel(expiry=["1Y", "7Y", "3Y"]).values
    assert between == pytest.approx(first + (last - first) * np.log(3) / np.log(7))
    assert np.isnan(spreads_bp.sel(expiry="6M"))
    assert found.rmse_bp < 0.5
    beside = fit(run, EUR, maturity="4Y").strip_vol_bp.sel(expiry="2Y")
    assert beside.count() == 9


def test_faults_in_a_cube_each_get_their_status(run):
    market = cube_market(days=7)
    cube, dates = market["cube"], market["cube"].date.unique()
    on, wing = (lambda n: cube.date == dates[n]), cube.strike_offset_bp != 0
    cube.loc[on(1) & wing, "normal_vol_bp"] *= 3
    cube.loc[on(2) & wing & (cube.tenor == "3Y"), "normal_vol_bp"] = np.nan
    cube.loc[on(3) & (cube.tenor == "5Y") & (cube.strike_offset_bp < -100), "normal_vol_bp"] = 0.2
    cube.loc[on(4) & (cube.expiry == "3Y"), "normal_vol_bp"] *= 0.7
    cube.loc[on(5) & ~wing, "normal_vol_bp"] += 2.5
    cube.loc[on(6) & wing, "normal_vol_bp"] = np.nan
    found = fit(run, market, mean_reversion_sd=0.0)
    assert status_names(found.status).tolist() == [
        "ok",
        "broken_cube",
        "ragged_cube",
        "collapsed_wings",
        "no_positive_sigma",
        "ok",
        "too_few_quotes",
    ]
    assert np.isnan(found["skew"].values).nonzero()[0].tolist() == [1, 6]
    assert found.rmse_bp[[0, 2, 3, 5]].max() < 1
    assert found.strip_error_bp[4].sel(expiry="3Y") > 1


def test_bounds_and_strips_that_cannot_be_fitted(run):
    bound = fit(run, cube_market(), mean_reversion_bounds=[0.15, 0.2]).isel(date=0)
    assert (status_names(bound.status), bound.mean_reversion) == ("on_bound", 0.15)
    hopeless = fit(run, cube_market(), mean_reversion=3.0, maturity="30Y").isel(date=0)
    assert status_names(hopeless.status) == "fit_failed"
    assert hopeless.sigma.isnull().all()


def test_exposure_has_the_calibrations_parameters_in_every_scenario(run, tmp_path):
    market = cube_market()
    tables = job_tables([trade(end="10Y")], curves=market.pop("curves"), market=market)
    tables["exposure"] = {"paths": 1024, "hull_white": {}, "mixture_skew": {}}
    nervous = {"name": "nervous", "vol_factor": 1.2, "rates_bp": 50}
    store = tmp_path / "both.zarr"
    tree = run(store, **tables, calibration={"mixture_skew": {}}, scenario=[nervous])
    fitted, used = tree["calibration/mixture_skew"], tree["exposure/mixture_skew"]
    for name in (*SKEWED, "rmse_bp"):
        np.testing.assert_array_equal(used[name], fitted[name])
    np.testing.assert_allclose(*(fitted.strip_vol_bp.sel(expiry="5Y").values * [[[1.2]], [[1]]]))
    header, cva, _ = (line.split() for line in summarise(str(store))[-3:])
    assert header == ["hull_white", "mixture_skew"]
    assert cva[2:] == [f"{tree['exposure'][m].cva[0].item():,.0f}" for m in header]


def test_models_that_cover_different_dates_are_compared_on_the_last_they_share(run, tmp_path):
    curves, store = small_history()[1], tmp_path / "store.zarr"
    dates = pd.to_datetime(curves.date.unique()).strftime("%F")
    given = {"sigma": 0.01, "mean_reversion": 0.03}
    for last, others in ((1, {"mixture": given | {"mean_reversion_sd": 0.01}}), (3, {})):
        tables = job_tables([trade(end="5Y")], curves=curves, market={"end": dates[last]}, **given)
        tables["exposure"] |= {model: own | {"paths": 1024} for model, own in others.items()}
        found = run(store, **tables)["exposure"]
    title, header, cva, _ = summarise(str(store))[-4:]
    assert dates[1] in title
    assert header.split() == ["hull_white", "mixture"]
    assert cva.split()[2:] == [f"{found[m].cva[0, 1].item():,.0f}" for m in header.split()]


def test_with_no_cube_the_skew_is_not_guessed():
    vols, curves = small_history()
    market = {"vols": vols, "curves": curves}
    plan = plan_of({"market": market, "calibration": {"mixture_skew": {}}})
    analysis = plan.work.analyses["calibration/mixture_skew"]
    assert "cannot tell the skew" in analysis.warnings()[0]
    assert analysis.compute(Scenario("base"), plan.days[:1])["skew"] == 0
    with pytest.raises(InputError, match="needs cube"):
        plan_of({"market": market, "calibration": {"mixture": {"strategy": "all_smiles"}}})


def test_black_smiles_become_normal_ones_of_the_same_price():
    quotes = {"strike_offset_bp": [-600, -100, 0, 150], "black_vol_pct": [40, 28, 25, 23]}
    cube = pd.DataFrame(
        {"date": "2025-01-15", "expiry": "1Y", "tenor": "1Y", "shift_pct": 1} | quotes
    )
    plan = plan_of({"market": {"cube": cube, "curves": flat_curve()}})
    found = plan.work.analyses["market"].inputs.cube.vols_bp.ravel()
    assert np.isnan(found[0])  # below the shift
    forward = np.expm1(0.03)
    for n in range(1, 4):
        terms = (ql.Option.Call, forward + cube.strike_offset_bp[n] / 1e4, forward)
        black = ql.blackFormula(*terms, cube.black_vol_pct[n] / 100, 1.0, 0.01)
        assert ql.bachelierBlackFormula(*terms, found[n] / 1e4) == pytest.approx(black)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda cube: cube.drop(columns="strike_offset_bp"), "strike_offset_bp"),
        (lambda cube: cube.assign(strike_offset_bp=cube.strike_offset_bp / 100), "basis points"),
        (lambda cube: cube[cube.strike_offset_bp != 0], "strike_offset_bp of 0"),
        (lambda cube: pd.concat([cube, cube[:1].assign(normal_vol_bp=50)]), "-200"),
    ],
)
def test_a_faulty_cube_is_refused(change, message):
    market = cube_market()
    with pytest.raises(InputError, match=message):
        plan_of({"market": market | {"cube": change(market["cube"])}})


def test_the_usd_smiles(run, usd_cube):
    market = usd_cube | {"conventions": "USD-SOFR", "every": 5}
    found = fit(run, market)
    assert found.rmse_bp.median() <= 2.0 < 6 < found.hull_white_rmse_bp.median()
    assert np.abs(found.strip_error_bp).max() <= 0.3
    assert found.date[found.rmse_bp.isnull()].dt.strftime("%F").values.tolist() == ["2024-01-24"]
    plan = plan_of({"market": market, "calibration": {"mixture_skew": {}}})
    days = np.array(["2024-01-24", "2024-05-23", "2024-09-27"], "M8[D]").astype(int)
    faulty = plan.work.analyses["calibration/mixture_skew"].compute(Scenario("base"), days)
    assert faulty["status"].tolist() == [15, 16, 17]
    assert np.isnan(faulty["rmse_bp"]).tolist() == [True, False, False]
