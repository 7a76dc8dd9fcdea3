"""A part of a sheet, as a spreadsheet names it: B3:N22."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ratecube.errors import InputError

if TYPE_CHECKING:  # checking a job's keys must not load Arrow
    from ratecube.market.readers.sheet import Sheet

_RANGE = re.compile(r"([A-Z]{1,3})([1-9]\d{0,7})?:([A-Z]{1,3})([1-9]\d{0,7})?")


class CellRange(NamedTuple):
    """Columns and rows count from 1. With no bottom, it runs to the last row."""

    left: int
    top: int
    right: int
    bottom: int | None

    @classmethod
    def parse(cls, text: str) -> "CellRange":
        if match := _RANGE.fullmatch(text.upper().replace("$", "").replace(" ", "")):
            left, right = _column_number(match[1]), _column_number(match[3])
            own = cls(left, int(match[2] or 1), right, int(match[4]) if match[4] else None)
            if left <= right and own.top <= (own.bottom or own.top):
                return own
        raise ValueError(f'{text!r} is no range of cells. Write it like "B3:N22" or "A:F".')

    def __str__(self) -> str:
        return f"{_letters(self.left)}{self.top}:{_letters(self.right)}{self.bottom or ''}"

    def cut(self, sheet: "Sheet") -> "Sheet":
        if sheet.header is not None:
            raise InputError(f"{sheet.name}: this is no spreadsheet. Drop cells in the job.")
        stop = None if self.bottom is None else int(sheet.rows.searchsorted(self.bottom, "right"))
        part = sheet.part(int(sheet.rows.searchsorted(self.top)), stop)
        columns, counts = part.columns[self.left - 1 : self.right], part.cell_counts
        if counts is not None:
            counts = (counts - (self.left - 1)).clip(0, len(columns))
        return replace(part, columns=columns, cell_counts=counts)


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**n for n, letter in enumerate(letters[::-1]))


def _letters(number: int) -> str:
    before, last = divmod(number - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)
