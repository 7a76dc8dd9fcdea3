"""Three independent Gaussian factors, fitted as in Power's paper: k1 from ratios, then eta."""

import math
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.decay import decay_integral
from ratecube.kernels.gaussian_loadings import fill_loadings
from ratecube.kernels.jit import kernel
from ratecube.kernels.least_squares import minimise
from ratecube.kernels.swaptions import Swaptions

K2, K3 = 0.2, 1.0
MIN_K1 = 1e-4
_SCAN_POINTS = 16
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0


@kernel
def _fill_unit_variance(
    swaptions: Swaptions, row: int, speed: float, by_period: Floats, out: Floats
) -> None:
    fill_loadings(swaptions, row, speed, by_period, out)
    expiry = swaptions.expiry_years[row]
    time_average = decay_integral(2.0 * speed, expiry) / expiry
    for tenor in range(out.size):
        loading = out[tenor] * swaptions.rate_scale[row, tenor]
        out[tenor] = loading * loading * time_average


@kernel
def unit_variances(swaptions: Swaptions, k1: float) -> Floats:
    """(factor, expiry, tenor): the squared normal vol that each factor gives at eta = 1."""
    rows, tenors = swaptions.annuity.shape
    out, by_period = np.empty((3, rows, tenors)), np.empty(swaptions.period_years.shape[1])
    for factor, speed in enumerate((k1, K2, K3)):
        for row in range(rows):
            _fill_unit_variance(swaptions, row, speed, by_period, out[factor, row])
    return out


def mflgm_vols(units: Floats, eta: Floats) -> Floats:
    return np.asarray(np.sqrt((units * np.square(eta)[:, None, None]).sum(axis=0)))


class _Ratios(NamedTuple):
    """Arrays are (expiry, tenor), but for the last two, which are work space."""

    slow_scale: float
    fast_variance: Floats
    target: Floats
    weights: Floats
    by_period: Floats
    vols: Floats


@kernel
def _ratio_cost(swaptions: Swaptions, ratios: _Ratios, row: int, k1: float) -> float:
    """The weighted squared error of vol ratios between neighbouring quoted tenors; NaN if none."""
    vols, annuity = ratios.vols, swaptions.annuity[row]
    target, weights, fast = ratios.target[row], ratios.weights[row], ratios.fast_variance[row]
    _fill_unit_variance(swaptions, row, k1, ratios.by_period, vols)
    cost, pairs, previous = 0.0, 0, -1
    for tenor in range(target.size):
        if math.isnan(target[tenor]):
            continue
        vols[tenor] = math.sqrt(ratios.slow_scale * vols[tenor] + fast[tenor])
        if previous >= 0:
            gap = vols[tenor] / vols[previous] - target[tenor] / target[previous]
            gap *= annuity[tenor] / annuity[previous]
            cost += 0.5 * (weights[tenor] + weights[previous]) * gap * gap
            pairs += 1
        previous = tenor
    return cost if pairs else math.nan


@kernel
def _search_k1(swaptions: Swaptions, ratios: _Ratios, max_k1: float, fitted: Floats) -> None:
    spacing = math.exp(math.log(max_k1 / MIN_K1) / (_SCAN_POINTS - 1))
    for row in range(fitted.size):
        best, lowest, k1 = math.nan, math.inf, MIN_K1
        for point in range(_SCAN_POINTS):
            cost = _ratio_cost(swaptions, ratios, row, k1)
            if cost < lowest:
                best, lowest = k1, cost
            k1 = max_k1 if point == _SCAN_POINTS - 2 else k1 * spacing
        fitted[row] = best
        if math.isnan(best):
            continue
        # The bracket runs from `near` to `far`, in either order, and `inner` is closer to `near`.
        near, far = max(best / spacing, MIN_K1), min(best * spacing, max_k1)
        inner = far + _GOLDEN * (near - far)
        inner_cost = _ratio_cost(swaptions, ratios, row, inner)
        while abs(far - near) > 1e-9:
            probe = near + _GOLDEN * (far - near)
            cost = _ratio_cost(swaptions, ratios, row, probe)
            if cost < inner_cost:
                near, inner, inner_cost = inner, probe, cost
            else:
                near, far = probe, near
        if inner_cost < lowest and abs(inner - best) > 2e-9:
            fitted[row] = inner


def fit_k1_by_expiry(
    swaptions: Swaptions, target: Floats, weights: Floats, eta: Floats, max_k1: float
) -> Floats:
    """Each expiry's k1 in [MIN_K1, max_k1]: a log-spaced scan, then a golden-section search.

    A solution on a bound equals it exactly. An expiry with fewer than two quotes gives NaN.
    """
    units, fitted = unit_variances(swaptions, MIN_K1), np.empty(len(target))
    work = np.empty(swaptions.period_years.shape[1]), np.empty(target.shape[1])
    fast = eta[1] ** 2 * units[1] + eta[2] ** 2 * units[2]
    _search_k1(swaptions, _Ratios(float(eta[0] ** 2), fast, target, weights, *work), max_k1, fitted)
    return fitted


def fit_eta(units: Floats, target: Floats, weights: Floats) -> tuple[Floats, int]:
    """The eta (3,) whose vols fit ``target``, and how the search ended.

    The search is in eta^2, in which the variance is linear and a useless factor is exactly zero.
    """
    quoted = ~np.isnan(target)
    units, target, scales = units[:, quoted], target[quoted], 1e4 * np.sqrt(weights[quoted])

    def vols(squares: Floats) -> Floats:
        return np.asarray(np.sqrt(squares @ units))

    start, bounds = np.full(3, target @ target / units.sum()), np.array([[0.0] * 3, [np.inf] * 3])
    squares, outcome = minimise(
        lambda trial: scales * (vols(trial) - target) if trial.any() else np.nan * target,
        lambda trial, _: units * (0.5 * scales / vols(trial)),
        start,
        bounds,
        1e-12,
    )
    return np.sqrt(squares), outcome
