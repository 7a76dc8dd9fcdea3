"""Where to put the bins for each PFE, and how to read it from their counts.

A pilot run brackets each quantile, and only the bracket gets bins. That keeps memory small and
independent of the number of paths.
"""

import numpy as np

from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.kernels.quantile_bins import BINS_PER_OCTAVE, DROPPED_BITS, WINDOW

PILOT_PATHS = 1024
_BRACKET_DEVIATIONS = 5.5
_SLACK = 1e-3
# A bracket that reaches zero has even bins below this many halvings of its top, within a budget.
_FEWEST_OCTAVES, _MOST_OCTAVES, _BIN_BUDGET = 5, 30, 8_000_000
_WIDEST = (0.0, 1e24, 2.0**-20)


def brackets(pilot: Floats, quantiles: Floats, paths: int) -> Floats:
    """(2, entry, quantile) bounds that all but surely hold the run's quantiles of (entry, path)."""
    ordered, size = np.sort(pilot, axis=1), pilot.shape[1]
    # On the arcsine scale the binomial error is the same at every level.
    reach = 0.5 * _BRACKET_DEVIATIONS * np.sqrt(1 / size + 1 / paths)
    angles = np.clip(np.arcsin(np.sqrt(quantiles)) + np.c_[[-reach, reach]], 0, np.pi / 2)
    lowest, highest = np.sin(angles) ** 2 * size
    beyond = 3 * ordered[:, -1:] - 2 * ordered[:, [size // 2]]
    padded = np.hstack([np.zeros_like(beyond), ordered, beyond])
    low = padded[:, lowest.astype(int)]
    high = padded[:, np.ceil(highest).astype(int) + 1]
    return np.maximum([low * (1 - _SLACK), high * (1 + _SLACK)], 0.0)


def _codes(values: Floats) -> Ints:
    return np.ascontiguousarray(values).view(np.int64) >> DROPPED_BITS


class Bins:
    def __init__(self, low: Floats, high: Floats, offset: Floats) -> None:
        """All three are (entry, quantile)."""
        first_code = _codes(low + offset)
        self._sizes = np.where(high > low, _codes(high + offset) - first_code + 1, 0)
        self._firsts = np.cumsum(self._sizes).reshape(low.shape) - self._sizes
        self.size = int(self._sizes.sum())
        self.windows = np.zeros(low.shape, WINDOW)
        self.windows["low"], self.windows["high"], self.windows["offset"] = low, high, offset
        self.windows["origin"] = self._firsts - first_code

    @classmethod
    def within(cls, low: Floats, high: Floats) -> "Bins":
        wide = np.count_nonzero(low < high * 2.0**-_FEWEST_OCTAVES)
        octaves = np.clip(
            _BIN_BUDGET // (BINS_PER_OCTAVE * wide + 1), _FEWEST_OCTAVES, _MOST_OCTAVES
        )
        floor = high * 2.0**-octaves
        return cls(low, high, np.where(low < floor, floor, 0.0))

    @classmethod
    def everywhere(cls, wanted: Bools) -> "Bins":
        """Bins for any value at all, for the few quantiles that left their brackets."""
        return cls(*(np.where(wanted, bound, 0.0) for bound in _WIDEST))

    def read(self, above: Array, counts: Array, quantiles: Floats, paths: int) -> Floats:
        """The sorted sample at floor(q (paths - 1) + 1/2), or 0 if that is negative.

        NaN where it lies outside the bins.
        """
        place = np.floor(quantiles * (paths - 1) + 0.5) - (paths - above)  # within the window
        totals = np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])
        wanted = totals[self._firsts] + place
        found = (place >= 0) & (wanted < totals[self._firsts + self._sizes])
        values = np.where((place < 0) & (self.windows["low"] == 0), 0.0, np.nan)
        at = np.searchsorted(totals, wanted[found], side="right") - 1
        windows = self.windows[found]
        edges = ((at - windows["origin"] + [[0], [1]]) << DROPPED_BITS).view(np.float64)
        share = (wanted[found] - totals[at] + 0.5) / counts[at]
        values[found] = np.maximum(edges[0] + share * (edges[1] - edges[0]) - windows["offset"], 0)
        return values
