"""Exact sample quantiles, at a fraction of a sort's cost."""

import numpy as np

from ratecube.kernels.arrays import Array, Floats
from ratecube.kernels.jit import kernel

_BINS, _PILOT = 2048, 64


@kernel
def _select(values: Array, rank: int) -> float:
    """Hoare's selection. It reorders the values."""
    low, high = 0, values.size - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return float(values[rank])


@kernel
def sample_quantiles(samples: Array, levels: Floats) -> Floats:
    """(sample, level), linear between order statistics. No value may be NaN.

    Values are counted in bins, and only the bins that hold a wanted rank are searched.
    """
    size, out = samples.shape[1], np.zeros((len(samples), levels.size))
    bins, kept = np.empty(size, np.uint16), np.empty(size, samples.dtype)
    below, ends = np.empty(_BINS + 1, np.uint32), np.empty(_BINS, np.uint32)
    is_wanted, holders = np.empty(_BINS, np.bool_), np.empty((levels.size, 2), np.int64)
    for sample in range(len(samples)):
        values = samples[sample]
        low = high = values[0]
        for n in range(min(size, _PILOT)):
            low, high = min(low, values[n]), max(high, values[n])
        scale = np.float32(_BINS / max(high - low, 1e-30))
        for n in range(size):
            place = min(max((values[n] - low) * scale, np.float32(0)), np.float32(_BINS - 1))
            bins[n] = np.int32(place)
        for own in range(_BINS):
            ends[own], is_wanted[own] = 0, False
        for n in range(size):
            ends[bins[n]] += 1
        below[0] = 0
        for own in range(_BINS):
            ends[own], below[own + 1] = below[own], below[own] + ends[own]
        for n in range(levels.size):
            own = 0
            for side in range(2):
                while below[own + 1] <= min(int(levels[n] * (size - 1)) + side, size - 1):
                    own += 1
                holders[n, side], is_wanted[own] = own, True
        for n in range(size):
            if is_wanted[bins[n]]:
                kept[ends[bins[n]]] = values[n]
                ends[bins[n]] += 1
        for n in range(levels.size):
            rank, share = divmod(levels[n] * (size - 1), 1.0)
            for side in range(2):
                first, last = below[holders[n, side]], below[holders[n, side] + 1]
                found = _select(kept[first:last], min(int(rank) + side, size - 1) - first)
                out[sample, n] += found * (share if side else 1.0 - share)
    return out
