"""Parsers of the cells that only trades have. Each raises ValueError with the cause and the fix."""

import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple, TypeVar

from ratecube.errors import suggest
from ratecube.market.day_counts import DAY_COUNTS, DayCount
from ratecube.market.periods import Period
from ratecube.market.readers.cells import (
    can_parse,
    parse_day,
    parse_index,
    parse_number,
    without_accents,
)
from ratecube.market.readers.quotes.curves import HIGHEST_RATE, LOWEST_RATE
from ratecube.market.readers.tables.desk_columns import LARGEST_AMOUNT, short_amount
from ratecube.market.trades import Kind

Value = TypeVar("Value")


class When(NamedTuple):
    relative: bool
    months: int
    days: int


class Strike(NamedTuple):
    from_par: bool
    rate: float


def _bare(text: str) -> str:
    return re.sub(r"[\W_]", "", without_accents(text).lower())


def choice(spellings: Mapping[str, Value]) -> Callable[[str], Value]:
    """A key lists one value's spellings between bars, ours first. Only letters and digits count."""
    known = {_bare(word): own for key, own in spellings.items() for word in key.split("|")}

    def parse(text: str) -> Value:
        if _bare(text) not in known:
            ours = (key.partition("|")[0] for key in spellings)
            raise ValueError(f"{text!r} is unknown. {suggest(text, ours)}")
        return known[_bare(text)]

    return parse


parse_kind = choice(
    {
        "swap|IRS|IR swap|interest rate swap|vanilla swap|OIS": int(Kind.SWAP),
        "swaption|European|European swaption": int(Kind.SWAPTION),
        "bermudan|Bermudan swaption|Berm": int(Kind.BERMUDAN),
        "cap|IR cap|interest rate cap": int(Kind.CAP),
        "floor|IR floor|interest rate floor": int(Kind.FLOOR),
    }
)
parse_direction = choice(
    {
        "pay|P|payer|pay fixed|pay fix|fixed payer|receive float|receive floating": 1.0,
        "receive|R|rec|rcv|recv|receiver|receive fixed|rec fixed|rec fix|rcv fixed|fixed receiver"
        "|pay float|pay floating": -1.0,
    }
)
parse_position = choice({"long|L|buy|B|bought": 1.0, "short|S|sell|sold|written": -1.0})
parse_settlement = choice({"physical|phys|delivery|swap": 1.0, "cash|cash settled": -1.0})
parse_float_type = choice({"term|IBOR": False, "overnight|OIS|RFR": True})
parse_yes_or_no = choice({"true|yes|Y|1|wahr|vrai": True, "false|no|N|0|falsch|faux": False})
_OTHER_SPELLINGS = {
    DayCount.ACT_365F: "|ACT/365|A365|A365F|Actual/365|ACT/365 Fixed|Actual/365 Fixed",
    DayCount.ACT_360: "|A360|Actual/360",
    DayCount.THIRTY_360: "|bond basis|30/360 bond basis",
    DayCount.THIRTY_E_360: "|Eurobond basis",
    DayCount.THIRTY_U_360: "|30/360 US",
    DayCount.ACT_ACT: "|Actual/Actual|ACT/ACT ISDA|Actual/Actual ISDA",
}
parse_day_count = choice({rule + _OTHER_SPELLINGS[rule]: n for n, rule in enumerate(DAY_COUNTS)})
_FREQUENCIES = {
    word: months
    for words, months in (
        ("a annual annually yearly", 12),
        ("s sa semi semiannual semiannually halfyearly", 6),
        ("q quarterly", 3),
        ("m monthly", 1),
    )
    for word in words.split()
}
_OVERNIGHT_RATES = {"SOFR": "USD-SOFR", "SONIA": "GBP-SONIA", "EONIA": "EUR-EONIA"}
_OVERNIGHT_RATES |= dict.fromkeys(("ESTR", "ESTER", "\N{EURO SIGN}STR"), "EUR-ESTR")


def parse_when(text: str) -> When:
    if text.lower() == "spot":
        return When(True, 0, 0)
    if text[-1].isalpha() and not can_parse(parse_day, text):
        try:
            return When(True, *Period.parse(text)[1:])
        except ValueError as error:
            raise ValueError(f"{error} Or give a date, like 2024-06-03.") from None
    return When(False, 0, parse_day(text))


def parse_index_name(text: str) -> str:
    """The markets' rates have one name each, however they are written: SOFR is USD-SOFR."""
    name = parse_index(text)
    short = re.sub(r"^(USD|EUR|GBP)[-_. ]|[-_. ]", "", name)
    if match := re.fullmatch(r"EURIBOR(\d+[MY])|(\d+[MY])EURIBOR", short):
        return parse_index(f"EUR-EURIBOR-{match[1] or match[2]}")
    return _OVERNIGHT_RATES.get(short, name)


def months_of_index(name: str) -> int | None:
    """The term that a name states: 0 for an overnight rate, and None if it states none."""
    if name in _OVERNIGHT_RATES.values():
        return 0
    match = re.search(r"(?<![0-9])([1-9][0-9]?)([MY])(?![A-Z])", name)
    return int(match[1]) * (12 if match[2] == "Y" else 1) if match else None


def parse_months(text: str) -> int:
    return _FREQUENCIES.get(_bare(text)) or Period.parse_months(text).months


def parse_strike(text: str, per_one: float) -> Strike:
    if text.upper().startswith("ATM"):
        match = re.fullmatch(
            r"ATM(?:([+-]\d{1,4}(?:\.\d+)?)(?:BPS?)?)?", "".join(text.upper().split())
        )
        if not match:
            raise ValueError(f"{text!r} is not a rate. Write ATM, or ATM+50 for an offset in bp.")
        return Strike(True, float(match[1] or 0) / 1e4)
    rate = parse_number(text) / per_one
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
        steps.append((parse_when(when), short_amount(amount) or parse_number(amount)))
        if not 0 <= steps[-1][1] <= LARGEST_AMOUNT:
            raise ValueError(f"{amount} is not between 0 and {LARGEST_AMOUNT:g}. Correct it.")
    for (earlier, _), (later, _) in pairwise(steps):
        same_kind = earlier.relative == later.relative and bool(earlier.days) == bool(later.days)
        if not same_kind or later <= earlier:
            raise ValueError(f"must have rising dates, or rising periods in months. {advice}")
    return tuple(steps)
