"""What must hold under every model and method. Hull-White's grid has sharper tests of its own."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

from ratecube.scenarios.exposure import regressed_options, simulation
from ratecube.status import Status
from tests.portfolios import (
    GIVEN,
    REVERSION,
    SIGMA,
    TODAY,
    exposure,
    job_tables,
    mixed_book,
    random_book,
    sloped_curve,
    trade,
)
from tests.support import small_history

WAYS = {
    "mixture": {"model": "mixture"},
    "mixture_skew": {"model": "mixture_skew"},
    "regression": {"model": "mixture_skew", "method": "regression"},
    "mflgm_stepped": {"model": "mflgm_stepped"},
    "quadratic": {"model": "quadratic_gaussian"},
    "quadratic_2": {"model": "quadratic_gaussian", "mean_reversion": [0.03, 0.5]},
}
every_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
MANY = 65_536


def years(dates):
    return (np.asarray(dates, "M8[D]") - np.datetime64(TODAY)).astype(float) / 365


def each_alone(rows):
    """Every trade in a set of its own, and all of them together with and without margin."""
    alone = [row | {"netting_set": f"S{n}"} for n, row in enumerate(rows)]
    together = [row | {"netting_set": name} for name in ("open", "margined") for row in rows]
    sets = {row["netting_set"]: {} for row in alone + together}
    return alone + together, sets | {"margined": {"threshold": 5e3, "margin_period_days": 14}}


@pytest.mark.parametrize("model", GIVEN)
def test_deflators_average_to_the_curve_for_thirty_years(model):
    """With perfect margin, all that is left is the independent amount, deflated."""
    held = {"A": {"threshold": 0, "independent_amount": 1.0}}
    found = exposure(trade(end="31Y"), sets=held, model=model, grid="5Y", paths=2**18)
    t = years(found.dates[1:-1])
    assert t[-1] > 30
    errors_bp = 1e4 * (-np.log(found.ene[0, 1:-1]) / t - 0.03)
    noise_bp = 1e4 * found.ene_stderr[0, 1:-1] / found.ene[0, 1:-1] / t
    assert (np.abs(errors_bp) < np.maximum(3 * noise_bp, 0.2)).all()
    assert noise_bp.max() < (1.0 if model == "mixture" else 0.1)


@every_way
def test_exposure_at_a_reset_is_a_swaption_and_a_bermudan_beats_them_all(way):
    europeans = [trade("swaption", f"{n}Y", "8Y", netting_set="B") for n in range(1, 8)]
    bermudan = trade("bermudan", "1Y", "8Y", netting_set="B")
    found = exposure(
        trade(end="8Y"), bermudan, *europeans, curves=sloped_curve(), grid="1Y", paths=MANY, **way
    )
    prices, stderr = found.npv[2:], np.hypot(found.npv_stderr[2:], found.epe_stderr[0, 1:-1])
    assert (np.abs(found.epe[0, 1:-1] - prices) < 4.5 * stderr + 3e-4 * prices).all()
    assert (stderr < 0.003 * prices).all()
    assert prices.max() < found.npv[1] < prices.sum()


@every_way
def test_epe_less_ene_is_todays_value_of_what_remains(way):
    terms = {"start": "2025-02-20", "end": "2037-02-20", "fixed_rate_pct": 2.0}
    options = [
        trade(kind, "2035-02-01", "2037-02-01", netting_set=kind)
        for kind in ("swaption", "bermudan", "cap")
    ]
    overnight = trade(float_type="overnight", netting_set="B", **terms)
    found = exposure(trade(**terms), overnight, *options, grid="6M", paths=MANY, **way)
    rolls = years(pd.date_range("2025-02-20", periods=13, freq=pd.DateOffset(years=1)))
    bonds = np.exp(-0.03 * rolls)
    values = 1e6 * (-np.diff(bonds) - 0.02 * np.diff(rolls) * bonds[1:])
    net, stderr = found.epe - found.ene, found.epe_stderr + found.ene_stderr
    remaining = (rolls[1:] > years(found.dates)[:, None]) @ values
    # A regression's own paths leave an error, of under 1 bp of the notional.
    slack = 100 if "method" in way else 5
    assert (np.abs(net[:2] - remaining) < 4.5 * stderr[:2] + slack).all()
    unpaid = found.dates < np.datetime64("2036-02-01")
    gaps, stderr = np.abs(net - found.npv[:, None]), stderr + found.npv_stderr[:, None]
    assert (gaps < 4.5 * stderr + 1)[2:, unpaid].all()


@every_way
def test_a_book_and_its_mirror_net_to_zero(way):
    found = exposure(*mixed_book(), *mixed_book(position="short"), training_paths=4096, **way)
    assert (found.npv[:7] == -found.npv[7:]).all()
    assert max(found.epe.max(), found.ene.max(), found.pfe.max()) < 1e-7


@pytest.mark.parametrize("way", [WAYS["mixture_skew"], WAYS["mflgm_stepped"]])
def test_a_trades_share_of_cva_is_its_marginal_cva(way):
    book, terms = mixed_book()[:4], {"training_paths": 4096, "grid": "6M", **way}
    found = exposure(*book, **terms)
    for n in (0, 3):
        larger = [row | {"notional": 1e6 + 100 * (k == n)} for k, row in enumerate(book)]
        slope = 1e4 * (exposure(*larger, **terms).cva[0] - found.cva[0])
        assert found.trade_cva[n] == pytest.approx(slope, abs=1e-4 * found.cva[0])


@pytest.mark.parametrize(
    ("way", "npv_tolerance", "tolerance"),
    [
        ({"model": "mixture", "mean_reversion_sd": 0.0}, 2e-4, 0.003),
        ({"model": "mixture_skew", "nodes": 1, "skew": 0.0, "curvature": None}, 2e-4, 0.003),
        ({"model": "mflgm_stepped", "loading": [[SIGMA, 0, 0], [0] * 3, [0] * 3]}, 0.005, 0.01),
        ({"model": "quadratic_gaussian", "eta": 0.0, "skew": 0.0}, 0.005, 0.01),
    ],
)
def test_hull_white_is_a_special_case(way, npv_tolerance, tolerance):
    rows, sets = each_alone(mixed_book())
    terms = {"sets": sets, "curves": sloped_curve(), "paths": MANY}
    is_mixture = way["model"] != "mflgm_stepped"
    same = {"mean_reversion": REVERSION} if is_mixture else {"k1": REVERSION, "level": [1.0]}
    exact, found = exposure(*rows, **terms), exposure(*rows, **terms, **way, **same)
    np.testing.assert_allclose(found.npv, exact.npv, rtol=npv_tolerance)
    np.testing.assert_allclose(found.cva, exact.cva, rtol=tolerance)
    peaks = [result.pfe[..., 0].max(axis=1) for result in (found, exact)]
    np.testing.assert_allclose(*peaks, rtol=0.02)


@pytest.mark.parametrize(
    "way",
    [
        {"model": "hull_white"},
        {"model": "mixture_skew"},
        {"model": "mixture", "mean_reversion": 0.1, "mean_reversion_sd": 0.08, "sigma": 0.015},
    ],
)
def test_grid_and_regression_agree_on_cva(way):
    rows, sets = each_alone([*mixed_book(), trade(end="20Y")])
    terms = {"sets": sets, "curves": sloped_curve(), "paths": 16_384, **way}
    grid, regressed = (exposure(*rows, method=m, **terms) for m in ("grid", "regression"))
    np.testing.assert_allclose(regressed.cva, grid.cva, rtol=0.01)
    assert not grid.npv_stderr.any()
    assert (regressed.npv_stderr[2:7] > 0).all()


def test_three_factors_reprice_their_calibration(run):
    vols, curves = small_history()
    nodes = [("1Y", "2Y", "3Y"), ("1Y", "10Y", "11Y"), ("5Y", "5Y", "10Y")]
    rows = [trade("swaption", start, end, fixed_rate_pct="ATM") for start, _, end in nodes]
    rows += [trade("swap", start, end, fixed_rate_pct=0.0) for start, _, end in nodes]
    rows += [trade("swap", start, end, fixed_rate_pct=1.0) for start, _, end in nodes]
    market = {"vols": vols, "end": "2023-06-01"}
    tables = job_tables(rows, curves=curves, market=market, grid="1Y", paths=16_384)
    shared = {key: tables["exposure"]["hull_white"][key] for key in ("grid", "paths")}
    tables["exposure"] = shared | {"mflgm_stepped": {}}
    tree = run(**tables, calibration={"mflgm_stepped": {}}).isel(scenario=0, date=0)
    found, fitted = tree["exposure/mflgm_stepped"], tree["calibration/mflgm_stepped"]
    np.testing.assert_array_equal(found.loading, fitted.loading)
    annuities = 100 * (found.npv.values[3:6] - found.npv.values[6:9])
    for n, (expiry, tenor, _) in enumerate(nodes):
        length = (found.horizon_date.sel(horizon=expiry) - found.date).dt.days.item() / 365
        per_bp = annuities[n] * np.sqrt(length / (2 * np.pi)) / 1e4
        gap = found.npv[n] - per_bp * fitted.model_vol_bp.sel(expiry=expiry, tenor=tenor)
        assert abs(gap) < 4 * found.npv_stderr[n] + 0.05 * per_bp


def test_three_factors_give_a_steepener_the_exposure_that_one_misses():
    """Against the factors' law in a year, under the measure of that day's bond."""
    given, speeds = GIVEN["mflgm_stepped"] | {"level": [1.0]}, np.array([0.02, 0.5, 1.5])
    rows = [
        trade("swap", "1Y", "3Y", direction="receive", notional=3.95e6),
        trade("swap", "1Y", "11Y"),
    ]
    found = exposure(*rows, model="mflgm_stepped", grid="1Y", paths=MANY, **given)
    both, loading = speeds[:, None] + speeds, np.array(given["loading"])
    covariance = loading @ loading.T * -np.expm1(-both) / both
    t = years(found.dates[1:])
    slopes = -np.expm1(-speeds * (t[:, None] - 1)) / speeds
    moves = qmc.MultivariateNormalQMC(np.zeros(3), covariance, seed=1).random(2**17) @ slopes.T
    bonds = np.exp(-0.03 * t - moves - 0.5 * np.diag(slopes @ covariance @ slopes.T))
    coupons = -np.diff(bonds) - 0.03 * np.diff(t) * bonds[:, 1:]
    expected = (1e6 * coupons.sum(axis=1) - 3.95e6 * coupons[:, :2].sum(axis=1)).clip(0).mean()
    assert found.epe[0, 1] == pytest.approx(expected, rel=0.003)
    assert found.epe[0, 1] > 5 * exposure(*rows, grid="1Y").epe[0, 1]


def test_scarce_memory_changes_only_the_rounding_or_the_training(monkeypatch):
    usual = exposure(*mixed_book(), model="mflgm_stepped", training_paths=4096, paths=5000)
    monkeypatch.setattr(simulation, "_MOST_FEATURE_VALUES", 50_000)
    monkeypatch.setattr(regressed_options, "_MOST_BYTES", 1)
    in_pieces = exposure(*mixed_book(), model="mflgm_stepped", paths=5000)
    np.testing.assert_allclose(in_pieces.epe, usual.epe, rtol=1e-10)


@pytest.mark.parametrize(
    "way",
    [
        {"model": "mixture", "mean_reversion_sd": 0.1},
        {"model": "mixture_skew", "mean_reversion": -0.5, "mean_reversion_sd": 0.5},
        {"model": "mflgm_stepped", "k1": -0.2},
    ],
)
def test_what_cannot_be_simulated_is_a_status(way):
    found = exposure(trade(end="50Y"), **way)
    assert found.status == Status.TOO_VOLATILE
    assert np.isnan(found.cva).all()


@every_way
@pytest.mark.parametrize("seed", range(8))
def test_any_book_has_finite_results_that_add_up(way, seed):
    rows, terms, pick = random_book(100 * len(str(way)) + seed)
    if "mixture" in way["model"]:
        terms |= {"sigma": pick(0.0, 0.01, 0.02), "mean_reversion_sd": pick(0.0, 0.04)}
    found = exposure(*rows, training_paths=4096, **terms, **way)
    assert found.status == Status.OK
    for name in ("epe", "ene", "pfe", "cva", "epe_stderr", "npv_stderr"):
        assert (getattr(found, name) >= 0).all(), name
    assert found.trade_cva.sum() == pytest.approx(found.cva.sum(), abs=1e-8)
