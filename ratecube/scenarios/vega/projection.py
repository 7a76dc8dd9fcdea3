"""From a move of the surface to the shifts of a model's parameters that best explain it."""

from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats


class Components(NamedTuple):
    vectors: Floats  # (component, node)
    shares: Floats  # (component,) of all the variance


def principal_components(changes: Floats, count: int) -> Components:
    """From (date, node), where NaN counts as the node's mean. Each points mostly up."""
    given = ~np.isnan(changes)
    means = np.nansum(changes, axis=0) / np.maximum(given.sum(axis=0), 1)
    centred = np.where(given, changes - means, 0.0)
    variances, vectors = np.linalg.eigh(centred.T @ centred)
    vectors, variances = vectors.T[::-1][:count], np.maximum(variances[::-1], 0)
    vectors = vectors * np.where(vectors.sum(axis=1, keepdims=True) < 0, -1, 1)
    return Components(vectors, variances[:count] / (variances.sum() or np.inf))


def shifts_per_score(jacobian: Floats, ridge: float) -> Floats:
    """(parameter, score): (J'J + ridge I)^-1 J'. What moves no score is not shifted."""
    left, sizes, right = np.linalg.svd(jacobian, full_matrices=False)
    sizes = np.where(sizes > 1e-10 * sizes[0], sizes, np.inf)
    return np.asarray(right.T / (sizes + ridge / sizes) @ left.T)
