"""Parsers of single cells. Each raises ValueError with the cause and the fix."""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Iterable

from ratecube.errors import suggest
from ratecube.market.periods import FIRST_YEAR, LAST_YEAR, to_day

TIME = r"(?:[T ,]+(\d\d?):(\d\d)(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])? ?(Z|UTC|[+-]\d\d:?\d\d)?)?"
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_YEAR_FIRST = re.compile(
    r"(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)日?|(\d\d)(\d\d))(?:\.0)?" + TIME
)
_NAMED_MONTH = re.compile(
    r"(?:[^\W\d]{3,9},? (?=\d|[^\W\d]))??"  # a weekday
    r"(?:(?P<first>\d{1,2}|\d{4})(?:st|nd|rd|th)?[-/. ]*)?(?P<month>[^\W\d]{3,10}?)[-/. ]*"
    r"(?(first)|(?P<day>\d\d?)(?:st|nd|rd|th)?(?=\D))"
    r"[-/., ]*(?P<last>\d{4}|\d\d?)(?:[ ,]+\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?)?"
)
# In English, French, German, Spanish, Italian and Dutch. Any three first letters or more will do.
_MONTHS = (
    "january janvier januari enero gennaio",
    "february fevrier februari febrero febbraio",
    "march mars marz mrz marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juin juni junio giugno",
    "july juillet juli julio luglio",
    "augustus aout agosto",
    "september septembre septiembre settembre",
    "october octobre oktober octubre ottobre",
    "november novembre noviembre",
    "december decembre dezember diciembre dicembre",
)
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)


def plain_text(text: str) -> str:
    """Names that look alike must match, whichever program saved them."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ")
    return re.sub("[\u200b\u200e\u200f\ufeff]", "", text)


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def full_year(digits: str) -> int:
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 80 else 1900)


def parse_day(text: str) -> int:
    """Any spelling that can mean only one date. A table first settles those like 03/06/2024."""
    try:
        date = _parse_date(without_accents(text))
    except ValueError:
        raise ValueError(f"{text!r} is not a date. Write it like 2024-06-03.") from None
    if not FIRST_YEAR <= date.year <= LAST_YEAR:
        raise ValueError(f"{text!r} is outside the years {FIRST_YEAR} to {LAST_YEAR}. Correct it.")
    return to_day(date)


def _parse_date(text: str) -> datetime.date:
    if _ISO_DATE.fullmatch(text):
        return datetime.date.fromisoformat(text)
    if match := _YEAR_FIRST.fullmatch(text):
        *parts, hour, minute, zone = match.groups()
        if zone and (hour, minute) != ("00", "00"):
            east = int(zone[:3]) if zone[0] in "+-" else 0
            if not (0 <= int(hour) - east < 24 and int(hour) < 22):
                raise ValueError  # it may be another zone's midnight, and so another date
        return datetime.date(*(int(part) for part in parts if part))
    if re.fullmatch(r"\d{5}(\.0+)?", text):
        return _SPREADSHEET_EPOCH + datetime.timedelta(days=int(text[:5]))
    if len(text) < 50 and (match := _NAMED_MONTH.fullmatch(text.lower())):
        day, year = match["first"] or match["day"], match["last"]
        day, year = (year, day) if len(day) == 4 else (day, year)
        months = [n for n, names in enumerate(_MONTHS, 1) if f" {match['month']}" in f" {names}"]
        if len(months) == 1 and len(year) > 1:
            return datetime.date(full_year(year), months[0], int(day))
    raise ValueError


def parse_number(text: str) -> float:
    try:
        number = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{text!r} is not a number. Write it like 1234.5.")
    return number


def can_parse(parse: Callable[[str], object], text: str) -> bool:
    try:
        parse(text)
    except ValueError:
        return False
    return True


def parse_index(text: str) -> str:
    """Letter case does not matter in the name of a floating rate, and 12M is 1Y."""
    return re.sub(r"(?<![0-9])12M$", "1Y", text.upper())


def one_of(choices: Iterable[str]) -> Callable[[str], str]:
    """A parser that accepts the choices in any letter case."""
    by_lower = {choice.lower(): choice for choice in choices}

    def parse(text: str) -> str:
        if (plain := without_accents(text).lower().removesuffix(".")) not in by_lower:
            raise ValueError(f"{text!r} is unknown. {suggest(text, by_lower.values())}")
        return by_lower[plain]

    return parse
