"""A grid of cells, before anything is known of its header or its layout."""

from dataclasses import dataclass, replace
from functools import cached_property

from ratecube.kernels.arrays import Ints
from ratecube.market.readers.columns import Column

HEAD_ROWS = 60  # a header is looked for in so many


@dataclass(frozen=True)
class Sheet:
    name: str  # in messages
    columns: list[Column]
    rows: Ints  # their numbers in the file
    header: list[str] | None = None  # where the format keeps one apart from the rows
    tab: str = ""  # its name in a workbook
    path: str = ""
    cell_counts: Ints | None = None  # of each row of a text file
    doubted_encoding: str | None = None

    @cached_property
    def head(self) -> list[list[str]]:
        """The first rows, as text."""
        texts = (column.texts(0, HEAD_ROWS) for column in self.columns)
        return [list(row) for row in zip(*texts, strict=True)]

    def part(self, start: int, stop: int | None = None) -> "Sheet":
        rows = slice(start, stop)
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            rows=self.rows[rows],
            cell_counts=None if self.cell_counts is None else self.cell_counts[rows],
        )
