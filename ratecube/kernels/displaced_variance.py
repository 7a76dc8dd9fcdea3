"""The simple model: dS = level (S0 + skew (S - S0)) sqrt(z) dW, with a square-root variance z.

Piterbarg, "A Stochastic Volatility Forward Libor Model with a Term Structure of Volatility Smiles".
The paper's (E.3) has a wrong denominator.
"""

import math

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.jit import inlined_kernel, kernel
from ratecube.kernels.least_squares import SEARCHING, advance, start_search
from ratecube.kernels.option_prices import bachelier_price, implied_normal_deviation, normal_cdf

_MOST_NODES, _BUMP = 20_000, 1e-6


@inlined_kernel
def _step_back(
    a: float, b: float, rate: float, years: float, theta: float, eta: float
) -> tuple[float, float]:
    """Of the transform of the integral of rate x z, whose log is a - b z."""
    g = math.sqrt(theta * theta + 2.0 * eta * eta * rate)
    rest, faded = 2.0 * rate / (theta + g), -math.expm1(-g * years)
    y = eta * eta * (b - rest) * faded / (2.0 * g)
    bent = (b - rest) * faded / g * (math.log1p(y) / y if y else 1.0)
    return a - theta * (rest * years + bent), rest + (b - rest) * (1.0 - faded) / (1.0 + y)


@kernel
def log_transform(rate: float, years: float, theta: float, eta: float) -> float:
    a, b = _step_back(0.0, 0.0, rate, years, theta, eta)
    return a - b


@kernel
def time_values(
    moves: Floats, years: float, level: float, skew: float, theta: float, eta: float
) -> Floats:
    """Over the forward, at strikes that are the forward times 1 + move.

    It is the price with no vol of variance, and a Fourier integral of what that misses.
    """
    deviation, widest = level * math.sqrt(years), 0.0
    prices, waves = np.zeros(moves.size), np.zeros((6, moves.size))
    logs, cosines, sines, turn_cosines, turn_sines = (
        waves[0],
        waves[1],
        waves[2],
        waves[3],
        waves[4],
    )
    for n in range(moves.size):
        x, sign = moves[n], 1.0 if moves[n] >= 0.0 else -1.0
        if abs(skew) < 1e-6:
            logs[n], prices[n] = x, bachelier_price(0.0, abs(x), deviation, 1.0)
        elif skew * x > -1.0:  # or else the strike cannot be reached
            logs[n] = math.log1p(skew * x) / skew
            centre, half = -sign * logs[n] / deviation, 0.5 * sign * skew * deviation
            paid = (1.0 + skew * x) * normal_cdf(centre - half)
            prices[n] = sign * (normal_cdf(centre + half) - paid) / skew
        widest = max(widest, abs(logs[n]))
    step = 2.0 * math.pi / (widest + 60.0 * deviation * max(1.0, eta))
    for n in range(moves.size):
        cosines[n], sines[n] = math.cos(0.5 * step * logs[n]), math.sin(0.5 * step * logs[n])
        turn_cosines[n], turn_sines[n] = math.cos(step * logs[n]), math.sin(step * logs[n])
    for node in range(_MOST_NODES):
        rate = 0.5 * (((node + 0.5) * step) ** 2 + 0.25 * skew * skew)
        transform = math.exp(log_transform(level * level * rate, years, theta, eta))
        weight = (math.exp(-rate * deviation * deviation) - transform) / (2.0 * rate)
        for n in range(moves.size):
            cosine, sine = cosines[n], sines[n]
            waves[5, n] += weight * cosine
            cosines[n] = cosine * turn_cosines[n] - sine * turn_sines[n]
            sines[n] = sine * turn_cosines[n] + cosine * turn_sines[n]
        if not transform > 1e-12:
            break
    for n in range(moves.size):
        prices[n] += math.sqrt(max(1.0 + skew * moves[n], 0.0)) / math.pi * step * waves[5, n]
    return prices


@kernel
def simple_vols(swaption: Floats, offsets: Floats, theta: float, eta: float) -> Floats:
    """Normal vols of a ``swaption``: its forward, years, level and skew."""
    forward, years = swaption[0], swaption[1]
    moves = offsets / forward
    vols = time_values(moves, years, swaption[2], swaption[3], theta, eta)
    for n in range(vols.size):
        deviation = implied_normal_deviation(max(vols[n], 0.0), 0.0, abs(moves[n]), 1.0)
        vols[n] = forward * deviation / math.sqrt(years)
    return vols


@kernel
def _quoted(quotes: Floats) -> Ints:
    """The positions that are not NaN."""
    nodes, count = np.empty(quotes.size, dtype=np.int64), 0
    for node in range(quotes.size):
        if not math.isnan(quotes[node]):
            nodes[count] = node
            count += 1
    return nodes[:count]


@kernel
def fit_simple(
    swaptions: Floats, offsets: Floats, quotes: Floats, bounds: Floats, theta: float, eta: float
) -> tuple[Floats, Ints]:
    """Overwrite each swaption's level and skew with their fit to quotes (swaption, offset).

    Returns the errors in bp, and how each search ended.
    """
    errors, outcomes = np.full(quotes.shape, np.nan), np.empty(len(quotes), np.int64)
    for n in range(len(quotes)):
        own, used = swaptions[n], _quoted(quotes[n])
        strikes = np.empty(used.size)
        for k in range(used.size):
            strikes[k] = offsets[used[k]]
        search = start_search(own[2:], bounds[0], bounds[1], used.size, 1e-8)
        outcomes[n] = SEARCHING
        while outcomes[n] == SEARCHING:
            for bumped in range(-1, 2):
                own[2] = search.trial[0] + _BUMP * (bumped == 0)
                own[3] = search.trial[1] + 100 * _BUMP * (bumped == 1)
                vols = simple_vols(own, strikes, theta, eta)
                for k in range(used.size):
                    error = 1e4 * (vols[k] - quotes[n, used[k]])
                    if bumped < 0:
                        search.residuals[k] = error
                    else:
                        change = error - search.residuals[k]
                        search.jacobian[bumped, k] = change / (100 * _BUMP if bumped else _BUMP)
            outcomes[n] = advance(search)
        own[2], own[3] = search.best[0], search.best[1]
        vols = simple_vols(own, strikes, theta, eta)
        for k in range(used.size):
            errors[n, used[k]] = 1e4 * (vols[k] - quotes[n, used[k]])
    return errors, outcomes


@kernel
def skew_weights(variances: Floats, tau: float, theta: float, eta: float) -> Floats:
    """Each period's share of the effective skew, from a swap rate's variances (swap, period)."""
    weights, decay = np.empty(variances.shape), math.exp(-theta * tau)
    faded = -math.expm1(-theta * tau) / theta
    for swap in range(len(variances)):
        plain = noisy = total = 0.0
        for period in range(variances.shape[1]):
            a, early = variances[swap, period], math.exp(-2.0 * theta * tau * period)
            own = noisy * faded + a * ((tau - faded) / theta - 0.5 * early * faded * faded)
            weights[swap, period] = a * (
                tau * (plain + 0.5 * a * tau) + 0.5 * eta * eta / theta * own
            )
            plain, noisy = plain + a * tau, noisy * decay + a * faded * (1.0 - early * decay)
            total += weights[swap, period]
        for period in range(variances.shape[1]):
            weights[swap, period] /= total
    return weights


@kernel
def effective_levels(
    variances: Floats, periods: Ints, skews: Floats, tau: float, theta: float, eta: float
) -> Floats:
    """The constant level with the same price at the money, after each swap's ``periods``."""
    levels = np.empty(periods.size)
    for swap in range(periods.size):
        years, total, a, b = tau * periods[swap], 0.0, 0.0, 0.0
        for period in range(periods[swap]):
            total += variances[swap, period] * tau
        scale, square = 0.5 / total + skews[swap] ** 2 / 8.0, total / years
        for period in range(periods[swap] - 1, -1, -1):
            a, b = _step_back(a, b, scale * variances[swap, period], tau, theta, eta)
        for _ in range(200):
            ratio = (a - b) / log_transform(scale * square, years, theta, eta)
            square *= ratio
            if not abs(ratio - 1.0) > 1e-13:
                break
        levels[swap] = math.sqrt(square)
    return levels
