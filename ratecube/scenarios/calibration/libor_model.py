"""The Libor model with a term structure of skews, and its swaptions' simple models by averaging.

Piterbarg, "A Stochastic Volatility Forward Libor Model with a Term Structure of Volatility Smiles".
The weights in his (5.5) lack each Libor's share of the swap rate, which is put in here.
"""

from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.displaced_variance import effective_levels, skew_weights
from ratecube.kernels.libor_paths import Libors


class Averages(NamedTuple):
    levels: Floats  # (swap,)
    skews: Floats
    level_weights: Floats  # (swap, period, libor) roughly, the log level's slopes in the log vols
    skew_weights: Floats  # the skew's slopes in the Libors' skews


class SwapRates:
    """``swaps`` (swap, 2) are each one's first Libor, and the one after its last."""

    def __init__(self, libors: Floats, tau: float, swaps: Ints) -> None:
        self.libors, self.tau, self.swaps = libors, tau, swaps
        (first, end), index = swaps.T, np.arange(libors.size)
        bonds = np.append(1, np.cumprod(1 / (1 + tau * libors)))
        paid = tau * bonds.cumsum()
        self.annuities = paid[end] - paid[first]
        self.forwards = (bonds[first] - bonds[end]) / self.annuities
        later = bonds[end, None] + self.forwards[:, None] * (paid[end, None] - paid[:-1])
        shares = tau * libors / (1 + tau * libors) * later / (bonds[first] - bonds[end])[:, None]
        self._shares = np.where((index >= first[:, None]) & (index < end[:, None]), shares, 0)
        self.times = tau * (np.arange(first.max()) + 0.5)  # each period's middle
        self.times_to_fixing = np.maximum(tau * index - self.times[:, None], 0)

    def model(self, vols: Floats, skews: Floats, theta: float, eta: float, decay: float) -> Libors:
        """From arrays (period, libor). The factors turn by up to a radian along the curve."""
        angles = -np.expm1(-decay * self.times_to_fixing)
        loadings = np.stack([vols * np.cos(angles), vols * np.sin(angles)], axis=-1)
        return Libors(self.tau, theta, eta, self.libors, loadings, skews)

    def average(self, model: Libors, skews: Floats | None = None) -> Averages:
        """A level depends a little on its skew. ``skews`` stand in for the model's there."""
        periods, terms = self.swaps[:, 0].copy(), (model.tau, model.theta, model.eta)
        is_alive = np.arange(self.times.size) < periods[:, None]
        loadings = (self._shares @ model.loadings) * is_alive.T[..., None]
        parts = (loadings @ model.loadings.swapaxes(1, 2)).swapaxes(0, 1) * self._shares[:, None]
        variances = np.ascontiguousarray(parts.sum(axis=-1))
        in_skew = (
            parts * (skew_weights(variances, *terms) / np.where(is_alive, variances, 1))[..., None]
        )
        own = np.tensordot(in_skew, model.skews)
        levels = effective_levels(variances, periods, own if skews is None else skews, *terms)
        return Averages(levels, own, parts / variances.sum(axis=1)[:, None, None], in_skew)
