"""From quotes that are spread across columns to one quote a row."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ratecube.errors import InputError
from ratecube.kernels.arrays import Array, Ints
from ratecube.market.readers.cells import can_parse
from ratecube.market.readers.columns import Column, cell_text, objects
from ratecube.market.readers.formats.ranges import CellRange
from ratecube.market.readers.quotes.labels import parse_label
from ratecube.market.readers.quotes.layouts import (
    Layout,
    Rows,
    find_layout,
    kind_of_label,
    titles_of,
)
from ratecube.market.readers.quotes.roles import OFFSET, with_heading_unit
from ratecube.market.readers.sheet import HEAD_ROWS, Sheet
from ratecube.market.readers.source import Source
from ratecube.market.readers.tables.spelling import is_date, is_number
from ratecube.market.readers.tables.table import Table

_SUMMARY = re.compile(r"(?i)(?:grand |sub)?(?:totals?|sum|average|avg|mean|median|min|max)\W*")
_STRIKE_ROW = re.compile(r"(?i)(?:atm )?(?:strike|forward|fwd)(?: rate)?(?: ?\(?%\)?)?")
_ROLE_OF_HEADINGS = {"period": "tenor", "offset": OFFSET, "ticker": "ticker", "date": "date"}


def melt(
    sheet: Sheet, layout: Layout, source: Source, *, of_curves: bool
) -> Iterator[tuple[Table, list[str]]]:
    """Each of the sheet's tables, one below the other, with its titles."""
    cells = np.column_stack([objects(column.cells()) for column in sheet.columns])
    numbers = sheet.rows
    if sheet.header is not None:
        cells, numbers = np.vstack([objects(sheet.header), cells]), np.concatenate([[0], numbers])
    texts = [list(map(cell_text, row)) for row in cells]
    start = 0
    while True:
        first = start + layout.header_row + 1
        rows, is_last = _data_rows(texts, first, layout, of_curves)
        if not rows.size:
            raise InputError(f"{sheet.name}, row {numbers[first - 1]}: no quotes follow. Add some.")
        _refuse_table_beside(sheet.name, layout, source)
        start = int(rows[-1]) + 1
        if not of_curves:
            rows = _without_strike_rows(texts, rows, layout, source)
        block = _Block(sheet.name, layout, cells[rows], [texts[row] for row in rows], numbers[rows])
        block.refuse_stray_columns(sheet, numbers[first - 1], rows)
        titles = [*layout.titles, *titles_of([layout.header[: layout.quotes[0]]])]
        yield block.table(source, of_curves), titles + titles_of(texts[first : rows[0]])
        if is_last:
            return
        if (
            not (following := find_layout(texts[start : start + HEAD_ROWS], of_curves=of_curves))
            or not following.across
        ):
            own = CellRange(1, 1, len(layout.header), int(numbers[start - 1]))
            raise ask_for_cells(f"{sheet.name}, row {numbers[start]}", own, source)
        layout = following


def ask_for_cells(place: str, first: CellRange, source: Source) -> InputError:
    doubt = f"{place}: a second table is here, so cells must say which is meant."
    if "cells" in source.given:
        return InputError(f"{doubt} Narrow them in the job.")
    source.assume("cells", str(first), doubt)
    return InputError("\n".join(source.questions()))


def _refuse_table_beside(name: str, layout: Layout, source: Source) -> None:
    """Its headings start again, after a gap."""
    first = layout.header[layout.quotes[0]]
    for last, following in pairwise(layout.quotes):
        if following > last + 1 and layout.header[following] == first:
            place = f"{name}, column {following + 1}"
            raise ask_for_cells(place, CellRange(1, 1, last + 1, None), source)


def _without_strike_rows(texts: Rows, rows: Ints, layout: Layout, source: Source) -> Ints:
    """A terminal can show the forward under each row of vols: by name, or with no label."""
    sides = [texts[row][: layout.quotes[0]] for row in rows]
    is_strike = np.array([any(map(_STRIKE_ROW.fullmatch, side)) for side in sides])
    is_bare = [not any(side) or side == above for above, side in pairwise([[], *sides])]
    if not is_strike.any() and is_bare == [False, True] * (rows.size // 2):
        sizes = [_typical_size(texts, own, layout) for own in (rows[::2], rows[1::2])]
        is_strike = np.array(is_bare) & (sizes[0] > 3 * sizes[1])
    if not is_strike.any() or is_strike.all():
        return rows
    source.remark("ignored: the row of strikes under each row of vols")
    return rows[np.flatnonzero(~is_strike)]


def _typical_size(texts: Rows, rows: Ints, layout: Layout) -> float:
    cells = (texts[row][number] for row in rows for number in layout.quotes)
    wholes = [int(match[0]) for cell in cells if (match := re.search(r"\d{1,9}", cell))]
    return float(np.median(wholes or [0])) + 0.5


def _data_rows(texts: Rows, first: int, layout: Layout, of_curves: bool) -> tuple[Ints, bool]:
    """Up to the next header, and whether there is none."""
    rows: list[int] = []
    headings = [layout.header[number] for number in layout.quotes]
    for at in range(first, len(texts)):
        quotes = [texts[at][number] for number in layout.quotes]
        labels = [texts[at][number] for number in layout.labels.values()]
        is_labelled = any(kind_of_label(text, of_curves=of_curves) for text in labels)
        has_numbers = any(map(is_number, quotes))
        if quotes == headings or (
            not has_numbers
            and sum(bool(kind_of_label(own, of_curves=of_curves)) for own in quotes) > 1
        ):
            if rows:
                return np.array(rows), False
        elif (has_numbers or (is_labelled and any(quotes))) and not any(
            map(_SUMMARY.fullmatch, texts[at][: layout.quotes[0]])
        ):
            rows.append(at)
    return np.array(rows, dtype=np.int64), True


class _Block:
    def __init__(self, name: str, layout: Layout, cells: Array, texts: Rows, rows: Ints) -> None:
        self._name, self._layout, self._cells, self._rows = name, layout, cells, rows
        self._texts = np.array(texts, dtype=object)

    def refuse_stray_columns(self, sheet: Sheet, header_number: int, positions: Ints) -> None:
        """Quotes under a heading with a slip in it, or pushed past the last by a stray comma."""
        layout = self._layout
        known = {*layout.quotes, *layout.labels.values()}
        for number in set(range(layout.quotes[0], len(layout.header))) - known:
            heading = layout.header[number]
            is_among = number < layout.quotes[-1] and layout.across != "ticker"
            is_past = not heading and number == layout.quotes[-1] + 1 and layout.across != "ticker"
            if (is_among or is_past or re.search(r"\d", heading)) and any(
                map(is_number, self._texts[:, number])
            ):
                raise InputError(
                    f"{self._name}, row {header_number}: column {number + 1} has numbers, but its "
                    f"heading {heading!r} is not like {layout.header[layout.quotes[0]]!r}. "
                    "Correct the heading, or remove the column."
                )
        if sheet.cell_counts is not None:
            counts = sheet.cell_counts[positions]
            for at in np.flatnonzero(
                (counts > layout.quotes[-1] + 1) & (counts > np.median(counts))
            ):
                raise InputError(
                    f"{self._name}, row {self._rows[at]}: {counts[at]} cells, more than the other "
                    "rows have. Look for a stray separator, such as a decimal comma."
                )

    def table(self, source: Source, of_curves: bool) -> Table:
        layout, quotes = self._layout, list(self._layout.quotes)
        row, across = np.nonzero(self._texts[:, quotes] != "")
        columns = {"quote": Column(self._cells[:, quotes][row, across])}
        for role, number in layout.labels.items():
            own = self._cells[:, number]
            if number < max(layout.labels.values()):  # written once for a group of rows
                filled = np.where(self._texts[:, number] != "", np.arange(own.size), 0)
                own = own[np.maximum.accumulate(filled)]
            columns[role] = with_heading_unit(Column(own), layout.header[number], role).take(row)
        if layout.across == "ticker" and "date" in columns:
            columns["date"] = Column(self._cells[row, self._own_dates()[across]])
        headings = Column(objects(layout.header)[quotes][across])
        if layout.across == "period" and not of_curves:
            side = "expiry" if "expiry" in columns else "tenor"
            pair = columns.pop(side), headings
            is_usual = self._rows_are_expiries(layout.labels[side], source)
            columns["expiry"], columns["tenor"] = pair if is_usual else pair[::-1]
        elif layout.across == "period" and "tenor" in columns:
            raise InputError(f"{self._name}: this is a matrix, like one of vols. Check the path.")
        else:
            columns[_ROLE_OF_HEADINGS[layout.across or ""]] = headings
        return Table(self._name, columns.items(), self._rows[row], source)

    def _own_dates(self) -> Ints:
        """For each ticker, the nearest column of dates on its left."""
        is_dates = [is_date(next(filter(None, column), "")) for column in self._texts.T]
        nearest = np.where(is_dates, np.arange(len(is_dates)), self._layout.labels["date"])
        return np.asarray(np.maximum.accumulate(nearest)[list(self._layout.quotes)])

    def _rows_are_expiries(self, side: int, source: Source) -> bool:
        """Expiries start shorter than swap tenors do. A lone "Tenor" often names the headings."""
        if given := source.given.get("rows"):
            return bool(given == "expiry")
        layout = self._layout
        down = with_heading_unit(
            Column(self._texts[:, side]), layout.header[side], "expiry"
        ).texts()
        shortest_down, shortest_across = (
            min(
                (parse_label(own).years for own in labels if can_parse(parse_label, own)), default=1
            )
            for labels in (
                [own.replace(",", ".") for own in down],
                [layout.header[number].replace(",", ".") for number in layout.quotes],
            )
        )
        corner, above = _axes_named(layout.header[side]), _axes_named("".join(layout.titles[-1:]))
        said = None
        if corner[:1] == ["expiry"] or (above == ["tenor"] and not corner):
            said = True
        elif corner[:2] == ["tenor", "expiry"] or (above == ["expiry"] and corner == ["tenor"]):
            said = False
        proven = None
        if shortest_down < min(shortest_across, 1):
            proven = True
        elif shortest_across < min(shortest_down, 1 if corner[:1] == ["tenor"] else 0.25):
            proven = False
        if len(answers := {said, proven} - {None}) == 1:
            return bool(answers.pop())
        doubt = (
            f"{self._name}: the labels do not settle which axis is the expiry: "
            'rows is "expiry" or "tenor".'
        )
        return source.assume("rows", "tenor" if proven is False else "expiry", doubt) == "expiry"


def _axes_named(text: str) -> list[str]:
    """In their order. An option's tenor is its expiry."""
    pattern = (
        r"(?i)(\bopt(?:ion)?[ _]?(?:tenor|term)|\b(?:exp(?!o)|opt))|tenor|\bswap\b|tail|underl"
    )
    words = re.findall(pattern, text.replace("_", " "))
    return list(dict.fromkeys("expiry" if option else "tenor" for option in words))
