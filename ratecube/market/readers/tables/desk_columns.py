"""Columns as a desk heads and fills them: other names, other units, and amounts like 10mm."""

import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ratecube.errors import InputError, nearest
from ratecube.kernels.arrays import Bools, Floats
from ratecube.market.readers.columns import Column, cell_text, objects
from ratecube.market.readers.tables.headers import split_unit
from ratecube.market.readers.tables.spelling import UNIT_EXPONENTS, is_number, unit_of_cell
from ratecube.market.readers.tables.table import Table

LARGEST_AMOUNT = 1e15
CURRENCY = "currency ccy cur curr currency_code"
COUNTERPARTY = "counterparty cpty counterparty_name counterparty_id cpty_name cpty_id"
NETTING_SET = (
    "netting_set netting_set_id netting_set_name netting_id netting_agreement netting_group"
)
_POWERS = {
    word: power
    for words, power in (
        ("k 000 000s thousand thousands", 3),
        ("mm mn mio mln million millions", 6),
        ("bn billion billions", 9),
    )
    for word in words.split()
}
_SHORT_AMOUNT = re.compile(r"(-?)[$€£]? ?(\d+(?:\.\d+|,\d\d?)?) ?([a-z]+)\.?")
_EITHER_M = "may be thousands or millions. Write k or mm for m."


class Names:
    """Each text lists one column's names, ours first. ``rates`` may end in any unit.

    Any of the ``keys`` marks the header, and tells the table's sheet from a workbook's others.
    """

    def __init__(
        self, *plain: str, keys: str, rates: Iterable[str] = (), amounts: Iterable[str] = ()
    ) -> None:
        self.keys = keys.split()
        self.plain, self.rates, self.amounts = (
            {text.split()[0]: text.split() for text in texts}
            for texts in ((*plain, CURRENCY), rates, amounts)
        )


class Rates(NamedTuple):
    column: str
    per_one: float  # 100 for percent


class Header:
    """Gives a table's columns our names, and reports the header's faults together."""

    def __init__(self, table: Table, names: Names) -> None:
        self.table, self._names = table, names
        self._faults: list[str] = []
        self._powers: dict[str, int] = {}
        table.adopt(names.plain | names.amounts)
        self.rates = {own: self.find_rates(own, stems) for own, stems in names.rates.items()}
        for column, others in names.amounts.items():
            self._find_scaled(column, others)
        # The first few columns are shown to the user, so those that say most go first.
        first = [
            *list(names.plain)[:2],
            *(own.column for own in self.rates.values()),
            *names.amounts,
        ]
        front = {column: table.pop(column) for column in first if column in table}
        rest = {column: table.pop(column) for column in table.columns}
        for column, cells in (front | rest).items():
            table.put(column, cells)

    def fault(self, cause: str) -> None:
        self._faults.append(f"{self.table.name}, header: {cause}")

    def find_rates(self, ours: str, names: Iterable[str]) -> Rates:
        """Under its own unit; or under ours, if every cell states one."""
        table, stems = self.table, [split_unit(name)[0] for name in names]
        stem, usual = split_unit(ours)
        for own in stems:
            found = [unit for unit in UNIT_EXPONENTS if f"{own}_{unit}" in table]
            if len(found) > 1:
                self.fault(f"{own} is given in {' and '.join(found)}. Keep one column.")
            if found:
                table.put(f"{stem}_{found[0]}", table.pop(f"{own}_{found[0]}"))
                return Rates(f"{stem}_{found[0]}", 10.0 ** UNIT_EXPONENTS[found[0]])
        for own in [own for own in stems if own in table][:1]:
            table.put(ours, table.pop(own))
            if bare := next(
                filter(_lacks_unit, map(cell_text, table.column(ours).distinct()[0])), ""
            ):
                others = " or ".join(f"'{stem}_{unit}'" for unit in UNIT_EXPONENTS if unit != usual)
                self.fault(
                    f"{own!r} does not say the unit of {bare}. Did you mean {ours!r}? "
                    f"Rename it so, or if that is not its unit, {others}."
                )
        return Rates(ours, 10.0 ** UNIT_EXPONENTS[usual or "decimal"])

    def _find_scaled(self, column: str, names: list[str]) -> None:
        """Such as "Notional (USD mm)"."""
        table = self.table
        pattern = rf"(?:{'|'.join(names)})(?:_in)?(?:_(usd|eur|gbp))?(?:_({'|'.join(_POWERS)}|m))?"
        matches = (re.fullmatch(pattern, own) for own in table.columns if column not in table)
        if match := next(filter(None, matches), None):
            table.put(column, table.pop(match[0]))
            self._powers[column] = _POWERS.get(match[2], 0)
            if match[2] == "m":
                self.fault(f"{match[0]!r} {_EITHER_M}")
            if match[1] and "currency" not in table:
                table.put("currency", Column.filled_with(match[1], len(table)))

    def is_scaled(self, column: str) -> bool:
        return self._powers.get(column, 0) > 0

    def check(self, required: Mapping[str, str]) -> None:
        """``required`` says what each column holds. Raises the header's faults."""
        table, names = self.table, self._names
        known = [*names.plain, *names.amounts, *(rates.column for rates in self.rates.values())]
        ours = {own.replace("_", "") for own in known}
        others = [own for own in table.columns if own.replace("_", "") not in ours]
        missing = [own for own in required if self.rates.get(own, (own,))[0] not in table]
        for column in missing:
            close = nearest(column, others, cutoff=0.7)
            fix = f", or rename {close!r} if that is it" if close else ""
            self.fault(f"there is no column {column!r}. Add one with {required[column]}{fix}.")
        try:
            table.refuse_lookalikes([own for own in known if own not in missing])
        except InputError as error:
            self._faults.append(str(error))
        self._check_currencies()
        if self._faults:
            raise InputError("\n".join(self._faults))
        if others:
            table.source.remark(f"columns not used: {', '.join(others[:30])}")

    def _check_currencies(self) -> None:
        """Rows in a second currency are named later, if the header lets it come to that."""
        texts = [cell_text(cell).upper() for cell in self.table.column("currency").distinct()[0]]
        joined = [text for text in texts if re.fullmatch(r"[A-Z]{3}\W+\w.*", text)]
        if joined:
            self.fault(
                f"the currency {joined[0]!r} holds a rate's name or period too. Move that to a "
                "column of its own."
            )
        currencies = list(dict.fromkeys(text[:3] for text in texts if text))
        if self._faults and len(currencies) > 1:
            self._faults.append(
                f"{self.table.name}: there are several currencies: {', '.join(currencies[:30])}. "
                "A job has one currency: give each a file and a job of its own."
            )

    def decimals(self, ours: str, lowest: float, highest: float, *default: float) -> Floats:
        """A column of rates, with its bounds, as decimals."""
        column, per_one = self.rates[ours]
        bounds = (lowest * per_one, highest * per_one)
        return self.table.numbers_within(column, *bounds, *default) / per_one

    def amounts(self, column: str, *default: float) -> Floats:
        table = self.table
        if column in table and table.column(column).plain_numbers() is None:
            self._spell_out(column)
        return table.numbers(column, *default) * float(10 ** self._powers.get(column, 0))

    def _spell_out(self, column: str) -> None:
        cells, codes = self.table.column(column).distinct()
        amounts, causes = list(cells), {}
        for code, cell in enumerate(cells):
            try:
                amount = short_amount(cell_text(cell))
                if amount is not None and self.is_scaled(column):
                    raise ValueError(f"{cell!r} has a multiplier, as its header has. Keep one.")
            except ValueError as error:
                amount, causes[code] = 1.0, f"{column} {error}"
            amounts[code] = cell if amount is None else amount
        self.table.fault(np.isin(codes, list(causes)), lambda at: causes[codes[at]], column)
        self.table.put(column, Column(objects(amounts)[codes]))


def _lacks_unit(text: str) -> bool:
    return is_number(text) and not unit_of_cell(text) and bool(re.search("[1-9]", text))


def short_amount(text: str) -> float | None:
    """Of one like 10mm; None for any other text."""
    match = _SHORT_AMOUNT.fullmatch(text.lower())
    if match and match[3] == "m":
        raise ValueError(f"{text!r} {_EITHER_M}")
    if not match or match[3] not in _POWERS:
        return None
    if _POWERS[match[3]] == 3 and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", match[2]):
        raise ValueError(
            f"{text!r} may hold a thousands mark or a decimal point. Write it in full."
        )
    return float(Decimal(match[1] + match[2].replace(",", ".")).scaleb(_POWERS[match[3]]))


def rows_where(table: Table, column: str, test: Callable[[str], Any]) -> Bools:
    """By the text of the cell as it was saved."""
    cells, codes = table.column(column).distinct()
    return np.array([bool(test(cell_text(cell))) for cell in cells])[codes]
