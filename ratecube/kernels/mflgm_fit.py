"""Three independent Gaussian factors, fitted as in Power's paper: k1 from ratios, then eta."""

import math

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.decay import decay_integral
from ratecube.kernels.gaussian_loadings import fill_loadings
from ratecube.kernels.jit import kernel
from ratecube.kernels.least_squares import SEARCHING, advance, quoted_nodes, start_search
from ratecube.kernels.swaptions import Swaptions

K2, K3 = 0.2, 1.0
MIN_K1 = 1e-4
_SCAN_POINTS = 16
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0


@kernel
def _fill_unit_variance(swaptions: Swaptions, row: int, speed: float, out: Floats) -> None:
    fill_loadings(swaptions, row, speed, np.empty(swaptions.period_years.shape[1]), out)
    expiry = swaptions.expiry_years[row]
    time_average = decay_integral(2.0 * speed, expiry) / expiry
    for tenor in range(out.size):
        loading = out[tenor] * swaptions.rate_scale[row, tenor]
        out[tenor] = loading * loading * time_average


@kernel
def unit_variances(swaptions: Swaptions, k1: float) -> Floats:
    """(factor, expiry, tenor): the squared normal vol that each factor gives at eta = 1."""
    rows, tenors = swaptions.annuity.shape
    out = np.empty((3, rows, tenors))
    for factor, speed in enumerate((k1, K2, K3)):
        for row in range(rows):
            _fill_unit_variance(swaptions, row, speed, out[factor, row])
    return out


@kernel
def _ratio_cost(
    swaptions: Swaptions,
    row: int,
    k1: float,
    slow_scale: float,
    fast_variance: Floats,
    target: Floats,
    weights: Floats,
) -> float:
    """The weighted squared error of vol ratios between neighbouring quoted tenors; NaN if none."""
    vols, annuity = np.empty(target.size), swaptions.annuity[row]
    _fill_unit_variance(swaptions, row, k1, vols)
    cost, pairs, previous = 0.0, 0, -1
    for tenor in range(target.size):
        if math.isnan(target[tenor]):
            continue
        vols[tenor] = math.sqrt(slow_scale * vols[tenor] + fast_variance[tenor])
        if previous >= 0:
            gap = vols[tenor] / vols[previous] - target[tenor] / target[previous]
            gap *= annuity[tenor] / annuity[previous]
            cost += 0.5 * (weights[tenor] + weights[previous]) * gap * gap
            pairs += 1
        previous = tenor
    return cost if pairs else math.nan


@kernel
def fit_k1_by_expiry(
    swaptions: Swaptions, target: Floats, weights: Floats, eta: Floats, max_k1: float
) -> Floats:
    """Each expiry's k1 in [MIN_K1, max_k1]: a log-spaced scan, then a golden-section search.

    A solution on a bound equals it exactly. An expiry with fewer than two quotes gives NaN.
    """
    rows, tenors = target.shape
    units = unit_variances(swaptions, MIN_K1)
    spacing = math.exp(math.log(max_k1 / MIN_K1) / (_SCAN_POINTS - 1))
    fitted, fast = np.empty(rows), np.empty(tenors)
    slow = eta[0] * eta[0]
    for row in range(rows):
        for tenor in range(tenors):
            fast[tenor] = eta[1] * eta[1] * units[1, row, tenor]
            fast[tenor] += eta[2] * eta[2] * units[2, row, tenor]
        row_target, row_weights = target[row], weights[row]
        best, lowest, k1 = math.nan, math.inf, MIN_K1
        for point in range(_SCAN_POINTS):
            cost = _ratio_cost(swaptions, row, k1, slow, fast, row_target, row_weights)
            if cost < lowest:
                best, lowest = k1, cost
            k1 = max_k1 if point == _SCAN_POINTS - 2 else k1 * spacing
        fitted[row] = best
        if math.isnan(best):
            continue
        # The bracket runs from `near` to `far`, in either order, and `inner` is closer to `near`.
        near, far = max(best / spacing, MIN_K1), min(best * spacing, max_k1)
        inner = far + _GOLDEN * (near - far)
        inner_cost = _ratio_cost(swaptions, row, inner, slow, fast, row_target, row_weights)
        while abs(far - near) > 1e-9:
            probe = near + _GOLDEN * (far - near)
            cost = _ratio_cost(swaptions, row, probe, slow, fast, row_target, row_weights)
            if cost < inner_cost:
                near, inner, inner_cost = inner, probe, cost
            else:
                near, far = probe, near
        if inner_cost < lowest and abs(inner - best) > 2e-9:
            fitted[row] = inner
    return fitted


@kernel
def fit_eta(units: Floats, target: Floats, weights: Floats, eta: Floats) -> int:
    """Overwrite ``eta`` (3,) with the fit of vols to ``target``, given units (3, node).

    The search is in eta^2, in which the variance is linear and a useless factor is exactly zero.
    """
    guess, lower, upper = np.zeros(3), np.zeros(3), np.zeros(3)
    market = model = 0.0
    nodes = quoted_nodes(target)
    for node in nodes:
        market += target[node] * target[node]
        model += units[0, node] + units[1, node] + units[2, node]
    for factor in range(3):
        guess[factor], upper[factor] = market / model, math.inf
    search = start_search(guess, lower, upper, nodes.size, 1e-12)
    trial, residuals, jacobian = search.trial, search.residuals, search.jacobian
    outcome = SEARCHING
    while outcome == SEARCHING:
        for quote, node in enumerate(nodes):
            variance = 0.0
            for factor in range(3):
                variance += trial[factor] * units[factor, node]
            vol = math.sqrt(variance) if variance > 0.0 else math.nan
            scale = 1e4 * math.sqrt(weights[node])
            residuals[quote] = scale * (vol - target[node])
            for factor in range(3):
                jacobian[factor, quote] = scale * units[factor, node] / (2.0 * vol)
        outcome = advance(search)
    for factor in range(3):
        eta[factor] = math.sqrt(search.best[factor])
    return outcome
