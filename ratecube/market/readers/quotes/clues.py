"""What headings, titles and the names of files say of a table of quotes."""

import re
from collections.abc import Iterable, Mapping

from ratecube.market.readers.cells import can_parse, parse_day
from ratecube.market.readers.tables.headers import column_name
from ratecube.market.readers.tables.spelling import UNIT_EXPONENTS, is_date

# Patterns over a column's name, whose words are joined by underscores.
VOL_TYPES = {
    "normal": r"(?<!log_)normal|nvol|n_vol|bachelier|bp_?vols?",
    "black": r"log_?normal|s?ln_?vol|black(?:_?(?:76|scholes))?"
    r"(?=$|_(?:vol|impl|atm|swaption|pct))",
}
CURVE_TYPES = {
    "discount": r"discount(?=$|_pct|_decimal)|disc(?:ount)?_?factors?|dfs?",
    "zero": r"(?:zero|spot|zc)(?:_?coupon)?(?:_?(?:rates?|yields?)|$|(?=_pct|_bp|_decimal))",
    "par": r"par|parrates?|swap_?rates?",
    "forward": r"(?:forward|fwd)(?:_?rates?|$|(?=_pct|_bp|_decimal))",
}
COMPOUNDINGS = {
    "continuous": r"continuous(?:ly)?|cont|cc",
    "annual": r"(?<!semi_)annual(?:ly)?",
    "semiannual": r"semi(?:_?annual(?:ly)?)?",
    "quarterly": "quarterly",
    "monthly": "monthly",
    "simple": "simple",
}
UNITS = {unit: unit for unit in UNIT_EXPONENTS}
_DATE_IN_TEXT = re.compile(  # a lookahead, so that what is no date hides none that overlaps it
    r"(?<!\d)(?=(\d{4}([-/._ ])\d\d?\2\d\d?|\d\d?([-/._ ])\d\d?\3\d{4}|\d\d?([-/.])\d\d?\4\d\d"
    r"|\d{8}|(?:\d{4}|\d\d?)[-_ ]?[A-Za-z]{3,9}[-_ ]?(?:\d{4}|\d\d)"
    r"|[A-Za-z]{3,9}[-_ ]\d\d?,?[-_ ]\d{4})(?!\d))"
)
_OTHER_DATE = re.compile(r"export|print|generat|creat|download|saved|updat|settle|spot|run\b", re.I)


def named_in(texts: Iterable[str], patterns: Mapping[str, str]) -> str | None:
    """The one key whose pattern the texts hold as whole words."""
    names = list(map(column_name, texts))
    found = [
        key
        for key, pattern in patterns.items()
        if any(re.search(rf"(?<![^_])(?:{pattern})(?![^_])", name) for name in names)
    ]
    return found[0] if len(found) == 1 else None


def unit_in_titles(titles: Iterable[str]) -> str | None:
    """Not the unit of the strikes or of a shift."""
    others = re.compile(r"(?i)strike|offset|forward|shift|spread|moneyness|\d ?(?:%|bp)")
    return named_in((own for own in titles if not others.search(own)), UNITS)


def date_in(text: str) -> str | None:
    """As text, so that all the names together may settle whether the day comes first."""
    for match in _DATE_IN_TEXT.finditer(text[:500]):
        own = re.sub(r"(?<=\d)[_ ](?=\d)", "-", match[1]).replace("_", " ")
        if re.fullmatch(r"[0-3]\d[0-3]\d20\d\d", own) and not can_parse(parse_day, own):
            own = f"{own[:2]}/{own[2:4]}/{own[4:]}"
        if is_date(own):
            return own
    return None


def date_in_titles(titles: Iterable[str]) -> str | None:
    dates = {date_in(own) for own in titles if not _OTHER_DATE.search(own)} - {None}
    return dates.pop() if len(dates) == 1 else None


def date_in_path(path: str, pattern: str) -> str | None:
    """In the file's name or its folder's, or in any folder that the pattern leaves open."""
    parts = re.split(r"[/\\]", path)
    fixed = len(re.split(r"[/\\]", re.split(r"[*?]", pattern)[0])) - 1
    folders = parts[min(fixed, len(parts) - 2) : -1]
    nested = re.search(r"\d{4}/\d\d/\d\d(?=[^/\d]*(?:/[^/]*)?$)", "/".join(parts))
    names = (parts[-1], *folders[::-1], nested[0] if nested else "")
    return next(filter(None, map(date_in, names)), None)
