"""Where a sheet's table is: its header, and its rows among titles, notes and totals."""

import functools
import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ratecube.errors import InputError
from ratecube.kernels.arrays import Bools
from ratecube.market.readers.cells import without_accents
from ratecube.market.readers.columns import Column, cell_text
from ratecube.market.readers.sheet import Sheet
from ratecube.market.readers.source import Source
from ratecube.market.readers.tables.spelling import UNIT_EXPONENTS, is_date, is_missing, is_number

_UNIT_WORDS = (
    (r"(?:in_)?(?:bps?|basis_points?)", "bp"),
    (r"(?:in_)?(?:pct|per_?cent(?:age)?)", "pct"),
    (r"(?:in_)?decimals?", "decimal"),
)
_TOTAL = re.compile(r"(?:grand |sub-? ?)?(?:totals?|sum|summe|gesamt)(?: ?:| ?\(.*\))?", re.I)
_UNIT_CELL = re.compile(
    r"[(\[]?(?:%|bps?|pct|percent|decimal|days|years|units?|usd|eur|gbp|[$€£]|[-:]+)[)\]]?", re.I
)


@functools.lru_cache(maxsize=4096)
def column_name(text: str) -> str:
    """Lower-case words, joined by underscores: "Normal Vol (bps)" is normal_vol_bp."""
    text = without_accents(text[:200]).replace("%", " pct ")
    name = re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()).strip("_")
    for words, unit in _UNIT_WORDS:
        name = re.sub(rf"(?<![^_]){words}(?![^_])", unit, name)
    return re.sub(r"(?<![^_])(bp|pct)_\1$", r"\1", name)


def split_unit(column: str) -> tuple[str, str | None]:
    stem, _, last = column.rpartition("_")
    return (stem, last) if last in UNIT_EXPONENTS else (column, None)


def find_header(sheet: Sheet, keys: Collection[str]) -> tuple[int | None, bool]:
    """The header's position among the rows, and whether it holds one of the keys.

    Keys are columns' names without their underscores. The position is None if it is kept apart.
    """

    def has_key(row: list[str]) -> bool:
        return any(column_name(cell).replace("_", "") in keys for cell in row if cell)

    if sheet.header is not None:
        return None, has_key(sheet.header)
    head = sheet.head
    words = [sum(bool(c) and not is_number(c) and not is_date(c) for c in row) for row in head]
    if keyed := [n for n, row in enumerate(head) if words[n] > 1 and has_key(row)]:
        return max(keyed, key=words.__getitem__), True
    filled = [sum(map(bool, row)) for row in head]
    return next((n for n, count in enumerate(filled) if count >= 0.7 * max(filled)), 0), False


def take_body(sheet: Sheet, header_row: int | None, source: Source) -> tuple[list[str], Sheet]:
    """The header, and the rows of data under it."""
    if header_row is None:
        return list(sheet.header or ()), sheet
    header, body = list(sheet.head[header_row]), sheet.part(header_row + 1)
    named = [number for number, text in enumerate(header) if column_name(text)]
    below = [body.columns[number].texts(0, 1) for number in named]
    units = {number: own[0] for number, own in zip(named, below, strict=True) if any(own)}
    if units and all(map(_UNIT_CELL.fullmatch, units.values())):
        body = body.part(1)
        for number, text in units.items():
            header[number] = _with_unit(header[number], column_name(text), sheet.name)
    if not named or not body.rows.size:
        return header, body
    is_data = _is_data(body, named, header, source)
    if sheet.cell_counts is not None:
        _refuse_overflow(body, int(sheet.cell_counts[header_row]), is_data)
    positions = np.flatnonzero(is_data)
    if positions.size == 0 or positions[-1] == positions.size - 1:
        return header, body if is_data.all() else body.part(0, positions.size)
    columns = [column.take(positions) for column in body.columns]
    return header, replace(body, columns=columns, rows=body.rows[positions], cell_counts=None)


def _with_unit(heading: str, unit: str, name: str) -> str:
    own = split_unit(column_name(heading))[1]
    if unit in UNIT_EXPONENTS and own not in (None, unit):
        raise InputError(f"{name}, header: {heading!r} has {unit} written under it. Correct one.")
    return f"{heading} ({unit})" if unit in UNIT_EXPONENTS and not own else heading


def _refuse_overflow(body: Sheet, width: int, is_data: Bools) -> None:
    for column in body.columns[width:]:
        for at in np.flatnonzero(is_data & ~column.is_blank())[:1]:
            count = len(body.columns) if body.cell_counts is None else body.cell_counts[at]
            raise InputError(
                f"{body.name}, row {body.rows[at]}: {count} cells, but the header has {width}. "
                "Look for a stray separator, such as a decimal comma."
            )


def _is_data(body: Sheet, named: list[int], header: list[str], source: Source) -> Bools:
    """Only rows whose first two cells are odd are looked at, as a file may have millions."""
    is_odd, is_marked = np.zeros((2, body.rows.size), dtype=bool)
    for number in named[:2]:
        cells, codes = body.columns[number].distinct()
        texts = list(map(cell_text, cells))
        marks = [own[:1] == "#" or own == header[number] or _TOTAL.fullmatch(own) for own in texts]
        is_marked |= np.array(list(map(bool, marks)))[codes]
        is_odd |= np.array([not text for text in texts])[codes]
    odd = np.flatnonzero(is_odd | is_marked)
    columns: list[Column] = [body.columns[number].take(odd) for number in named]
    filled = np.sum([~column.is_blank() for column in columns], axis=0)
    is_data = np.ones(body.rows.size, dtype=bool)
    is_data[odd[filled < 2]] = False
    last_full = np.flatnonzero(is_data).max(initial=-1)
    suspects = np.flatnonzero((filled == 1) | is_marked[odd])
    rows = zip(*(column.take(suspects).texts() for column in columns), strict=True)
    names = [header[number] for number in named]
    ignored = []
    for at, row in zip(odd[suspects], rows, strict=True):
        first, *others = filter(None, row)
        is_short = body.cell_counts is not None and body.cell_counts[at] <= named[-1]
        is_data[at] = not (
            list(row) == names
            or (first[0] == "#" and not is_missing(first) and (is_short or not others))
            or (_TOTAL.fullmatch(first) and all(is_number(c) or is_missing(c) for c in others))
            or (not others and _is_note(first, is_below=at > last_full))
        )
        if not is_data[at] and list(row) != names:
            ignored.append(f"{body.rows[at]} ({first[:30]!r})")
    if ignored:
        source.remark(f"ignored: row {', '.join(ignored[:5])}{', ...' * (len(ignored) > 5)}")
    return is_data


def _is_note(text: str, *, is_below: bool) -> bool:
    """Of a cell alone in its row. One that may be a name or a value is a row with gaps."""
    if is_number(text) or is_date(text):
        return False
    is_prose = ":" in text or len(text.split()) > 2 or not text[0].isalnum()
    return is_prose or (is_below and not re.search(r"\d", text))
