"""ORE's spellings of values. Each parser raises ValueError with the reason."""

import functools
import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from ratecube.market.calendars import Calendar, Roll
from ratecube.market.day_counts import DayCount
from ratecube.market.periods import Period, iso
from ratecube.market.readers.cells import parse_day
from ratecube.market.readers.portfolio.trade_cells import parse_index_name
from ratecube.market.readers.quotes.curves import HIGHEST_RATE, LOWEST_RATE
from ratecube.market.readers.tables.desk_columns import LARGEST_AMOUNT

Value = TypeVar("Value")
NO_HOLIDAYS = Calendar("none")
_MOST_LAG_DAYS = 60


def words(spellings: Mapping[str, Value]) -> Callable[[str], Value]:
    """A key lists the spellings of one value between bars, with the usual one first."""
    known = {word.lower(): own for key, own in spellings.items() for word in key.split("|")}
    usual = ", ".join(key.partition("|")[0] for key in spellings)

    def parse(text: str) -> Value:
        if text.lower() not in known:
            raise ValueError(f"is not priced; only {usual} {'are' if ',' in usual else 'is'}.")
        return known[text.lower()]

    return parse


flag = words({"true|Y|YES|1": True, "false|N|NO|0": False})
position = words({"Long|L": 1.0, "Short|S": -1.0})
is_physical = words({"Physical|P": True, "Cash|C": False})
day_count = words(
    {
        "A360|Actual/360|ACT/360": DayCount.ACT_360,
        "A365F|A365|Actual/365 (Fixed)|ACT/365.FIXED|ACT/365|ACT/365F": DayCount.ACT_365F,
        "30/360|T360|30/360 US|30/360 (US)|30U/360|30US/360": DayCount.THIRTY_U_360,
        "30/360 (Bond Basis)": DayCount.THIRTY_360,
        "30E/360|30E/360 (Eurobond Basis)|30/360 AIBD (Euro)|30E/360.ICMA|30E/360 ICMA": (
            DayCount.THIRTY_E_360
        ),
        "ACT/ACT|ActActISDA|ACT/ACT.ISDA|Actual/Actual (ISDA)|ActualActual (ISDA)|ACT": (
            DayCount.ACT_ACT
        ),
    }
)
_ROLLS: dict[str, Roll | None] = {
    "F|Following": "following",
    "MF|ModifiedFollowing|Modified Following|MODIFIEDF|MODFOLLOWING": "modifiedfollowing",
    "P|Preceding": "preceding",
    "MP|ModifiedPreceding|Modified Preceding|MODIFIEDP": "modifiedpreceding",
    "U|Unadjusted|INDIFF|NONE|NotApplicable": None,
}
roll = words(_ROLLS)
_place = words(
    {
        "TARGET|TGT|EUR|EUTA": "TARGET",
        "US|USD|USA|US-SET|USNY|NYB|US settlement": "US",
        "US-SOFR|SOFR fixing calendar": "SOFR",
        "UK|GB|GBP|GBR|GBLO|LNB|UK settlement|London stock exchange|XLON": "London",
        "WeekendsOnly|weekends only|UNMAPPED": "weekends",
        "NullCalendar|Null": "none",
    }
)


@functools.lru_cache
def calendar(text: str) -> Calendar:
    names = re.sub(r"^JoinHolidays\((.*)\)$", r"\1", text).split(",")
    places = {_place(name.strip()) for name in names} - {"none"}
    return Calendar("+".join(sorted(places))) if places else NO_HOLIDAYS


def day(text: str) -> int:
    """ORE puts the year first, or else the day."""
    if match := re.fullmatch(r"(\d\d)[-/.](\d\d)[-/.](\d{4})", text):
        text = "-".join(reversed(match.groups()))
    try:
        return parse_day(text)
    except ValueError:
        raise ValueError("is not a date that is read. Write it like 2024-06-03.") from None


def months(text: str) -> int:
    try:
        return Period.parse_months(text).months
    except ValueError:
        raise ValueError("is not priced; only months and years are, such as 6M.") from None


def business_days(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,2}[Dd]?", text) or int(text.rstrip("Dd")) > _MOST_LAG_DAYS:
        raise ValueError(f"is not priced; only 0 to {_MOST_LAG_DAYS} business days are.")
    return int(text.rstrip("Dd"))


def number(text: str) -> float:
    try:
        found = float(text)
    except ValueError:
        found = math.nan
    if not math.isfinite(found):
        raise ValueError("is not a number. Write it like 1234.5.")
    return found


def rate(text: str) -> float:
    if not LOWEST_RATE <= (found := number(text)) <= HIGHEST_RATE:
        raise ValueError(
            f"is outside {LOWEST_RATE:g} to {HIGHEST_RATE:g}. ORE's rates are decimals: 3% is 0.03."
        )
    return found


def notional(text: str) -> float:
    if not 0 <= (found := number(text)) <= LARGEST_AMOUNT:
        raise ValueError(f"is not between 0 and {LARGEST_AMOUNT:g}. Correct it.")
    return found


class Index(NamedTuple):
    name: str
    months: int  # 0 for an overnight rate
    market: str
    calendar: Calendar
    day_count: DayCount | None  # None for the user's own index, which ORE defines in another file
    fixing_days: int

    def has_ended(self, day: int) -> bool:
        return any(self.name.startswith(name) and iso(day) >= end for name, end in _ENDED.items())


_TARGET, _SOFR, _LONDON = Calendar("TARGET"), Calendar("SOFR"), Calendar("London")
_OVERNIGHT_RATES = {
    "EUR-ESTR": ("EUR-ESTR", _TARGET, DayCount.ACT_360, 0),
    "EUR-EONIA": ("EUR-ESTR", _TARGET, DayCount.ACT_360, 0),
    "USD-SOFR": ("USD-SOFR", _SOFR, DayCount.ACT_360, 0),
    "GBP-SONIA": ("GBP-SONIA", _LONDON, DayCount.ACT_365F, 0),
}
_TERM_RATES = {
    "EUR-EURIBOR": ("EUR-EURIBOR-6M", _TARGET, DayCount.ACT_360, 2),
    "USD-SOFR": ("USD-SOFR", _SOFR, DayCount.ACT_360, 2),
    "USD-LIBOR": ("USD-SOFR", _LONDON, DayCount.ACT_360, 2),
    "GBP-LIBOR": ("GBP-SONIA", _LONDON, DayCount.ACT_365F, 0),
}
# From these days on, ORE prices another rate in their place.
_ENDED = {"USD-LIBOR": "2023-07-01", "GBP-LIBOR": "2022-01-01", "EUR-EONIA": "2022-01-01"}
UNKNOWN_INDEX = (
    f"is not priced; only {', '.join(_OVERNIGHT_RATES)} are, and the monthly terms of "
    f"{', '.join(_TERM_RATES)}, and a term rate of your own with no calendar and <FixingDays> 0."
)


@functools.lru_cache
def index(text: str) -> Index:
    name = parse_index_name(text)
    if name in _OVERNIGHT_RATES:
        return Index(name, 0, *_OVERNIGHT_RATES[name])
    match = re.fullmatch(r"([A-Z]{3}-\w+)-([0-9]{1,2}[MY])", name)
    if not match or match[1].endswith("-CMS"):
        raise ValueError(UNKNOWN_INDEX)
    terms = _TERM_RATES.get(match[1], ("plain", NO_HOLIDAYS, None, 0))
    return Index(name, months(match[2]), *terms)
