"""Data and helpers that several test files share."""

import functools
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import QuantLib as ql
from distributed import LocalCluster

import ratecube
from ratecube.example.synthetic import synthetic_history
from ratecube.kernels.swaptions import Swaptions
from ratecube.scenarios.job import check_job
from ratecube.scenarios.planning import make_plan

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
EUR = {
    key: str(ROOT / f"ratecube/example/eur2005/{name}.csv")
    for key, name in (("vols", "atm_vols"), ("cube", "cube_vols"), ("curves", "curve"))
}
COMMAND = [sys.executable, "-m", "ratecube"]
EXPIRIES = np.array([1 / 12, 0.25, 0.5, 0.75, *range(1, 11), 15, 20, 25, 30])
TENORS = np.array([*range(1, 11), 15, 20, 25, 30])


def command(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )


def cells(group, settings, **tables):
    """One model's variables on all dates of the base scenario, as attributes, with no cluster."""
    analysis, model = group.split("/")
    plan = make_plan(check_job(ratecube.Job(**tables, **{analysis: {model: settings}})))
    own = plan.work.analyses[group]
    results = own.compute(plan.work.scenarios["base"], plan.days)
    return SimpleNamespace(analysis=own, days=plan.days, **results)


def threaded_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        processes=False,
        threads_per_worker=1,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )


@functools.cache
def full_history():
    return synthetic_history()


@functools.cache
def small_history():
    """Synthetic, 2023-06-01 to 2023-06-30. 2023-06-15 holds a bad print."""
    return tuple(table[table.date.str.startswith("2023-06")] for table in full_history())


def flat_curve(rate_pct=3.0, date="2025-01-15"):
    return pd.DataFrame({"date": date, "tenor": ["1Y", "50Y"], "zero_rate_pct": rate_pct})


def status_names(status):
    names = dict(zip(status.flag_values, status.flag_meanings.split(), strict=True))
    return np.vectorize(names.get)(status.values)


def ql_date(date):
    return ql.DateParser.parseISO(str(date)[:10])


def ql_curve(table):
    """A tidy one-date table of zero rates as a QuantLib curve, which also sets its today."""
    today = ql.Settings.instance().evaluationDate = ql_date(table.date.iloc[0])
    dates = [today + ql.Period(tenor) for tenor in table.tenor]
    rates = table.zero_rate_pct / 100
    factors = [np.exp(-r * (d - today) / 365) for d, r in zip(dates, rates, strict=True)]
    curve = ql.DiscountCurve([today, *dates], [1.0, *factors], ql.Actual365Fixed())
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def whole_year_swaptions(expiries=EXPIRIES, tenors=TENORS, discount=lambda t: np.exp(-0.03 * t)):
    """The textbook grid that the acceptance values use: accruals of exactly 1, and no dates."""
    expiries, tenors = np.array(expiries, dtype=float), np.array(tenors)
    years = np.arange(1.0, tenors.max() + 1)
    start, bonds = discount(expiries)[:, None], discount(expiries[:, None] + years)
    annuity = np.ascontiguousarray(bonds.cumsum(axis=1)[:, tenors - 1])
    forward = (start - bonds[:, tenors - 1]) / annuity
    weights = [
        (forward[:, [n]] + (years[:tenor] == tenor)) * bonds[:, :tenor] / start
        for n, tenor in enumerate(tenors)
    ]
    return Swaptions(
        expiries,
        np.zeros(expiries.size),
        np.tile(years, (expiries.size, 1)),
        np.concatenate([[0], tenors.cumsum()]),
        np.concatenate([np.arange(tenor) for tenor in tenors]),
        np.hstack(weights),
        start / annuity,
        annuity,
    )
