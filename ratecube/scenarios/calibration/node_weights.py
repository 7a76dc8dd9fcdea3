"""Node weights from how badly a three-dimensional summary reconstructs past surfaces."""

import numpy as np

from ratecube.kernels.arrays import Bools, Floats
from ratecube.market.periods import add_months, split_month
from ratecube.market.surfaces import SurfaceHistory
from ratecube.scenarios.calibration.autoencoder import LATENTS, train_autoencoder

MIN_TRAINING_DATES = 60
_ROUNDING_ERROR = 1e-12  # of unit variance; keeps weights defined when the fit is perfect


def reconstruct_by_pca(training: Floats, surfaces: Floats) -> Floats:
    """Both are (date, node) and centred."""
    components: Floats = np.linalg.eigh(training.T @ training)[1][:, -LATENTS:]
    return surfaces @ components @ components.T


class NodeWeights:
    """Trained on the accepted dates before each calendar quarter, or on the first 60 if fewer."""

    def __init__(self, history: SurfaceHistory, accepted: Bools, method: str, seed: int) -> None:
        self._days, self._vols_bp = history.days[accepted], history.vols_bp[accepted]
        self._method, self._seed = method, seed
        self._by_training_dates: dict[int, Floats] = {}

    def on(self, day: int) -> Floats | None:
        """(expiry, tenor) weights with a mean of 1; None while the history is too short."""
        if self._method == "uniform":
            return np.ones(self._vols_bp.shape[1:])
        if np.searchsorted(self._days, day) < MIN_TRAINING_DATES:
            return None
        month, day_of_month = split_month(np.array(day))
        quarter_start = add_months(day - day_of_month, -(month % 3))
        count = max(int(np.searchsorted(self._days, quarter_start)), MIN_TRAINING_DATES)
        if count not in self._by_training_dates:
            self._by_training_dates[count] = self._train(self._vols_bp[:count])
        return self._by_training_dates[count]

    def _train(self, vols_bp: Floats) -> Floats:
        seen = ~np.isnan(vols_bp).all(axis=0)
        surfaces = np.ascontiguousarray(vols_bp[:, seen])
        centred = surfaces - np.nanmean(surfaces, axis=0)
        centred /= np.nanstd(centred) or 1.0
        filled = np.nan_to_num(centred)
        if self._method == "pca":
            rebuilt = reconstruct_by_pca(filled, filled)
        else:
            rebuilt = train_autoencoder(filled, self._seed).reconstruct(filled)
        importance = np.nanmean(np.square(centred - rebuilt), axis=0) + _ROUNDING_ERROR
        weights = np.ones(seen.shape)  # a node that is new since the training gets the mean
        weights[seen] = importance / importance.mean()
        return weights
