"""The second step of the Libor model's fit: surfaces through the smiles' levels and skews."""

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.libor_paths import Libors
from ratecube.market.surfaces import bilinear_weights
from ratecube.scenarios.calibration.libor_fit import SMILE_BOUNDS
from ratecube.scenarios.calibration.libor_model import SwapRates
from ratecube.status import Status

KNOT_YEARS = np.array([0.0, 2, 5, 10, 15, 20, 30])
_SETTLED, _MOST_STEPS = 1e-6, 40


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
