"""Which column holds the quotes, and what the file states of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ratecube.errors import InputError, suggest
from ratecube.kernels.arrays import Bools
from ratecube.market.periods import Period
from ratecube.market.readers.cells import can_parse, parse_day
from ratecube.market.readers.columns import Column, cell_text, objects
from ratecube.market.readers.quotes import clues
from ratecube.market.readers.tables.desk_columns import rows_where
from ratecube.market.readers.tables.headers import column_name
from ratecube.market.readers.tables.spelling import is_number
from ratecube.market.readers.tables.table import Table

_USUAL_NAME = re.compile(
    r"(?:(?:atm|implied|market|mid|px|last)_)*"
    r"(?:vols?|volatility|rates?|yield|quote|value|mid|last|close|taux)(?:_bp|_pct|_decimal)?"
)
_MOST_SPOT_DAYS = 7


@dataclass(frozen=True)
class Stated:
    type: str | None = None
    unit: str | None = None
    compounding: str | None = None
    is_shifted: bool | None = None
    speaks_of_swaps: bool | None = None
    titled_unit: str | None = None  # a title may speak of something else, so the job overrules it

    @classmethod
    def in_titles(cls, titles: list[str], of_curves: bool) -> "Stated":
        on_compounding = [own for own in titles if "compound" in own.lower()]
        return cls(
            clues.named_in(titles, clues.CURVE_TYPES if of_curves else clues.VOL_TYPES),
            compounding=clues.named_in(on_compounding, clues.COMPOUNDINGS),
            is_shifted=bool(clues.named_in(titles, {"shift": "(?<!un)shift(?:ed)?"})) or None,
            speaks_of_swaps=bool(clues.named_in(titles, {"par": "swaps?|ois|irs|libor"})) or None,
            titled_unit=clues.unit_in_titles(titles),
        )

    @classmethod
    def agreed(cls, parts: Sequence[tuple[str, "Stated"]]) -> "Stated":
        """Of several tables, each with its name."""
        whole = cls()
        for key in (field.name for field in fields(cls)):
            said = {getattr(own, key): name for name, own in parts if getattr(own, key)}
            if len(said) > 1:
                both = " and ".join(f"{name} is {value}" for value, name in said.items())
                raise InputError(f"The quotes are of two kinds: {both}. Keep one kind.")
            whole = replace(whole, **dict.fromkeys([key] if said else [], next(iter(said), None)))
        return whole


def take_quote_column(table: Table, labels: set[str], titles: list[str], of_curves: bool) -> Stated:
    """Rename it "quote". Discount factors beside zero rates become "check_discount"."""
    source, patterns = table.source, clues.CURVE_TYPES if of_curves else clues.VOL_TYPES
    _read_kind_columns(table, patterns)
    types = {own: clues.named_in([own], patterns) for own in table.columns if own not in labels}
    if given := source.given.get("column"):
        if (column := column_name(given)) not in table:
            advice = suggest(column, types)
            raise InputError(f"{table.name}, header: there is no column {given!r}. {advice}")
    else:
        column = _choose_column(table, types)
    if len(types) > 1:
        source.remark(f"the quotes are the column {column}")
    discounts = [own for own in types if types[own] == "discount" and own != column]
    if discounts and clues.named_in(discounts[:1], clues.UNITS) in (None, "decimal"):
        table.put("check_discount", table.pop(discounts[0]))
    table.put("quote", table.pop(column))
    stated = Stated.in_titles(titles, of_curves)
    return replace(
        stated,
        type=clues.named_in([column], patterns) or stated.type,
        unit=clues.named_in([column], clues.UNITS),
        compounding=clues.named_in([column], clues.COMPOUNDINGS) or stated.compounding,
        is_shifted=stated.is_shifted or "shifted" in column or None,
    )


def _read_kind_columns(table: Table, patterns: dict[str, str]) -> None:
    """A column may state each quote's type or unit. One that means something else is dropped."""
    table.adopt({"type": ["vol_type", "quote_type", "rate_type"], "unit": ["units"]})
    if "tenor" in table and "unit" in table:  # a terminal writes 3 and MO in two cells
        pairs = zip(table.column("tenor").texts(), table.column("unit").texts(), strict=True)
        if can_parse(Period.parse, (tenors := list(map(" ".join, pairs)))[0]):
            table.put("tenor", Column(objects(tenors)))
    for column, known in (("type", patterns), ("unit", clues.UNITS)):
        if column in table:
            cells, codes = table.pop(column).distinct()
            names = [clues.named_in([cell_text(cell)], known) for cell in cells[:10]]
            if all(names) and len(names) == len(cells):
                table.put(column, Column(objects(names)[codes]))


def _choose_column(table: Table, types: dict[str, str | None]) -> str:
    given = table.source.given
    numeric = [own for own in types if any(map(is_number, table.column(own).texts(0, 200)))]
    typed = [own for own in types if types[own] not in (None, "forward")]
    agreeing = [own for own in typed if given.get("type") in (None, types[own])]
    usual = [own for own in numeric if _USUAL_NAME.fullmatch(own)]
    found = agreeing or usual or typed or numeric
    if not found:
        raise InputError(
            f"{table.name}, header: no column holds quotes (it has "
            f"{', '.join(table.columns[:30])}). Add one, such as normal_vol_bp or zero_rate_pct."
        )
    for preferred in (
        [own for own in found if own in numeric],
        [own for own in found if clues.named_in([own], clues.UNITS) == given.get("unit", "")],
        [own for own in found if types[own] in ("normal", "discount")],  # need no conversion
        [own for own in found if types[own] == "zero"],
        [own for own in found if "mid" in own.split("_")],
    ):
        found = [own for own in found if own in preferred] or found
    if len(found) > 1:
        doubt = (
            f"{table.name}, header: several columns could be the quotes: {', '.join(found[:30])}."
        )
        table.source.assume("column", found[0], doubt)
    return found[0]


def refuse_forwards(table: Table) -> None:
    """Rates over periods that start later are no curve, and nothing else would show it."""
    marked = np.zeros(len(table), dtype=bool)
    for column in ("instrument", "type", "product", "kind", "instrument_type"):
        marked |= mentions(table, column, "forward|fwd|fra")
    if "start" in table and not marked.any():
        starts = table.values("start", parse_day, None).astype(np.float64)
        today = table.values("date", parse_day, None).astype(np.float64)
        first = np.where(np.isnan(today), np.fmin.reduce(starts), today)
        marked = starts - first > _MOST_SPOT_DAYS
    if marked.any():
        raise InputError(
            f"{table.place(int(marked.argmax()))}: this and {marked.sum() - 1:,} more rows are "
            "forward rates, over periods that start later and may overlap, so the file is not a "
            "zero curve. Give zero rates, discount factors or par swap rates from one date."
        )


def mentions(table: Table, column: str, words: str) -> Bools:
    pattern = re.compile(rf"\b(?:{words})s?\b", re.IGNORECASE)
    return rows_where(table, column, pattern.search) if column in table else table.is_faulty()
