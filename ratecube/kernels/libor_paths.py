"""The Libor model with a stochastic variance and skews, simulated under the spot measure."""

import math
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.jit import kernel, summing_kernel
from ratecube.kernels.option_prices import normal_cdf

_LOWEST_RATE, _HIGHEST_RATE = -0.5, 10.0
_GROWTH_SERIES = tuple(1.0 / math.factorial(power) for power in range(10, 0, -1))


class Libors(NamedTuple):
    tau: float
    theta: float
    eta: float
    today: Floats  # (libor,)
    loadings: Floats  # (period, libor, 2) relative vols on the two factors
    skews: Floats  # (period, libor)


@kernel
def _variance_step(z: float, normal: float, decay: float, theta: float, eta: float) -> float:
    """Andersen's quadratic-exponential step. The variance reaches zero, where Euler's is biased."""
    mean = 1.0 + (z - 1.0) * decay
    ratio = eta * eta * (1.0 - decay) * (z * decay + 0.5 * (1.0 - decay)) / (theta * mean * mean)
    if ratio < 1e-12:
        return mean
    if ratio <= 1.5:
        h = 2.0 / ratio - 1.0 + math.sqrt(2.0 / ratio * (2.0 / ratio - 1.0))
        return mean * (math.sqrt(h) + normal) ** 2 / (1.0 + h)
    alive = 2.0 / (ratio + 1.0)
    return mean * max(math.log(alive / normal_cdf(-normal)), 0.0) / alive


@kernel
def _move_rates(model: Libors, period: int, shocks: Floats, rates: Floats) -> None:
    """``shocks`` are the variance's integral, the two factors' moves, and room for their drifts."""
    spent, first, second, first_drift, second_drift = (
        shocks[0],
        shocks[1],
        shocks[2],
        shocks[3],
        shocks[4],
    )
    for libor in range(period + 1, len(rates)):
        a, b = model.loadings[period, libor, 0], model.loadings[period, libor, 1]
        skew, today, own, tau = (
            model.skews[period, libor],
            model.today[libor],
            rates[libor],
            model.tau,
        )
        for path in range(own.size):
            size = today + skew * (own[path] - today)
            pull = tau * size / (1.0 + tau * own[path])
            first_drift[path] += pull * a
            second_drift[path] += pull * b
            drift = a * (first_drift[path] - 0.5 * skew * a) + b * (
                second_drift[path] - 0.5 * skew * b
            )
            move, growth = drift * spent[path] + a * first[path] + b * second[path], 0.0
            for coefficient in _GROWTH_SERIES:  # expm1(y) / y
                growth = growth * (skew * move) + coefficient
            own[path] = min(max(own[path] + size * move * growth, _LOWEST_RATE), _HIGHEST_RATE)


@summing_kernel
def _add_payoffs(floating: Floats, annuity: Floats, strikes: Floats, sums: Floats) -> None:
    for n in range(strikes.size):
        payer = swap = 0.0
        for path in range(annuity.size):
            value = floating[path] - strikes[n] * annuity[path]
            payer, swap = payer + max(value, 0.0), swap + value
        sums[n, 0], sums[n, 1] = sums[n, 0] + payer, sums[n, 1] + payer - swap


@kernel
def add_swaptions(
    model: Libors, normals: Floats, swaps: Ints, strikes: Floats, sums: Floats
) -> int:
    """Add deflated payers and receivers to ``sums`` (swap, strike, 2). Returns the floored paths.

    normals : (3, 1 + step, path), for the factors and the variance. swaps : (swap, 2) the first
    Libor and the one after the last, by rising expiry and then tenor.
    """
    periods, paths, swap = swaps[-1, 0], normals.shape[2], 0
    steps = (normals.shape[1] - 1) // periods
    years, rates, work = (
        model.tau / steps,
        np.empty((model.today.size, paths)),
        np.ones((11, paths)),
    )
    shocks, z, deflator, bond, annuity, floating = (
        work[:5],
        work[5],
        work[6],
        work[7],
        work[8],
        work[9],
    )
    lowest, decay = work[10], math.exp(-model.theta * years)
    for libor in range(len(rates)):
        for path in range(paths):
            rates[libor, path] = model.today[libor]
    for period in range(periods):
        for step in range(1 + period * steps, 1 + (period + 1) * steps):
            for path in range(paths):
                later = _variance_step(
                    z[path], normals[2, step, path], decay, model.theta, model.eta
                )
                shocks[0, path], z[path] = 0.5 * (z[path] + later) * years, later
                for factor in range(2):
                    shocks[1 + factor, path] = (
                        math.sqrt(shocks[0, path]) * normals[factor, step, path]
                    )
                    shocks[3 + factor, path] = 0.0
            _move_rates(model, period, shocks, rates)
        for path in range(paths):
            deflator[path] /= 1.0 + model.tau * rates[period, path]
            bond[path], annuity[path] = deflator[path], 0.0
        for libor in range(period + 1, len(rates)):
            for path in range(paths):
                bond[path] /= 1.0 + model.tau * rates[libor, path]
                annuity[path] += model.tau * bond[path]
                floating[path], lowest[path] = (
                    deflator[path] - bond[path],
                    min(lowest[path], rates[libor, path]),
                )
            while (
                swap < len(swaps) and swaps[swap, 0] == period + 1 and swaps[swap, 1] == libor + 1
            ):
                _add_payoffs(floating, annuity, strikes[swap], sums[swap])
                swap += 1
    floored = 0
    for path in range(paths):
        floored += lowest[path] <= _LOWEST_RATE
    return floored
