"""Bumped repricing beside QuantLib, and cones beside NumPy, once both give the same numbers.

Each time is the median of three rounds, on one core and one USD date.
"""

import statistics
import time
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql
from measure import USD_MARKET, Findings, Table, run_command

from ratecube.market.swaption_grid import build_swaption_grids
from ratecube.scenarios.calibration.surface_fit import Surface
from ratecube.scenarios.job import check_job
from ratecube.scenarios.planning import make_plan
from ratecube.scenarios.vega.options import OptionBook

ROUNDS, SWAPTIONS, PATHS = 3, 1000, 100_000
LEVELS, STEPS = np.array([0.05, 0.25, 0.5, 0.75, 0.95]), (21, 63, 252)


def random_swaptions() -> pd.DataFrame:
    random = np.random.default_rng(1)
    expiry, tenor = random.integers(1, 241, SWAPTIONS), random.integers(1, 31, SWAPTIONS)
    columns = {"trade_id": range(SWAPTIONS), "type": "swaption", "direction": "pay"}
    columns |= {"notional": 1e6, "position": "long", "settlement": "physical"}
    columns |= {"start": [f"{n}M" for n in expiry], "end": [f"{n}M" for n in expiry + 12 * tenor]}
    return pd.DataFrame(columns | {"fixed_rate_pct": random.uniform(2, 6, SWAPTIONS).round(2)})


def quantlib_book(trades: pd.DataFrame, inputs, day: int):
    """A function from surfaces to the book's values. Its instruments are built beforehand."""
    ours, count, calendar = inputs.curves.on(day), ql.Actual365Fixed(), ql.NullCalendar()
    dates = [ql.Date(1, 1, 1970) + int(knot) for knot in ours.knot_days]
    today = ql.Settings.instance().evaluationDate = dates[0]
    curve = ql.DiscountCurve(dates, np.exp(ours.log_discounts).tolist(), count)
    curve.enableExtrapolation()
    curve, vols = (
        ql.YieldTermStructureHandle(curve),
        ql.RelinkableSwaptionVolatilityStructureHandle(),
    )
    year, roll = ql.Period("1Y"), ql.Unadjusted
    index = ql.IborIndex("plain", year, 0, ql.USDCurrency(), calendar, roll, False, count, curve)
    vols.linkTo(ql.ConstantSwaptionVolatility(today, calendar, roll, 0.01, count, ql.Normal))
    engine, options = ql.BachelierSwaptionEngine(curve, vols), []
    for row in trades.itertuples():
        start, end = today + ql.Period(row.start), today + ql.Period(row.end)
        rolls, rate = ql.MakeSchedule(start, end, year), row.fixed_rate_pct / 100
        swap = ql.VanillaSwap(
            ql.Swap.Payer, row.notional, rolls, rate, count, rolls, index, 0, count
        )
        options.append(ql.Swaption(swap, ql.EuropeanExercise(start)))
        options[-1].setPricingEngine(engine)
    axes = [[ql.Period(p.label) for p in own] for own in (inputs.vols.expiries, inputs.vols.tenors)]

    def value(surface):
        matrix = ql.Matrix(surface.reshape(len(axes[0]), -1).tolist())
        vols.linkTo(
            ql.SwaptionVolatilityMatrix(calendar, roll, *axes, matrix, count, True, ql.Normal)
        )
        return sum(option.NPV() for option in options)

    return lambda surfaces: np.array(list(map(value, surfaces)))


def numpy_level(centre_bp, reversion, sigma, normals):
    level, before, fans = 0.0, 0, []
    for steps, own in zip(STEPS, normals, strict=True):
        decay, before = np.exp(-reversion * (steps - before) / 252), steps
        level = decay * level + sigma * np.sqrt((1 - decay**2) / (2 * reversion)) * own
        factors = np.append(np.exp(np.quantile(level, LEVELS)), np.exp(level).mean())
        fans.append(np.multiply.outer(factors, centre_bp))
    return np.array(fans)[:, :-1]


def numpy_bootstrap(centre_bp, paces, walk, draws):
    """From the same filtered changes, with the same use of the mirror and of single precision."""
    blocks = paces * (walk[21:] - walk[:-21] - 21 * (walk[-1] - walk[0]) / (len(walk) - 1))
    blocks, total, fans = blocks.astype(np.float32), 0, []
    for done, starts in enumerate((draws * len(blocks)).astype(int), start=1):
        total += blocks[starts]
        if 21 * done in STEPS:
            sizes = np.quantile(np.abs(total).T.copy(), np.abs(2 * LEVELS - 1), axis=1)
            fans.append(centre_bp.ravel() * np.exp(np.sign(LEVELS - 0.5)[:, None] * sizes))
    return np.reshape(fans, (len(STEPS), LEVELS.size, *centre_bp.shape))


def race(ours, peer, agree) -> tuple[float, float]:
    """Median seconds. The two take turns, so that a busy spell of the machine hits both."""
    agree(ours(), peer())
    seconds = np.zeros((ROUNDS, 2))
    for turn, side in np.ndindex(seconds.shape):
        started = time.perf_counter()
        (ours, peer)[side]()
        seconds[turn, side] = time.perf_counter() - started
    return tuple(map(statistics.median, seconds.T))


def within(tolerance):
    return lambda ours, theirs: np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=1)


def measure(scratch: Path) -> Findings:
    trades, job = random_swaptions(), scratch / "job.toml"
    trades.to_csv(scratch / "trades.csv", index=False)
    job.write_text(
        f"{USD_MARKET}start = 2024-06-03\nend = 2024-06-03\n[portfolio]\ntrades = 'trades.csv'\n"
        f"[vega.mflgm_stepped]\n[cones]\npaths = {PATHS}\n[cones.level]\n[cones.bootstrap]\n"
    )
    peak_mb = run_command(job, workers=1).peak_mb
    plan = make_plan(check_job(job))
    vega, level, bootstrap = list(plan.work.analyses.values())[1:]
    base, day, inputs = plan.work.scenarios["base"], int(plan.days[0]), vega.inputs
    axes, vols_bp = (inputs.vols.expiries, inputs.vols.tenors), inputs.surface(base, day)
    grid = build_swaption_grids([inputs.curves_on(day)], *axes, inputs.conventions).by_date[0]
    surfaces = vega.bump(Surface(day, grid, vols_bp)).surfaces
    peer_book, row = quantlib_book(trades, inputs, day), level.history.row_of(day)
    random, fitted = np.random.default_rng(1), level.compute(base, plan.days)
    law = (fitted["mean_reversion"][0], fitted["sigma"][0], random.standard_normal((3, PATHS)))
    walk = (*bootstrap._walk(row)[:2], random.random((12, PATHS // 2)))
    curves, years = inputs.curves_on(day), (grid.expiry_years, np.array([t.years for t in axes[1]]))
    book = OptionBook(inputs.trades, inputs.cash_flows(curves), curves.discount, years, 0.0)

    def peer_from_scratch():
        values = quantlib_book(trades, inputs, day)(surfaces)
        return values[1 : 1 + len(values) // 2] - values[0]

    races = {
        f"{SWAPTIONS:,} swaptions repriced on {len(surfaces)} surfaces, beside QuantLib": race(
            lambda: book.price(surfaces)[0].sum(axis=1), lambda: peer_book(surfaces), within(1e-6)
        ),
        "the same with their schedules, and on our side the fit and the projection": race(
            lambda: vega.compute(base, plan.days)["pnl_up"][0], peer_from_scratch, within(1e-6)
        ),
        f"`level`, {PATHS:,} paths, beside NumPy": race(
            lambda: level.spread(row, vols_bp)["vol_bp"],
            lambda: numpy_level(vols_bp, *law),
            within(0.005),
        ),
        f"`bootstrap`, {PATHS:,} paths, beside NumPy": race(
            lambda: bootstrap.spread(row, vols_bp)["vol_bp"],
            lambda: numpy_bootstrap(vols_bp, *walk),
            within(0.02),
        ),
    }
    table = [
        (work, f"{1e3 * ours:,.1f} ms", f"{1e3 * peer:,.1f} ms", f"{peer / ours:,.1f}")
        for work, (ours, peer) in races.items()
    ]
    table.append(("largest process, all three", f"{peak_mb:.0f} MB", "", ""))
    return Findings([Table(("work, for one date", "ratecube", "peer", "times faster"), table)])
