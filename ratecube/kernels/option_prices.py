"""Bachelier and Black prices, undiscounted and per unit of annuity, and the implied normal vol."""

import math

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.elementary import simd_log, simd_normal_cdf
from ratecube.kernels.jit import kernel

SQRT_TWO_PI = math.sqrt(2.0 * math.pi)


@kernel
def normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@kernel
def normal_pdf(z: float) -> float:
    return math.exp(-0.5 * z * z) / SQRT_TWO_PI


@kernel
def bachelier_price(forward: float, strike: float, deviation: float, sign: float) -> float:
    """``deviation`` is vol x sqrt(years); ``sign`` is 1 for a call and -1 for a put."""
    intrinsic = max(sign * (forward - strike), 0.0)
    if deviation == 0.0:
        return intrinsic
    z = -abs(forward - strike) / deviation
    return intrinsic + deviation * (z * normal_cdf(z) + normal_pdf(z))


@kernel
def black_price(forward: float, strike: float, deviation: float, sign: float) -> float:
    """As ``bachelier_price``; the caller adds any shift. NaN unless the forward is positive."""
    if not forward > 0.0:
        return math.nan
    if deviation == 0.0 or strike <= 0.0:
        return max(sign * (forward - strike), 0.0)
    d1 = math.log(forward / strike) / deviation + 0.5 * deviation
    return sign * (forward * normal_cdf(sign * d1) - strike * normal_cdf(sign * (d1 - deviation)))


@kernel
def implied_normal_deviation(price: float, forward: float, strike: float, sign: float) -> float:
    """Invert ``bachelier_price``: 0 with no time value, NaN for a price below intrinsic."""
    distance = abs(forward - strike)
    time_value = price - max(sign * (forward - strike), 0.0)
    if not time_value > 0.0:
        rounding = 4.5e-16 * max(abs(forward), abs(strike))
        return 0.0 if time_value >= -rounding else math.nan
    if distance == 0.0:
        return time_value * SQRT_TWO_PI
    # Newton on the log of the time value keeps its digits far from the money.
    deviation = time_value * SQRT_TWO_PI + distance
    for _ in range(100):
        value = bachelier_price(0.0, distance, deviation, 1.0)
        step = 0.5 * deviation
        if value > 0.0:
            step = math.log(time_value / value) * value / normal_pdf(distance / deviation)
        deviation += min(max(step, -0.5 * deviation), deviation)
        if abs(step) < 1e-13 * deviation:
            break
    return deviation


@kernel
def implied_black_deviation(
    price: float, forward: float, strike: float, sign: float, deviation: float
) -> float:
    """Invert ``black_price`` out of the money, from a guess. NaN if no vol has this price."""
    if not 0.0 < price < min(forward, strike):
        return math.nan
    distance = math.log(forward / strike)
    for _ in range(100):
        value, step = black_price(forward, strike, deviation, sign), deviation
        if value > 0.0:
            vega = forward * normal_pdf(distance / deviation + 0.5 * deviation)
            step = math.log(price / value) * value / vega
        deviation += min(max(step, -0.5 * deviation), deviation)
        if abs(step) < 1e-8 * deviation:  # what is left is its square
            break
    return deviation


@kernel
def black_from_normal(forwards: Floats, strikes: Floats, vols: Floats, years: Floats) -> Floats:
    """The inverse of ``normal_from_black``."""
    black_vols = np.empty(forwards.size)
    for i in range(forwards.size):
        forward, strike, root_years = forwards[i], strikes[i], math.sqrt(years[i])
        sign, deviation = 1.0 if strike >= forward else -1.0, vols[i] * root_years
        price = bachelier_price(forward, strike, deviation, sign)
        guess = deviation / math.sqrt(forward * strike)
        black_vols[i] = implied_black_deviation(price, forward, strike, sign, guess) / root_years
    return black_vols


@kernel
def normal_from_black(
    forwards: Floats, strikes: Floats, black_vols: Floats, years: Floats
) -> Floats:
    """The normal vols with the same prices. All arrays are (n,); rates include the shift."""
    vols = np.empty(forwards.size)
    for i in range(forwards.size):
        root_years, sign = math.sqrt(years[i]), 1.0 if strikes[i] >= forwards[i] else -1.0
        price = black_price(forwards[i], strikes[i], black_vols[i] * root_years, sign)
        vols[i] = implied_normal_deviation(price, forwards[i], strikes[i], sign) / root_years
    return vols


@kernel
def to_black_prices(
    forwards: Floats, bonds: Floats, strike: float, deviation: float, sign: float
) -> None:
    """Overwrite positive ``forwards`` with calls or puts on them, struck at ``strike`` bonds."""
    if deviation == 0.0 or strike <= 0.0:
        for i in range(forwards.size):
            forwards[i] = max(sign * (forwards[i] - strike * bonds[i]), 0.0)
        return
    per_deviation, half = sign / deviation, 0.5 * sign * deviation
    for i in range(forwards.size):
        forward, paid = forwards[i], strike * bonds[i]
        d = simd_log(forward / paid) * per_deviation
        price = forward * simd_normal_cdf(d + half) - paid * simd_normal_cdf(d - half)
        forwards[i] = max(sign * price, 0.0)
