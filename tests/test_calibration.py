"""Calibration jobs from end to end, on synthetic data."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
import xarray as xr

from ratecube.scenarios.calibration.autoencoder import Autoencoder
from tests.support import flat_curve, full_history, ql_curve, status_names

MODELS = {"hull_white": {}, "mflgm": {}, "mflgm_stepped": {}}
DAY = "2023-06-20"


def jamshidian_vol_bp(curve, expiry, tenor, reversion, sigma):
    year, days = ql.Period("1Y"), ql.Actual365Fixed()
    index = ql.IborIndex(
        "plain", year, 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, days, curve
    )
    quote = ql.QuoteHandle(ql.SimpleQuote(0.01))
    error = ql.BlackCalibrationHelper.PriceError
    helper = ql.SwaptionHelper(
        ql.Period(expiry), ql.Period(tenor), quote, index, year, days, days, curve, error,
        ql.nullDouble(), 1.0, ql.Normal,
    )  # fmt: skip
    helper.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, reversion, sigma)))
    return 100 * helper.modelValue() / helper.marketValue()


def test_hull_white_vols_are_jamshidians(run, market):
    fit = run(market=market | {"start": DAY, "end": DAY}, calibration={"hull_white": {}})
    fit = fit["calibration/hull_white"].to_dataset().squeeze()
    curve = ql_curve(market["curves"][market["curves"].date == DAY])
    for expiry in fit.expiry.values:
        row = fit.sel(expiry=expiry)
        a, sigma = float(row.mean_reversion), float(row.sigma)
        expected = [jamshidian_vol_bp(curve, expiry, tenor, a, sigma) for tenor in fit.tenor.values]
        assert row.model_vol_bp.values == pytest.approx(expected, abs=1e-3)


def test_vols_that_rise_with_tenor_give_a_negative_reversion(run):
    vols = pd.DataFrame(
        {
            "date": "2025-01-15",
            "expiry": "1M",
            "tenor": ["1Y", "10Y", "30Y"],
            "normal_vol_bp": [12, 40, 73],
        }
    )
    fit = run(market={"vols": vols, "curves": flat_curve()}, calibration=MODELS)["calibration"]
    assert fit["hull_white"].mean_reversion.item() < -0.03
    for model in ("mflgm", "mflgm_stepped"):
        assert status_names(fit[model].status).item() == "too_few_quotes"
        assert fit[model].model_vol_bp.isnull().all()


def test_missing_quotes_are_left_out_and_other_rows_finish(run, market):
    vols = market["vols"]
    gone = (vols.date == DAY) & (
        ((vols.expiry == "5Y") & (vols.tenor != "2Y")) | (vols.tenor == "7Y")
    )
    vols.loc[gone, "normal_vol_bp"] = np.nan
    tree = run(market=market, calibration=MODELS).sel(scenario="base", date=DAY)
    assert tree["market"].accepted
    for model in MODELS:
        fit = tree["calibration"][model]
        errors = fit.model_vol_bp - tree["market"].vol_bp
        assert fit.rmse_bp.item() == pytest.approx(float(np.sqrt((errors**2).mean())))
        assert fit.model_vol_bp.sel(expiry="1Y", tenor="7Y").notnull()
    rows = tree["calibration/hull_white"]
    assert status_names(rows.status) == "partial"
    assert status_names(rows.expiry_status.sel(expiry="5Y")) == "too_few_quotes"
    assert rows.sigma.isnull().sum() == 1


def test_dates_that_the_data_rules_out_are_nan_with_a_status(run, market):
    market["curves"] = market["curves"][market["curves"].date != DAY]
    scenario = [{"name": "crush", "vol_bp": -500}]
    fit = run(market=market, scenario=scenario, calibration=MODELS)["calibration/mflgm_stepped"]
    base = fit.sel(scenario="base")
    assert list(status_names(base.status.sel(date=["2023-06-15", DAY]))) == ["rejected", "no_curve"]
    assert (base.rmse_bp.isnull() == (base.status != 0)).all()
    assert status_names(fit.status.sel(scenario="crush"))[0] == "negative_vol"
    assert fit.k1.sel(scenario="crush").isnull().all()


def test_the_screen_can_be_switched_off(run, market):
    tree = run(market=market | {"screen": False}, calibration={"hull_white": {}})
    assert tree["market"].accepted.all()
    assert tree["calibration/hull_white"].rmse_bp.notnull().all()


def test_shocks(run, market):
    scenario = [
        {"name": "up", "rates_bp": 100, "vol_factor": 1.2, "vol_bp": -3},
        {"name": "twist", "rates_bp": {"30Y": 25, "2Y": 100}},
    ]
    tree = run(market=market, scenario=scenario, calibration={"mflgm": {}}).sel(date=DAY)
    shocked, base = tree["market"].to_dataset(), tree["market"].to_dataset().sel(scenario="base")
    years = (
        np.array(
            [
                (ql.Date(20, 6, 2023) + ql.Period(p)) - ql.Date(20, 6, 2023)
                for p in base.pillar.values
            ]
        )
        / 365
    )
    shift_bp = -1e4 * np.log(shocked.discount_factor / base.discount_factor) / years
    assert shift_bp.sel(scenario="up").values == pytest.approx(100)
    expected = np.interp(years, years[[3, 10]], [100, 25])
    assert shift_bp.sel(scenario="twist").values == pytest.approx(expected)
    assert shocked.vol_bp.sel(scenario="up").values == pytest.approx(1.2 * base.vol_bp.values - 3)

    # The shock enters the trailing means as one day of 13.
    target = tree["calibration/mflgm"].target_vol_bp
    moved = (target.sel(scenario="up") - target.sel(scenario="base")) / (0.2 * base.vol_bp - 3)
    assert moved.values == pytest.approx(0.25 + 0.75 / 13)


@pytest.mark.parametrize("weights", ["pca", "vae"])
def test_later_data_changes_no_earlier_result(run, weights):
    """The later data even brings a new expiry and a new tenor."""
    vols, curves = (table[table.date <= "2023-05-31"] for table in full_history())
    vols = vols[(vols.date > "2023-04-20") | ((vols.expiry != "15Y") & (vols.tenor != "3Y"))]
    models = MODELS | {"mflgm": {"weights": weights}}
    whole, cut = (
        run(
            market={
                "vols": vols[vols.date <= last],
                "curves": curves[curves.date <= last],
                "every": 7,
            },
            calibration=models,
        )
        for last in ("2023-05-31", "2023-04-20")
    )
    for node in cut.leaves:
        earlier = node.to_dataset()
        xr.testing.assert_equal(whole[node.path].to_dataset().sel(earlier.indexes), earlier)
    fit = whole["calibration/mflgm"].sel(scenario="base")
    assert list(status_names(fit.status)[[8, 9]]) == ["short_history", "ok"]
    last = fit.weight.isel(date=-1)
    assert last.sum() == pytest.approx(1)
    assert last.max() > 1.5 * last.min()


def test_autoencoder_gradient_matches_central_differences():
    random = np.random.default_rng(3)
    model = Autoencoder(10, random)
    batch, noise = random.standard_normal((8, 10)), random.standard_normal((8, 3))
    _, gradient = model.loss_and_gradient(batch, noise)
    differences = np.zeros_like(gradient)
    for i, value in enumerate(model.parameters.copy()):
        for sign in (1, -1):
            model.parameters[i] = value + sign * 1e-5
            differences[i] += sign * model.loss_and_gradient(batch, noise)[0] / 2e-5
        model.parameters[i] = value
    assert gradient == pytest.approx(differences, rel=1e-5, abs=1e-7)
