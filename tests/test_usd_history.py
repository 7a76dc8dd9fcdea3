"""Seven years of real USD quotes."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ratecube
from ratecube.kernels import stepped_fit
from ratecube.market.periods import Period
from ratecube.scenarios.calibration.autoencoder import train_autoencoder
from ratecube.scenarios.calibration.mflgm import MflgmSettings, fit_mflgm
from ratecube.scenarios.calibration.node_weights import reconstruct_by_pca
from tests.support import status_names, whole_year_swaptions
from tests.test_gaussian_kernels import stepped_parameters

MODELS = {"hull_white": {}, "mflgm": {}, "mflgm_stepped": {}}


@pytest.fixture(scope="module")
def history(usd, client, tmp_path_factory):
    job = ratecube.Job(market=usd, calibration=MODELS)
    tree = ratecube.run(job, tmp_path_factory.mktemp("usd") / "results.zarr", client)
    return tree.sel(scenario="base").load()


def test_the_screen(history):
    market = history["market"]
    rejected = market.date[~market.accepted].dt.strftime("%Y-%m").values
    assert (market.sizes["date"], rejected.size) == (1993, 45)
    assert not {"2020-03", "2023-03"} & set(rejected)
    assert market.stale.sum() == 140
    assert (status_names(market.status) == "no_curve").sum() == 249


def test_fit_errors(history):
    fits = history["calibration"]
    assert fits["hull_white"].rmse_bp.median() == pytest.approx(2.9, abs=0.2)
    assert fits["mflgm_stepped"].rmse_bp.median() == pytest.approx(1.34, abs=0.15)
    assert fits["mflgm"].rmse_bp.median() == pytest.approx(10.07, abs=0.5)
    for fit in fits.children.values():
        assert fit.rmse_bp.count() == 1704


def test_the_reference_surface(history):
    target = history["calibration/mflgm"].target_vol_bp
    assert target.sel(date="2024-06-03", expiry="1Y", tenor="10Y") == pytest.approx(
        103.497, abs=0.05
    )


def test_fits_to_the_market_without_the_correction(run, usd):
    models = {"mflgm": {"target": "market"}, "mflgm_stepped": {"corrected": False}}
    fits = run(market=usd | {"start": "2018-01-01", "every": 10}, calibration=models)["calibration"]
    assert fits["mflgm"].rmse_bp.median() == pytest.approx(8.5, abs=0.5)
    assert fits["mflgm_stepped"].rmse_bp.median() == pytest.approx(1.34, abs=0.15)


def prototype_day(usd, history, date):
    """The single-day figures were measured with whole years and linear zero rates."""
    curve = pd.read_csv(usd["curves"]).query("date == @date")
    years = [Period.parse(tenor).years for tenor in curve.tenor]
    swaptions = whole_year_swaptions(
        discount=lambda t: np.exp(-np.interp(t, years, curve.zero_rate_pct / 100) * t)
    )
    return swaptions, history["market"].vol_bp.sel(date=date).values / 1e4


def rmse_bp(errors):
    return 1e4 * np.sqrt(np.mean(errors**2))


def test_mflgm_on_one_day(usd, history):
    swaptions, vols = prototype_day(usd, history, "2024-06-03")
    fit = fit_mflgm(swaptions, vols, np.ones_like(vols), MflgmSettings())
    assert fit.k1 == pytest.approx(0.00983, abs=3e-4)
    assert 1e4 * fit.eta == pytest.approx([90.57, 76.27, 0], abs=1)
    assert fit.eta[2] == 0
    assert rmse_bp(fit.vols - vols) == pytest.approx(6.10, abs=0.05)


@pytest.mark.parametrize(("date", "expected_bp"), [("2024-06-03", 1.275), ("2021-01-04", 1.895)])
def test_stepped_on_one_day(usd, history, date, expected_bp):
    swaptions, vols = prototype_day(usd, history, date)
    fitted = stepped_parameters(0.03, vols.mean() * np.array([1, -0.3, 0.5, -0.3, -0.2, 0.5]))
    stepped_fit.fit_stepped(swaptions, vols.ravel(), False, fitted, np.zeros(fitted.size, bool))
    errors = stepped_fit.stepped_vols(swaptions, fitted, False) - vols.ravel()
    assert rmse_bp(errors) == pytest.approx(expected_bp, abs=0.05)


def test_deleting_later_data_changes_nothing(run, usd, history):
    market = {key: pd.read_csv(path).query("date <= '2023-05-02'") for key, path in usd.items()}
    cut = run(market=market | {"start": "2023-03-01"}, calibration=MODELS).sel(scenario="base")
    for node in cut.leaves:
        xr.testing.assert_equal(
            history[node.path].to_dataset().sel(date=node.date), node.to_dataset()
        )


def test_the_autoencoder_wins_in_sample_and_loses_out_of_it(history):
    vols = history["market"].vol_bp[history["market"].accepted]
    past, ahead = (
        vols.sel(date=years).values.reshape(-1, 252) for years in (slice("2021"), "2022")
    )
    mean = past.mean(axis=0)
    scale = (past - mean).std()
    past, ahead = (past - mean) / scale, (ahead - mean) / scale
    model = train_autoencoder(past, seed=1)
    pca, vae = (
        [scale * np.sqrt(np.mean((rebuild(part) - part) ** 2)) for part in (past, ahead)]
        for rebuild in (lambda part: reconstruct_by_pca(past, part), model.reconstruct)
    )
    assert pca == pytest.approx([1.72, 5.38], abs=0.01)
    assert vae[0] == pytest.approx(1.04, abs=0.15)
    assert vae[1] > pca[1]
