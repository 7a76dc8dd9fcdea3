"""The smile models' vols: shifted Black ones, or for SABR with no beta, normal ones.

A point is (x, years, q), where x is the log of the shifted strike over the shifted forward, and q
is SABR's (f k)^((1 - beta) / 2). For normal SABR, x is the strike less the forward, and q is 1.
Mazzoni, "Slicing the Swaption Cube"; Hagan and others, "Managing Smile Risk".
"""

import math

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.jit import inlined_kernel, kernel, summing_kernel
from ratecube.kernels.lognormal_mixtures import mixture_vols

# Numba drops the branches that a None rules out, so a SABR job compiles no other model.
SABR = None
SVI, SVI_SURFACE, AGARCH, LOGNORMALS = range(4)
NORMAL_BETA = -1.0  # stands for SABR's normal vols, with a beta of 0
_FRACTIONS, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_FRACTIONS = 0.5 * (1.0 + _FRACTIONS)
_WEIGHTS = _WEIGHTS * _FRACTIONS


@inlined_kernel
def sabr_bend(z: float, rho: float) -> float:
    """Hagan's z / x(z), without the cancellations at a small z and at rho near 1 or -1."""
    if abs(z) < 1e-6:
        return 1.0 - 0.5 * rho * z
    root = math.sqrt(1.0 + z * (z - 2.0 * rho))
    ratio = (root + z - rho) / (1.0 - rho) if z > rho else (1.0 + rho) / (root - z + rho)
    return z / math.log(ratio)


@kernel
def _sabr(parameters: Floats, beta: float, points: Floats, out: Floats) -> None:
    beta, c = (0.0, 0.0) if beta == NORMAL_BETA else (beta, (1.0 - beta) * (1.0 - beta))
    alpha, rho, nu = parameters[0], parameters[1], parameters[2]
    constant, ratio = (2.0 - 3.0 * rho * rho) * nu * nu / 24.0, nu / alpha
    for n in range(out.size):
        x, years, q = points[n, 0], points[n, 1], points[n, 2]
        level, square = alpha / q, c * x * x
        growth = 1.0 + years * (constant + level * (c * level / 24.0 + 0.25 * rho * beta * nu))
        series = 1.0 + square * (1.0 / 24.0 + square * (1.0 / 1920.0))
        out[n] = level * growth / series * sabr_bend(-ratio * q * x, rho)


@kernel
def _svi(parameters: Floats, points: Floats, out: Floats) -> None:
    least, b, rho, m, width = (
        parameters[0],
        parameters[1],
        parameters[2],
        parameters[3],
        parameters[4],
    )
    trough = width * math.sqrt(1.0 - rho * rho)
    for n in range(out.size):
        y = points[n, 0] - m
        out[n] = math.sqrt(least + b * (rho * y + math.sqrt(y * y + width * width) - trough))


@summing_kernel
def _svi_surface(parameters: Floats, points: Floats, out: Floats) -> None:
    a, b, rho, m, delta = (
        parameters[0],
        parameters[1],
        parameters[2],
        parameters[3],
        parameters[4],
    )
    for n in range(out.size):
        slope, spread, total = points[n, 0] / math.sqrt(points[n, 1]), delta**2 * points[n, 1], 0.0
        for node in range(_FRACTIONS.size):
            q = _FRACTIONS[node]
            y = q * slope - m
            total += _WEIGHTS[node] * (rho * y + math.sqrt(y * y + spread * q * q))
        variance = a + b * total
        out[n] = math.copysign(math.sqrt(abs(variance)), variance)


@kernel
def _agarch(parameters: Floats, step: float, points: Floats, out: Floats) -> None:
    """In omega / step^2, alpha, kappa and gamma / step, which hardly depend on the step."""
    w, alpha, kappa, g = parameters[0], parameters[1], parameters[2], parameters[3]
    a, b, c, d = parameters[4], parameters[5], parameters[6], parameters[7]
    years, first = -1.0, 0.0
    for n in range(out.size):
        if points[n, 1] != years:
            years = points[n, 1]
            first = (a + (b + c * years) * math.exp(-d * years)) ** 2
        count, pace = years / step, points[n, 0] / years
        u = step * (alpha * pace - kappa)  # B - 1
        if abs(u * (count + 1.0)) < 1e-4:
            added = 0.5 * count * (1.0 + (count - 1.0) * u / 3.0)
        else:
            total = math.expm1(min((count + 1.0) * math.log1p(max(u, -1.0)), 50.0))
            added = (total / ((count + 1.0) * u) - 1.0) / u
        variance = first * (1.0 + u * added) + step * (w + alpha * (pace - g) ** 2) * added
        out[n] = math.copysign(math.sqrt(abs(variance)), variance if u > -1.0 else -1.0)


@kernel
def smile_vols(
    model: int | None,
    option: float,
    parameters: Floats,
    points: Floats,
    out: Floats,
    slopes: Floats,
) -> bool:
    """A vol at or below zero is no vol, but it tells a search the way back.

    ``option`` is SABR's beta, AGARCH's step in years, or for a mixture 1 to take the expansion.
    Returns whether the model filled ``slopes`` (parameter, point), which may be empty.
    """
    if model is None:
        _sabr(parameters, option, points, out)
    elif model == SVI:
        _svi(parameters, points, out)
    elif model == SVI_SURFACE:
        _svi_surface(parameters, points, out)
    elif model == AGARCH:
        _agarch(parameters, option, points, out)
    else:
        mixture_vols(parameters, option > 0.0, points, out, slopes[:0] if option else slopes)
        return option == 0.0
    return False
