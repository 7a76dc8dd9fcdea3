"""A causal screen for bad prints.

Real shocks move the long expiries together, and bad prints twist them. The damage reaches far
into the surface, so whole days are rejected.
"""

from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Bools, Floats

LONG_EXPIRIES = 5
MAX_TWIST = 0.25
MAX_STRAIGHT_REJECTIONS = 20


@dataclass(frozen=True)
class Screening:
    """One entry a day."""

    accepted: Bools
    twist: Floats  # NaN where there was nothing to compare with
    stale: Bools  # most quotes equal those of the day before
    reanchored: Bools  # accepted only because the rejections had gone on for too long

    @property
    def rejected(self) -> Bools:
        """A day with no quotes is neither accepted nor rejected."""
        return ~self.accepted & ~np.isnan(self.twist)


def screen_surfaces(vols: Floats, *, reject: bool = True) -> Screening:
    """Judge each day of vols (day, expiry, tenor) against the last accepted day."""
    quoted = ~np.isnan(vols)
    quote_counts = quoted.sum(axis=(1, 2))
    accepted, reanchored = quote_counts > 0, np.zeros(len(vols), dtype=bool)
    twist = np.full(len(vols), np.nan)
    anchor, rejections = np.full(vols.shape[1:], np.nan), 0
    log_vols = np.log(vols)
    for day in np.flatnonzero(accepted):
        twist[day] = _twist(log_vols[day], anchor, quoted[day])
        if reject and twist[day] > MAX_TWIST:
            if rejections < MAX_STRAIGHT_REJECTIONS:
                accepted[day], rejections = False, rejections + 1
                continue
            reanchored[day] = True
        anchor, rejections = log_vols[day], 0
    unchanged = np.concatenate([[0], (vols[1:] == vols[:-1]).sum(axis=(1, 2))])
    return Screening(accepted, twist, 2 * unchanged > quote_counts, reanchored)


def _twist(log_vols: Floats, anchor: Floats, quoted: Bools) -> float:
    """The largest gap between a long expiry's log change and the median of those changes."""
    rows = np.flatnonzero(quoted.any(axis=1))[-LONG_EXPIRIES:]
    changes = log_vols[rows] - anchor[rows]
    changes = np.sort(changes[~np.isnan(changes)])
    if not changes.size:
        return np.nan
    median = 0.5 * (changes[changes.size // 2] + changes[(changes.size - 1) // 2])
    return float(max(changes[-1] - median, median - changes[0]))
