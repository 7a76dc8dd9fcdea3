"""Three Gaussian factors that add up to the short rate, in closed form and with exact steps."""

import functools

import numpy as np

from ratecube.kernels import gaussian_paths
from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.kernels.features import fill_exponentials
from ratecube.market.curves import Curve
from ratecube.market.periods import DAYS_PER_YEAR
from ratecube.scenarios.exposure.state_model import (
    MOST_DEFLATOR_DEVIATION,
    Bonds,
    Simulator,
    StateModel,
)
from ratecube.scenarios.integrals import decay_integrals

_GAUSS_POINTS = 0.5 + np.array([-1, 1]) / np.sqrt(12)
# Fitted loadings often have rank two, and the states could not be standardised.
_ADDED_VARIANCE_SHARE, _LEAST_VARIANCE = 1e-9, 1e-24


class GaussianModel(StateModel):
    state_count = 3
    evaluator = staticmethod(fill_exponentials)

    def __init__(
        self,
        curve: Curve,
        last_day: int,
        *,
        speeds: Floats,
        loading: Floats,
        levels: Floats,
        piece_start_days: Ints,
    ) -> None:
        super().__init__(curve, last_day)
        self._speeds, self._levels, self._starts = speeds, levels, piece_start_days
        self._level_steps = np.diff(levels**2, prepend=0)
        covariance = loading @ loading.T
        covariance += np.eye(3) * (_ADDED_VARIANCE_SHARE * covariance.trace() + _LEAST_VARIANCE)
        years = (np.arange(last_day)[:, None] + _GAUSS_POINTS)[..., None] / DAYS_PER_YEAR
        to_factors = np.exp(-speeds * years)[..., None] * np.eye(3)
        responses = np.concatenate([to_factors, decay_integrals(speeds, years)[:, :, None]], 2)
        daily = (responses @ covariance @ responses.swapaxes(2, 3)).mean(axis=1) / DAYS_PER_YEAR
        # By days elapsed at a level of 1: the covariance of the factors and the rate's integral.
        self._elapsed = np.concatenate([np.zeros((1, 4, 4)), daily.cumsum(axis=0)])

    def _covariances(self, start: Array | int, end: Array | int) -> Floats:
        """(..., 4, 4) over each period, given the factors at its start."""
        since = np.maximum(np.expand_dims(start, -1), self._starts)
        elapsed = self._elapsed[np.maximum(np.expand_dims(end, -1) - since, 0)]
        return np.asarray(np.einsum("p,...pij->...ij", self._level_steps, elapsed))

    def _scales(self, days: Array | int) -> Floats:
        """(..., 3, 3) from the standard states to the factors. Today's states are zero."""
        covariances = self._covariances(0, np.maximum(days, 1))[..., :3, :3]
        return np.asarray(np.linalg.cholesky(covariances))

    @property
    def is_stable(self) -> bool:
        return bool(self._covariances(0, self.last_day)[3, 3] <= MOST_DEFLATOR_DEVIATION**2)

    @property
    def exact_bonds(self) -> Bonds:
        return self

    def functions(self, day: int, maturities: Array, per: Array | None = None) -> Array:
        """The logs' constants, and their slopes in the states."""
        loadings = decay_integrals(self._speeds, (maturities[:, None] - day) / DAYS_PER_YEAR)
        law = self._covariances(0, day)
        convexity = (loadings * (law[3, :3] + 0.5 * loadings @ law[:3, :3])).sum(axis=1)
        exponents = -np.column_stack([convexity, loadings @ self._scales(day)])
        return exponents if per is None else exponents - self.functions(day, per)

    def daily_vols(self) -> Floats:
        return self._levels[self._starts.searchsorted(np.arange(self.last_day), side="right") - 1]

    def accrual_deviations(self, days: Array | int, flows: Array) -> Floats:
        return np.sqrt(self._covariances(days, flows["end_day"])[..., 3, 3])

    def simulator(self, days: Ints, deflated: Bools) -> Simulator:
        law, scales = self._covariances(days[:-1], days[1:]), self._scales(days)
        years = np.diff(days)[:, None] / DAYS_PER_YEAR
        noise = np.linalg.cholesky(law[:, :3, :3])
        shared = np.linalg.solve(noise, law[:, :3, 3:])[..., 0]
        own_variance = np.maximum(law[:, 3, 3] - (shared**2).sum(axis=1), 0)
        carried = np.exp(-self._speeds * years)[..., None] * scales[:-1]
        moves, forms = np.zeros((days.size - 1, 4, 7)), np.zeros((days.size - 1, 1, 7))
        moves[:, :3, 1:] = np.linalg.solve(scales[1:], np.concatenate([carried, noise], axis=2))
        moves[:, 3, 0] = np.sqrt(own_variance)
        drift = np.diff(self.log_discount[days] - 0.5 * self._covariances(0, days)[:, 3, 3])
        forms[:, 0, 0], forms[:, 0, 4:] = drift + 0.5 * own_variance, -shared
        forms[..., 1:4] = -decay_integrals(self._speeds, years)[:, None] @ scales[:-1]
        return functools.partial(gaussian_paths.simulate, moves, forms, deflated)
