"""Year fractions."""

from enum import StrEnum

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.periods import split_month


class DayCount(StrEnum):
    ACT_365F = "ACT/365F"
    ACT_360 = "ACT/360"
    THIRTY_360 = "30/360"  # bond basis
    THIRTY_E_360 = "30E/360"

    def years(self, start: Ints, end: Ints) -> Floats:
        if self is DayCount.ACT_365F:
            return (end - start) / 365.0
        if self is DayCount.ACT_360:
            return (end - start) / 360.0
        (first_month, first), (last_month, last) = split_month(start), split_month(end)
        first = np.minimum(first, 29)  # days count from 0 here
        last = np.where((first == 29) | (self is DayCount.THIRTY_E_360), np.minimum(last, 29), last)
        return (30 * (last_month - first_month) + last - first) / 360.0
