"""Vega: against QuantLib, the paper's worked example, and what then happened."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from ratecube.report.summary import summarise
from ratecube.scenarios.vega.engine import Bumped
from ratecube.scenarios.vega.projection import principal_components, shifts_per_score
from ratecube.status import Status
from tests.portfolios import (
    TODAY,
    exposure,
    job_tables,
    mixed_book,
    random_book,
    sloped_curve,
    trade,
)
from tests.support import cells, flat_curve, full_history, ql_curve, ql_date, small_history

EXPIRIES, TENORS = ["3M", "1Y", "2Y", "5Y", "10Y"], ["1Y", "2Y", "5Y", "10Y"]
# Millions of constant-maturity payers: expiry and tenor in months, and the strike's offset in bp.
HEDGED_BOOK = [
    (100, 3, 120, 0),
    (-200, 12, 12, 0),
    (100, 12, 120, 25),
    (-150, 24, 60, -25),
    (100, 60, 60, 0),
    (-30, 60, 360, 50),
    (80, 120, 120, 0),
    (-40, 240, 120, 0),
]


def surface(date=TODAY, add_bp=0.0):
    nodes = [(e, t) for e in EXPIRIES for t in TENORS]
    vols_bp = [112 - 3 * EXPIRIES.index(e) - 4 * TENORS.index(t) for e, t in nodes]
    table = pd.DataFrame(nodes, columns=["expiry", "tenor"])
    return table.assign(date=date, normal_vol_bp=np.array(vols_bp) + add_bp)


def vega(*rows, model="mflgm_stepped", vols=None, curves=None, market=(), **settings):
    market = {"vols": surface() if vols is None else vols, **dict(market)}
    tables = job_tables(rows, curves=sloped_curve() if curves is None else curves, market=market)
    del tables["exposure"], tables["portfolio"]["netting_sets"]
    return cells(f"vega/{model}", settings, **tables)


def ql_index(curve, period="1Y"):
    terms = (0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, ql.Actual365Fixed())
    return ql.IborIndex("plain", ql.Period(period), *terms, curve)


def ql_swap(curve, expiry, tenor, rate, side=ql.Swap.Payer):
    start = ql_date(TODAY) + ql.Period(expiry)
    dates = ql.MakeSchedule(start, start + ql.Period(tenor), ql.Period("1Y"))
    count = ql.Actual365Fixed()
    return ql.VanillaSwap(side, 1e6, dates, rate, count, dates, ql_index(curve), 0.0, count)


def test_swaptions_and_their_node_vega_match_quantlib():
    curve, matrix = ql_curve(sloped_curve()), surface().normal_vol_bp.values.reshape(5, 4) / 1e4

    def price(vols, expiry, tenor, rate, side):
        axes = ([ql.Period(label) for label in own] for own in (EXPIRIES, TENORS))
        terms = (ql.Matrix(vols.tolist()), ql.Actual365Fixed(), True, ql.Normal)
        grid = ql.SwaptionVolatilityMatrix(ql.NullCalendar(), ql.Unadjusted, *axes, *terms)
        grid.enableExtrapolation()
        swap = ql_swap(curve, expiry, tenor, rate, side)
        option = ql.Swaption(swap, ql.EuropeanExercise(swap.startDate()))
        handle = ql.SwaptionVolatilityStructureHandle(grid)
        option.setPricingEngine(ql.BachelierSwaptionEngine(curve, handle))
        return option.NPV()

    terms = [("1Y", "5Y", 0.03, 1), ("42M", "7Y", 0.045, -1), ("12Y", "3Y", 0.02, 1)]
    found = vega(
        trade("swaption", "1Y", "6Y"),
        trade("swaption", "42M", "126M", fixed_rate_pct=4.5, direction="receive"),
        trade("swaption", "12Y", "15Y", fixed_rate_pct=2.0, settlement="cash"),
    )
    np.testing.assert_allclose(found.npv[0], [price(matrix, *own) for own in terms], rtol=1e-9)
    bumps = 1e-6 * np.eye(20).reshape(20, 5, 4)
    slopes = [50 * sum(price(matrix + b, *o) - price(matrix - b, *o) for o in terms) for b in bumps]
    np.testing.assert_allclose(found.node_vega.ravel(), slopes, atol=1e-3)
    assert found.trade_vega.sum() == pytest.approx(found.node_vega.sum())


def test_a_cap_matches_quantlib():
    curve = ql_curve(sloped_curve())
    dates = ql.MakeSchedule(*(ql_date(TODAY) + ql.Period(p) for p in ("3M", "5Y")), ql.Period("3M"))
    cap = ql.Cap(ql.IborLeg([1e6], dates, ql_index(curve, "3M")), [0.03])
    cap.setPricingEngine(ql.BachelierCapFloorEngine(curve, ql.makeQuoteHandle(0.009)))
    found = vega(
        trade("cap", "3M", "5Y", float_period="3M"), vols=surface().assign(normal_vol_bp=90)
    )
    assert found.npv.item() == pytest.approx(cap.NPV(), rel=1e-9)
    assert not found.node_vega[0, :, 1:].any()


def test_every_option_has_its_hull_white_price_on_hull_white_vols():
    """The grid engine is checked against QuantLib and ORE. Here it also makes the quotes."""
    labels = [f"{n}Y" for n in range(1, 9)]
    nodes = [(expiry, tenor) for expiry in range(1, 9) for tenor in range(1, 9)]
    at_par = [trade("swaption", f"{e}Y", f"{e + t}Y", fixed_rate_pct="ATM") for e, t in nodes]
    quotes = pd.DataFrame(
        [(labels[e - 1], labels[t - 1]) for e, t in nodes], columns=["expiry", "tenor"]
    )
    quotes = quotes.assign(date=TODAY, normal_vol_bp=100.0)
    ratios = exposure(*at_par, curves=sloped_curve()).npv / vega(*at_par, vols=quotes).npv[0]
    quotes["normal_vol_bp"] *= ratios
    rows = [
        trade("bermudan", "1Y", "9Y", fixed_rate_pct="ATM"),
        trade("bermudan", "2Y", "8Y", direction="receive", position="short", float_period="3M"),
        trade("swaption", "2Y", "10Y", fixed_rate_pct="ATM", notional_schedule="5Y:5e5 8Y:2e5"),
        trade("cap", "1Y", "8Y"),
        trade("floor", "1Y", "8Y", float_type="overnight"),
    ]
    found, exact = vega(*rows, vols=quotes), exposure(*rows, curves=sloped_curve()).npv
    assert found.bermudan_mean_reversion == pytest.approx(0.03, abs=1e-4)
    np.testing.assert_allclose(found.npv[0], exact, rtol=0.01)
    # Off the money Hull-White has a slight skew of its own. A flat curve keeps every right on it.
    flat = {"curves": flat_curve()}
    quotes["normal_vol_bp"] *= exposure(*at_par).npv / vega(*at_par, vols=quotes, **flat).npv[0]
    assert vega(rows[0], vols=quotes, **flat).npv == pytest.approx(
        exposure(rows[0]).npv[0], rel=1e-4
    )


def test_a_bermudans_vega_is_that_of_recalibrating():
    row, held = (
        trade("bermudan", "1Y", "10Y", fixed_rate_pct=3.5),
        {"bermudan_mean_reversion": 0.02},
    )
    found = vega(row, **held)
    for node in (6, 7, 14):
        bump = 0.1 * (np.arange(20) == node)
        up, down = (vega(row, vols=surface(add_bp=side * bump), **held).npv for side in (1, -1))
        assert found.node_vega.ravel()[node] == pytest.approx(5 * (up - down).item(), rel=1e-3)
    last = trade("bermudan", "1Y", "10Y", exercise="8Y", fixed_rate_pct=3.5)
    europeans = [trade("swaption", start, "10Y", fixed_rate_pct=3.5) for start in ("8Y", "9Y")]
    both, *each = vega(last, *europeans).npv[0]
    assert max(each) < both < sum(each)


def test_the_papers_worked_example():
    down, up = np.array([[4419, -62519, 41961, -14158], [-4412, 57541, -41961, 14158]])
    shifts = np.array([73.955992, -68.582902, -145.210325, 29.307965]) / 1e4
    jacobian = 1e-3 * np.array(
        [
            [-1.245, 2.736, 4.303, 1.817],
            [-8.853, -1.879, -4.833, -5.406],
            [4.714, 2.949, 2.618, 7.794],
            [1.570, -1.381, 3.037, 7.869],
        ]
    )
    scores = jacobian @ shifts
    np.testing.assert_allclose(scores, [-85e-6, 2e-6, -1e-6, 0], atol=5e-7)
    analysis = vega(trade(), model="mflgm", components=0, ridge=0.0, target="market").analysis
    bumped = Bumped(np.zeros(4), np.full(4, 0.001), np.empty(0), Status.OK)
    surfaces = 0.001 * np.vstack([jacobian.T, -jacobian.T])
    found = analysis._project(bumped, surfaces, np.append(up, down), None, scores)
    np.testing.assert_allclose(found["sensitivity"], [-441.55, 6003, -4196.1, 1415.8], atol=1e-9)
    assert found["pnl_explained"] == pytest.approx(206_452.84, abs=0.02)
    printed = np.array([-85e-6, 2e-6, -1e-6, 0])
    for ridge, total in ((0.0, 198_649.65), (0.005, -259.50)):
        explained = 1e4 * found["sensitivity"] @ shifts_per_score(jacobian, ridge) @ printed
        assert explained == pytest.approx(total, abs=0.01)


def test_components_are_numpys_singular_vectors():
    changes = np.random.default_rng(0).standard_normal((80, 6)) * np.arange(1, 7) + 3
    _, sizes, vectors = np.linalg.svd(changes - changes.mean(axis=0))
    found = principal_components(changes, 3)
    np.testing.assert_allclose(np.abs(found.vectors), np.abs(vectors[:3]), atol=1e-12)
    np.testing.assert_allclose(found.shares, (sizes**2 / (sizes**2).sum())[:3])


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("mflgm", {}),
        ("mflgm", {"ridge": 0.0, "variance_weighted": False}),
        ("mflgm_stepped", {}),
        ("mflgm_stepped", {"components": 20, "variance_weighted": True, "ridge": 0.1}),
    ],
)
def test_the_explained_pnl_adds_up_both_ways(model, settings):
    vols, curves = full_history()
    market = {"start": "2023-06-13", "end": "2023-06-16"}
    found = vega(*mixed_book(), model=model, vols=vols, curves=curves, market=market, **settings)
    assert found.status[2] == Status.REJECTED
    quotes = found.analysis.inputs.vols
    row = quotes.days.searchsorted(found.days[1])
    move_bp = quotes.vols_bp[row + 2] - quotes.vols_bp[row]
    assert found.pnl_explained[1] == pytest.approx((found.vega[1] * move_bp).sum(), rel=1e-8)
    assert found.pnl_explained[1] == pytest.approx(found.pnl_by_parameter[1].sum(), rel=1e-8)
    by_node = found.node_vega[1] * move_bp
    assert found.pnl_actual[1] == pytest.approx(by_node.sum(), abs=0.01 * np.abs(by_node).sum())
    cut = vols[vols.date <= "2023-06-14"]
    blind = vega(*mixed_book(), model=model, vols=cut, curves=curves, market=market, **settings)
    np.testing.assert_array_equal(blind.vega, found.vega[:2])
    assert np.isnan([blind.pnl_actual[1], blind.pnl_explained[1]]).all()
    assert blind.status[1] == found.status[1]


def test_an_option_off_the_money_takes_its_vol_from_the_cube():
    """The quotes are normal SABR's, so the fit between the strikes is exact."""

    def smile_bp(atm_bp, offsets_bp, years=2.0, rho=0.3, nu=0.5):
        z = -nu * (offsets_bp + 1e-3) / atm_bp * (1 + years * (2 - 3 * rho**2) * nu**2 / 24)
        return atm_bp * z / np.log((np.sqrt(1 - 2 * rho * z + z * z) + z - rho) / (1 - rho))

    offsets_bp = np.array([-200, -100, 0, 100, 200])
    cube = pd.DataFrame({"strike_offset_bp": offsets_bp, "normal_vol_bp": smile_bp(98, offsets_bp)})
    market = {"cube": cube.assign(date=TODAY, expiry="2Y", tenor="5Y")}
    for offset_bp, direction in ((150, "pay"), (-70, "receive")):
        row = trade("swaption", "2Y", "7Y", fixed_rate_pct=f"ATM{offset_bp:+}", direction=direction)
        found = vega(row, market=market)
        flat = vega(row, vols=surface().assign(normal_vol_bp=smile_bp(98, offset_bp)))
        assert (found.has_smile, flat.has_smile) == (1, 0)
        assert found.npv == pytest.approx(flat.npv, rel=1e-4)
        assert found.trade_vega == pytest.approx(flat.trade_vega, rel=1e-4)


def test_an_expiry_that_only_a_later_date_quotes_leaves_the_smiles_as_they_were():
    smiles = {"1Y": [104, 100, 112], "10Y": [92, 88, 89]}
    cube = pd.concat(
        pd.DataFrame({"strike_offset_bp": [-100, 0, 100], "normal_vol_bp": vols, "expiry": expiry})
        for expiry, vols in smiles.items()
    )
    market = {"cube": cube.assign(date=TODAY, tenor="5Y"), "end": TODAY}
    later = surface("2025-01-16").replace({"expiry": {"2Y": "3Y"}})
    row = trade("swaption", "3Y", "8Y", fixed_rate_pct="ATM+150")
    alone, with_later = (
        vega(row, vols=vols, market=market) for vols in (surface(), pd.concat([surface(), later]))
    )
    assert alone.has_smile == 1
    np.testing.assert_array_equal(with_later.npv, alone.npv)


def test_missing_quotes_history_and_fixings():
    holed = surface().query("tenor != '2Y' or expiry != '1Y'")
    row = trade("swaption", "1Y", "3Y")
    assert vega(row, vols=holed).npv == pytest.approx(vega(row).npv, rel=0.04)
    short = vega(row, model="mflgm")
    assert (short.status, short.history_needed) == (Status.SHORT_HISTORY, 61)
    seasoned = {"start": "2024-03-01", "end": "2029-03-01"}
    with_swap, with_cap = (vega(row, trade(kind, **seasoned)) for kind in ("swap", "cap"))
    assert with_swap.status == Status.PARTIAL
    np.testing.assert_array_equal(with_swap.vega, vega(row).vega)
    assert with_cap.status == Status.MISSING_FIXING
    assert np.isnan(with_cap.node_vega).all()


@pytest.mark.parametrize("seed", range(30))
def test_any_book_has_finite_vega(seed):
    rows, terms, _ = random_book(seed)
    found = vega(*rows, market=terms["market"], bermudan_mean_reversion=0.01)
    assert found.status in (Status.OK, Status.ON_BOUND)
    assert np.isfinite([found.vega, found.node_vega]).all()


def test_a_store_that_gains_a_date_scores_the_day_before(run, tmp_path):
    (vols, curves), store = small_history(), tmp_path / "grown.zarr"
    tables = job_tables(mixed_book()[2:3], curves=curves) | {"vega": {"mflgm_stepped": {}}}
    del tables["exposure"]

    def pnl(quotes, store=None, **options):
        tables["market"]["vols"] = quotes
        return run(store, **tables, **options)["vega/mflgm_stepped"].pnl_actual.values[0]

    assert np.isnan(pnl(vols[vols.date <= "2023-06-07"], store)[-1])
    np.testing.assert_array_equal(pnl(vols, store), pnl(vols))
    assert any("R-squared over 20 moves" in line for line in summarise(str(store)))
    changed = vols.assign(normal_vol_bp=vols.normal_vol_bp + (vols.date == "2023-06-09"))
    np.testing.assert_array_equal(pnl(changed, store, overwrite=True), pnl(changed))


@pytest.mark.parametrize(
    ("is_hedged", "least", "expected"), [(True, 0.65, 0.72), (False, 0.92, 0.94)]
)
def test_the_usd_backtest(usd, is_hedged, least, expected):
    rows = [
        trade(
            "swaption",
            f"{expiry}M",
            f"{expiry + tenor}M",
            notional=1e6 * abs(size),
            position="short" if size < 0 and is_hedged else "long",
            fixed_rate_pct=f"ATM{offset:+}",
        )
        for size, expiry, tenor, offset in HEDGED_BOOK
    ]
    found = vega(*rows, **usd, market={"start": "2020-01-01"})
    scored = np.isfinite(found.pnl_actual)
    actual = found.pnl_actual[scored]
    model, direct = (
        1 - np.mean((own[scored] - actual) ** 2) / actual.var()
        for own in (found.pnl_explained, found.pnl_node_vega)
    )
    assert least <= model < 0.999 < direct
    assert model == pytest.approx(expected, abs=0.05 if is_hedged else 0.02)
