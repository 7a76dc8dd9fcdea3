"""How a sheet lays out its quotes: one a row, or spread under headings such as 10Y or ATM."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from ratecube.market.periods import Period
from ratecube.market.readers.cells import can_parse
from ratecube.market.readers.quotes.headings import joined_rows, without_shared_words
from ratecube.market.readers.quotes.labels import find_node, find_swap_ticker, is_marked_offset
from ratecube.market.readers.quotes.roles import OFFSET, find_roles
from ratecube.market.readers.tables.headers import column_name
from ratecube.market.readers.tables.spelling import is_date, is_missing, is_number

Across = Literal["period", "offset", "ticker", "date"]
Rows = Sequence[Sequence[str]]
_SAMPLE_ROWS = 12


@dataclass(frozen=True)
class Layout:
    header_row: int
    header: list[str]
    titles: list[str]  # the rows above it
    labels: dict[str, int]  # the columns that say what a row is, by role
    across: Across | None = None  # what the headings are, if there are several quotes a row
    quotes: tuple[int, ...] = ()  # the columns under those headings

    @property
    def has_strikes(self) -> bool:
        return self.across == "offset" or OFFSET in self.labels


def kind_of_label(text: str, *, of_curves: bool) -> str | None:
    """One of ``Across``, or "number"."""
    if not text or len(text) > 60:
        return None
    if is_date(text):
        return "date"
    if (find_swap_ticker if of_curves else find_node)(text):
        return "ticker"
    if not of_curves and is_marked_offset(text):
        return "offset"
    return "period" if can_parse(Period.parse, text) else "number" if is_number(text) else None


def find_layout(rows: Rows, *, of_curves: bool) -> Layout | None:
    """From a sheet's first rows."""
    for at, row in enumerate(rows):
        if sum(map(bool, row)) < (1 if any(map(find_node, row)) else 2):
            continue
        if not of_curves and (joined := joined_rows(row, rows[min(at + 1, len(rows) - 1)])):
            wide = _wide([*rows[:at], [""] * len(row), joined, *rows[at + 2 :]], at + 1, of_curves)
            if wide:
                return wide
        if wide := _wide(rows, at, of_curves):
            return wide
        if labels := _labels_of_header(row, of_curves):
            # Headings may follow on a second row, under one cell that spans them.
            sides = [number for role, number in labels.items() if role != OFFSET]
            if at + 1 < len(rows) and all(rows[at + 1][n] in ("", row[n]) for n in sides):
                wide = _wide(rows, at + 1, of_curves)
            return wide or Layout(at, list(row), titles_of(rows[:at]), labels)
    return None


def find_wordy_layout(rows: Rows, *, of_curves: bool) -> Layout | None:
    """Where the headings' labels stand among other words, which then count as a title."""
    for at, row in enumerate(rows):
        if plain := without_shared_words(row, of_curves=of_curves):
            wide = _wide([*rows[:at], plain[0], *rows[at + 1 :]], at, of_curves)
            return wide and replace(wide, titles=[plain[1], *wide.titles])
    return None


def _labels_of_header(row: Sequence[str], of_curves: bool) -> dict[str, int]:
    """Empty unless the row can head a table with one quote a row."""
    labels = find_roles(row, of_curves=of_curves)
    if of_curves:
        is_of_vols = any(column_name(text).startswith(("expir", "option")) for text in row)
        is_header = not is_of_vols and bool({"tenor", "maturity_date"} & set(labels))
    else:
        is_header = {"expiry", "tenor"} <= set(labels)
    is_setting = any(kind_of_label(text, of_curves=of_curves) for text in row[:2])  # Tenor, 3M
    return labels if (is_header or "ticker" in labels) and not is_setting else {}


def titles_of(rows: Rows) -> list[str]:
    return [" ".join(filter(None, row)) for row in rows if any(row)]


def _mostly(texts: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(text)) for text in texts) > len(texts)


def _wide(rows: Rows, at: int, of_curves: bool) -> Layout | None:
    header = list(rows[at])
    kinds = [kind_of_label(text, of_curves=of_curves) for text in header]
    below = [row for row in rows[at + 1 : at + 1 + _SAMPLE_ROWS] if any(row)]
    body = [row for row in below if any(map(is_number, row))] if any(kinds) else []
    if not body or any(
        _labels_of_header(row, of_curves) for row in below[: below.index(body[0])] if row[-1]
    ):
        return None
    samples = [
        [text for text in column if not is_missing(text)] for column in zip(*body, strict=True)
    ]
    for number in range(len(header) - 1):  # a terminal puts each ticker above its own dates
        if (
            kinds[number] == "ticker"
            and not header[number + 1]
            and _mostly(samples[number], is_date)
        ):
            header[number : number + 2] = "", header[number]
            kinds[number : number + 2] = None, "ticker"
    kind, quotes = _headings(kinds, samples, of_curves)
    if not quotes or 2 * len(quotes) < sum(map(bool, header[quotes[0] :])):
        return None
    sides = samples[: quotes[0]]
    for number, sample in enumerate(sides):
        if not header[number] and _mostly(sample, partial(kind_of_label, of_curves=of_curves)):
            near = [rows[at - 1][number] if at else "", below[0][number]]  # where its name may be
            header[number] = next(
                (own for own in near if find_roles([own], of_curves=of_curves)), ""
            )
    named = find_roles(header, of_curves=of_curves)
    tenors = samples[named["tenor"]] if of_curves and "tenor" in named else []
    if tenors and not any(kind_of_label(text, of_curves=True) for text in tenors):
        del named["tenor"]  # it names the headings: a curve on its side
    # One heading alone may be a setting above the table, such as "Date, 2024-06-03".
    if len(quotes) == 1 and kind != "ticker":
        is_named = {"expiry", "tenor"} & set(named)
        if kind == "number" or below[0] is not body[0] or not (is_named or kind == "period"):
            return None
    labels = named | _unnamed_labels(named, sides, kind, of_curves)
    across = _across(kind, set(labels), of_curves)
    return Layout(at, header, titles_of(rows[:at]), labels, across, quotes) if across else None


def _headings(
    kinds: list[str | None], samples: list[list[str]], of_curves: bool
) -> tuple[str, tuple[int, ...]]:
    """Of a row that may be a header: what its headings are, and which columns they head."""
    pairs = zip(kinds, samples, strict=True)
    counts = Counter(kind for kind, sample in pairs if kind and _is_quotes(sample))
    kind = next((own for own, _ in counts.most_common() if own != "number"), "number")
    alike = {kind, "number"} if kind in ("offset", "period") else {kind}
    alike |= {"ticker"} if kind == "period" and not of_curves else set()  # 1Y6M
    quotes = tuple(number for number, own in enumerate(kinds) if own in alike)
    if (
        not counts
        or not _is_quotes(samples[quotes[0]])
        or (kind == "number" and any(kinds[: quotes[0]]))
    ):
        return kind, ()  # a row of data, which starts with its own labels
    return kind, quotes


def _is_quotes(sample: list[str]) -> bool:
    return not sample or _mostly(sample, lambda text: is_number(text) and not is_date(text))


def _unnamed_labels(
    named: dict[str, int], samples: list[list[str]], across: str, of_curves: bool
) -> dict[str, int]:
    """Roles by content, for the columns left of the quotes."""
    found: dict[str, int] = {}
    periods: dict[str, list[int]] = {"period": [], "number": []}
    for number, sample in enumerate(samples):
        if number in named.values() or not sample:
            continue
        kinds = Counter(kind_of_label(text, of_curves=of_curves) for text in sample)
        kind = kinds.most_common(1)[0][0]
        if kind == "date" or _mostly(sample, re.compile(r"[2-7]\d{4}").fullmatch):
            found["maturity_date" if across == "date" else "date"] = number
        elif kind in periods:
            periods[kind].append(number)
        elif kind or of_curves:
            found[{"ticker": "ticker", "offset": OFFSET}.get(kind or "", "curve")] = number
    axes = ["tenor"] if of_curves else ["expiry", "tenor"]
    is_matrix = across in ("period", "number")
    wanted = [axis for axis in axes if axis not in named]
    # Bare numbers may only count the rows, so they serve only where nothing else does.
    has_labels = {"ticker", *axes} & {*named, *found} or (of_curves and is_matrix)
    spare = periods["period"] or (
        [] if has_labels else periods["number"][-(1 if is_matrix else 2) :]
    )
    found.update(zip(wanted, spare, strict=False))
    return {role: number for role, number in found.items() if role not in named}


def _across(kind: str, labels: set[str], of_curves: bool) -> Across | None:
    """None if headings and labels together do not name a quote."""
    axes = 2 if "ticker" in labels and not of_curves else len(labels & {"expiry", "tenor"})
    if kind == "ticker":
        return None if axes else "ticker"
    if of_curves and kind == "date":
        return "date" if labels & {"tenor", "maturity_date", "ticker"} else None
    if of_curves:
        return "period"
    if axes == 2:
        return "date" if kind == "date" else None if kind == "period" else "offset"
    return "period" if axes == 1 and kind in ("period", "number") else None
