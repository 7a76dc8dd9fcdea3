"""Counts that add up across workers, and from which a quantile follows within 0.1%.

A positive float's leading bits are a logarithm already, so they name its bin.
"""

import numpy as np

from ratecube.kernels.arrays import Array, Floats
from ratecube.kernels.jit import kernel

BINS_PER_OCTAVE = 1024
DROPPED_BITS = 42  # of a float's 52 bits of fraction
# Values in (low, high) are counted in the bin `origin` + the leading bits of (value + offset).
# The count of all values above `low` is kept apart.
WINDOW = np.dtype([("low", "f8"), ("high", "f8"), ("offset", "f8"), ("origin", "i8")])


@kernel
def count_values(values: Floats, windows: Array, above: Array, bins: Array) -> None:
    """``above`` has one count for each of the windows."""
    inside = np.empty(values.size + 1)
    for n in range(windows.size):
        low, high = windows[n]["low"], windows[n]["high"]
        higher = 0
        for path in range(values.size):
            higher += values[path] > low
        above[n] += higher
        if not higher:
            continue
        found = np.uint64(0)
        for path in range(values.size):  # no branch: it could not be predicted
            inside[found] = values[path]
            found += np.uint64((values[path] > low) & (values[path] < high))
        offset, origin = windows[n]["offset"], windows[n]["origin"]
        for i in range(found):
            bins[origin + (np.float64(inside[i] + offset).view(np.int64) >> DROPPED_BITS)] += 1
