"""Black vols of mixtures of lognormals. Points are as in ``smile_models``.

Nine parameters are two components with humped vols: a weight, and (a, b, c, d) for each. Five are
three with constant vols: the first's weight, the second's share of the rest, and the vols.
"""

import math

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.jit import kernel
from ratecube.kernels.option_prices import black_price, implied_black_deviation, normal_pdf

_BUMP = 1e-7


@kernel
def _hump_variance(a: float, b: float, c: float, d: float, years: float) -> float:
    """The integral of (a + (b + c t) exp(-d t))^2."""
    once, twice = -math.expm1(-d * years), -math.expm1(-2.0 * d * years)
    i0, j0 = once / d, twice / (2.0 * d)
    i1, j1 = (i0 - years * (1.0 - once)) / d, (j0 - years * (1.0 - twice)) / (2.0 * d)
    j2 = (j1 - 0.5 * years * years * (1.0 - twice)) / d
    return a * (a * years + 2.0 * (b * i0 + c * i1)) + b * b * j0 + c * (2.0 * b * j1 + c * j2)


@kernel
def _components(p: Floats, years: float, out: Floats) -> None:
    """(2, 3): their weights and deviations."""
    rest, share = 1.0 - p[0], p[1] if p.size == 5 else 1.0
    out[0, 0], out[0, 1], out[0, 2] = p[0], rest * share, rest * (1.0 - share)
    for n in range(3):
        if p.size == 5:
            out[1, n] = p[2 + n] * math.sqrt(years)
        elif n < 2:
            variance = _hump_variance(p[4 * n + 1], p[4 * n + 2], p[4 * n + 3], p[4 * n + 4], years)
            out[1, n] = math.sqrt(max(variance, 1e-12))


@kernel
def mixture_vols(
    parameters: Floats, expanded: bool, points: Floats, out: Floats, slopes: Floats
) -> None:
    """``expanded`` takes Brigo and Mercurio's expansion in x, and not the price's own vol.

    Unless it is empty, ``slopes`` (parameter, point) is filled for the exact vols.
    """
    count, bumped, years = 3 if parameters.size == 5 else 2, parameters.copy(), -1.0
    own, moved = np.zeros((2, 3)), np.zeros((len(slopes), 2, 3))
    partials = np.zeros((2, 3))
    for point in range(out.size):
        if points[point, 1] != years:
            years = points[point, 1]
            _components(parameters, years, own)
            for n in range(len(slopes)):
                bumped[n] += _BUMP
                _components(bumped, years, moved[n])
                bumped[n] = parameters[n]
        x, price, guess = 0.0 if expanded else points[point, 0], 0.0, 0.0
        strike, sign = math.exp(x), 1.0 if x >= 0.0 else -1.0
        for n in range(count):
            partials[0, n] = black_price(1.0, strike, own[1, n], sign)
            price, guess = price + own[0, n] * partials[0, n], guess + own[0, n] * own[1, n]
        deviation = implied_black_deviation(price, 1.0, strike, sign, guess)
        if expanded:
            bend = -1.0
            for n in range(count):
                bend += (
                    own[0, n]
                    * deviation
                    / own[1, n]
                    * math.exp((deviation**2 - own[1, n] ** 2) / 8)
                )
            deviation += points[point, 0] ** 2 / (2.0 * deviation) * bend
        out[point] = deviation / math.sqrt(years)
        if len(slopes):
            for n in range(count):
                partials[1, n] = own[0, n] * normal_pdf(0.5 * own[1, n] - x / own[1, n])
            scale = 1.0 / (normal_pdf(0.5 * deviation - x / deviation) * math.sqrt(years) * _BUMP)
            for parameter in range(len(slopes)):
                total = 0.0
                for n in range(count):
                    total += partials[0, n] * (moved[parameter, 0, n] - own[0, n])
                    total += partials[1, n] * (moved[parameter, 1, n] - own[1, n])
                slopes[parameter, point] = total * scale
