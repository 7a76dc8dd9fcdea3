"""Labels such as 3M and 10Y, and the date arithmetic that needs no calendar."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Floats, Ints

DAYS_PER_YEAR = 365.0
FIRST_YEAR, LAST_YEAR = 1950, 2199
_LONGEST_YEARS = 100
_EPOCH = datetime.date(1970, 1, 1)
_PERIOD = re.compile(
    r"(?P<count>[0-9]{1,6}(?:[.,][0-9]{1,2})?)-?(?:D|DAYS?|(?P<W>W|WKS?|WEEKS?)"
    r"|(?P<M>M|MOS?|MTHS?|MONTHS?|MOIS|MONATE?)"
    r"|(?P<Y>Y|YRS?|YEARS?|A|ANS?|JAHRE?)(?:(?P<months>[0-9]|1[01])M)?)"
)
_NAMED = {"ON": "1D", "O/N": "1D", "OVERNIGHT": "1D", "SW": "1W", "S/W": "1W"}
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
        """Also as terminals and people write them: 1Mo, 1 YR, 10 years, 1.5Y, 1Y6M, O/N."""
        plain = "".join(unicodedata.normalize("NFKC", text[:40]).upper().split()).removesuffix(".")
        match = _PERIOD.fullmatch(_NAMED.get(plain, plain))
        count = (
            float(match["count"].replace(",", ".")) * (12 if match["Y"] else 1) if match else 0.5
        )
        if not match or count % 1:
            raise ValueError(f"{text!r} is not a period. Write it like 7D, 2W, 3M or 10Y.")
        if match["M"] or match["Y"]:
            period = cls.of_months(int(count) + int(match["months"] or 0))
        else:
            unit, days = ("W", 7) if match["W"] else ("D", 1)
            period = cls(f"{count:.0f}{unit}", 0, int(count) * days)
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
