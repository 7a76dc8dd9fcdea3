"""ORE's fixings file: a date, an index and a decimal on each line, with no header."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ratecube.market.readers.formats.sheets import read_sheets
from ratecube.market.readers.portfolio.trade_cells import parse_index_name
from ratecube.market.readers.sheet import Sheet
from ratecube.market.readers.source import Source
from ratecube.market.readers.tables.desk_columns import rows_where
from ratecube.market.readers.tables.spelling import is_date, is_number, unit_of_cell
from ratecube.market.readers.tables.table import Table

_COLUMNS = ("date", "index", "rate_decimal")
_OTHER_UNIT = re.compile(r"%|pct|per ?cent|(?<![a-z])bps?\b", re.IGNORECASE)


def load_ore_fixings(source: Source, wanted: Collection[str]) -> Table | None:
    """The lines of the ``wanted`` indices, as the file also holds prices. None for another file."""
    sheets = [sheet for own in read_sheets(source) for sheet in own]
    if not all(map(_is_ores, sheets)):
        return None
    source = replace(source, given={"day_first": True} | source.given)
    parts = [Table(s.name, zip(_COLUMNS, s.columns, strict=False), s.rows, source) for s in sheets]
    table = Table.stacked(source.name, parts)
    is_wanted = rows_where(table, "index", lambda name: parse_index_name(name) in wanted)
    # ORE lets a line be repeated.
    cells = np.column_stack([table.column(column).distinct()[1] for column in _COLUMNS])
    is_first = np.isin(np.arange(len(table)), np.unique(cells, axis=0, return_index=True)[1])
    is_note = rows_where(table, "date", lambda text: text.startswith("#"))
    return table.select(is_wanted & is_first & ~is_note)


def _is_ores(sheet: Sheet) -> bool:
    if sheet.header is not None or sheet.tab or len(sheet.columns) < len(_COLUMNS):
        return False
    for row in filter(any, sheet.head):
        date, index, rate, *more = row
        if not date.startswith("#"):
            is_rate = is_number(rate) and not unit_of_cell(rate) and not any(more)
            return (
                is_date(date) and bool(re.match(r"[A-Za-z]+-|[A-Z]+(CPI|RPI)", index)) and is_rate
            )
        if _OTHER_UNIT.search(" ".join(row)):
            return False
    return False
