"""From the files of a vol or curve input to one tidy table, whatever their layout."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ratecube.errors import InputError
from ratecube.market.periods import iso
from ratecube.market.readers.cells import can_parse, parse_day
from ratecube.market.readers.columns import Column, cell_text, objects
from ratecube.market.readers.formats.ranges import CellRange
from ratecube.market.readers.formats.sheets import read_sheets
from ratecube.market.readers.ore.market import is_ore_market, read_ore_market
from ratecube.market.readers.quotes import clues
from ratecube.market.readers.quotes.headings import refuse_unknown_series, ticker_in
from ratecube.market.readers.quotes.labels import (
    are_offsets,
    find_node,
    find_swap_ticker,
    is_marked_offset,
)
from ratecube.market.readers.quotes.layouts import (
    Layout,
    find_layout,
    find_wordy_layout,
    kind_of_label,
    titles_of,
)
from ratecube.market.readers.quotes.roles import OFFSET, find_roles, with_heading_unit
from ratecube.market.readers.quotes.series import choose_series, currency_with_smiles, on_date
from ratecube.market.readers.quotes.stated import Stated, refuse_forwards, take_quote_column
from ratecube.market.readers.quotes.wide import ask_for_cells, melt
from ratecube.market.readers.sheet import Sheet
from ratecube.market.readers.source import Source
from ratecube.market.readers.tables.headers import column_name, find_header, split_unit, take_body
from ratecube.market.readers.tables.spelling import is_number
from ratecube.market.readers.tables.table import Table, doubt_sheet


@dataclass(frozen=True)
class _Part:
    sheet: Sheet
    table: Table
    titles: list[str]
    stated: Stated
    is_ore: bool = False


def load_quotes(source: Source, currency: str | None, *, of_curves: bool) -> tuple[Table, Stated]:
    """A table with the column "quote", and what is stated of it. ``currency`` is the job's."""
    parts = [
        part
        for sheets in read_sheets(source)
        for sheet, layout in _choose_sheets(sheets, source, of_curves)
        for part in _parts(sheet, layout, source, of_curves)
    ]
    for part in parts:
        if "ticker" in part.table:
            _decode_tickers(part.table, of_curves)
        if (
            not of_curves
            and OFFSET not in part.table
            and (strike := _strike(part.sheet, part.titles))
        ):
            part.table.put(OFFSET, Column.filled_with(strike, len(part.table)))
    _add_dates(parts, source)
    _refuse_rival_tables(parts, source)
    table = Table.stacked(source.name, [part.table for part in parts])
    if "date" in source.given and "date" in table:
        table = on_date(table, source.given["date"])
    stated = Stated.agreed([(part.table.name, part.stated) for part in parts])
    if parts[0].is_ore and source.key == "cube":
        currency = currency or currency_with_smiles(table)
    return choose_series(table, stated, currency, is_ore=parts[0].is_ore)


def _refuse_rival_tables(parts: list[_Part], source: Source) -> None:
    """Two in one sheet, of the same nodes, that no date or strike tells apart."""
    for part, following in pairwise(parts):
        keys = {*part.table.columns, *following.table.columns} - {"quote"}
        firsts = [[own.table.text(key, 0) for key in keys] for own in (part, following)]
        if part.sheet is following.sheet and firsts[0] == firsts[1]:
            cells = CellRange(1, 1, len(part.sheet.columns), int(part.table.rows[-1]))
            raise ask_for_cells(following.table.place(0), cells, source)


def _rows_of(sheet: Sheet) -> list[list[str]]:
    return sheet.head if sheet.header is None else [sheet.header, *sheet.head]


def _choose_sheets(
    sheets: list[Sheet], source: Source, of_curves: bool
) -> list[tuple[Sheet, Layout | None]]:
    """One sheet, or all that a date or a strike of their own tells apart."""
    if ore := [sheet for sheet in sheets if is_ore_market(sheet)]:
        return [(ore[0], None)]
    layouts = ((sheet, find_layout(_rows_of(sheet), of_curves=of_curves)) for sheet in sheets)
    found = [(sheet, layout) for sheet, layout in layouts if layout]
    if not found and "column" not in source.given:
        layouts = ((own, find_wordy_layout(_rows_of(own), of_curves=of_curves)) for own in sheets)
        found = [(sheet, layout) for sheet, layout in layouts if layout]
    if not found:
        return [_plainest_layout(max(sheets, key=lambda own: own.rows.size), of_curves)]
    wants_strikes = source.key == "cube"
    found = [own for own in found if own[1].has_strikes == wants_strikes] or found
    if of_curves:  # and not a matrix of vols
        found = [
            own for own in found if own[1].across != "period" or "tenor" not in own[1].labels
        ] or found
    if len(found) == 1:
        return [found[0]]
    marks = [
        (clues.date_in(sheet.tab) or clues.date_in_titles(own.titles), _strike(sheet, own.titles))
        for sheet, own in found
    ]
    marked = [mark for mark in marks if any(mark)]
    if len(set(marked)) == len(marked) > 1:
        for (sheet, _), mark in zip(found, marks, strict=True):
            if not any(mark):
                source.remark(f"ignored: sheet {sheet.tab!r}, which has no date")
        return [own for own, mark in zip(found, marks, strict=True) if any(mark)]
    doubt_sheet([sheet for sheet, _ in found], source)
    return [found[0]]


def _plainest_layout(sheet: Sheet, of_curves: bool) -> tuple[Sheet, Layout]:
    """One quote a row, under names that are not known. A curve may have no header at all."""
    rows = _rows_of(sheet)
    refuse_unknown_series(rows, sheet.name, of_curves=of_curves)
    if ticker_in(titles_of(rows), of_curves=of_curves):
        for at, row in enumerate(rows):
            if "date" in (labels := find_roles(row, of_curves=of_curves)):
                return sheet, Layout(at, row, titles_of(rows[:at]), labels)
    at = find_header(sheet, {"tenor", "expiry"})[0] or 0
    header = rows[at]
    if of_curves and len(header) == 2 and is_number(header[1]):
        sheet, header = replace(sheet.part(at), header=["tenor", "value"]), ["tenor", "value"]
        return sheet, Layout(0, header, titles_of(rows[:at]), {"tenor": 0})
    labels = find_roles(header, of_curves=of_curves)
    if of_curves and "tenor" not in labels and "expiry" not in map(column_name, header):
        kinds = [kind_of_label(text, of_curves=True) for text in rows[min(at + 1, len(rows) - 1)]]
        if kinds.count("period") == 1:
            labels["tenor"] = kinds.index("period")
        elif kinds.count("date") == 1 and "period" not in kinds:  # a curve's dates, not a history's
            labels = {role: number for role, number in labels.items() if role != "date"}
            labels["maturity_date"] = kinds.index("date")
    return sheet, Layout(at, header, titles_of(rows[:at]), labels)


def _parts(sheet: Sheet, layout: Layout | None, source: Source, of_curves: bool) -> Iterator[_Part]:
    if layout is None:
        table = read_ore_market(sheet, source, of_curves=of_curves)
        yield _Part(sheet, table, [], Stated(unit="decimal"), is_ore=True)
    elif layout.across:
        strikes = [layout.header[number] for number in layout.quotes]
        if layout.across == "offset" and not are_offsets(strikes):
            raise _fixed_strikes(strikes, sheet.name)
        for table, titles in melt(sheet, layout, source, of_curves=of_curves):
            yield _Part(sheet, table, titles, Stated.in_titles([*titles, sheet.tab], of_curves))
    else:
        table = _long_table(sheet, layout, source)
        if set(layout.labels) == {"date"} and (
            ticker := ticker_in(layout.titles, of_curves=of_curves)
        ):
            table.put("ticker", Column.filled_with(ticker, len(table)))
        if "ticker" not in table and "maturity_date" not in table:
            table.require(*(["tenor"] if of_curves else ["expiry", "tenor"]))
        if of_curves:
            refuse_forwards(table)
        titles = [*layout.titles, sheet.tab]
        stated = take_quote_column(table, {*layout.labels, "ticker"}, titles, of_curves)
        yield _Part(sheet, table, layout.titles, stated)


def _long_table(sheet: Sheet, layout: Layout, source: Source) -> Table:
    """With its labels' columns named by their roles."""
    header, body = take_body(sheet, layout.header_row if sheet.header is None else None, source)
    columns = list(body.columns)
    for role, number in layout.labels.items():
        heading, header[number] = header[number], role
        columns[number] = with_heading_unit(columns[number], heading, role)
        if split_unit(column_name(heading))[0] == "strike":
            strikes = list(map(cell_text, columns[number].distinct()[0]))
            if not are_offsets(strikes):
                if source.key == "cube":
                    raise _fixed_strikes(strikes, sheet.name)
                header[number] = ""  # the forward of each at-the-money quote
    return Table(sheet.name, zip(header, columns, strict=True), body.rows, source)


def _fixed_strikes(strikes: list[str], name: str) -> InputError:
    return InputError(
        f"{name}: the strikes {', '.join(strikes[:5])} may be rates, but a cube takes offsets "
        "from the forward. If they are offsets, write them like -50bp, ATM and +50bp."
    )


def _strike(sheet: Sheet, titles: list[str]) -> str | None:
    """Of a matrix that is one slice of a cube."""
    texts = (re.sub(r"(?i)^(?:strike|offset)[ :=]*", "", own) for own in (*titles, sheet.tab))
    return next(filter(is_marked_offset, texts), None)


def _decode_tickers(table: Table, of_curves: bool) -> None:
    cells, codes = table.pop("ticker").distinct()
    texts = list(map(cell_text, cells))
    tickers = list(map(find_swap_ticker if of_curves else find_node, texts))
    if "maturity_date" in table or ("tenor" in table and (of_curves or "expiry" in table)):
        if not all(tickers):
            return  # it only names what other columns describe
    elif None in tickers:
        code, example = tickers.index(None), "USOSFR10" if of_curves else "USSN0510 or 5Yx10Y"
        raise InputError(
            f"{table.place(int(np.argmax(codes == code)))}: the ticker {texts[code]!r} is unknown. "
            f"Write it like {example}, or give its periods in columns of their own."
        )
    for field in ("expiry", "tenor", "currency", "type", "unit"):
        values = [getattr(ticker, field) for ticker in tickers]
        if any(values) and field not in table:
            table.put(field, Column(objects(values)[codes]))


def _add_dates(parts: list[_Part], source: Source) -> None:
    """A table with no column of dates takes one from its titles, or its sheet's or file's name."""
    is_alone, is_given = len(parts) == 1, "date" in source.given
    if is_alone and is_given:
        return
    for part in (part for part in parts if "date" not in part.table):
        sheet, table = part.sheet, part.table
        in_tab, in_titles = clues.date_in(sheet.tab), clues.date_in_titles(part.titles)
        in_path = clues.date_in_path(sheet.path, source.name)
        # A file of several tables, or its folder, may be named for the last of them.
        dates = list(filter(None, (in_tab, in_titles, in_path if is_alone else None)))
        days = {parse_day(own): own for own in dates if can_parse(parse_day, own)}
        if len(days) > 1:
            doubt = (
                f"{table.name}: its titles and names give the dates {' and '.join(days.values())}."
            )
            if not is_alone:
                raise InputError(f"{doubt} Correct one.")
            source.assume("date", datetime.date.fromisoformat(iso(next(iter(days)))), doubt)
        elif date := next(iter(days.values()), None) or in_tab or in_titles or in_path:
            table.put("date", Column.filled_with(date, len(table)))
            source.remark("the date is the one in the titles, or in the sheet's or file's name")
    undated = [part.table.name for part in parts if "date" not in part.table]
    is_one_date = len(undated) == len(parts) and len({part.sheet.path for part in parts}) == 1
    if undated and not (is_one_date or is_given):
        raise InputError(
            f"{undated[0]}: it has no date. Put one like 2024-06-03 in its name, or in a column."
        )
