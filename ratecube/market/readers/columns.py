"""A column of cells. Those of a text or Parquet file stay in Arrow, so few become objects."""

import contextlib
import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.market.readers.cells import plain_text


def cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        return plain_text(cell).strip()
    if isinstance(cell, float) and cell.is_integer():  # a workbook has no integers
        return f"{cell:.0f}"
    if isinstance(cell, datetime.datetime) and cell == cell:
        return cell.isoformat().removesuffix("T00:00:00")
    return "" if cell is None or cell != cell else str(cell)


def objects(cells: Sequence[Any]) -> Array:
    return np.fromiter(cells, dtype=object, count=len(cells))


class Column:
    def __init__(self, cells: Any) -> None:
        """``cells`` is an array of NumPy's or of Arrow's."""
        self._cells = cells
        self._in_arrow = not isinstance(cells, np.ndarray)
        self._distinct: tuple[list[Any], Ints] | None = None

    @classmethod
    def filled_with(cls, cell: Any, count: int) -> "Column":
        return cls(np.full(count, cell, dtype=object))

    @classmethod
    def joined(cls, columns: Sequence["Column"]) -> "Column":
        if all(own._in_arrow and own._cells.type == pa.string() for own in columns):
            return cls(pa.concat_arrays([column._cells for column in columns]))
        return cls(objects([cell for column in columns for cell in column.cells()]))

    def __len__(self) -> int:
        return len(self._cells)

    def cells(self, start: int = 0, stop: int | None = None) -> list[Any]:
        part = self._cells[start:stop]
        return list(part.to_pylist() if self._in_arrow else part.tolist())

    def texts(self, start: int = 0, stop: int | None = None) -> list[str]:
        return list(map(cell_text, self.cells(start, stop)))

    def take(self, positions: Ints | slice) -> "Column":
        if isinstance(positions, slice) or not self._in_arrow:
            return Column(self._cells[positions])
        buffers = [None, pa.py_buffer(np.ascontiguousarray(positions, dtype=np.int64))]
        return Column(self._cells.take(pa.Array.from_buffers(pa.int64(), len(positions), buffers)))

    def distinct(self) -> tuple[list[Any], Ints]:
        """The distinct cells as they first appear, and which of them each row has."""
        if self._distinct is None:
            if self._in_arrow:
                self._distinct = _distinct_in_arrow(self._cells)
            else:
                known: dict[Any, int] = {}
                codes = [known.setdefault(cell, len(known)) for cell in self.cells()]
                self._distinct = list(known), np.array(codes, dtype=np.int64)
        return self._distinct

    def is_blank(self) -> Bools:
        cells, codes = self.distinct()
        return np.array([not cell_text(cell) for cell in cells], dtype=bool)[codes]

    def plain_numbers(self) -> Floats | None:
        """NaN where a cell is empty; None if any is other than a number with a decimal point."""
        with contextlib.suppress(ValueError, TypeError, OverflowError, NotImplementedError):
            if not self._in_arrow:
                numbers = self._cells.astype(np.float64)
                is_typed = not any(isinstance(cell, bool) for cell in self.cells(0, 100))
                return numbers if is_typed and np.isfinite(numbers).all() else None
            if self._cells.type == pa.bool_():
                return None
            given = _to_numpy(self._cells.drop_null().cast(pa.float64()))
            numbers = np.full(len(self), np.nan)
            numbers[_is_valid(self._cells)] = given
            return numbers if np.isfinite(given).all() else None
        return None


def _to_numpy(cells: Any) -> Array:
    return np.from_dlpack(cells)  # Arrow's own method would import pandas


def _is_valid(cells: Any) -> Bools | slice:
    return _to_numpy(cells.is_valid().cast(pa.int8())) > 0 if cells.null_count else slice(None)


def _distinct_in_arrow(cells: Any) -> tuple[list[Any], Ints]:
    is_coded = pa.types.is_dictionary(cells.type)
    coded = (cells.indices if is_coded else cells).dictionary_encode(null_encoding="encode")
    distinct = cells.dictionary.take(coded.dictionary) if is_coded else coded.dictionary
    return distinct.to_pylist(), _to_numpy(coded.indices).astype(np.int64)
