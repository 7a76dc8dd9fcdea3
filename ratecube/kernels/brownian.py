"""Brownian increments from scrambled Sobol points. Each depends on its key and its index alone."""

import numpy as np

from ratecube.kernels.arrays import Array, Floats
from ratecube.kernels.elementary import single_normal_quantile
from ratecube.kernels.jit import interleaved_kernel, kernel

# One step of a bridge: W[target] = left_weight W[left] + (1 - left_weight) W[right] + deviation Z.
BRIDGE_STEP = np.dtype(
    [("target", "i8"), ("left", "i8"), ("right", "i8"), ("left_weight", "f8"), ("deviation", "f8")]
)


@kernel
def _reverse_bits(x: np.uint32) -> np.uint32:
    x = np.uint32((x >> 1) & 0x55555555 | (x & 0x55555555) << 1)
    x = np.uint32((x >> 2) & 0x33333333 | (x & 0x33333333) << 2)
    x = np.uint32((x >> 4) & 0x0F0F0F0F | (x & 0x0F0F0F0F) << 4)
    x = np.uint32((x >> 8) & 0x00FF00FF | (x & 0x00FF00FF) << 8)
    return np.uint32(x >> 16 | x << 16)


@kernel
def _scrambled_sobol(directions: Array, key: Array, first: int, bits: Array) -> None:
    """Owen's scramble, by a hash in which each bit depends only on those below it.

    The method is that of Burley, "Practical Hash-based Owen Scrambling". ``first`` is a multiple of
    a power of two that is at least ``bits.size``.
    """
    point = np.uint32(0)
    for bit in range(directions.size):
        if first >> bit & 1:
            point = np.uint32(point ^ directions[bit])
    bits[0] = _reverse_bits(point)
    done, bit = 1, 0
    while done < bits.size:
        direction, later = _reverse_bits(directions[bit]), bits[done : 2 * done]
        for i in range(later.size):
            later[i] = bits[i] ^ direction
        done, bit = 2 * done, bit + 1
    shift, factor = key[0], np.uint32(key[1] | 1)
    for i in range(bits.size):
        x = bits[i]
        x = np.uint32(x ^ x * np.uint32(0x3D20ADEA))
        x = np.uint32(np.uint32(x + shift) * factor)
        x = np.uint32(x ^ x * np.uint32(0x05526C56))
        bits[i] = _reverse_bits(np.uint32(x ^ x * np.uint32(0x53A22864)))


@kernel
def _mix(x: np.uint32) -> np.uint32:
    x = np.uint32(np.uint32(x ^ x >> 16) * np.uint32(0x85EBCA6B))
    x = np.uint32(np.uint32(x ^ x >> 13) * np.uint32(0xC2B2AE35))
    return np.uint32(x ^ x >> 16)


@kernel
def _hashed_counter(key: Array, first: int, bits: Array) -> None:
    start, mask = np.uint32(key[0] + first), key[1]
    for i in range(bits.size):
        bits[i] = _mix(np.uint32(_mix(np.uint32(start + np.uint32(i))) ^ mask))


@interleaved_kernel
def _to_normals(bits: Array, normals: Array) -> None:
    """The lowest 31 bits give the size, mirrored in the upper half so that order is kept."""
    for i in range(bits.size):
        upper = np.int32(bits[i]) >> 31
        steps = np.float32(np.int32(np.int32(bits[i]) ^ upper)) + np.float32(0.5)
        size = single_normal_quantile(steps * np.float32(2.0**-32))
        normals[i] = size if upper else -size


@kernel
def draw_normals(directions: Array, keys: Array, first: int, rows: Array, out: Floats) -> None:
    """Fill ``out[rows[n]]`` with dimension n of the points from ``first`` on.

    directions : (dimension, bit) Sobol's, as uint32. Dimensions beyond these are pseudo-random.
    keys       : (row, 2) random uint32.
    """
    bits, singles = np.empty(out.shape[1], np.uint32), np.empty(out.shape[1], np.float32)
    for dimension in range(rows.size):
        normals, key = out[rows[dimension]], keys[rows[dimension]]
        if dimension < directions.shape[0]:
            _scrambled_sobol(directions[dimension], key, first, bits)
        else:
            _hashed_counter(key, first, bits)
        _to_normals(bits, singles)  # a loop with any double in it would have half the lanes
        for i in range(singles.size):
            normals[i] = singles[i]


@kernel
def bridge_to_increments(bridge: Array, root_lengths: Floats, noise: Floats) -> None:
    """Turn ``noise`` (day, path) from the bridge's normals into those of each step, in place."""
    for path in range(noise.shape[1]):
        noise[0, path] = 0.0
    for step in bridge:
        target, left, right = noise[step["target"]], noise[step["left"]], noise[step["right"]]
        left_weight, deviation = step["left_weight"], step["deviation"]
        for path in range(target.size):
            mean = right[path] + left_weight * (left[path] - right[path])
            target[path] = mean + deviation * target[path]
    for day in range(noise.shape[0] - 1, 0, -1):
        later, earlier, scale = noise[day], noise[day - 1], 1.0 / root_lengths[day - 1]
        for path in range(later.size):
            later[path] = (later[path] - earlier[path]) * scale
