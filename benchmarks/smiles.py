"""The smile models on every fifth USD cube, and SABR beside QuantLib: medians, on one core."""

import statistics
import time
from functools import partial
from pathlib import Path
from timeit import timeit

import numpy as np
import QuantLib as ql
from calibration import quantlib_seconds_per_row
from measure import USD, Findings, Table, run_command

from ratecube.scenarios.job import check_job
from ratecube.scenarios.planning import make_plan
from ratecube.scenarios.smiles.fitting import fit_cube

ROUNDS, EVERY = 5, 5
MODELS = {  # and their settings
    "calibration.mixture": "",
    "calibration.mixture_skew": "",
    "calibration.quadratic_gaussian": "maturity = '10Y'",
    "calibration.libor_skew": "",
    "smiles.sabr": "",
    "smiles.svi": "",
}


def quantlib_sabr(smiles) -> list:
    """QuantLib fits when the interpolation is made."""
    held = (False, True, False, False)
    return [
        ql.SABRInterpolation(k, v, years, f, alpha, 0.5, 0.5 / years**0.4, 0.0, *held, False)
        for k, v, years, f, alpha in smiles
    ]


def race_sabr(plan, day: int) -> list[tuple[str, ...]]:
    """Both get one date's smiles as Black vols with a 3% shift, and the same start."""
    analysis, base = plan.work.analyses["smiles/sabr"], plan.work.scenarios["base"]
    cube = analysis.cube(analysis.inputs.smiles(base, day), analysis.inputs.curves_on(day))
    cube, form = type(cube)(**vars(cube) | {"is_black": True}), analysis.form(is_black=True)
    (forwards, strikes, years), vols = cube.terms(cube.offsets), cube.model_quotes
    smiles = [
        (ql.Array(k.tolist()), ql.Array(v.tolist()), t[0], f[0], v[cube.centre] * f[0] ** 0.5)
        for k, v, t, f in zip(
            *(a[cube.has_wings] for a in (strikes, vols, years, forwards)), strict=True
        )
    ]
    ours = (fit_cube(form, cube).model_vols(cube.offsets) - vols)[cube.has_wings]
    fits = zip(quantlib_sabr(smiles), smiles, strict=True)
    theirs = np.array([list(map(fit, own[0])) for fit, own in fits]) - vols[cube.has_wings]
    errors = [np.sqrt(np.mean(own**2, axis=1)) for own in (ours, theirs)]
    # QuantLib restarts up to 50 times on a poor fit. Its median smile leaves those out.
    rounds = [
        (
            timeit(partial(fit_cube, form, cube), number=1) / len(smiles),
            np.median([timeit(partial(quantlib_sabr, [own]), number=1) for own in smiles]),
        )
        for _ in range(ROUNDS)
    ]
    each = np.median(rounds, axis=0)
    return [
        (
            name,
            f"{1e6 * seconds:.1f} µs",
            f"{each[1] / seconds:.1f}",
            f"{1e4 * np.median(rmse):.2f} bp",
            f"{np.sum(rmse < other - 1e-6)} of {len(smiles)}",
        )
        for name, seconds, rmse, other in zip(
            ("`sabr`", "QuantLib"), each, errors, errors[::-1], strict=True
        )
    ]


def strip_rmse_bp(analysis, base, day: int, vols_bp) -> float:
    """Over the smiles from 1Y x 9Y to 9Y x 1Y."""
    grid, smiles = analysis.inputs.smile_grid, analysis.inputs.smiles(base, day)
    ends = np.add.outer(*([label.months for label in own] for own in (grid.expiries, grid.tenors)))
    errors_bp = vols_bp - smiles.vols_bp
    return np.sqrt(np.nanmean(errors_bp[ends == 120] ** 2))


def measure(scratch: Path) -> Findings:
    def job(text: str, every: int = EVERY) -> Path:
        (scratch / "job.toml").write_text(
            f"[market]\ncube = '{USD}/cube_vols.csv.gz'\ncurves = '{USD}/curves.csv.gz'\n"
            f"conventions = 'USD-SOFR'\nevery = {every}\n{text}"
        )
        return scratch / "job.toml"

    tables = "".join(f"[{model}]\n{settings}\n" for model, settings in MODELS.items())
    peak_mb = run_command(job(tables, every=100), workers=1).peak_mb  # this also warms the cache
    plan = make_plan(check_job(job(tables)))
    others = make_plan(
        check_job(job("[calibration.quadratic_gaussian]\n[smiles.sabr]\nbeta = 0.5"))
    )
    analyses = {model: plan.work.analyses[model.replace(".", "/")] for model in MODELS}
    analyses["calibration.quadratic_gaussian, 10Y column"] = others.work.analyses[
        "calibration/quadratic_gaussian"
    ]
    base, runs, peer = plan.work.scenarios["base"], {model: [] for model in analyses}, []
    for n, day in enumerate(plan.days.tolist()):
        for model, analysis in analyses.items():
            started = time.perf_counter()
            found = analysis.compute(base, np.array([day]))
            seconds = time.perf_counter() - started
            if np.isfinite(found["rmse_bp"]).any():
                on_strip = strip_rmse_bp(analysis, base, day, found["model_vol_bp"][0])
                runs[model].append((on_strip, seconds))
        if n % 10 == 0:
            peer.append(quantlib_seconds_per_row(analysis.inputs, day))
    table = []
    for model, own in runs.items():
        on_strip, seconds = np.median(own, axis=0)
        cost = (f"{seconds:.3f} s", f"{seconds / statistics.median(peer):.0f}")
        table.append((model.partition(".")[2], f"{on_strip:.2f}", *cost))
    table.append(("largest process", "", f"{peak_mb:.0f} MB", ""))
    sabr = race_sabr(others, int(plan.days[20]))
    return Findings(
        [
            Table(("model", "RMSE on the strip, bp", "a date", "QuantLib rows"), table),
            Table(("fit", "a smile", "times faster", "median RMSE", "closer on"), sabr),
        ]
    )
