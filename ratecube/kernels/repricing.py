"""A book's options, priced on many vol surfaces."""

import math

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.elementary import simd_exp, simd_normal_cdf
from ratecube.kernels.jit import kernel
from ratecube.kernels.option_prices import SQRT_TWO_PI, implied_normal_deviation
from ratecube.kernels.smile_prices import jamshidian_price
from ratecube.kernels.state_grid import GRID, NODES, normal_expectations, positive_part

_HALF_WIDTH_DEVIATIONS, _LEAST_DEVIATION = 8.0, 1e-12


@kernel
def interpolate_vols(surfaces: Floats, nodes: Ints, weights: Floats) -> Floats:
    """(surface, option), from ``surfaces`` (surface, node) and each option's four nodes."""
    vols = np.zeros((len(surfaces), len(nodes)))
    for surface in range(len(surfaces)):
        for option in range(len(nodes)):
            for corner in range(4):
                vol = surfaces[surface, nodes[option, corner]]
                vols[surface, option] += weights[option, corner] * vol
    return vols


@kernel
def bachelier_prices(vols: Floats, values: Floats, scales: Floats) -> Floats:
    """(surface, option): the mean of max(value + scale x vol x Z, 0). A vol below zero is zero."""
    prices = np.empty(vols.shape)
    for surface in range(len(vols)):
        own, out = vols[surface], prices[surface]
        for option in range(values.size):
            deviation, value = max(scales[option] * own[option], 1e-300), values[option]
            z = min(abs(value) / deviation, 30.0)
            time_value = simd_exp(-0.5 * z * z) / SQRT_TWO_PI - z * simd_normal_cdf(-z)
            out[option] = max(value, 0.0) + deviation * max(time_value, 0.0)
    return prices


@kernel
def _state_deviation(legs: Floats, loadings: Floats, offset: float, wanted: float) -> float:
    """That at which one swaption has the wanted deviation. The two are all but proportional.

    NaN for a swap with no vol to match, such as one with no floating coupon left.
    """
    deviations, size = np.empty(loadings.size), wanted
    for _ in range(30):
        for flow in range(loadings.size):
            deviations[flow] = size * loadings[flow]
        price = jamshidian_price(legs, deviations, offset)
        ratio = wanted / implied_normal_deviation(price, 0.0, abs(offset), 1.0)
        size *= min(max(ratio, 0.25), 4.0)
        if abs(ratio - 1.0) < 1e-11:
            return size
    return math.nan


@kernel
def bermudan_prices(
    wanted: Floats, swaps: Floats, legs: Floats, offsets: Floats, loadings: Floats, starts: Floats
) -> Floats:
    """(surface,) under Hull-White in Hagan's form, fitted to each surface's coterminal swaptions.

    wanted : (surface, exercise) their vol x root time, at the strike ``offsets``.
    swaps : (exercise, flow) today's values of what is entered. legs : as in ``smile_prices``.
    loadings : (flow,) and starts : (exercise,) are H at the flows and at the exercises.
    """
    prices, sizes = np.empty(len(wanted)), np.empty(len(swaps))
    step, gain, ahead = np.zeros((3, 1)), np.empty(NODES), np.empty(loadings.size)
    for surface in range(len(wanted)):
        least = _LEAST_DEVIATION
        for n in range(sizes.size):
            if wanted[surface, n] > 0.0:
                for flow in range(ahead.size):
                    ahead[flow] = loadings[flow] - starts[n]
                size = _state_deviation(legs[n], ahead, offsets[n], wanted[surface, n])
                least = size if size > least else least
            sizes[n] = least
        values = np.zeros(NODES)
        for n in range(sizes.size - 1, -1, -1):
            for node in range(NODES):
                gain[node] = -values[node]
            for flow in range(loadings.size):
                amount, v = swaps[n, flow], (loadings[flow] - 0.5 * loadings[-1]) * sizes[n]
                for node in range(NODES if amount else 0):
                    z = _HALF_WIDTH_DEVIATIONS * GRID[node]
                    gain[node] += amount * simd_exp(-v * (z + 0.5 * v))
            gained = positive_part(gain)
            for node in range(NODES):
                values[node] += gained[node]
            step[1, 0] = sizes[n - 1] / sizes[n] if n else 0.0
            step[2, 0] = math.sqrt(1.0 - step[1, 0] ** 2) / _HALF_WIDTH_DEVIATIONS
            values = normal_expectations(values, step[0], step[1], step[2])[0]
        prices[surface] = values[NODES // 2]
    return prices
