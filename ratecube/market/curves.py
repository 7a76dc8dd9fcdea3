"""Discount curves: log-linear between pillars, with a flat forward after the last."""

from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.market.history import digest_by_date, find_days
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

    def on(self, day: int) -> Curve | None:
        row = find_days(self.days, np.array([day]))[0]
        if row < 0:
            return None
        maturities = np.where(np.isnan(self.log_discounts[row]), np.nan, self.maturity_days[row])
        order = np.argsort(maturities)[: np.count_nonzero(~np.isnan(maturities))]
        return Curve(
            np.concatenate([[day], maturities[order]]).astype(np.int64),
            np.concatenate([[0.0], self.log_discounts[row, order]]),
        )

    def pillars_on(self, day: int) -> tuple[Period, ...]:
        """Those that one of its days has."""
        maturities = self.maturity_days[self.days.searchsorted(day)]
        return tuple(compress(self.pillars, ~np.isnan(maturities)))

    def digests(self) -> dict[str, str]:
        labels = [pillar.label for pillar in self.pillars]
        # Rounded, as exp and log may differ in the last digit from one machine to the next.
        quotes = self.log_discounts if self.par_rates is None else self.par_rates
        return digest_by_date(self.days, labels, quotes.round(12), self.maturity_days)
