"""A tidy table from a CSV file or from memory, which gathers its faults to report them together."""

import contextlib
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ratecube.errors import InputError, nearest, without_credentials
from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.limits import Limit
from ratecube.market.readers.cells import parse_number
from ratecube.market.readers.text import read_text

Value = TypeVar("Value")
_REQUIRED: Any = object()
_MISSING_NUMBERS = frozenset({"", "nan", "na", "n/a", "#n/a", "#n/a n/a", "null", "none"})
_MAX_TITLE_LINES = 30
_MAX_FAULTS_SHOWN = 200


def _column_name(text: object) -> str:
    return re.sub(r"[\s_-]+", "_", str(text).strip().strip('"#').strip().lower())


class Table:
    """Columns by name. ``rows`` are the line numbers of a file, or count from 1 in memory."""

    def __init__(self, name: str, columns: Iterable[tuple[object, Array]], rows: Ints) -> None:
        self.name = name
        self.rows = rows
        self._columns: dict[str, Array] = {}
        self._faults: list[tuple[int, str]] = []
        self._unlisted_faults = 0
        self._faulty: dict[str, Bools] = {}
        for header, cells in columns:
            column = _column_name(header)
            if column in self._columns:
                raise InputError(f"{name}: two columns are called {column!r}. Remove one.")
            if column:
                self._columns[column] = cells
        if not rows.size:
            raise InputError(f"{name}: there are no rows of data. Add some, or check the path.")

    def __len__(self) -> int:
        return self.rows.size

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    @property
    def columns(self) -> list[str]:
        return list(self._columns)

    def require(self, *columns: str) -> None:
        for column in columns:
            if column not in self:
                close = nearest(column, set(self._columns) - set(columns))
                fix = f"Rename {close!r}, if that is it." if close else "Add it."
                raise InputError(
                    f"{self.name}, header: there is no column {column!r} among "
                    f"{', '.join(self.columns[:30])}. {fix}"
                )

    def refuse_lookalikes(self, known: Collection[str]) -> None:
        """Other columns are ignored, but a misspelt optional one must not be."""
        absent = [column for column in known if column not in self]
        without_unit = {re.sub(r"_(bp|pct|days)$", "", column): column for column in absent}
        for column in set(self._columns) - set(known):
            stem = re.sub(r"_(bp|bps|pct|percent|decimal)$", "", column)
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
        self._faults += [(self.rows[position], describe(position)) for position in shown]
        self._unlisted_faults += positions.size - shown.size

    def is_faulty(self, *topics: str) -> Bools:
        """The rows with a fault on any of these topics. A cell's topic is its column."""
        marks = [self._faulty[topic] for topic in topics if topic in self._faulty]
        return np.asarray(np.any([np.zeros(len(self), dtype=bool), *marks], axis=0))

    def is_filled(self, column: str) -> Bools:
        filled, codes = self.distinct(column, lambda _: True, False)
        return np.array(filled, dtype=bool).take(codes)

    def raise_faults(self) -> None:
        if not self._faults:
            return
        faults = sorted(self._faults, key=lambda fault: fault[0])
        lines = [f"{self.name}, row {row}: {cause}" for row, cause in faults[:_MAX_FAULTS_SHOWN]]
        if more := len(faults) - len(lines) + self._unlisted_faults:
            lines.append(f"{self.name}: and {more:,} more.")
        raise InputError("\n".join(lines))

    def refuse_repeats(self, keys: Array, describe: Callable[[int], str]) -> None:
        codes, _ = pd.factorize(keys)
        _, firsts, group = np.unique(codes, return_index=True, return_inverse=True)
        first = firsts[group]
        self.fault(
            (first != np.arange(len(self))) & (codes >= 0),
            lambda at: f"{describe(at)} is repeated from row {self.rows[first[at]]}. Keep one.",
        )

    def text(self, column: str, position: int) -> str:
        return _cell_text(self._columns[column][position]) if column in self else ""

    def distinct(
        self, column: str, parse: Callable[[str], Value], default: Value = _REQUIRED
    ) -> tuple[list[Value | None], Ints]:
        """The column's distinct values (None where faulty), and which of them each row has."""
        if column not in self and default is not _REQUIRED:
            return [default], np.zeros(len(self), dtype=np.int64)
        self.require(column)
        codes, cells = pd.factorize(self._columns[column], use_na_sentinel=False)
        values: list[Value | None] = []
        causes: dict[int, str] = {}
        for code, text in enumerate(map(_cell_text, cells)):
            try:
                if not text and default is _REQUIRED:
                    raise ValueError("is empty. Fill it in.")
                values.append(parse(text) if text else default)
            except ValueError as error:
                values.append(None)
                causes[code] = f"{column} {error}"
        if causes:
            self.fault(np.isin(codes, list(causes)), lambda at: causes[codes[at]], column)
        return values, codes

    def values(
        self, column: str, parse: Callable[[str], Any] = str, default: Any = _REQUIRED
    ) -> Array:
        """Each row's parsed value, as objects; None where faulty."""
        values, codes = self.distinct(column, parse, default)
        return np.fromiter(values, dtype=object, count=len(values))[codes]

    def names(self, column: str) -> list[str]:
        """The distinct texts of a column that need not be there."""
        return list(dict.fromkeys(filter(None, self.distinct(column, str, "")[0])))

    def numbers(self, column: str, default: float = _REQUIRED) -> Floats:
        """NaN where faulty. With a default of NaN, the usual marks of a missing value are taken."""
        if column in self:
            with contextlib.suppress(ValueError, TypeError):
                numbers = self._columns[column].astype(np.float64)
                if np.isfinite(numbers).all():
                    return numbers

        def parse(text: str) -> float:
            may_be_missing = default is not _REQUIRED and np.isnan(default)
            missing = may_be_missing and text.lower() in _MISSING_NUMBERS
            return np.nan if missing else parse_number(text)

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


def _cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        # Names that look alike must match, whichever program saved them.
        return unicodedata.normalize("NFC", cell).replace("\N{NO-BREAK SPACE}", " ").strip()
    if pd.isna(cell):
        return ""
    return str(pd.Timestamp(cell) if isinstance(cell, np.datetime64) else cell)


def load_table(source: Any, role: str, key_column: str) -> Table:
    """Read a path, a URL, or a pandas or xarray object. ``key_column`` marks a file's header."""
    if isinstance(source, str):
        return _read_csv(source, key_column)
    if hasattr(source, "to_dataframe"):
        unnamed = getattr(source, "name", "") is None
        source = source.to_dataframe(name="value") if unnamed else source.to_dataframe()
    frame = pd.DataFrame(source)
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    columns = ((header, cells.to_numpy()) for header, cells in frame.items())
    return Table(f"the {role} table", columns, np.arange(1, len(frame) + 1))


def _find_header(lines: list[str], key_column: str) -> tuple[int, str]:
    """The header's position and its separator. Lines above it are titles or notes."""
    for number, line in enumerate(lines):
        for separator in ",;\t|":
            cells = [_column_name(cell) for cell in line.split(separator)]
            if key_column in cells and sum(map(bool, cells)) > 1:
                return number, separator
    number = next((n for n, line in enumerate(lines) if line.strip()), 0)
    return number, max(",;\t|", key=lines[number].count)


def _read_csv(location: str, key_column: str) -> Table:
    name = without_credentials(location)
    text = read_text(location, Limit.INPUT_FILE_BYTES)
    lines = text[:100_000].split("\n")[:_MAX_TITLE_LINES]
    titles, separator = _find_header(lines, key_column)
    body = text[sum(len(line) + 1 for line in lines[:titles]) :].encode()
    try:
        frame = pd.read_csv(
            io.BytesIO(body),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t",
        )
    except pd.errors.EmptyDataError:
        raise InputError(f"{name}: the file is empty. Check the path.") from None
    except pd.errors.ParserError as error:
        if found := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", str(error)):
            raise InputError(
                f"{name}, row {int(found[2]) + titles}: {found[3]} cells, but the header has "
                f"{found[1]}. Look for a stray {separator!r}, such as a decimal comma."
            ) from None
        raise InputError(f"{name}: not valid CSV ({error}). Look for an open quote.") from None
    cells = [column.to_numpy() for _, column in frame.items()]
    keep = np.ones(len(frame), dtype=bool)
    keep[0] = False
    codes, first_cells = pd.factorize(cells[0])
    # A row may be blank, or a note: "#" and some text, with nothing in the other columns.
    suspects = [code for code, cell in enumerate(first_cells) if cell.strip()[:1] in ("", "#")]
    for position in np.flatnonzero(np.isin(codes, suspects)):
        keep[position] &= any(column[position].strip() for column in cells[1:])
    return Table(
        name, ((column[0], column[keep]) for column in cells), np.flatnonzero(keep) + titles + 1
    )
