"""Year fractions."""

from enum import StrEnum

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.periods import month_end, split_month


class DayCount(StrEnum):
    ACT_365F = "ACT/365F"
    ACT_360 = "ACT/360"
    THIRTY_360 = "30/360"  # bond basis
    THIRTY_E_360 = "30E/360"
    THIRTY_U_360 = "30U/360"  # bond basis, but February's last day counts as the 30th
    ACT_ACT = "ACT/ACT"  # ISDA's

    def years(self, start: Ints, end: Ints) -> Floats:
        if self is DayCount.ACT_365F:
            return (end - start) / 365.0
        if self is DayCount.ACT_360:
            return (end - start) / 360.0
        if self is DayCount.ACT_ACT:
            return _years_since_1970(end) - _years_since_1970(start)
        (first_month, first), (last_month, last) = split_month(start), split_month(end)
        if self is DayCount.THIRTY_U_360:
            from_february = (first_month % 12 == 1) & (start == month_end(start))
            to_february = (last_month % 12 == 1) & (end == month_end(end))
            first = np.where(from_february, 29, first)
            last = np.where(from_february & to_february, 29, last)
        first = np.minimum(first, 29)  # days count from 0 here
        last = np.where((first == 29) | (self is DayCount.THIRTY_E_360), np.minimum(last, 29), last)
        return (30 * (last_month - first_month) + last - first) / 360.0


DAY_COUNTS = tuple(DayCount)


def years_by_code(codes: Ints, start: Ints, end: Ints) -> Floats:
    """Each period by its own rule, which is a position in ``DAY_COUNTS``."""
    years = np.empty(codes.size)
    for code in np.flatnonzero(np.bincount(codes)):
        own = codes == code
        years[own] = DAY_COUNTS[code].years(start[own], end[own])
    return years


def _years_since_1970(days: Ints) -> Floats:
    year = days.astype("M8[D]").astype("M8[Y]")
    first = year.astype("M8[D]").astype(np.int64)
    following = (year + np.timedelta64(1, "Y")).astype("M8[D]").astype(np.int64)
    return np.asarray(year.astype(np.int64) + (days - first) / (following - first))
