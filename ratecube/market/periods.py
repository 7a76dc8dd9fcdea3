"""Labels such as 3M and 10Y, and the date arithmetic that needs no calendar."""

import datetime
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats, Ints

DAYS_PER_YEAR = 365.0
FIRST_YEAR, LAST_YEAR = 1950, 2199
_LONGEST_YEARS = 100
_EPOCH = datetime.date(1970, 1, 1)
# A table, as NumPy's conversions between days and months are too slow for a backtest's schedules.
_MONTH_START = np.arange("1800-01", "2500-01", dtype="M8[M]").astype("M8[D]").astype(np.int64)
_MONTH_OF_DAY = np.repeat(np.arange(_MONTH_START.size - 1), np.diff(_MONTH_START))


class Period(NamedTuple):
    """A length in months or in days; one of the two is zero."""

    label: str
    months: int
    days: int

    @classmethod
    def parse(cls, text: str) -> "Period":
        match = re.fullmatch(r"([0-9]{1,6})\s*([DWMY])", text.strip().upper())
        if not match:
            raise ValueError(f"{text!r} is not a period. Write it like 7D, 2W, 3M or 10Y.")
        count, unit = int(match[1]), match[2]
        if unit in "MY":
            period = cls.of_months(count * (12 if unit == "Y" else 1))
        else:
            period = cls(f"{count}{unit}", 0, count * (7 if unit == "W" else 1))
        if period.years > _LONGEST_YEARS:
            raise ValueError(f"{text!r} is over the limit of {_LONGEST_YEARS} years. Shorten it.")
        return period

    @classmethod
    def parse_positive(cls, text: str) -> "Period":
        period = cls.parse(text)
        if period.years == 0:
            raise ValueError(f"{text!r} has no length. Give a period above zero.")
        return period

    @classmethod
    def parse_months(cls, text: str) -> "Period":
        period = cls.parse_positive(text)
        if period.days:
            raise ValueError(f"{text!r} is not in months or years. Write it like 6M or 10Y.")
        return period

    @classmethod
    def of_months(cls, months: int) -> "Period":
        return cls(f"{months}M" if months % 12 or not months else f"{months // 12}Y", months, 0)

    def times(self, count: int) -> "Period":
        if self.days:
            return Period(f"{count * int(self.label[:-1])}{self.label[-1]}", 0, count * self.days)
        return Period.of_months(count * self.months)

    @property
    def years(self) -> float:
        """The nominal length, for sorting and plotting."""
        return self.months / 12 + self.days / DAYS_PER_YEAR


def by_length(periods: Iterable[Period]) -> tuple[Period, ...]:
    return tuple(sorted(set(periods), key=lambda period: (period.years, period.label)))


def years_of(periods: Iterable[Period]) -> Floats:
    return np.array([period.years for period in periods])


def to_day(date: datetime.date) -> int:
    return date.toordinal() - _EPOCH.toordinal()


def iso(day: int) -> str:
    return (_EPOCH + datetime.timedelta(days=int(day))).isoformat()


def split_month(days: Ints) -> tuple[Ints, Ints]:
    """Months counted from a January, and days since the first of the month."""
    month = _MONTH_OF_DAY[days - _MONTH_START[0]]
    return month, days - _MONTH_START[month]


def month_end(days: Ints) -> Ints:
    return _MONTH_START[split_month(days)[0] + 1] - 1


def add_months(days: Ints, months: Ints | int) -> Ints:
    """The same day of a later month, or that month's last day if it is shorter."""
    month, offset = split_month(days)
    month = month + months
    return np.asarray(np.minimum(_MONTH_START[month] + offset, _MONTH_START[month + 1] - 1))


def add_periods(days: Ints, periods: Sequence[Period]) -> Ints:
    """Each day plus each period, on a new last axis."""
    months = np.array([period.months for period in periods], dtype=np.int64)
    extra_days = np.array([period.days for period in periods], dtype=np.int64)
    return add_months(days[..., None], months) + extra_days
