"""How a search ended, as a status."""

import numpy as np

from ratecube.kernels import least_squares
from ratecube.kernels.arrays import Ints
from ratecube.status import Status

STATUS_OF_OUTCOME = {
    least_squares.CONVERGED: Status.OK,
    least_squares.ON_BOUND: Status.ON_BOUND,
    least_squares.FAILED: Status.FIT_FAILED,
    least_squares.TOO_FEW_QUOTES: Status.TOO_FEW_QUOTES,
}


def statuses_of(outcomes: Ints) -> Ints:
    statuses = np.empty_like(outcomes)
    for outcome, status in STATUS_OF_OUTCOME.items():
        statuses[outcomes == outcome] = status
    return statuses
