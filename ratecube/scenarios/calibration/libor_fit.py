"""Fitting the Libor model in steps: each smile's simple model, and then surfaces through those."""

from typing import NamedTuple

import numpy as np

from ratecube.kernels import least_squares
from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.displaced_variance import fit_simple
from ratecube.kernels.libor_paths import Libors
from ratecube.market.surfaces import bilinear_weights
from ratecube.scenarios.calibration.libor_model import SwapRates
from ratecube.scenarios.calibration.surface_fit import STATUS_OF_OUTCOME
from ratecube.status import Status

KNOT_YEARS = np.array([0.0, 2, 5, 10, 15, 20, 30])
SMILE_BOUNDS = np.array([[0.01, -1.0], [5.0, 1.5]])  # level and skew
_VARIANCE_BOUNDS, _VARIANCE_START = np.array([[0.01, 0.05], [2.0, 3.0]]), (0.15, 1.0)
_SAMPLED_SMILES, _BUMP = 20, 1e-3
_SETTLED, _MOST_STEPS = 1e-6, 40


class SimpleFits(NamedTuple):
    theta: float
    eta: float
    status: Status  # of those two
    swaptions: Floats  # (smile, 4): forward, years, level, skew
    errors_bp: Floats
    statuses: Ints


def fit_smiles(
    swaptions: Floats,
    offsets: Floats,
    quotes: Floats,
    given: tuple[float | None, ...],
) -> SimpleFits:
    """From forwards and years. Theta and eta, unless ``given``, are fitted on an even sample."""
    forwards, years = swaptions.T
    levels = np.clip(1.1 * np.nanmedian(quotes, axis=1) / forwards, *SMILE_BOUNDS[:, 0])
    swaptions = np.column_stack([forwards, years, levels, np.full(years.size, 0.3)])
    chosen = np.unique(np.linspace(0, years.size - 1, _SAMPLED_SMILES).round().astype(int))
    sample, wanted, bounds = swaptions[chosen], quotes[chosen], _VARIANCE_BOUNDS.copy()
    for n, value in enumerate(given):
        bounds[:, n] = bounds[:, n] if value is None else value

    def errors_bp(theta: float, eta: float) -> Floats:
        found = fit_simple(sample, offsets, wanted, SMILE_BOUNDS, theta, eta)[0]
        return np.asarray(found[~np.isnan(wanted)])

    count, free = int(np.sum(~np.isnan(wanted))), np.flatnonzero(bounds[0] < bounds[1]).tolist()
    search = least_squares.start_search(
        np.clip(_VARIANCE_START, *bounds), bounds[0], bounds[1], count, 1e-4
    )
    outcome = least_squares.SEARCHING if free else least_squares.CONVERGED
    while outcome == least_squares.SEARCHING:
        search.residuals[:] = errors_bp(*search.trial)
        for n in free:
            bumped = errors_bp(*search.trial + _BUMP * np.eye(2)[n])
            search.jacobian[n] = (bumped - search.residuals) / _BUMP
        outcome = least_squares.advance(search)
    theta, eta = search.best.tolist()
    errors, outcomes = fit_simple(swaptions, offsets, quotes, SMILE_BOUNDS, theta, eta)
    statuses = np.array([STATUS_OF_OUTCOME[own] for own in outcomes.tolist()])
    return SimpleFits(theta, eta, STATUS_OF_OUTCOME[outcome], swaptions, errors, statuses)


def _knot_weights(rates: SwapRates) -> Floats:
    """(period, libor, knot)"""
    points = rates.times.repeat(rates.libors.size), rates.times_to_fixing.ravel()
    nodes, weights = bilinear_weights(KNOT_YEARS, KNOT_YEARS, *points)
    spread = np.zeros((len(nodes), KNOT_YEARS.size**2))
    np.add.at(spread, (np.arange(len(nodes))[:, None], nodes), weights)
    return spread.reshape(*rates.times_to_fixing.shape, -1)


class Surfaces:
    """The Libors' log vols and skews, each bilinear on knots in time and time to fixing."""

    def __init__(self, rates: SwapRates, theta: float, eta: float, decay: float) -> None:
        self._rates, self._terms, self._spread = rates, (theta, eta, decay), _knot_weights(rates)
        steps, same = np.diff(np.eye(KNOT_YEARS.size), axis=0), np.eye(KNOT_YEARS.size)
        bends = steps.T @ steps / steps.size
        self._roughness = np.kron(bends, same) + np.kron(same, bends)
        self.log_vols, self.skews = np.zeros((2, KNOT_YEARS.size**2))

    @property
    def model(self) -> Libors:
        return self.model_for(self._rates)

    def model_for(self, rates: SwapRates) -> Libors:
        spread = self._spread if rates is self._rates else _knot_weights(rates)
        return rates.model(np.exp(spread @ self.log_vols), spread @ self.skews, *self._terms)

    def _step(self, knots: Floats, weights: Floats, gaps: Floats, smoothing: float) -> Floats:
        slopes, penalty = np.tensordot(weights, self._spread), smoothing * self._roughness
        normal = slopes.T @ slopes / gaps.size + penalty
        return np.asarray(np.linalg.solve(normal, slopes.T @ gaps / gaps.size - penalty @ knots))

    def _fit_vols(self, levels: Floats, skews: Floats | None, smoothing: float) -> bool:
        for _ in range(_MOST_STEPS):
            found = self._rates.average(self.model, skews)
            gaps = np.log(levels / found.levels)
            step = self._step(self.log_vols, found.level_weights, gaps, smoothing)
            self.log_vols += np.clip(step, -1, 1)
            if np.abs(step).max() < _SETTLED:
                return True
        return bool(np.abs(step).max() < 1e-3)

    def fit(self, levels: Floats, skews: Floats, smoothing: tuple[float, float]) -> Status:
        """Skews that were fitted on flat vols would move by 0.1 once the vols are put in."""
        self.log_vols[:] = np.log(levels).mean()
        self._fit_vols(levels, skews, smoothing[0])
        found = self._rates.average(self.model)
        self.skews += self._step(self.skews, found.skew_weights, skews - found.skews, smoothing[1])
        if not self._fit_vols(levels, None, smoothing[0]):
            return Status.FIT_FAILED
        is_inside = (self.skews == np.clip(self.skews, *SMILE_BOUNDS[:, 1])).all()
        return Status.OK if is_inside else Status.ON_BOUND
