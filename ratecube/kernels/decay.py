"""Integrals of exponential decay, smooth through a speed of zero and valid below it."""

import math

from ratecube.kernels.elementary import simd_exp
from ratecube.kernels.jit import inlined_kernel, kernel

_SERIES = tuple(1.0 / math.factorial(n) for n in range(12, 1, -1))  # of (exp(-x) - 1 + x) / x^2
_SERIES_REACH = 0.25


@kernel
def decay_integral(speed: float, years: float) -> float:
    """B = (1 - exp(-speed years)) / speed, the integral of exp(-speed s) over [0, years]."""
    decay = speed * years
    return years if decay == 0.0 else -math.expm1(-decay) / speed


@inlined_kernel
def simd_decay_integral(speed: float, years: float) -> tuple[float, float]:
    """B to 1e-13 of its value, and its slope in the speed, for loops over many ``years``."""
    decay, series = speed * years, 0.0
    for coefficient in _SERIES:
        series = coefficient - series * decay
    closed = (1.0 - simd_exp(-decay)) * (1.0 / speed)
    if abs(decay) < _SERIES_REACH:  # the closed forms cancel here
        return years * (1.0 - decay * series), years * years * (series * (1.0 + decay) - 1.0)
    return closed, (years - closed * (1.0 + decay)) * (1.0 / speed)
