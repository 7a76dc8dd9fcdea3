"""Integrals of exponential decay, smooth through a speed of zero and valid below it."""

import math

from ratecube.kernels.jit import kernel


@kernel
def decay_integral(speed: float, years: float) -> float:
    """B = (1 - exp(-speed years)) / speed, the integral of exp(-speed s) over [0, years]."""
    decay = speed * years
    return years if decay == 0.0 else -math.expm1(-decay) / speed


@kernel
def decay_integral_slope(speed: float, years: float, integral: float) -> float:
    """The derivative of ``integral = decay_integral(speed, years)`` in the speed."""
    decay = speed * years
    if abs(decay) < 1e-3:  # the closed form cancels here
        return -years * years * (0.5 - decay * (1.0 / 3.0 - decay / 8.0))
    return (years - integral * (1.0 + decay)) / speed
