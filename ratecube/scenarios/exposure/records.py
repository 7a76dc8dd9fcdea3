"""Helpers for building a program's arrays."""

import numpy as np

from ratecube.kernels.arrays import Array, Bools, Ints


def make_records(dtype: np.dtype[np.void], count: int, **fields: Array | float) -> Array:
    made = np.zeros(count, dtype)
    for name, values in fields.items():
        made[name] = values
    return made


def starts_of_runs(*columns: Array) -> Bools:
    """Whether each row of the columns differs from the one before."""
    is_new: Bools = np.arange(columns[0].size) == 0
    for column in columns:
        is_new[1:] |= column[1:] != column[:-1]
    return is_new


def distinct_rows(columns: list[Array]) -> tuple[Ints, Ints]:
    """One position for each distinct row of the columns, and which of them each row is."""
    order = np.lexsort(columns)
    is_new = starts_of_runs(*(column[order] for column in columns))
    which = np.empty_like(order)
    which[order] = np.cumsum(is_new) - 1
    return order[is_new], which


class GrowingArray:
    """Appends along the first axis in place: joining a list of pieces would hold them twice."""

    def __init__(self) -> None:
        self._bytes = bytearray()
        self.length = 0

    def append(self, piece: Array) -> None:
        self._bytes += piece.tobytes()
        self._dtype, self._shape = piece.dtype, piece.shape[1:]
        self.length += len(piece)

    def finished(self) -> Array:
        """Something must have been appended, if only an empty piece."""
        return np.frombuffer(self._bytes, self._dtype).reshape(self.length, *self._shape)
