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
def count_values(values: Floats, windows: Array, above: Ints, bins: Array, inside: Floats) -> None:
    """``above`` counts all the values above each window's low. ``inside`` is scratch."""
    for n in range(windows.size):
        window, higher = windows[n], 0
        low, high = window["low"], window["high"]
        for path in range(values.size):
            higher += values[path] > low
        above[n] += higher
        if not higher:
            continue
        found = np.uint64(0)
        for path in range(values.size):  # no branch: it could not be predicted
            inside[found] = values[path]
            found += np.uint64((values[path] > low) & (values[path] < high))
        offset, origin, shift = window["offset"], window["origin"], window["shift"]
        for i in range(found):
            bins[origin + (np.float64(inside[i] + offset).view(np.int64) >> shift)] += 1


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
