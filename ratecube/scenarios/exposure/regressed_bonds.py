"""Bonds regressed on the state, as in van der Zwaard's valuation.

His one polynomial bends to a wide mixture's tails, and so misses the bulk of the paths. Here it is
a spline: polynomials of the same degree that join smoothly.
"""

import itertools
import math

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.state_grid import GRID
from ratecube.scenarios.exposure.state_model import StateModel
from ratecube.scenarios.exposure.training import Training, training_batches
from ratecube.scenarios.interpolation import maturity_weights

_KNOT_DAYS, _FEWEST_KNOTS, _KNOTS_IN_STENCIL = 183, 8, 4
_JOINS = np.array([-2.25, -1.5, -0.75, 0.75, 1.5, 2.25])  # in deviations of the state
_REACH = 5.0  # beyond, too few paths would hold a polynomial down
_UNIT_DEVIATIONS = 2.0


class RegressedBonds:
    """Each is scaled to keep today's price. No path is kept."""

    def __init__(self, model: StateModel, days: Ints, training: Training) -> None:
        count = max(math.ceil(model.last_day / _KNOT_DAYS), _FEWEST_KNOTS)
        self._knots = np.unique(np.ceil(np.linspace(0, model.last_day, count + 1)[1:])).astype(int)
        self._days, self._degree = np.union1d(days, 0), training.degree
        wanted = np.union1d(self._days, self._knots)
        own, knots = wanted.searchsorted(self._days), wanted.searchsorted(self._knots)
        batches = training_batches(model, wanted, training)
        first = next(batches)
        self._deviations = np.maximum(first[0][0, own].std(axis=1, keepdims=True), 1e-3)
        terms = 1 + training.degree + _JOINS.size
        normal, sums = np.zeros((own.size, terms, terms)), np.zeros((own.size, terms, knots.size))
        means = np.zeros((own.size, 1, terms))
        curve = np.exp(model.log_discount[wanted, None])
        for states, deflators in itertools.chain([first], batches):
            regressors = self._regressors(states[0, own] / self._deviations)
            weights, likelihoods = deflators[-1] / curve, deflators[-1] / deflators[0]
            # Tilted paths reach rates at which bonds are huge. Those must not rule the fit.
            trusted = regressors * weights[own, None] ** 2 if model.needs_tilt else regressors
            normal += trusted @ regressors.swapaxes(1, 2)
            sums += (trusted / weights[own, None]) @ weights[knots].T
            if model.needs_tilt:  # a control variate, whose mean is known to be zero
                sums -= (trusted / likelihoods[own, None]) @ likelihoods[knots].T
                sums += trusted.sum(axis=2, keepdims=True)
            means += weights[own, None] @ regressors.swapaxes(1, 2)
        self._terms = np.linalg.pinv(normal, 1e-14, hermitian=True) @ sums
        self._terms *= means[..., :1] / (means @ self._terms)

    def _regressors(self, deviations: Floats) -> Floats:
        """(day, term, point): the powers, and then the top power of what lies beyond each join."""
        x = np.clip(deviations, -_REACH, _REACH)[:, None] / _UNIT_DEVIATIONS
        joins = _JOINS[:, None] / _UNIT_DEVIATIONS
        beyond = np.maximum(np.sign(joins) * (x - joins), 0)
        powers, top = [np.ones_like(x), x], beyond
        for _ in range(self._degree - 1):
            powers.append(powers[-1] * x)
            top = top * beyond
        return np.concatenate([*powers, top], axis=1)

    def prices(self, day: int, maturities: Array) -> Floats:
        """(maturity, node), over their forward prices."""
        if day >= self._knots[-1]:
            return np.ones((maturities.size, GRID.size))
        weights = maturity_weights(self._knots, day, maturities, _KNOTS_IN_STENCIL)
        row = self._days.searchsorted(day)
        regressors = self._regressors(GRID / self._deviations[[row]])[0]
        return np.asarray(weights[:, :1] + weights[:, 1:] @ self._terms[row].T @ regressors)
