"""Numbers and dates as a locale spells them, and what a column proves about that locale."""

import re
from collections.abc import Iterable
from decimal import Decimal

from ratecube.market.readers.cells import TIME, can_parse, full_year, parse_day, without_accents

UNIT_EXPONENTS = {"bp": 4, "pct": 2, "decimal": 0}
_MISSING = re.compile(
    r"nan|#?n[/.]?a\.?|#n/a .*|null|none|-{1,3}|\.|\N{EN DASH}|\N{EM DASH}|", re.I
)
_MINUS = "-\N{MINUS SIGN}\N{EN DASH}"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[+{re.escape(_MINUS)}])? ?[$€£¥]? ?"
    r"(?P<digits>[.,]?\d[\d.,'\u2019 ]{0,40}?)(?P<exponent>e[+-]?\d{1,3})?"
    r" ?(?P<unit>%|bps?)? ?[$€£¥]?(?(open)\)|(?P<minus>-)?)",
    re.IGNORECASE,
)
_WITH_MARK = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}'\u2019 ]\d{{3}})+)(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
NUMERIC_DATE = re.compile(
    rf"(?<![\d./-])(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d)(?![\d/-]|\.\d)(?:{TIME}$)?"
)


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(text))


def is_number(text: str) -> bool:
    return bool(possible_marks(text))


def is_date(text: str) -> bool:
    """Not a spreadsheet's serial number, which only its column's name can tell from an amount."""
    return bool(NUMERIC_DATE.fullmatch(text)) or (len(text) > 5 and can_parse(parse_day, text))


def unit_of_cell(text: str) -> str | None:
    match = _NUMBER.fullmatch(without_accents(text))
    return None if not match or not match["unit"] else "pct" if match["unit"] == "%" else "bp"


def possible_marks(text: str) -> str:
    """The decimal marks with which it is a number: both for 12, and for 1,234."""
    match = _NUMBER.fullmatch(without_accents(text))
    if not match or (match["exponent"] and "." in match["digits"]):
        return "." if match else ""
    return "".join(mark for mark, form in _WITH_MARK.items() if form.fullmatch(match["digits"]))


def proven_marks(texts: Iterable[str]) -> set[str]:
    return {marks for marks in map(possible_marks, texts) if len(marks) == 1}


def respell_number(text: str, mark: str, unit: str | None) -> str:
    """Plain, and in the column's unit. A cell's own unit stays if the column has none."""
    match = _NUMBER.fullmatch(without_accents(text))
    if not match or (match["unit"] and not unit):
        return text
    is_negative = match["open"] or match["minus"] or (match["sign"] or "+") != "+"
    digits = re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(",", ".")
    plain = f"{'-' if is_negative else match['sign'] or ''}{digits}{match['exponent'] or ''}"
    if unit and (own := unit_of_cell(text)) and can_parse(float, plain):
        return f"{Decimal(plain).scaleb(UNIT_EXPONENTS[unit] - UNIT_EXPONENTS[own]):f}"
    return plain


def proven_orders(texts: Iterable[str]) -> set[bool]:
    """True if some date can only have its day first, and False if some its month."""
    pairs = ((int(m[1]), int(m[3])) for text in texts for m in NUMERIC_DATE.finditer(text))
    return {first > 12 for first, second in pairs if min(first, second) <= 12 < max(first, second)}


def respell_date(match: re.Match[str], *, day_first: bool) -> str:
    """A date that does not exist in that order is left for its parser to refuse."""
    day, month = (match[1], match[3]) if day_first else (match[3], match[1])
    plain = f"{full_year(match[4])}-{month:0>2}-{day:0>2}"
    return plain if can_parse(parse_day, plain) else match[0]
