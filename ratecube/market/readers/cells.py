"""Parsers of single cells. Each raises ValueError with the cause and the fix."""

import datetime
import math
import re
from collections.abc import Callable, Iterable

from ratecube.errors import suggest
from ratecube.market.periods import FIRST_YEAR, LAST_YEAR, to_day

_DATE = re.compile(r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))(?:[T ]00:00(?::00)?)?")


def parse_day(text: str) -> int:
    """Year-first dates only: any other order could be misread."""
    try:
        if not (match := _DATE.fullmatch(text)):
            raise ValueError
        date = datetime.date(*(int(part) for part in match.groups() if part))
    except ValueError:
        raise ValueError(f"{text!r} is not a date. Write it like 2024-06-03.") from None
    if not FIRST_YEAR <= date.year <= LAST_YEAR:
        raise ValueError(f"{text!r} is outside the years {FIRST_YEAR} to {LAST_YEAR}. Correct it.")
    return to_day(date)


def parse_number(text: str) -> float:
    try:
        number = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(
            f"{text!r} is not a number. Write it like 1234.5, with no unit or thousands mark."
        )
    return number


def parse_index(text: str) -> str:
    """Letter case does not matter in the name of a floating rate, and 12M is 1Y."""
    return re.sub(r"(?<![0-9])12M$", "1Y", text.upper())


def one_of(choices: Iterable[str]) -> Callable[[str], str]:
    """A parser that accepts the choices in any letter case."""
    by_lower = {choice.lower(): choice for choice in choices}

    def parse(text: str) -> str:
        if text.lower() not in by_lower:
            raise ValueError(f"{text!r} is unknown. {suggest(text, by_lower.values())}")
        return by_lower[text.lower()]

    return parse
