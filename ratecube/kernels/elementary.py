"""Functions of one number that compile to SIMD inside a loop, as the C library's do not."""

import math
import statistics
from collections.abc import Callable

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.jit import inlined_kernel, interleaved_kernel

_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the lowest bits
_LOG_2 = math.log(2.0)
_EXP_SERIES = tuple(1.0 / math.factorial(power) for power in range(11, -1, -1))
_ATANH_SERIES = tuple(2.0 / power for power in range(19, 0, -2))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROOT_HALF_SINGLE_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))
_TAIL_REACH, _TAIL_PIVOT, _TAIL_TERMS = 12.0, 4.0, 18
_SINGLE_LOG_TERMS, _QUANTILE_TERMS = 9, 18
_QUANTILE_SHIFT, _QUANTILE_CENTRE, _QUANTILE_REACH = 3.0, float(np.float32(3.32)), 1.59


def _series(function: Callable[[float], float], terms: int, low: float, high: float) -> Floats:
    """A polynomial through the function at Chebyshev's points. The constant comes last."""
    points = low + 0.5 * (high - low) * (1 + np.cos(np.pi * (np.arange(terms) + 0.5) / terms))
    return np.linalg.solve(np.vander(points), [function(point) for point in points])


def _tail_ratio(point: float) -> float:
    """The normal tail over exp(-z^2 / 2), at the point 1 - 2 z / (z + pivot)."""
    z = _TAIL_PIVOT * (1.0 - point) / (1.0 + point)
    return 0.5 * math.erfc(z / math.sqrt(2.0)) * math.exp(0.5 * z * z)


def _quantile_ratio(point: float) -> float:
    """The quantile of p over 2 p - 1, at the point sqrt(shift - log(4 p (1 - p))) - centre."""
    product = math.exp(_QUANTILE_SHIFT - (point + _QUANTILE_CENTRE) ** 2)
    gap = math.sqrt(1.0 - product)
    return -statistics.NormalDist().inv_cdf(0.5 * product / (1.0 + gap)) / gap


_TAIL_SERIES = _series(
    _tail_ratio, _TAIL_TERMS, 1.0 - 2.0 * _TAIL_REACH / (_TAIL_REACH + _TAIL_PIVOT), 1.0
)
_SINGLE_LOG_SERIES = _series(
    lambda x: math.log1p(x) / x, _SINGLE_LOG_TERMS, math.sqrt(0.5) - 1.0, math.sqrt(2.0) - 1.0
).astype(np.float32)
_QUANTILE_SERIES = _series(
    _quantile_ratio, _QUANTILE_TERMS, -_QUANTILE_REACH, _QUANTILE_REACH
).astype(np.float32)


@inlined_kernel
def simd_exp(x: float) -> float:
    """exp to 1e-13 of its value, for x within 700 of zero."""
    shifted = x * (1.0 / _LOG_2) + _ROUNDER
    rest, total = x - (shifted - _ROUNDER) * _LOG_2, 0.0
    for coefficient in _EXP_SERIES:
        total = total * rest + coefficient
    return total * np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)


@interleaved_kernel
def exponentiate(logs: Floats, out: Floats) -> None:
    """Logs far below zero give next to nothing, as they should."""
    for i in range(logs.size):
        out[i] = simd_exp(max(logs[i], -600.0))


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


@inlined_kernel
def single_log(x: np.float32) -> np.float32:
    """For x above zero, in single precision, which has twice the lanes and half the terms."""
    bits = np.float32(x).view(np.int32)
    octaves = np.int32(bits - _ROOT_HALF_SINGLE_BITS) >> 23
    rest = np.int32(bits - (octaves << 23)).view(np.float32) - np.float32(1.0)
    total = _SINGLE_LOG_SERIES[0]
    for term in range(1, _SINGLE_LOG_TERMS):
        total = total * rest + _SINGLE_LOG_SERIES[term]
    return np.float32(total * rest + np.float32(np.int32(octaves)) * np.float32(_LOG_2))


@inlined_kernel
def single_normal_quantile(tail: np.float32) -> np.float32:
    """The size of the quantile, to 1e-6, for a probability from 2^-33 to 1/2.

    The change of variable follows Giles, "Approximating the erfinv function".
    """
    product = np.float32(4.0) * tail * (np.float32(1.0) - tail)
    square = np.float32(_QUANTILE_SHIFT) - single_log(product)
    root = np.sqrt(square)
    # The last term takes back the root's rounding in the far tail, where the root is about 4.
    point = root - np.float32(_QUANTILE_CENTRE) + (square - root * root) * np.float32(0.125)
    total = _QUANTILE_SERIES[0]
    for term in range(1, _QUANTILE_TERMS):
        total = total * point + _QUANTILE_SERIES[term]
    return np.float32(total - total * (tail + tail))
