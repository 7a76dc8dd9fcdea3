"""Small synthetic portfolios, and their exposure computed without a cluster."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

import ratecube
from ratecube.scenarios.job import check_job
from ratecube.scenarios.planning import make_plan
from tests.support import flat_curve

GROUP = "exposure/hull_white"
TODAY = "2025-01-15"
REVERSION, SIGMA = 0.03, 0.01
MIXED = {"mean_reversion": 0.05, "mean_reversion_sd": 0.03, "sigma": SIGMA}
GIVEN = {  # parameters like those that real quotes give
    "hull_white": {"mean_reversion": REVERSION, "sigma": SIGMA},
    "mixture": MIXED,
    "mixture_skew": MIXED | {"skew": 14.0, "curvature": 1000.0},
    "quadratic_gaussian": {"mean_reversion": REVERSION, "sigma": SIGMA, "eta": 0.2, "skew": 8.0},
    "mflgm_stepped": {
        "k1": 0.02,
        "loading": [[0.009, 0, 0], [0.004, 0.016, 0], [-0.012, -0.018, 0.002]],
        "level": [1.0, 1.1, 1.05, 1.0, 0.9],
    },
}
WHOLE_YEARS = {"fixed_day_count": "30/360", "float_day_count": "30/360"}


def sloped_curve(date=TODAY, add_pct=0.0):
    rates = np.array([3.9, 3.5, 3.0, 3.1, 3.4, 3.2]) + add_pct
    tenors = ["3M", "1Y", "3Y", "5Y", "10Y", "30Y"]
    return pd.DataFrame({"date": date, "tenor": tenors, "zero_rate_pct": rates})


def trade(kind="swap", start="0M", end="5Y", **terms):
    row = {"type": kind, "start": start, "end": end, "netting_set": "A", "direction": "pay"}
    row |= {"notional": 1e6, "fixed_rate_pct": 3.0, "position": "long", "settlement": "physical"}
    return row | terms


def mixed_book(**terms):
    return [
        trade("swap", "10D", "7Y", float_period="3M", **terms),
        trade("swap", "50D", "4Y", direction="receive", float_type="overnight", **terms),
        trade("swaption", "400D", "6Y", direction="receive", **terms),
        trade("bermudan", "370D", "8Y", float_period="6M", **terms),
        trade("bermudan", "2Y", "5Y", settlement="cash", **terms),
        trade("cap", "20D", "3Y", float_period="3M", **terms),
        trade("floor", "0M", "3Y", float_type="overnight", **terms),
    ]


def random_book(seed):
    """Awkward trades, the job's other terms, and a way to pick more."""
    random = np.random.default_rng(seed)
    pick = lambda *choices: choices[random.integers(len(choices))]  # noqa: E731
    rows = []
    for _ in range(random.integers(1, 5)):
        start = pick(0, 1, 90, int(random.integers(800)))
        terms = {
            "float_type": pick("term", "overnight"),
            "float_period": pick("1M", "3M", "1Y", "5Y"),
            "fixed_period": pick("3M", "1Y"),
            "settlement": pick("cash", "physical"),
            "position": pick("long", "short"),
            "fixed_rate_pct": pick(-1, 3, 20, "ATM"),
            "notional_schedule": pick("", "", "1Y:0", "1M:0 1Y:5e6"),
            "netting_set": pick("A", "B"),
        }
        kind = pick("swap", "swaption", "bermudan", "cap", "floor")
        rows.append(trade(kind, f"{start}D", f"{start + pick(7, 100, 365, 3000)}D", **terms))
    margin = {"threshold": pick(0, 5e3), "minimum_transfer": 1e3, "margin_period_days": pick(0, 40)}
    terms = {
        "sets": {"A": {}, "B": margin},
        "market": {"conventions": pick("plain", "USD-SOFR", "EUR-EURIBOR-6M")},
        "grid": pick("2W", "3M", "2Y"),
        "paths": pick(16, 333, 5000),
    }
    return rows, terms, pick


def job_tables(
    trades, sets=None, curves=None, market=(), portfolio=(), model="hull_white", **settings
):
    """``sets`` maps a netting set's name to its terms. A setting of None is left out."""
    book = pd.DataFrame([{"trade_id": f"T{n}"} | row for n, row in enumerate(trades)])
    usual = {"hazard_rate_pct": 2.0, "recovery_pct": 40.0}
    netting_sets = pd.DataFrame(
        {"netting_set": name, "counterparty": f"C{name}"} | usual | terms
        for name, terms in (sets or {name: {} for name in book.netting_set}).items()
    )
    settings = GIVEN[model] | {"paths": 1024} | settings
    return {
        "market": {"curves": flat_curve() if curves is None else curves, **dict(market)},
        "portfolio": {"trades": book, "netting_sets": netting_sets, **dict(portfolio)},
        "exposure": {model: {k: v for k, v in settings.items() if v is not None}},
    }


def plan_of(tables):
    return make_plan(check_job(ratecube.Job(**tables)))


def exposure(*trades, seed=1, shock=(), **terms):
    """The variables on the first date, as attributes, and each horizon's date."""
    scenario = [{"name": "shocked", **dict(shock)}]
    plan = plan_of(job_tables(trades, **terms) | {"seed": seed, "scenario": scenario})
    analysis = plan.work.analyses[f"exposure/{terms.get('model', 'hull_white')}"]
    results = analysis.compute(plan.work.scenarios["shocked"], plan.days[:1])
    known = {known.variable.name: known.values for known in analysis.known()}
    dates = known["horizon_date"][0].astype(np.int64).astype("M8[D]")
    return SimpleNamespace(dates=dates, **{name: values[0] for name, values in results.items()})


def daily_fixings(first, last, seed=0, **columns):
    dates = pd.date_range(first, last)
    rates = np.random.default_rng(seed).uniform(2, 5, dates.size).round(4)
    return pd.DataFrame({"date": dates, "rate_pct": rates, **columns})
