"""Parsers of the cells that only trades have. Each raises ValueError with the cause and the fix."""

import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple, TypeVar

from ratecube.market.periods import Period
from ratecube.market.readers.cells import one_of, parse_day, parse_number
from ratecube.market.readers.curves import HIGHEST_RATE, LOWEST_RATE
from ratecube.market.readers.netting_sets import LARGEST_AMOUNT

Value = TypeVar("Value")


class When(NamedTuple):
    relative: bool
    months: int
    days: int


class Strike(NamedTuple):
    from_par: bool
    rate: float


def choice(values: Mapping[str, Value]) -> Callable[[str], Value]:
    parse = one_of(values)
    return lambda text: values[parse(text)]


def parse_when(text: str) -> When:
    if text[-1].isalpha():
        try:
            return When(True, *Period.parse(text)[1:])
        except ValueError as error:
            raise ValueError(f"{error} Or give a date, like 2024-06-03.") from None
    return When(False, 0, parse_day(text))


def parse_months(text: str) -> int:
    return Period.parse_months(text).months


def parse_strike(text: str) -> Strike:
    if text.upper().startswith("ATM"):
        match = re.fullmatch(
            r"ATM(?:([+-]\d{1,4}(?:\.\d+)?)(?:BPS?)?)?", "".join(text.upper().split())
        )
        if not match:
            raise ValueError(f"{text!r} is not a rate. Write ATM, or ATM+50 for an offset in bp.")
        return Strike(True, float(match[1] or 0) / 1e4)
    rate = parse_number(text) / 100
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise ValueError(
            f"{text} is outside {LOWEST_RATE:.0%} to {HIGHEST_RATE:.0%}. Check it and its unit."
        )
    return Strike(False, rate)


def parse_notional_schedule(text: str) -> tuple[tuple[When, float], ...]:
    advice = "Write it like 2026-06-03:8000000 2027-06-03:6000000, or 2Y:8000000 3Y:6000000."
    steps = []
    for step in re.split(r"[\s;|]+", re.sub(r"\s*:\s*", ":", text).strip(";| ")):
        when, _, amount = step.partition(":")
        if not when or not amount:
            raise ValueError(f"{step!r} is not a date and a notional. {advice}")
        steps.append((parse_when(when), parse_number(amount)))
        if not 0 <= steps[-1][1] <= LARGEST_AMOUNT:
            raise ValueError(f"{amount} is not between 0 and {LARGEST_AMOUNT:g}. Correct it.")
    for (earlier, _), (later, _) in pairwise(steps):
        same_kind = earlier.relative == later.relative and bool(earlier.days) == bool(later.days)
        if not same_kind or later <= earlier:
            raise ValueError(f"must have rising dates, or rising periods in months. {advice}")
    return tuple(steps)
