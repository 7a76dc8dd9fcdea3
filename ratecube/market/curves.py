"""Discount curves: log-linear between pillars, with a flat forward after the last."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.market.history import digest_by_date
from ratecube.market.periods import DAYS_PER_YEAR, Period


@dataclass(frozen=True)
class Curve:
    """The first knot is the curve's own day, where the discount factor is 1."""

    knot_days: Ints
    log_discounts: Floats

    @property
    def day(self) -> int:
        return int(self.knot_days[0])

    def years(self, days: Array | int) -> Floats:
        return np.asarray((days - self.knot_days[0]) / DAYS_PER_YEAR)

    def log_discount(self, days: Array | int) -> Floats:
        knots, values = self.knot_days, self.log_discounts
        last_slope = (values[-1] - values[-2]) / (knots[-1] - knots[-2])
        beyond = np.maximum(days - knots[-1], 0)
        return np.asarray(np.interp(days, knots, values) + last_slope * beyond)

    def discount(self, days: Array | int) -> Floats:
        return np.exp(self.log_discount(days))

    def shifted(self, tenor_days: Ints, shifts: Floats) -> "Curve":
        """Add to zero rates a shift that is linear between its tenors and flat outside them."""
        knots = np.union1d(self.knot_days, tenor_days) if shifts.size > 1 else self.knot_days
        shift = np.interp(knots, tenor_days, shifts)
        return Curve(knots, self.log_discount(knots) - shift * self.years(knots))


class Curves(NamedTuple):
    """One date's curves. ``projection`` is ``discount`` itself where the job has only one."""

    discount: Curve
    projection: Curve


@dataclass(frozen=True)
class CurveHistory:
    days: Ints
    pillars: tuple[Period, ...]
    maturity_days: Floats  # (day, pillar); NaN where the date lacks the pillar
    log_discounts: Floats  # (day, pillar); also NaN where a pillar is only read off the curve
    par_rates: Floats | None = None  # (day, pillar), if the curves were solved from them

    @cached_property
    def _curves(self) -> dict[int, Curve]:
        maturities = np.where(np.isnan(self.log_discounts), np.nan, self.maturity_days)
        order = np.argsort(maturities, axis=1)
        knots, logs = (
            np.take_along_axis(own, order, axis=1) for own in (maturities, self.log_discounts)
        )
        ends = 1 + np.count_nonzero(~np.isnan(knots), axis=1)
        knots = np.column_stack([self.days, np.nan_to_num(knots)]).astype(np.int64)
        logs = np.column_stack([np.zeros(self.days.size), logs])
        return {
            day: Curve(knots[row, :end], logs[row, :end])
            for row, (day, end) in enumerate(zip(self.days.tolist(), ends.tolist(), strict=True))
        }

    def __getstate__(self) -> dict[str, object]:
        """A worker makes the curves anew far sooner than it could unpickle them."""
        return {name: value for name, value in vars(self).items() if name != "_curves"}

    def on(self, day: int) -> Curve | None:
        return self._curves.get(day)

    def pillars_on(self, day: int) -> tuple[Period, ...]:
        """Those that one of its days has."""
        maturities = self.maturity_days[self.days.searchsorted(day)]
        return tuple(compress(self.pillars, ~np.isnan(maturities)))

    def digests(self) -> dict[str, str]:
        labels = [pillar.label for pillar in self.pillars]
        # Rounded, as exp and log may differ in the last digit from one machine to the next.
        quotes = self.log_discounts if self.par_rates is None else self.par_rates
        return digest_by_date(self.days, labels, quotes.round(12), self.maturity_days)
