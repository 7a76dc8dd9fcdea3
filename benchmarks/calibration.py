"""Calibration beside QuantLib on the USD history: medians of five rounds, with a warm cache."""

import statistics
import time
from pathlib import Path

import numpy as np
import QuantLib as ql
from measure import USD, USD_MARKET, Findings, Table, run_command

from ratecube.market.periods import iso
from ratecube.scenarios.job import check_job
from ratecube.scenarios.planning import make_plan

ROUNDS = 5
MODELS = ("hull_white", "mflgm", "mflgm_stepped")


def quantlib_row(curve, expiry, tenors, vols_bp) -> None:
    """Hull-White by Jamshidian's engine and Levenberg-Marquardt, as QuantLib's users fit it."""
    year, count = ql.Period("1Y"), ql.Actual365Fixed()
    index = ql.IborIndex(
        "plain", year, 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, count, curve
    )
    model = ql.HullWhite(curve, 0.05, 0.01)
    engine, helpers = ql.JamshidianSwaptionEngine(model), []
    for tenor, vol_bp in zip(tenors, vols_bp, strict=True):
        quote = ql.QuoteHandle(ql.SimpleQuote(vol_bp / 1e4))
        error = ql.BlackCalibrationHelper.RelativePriceError
        terms = (index, year, count, count, curve, error, ql.nullDouble(), 1.0, ql.Normal)
        helpers.append(ql.SwaptionHelper(ql.Period(expiry), ql.Period(tenor), quote, *terms))
        helpers[-1].setPricingEngine(engine)
    model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(1000, 100, 1e-8, 1e-8, 1e-8))


def quantlib_seconds_per_row(inputs, day: int) -> float:
    """The median row of one real date, so that rows on which QuantLib struggles do not count."""
    ours, vols = inputs.curves.on(day), inputs.vols
    dates = [ql.DateParser.parseISO(iso(knot)) for knot in ours.knot_days]
    ql.Settings.instance().evaluationDate = dates[0]
    curve = ql.DiscountCurve(dates, np.exp(ours.log_discounts).tolist(), ql.Actual365Fixed())
    curve.enableExtrapolation()
    handle, seconds = ql.YieldTermStructureHandle(curve), []
    for expiry, row in zip(vols.expiries, vols.vols_bp[vols.days == day][0], strict=True):
        started = time.perf_counter()
        quantlib_row(handle, expiry.label, [tenor.label for tenor in vols.tenors], row)
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def measure(scratch: Path) -> Findings:
    backtest, all_models = scratch / "hull_white.toml", scratch / "all.toml"
    backtest.write_text(USD_MARKET + "[calibration.hull_white]\n")
    all_models.write_text(USD_MARKET + "".join(f"[calibration.{model}]\n" for model in MODELS))
    plan = make_plan(check_job(all_models))
    base, inputs = plan.work.scenarios["base"], plan.work.analyses["market"].inputs
    days = plan.days[inputs.market(base, plan.days).usable]
    rows = days.size * len(inputs.vols.expiries)
    smiles = scratch / "smiles.toml"
    cube = f"cube = '{USD}/cube_vols.csv.gz'\nconventions = 'USD-SOFR'\nstart = 2024-02-01\n"
    smiles.write_text(USD_MARKET + cube + "every = 20\n[calibration.mixture_skew]\n")
    smile_plan = make_plan(check_job(smiles))
    skewed = smile_plan.work.analyses["calibration/mixture_skew"]
    smile_days = smile_plan.days[skewed.compute(base, smile_plan.days)["rmse_bp"] > 0]
    peak_mb = run_command(all_models, workers=2).peak_mb  # this also warms the cache

    # The peer and we take turns, so that a busy spell of the machine hits both.
    seconds = {name: [] for name in ("peer", "command", "mixture_skew", *MODELS)}
    for day in days[-250 :: 250 // ROUNDS]:
        seconds["peer"].append(quantlib_seconds_per_row(inputs, day))
        for model in MODELS:
            started = time.perf_counter()
            for block in np.array_split(days, 7):
                plan.work.analyses[f"calibration/{model}"].compute(base, block)
            seconds[model].append(time.perf_counter() - started)
        started = time.perf_counter()
        skewed.compute(base, smile_days)
        seconds["mixture_skew"].append((time.perf_counter() - started) / smile_days.size)
        cost = run_command(backtest, workers=2)
        seconds["command"].append(cost.seconds)
        peak_mb = max(peak_mb, cost.peak_mb)

    median = {name: statistics.median(times) for name, times in seconds.items()}
    peer, row = median["peer"], median["hull_white"] / rows
    table = [
        ("QuantLib, one expiry row", f"{1e3 * peer:.1f} ms", ""),
        ("`hull_white`, one expiry row", f"{1e6 * row:.0f} µs", f"{peer / row:.0f} times faster"),
    ]
    for model in MODELS[1:]:
        surface = median[model] / days.size
        ratio = f"{surface / peer:.2f} of one row"
        table.append((f"`{model}`, a whole surface", f"{1e3 * surface:.1f} ms", ratio))
    strip = median["mixture_skew"]
    table.append(("`mixture_skew`, a 10-year strip", f"{strip:.2f} s", f"{strip / peer:.0f} rows"))
    whole = f"{peer * rows / median['command']:.0f}"
    work = f"`hull_white`, whole command, {rows:,} rows, two workers"
    table.append((work, f"{median['command']:.1f} s", f"{whole} times faster"))
    table.append(("largest process, the three at-the-money models", f"{peak_mb:.0f} MB", ""))
    targets = [
        ("`hull_white` calibration, one core", "300 times QuantLib", f"{peer / row:.0f}"),
        ("its USD backtest, whole command, two workers", "20 times QuantLib's loop", whole),
    ]
    return Findings([Table(("work", "cost", "beside QuantLib"), table)], targets)
