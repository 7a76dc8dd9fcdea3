"""How a sheet lays out its quotes: one a row, or spread under headings such as 10Y or ATM."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from ratecube.market.periods import Period
from ratecube.market.readers.cells import can_parse
from ratecube.market.readers.labels import find_node, find_swap_ticker, is_marked_offset
from ratecube.market.readers.roles import OFFSET, find_roles
from ratecube.market.readers.spelling import is_date, is_missing, is_number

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
        if wide := _wide(rows, at, of_curves):
            return wide
        labels = find_roles(row, of_curves=of_curves)
        if of_curves:
            is_vols = (
                "expiry" in find_roles(row, of_curves=False) and "maturity" not in str(row).lower()
            )
            is_header = not is_vols and bool({"tenor", "maturity_date", "ticker"} & set(labels))
        else:
            is_header = {"expiry", "tenor"} <= set(labels) or "ticker" in labels
        if is_header and not any(is_date(cell) or is_number(cell) for cell in row[:2]):
            below = rows[at + 1] if at + 1 < len(rows) else row
            sides = (number for role, number in labels.items() if role != OFFSET)
            is_two_rows = all(below[number] in ("", row[number]) for number in sides)
            wide = _wide(rows, at + 1, of_curves) if is_two_rows and below is not row else None
            return wide or Layout(at, list(row), titles_of(rows[:at]), labels)
    return None


def titles_of(rows: Rows) -> list[str]:
    return [" ".join(filter(None, row)) for row in rows if any(row)]


def _mostly(texts: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(text)) for text in texts) > len(texts)


def _wide(rows: Rows, at: int, of_curves: bool) -> Layout | None:
    header, below = list(rows[at]), rows[at + 1 : at + 1 + _SAMPLE_ROWS]
    kinds = [kind_of_label(text, of_curves=of_curves) for text in header]
    body = [row for row in below if any(map(is_number, row))]
    if not any(kinds) or not body:
        return None

    def sample(number: int) -> list[str]:
        return [row[number] for row in body if not is_missing(row[number])]

    def has_labels(number: int) -> bool:
        return _mostly(sample(number), lambda text: kind_of_label(text, of_curves=of_curves))

    # A terminal puts each ticker above its own column of dates.
    for number in range(len(header) - 1):
        if (
            kinds[number] == "ticker"
            and not header[number + 1]
            and _mostly(sample(number), is_date)
        ):
            header[number : number + 2] = "", header[number]
            kinds[number : number + 2] = None, "ticker"
    counts = Counter(
        kind for number, kind in enumerate(kinds) if kind and _is_quotes(sample(number))
    )
    if not counts:
        return None
    marked = [kind for kind, _ in counts.most_common() if kind != "number"]
    kind = marked[0] if marked else "number"
    alike = {kind, "number"} if kind in ("offset", "period") else {kind}
    alike |= {"ticker"} if kind == "period" and not of_curves else set()  # 1Y6M
    quotes = [number for number, own in enumerate(kinds) if own in alike]
    if quotes[0] == 0 and len(quotes) > 1 and not _is_quotes(sample(0)):
        return None  # a row of data, which starts with its own label
    if kind == "number" and any(kinds[: quotes[0]]):
        return None
    if 2 * len(quotes) < sum(map(bool, header[quotes[0] :])):
        return None
    if (
        not _is_quotes([text for number in quotes for text in sample(number)[:1]])
        and kind != "ticker"
    ):
        return None

    for number in (own for own in range(quotes[0]) if not header[own] and has_labels(own)):
        # The names of the labels may stand a row higher, or a row lower.
        near = [rows[at - 1][number] if at else "", below[0][number]]
        header[number] = next((own for own in near if find_roles([own], of_curves=of_curves)), "")
    labels = find_roles(header, of_curves=of_curves)
    labels |= _unnamed_labels(
        labels, [sample(number) for number in range(quotes[0])], kind, of_curves
    )
    across = _across(kind, set(labels), of_curves)
    is_lone = len(quotes) == 1 and kind != "ticker"
    if not across or (
        is_lone and (kind == "number" or not (kind == "period" or any(header[: quotes[0]])))
    ):
        return None
    if (
        is_lone
        and kind == "date"
        and not {"tenor", "expiry"} & set(find_roles(header, of_curves=of_curves))
    ):
        return None
    return Layout(at, header, titles_of(rows[:at]), labels, across, tuple(quotes))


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
