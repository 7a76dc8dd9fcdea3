"""Functions of one number that compile to SIMD inside a loop, as the C library's do not."""

import math

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.jit import kernel

TERMS_PER_PASS = 4  # a polynomial's length is a multiple of this
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the lowest bits
_LOG_2 = math.log(2.0)
_EXP_SERIES = tuple(1.0 / math.factorial(power) for power in range(11, -1, -1))


@kernel
def simd_exp(x: float) -> float:
    """exp to 1e-13 of its value, for x within 700 of zero."""
    shifted = x * (1.0 / _LOG_2) + _ROUNDER
    rest, total = x - (shifted - _ROUNDER) * _LOG_2, 0.0
    for coefficient in _EXP_SERIES:
        total = total * rest + coefficient
    return total * np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)


@kernel
def evaluate_polynomial(coefficients: Floats, x: Floats, out: Floats) -> None:
    """The constant comes first."""
    top = coefficients.size - TERMS_PER_PASS
    for k in range(top, -1, -TERMS_PER_PASS):
        c0, c1, c2, c3 = (
            coefficients[k],
            coefficients[k + 1],
            coefficients[k + 2],
            coefficients[k + 3],
        )
        if k == top:
            for i in range(x.size):
                out[i] = ((c3 * x[i] + c2) * x[i] + c1) * x[i] + c0
        else:
            for i in range(x.size):
                out[i] = (((out[i] * x[i] + c3) * x[i] + c2) * x[i] + c1) * x[i] + c0
