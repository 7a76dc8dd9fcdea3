"""Survival curves from CDS spreads: a hazard rate that is flat between maturities."""

from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.curves import Curve
from ratecube.market.day_counts import DayCount
from ratecube.market.history import digest_by_date
from ratecube.market.periods import DAYS_PER_YEAR, Period, add_months

_PREMIUM_MONTHS = 3
_HIGHEST_HAZARD = 50.0


@dataclass(frozen=True)
class CdsQuotes:
    days: Ints | None  # None for quotes that serve every date
    counterparties: tuple[str, ...]
    tenors: tuple[Period, ...]
    spreads: Floats  # (day, counterparty, tenor); NaN where there is none

    def latest(self, counterparty: str, today: int) -> tuple[Ints, Floats]:
        """Months and spreads of the last curve quoted by today; empty if there is none."""
        until = 1 if self.days is None else np.searchsorted(self.days, today, side="right")
        history = self.spreads[:until, self.counterparties.index(counterparty)]
        quoted = history[~np.isnan(history).all(axis=1)]
        spreads = quoted[-1] if quoted.size else np.full(len(self.tenors), np.nan)
        given = ~np.isnan(spreads)
        return np.array([tenor.months for tenor in self.tenors])[given], spreads[given]

    def digests(self) -> dict[str, str]:
        days = np.zeros(1, dtype=np.int64) if self.days is None else self.days
        labels = [f"{name} {tenor.label}" for name in self.counterparties for tenor in self.tenors]
        return digest_by_date(days, labels, self.spreads.reshape(days.size, -1))


def bootstrap_survival(
    months: Ints, spreads: Floats, recovery: float, discount: Curve
) -> Curve | None:
    """The curve of survival probabilities, or None if no hazard rate of zero or more fits.

    Premiums are quarterly from today, ACT/360. A default falls in the middle of its period, and
    pays the premium accrued until then.
    """
    from scipy.optimize import brentq

    today = np.array(discount.day)
    knots, log_survival = np.append(today, add_months(today, months)), np.zeros(months.size + 1)
    for knot, (length, spread) in enumerate(zip(months, spreads, strict=True), start=1):
        rolls = add_months(today, np.append(np.arange(0, length, _PREMIUM_MONTHS), length))
        start, end = rolls[:-1], rolls[1:]
        middle = start + (end - start) // 2
        premium = spread * DayCount.ACT_360.years(start, end) * discount.discount(end)
        payout = 1.0 - recovery - spread * DayCount.ACT_360.years(start, middle)
        so_far = np.exp(np.interp(rolls, knots[:knot], log_survival[:knot]))
        new_years = np.maximum(rolls - knots[knot - 1], 0) / DAYS_PER_YEAR
        terms = (so_far, new_years, premium, payout * discount.discount(middle))
        if not _buyers_value(0.0, *terms) <= 0.0 < _buyers_value(_HIGHEST_HAZARD, *terms):
            return None
        hazard = brentq(_buyers_value, 0.0, _HIGHEST_HAZARD, args=terms, xtol=1e-14)
        log_survival[knot] = log_survival[knot - 1] - hazard * new_years[-1]
    return Curve(knots, log_survival) if months.size else None


def _buyers_value(
    hazard: float, so_far: Floats, new_years: Floats, premium: Floats, payout: Floats
) -> float:
    survival = so_far * np.exp(-hazard * new_years)
    return float(-np.diff(survival) @ payout - survival[1:] @ premium)
