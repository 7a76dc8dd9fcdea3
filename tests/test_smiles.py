"""Fitting and completing cubes."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from ratecube.example.synthetic import synthetic_cube
from ratecube.report.summary import summarise
from ratecube.scenarios.registry import ANALYSES
from ratecube.status import KEEPS_RESULTS, Status
from tests.support import EUR, cells, flat_curve, small_history

DATE = "2023-06-01"
MODELS = list(ANALYSES["smiles"])


def synthetic(query="tenor in ('2Y', '10Y')", rate_pct=3.0):
    vols = small_history()[0].query("date == @DATE")
    cube = synthetic_cube(vols).query(query)
    return {"vols": vols, "cube": cube, "curves": flat_curve(rate_pct, DATE)}


def smiles(run, model, market, **settings):
    tree = run(market=market, smiles={model: settings})
    return tree[f"smiles/{model}"].to_dataset().isel(scenario=0, date=0)


def test_the_eur_market(run):
    tree = run(market=EUR, smiles={model: {} for model in MODELS}).isel(scenario=0, date=0)
    errors_bp = {m: tree["smiles"][m].tenor_black_rmse_bp.dropna("tenor").values for m in MODELS}
    assert errors_bp["agarch"].size == 5
    assert errors_bp["agarch"].max() <= 25
    assert errors_bp["svi"].max() <= errors_bp["sabr"].max() <= 2.5
    np.testing.assert_allclose(errors_bp["svi_surface"], [259, 198.5, 135, 108.4, 92.7], atol=3)
    assert (errors_bp["ln2"] < np.array([88, 107.8, 107.4, 107.7, 107.3]) + 3).all()
    assert (errors_bp["ln3"] < np.array([143.3, 138.6, 130.2, 129.1, 127.5]) + 3).all()
    for model in MODELS:
        found = tree["smiles"][model]
        atm_bp = found.model_vol_bp.sel(strike_offset_bp=0)
        np.testing.assert_allclose(atm_bp, tree["market"].vol_bp, rtol=1e-12)
        assert found.status in KEEPS_RESULTS
    sabr = tree["smiles/sabr"].sel(expiry="10Y", tenor="10Y")
    # The accepted values are for a half-yearly leg, whose forward is 4 bp lower.
    np.testing.assert_allclose(
        [sabr.alpha, sabr.rho, sabr.nu], [0.02775, -0.1418, 0.2939], rtol=0.03
    )
    quoted = pd.read_csv(EUR["cube"]).query("expiry == '10Y' and tenor == '10Y'")
    forward, years = sabr.forward.item(), 3652 / 365
    terms = (years, *(sabr[name].item() for name in ("alpha", "beta", "nu", "rho")))
    theirs = [
        ql.sabrVolatility(forward + k / 1e4, forward, *terms) for k in quoted.strike_offset_bp
    ]
    gaps_bp = 1e4 * np.array(theirs) - 100 * quoted.black_vol_pct
    assert sabr.black_rmse_bp == pytest.approx(np.sqrt(np.mean(gaps_bp**2)), rel=1e-6)
    np.testing.assert_allclose(sabr.model_black_vol_pct, quoted.black_vol_pct, atol=0.04)


@pytest.mark.parametrize(
    ("parameters", "expected_bp"),
    [(8, [41.9, 44.5, 40.8, 41.0, 41.1]), (6, [70.7, 67.2, 57.2, 55.2, 56.6])],
)
def test_agarchs_smaller_forms(parameters, expected_bp):
    found = cells("smiles/agarch", {"parameters": parameters}, market=EUR)
    fitted = np.isfinite(found.alpha)
    np.testing.assert_allclose(found.tenor_black_rmse_bp[fitted], expected_bp, atol=3)
    assert not (found.a if parameters == 8 else found.b + found.c)[fitted].any()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("rate_pct", [3.0, -0.5])
def test_a_model_fits_its_own_vols_exactly(run, model, rate_pct):
    market = synthetic("tenor == '5Y' and expiry in ('1Y', '2Y', '5Y', '10Y')", rate_pct)
    del market["vols"]
    made = smiles(run, model, market).fitted_vol_bp.to_series().rename("normal_vol_bp")
    found = smiles(
        run, model, market | {"cube": made.reset_index().assign(date=DATE), "screen": False}
    )
    assert found.rmse_bp.count() == 4
    assert found.rmse_bp.max() < (0.05 if model == "ln2" else 0.01)


def test_a_sparse_cube_is_completed_on_the_grid_that_is_asked_for(run):
    market = synthetic("tenor in ('2Y', '10Y') and expiry in ('1Y', '10Y')")
    asked = {"expiries": ["10Y", "4Y", "1Y", "40Y"], "tenors": ["2Y", "4Y", "10Y", "30Y"]}
    found = smiles(run, "svi", market, strike_offsets_bp=[-75, 0, 100, 300], **asked)
    assert found.expiry.values.tolist() == ["1Y", "4Y", "10Y", "40Y"]
    atm_bp = found.model_vol_bp.sel(strike_offset_bp=0)
    spreads_bp = (found.model_vol_bp - atm_bp).values
    assert abs(spreads_bp[0, 0, 2] - (4.5 + 1.8 / 1.125)) < 3 * found.rmse_bp[0, 0] < 0.3
    along = np.log(1461 / 366) / np.log(3653 / 366)
    corners = np.einsum("e,t,etk->k", [1 - along, along], [0.75, 0.25], spreads_bp[::2, ::2])
    np.testing.assert_allclose(spreads_bp[1, 1], corners, atol=1e-9)
    np.testing.assert_allclose(spreads_bp[3, 3], spreads_bp[2, 2], atol=1e-9)
    around = market["vols"].query("expiry in ('3Y', '5Y') and tenor in ('3Y', '5Y')")
    assert atm_bp[1, 1] == pytest.approx(around.normal_vol_bp.mean(), abs=0.01)
    flags = np.zeros((4, 4, 4))
    flags[3] = flags[:, 3, [0, 2]] = flags[..., 3] = 1
    np.testing.assert_array_equal(found.extrapolated, flags)
    assert (found.status, found.rmse_bp.count()) == (Status.OK, 4)


def test_a_later_expiry_or_strike_changes_no_earlier_date():
    market = synthetic()
    later = market["cube"].assign(date="2023-06-02")
    later = later.replace({"expiry": {"3Y": "4Y"}, "strike_offset_bp": {25: 30}})
    asked = {"expiries": ["2Y", "6Y"], "strike_offsets_bp": [-100, 10]}
    for model in ("sabr", "agarch"):
        first, both = (
            cells(f"smiles/{model}", asked, market=market | {"cube": cube})
            for cube in (market["cube"], pd.concat([market["cube"], later]))
        )
        np.testing.assert_allclose(both.model_vol_bp[:1], first.model_vol_bp, rtol=1e-12)


@pytest.mark.parametrize("model", ["sabr", "agarch"])
def test_leaving_one_out_is_the_fit_to_a_cube_without_it(run, model):
    market = synthetic("tenor == '5Y' and expiry in ('1Y', '2Y', '5Y', '10Y')")
    node, wings = {"expiry": "2Y", "tenor": "5Y"}, {"strike_offset_bp": 0}
    found = smiles(run, model, market, leave_one_out=True)
    without = smiles(run, model, market | {"cube": market["cube"].query("expiry != '2Y'")})
    gaps_bp = (without.model_vol_bp - found.quote_bp).sel(node).drop_sel(wings)
    assert found.held_out_rmse_bp.sel(node) == pytest.approx(np.sqrt((gaps_bp**2).mean()))
    spreads = (found.quote_bp - found.quote_bp.sel(wings)).sel(tenor="5Y").drop_sel(wings)
    first, own, last = spreads.sel(expiry=["1Y", "2Y", "5Y"]).values
    gaps_bp = first + (last - first) * np.log(731 / 366) / np.log(1827 / 366) - own
    assert found.interpolated_rmse_bp.sel(node) == pytest.approx(np.sqrt(np.mean(gaps_bp**2)))


def test_what_the_screen_changed_and_arbitrage_are_recorded(run, tmp_path):
    market = synthetic("expiry == expiry")
    cube = market["cube"]
    at = lambda e, k: (cube.expiry == e) & (cube.tenor == "5Y") & (cube.strike_offset_bp == k)  # noqa: E731
    cube.loc[at("1Y", 0), "normal_vol_bp"] += 3
    cube.loc[at("2Y", -200), "normal_vol_bp"] = 0.2
    cube.loc[at("5Y", 100), "normal_vol_bp"] += 8
    tree = run(tmp_path / "s", market=market, smiles={"sabr": {}})
    found = tree["smiles/sabr"].to_dataset().isel(scenario=0, date=0).sel(tenor="5Y")
    assert found.moved_bp.sel(expiry="1Y") == pytest.approx(2.9, abs=0.01)
    for name, expiry in (("moved_bp", "1Y"), ("left_out", "2Y"), ("quote_arbitrage", "5Y")):
        assert found.expiry[found[name] > 0].values.tolist() == [expiry]
    assert found.quote_bp.sel(expiry="2Y").count() == 1
    assert found.model_vol_bp.notnull().all()
    assert not found.arbitrage.any()
    assert "1 quoted; the screen moved 1 and left out 1" in "".join(summarise(str(tmp_path / "s")))


def test_what_has_no_vol_is_a_status_and_never_a_number(run, tmp_path):
    few = synthetic("abs(strike_offset_bp) in (0, 100) or expiry == '5Y'")
    found = smiles(run, "svi", few)
    assert found.status == Status.PARTIAL
    assert ((found.smile_status == Status.TOO_FEW_QUOTES) == found.b.isnull()).all()
    assert found.b.count() == 9
    assert (
        smiles(run, "svi", synthetic("abs(strike_offset_bp) < 50")).status == Status.TOO_FEW_QUOTES
    )

    low = smiles(run, "sabr", synthetic(rate_pct=0.5), shift_pct=1.0)
    below = low.strike_status == Status.BELOW_SHIFT
    assert (below == (low.strike_offset_bp == -200)).all()
    assert (low.model_vol_bp.isnull() >= below).all()
    assert low.status == Status.PARTIAL
    assert smiles(run, "ln3", synthetic(rate_pct=-4.0)).status == Status.BELOW_SHIFT

    far = {"strike_offsets_bp": [-2000, -320, 0, 2000]}
    found = run(tmp_path / "s", market=EUR, smiles={"agarch": far})["smiles/agarch"]
    assert (found.model_vol_bp.isnull() == (found.strike_status != Status.OK)).all()
    assert "below_shift (expiry, tenor, strike_offset_bp)" in "".join(
        summarise(str(tmp_path / "s"))
    )


@pytest.mark.parametrize(("model", "most_bp"), [("sabr", 1.6), ("svi", 0.4)])
def test_every_usd_smile(usd_cube, model, most_bp):
    found = cells(f"smiles/{model}", {}, market=usd_cube)
    assert np.isfinite(found.rmse_bp).sum() > 58_000
    assert np.nanmedian(found.rmse_bp) <= most_bp
    assert np.count_nonzero(~np.isin(found.status, KEEPS_RESULTS)) == 1


@pytest.mark.parametrize(
    ("model", "median_bp", "worst_bp"),
    [("sabr", 1.5, 2.5), ("svi", 0.3, 1.0), ("agarch", 3.5, 7.5)],
)
def test_the_usd_sample(run, usd_cube, model, median_bp, worst_bp):
    sample = {"expiries": ["3M", "1Y", "5Y", "10Y", "20Y"], "tenors": ["2Y", "5Y", "10Y", "20Y"]}
    market = usd_cube | {"start": "2024-06-03", "end": "2024-06-03"}
    found = smiles(run, model, market, leave_one_out=model == "sabr", **sample)
    assert found.rmse_bp.median() <= median_bp
    assert found.rmse_bp.max() <= worst_bp
    if model == "sabr":
        assert found.interpolated_rmse_bp.median() <= 0.15
        assert found.interpolated_rmse_bp.max() <= 3.3
