"""Fitting a smile model to many groups of quotes."""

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
from ratecube.kernels.smile_models import smile_vols

_BUMP = 1e-7


@kernel
def fit_groups(
    model: int | None,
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
    fitted, outcomes = np.empty((groups, count)), np.empty(groups, np.int64)
    for group in range(groups):
        outcomes[group] = FAILED
        for parameter in range(count):
            fitted[group, parameter] = math.nan
        own, wanted = points[first[group] : first[group + 1]], quotes[first[group] :]
        lower, upper, least = trials[group, 0], trials[group, 1], math.inf
        vols, bumped = np.empty(len(own)), np.empty(len(own))
        for start in range(2, trials.shape[1]):
            search = start_search(trials[group, start], lower, upper, vols.size, tolerance)
            trial, residuals, jacobian = search.trial, search.residuals, search.jacobian
            outcome, lowest, opening = SEARCHING, math.inf, math.inf
            while outcome == SEARCHING:
                has_slopes = smile_vols(model, option, trial, own, vols, jacobian)
                cost = 0.0
                for n in range(vols.size):
                    residuals[n] = wanted[n, 1] * (vols[n] - wanted[n, 0])
                    cost += residuals[n] * residuals[n]
                for parameter in range(count if cost < lowest else 0):
                    if not has_slopes and lower[parameter] < upper[parameter]:
                        kept = trial[parameter]
                        bump = _BUMP * (abs(kept) + 1e-2)
                        trial[parameter] += bump
                        smile_vols(model, option, trial, own, bumped, jacobian)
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
def vols_of_groups(model: int | None, option: float, parameters: Floats, points: Floats) -> Floats:
    """(group, point), from parameters (group, n) and points (group, point, 3)."""
    vols, no_slopes = np.empty((len(points), points.shape[1])), np.empty((0, 0))
    for group in range(len(vols)):
        smile_vols(model, option, parameters[group], points[group], vols[group], no_slopes)
    return vols
