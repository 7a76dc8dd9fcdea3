"""Cones: against closed forms, a plain NumPy bootstrap, and what then happened."""

import numpy as np
import pandas as pd
import pytest

from ratecube.kernels.order_statistics import sample_quantiles
from ratecube.report.summary import summarise
from ratecube.status import Status
from tests.support import cells, full_history

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def one_node(vols_bp, dates):
    return pd.DataFrame({"date": dates, "expiry": "1Y", "tenor": "5Y", "normal_vol_bp": vols_bp})


def cone(model, vols=None, market=(), **settings):
    market = {"vols": full_history()[0] if vols is None else vols, **dict(market)}
    return cells(f"cones/{model}", settings, market=market)


def on(date):
    return {"start": date, "end": date}


@pytest.mark.parametrize("size", [1, 2, 63, 5000])
def test_sample_quantiles_are_numpys(size):
    random = np.random.default_rng(size)
    samples = np.array(
        [random.standard_cauchy(size), random.integers(3, size=size), np.ones(size)], "f"
    )
    samples = np.vstack([samples, np.sort(samples)])
    levels = np.append(random.random(9), [0, 1])
    expected = np.quantile(samples.astype(float), levels, axis=1).T
    np.testing.assert_allclose(sample_quantiles(samples, levels), expected, rtol=1e-12)


def test_the_level_cone_has_the_ornstein_uhlenbeck_law():
    vols = one_node([100.0], ["2025-01-15"])
    found = cone(
        "level", vols, mean_reversion=2.0, sigma=0.22, horizons=["1Y", "3M"], paths=100_000
    )
    exact, simulated = found.closed_form_vol_bp.squeeze(), found.vol_bp.squeeze()
    np.testing.assert_allclose(
        exact[:, [0, -1]], [[86.6015, 115.4715], [83.5881, 119.6343]], atol=1e-3
    )
    np.testing.assert_allclose(found.mean_vol_bp.ravel(), [100.3832, 100.5957], atol=1e-3)
    np.testing.assert_allclose(simulated, exact, rtol=0.003)
    np.testing.assert_allclose(found.simulated_mean_vol_bp, found.mean_vol_bp, rtol=1e-4)
    assert (found.median_vol_bp == 100).all()
    assert found.status == Status.OK


@pytest.mark.parametrize(("frequency", "per_year"), [("B", 252), ("W-FRI", 365.25 / 7)])
def test_the_level_is_estimated_from_daily_or_weekly_quotes(frequency, per_year):
    dates = pd.date_range("1960-01-01", periods=int(60 * per_year), freq=frequency)
    decay = np.exp(-4 / per_year)
    shocks = np.random.default_rng(1).normal(0, 0.2 * np.sqrt((1 - decay**2) / 8), dates.size)
    vols = one_node(
        100 * np.exp(np.convolve(shocks, decay ** np.arange(2000))[: dates.size]), dates
    )
    found = cone("level", vols, on(dates[-1].date()), window_days=20_000, paths=16)
    assert found.mean_reversion == pytest.approx(4, rel=0.2)
    assert found.sigma == pytest.approx(0.2, rel=0.03)


def test_the_bootstrap_matches_one_written_out_in_numpy():
    found = cone("bootstrap", market=on("2024-03-01"), horizons=["2W", "3M", "100D"], paths=200_000)
    history = found.analysis.history
    vols_bp = history.vols_bp[history.days <= found.days[0], 3]
    changes = np.diff(np.log(vols_bp), axis=0)
    lasting = np.cumsum(changes**2, axis=0) / np.arange(1, len(changes) + 1)[:, None]
    squares = pd.DataFrame(np.vstack([lasting[59], changes[60:] ** 2]))
    paces = np.sqrt(0.5 * (squares.ewm(alpha=0.03, adjust=False).mean().values + lasting[59:]))
    filtered = changes[60:] / paces[:-1]
    filtered -= filtered.mean(axis=0)
    starts = np.random.default_rng(5).integers(len(filtered) - 20, size=(40_000, 4, 1))
    days = (starts + np.arange(21)).reshape(40_000, -1)
    for horizon, steps in enumerate((10, 63, 69)):
        moves = paces[-1] * filtered[days[:, :steps]].sum(axis=1)
        paths_bp = vols_bp[-1] * np.exp([*moves, *-moves])
        quantiles_bp = np.quantile(paths_bp, LEVELS, axis=0)
        np.testing.assert_allclose(found.vol_bp[0, horizon, :, 3], quantiles_bp, rtol=0.003)
        np.testing.assert_allclose(found.mean_vol_bp[0, horizon, 3], paths_bp.mean(axis=0), 1e-4)


@pytest.mark.parametrize("model", ["level", "bootstrap"])
def test_a_cone_reads_no_later_quote_and_is_scored_on_them(model):
    vols, market = full_history()[0], on("2024-03-01")
    new_tenor = vols[(vols.date > "2024-04-01") & (vols.tenor == "3Y")].assign(tenor="4Y")
    found = cone(model, pd.concat([vols, new_tenor]), market, paths=999)
    blind = cone(model, vols[vols.date <= "2024-03-01"], market, paths=999)
    np.testing.assert_array_equal(np.delete(found.vol_bp, 3, axis=-1), blind.vol_bp)
    assert np.isnan(blind.coverage).all()
    assert np.isnan(found.coverage[0]).tolist() == [False, False, True]
    realised_bp = vols[vols.date == "2024-04-01"].normal_vol_bp.values
    np.testing.assert_array_equal(
        np.delete(found.realised_vol_bp[0, 0], 3, -1).ravel(), realised_bp
    )
    fan_bp = blind.vol_bp[0, 0].reshape(5, -1)
    assert found.coverage[0, 0] == np.mean((fan_bp[0] <= realised_bp) & (realised_bp <= fan_bp[-1]))
    gaps, levels = realised_bp - fan_bp, LEVELS[:, None]
    assert found.pinball_bp[0, 0] == pytest.approx(
        np.maximum(levels * gaps, (levels - 1) * gaps).mean()
    )


def test_a_cone_may_start_on_the_model_and_moves_with_a_scenario(run):
    vols, curves = full_history()
    tree = run(
        market={"vols": vols, "curves": curves, **on("2024-03-01")},
        scenario=[{"name": "up", "vol_factor": 1.5}, {"name": "gone", "vol_bp": -500}],
        calibration={"mflgm": {}},
        cones={"paths": 100, "level": {"centre": "model"}, "bootstrap": {}},
    )
    level, bootstrap = tree["cones/level"], tree["cones/bootstrap"]
    centre = level.median_vol_bp.sel(horizon="1Y")
    np.testing.assert_array_equal(centre, tree["calibration/mflgm"].model_vol_bp)
    np.testing.assert_allclose(bootstrap.vol_bp[1], 1.5 * bootstrap.vol_bp[0])
    assert bootstrap.status.values.ravel().tolist() == [0, 0, Status.NEGATIVE_VOL]


def test_short_history_says_how_much_is_needed_and_scores_come_with_the_data(run, tmp_path):
    vols, store = full_history()[0].query("expiry == '1Y'"), tmp_path / "grown.zarr"
    job = {"cones": {"paths": 64, "bootstrap": {}}}
    market = {"start": "2023-06-01", "end": "2023-07-31", "every": 10}
    run(store, market=market | {"vols": vols[vols.date < "2023-08-15"]}, **job)
    assert "need up to 121 accepted dates" in "".join(summarise(str(store)))
    grown, fresh = (
        run(s, market=market | {"vols": vols}, **job)["cones/bootstrap"] for s in (store, None)
    )
    assert grown.to_dataset().identical(fresh.to_dataset())
    assert fresh.coverage.sel(horizon="1Y").notnull().sum() == 3


def test_quotes_that_never_move_give_a_flat_cone():
    vols = one_node(80.0, pd.bdate_range("2024-01-01", periods=130))
    for model in ("level", "bootstrap"):
        np.testing.assert_allclose(cone(model, vols, paths=10).vol_bp[-1], 80)


@pytest.mark.parametrize(
    ("model", "expected"), [("level", [0.82, 0.80, 0.63]), ("bootstrap", [0.93, 0.92, 0.91])]
)
def test_coverage_on_the_usd_history(usd, model, expected):
    found = cone(model, usd["vols"], {"start": "2020-01-27", "every": 5}, paths=1000)
    coverage = np.nanmean(found.coverage, axis=0)
    np.testing.assert_allclose(coverage, expected, atol=0.03)
    assert model == "level" or 0.87 <= coverage.min() <= coverage.max() <= 0.95
    walk_bp = np.nanmean(found.random_walk_pinball_bp, axis=0)
    np.testing.assert_allclose(walk_bp, [1.685, 2.645, 5.425], rtol=0.05)
