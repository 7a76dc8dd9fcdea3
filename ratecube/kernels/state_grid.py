"""Functions of one state, on an even grid over [-1, 1]."""

import math

import numpy as np

from ratecube.kernels.arrays import Array, Floats
from ratecube.kernels.jit import kernel, summing_kernel

NODES = 257
NODES_PER_UNIT = (NODES - 1) / 2
GRID = np.linspace(-1.0, 1.0, NODES)
_TAIL_DEVIATIONS = 8.0


@kernel
def positive_part(values: Floats) -> Floats:
    """max(values, 0), corrected beside each kink so that sums over the grid integrate it well.

    The correction is the Euler-Maclaurin term of a jump in slope between two nodes.
    """
    out = np.empty(values.size)
    for node in range(values.size):
        out[node] = max(values[node], 0.0)
    for node in range(values.size - 1):
        left, right = values[node], values[node + 1]
        if (left > 0.0) != (right > 0.0):
            place = left / (left - right)
            missed = 0.5 * abs(right - left) * (place * (place - 1.0) + 1.0 / 6.0)
            out[node] += (1.0 - place) * missed
            out[node + 1] += place * missed
    return out


@kernel
def _normal_weights(deviation: float) -> Floats:
    if deviation < 1.0:  # too narrow to sample: match its moments on five nodes
        variance = deviation * deviation
        weights = np.empty(5)
        weights[0] = weights[4] = variance * (3.0 * variance - 1.0) / 24.0
        weights[1] = weights[3] = 0.5 * variance - 4.0 * weights[0]
        weights[2] = 1.0 - 2.0 * (weights[0] + weights[1])
        return weights
    reach = math.ceil(_TAIL_DEVIATIONS * deviation)
    weights, total = np.empty(2 * reach + 1), 0.0
    for i in range(reach + 1):
        weights[reach + i] = weights[reach - i] = math.exp(-0.5 * (i / deviation) ** 2)
        total += weights[reach + i] * (2.0 if i else 1.0)
    for i in range(weights.size):
        weights[i] /= total
    return weights


@summing_kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@kernel
def normal_expectations(
    values: Floats, shifts: Floats, slopes: Floats, deviations: Floats
) -> Floats:
    """(n, node): the mean of f(shift + slope x node + deviation Z). f is flat beyond the grid."""
    out = np.empty((shifts.size, NODES))
    smooth = np.empty(NODES + 3)  # one node more below, and two above
    for n in range(shifts.size):
        weights = _normal_weights(deviations[n] * NODES_PER_UNIT)
        padded = np.empty(smooth.size + weights.size)
        for i in range(padded.size):
            padded[i] = values[min(max(i - 1 - weights.size // 2, 0), NODES - 1)]
        ready = 0
        for node in range(NODES):
            mean = min(max(shifts[n] + slopes[n] * GRID[node], -1.0), 1.0)
            place = (mean + 1.0) * NODES_PER_UNIT
            at = int(place)
            for i in range(max(ready, at), at + 4):
                smooth[i] = dot(weights, padded[i:])
            ready, f = at + 4, place - at
            inner = (2.0 - f) * (1.0 + f) * ((1.0 - f) * smooth[at + 1] + f * smooth[at + 2]) / 2.0
            outer = f * (1.0 - f) * ((2.0 - f) * smooth[at] + (1.0 + f) * smooth[at + 3]) / 6.0
            out[n, node] = inner - outer
    return out


@kernel
def locate(states: Floats, nodes: Array, shares: Floats) -> None:
    """The node (uint32) below each state, and its share of the way to the next."""
    for path in range(states.size):
        place = (states[path] + 1.0) * NODES_PER_UNIT
        nodes[path] = min(np.int32(place), np.int32(NODES - 2))
        shares[path] = place - nodes[path]


@kernel
def read_table(table: Array, nodes: Array, shares: Floats, out: Floats) -> None:
    for path in range(nodes.size):
        node = nodes[path]
        if node >= NODES - 1:  # this also keeps the loop scalar: SIMD gathers are thrice as slow
            break
        out[path] = table[node] + shares[path] * (table[node + np.uint32(1)] - table[node])


@kernel
def look_up(table: Array, states: Floats, out: Floats) -> None:
    nodes = np.empty(states.size, np.uint32)
    locate(states, nodes, out)
    read_table(table, nodes, out, out)


@kernel
def spread_over_nodes(weights: Floats, states: Floats, totals: Floats) -> None:
    """The transpose of ``look_up``: add each weight to the two nodes around its state."""
    nodes, shares = np.empty(states.size, np.uint32), np.empty(states.size)
    locate(states, nodes, shares)
    for path in range(nodes.size):
        node, above = nodes[path], weights[path] * shares[path]
        if node >= NODES - 1:  # only a NaN could be
            break
        totals[node] += weights[path] - above
        totals[node + np.uint32(1)] += above
