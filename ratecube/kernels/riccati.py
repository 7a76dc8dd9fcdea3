"""The Quadratic Gaussian model's bonds and laws.

The state X ends with a constant 1, so that the short rate is a quadratic form in it.
Piterbarg, "Practical Multi-Factor Quadratic Gaussian Models of Interest Rates".
"""

import math
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.jit import kernel
from ratecube.kernels.small_matrices import multiply

MEAN, COVARIANCE, BOND = range(3)
_LONGEST_STEP_YEARS, _STEP_SHARE, _EXPLODED_RATE = 0.5, 0.2, 1e3


class Dynamics(NamedTuple):
    speeds: Floats  # (n,) of mean reversion
    rate: Floats  # (n, n) the short rate's form
    step_years: Floats  # (piece - 1,) where the covariance steps
    covariances: Floats  # (piece, n, n) of the noise


@kernel
def _slopes(model: Dynamics, piece: int, at: Floats, work: Floats, out: Floats) -> float:
    """Returns the pace at which the covariance feeds on itself."""
    speeds, size, trace, squares = model.speeds, model.speeds.size, 0.0, 0.0
    multiply(at[COVARIANCE], model.rate, work[0])
    multiply(model.rate, at[MEAN], work[1])
    for i in range(size):
        trace += work[0, i, i]
        for j in range(size):
            squares += work[0, i, j] * work[0, j, i]
            mean = covariance = bond = 0.0
            for k in range(size):
                mean += work[0, i, k] * at[MEAN, k, j]
                covariance += work[0, i, k] * at[COVARIANCE, k, j]
                bond += at[MEAN, k, i] * work[1, k, j]
            fading = (speeds[i] + speeds[j]) * at[COVARIANCE, i, j]
            out[COVARIANCE, i, j] = model.covariances[piece, i, j] - fading - 2.0 * covariance
            out[MEAN, i, j], out[BOND, i, j] = -speeds[i] * at[MEAN, i, j] - 2.0 * mean, bond
    out[BOND, size - 1, size - 1] += trace
    return math.sqrt(abs(squares))


@kernel
def sweep(model: Dynamics, start: float, ends: Floats) -> Floats:
    """(end, 3, n, n) for ascending ``ends``, given X at the start. NaN once it has exploded.

    Under the end's forward measure, X has the mean MEAN X and the covariance COVARIANCE. Before the
    curve is fitted, the end's bond costs exp(-X' BOND X). The steps are Runge and Kutta's.
    """
    size, now, fastest = model.speeds.size, start, 0.0
    out, stages = np.full((ends.size, 3, size, size), np.nan), np.zeros((7, 3, size, size))
    state, trial, work, flat = stages[4], stages[5], stages[6], stages.reshape(7, -1)
    for i in range(size):
        state[MEAN, i, i], fastest = 1.0, max(fastest, abs(model.speeds[i]))
    piece = 0
    for n in range(ends.size):
        while now < ends[n]:
            while piece < model.step_years.size and model.step_years[piece] <= now:
                piece += 1
            stop = (
                min(ends[n], model.step_years[piece]) if piece < model.step_years.size else ends[n]
            )
            pace = _slopes(model, piece, state, work, stages[0])
            if not pace < _EXPLODED_RATE:
                return out
            later = min(
                now + min(_STEP_SHARE / (2 * fastest + 8 * pace), _LONGEST_STEP_YEARS), stop
            )
            step, now = later - now, later
            for stage in range(1, 4):
                for k in range(flat.shape[1]):
                    flat[5, k] = (
                        flat[4, k] + (step if stage == 3 else 0.5 * step) * flat[stage - 1, k]
                    )
                _slopes(model, piece, trial, work, stages[stage])
            for k in range(flat.shape[1]):
                flat[4, k] += step / 6 * (flat[0, k] + 2 * (flat[1, k] + flat[2, k]) + flat[3, k])
        own = out[n].reshape(-1)
        for k in range(own.size):
            own[k] = flat[4, k]
    return out
