"""Where to put the bins for each PFE, and how to read it from their counts.

Bins fine enough for 0.1% would be too many if they covered all values. So a pilot counts the run's
first paths in coarse bins, and fine ones go only where each quantile can lie.
"""

from collections.abc import Mapping

import numpy as np

from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.kernels.quantile_bins import WINDOW, find_values

PILOT_PATHS = 4096
_FINE_BITS, _COARSE_BITS = 10, 4  # an octave has 2 to this power of bins
_ALL_VALUES = (0.0, 2.0**64, 2.0**-10)  # low, high and offset
_BRACKET_DEVIATIONS = 5.5
# A bracket that reaches zero has even bins below some halvings of its top: as many as fit a budget.
_FEWEST_OCTAVES, _MOST_OCTAVES, _BIN_BUDGET = 6, 30, 4_000_000


class Bins:
    def __init__(self, low: Floats, high: Floats, offset: Floats, bits: int) -> None:
        """The arrays are (entry, quantile)."""
        self.windows = windows = np.zeros(low.shape, WINDOW)
        windows["low"], windows["high"], windows["offset"] = low, high, offset
        windows["shift"] = shift = 52 - bits
        first, last = (np.array([low, high]) + offset).view(np.int64) >> shift
        sizes = np.where(high > low, last - first + 1, 0)
        windows["end"] = np.cumsum(sizes).reshape(low.shape)
        windows["first"] = windows["end"] - sizes
        windows["origin"] = windows["first"] - first
        self.size = int(sizes.sum())

    @classmethod
    def of_all_values(cls, wanted: Bools, *, fine: bool) -> "Bins":
        low, high, offset = (np.where(wanted, bound, 0.0) for bound in _ALL_VALUES)
        return cls(low, high, offset, _FINE_BITS if fine else _COARSE_BITS)

    def values_at(self, totals: Mapping[str, Array], ranks: Ints, paths: int) -> Floats:
        """The sorted sample at each window's rank, or 0 if negative. NaN outside the window."""
        places = ranks - (paths - totals["above"])
        found = find_values(self.windows.ravel(), totals["counts"], places.ravel())
        return found.reshape(places.shape)


def sample_ranks(quantiles: Floats, paths: int) -> Ints:
    return np.floor(quantiles * (paths - 1) + 0.5).astype(np.int64)


def bins_after_pilot(
    coarse: Bins, pilot: Mapping[str, Array], quantiles: Floats, paths: int
) -> Bins:
    """Brackets that all but surely hold the quantiles of ``paths``, of which the pilot is part."""
    size = min(PILOT_PATHS, paths)
    # On the arcsine scale a binomial error is the same at every level.
    reach = 0.5 * _BRACKET_DEVIATIONS * np.sqrt(1 / size - 1 / paths)
    angles = np.clip(np.arcsin(np.sqrt(quantiles)) + np.c_[[-reach, reach]], 0, np.pi / 2)
    lowest, highest = sample_ranks(np.sin(angles) ** 2, size) + np.c_[[-1, 1]]
    low, high = (
        np.hstack([coarse.values_at(pilot, rank, size) for rank in np.minimum(ranks, size - 1)])
        for ranks in (lowest, highest)
    )
    typical_shortfall = pilot["negative"].sum(axis=0)[:, None] / size
    high = np.where(highest < size - 1, high, 3 * (high + typical_shortfall))
    slack, offset = 1 + 2.0**-_COARSE_BITS, _ALL_VALUES[2]
    low = np.maximum((np.nan_to_num(low) + offset) / slack - offset, 0.0)
    high = np.where(high > 0, (high + offset) * slack - offset, 0.0)

    wide = np.count_nonzero(low < high * 2.0**-_FEWEST_OCTAVES)
    octaves = np.clip(_BIN_BUDGET // (2**_FINE_BITS * wide + 1), _FEWEST_OCTAVES, _MOST_OCTAVES)
    floor = high * 2.0**-octaves
    return Bins(low, high, np.where(low < floor, floor, 0.0), _FINE_BITS)
