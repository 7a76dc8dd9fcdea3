"""Parsers of the labels of quotes: periods, strikes, expiry x tenor pairs, and tickers."""

import re
from typing import NamedTuple

from ratecube.market.periods import DAYS_PER_YEAR, Period
from ratecube.market.readers.cells import can_parse, parse_number, without_accents

_PERIOD = r"\d+(?:\.\d+)? ?[A-Z]{1,6}?"
_NODE = re.compile(rf"({_PERIOD})(?: ?[X\N{{MULTIPLICATION SIGN}}*/_-] ?| INTO | ?)({_PERIOD})")
_YEARS_NODE = re.compile(r"(\d+) ?[X\N{MULTIPLICATION SIGN}] ?(\d+)")
# Bloomberg writes months 1 to 11 as A to K, so that 0C is 3M and 1F is 18M.
_MONTH_LETTERS = "ABCDEFGHIJK"
_TICKER_END = r"(?: [A-Z]{2,4})?(?: CURNCY| INDEX)?"
_VOL_TICKER = re.compile(rf"(US|EU|BP|JY|SF|CD|AD)S([NV])(\d)([\dA-K])([1-9]\d?){_TICKER_END}")
_SWAP_FAMILIES = "USOSFR|USSO|USSWAP|USSW|EESWE|EUSWE|EUSA|BPSWS"
_SWAP_TICKER = re.compile(rf"({_SWAP_FAMILIES})(?=\w)(\d*)([A-KZ]?){_TICKER_END}")
_CURRENCIES = {
    "US": "USD",
    "EU": "EUR",
    "EE": "EUR",
    "BP": "GBP",
    "JY": "JPY",
    "SF": "CHF",
    "CD": "CAD",
    "AD": "AUD",
}
_OFFSET = re.compile(r"(?:ATMF?)?(?:([+-]?\d*\.?\d+(?:E[+-]?\d+)?)(BPS?|%)?)?")


class Ticker(NamedTuple):
    """What a heading says of its quotes. An empty text says nothing."""

    expiry: str
    tenor: str
    currency: str = ""
    type: str = ""
    unit: str = ""


def parse_label(text: str) -> Period:
    """A period, or a bare number of years."""
    if not can_parse(parse_number, text):
        return Period.parse_positive(text)
    if (years := parse_number(text)) <= 0:
        raise ValueError(f"{text!r} has no length. Give a period above zero.")
    # 0.08 and 0.0833 are both a month, as far as their digits go; 0.2521 is 92 days.
    rounding = 0.7 * 10.0 ** -min(max(len(text.partition(".")[2]), 2), 6)
    if (months := round(12 * years)) and abs(years - months / 12) < rounding:
        return Period.parse(f"{months}M")
    return Period.parse_positive(f"{round(years * DAYS_PER_YEAR)}D")


def parse_swap_tenor(text: str) -> Period:
    return Period.parse_months(parse_label(text).label)


def find_node(text: str) -> Ticker | None:
    """A swaption by one label: 5Yx10Y, 3M10Y, 5x10 or USSN0510 Curncy."""
    text = without_accents(text[:60]).upper()
    if match := _VOL_TICKER.fullmatch(text):
        country, kind, years, last, tenor = match.groups()
        months = 12 * int(years + last) if last.isdigit() else _months(years, last)
        quote = ("normal", "bp") if kind == "N" else ("black", "pct")
        return Ticker(f"{months}M", f"{tenor}Y", _CURRENCIES[country], *quote)
    if match := _YEARS_NODE.fullmatch(text):
        return Ticker(f"{match[1]}Y", f"{match[2]}Y")
    match = _NODE.fullmatch(text)
    if match and all(can_parse(Period.parse, part) for part in match.groups()):
        return Ticker(match[1], match[2])
    return None


def find_swap_ticker(text: str) -> Ticker | None:
    if not (match := _SWAP_TICKER.fullmatch(text.upper())):
        return None
    family, count, letter = match.groups()
    tenor = f"{count}W" if letter == "Z" else f"{_months(count, letter)}M"
    return Ticker("", tenor, _CURRENCIES[family[:2]], "par", "pct")


def _months(years: str, letter: str) -> int:
    return 12 * int(years or 0) + (_MONTH_LETTERS.index(letter) + 1 if letter else 0)


def parse_offset_bp(text: str) -> float:
    """A strike from the forward: ATM, -200bps, ATM+50, +0.5%. A bare number is in bp."""
    plain = re.sub("[\N{MINUS SIGN}\N{EN DASH}]", "-", "".join(text.upper().split()))
    if not plain or not (match := _OFFSET.fullmatch(re.sub(r",(?=\d\d?%)", ".", plain))):
        raise ValueError(f"{text!r} is not a strike. Write it like ATM, -200bp or +25.")
    return round(float(match[1] or 0) * (100 if match[2] == "%" else 1), 6)


def is_marked_offset(text: str) -> bool:
    """One that could be nothing else."""
    return bool(re.search(r"(?i)atm|bp|%|^[^\w.]", text)) and can_parse(parse_offset_bp, text)


def are_offsets(strikes: list[str]) -> bool:
    """As opposed to rates, which may be negative too, but are not written in bp or around zero."""
    if any(re.search(r"(?i)atm|^\+", text) for text in strikes):
        return True
    sizes = [parse_offset_bp(text) for text in strikes if can_parse(parse_offset_bp, text)]
    if any(re.search(r"%|e4|\.\d*[1-9]", text) for text in strikes):
        return bool(sizes) and min(sizes) == -max(sizes)
    return min(sizes, default=0) <= 0
