"""The part of a table of quotes that a job wants: one date, currency, type or curve."""

import datetime
from collections import Counter
from dataclasses import replace

import numpy as np

from ratecube.errors import InputError, suggest
from ratecube.market.periods import iso, to_day
from ratecube.market.readers.cells import parse_day
from ratecube.market.readers.columns import cell_text
from ratecube.market.readers.quotes.roles import OFFSET
from ratecube.market.readers.quotes.stated import Stated
from ratecube.market.readers.tables.table import Table


def on_date(table: Table, date: datetime.date) -> Table:
    days = table.values("date", parse_day, to_day(date))
    if table.is_faulty("date").any():
        table.raise_faults()
    if not (is_wanted := days == to_day(date)).any():
        raise InputError(
            f"{table.name}: no quote is of the job's date {date}; they run from {iso(days.min())} "
            f"to {iso(days.max())}. Drop date from {table.source.key}, or correct it."
        )
    table = table.select(is_wanted)
    table.pop("date")  # the rows that proved how it is spelt may be gone
    return table


def currency_with_smiles(table: Table) -> str | None:
    rows = zip(table.column("currency").cells(), table.column(OFFSET).cells(), strict=True)
    currencies = {currency for currency, strike in rows if strike != "ATM"}
    return currencies.pop() if len(currencies) == 1 else None


def choose_series(
    table: Table, stated: Stated, currency: str | None, *, is_ore: bool
) -> tuple[Table, Stated]:
    """A file may hold several currencies, types of quote or curves."""
    source = table.source
    wanted = {key: source.given.get(key) for key in ("currency", "type", "curve")}
    if is_ore:
        wanted["currency"] = wanted["currency"] or currency
    keys = [key for key in ("type", "currency", "curve") if key in table]
    keys = [key for key in keys if key != "currency" or is_ore or wanted[key]]
    if wanted["curve"] and "curve" not in keys:
        raise InputError(f"{table.name}: it names no curves. Drop curve from {source.key}.")
    for key in sorted(keys, key=lambda own: not wanted[own]):
        cells, codes = table.column(key).distinct()
        texts = [cell_text(cell) for cell in cells]
        counts: Counter[str] = Counter()
        for text, count in zip(texts, np.bincount(codes), strict=True):
            counts[text] += count
        names = sorted(counts, key=lambda own: (own != "normal", -counts[own]))
        choice = wanted[key] or names[0]
        if not wanted[key] and len(names) > 1:
            doubt = f"{table.name}: it has more than one {key}: {', '.join(names[:30])}."
            source.assume(key, choice, doubt)
        is_chosen = np.array([text.lower() == choice.lower() for text in texts])
        if not is_chosen.any():
            among = "".join(
                f" in {own}" for own in [wanted["currency"]] if own and key != "currency"
            )
            raise InputError(
                f"{table.name}: it has no {key} {choice!r}{among} for the {source.key}. "
                f"{suggest(choice, names)}"
            )
        table = table if is_chosen.all() else table.select(is_chosen[codes])
        if choice:
            source.remark(f"{key} {choice}")
        if key == "type":
            stated = replace(stated, type=choice or stated.type)
    units = set(table.column("unit").distinct()[0]) if "unit" in table else set()
    if len(units) > 1:
        raise InputError(f"{table.name}: its quotes have several units. Keep one.")
    return table, replace(stated, unit=units.pop() if units else stated.unit)
