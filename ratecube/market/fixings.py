"""Past floating rates."""

from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.calendars import Calendar
from ratecube.market.day_counts import DayCount
from ratecube.market.history import digest_by_date, find_days

ANY_INDEX = ""


@dataclass(frozen=True)
class Fixings:
    days: Ints
    indices: tuple[str, ...]  # only ANY_INDEX, for a file that names none
    rates: Floats  # (day, index); NaN where there is none

    def on(self, index: str, days: Ints) -> Floats:
        name = ANY_INDEX if ANY_INDEX in self.indices else index
        if name not in self.indices:
            return np.full(days.size, np.nan)
        rows = find_days(self.days, days)
        return np.where(rows < 0, np.nan, self.rates[rows, self.indices.index(name)])

    def compound(
        self, index: str, calendar: Calendar, day_count: DayCount, start: Ints, end: Ints
    ) -> tuple[Floats, Floats]:
        """Overnight growth between business days, and the first day that lacks a rate (or NaN)."""
        days = np.unique(calendar.advance(np.arange(start.min(), end.max() + 1), 0))
        rates = self.on(index, days[:-1])
        daily = np.log1p(np.nan_to_num(rates) * day_count.years(days[:-1], days[1:]))
        log_growth = np.concatenate([[0.0], np.cumsum(daily)])
        growth = np.exp(np.diff(log_growth[np.searchsorted(days, [start, end])], axis=0)[0])
        gaps = np.append(days[:-1][np.isnan(rates)], np.inf)
        first_gap = gaps[np.searchsorted(gaps, start)]
        return growth, np.where(first_gap < end, first_gap, np.nan)

    def digests(self) -> dict[str, str]:
        return digest_by_date(self.days, self.indices, self.rates)


NO_FIXINGS = Fixings(np.empty(0, dtype=np.int64), (), np.empty((0, 0)))
