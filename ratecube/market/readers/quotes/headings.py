"""Headings that name their quotes in a roundabout way, rewritten as plain labels."""

import os
import re
from collections.abc import Iterator, Sequence

from ratecube.errors import InputError
from ratecube.market.periods import Period
from ratecube.market.readers.cells import can_parse
from ratecube.market.readers.quotes.labels import find_node, find_swap_ticker
from ratecube.market.readers.quotes.roles import find_roles
from ratecube.market.readers.tables.spelling import is_date, is_number

_FEWEST_ALIKE = 3
_TICKER = re.compile(r"(?i)\b[A-Z]\w*\d\w*(?: [A-Z]{2,4})? (?:curncy|index)\b")


def joined_rows(upper: Sequence[str], lower: Sequence[str]) -> list[str] | None:
    """A row of expiries and one of tenors, as pandas writes two levels of columns."""
    roles = [next(iter(find_roles(row[:1], of_curves=False)), "") for row in (upper, lower)]
    if sorted(roles) != ["expiry", "tenor"]:
        return None
    joined, group = [""], ""
    for above, below in zip(upper[1:], lower[1:], strict=True):
        group = above or group  # a merged cell
        pair = (group, below) if roles[0] == "expiry" else (below, group)
        joined.append("x".join(pair) if below else "")
    return joined if sum(bool(find_node(own)) for own in joined) > 1 else None


def without_shared_words(row: Sequence[str], *, of_curves: bool) -> tuple[list[str], str] | None:
    """Of headings such as "SOFR 10Y (%)": the labels alone, and the words that they share."""
    places = [n for n, text in enumerate(row) if re.match(r"\D+\d|\d\S*[ _(]", text[:60])]
    if len(places) < _FEWEST_ALIKE:
        return None
    texts = [row[n] for n in places]
    before = re.split(r"\d", texts[0])[0]
    ending = os.path.commonprefix([text[::-1] for text in texts])[::-1]  # noqa: RUF071
    after = "".join(re.findall(r"[ _(]\D*$", ending))
    labels = [text.removeprefix(before).removesuffix(after).strip() for text in texts]
    if all(can_parse(Period.parse, label) for label in labels):
        # Rates of 3M and 6M are more likely several curves than the pillars of one.
        is_fit = not of_curves or max(Period.parse(label).years for label in labels) > 1
    else:
        is_fit = not of_curves and all(map(find_node, labels))
    if not is_fit or not all(text.startswith(before) for text in texts):
        return None
    by_place = dict(zip(places, labels, strict=True))
    return [by_place.get(n, text) for n, text in enumerate(row)], f"{before} {after}"


def ticker_in(titles: Sequence[str], *, of_curves: bool) -> str | None:
    """Of a terminal's export of one security."""
    known = set(filter(find_swap_ticker if of_curves else find_node, _tickers(titles)))
    return known.pop() if len(known) == 1 else None


def _tickers(texts: Sequence[str]) -> Iterator[str]:
    return (ticker for text in texts for ticker in _TICKER.findall(text[:200]))


def refuse_unknown_series(rows: Sequence[Sequence[str]], name: str, *, of_curves: bool) -> None:
    """Dates down the side, under headings that are codes: a history, but of what?"""
    first = next((n for n, row in enumerate(rows) if _is_dated_quotes(row)), 0)
    above = [text for row in rows[:first] for text in row]
    coded = [own for own in rows[first - 1] if re.fullmatch(r"[A-Za-z]{3,}\d+", own)]
    codes = [*_tickers(above), *coded * (first > 0 and len(coded) > 1)]
    if unknown := [own for own in codes if not (find_swap_ticker if of_curves else find_node)(own)]:
        raise InputError(
            f"{name}, header: the ticker {unknown[0]!r} is unknown. "
            f"Head each column of quotes with its label, like {'10Y' if of_curves else '5Yx10Y'}."
        )


def _is_dated_quotes(row: Sequence[str]) -> bool:
    first, *others = [text for text in row if text] or [""]
    return is_date(first) and any(map(is_number, others))
