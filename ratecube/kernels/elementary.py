"""Functions of one number that compile to SIMD inside a loop, as the C library's do not."""

import math

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.jit import inlined_kernel, kernel

TERMS_PER_PASS = 4  # a polynomial's length is a multiple of this
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the lowest bits
_LOG_2 = math.log(2.0)
_EXP_SERIES = tuple(1.0 / math.factorial(power) for power in range(11, -1, -1))
_ATANH_SERIES = tuple(2.0 / power for power in range(19, 0, -2))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_TAIL_REACH, _TAIL_PIVOT, _TAIL_TERMS = 12.0, 4.0, 18


def _tail_polynomial() -> Floats:
    """The normal tail over exp(-z^2 / 2), in w = 1 - 2 z / (z + pivot). The constant comes last."""
    lowest = 1.0 - 2.0 * _TAIL_REACH / (_TAIL_REACH + _TAIL_PIVOT)

    def ratios(points: Floats) -> Floats:
        sizes = _TAIL_PIVOT * (1.0 - points) / (1.0 + points)
        return np.array(
            [0.5 * math.erfc(z / math.sqrt(2.0)) * math.exp(0.5 * z * z) for z in sizes]
        )

    fitted = np.polynomial.Chebyshev.interpolate(ratios, _TAIL_TERMS - 1, domain=(lowest, 1.0))
    return np.array(fitted.convert(kind=np.polynomial.Polynomial).coef[::-1])


_TAIL_SERIES = _tail_polynomial()


@inlined_kernel
def simd_exp(x: float) -> float:
    """exp to 1e-13 of its value, for x within 700 of zero."""
    shifted = x * (1.0 / _LOG_2) + _ROUNDER
    rest, total = x - (shifted - _ROUNDER) * _LOG_2, 0.0
    for coefficient in _EXP_SERIES:
        total = total * rest + coefficient
    return total * np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)


@inlined_kernel
def simd_log(x: float) -> float:
    """For x above zero."""
    bits = np.float64(x).view(np.int64)
    octaves = (bits - _ROOT_HALF_BITS) >> 52
    near_one = np.int64(bits - (octaves << 52)).view(np.float64)
    ratio, total = (near_one - 1.0) / (near_one + 1.0), 0.0
    for coefficient in _ATANH_SERIES:
        total = total * (ratio * ratio) + coefficient
    return float(total * ratio + np.int32(octaves) * _LOG_2)


@inlined_kernel
def simd_normal_cdf(z: float) -> float:
    """To 1e-13 in all, which is too little for a far tail's own digits."""
    size, total = min(abs(z), _TAIL_REACH), 0.0
    point = (_TAIL_PIVOT - size) / (_TAIL_PIVOT + size)
    for term in range(_TAIL_TERMS):  # a loop over so long a tuple would not be unrolled
        total = total * point + _TAIL_SERIES[term]
    tail = total * simd_exp(-0.5 * size * size)
    return 1.0 - tail if z > 0.0 else tail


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
