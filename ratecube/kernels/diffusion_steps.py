"""The pricing PDE of one state x, which is also the rate of discount, on nodes that move in time.

A step applies (1 + root 2) S^2 - root 2 S, where S solves with I - gamma dt A at the step's middle.
That is of second order and L-stable, so a payoff's kink does not ring. The forward step is the
exact transpose of the backward one.
"""

import math

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.jit import kernel

_ROOT_2 = math.sqrt(2.0)
_GAMMA = 1.0 - 1.0 / _ROOT_2


@kernel
def factorise(x: Floats, travel: Floats, spread: Floats, years: Floats) -> Floats:
    """(step, 3, node): the LU factors' multipliers, inverse pivots and scaled upper diagonal.

    ``travel`` is x's mean move over the step less the node's own, and ``spread`` its variance.
    """
    steps, nodes = x.shape
    factors = np.empty((steps, 3, nodes))
    for step in range(steps):
        at, mean, variance = x[step], travel[step], spread[step]
        lower, middle, upper = factors[step, 0], factors[step, 1], factors[step, 2]
        for node in range(1, nodes - 1):
            below, above = at[node] - at[node - 1], at[node + 1] - at[node]
            scale = _GAMMA / (below * above * (below + above))
            lower[node] = (mean[node] * above - variance[node]) * above * scale
            upper[node] = -(mean[node] * below + variance[node]) * below * scale
        # At an edge only a move inward counts.
        lower[0] = upper[-1] = 0.0
        upper[0] = -_GAMMA * max(mean[0], 0.0) / (at[1] - at[0])
        lower[-1] = _GAMMA * min(mean[-1], 0.0) / (at[-1] - at[-2])
        inverse = carried = 0.0
        for node in range(nodes):
            diagonal = 1.0 + _GAMMA * years[step] * at[node] - lower[node] - upper[node]
            pivot = diagonal - lower[node] * carried * inverse
            lower[node] *= inverse
            inverse, carried = 1.0 / pivot, upper[node]
            middle[node], upper[node] = inverse, carried * inverse
    return factors


@kernel
def step_back(factors: Floats, values: Floats, columns: Ints, kept: Ints, out: Floats) -> None:
    """Roll ``values`` (node, column) from the last time to the first, in place.

    A step moves only its first ``columns``. The values at time n go to ``out[kept[n]]``, which is
    (column, node), unless that position is negative.
    """
    nodes, width = values.shape
    once = np.empty((nodes, width))
    for step in range(factors.shape[0] - 1, -1, -1):
        lower, inverse, upper = factors[step, 0], factors[step, 1], factors[step, 2]
        count = columns[step]
        for solve in range(2):
            for node in range(1, nodes):
                weight = lower[node]
                for n in range(count):
                    values[node, n] -= weight * values[node - 1, n]
            for node in range(nodes - 1, -1, -1):
                own, weight, above = inverse[node], upper[node], min(node + 1, nodes - 1)
                for n in range(count):
                    values[node, n] = own * values[node, n] - weight * values[above, n]
            for node in range(nodes):
                for n in range(count):
                    if solve:
                        values[node, n] += _ROOT_2 * (values[node, n] - once[node, n])
                    else:
                        once[node, n] = values[node, n]
        if kept[step] >= 0:
            for n in range(width):
                for node in range(nodes):
                    out[kept[step], n, node] = values[node, n]


@kernel
def step_forward(factors: Floats, first: Floats) -> Floats:
    """(time, node): today's price of a unit paid at each node, given those at the first time."""
    nodes = first.size
    prices, once = np.empty((factors.shape[0] + 1, nodes)), np.empty(nodes)
    for node in range(nodes):
        prices[0, node] = first[node]
    for step in range(factors.shape[0]):
        lower, inverse, upper = factors[step, 0], factors[step, 1], factors[step, 2]
        for solve in range(2):
            given, found = (once, prices[step + 1]) if solve else (prices[step], once)
            carried = 0.0
            for node in range(nodes):
                value = given[node] - carried
                found[node], carried = value * inverse[node], value * upper[node]
            carried = 0.0
            for node in range(nodes - 1, -1, -1):
                value = found[node] - carried
                found[node], carried = value, value * lower[node]
        for node in range(nodes):
            prices[step + 1, node] += _ROOT_2 * (prices[step + 1, node] - once[node])
    return prices
