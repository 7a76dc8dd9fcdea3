"""Settles how one column spells its numbers and dates: by the job, itself, or the other columns."""

import datetime
import re
from collections.abc import Callable, Collection, Iterator
from functools import cached_property

import numpy as np

from ratecube.market.readers.columns import Column, cell_text
from ratecube.market.readers.source import Source
from ratecube.market.readers.tables import spelling
from ratecube.market.readers.tables.headers import split_unit

_SAMPLE_ROWS = 2_000
_PLAIN = re.compile(r"[A-Za-z]*+[0-9]*+[A-Za-z]?|\d{4}-\d\d-\d\d")


def _typed_texts(cells: list[object]) -> Iterator[str]:
    """A number or a date that a workbook holds as one proves nothing about spelling."""
    return (cell_text(cell) for cell in cells if isinstance(cell, str))


class Speller:
    def __init__(
        self,
        source: Source,
        name: str,
        column: Column,
        all_columns: Collection[Column],
        place: Callable[[int], str],
    ) -> None:
        self._source, self._name, self._place = source, name, place
        self._column, self._all_columns = column, all_columns
        self._unit = split_unit(name)[1]
        self.doubted: list[int] = []  # of the column's distinct cells

    def plain(self, text: str, code: int) -> str:
        """``code`` is the text's position among the column's distinct cells."""
        if _PLAIN.fullmatch(text):
            return text
        if marks := spelling.possible_marks(text):
            mark = self._mark(text, marks, code)
            return spelling.respell_number(text, mark, self._unit) if mark in marks else text
        return spelling.NUMERIC_DATE.sub(lambda match: self._date(match, code), text)

    def has_decimal_points(self) -> bool:
        """Of a column whose cells all look like plain numbers, as 1.250 does in any locale."""
        if "decimal_mark" in self._source.given:
            return bool(self._source.given["decimal_mark"] == ".")
        first = spelling.proven_marks(_typed_texts(self._column.cells(0, 20)))
        return "." in first or "," not in self._marks

    def doubt_encoding(self, code: int, encoding: str) -> None:
        text = cell_text(self._column.distinct()[0][code])
        cause = f"is not in UTF-8, and its encoding is unknown. In {encoding} it reads {text!r}."
        self._ask("encoding", encoding, code, cause)

    def _ask(self, key: str, value: object, code: int, cause: str) -> None:
        if not self.doubted:
            place = self._place(int(np.argmax(self._column.distinct()[1] == code)))
            self._source.assume(key, value, f"{place}: {self._name} {cause}")
        self.doubted.append(code)

    @cached_property
    def _marks(self) -> set[str]:
        def proven(column: Column) -> set[str]:
            return spelling.proven_marks(set(_typed_texts(column.cells(0, _SAMPLE_ROWS))))

        return proven(self._column) or set().union(*map(proven, self._all_columns))

    def _mark(self, text: str, marks: str, code: int) -> str:
        if given := self._source.given.get("decimal_mark"):
            if given not in marks:
                raise ValueError(f"{text!r} does not have the job's decimal_mark. Correct one.")
            return str(given)
        if len(marks) == 1 or not re.search("[.,]", text):
            return marks[0]
        if len(self._marks) == 1 or (not self._marks and "." in text):
            return next(iter(self._marks), ".")
        is_amount = self._unit is None and text.endswith("000")
        mark = "." if is_amount == ("," in text) else ","
        cause = f"{text!r} is not a number until it is known if that mark is the decimal mark."
        self._ask("decimal_mark", mark, code, cause)
        return mark

    @cached_property
    def _orders(self) -> set[bool]:
        def proven(column: Column) -> set[bool]:
            return spelling.proven_orders(_typed_texts(column.distinct()[0]))

        return proven(self._column) or set().union(*map(proven, self._all_columns))

    @cached_property
    def _is_half_converted(self) -> bool:
        """A spreadsheet in the other locale swaps day and month where it can, and leaves text."""
        cells = self._column.distinct()[0]
        typed = [cell for cell in cells if isinstance(cell, datetime.date)]
        left = all(spelling.proven_orders([text]) for text in _typed_texts(cells) if text)
        return left and bool(typed) and all(date.day <= 12 for date in typed)

    def _date(self, match: re.Match[str], code: int) -> str:
        if self._is_half_converted:
            raise ValueError(
                f"{match[0]!r} is text among dates whose day is never above 12. The spreadsheet "
                "may have swapped their days and months: enter the column again."
            )
        day_first = self._source.given.get("day_first")
        if day_first is None and len(self._orders) == 1:
            (day_first,) = self._orders
            self._source.remark(f"dates have the {'day' if day_first else 'month'} first")
        elif day_first is None:
            day_first = True
            if self._orders:
                raise ValueError(
                    f"{match[0]!r} is among dates of both orders, day first and month first. "
                    "Write them like 2024-06-03."
                )
            if int(match[1]) != int(match[3]) and max(int(match[1]), int(match[3])) <= 12:
                cause = f"{match[0]!r} is not a date until it is known if day or month comes first."
                self._ask("day_first", True, code, cause)
        return spelling.respell_date(match, day_first=day_first)
