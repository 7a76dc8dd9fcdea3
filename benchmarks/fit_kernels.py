"""The hot kernels of the fits and of vega beside their floors, at their fastest round.

All data is synthetic. A fit's counts are those of its mean number of trials on this data.
"""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from floors import DIVISION, ERF, EXP, HEADER, MULTIPLY_ADD, cycle_ns
from measure import Findings, Table

from ratecube.kernels.hull_white_fit import fit_rows
from ratecube.kernels.repricing import bachelier_prices
from ratecube.kernels.smile_fit import fit_groups, vols_of_groups
from ratecube.kernels.smile_models import NORMAL_BETA, SABR
from ratecube.kernels.stepped_fit import PARAMETERS, stepped_vols
from ratecube.market.conventions import CONVENTIONS
from ratecube.market.curves import Curve, Curves
from ratecube.market.periods import Period
from ratecube.market.swaption_grid import build_swaption_grids
from ratecube.scenarios.calibration.mflgm import MflgmSettings, fit_mflgm
from ratecube.scenarios.calibration.mflgm_stepped import fit_parameters
from ratecube.scenarios.calibration.surface_fit import Surface

ROUNDS, DATES = 15, 8
TENOR_YEARS = (*range(1, 11), 15, 20, 25, 30)
EXPIRY_MONTHS = (1, 3, 6, 9, *(12 * years for years in TENOR_YEARS))
ROWS, TENORS = len(EXPIRY_MONTHS), len(TENOR_YEARS)
PERIODS, FLOWS = max(TENOR_YEARS), sum(TENOR_YEARS)


def operations(exp=0.0, erf=0.0, multiply_adds=0.0, divisions=0.0) -> np.ndarray:
    return np.array([exp, erf, multiply_adds, divisions])


class Case(NamedTuple):
    name: str
    unit: str
    units: int
    run: Callable[[], object]
    counts: np.ndarray  # of operations, for a unit


def surface_cases() -> Iterator[Case]:
    curve = Curve(np.array([20_000, 56_500]), np.array([0.0, -3.0]))
    labels = ([*map(Period.of_months, own)] for own in (EXPIRY_MONTHS, 12 * np.array(TENOR_YEARS)))
    grids = build_swaption_grids([Curves(curve, curve)] * DATES, *labels, CONVENTIONS["plain"])
    swaptions, levels = grids.by_date[0], np.log([1, 1.1, 1, 1, 0.9, 0.9, 0.8])
    model = np.array([0.02, 0.01, -0.004, 0.012, -0.003, -0.01, 0.005**2, *levels])
    noise = np.random.default_rng(0).normal(0, 1e-4, (DATES, ROWS, TENORS))
    vols = stepped_vols(swaptions, model, True).reshape(ROWS, TENORS) + noise

    expansion = operations(PERIODS, 0, 18 * PERIODS + 8 * FLOWS + 15 * TENORS, 3 * TENORS)
    exact = operations(FLOWS + 2 * TENORS, FLOWS + TENORS, 10 * FLOWS, 5 * TENORS)
    yield Case(
        "`hull_white_fit`",
        "an expiry of 14 tenors",
        DATES * ROWS,
        lambda: fit_rows(grids.stacked, vols.reshape(-1, 1, TENORS)),
        4.5 * expansion + 2.1 * exact,
    )

    loadings, weights = operations(PERIODS, 0, 15 * PERIODS + FLOWS), np.ones((ROWS, TENORS))
    yield Case(
        "`mflgm_fit`",
        "a surface of 252 quotes",
        DATES,
        lambda: [fit_mflgm(swaptions, own, weights, MflgmSettings()) for own in vols],
        50 * ROWS * (loadings + operations(1, 0, 9 * TENORS, 4 * TENORS)),
    )

    row = loadings + operations(12, 0, 80 + 12 * FLOWS + 35 * TENORS, 12 + 5 * TENORS)
    slopes_and_step = operations(multiply_adds=(170 + 120) * ROWS * TENORS)
    yield Case(
        "`stepped_fit`",
        "a surface of 252 quotes",
        DATES,
        lambda: [
            fit_parameters(Surface(0, swaptions, 1e4 * own), True, np.full(PARAMETERS, np.nan))
            for own in vols
        ],
        12 * ROWS * row + 6 * slopes_and_step,
    )


def option_cases() -> Iterator[Case]:
    random, smiles = np.random.default_rng(1), 256
    offsets = np.array([-200, -100, -50, -25, -10, 0, 10, 25, 50, 100, 200]) / 1e4
    points = np.stack(np.broadcast_arrays(offsets, random.uniform(1, 10, (smiles, 1)), 1.0), -1)
    true = random.uniform([0.007, -0.3, 0.2], [0.012, 0.4, 0.5], (smiles, 3))
    vols = vols_of_groups(SABR, NORMAL_BETA, true, points) + random.normal(0, 1e-4, (smiles, 11))
    quotes = np.column_stack([vols.ravel(), np.full(vols.size, 1e4)])
    trials = np.tile([[1e-6, -0.999, 1e-4], [10, 0.999, 10], [0.01, 0, 0.3]], (smiles, 1, 1))
    fit = (points.reshape(-1, 3), quotes, offsets.size * np.arange(smiles + 1), trials, 1e-6, True)
    yield Case(
        "`smile_fit`, SABR",
        "a smile of 11 quotes",
        smiles,
        lambda: fit_groups(SABR, NORMAL_BETA, *fit),
        16 * offsets.size * operations(1, 0, 20, 6),
    )

    book = (random.uniform(0.005, 0.012, (29, 1000)), *random.uniform(0.01, 1, (2, 1000)))
    yield Case(
        "`repricing`, Bachelier",
        "an option on a surface",
        book[0].size,
        lambda: bachelier_prices(*book),
        operations(1, 1, 6, 2),
    )


def row_of(case: Case) -> tuple[str, str, str, str, str]:
    seconds = []
    for _ in range(ROUNDS):
        started = time.perf_counter()
        case.run()
        seconds.append(time.perf_counter() - started)
    floor_ns = cycle_ns() * case.counts @ operations(EXP, ERF, MULTIPLY_ADD, DIVISION)
    scale, unit = (1e3, "µs") if floor_ns > 100 else (1, "ns")
    names = ("exp", "erf", "multiply-adds", "divisions")
    counts = zip((float(f"{count:.2g}") for count in case.counts), names, strict=True)
    return (
        case.name,
        case.unit,
        f"{1e9 * min(seconds) / case.units / scale:,.1f} {unit}",
        f"{floor_ns / scale:.1f} {unit}",
        ", ".join(f"{count:,.0f} {name}" for count, name in counts if count),
    )


def measure(_scratch: Path) -> Findings:
    rows = [row_of(case) for cases in (surface_cases, option_cases) for case in cases()]
    return Findings([Table(HEADER, rows)])
