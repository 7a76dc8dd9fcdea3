"""A tidy table, which reads its cells as they were spelt and gathers its faults."""

import copy
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, TypeVar
from unicodedata import normalize

import numpy as np

from ratecube.errors import InputError, nearest
from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.market.readers.cells import parse_number
from ratecube.market.readers.columns import Column, cell_text, objects
from ratecube.market.readers.formats.sheets import read_sheets
from ratecube.market.readers.sheet import Sheet
from ratecube.market.readers.source import Source
from ratecube.market.readers.tables.headers import column_name, find_header, split_unit, take_body
from ratecube.market.readers.tables.speller import Speller
from ratecube.market.readers.tables.spelling import is_missing

Value = TypeVar("Value")
_REQUIRED: Any = object()
_MAX_FAULTS_SHOWN = 200


def _key(column: str) -> str:
    """Headers differ in where they break words: trade_id, TradeID, TRADEID."""
    return column.replace("_", "")


class Table:
    """Columns by name. ``rows`` are the line numbers of a file, or count from 1 in memory."""

    def __init__(
        self,
        name: str,
        columns: Iterable[tuple[object, Array | Column]],
        rows: Ints,
        source: Source | None = None,
    ) -> None:
        self.name, self.rows = name, rows
        self.source = source or Source("the input", name)
        self.doubted_encoding: str | None = None
        self._parts, self._part = [name], np.zeros(rows.size, dtype=np.int32)
        self._names: dict[str, str] = {}
        self._columns: dict[str, Column] = {}
        self._faults: list[tuple[int, str]] = []
        self._unlisted_faults = 0
        self._faulty: dict[str, Bools] = {}
        for header, cells in columns:
            column = column_name(str(header))
            if column in self:
                raise InputError(f"{name}: two columns are called {column!r}. Remove one.")
            if column:
                self.put(column, cells if isinstance(cells, Column) else Column(cells))
        if not rows.size:
            raise InputError(f"{name}: there are no rows of data. Add some, or check the path.")

    @classmethod
    def of_sheet(cls, sheet: Sheet, header_row: int | None, source: Source) -> "Table":
        header, body = take_body(sheet, header_row, source)
        table = cls(sheet.name, zip(header, body.columns, strict=True), body.rows, source)
        table.doubted_encoding = sheet.doubted_encoding
        return table

    @classmethod
    def stacked(cls, name: str, tables: Sequence["Table"]) -> "Table":
        """Those of several sheets or files. A fault still names its own."""
        if len(tables) == 1:
            return tables[0]
        names = {key: column for table in tables for key, column in table._names.items()}
        columns = [(own, Column.joined([t.column(own) for t in tables])) for own in names.values()]
        whole = cls(name, columns, np.concatenate([own.rows for own in tables]), tables[0].source)
        whole._parts = [table.name for table in tables]
        whole._part = np.repeat(np.arange(len(tables), dtype=np.int32), list(map(len, tables)))
        whole.doubted_encoding = max(table.doubted_encoding or "" for table in tables) or None
        return whole

    def __len__(self) -> int:
        return self.rows.size

    def __contains__(self, column: str) -> bool:
        return _key(column) in self._columns

    @property
    def columns(self) -> list[str]:
        return list(self._names.values())

    def column(self, column: str) -> Column:
        """Its cells as they were saved; empty ones if it is not there."""
        return self._columns.get(_key(column)) or Column.filled_with(None, len(self))

    def put(self, column: str, cells: Column) -> None:
        self._names[_key(column)], self._columns[_key(column)] = column, cells

    def pop(self, column: str) -> Column:
        del self._names[_key(column)]
        return self._columns.pop(_key(column))

    def adopt(self, synonyms: Mapping[str, Iterable[str]]) -> None:
        """Give each absent column's name to the first of its synonyms that is there."""
        for column, others in synonyms.items():
            if column not in self and (found := [other for other in others if other in self]):
                self.put(column, self.pop(found[0]))

    def select(self, wanted: Bools) -> "Table":
        """Some of the rows, before any fault has been noted."""
        table, positions = copy.copy(self), np.flatnonzero(wanted)
        table.rows, table._part, table._faulty = self.rows[positions], self._part[positions], {}
        table._names = dict(self._names)
        table._columns = {key: cells.take(positions) for key, cells in self._columns.items()}
        return table

    def place(self, position: int) -> str:
        return f"{self._parts[self._part[position]]}, row {self.rows[position]}"

    def require(self, *columns: str) -> None:
        for column in columns:
            if column not in self:
                close = nearest(column, set(self.columns) - set(columns))
                fix = f"Rename {close!r}, if that is it." if close else "Add it."
                raise InputError(
                    f"{self.name}, header: there is no column {column!r} among "
                    f"{', '.join(self.columns[:30])}. {fix}"
                )

    def refuse_lookalikes(self, known: Collection[str]) -> None:
        """Other columns are ignored, but a misspelt optional one must not be."""
        absent = [column for column in known if column not in self]
        without_unit = {re.sub(r"_(bp|pct|days)$", "", column): column for column in absent}
        known_keys = set(map(_key, known))
        for column in (own for own in self.columns if _key(own) not in known_keys):
            stem = split_unit(column)[0]
            if meant := without_unit.get(stem) or nearest(column, absent, cutoff=0.85):
                raise InputError(
                    f"{self.name}, header: the column {column!r} is unknown. Did you mean "
                    f"{meant!r}? If not, give it a name that is less alike, and it is ignored."
                )

    def fault(self, wrong: Bools, describe: Callable[[int], str], topic: str = "") -> None:
        """Note a fault in each marked row; ``describe`` gets the row's position."""
        self._faulty[topic] = self.is_faulty(topic) | wrong
        positions = np.flatnonzero(wrong)
        shown = positions[:_MAX_FAULTS_SHOWN]
        self._faults += [(position, describe(position)) for position in shown]
        self._unlisted_faults += positions.size - shown.size

    def is_faulty(self, *topics: str) -> Bools:
        """The rows with a fault on any of these topics. A cell's topic is its column."""
        marks = [self._faulty[topic] for topic in topics if topic in self._faulty]
        return np.asarray(np.any([np.zeros(len(self), dtype=bool), *marks], axis=0))

    def is_filled(self, column: str) -> Bools:
        return ~self.column(column).is_blank() if column in self else self.is_faulty()

    def raise_faults(self) -> None:
        """And any questions on how to read the file."""
        faults = sorted(self._faults, key=lambda fault: fault[0])
        shown = faults[:_MAX_FAULTS_SHOWN]
        lines = list(dict.fromkeys(f"{self.place(at)}: {cause}" for at, cause in shown))
        if more := len(faults) - len(shown) + self._unlisted_faults:
            lines.append(f"{self.name}: and {more:,} more.")
        if lines := lines + self.source.questions():
            raise InputError("\n".join(lines))

    def refuse_repeats(self, keys: Array, describe: Callable[[int], str]) -> None:
        """A key that is None or NaN repeats nothing."""
        given = (keys == keys) & (keys != np.array(None) if keys.dtype == object else True)
        codes = keys if keys.dtype.kind in "iuf" else Column(keys).distinct()[1]
        if (np.diff(np.sort(codes[given], kind="stable")) != 0).all():
            return
        _, firsts, group = np.unique(codes, return_index=True, return_inverse=True)
        first = firsts[group]

        def repeated(at: int) -> str:
            is_near = self._part[at] == self._part[first[at]]
            other = f"row {self.rows[first[at]]}" if is_near else self.place(first[at])
            return f"{describe(at)} is repeated from {other}. Keep one."

        self.fault((first != np.arange(len(self))) & given, repeated)

    def refuse_near_names(self, names: Array, slips: str) -> None:
        """Those that differ only in case or by the pattern ``slips`` would quietly part rows."""
        distinct, which = np.unique(names, return_inverse=True)
        bare = [re.sub(slips, "", normalize("NFKC", own).casefold()) for own in distinct]
        _, firsts, alike = np.unique(np.take(bare, which), return_index=True, return_inverse=True)
        first = names[firsts[alike]]
        self.fault(
            names != first,
            lambda at: f"{names[at]!r} looks like {first[at]!r}. Spell them alike, or apart.",
        )

    def text(self, column: str, position: int) -> str:
        return self.column(column).texts(position, position + 1)[0] if column in self else ""

    def _speller(self, column: str) -> Speller:
        cells = self.column(column)
        return Speller(self.source, column, cells, self._columns.values(), self.place)

    def distinct(
        self, column: str, parse: Callable[[str], Value], default: Value = _REQUIRED
    ) -> tuple[list[Value | None], Ints]:
        """The column's distinct values (None where faulty), and which of them each row has.

        Any parser but ``str`` gets numbers and dates in their plain spelling: 1234.5, 2024-06-03.
        """
        if column not in self and default is not _REQUIRED:
            return [default], np.zeros(len(self), dtype=np.int64)
        self.require(column)
        cells, codes = self.column(column).distinct()
        speller = self._speller(column)
        values: list[Value | None] = []
        causes: dict[int, str] = {}
        for code, cell in enumerate(cells):
            try:
                if not (text := cell_text(cell)) and default is _REQUIRED:
                    raise ValueError("is empty. Fill it in.")
                if self.doubted_encoding and parse is str and not text.isascii():
                    speller.doubt_encoding(code, self.doubted_encoding)
                if isinstance(cell, str) and parse is not str:
                    text = speller.plain(text, code)
                values.append(parse(text) if text else default)
            except ValueError as error:
                values.append(None)
                causes[code] = f"{column} {error}"
        if causes:
            self.fault(np.isin(codes, list(causes)), lambda at: causes[codes[at]], column)
        if speller.doubted:
            self._faulty[column] = self.is_faulty(column) | np.isin(codes, speller.doubted)
        return values, codes

    def values(
        self, column: str, parse: Callable[[str], Any] = str, default: Any = _REQUIRED
    ) -> Array:
        """Each row's parsed value, as objects; None where faulty."""
        values, codes = self.distinct(column, parse, default)
        return objects(values)[codes]

    def names(self, column: str) -> list[str]:
        """The distinct texts of a column that need not be there."""
        return list(dict.fromkeys(filter(None, self.distinct(column, str, "")[0])))

    def numbers(self, column: str, default: float = _REQUIRED) -> Floats:
        """NaN where faulty. With a default of NaN, the usual marks of a missing value are taken."""
        numbers = self.column(column).plain_numbers() if column in self else None
        if numbers is not None and self._speller(column).has_decimal_points():
            if default is not _REQUIRED:
                return np.where(np.isnan(numbers), default, numbers)
            if not np.isnan(numbers).any():
                return numbers
        may_be_missing = default is not _REQUIRED and np.isnan(default)

        def parse(text: str) -> float:
            return np.nan if may_be_missing and is_missing(text) else parse_number(text)

        values, codes = self.distinct(column, parse, default)
        return np.array(values, dtype=np.float64)[codes]

    def numbers_within(
        self, column: str, lowest: float, highest: float, default: float = _REQUIRED
    ) -> Floats:
        numbers = self.numbers(column, default)
        self.fault(
            np.isfinite(numbers) & ((numbers < lowest) | (numbers > highest)),
            lambda at: (
                f"{column} {numbers[at]:g} is {'below' if numbers[at] < lowest else 'above'} "
                f"{np.clip(numbers[at], lowest, highest):g}. Check the value and its unit."
            ),
        )
        return numbers


def load_table(source: Any, role: str, key_column: str | Collection[str]) -> Table:
    """Read a ``Source``, a path, a URL, a pattern, or a pandas or xarray object.

    ``key_column``, or any of several spellings of it, marks the header and the sheet.
    """
    source = source if isinstance(source, Source) else Source(role, source)
    keys = {_key(own) for own in ([key_column] if isinstance(key_column, str) else key_column)}
    tables = []
    for sheets in read_sheets(source):
        headers = [(sheet, *find_header(sheet, keys)) for sheet in sheets]
        found = [(sheet, row) for sheet, row, has_key in headers if has_key]
        sheet, row = (found or [max(headers, key=lambda own: own[0].rows.size)[:2]])[0]
        if len(found) > 1:
            doubt_sheet([own for own, _ in found], source)
        tables.append(Table.of_sheet(sheet, row, source))
    return Table.stacked(source.name, tables)


def doubt_sheet(sheets: Sequence[Sheet], source: Source) -> None:
    tabs = ", ".join(repr(sheet.tab) for sheet in sheets[:30])
    doubt = f"{sheets[0].path}: several sheets could be the {source.key}: {tabs}."
    source.assume("sheet", sheets[0].tab, doubt)
