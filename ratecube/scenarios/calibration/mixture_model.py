"""Hull-White with a random mean reversion, and perhaps a skewed diffusion. It needs no curve."""

from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Array, Floats
from ratecube.kernels.mixture_dynamics import drifts
from ratecube.market.periods import DAYS_PER_YEAR
from ratecube.scenarios.integrals import decay_integrals

_SKEW_REACH, _LEAST_VOL_FACTOR = 0.06, 0.2
LEAST_SIGMA = 1e-7  # the components' densities need some width
_INTEGRAL_POINTS = 64


@dataclass(frozen=True)
class Mixture:
    speeds: Floats  # (component,) the mean reversions, ascending
    weights: Floats
    step_days: Floats  # (piece - 1,) where sigma steps
    sigmas: Floats  # (piece,)
    skew: float = 0.0
    curvature: float = 0.0

    def piece_variances(self, days: Array) -> Floats:
        """(day, component, piece): what each piece of sigma adds to the variance of x."""
        since = np.maximum(days[:, None] - np.append(0, self.step_days), 0) / DAYS_PER_YEAR
        after = decay_integrals(2 * self.speeds[:, None], since[:, None])
        after[..., :-1] -= after[..., 1:].copy()
        return after * self.sigmas**2

    def variances(self, days: Array) -> Floats:
        return np.asarray(self.piece_variances(days).sum(axis=-1))

    def deflator_deviations(self, day: float) -> Floats:
        """(component,) of the integral of x up to the day, without the skew."""
        days = (np.arange(_INTEGRAL_POINTS) + 0.5) * day / _INTEGRAL_POINTS
        loadings = decay_integrals(self.speeds[:, None], (day - days) / DAYS_PER_YEAR)
        variances = np.mean((loadings * self.sigmas_on(days)) ** 2, axis=1) * day / DAYS_PER_YEAR
        return np.asarray(np.sqrt(variances))

    def sigmas_on(self, days: Array) -> Floats:
        return self.sigmas[np.searchsorted(self.step_days, days, side="right")]

    def drifts(self, days: Array, x: Floats) -> Floats:
        """Like ``x``, (day, node). The days are after today."""
        return drifts(x, self.speeds, self.weights, self.variances(days))

    def vols(self, days: Array, x: Floats) -> Floats:
        return self.sigmas_on(days)[:, None] * self.vol_factors(days, x)

    def vol_factors(self, days: Array, x: Floats) -> Floats:
        """The curvature fades with time, as that of real smiles does with expiry."""
        if not (self.skew or self.curvature):
            return np.ones_like(x)
        y = _SKEW_REACH * (1 - 2 / (1 + np.exp(x * (2 / _SKEW_REACH))))  # NumPy's tanh is slower
        bend = self.curvature / (1 + days[:, None] / DAYS_PER_YEAR)
        return np.asarray(np.maximum(1 + y * (self.skew + bend * y), _LEAST_VOL_FACTOR))
