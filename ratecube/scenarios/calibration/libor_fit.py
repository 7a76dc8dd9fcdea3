"""The first step of the Libor model's fit: a simple model for each smile."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.displaced_variance import fit_simple
from ratecube.kernels.least_squares import differences, minimise
from ratecube.scenarios.calibration.outcomes import STATUS_OF_OUTCOME, statuses_of
from ratecube.status import Status

SMILE_BOUNDS = np.array([[0.01, -1.0], [5.0, 1.5]])  # level and skew
_VARIANCE_BOUNDS, _VARIANCE_START = np.array([[0.01, 0.05], [2.0, 3.0]]), (0.15, 1.0)
_SAMPLED_SMILES, _BUMP = 20, 1e-3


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

    def errors_bp(point: Floats) -> Floats:
        found = fit_simple(sample, offsets, wanted, SMILE_BOUNDS, *point)[0]
        return np.asarray(found[~np.isnan(wanted)])

    point, status = np.clip(_VARIANCE_START, *bounds), Status.OK
    if (bumps := _BUMP * (bounds[0] < bounds[1])).any():
        slopes = partial(differences, errors_bp, bumps=bumps)
        point, outcome = minimise(errors_bp, slopes, point, bounds, 1e-4)
        status = STATUS_OF_OUTCOME[outcome]
    theta, eta = point.tolist()
    errors, outcomes = fit_simple(swaptions, offsets, quotes, SMILE_BOUNDS, theta, eta)
    return SimpleFits(theta, eta, status, swaptions, errors, statuses_of(outcomes))
