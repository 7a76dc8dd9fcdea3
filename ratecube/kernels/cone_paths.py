"""Simulated changes in log vols, by horizon."""

import math

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.elementary import simd_exp
from ratecube.kernels.jit import kernel, summing_kernel

NODES_AT_ONCE = 4


@summing_kernel
def level_paths(normals: Floats, decays: Floats, deviations: Floats, out: Array) -> Floats:
    """Exact steps of an Ornstein-Uhlenbeck level from zero. Returns the mean of its exponential."""
    level, means = np.zeros(normals.shape[1]), np.zeros(decays.size)
    for horizon in range(decays.size):
        decay, deviation, total = decays[horizon], deviations[horizon], 0.0
        own, row = normals[horizon], out[horizon]
        for path in range(level.size):
            row[path] = level[path] = decay * level[path] + deviation * own[path]
            total += simd_exp(level[path])
        means[horizon] = total / level.size
    return means


@kernel
def chained_sizes(blocks: Floats, whole: Ints, part: Ints, starts: Array, out: Array) -> None:
    """The size of each path's sum of blocks, for four nodes. Its mirror has the same size.

    blocks : (length, start, node) sums. Length 0 is the whole block.
    whole, part : (horizon,) its count of whole blocks, and the length of the one after, or -1.
    starts : (path, block). out : (horizon, node, path).
    """
    full = blocks[0]
    for path in range(starts.shape[0]):
        a = b = c = d = 0.0
        done = 0
        for horizon in range(whole.size):
            while done < whole[horizon]:
                start = starts[path, done]
                a, b = a + full[start, 0], b + full[start, 1]
                c, d = c + full[start, 2], d + full[start, 3]
                done += 1
            e, f, g, h, length = a, b, c, d, part[horizon]
            if length >= 0:
                start = starts[path, done]
                e, f = e + blocks[length, start, 0], f + blocks[length, start, 1]
                g, h = g + blocks[length, start, 2], h + blocks[length, start, 3]
            out[horizon, 0, path], out[horizon, 1, path] = math.fabs(e), math.fabs(f)
            out[horizon, 2, path], out[horizon, 3, path] = math.fabs(g), math.fabs(h)
