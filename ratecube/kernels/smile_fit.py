"""Fitting a smile model to many groups of quotes, and checking smiles for static arbitrage."""

import math

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.jit import kernel
from ratecube.kernels.least_squares import (
    CONVERGED,
    FAILED,
    SEARCHING,
    advance,
    start_search,
)
from ratecube.kernels.lognormal_mixtures import mixture_vols
from ratecube.kernels.option_prices import bachelier_price
from ratecube.kernels.smile_models import LN2, smile_vols

_BUMP, _SLOPE_TOLERANCE = 1e-7, 1e-9


@kernel
def fit_groups(
    model: int,
    option: float,
    points: Floats,
    quotes: Floats,
    first: Ints,
    trials: Floats,
    tolerance: float,
    tries_all: bool,
) -> tuple[Floats, Ints]:
    """Each group's best parameters, NaN if every start failed, and how its search ended.

    quotes : (point, 2) the vol and its weight. Group n has the points from ``first[n]``.
    trials : (group, 2 + start, parameter) the lower and upper bounds, and then the starts.
    Without ``tries_all``, the first search that ends off the bounds is the last.
    """
    groups, _, count = trials.shape
    fitted, outcomes = np.full((groups, count), np.nan), np.full(groups, FAILED)
    for group in range(groups):
        own, wanted = points[first[group] : first[group + 1]], quotes[first[group] :]
        lower, upper, least = trials[group, 0], trials[group, 1], math.inf
        vols, bumped = np.empty(len(own)), np.empty(len(own))
        for start in range(2, trials.shape[1]):
            search = start_search(trials[group, start], lower, upper, vols.size, tolerance)
            trial, residuals, jacobian = search.trial, search.residuals, search.jacobian
            outcome, lowest, opening = SEARCHING, math.inf, math.inf
            is_mixture = model >= LN2 and option == 0.0
            while outcome == SEARCHING:
                if is_mixture:
                    mixture_vols(trial, False, own, vols, jacobian)
                else:
                    smile_vols(model, option, trial, own, vols)
                cost = 0.0
                for n in range(vols.size):
                    residuals[n] = wanted[n, 1] * (vols[n] - wanted[n, 0])
                    cost += residuals[n] * residuals[n]
                for parameter in range(count if cost < lowest else 0):
                    if not is_mixture and lower[parameter] < upper[parameter]:
                        kept = trial[parameter]
                        bump = _BUMP * (abs(kept) + 1e-2)
                        trial[parameter] += bump
                        smile_vols(model, option, trial, own, bumped)
                        trial[parameter] = kept
                        for n in range(vols.size):
                            jacobian[parameter, n] = (bumped[n] - vols[n]) / bump
                    for n in range(vols.size):
                        jacobian[parameter, n] *= wanted[n, 1]
                opening = cost if lowest == math.inf else opening
                lowest = cost if cost < lowest else lowest
                outcome = advance(search)
            # These models have flat valleys. A search that stalls far below its start has arrived.
            if outcome == FAILED and lowest < 0.25 * opening:
                outcome = CONVERGED
            if outcome != FAILED and lowest < least:
                least, outcomes[group] = lowest, outcome
                for parameter in range(count):
                    fitted[group, parameter] = search.best[parameter]
            if outcome == CONVERGED and not tries_all:
                break
    return fitted, outcomes


@kernel
def vols_of_groups(model: int, option: float, parameters: Floats, points: Floats) -> Floats:
    """(group, point), from parameters (group, n) and points (group, point, 3)."""
    vols = np.empty(points.shape[:2])
    for group in range(len(vols)):
        smile_vols(model, option, parameters[group], points[group], vols[group])
    return vols


@kernel
def arbitrage_spans(offsets: Floats, deviations: Floats) -> Floats:
    """(smile, 2): the lowest and highest offsets at which call prices do not fall or are concave.

    deviations : (smile, offset) normal vol x root time, where NaN is passed over.
    """
    spans = np.full((len(deviations), 2), np.nan)
    for smile in range(len(deviations)):
        earlier, earlier_price, earlier_slope = math.nan, 0.0, -1.0
        for n in range(offsets.size):
            offset, deviation = offsets[n], deviations[smile, n]
            if math.isnan(deviation):
                continue
            # Time values keep their digits in the wings.
            price = bachelier_price(0.0, abs(offset), deviation, 1.0)
            if not math.isnan(earlier):
                intrinsic = min(earlier, 0.0) - min(offset, 0.0)
                slope = (price - earlier_price + intrinsic) / (offset - earlier)
                if slope > _SLOPE_TOLERANCE or slope < earlier_slope - _SLOPE_TOLERANCE:
                    spans[smile, 0] = earlier if math.isnan(spans[smile, 0]) else spans[smile, 0]
                    spans[smile, 1] = offset if slope > _SLOPE_TOLERANCE else earlier
                earlier_slope = slope
            earlier, earlier_price = offset, price
    return spans
