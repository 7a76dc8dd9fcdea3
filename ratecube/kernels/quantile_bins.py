"""Counts that add up across workers, and from which a quantile follows.

A positive float's leading bits are a logarithm already, so they name its bin.
"""

import math

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.jit import kernel

# A value in (low, high) is counted in the bin `origin` + (the bits of value + offset) >> `shift`.
# The window's bins are those from `first` up to `end`.
WINDOW = np.dtype(
    [(name, "f8") for name in ("low", "high", "offset")]
    + [(name, "i8") for name in ("shift", "origin", "first", "end")]
)


@kernel
def count_values(values: Floats, windows: Array, above: Ints, bins: Array) -> None:
    """``above`` counts all the values above each window's low.

    Few are inside a window. SIMD marks them in the bits of a word, and only those are visited.
    """
    for n in range(windows.size):
        window, higher = windows[n], 0
        low, high = window["low"], window["high"]
        offset, origin, shift = window["offset"], window["origin"], window["shift"]
        for first in range(0, values.size, 64):
            some, marks = values[first : first + 64], 0
            for i in range(some.size):
                higher += some[i] > low
                marks |= 1 << i if (some[i] > low) & (some[i] < high) else 0
            while marks:
                lowest = (np.float64(marks & -marks).view(np.int64) >> 52 & 2047) - 1023
                bins[origin + (np.float64(some[lowest] + offset).view(np.int64) >> shift)] += 1
                marks &= marks - 1
        above[n] += higher


@kernel
def find_values(windows: Array, bins: Array, places: Ints) -> Floats:
    """Each window's value at a place in its sorted sample, from 0; NaN outside the window."""
    values = np.empty(windows.size)
    for n in range(windows.size):
        window, place = windows[n], places[n]
        values[n] = 0.0 if place < 0 and window["low"] == 0.0 else math.nan
        for at in range(window["first"], window["end"]):
            if 0 <= place < bins[at]:
                code, shift = at - window["origin"], window["shift"]
                lower = np.int64(code << shift).view(np.float64)
                upper = np.int64((code + 1) << shift).view(np.float64)
                value = lower + (upper - lower) * (place + 0.5) / bins[at] - window["offset"]
                values[n] = max(value, 0.0)
                break
            place -= bins[at]
    return values
