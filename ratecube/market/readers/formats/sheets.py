"""From an input to its sheets. A file's format is told by its content, not by its name."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ratecube.errors import InputError, without_credentials
from ratecube.limits import Limit
from ratecube.market.readers.formats.delimited import read_delimited
from ratecube.market.readers.formats.files import find_files, read_bytes
from ratecube.market.readers.formats.frames import read_frame, read_parquet
from ratecube.market.readers.formats.ranges import CellRange
from ratecube.market.readers.formats.text import decode
from ratecube.market.readers.sheet import Sheet
from ratecube.market.readers.source import Source

_WORKBOOKS, _PARQUET = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), b"PAR1"


def read_sheets(source: Source) -> Iterator[list[Sheet]]:
    """The sheets of each file in turn."""
    if not isinstance(source.location, str):
        yield _cut([read_frame(source.location, source.name)], source.name, source)
        return
    total_bytes = total_cells = 0
    for location in find_files(source.location):
        name = without_credentials(location)
        content = read_bytes(location, Limit.INPUT_FILE_BYTES, _LineCounter(name).inspect)
        total_bytes += len(content)
        Limit.INPUT_FILE_BYTES.enforce(total_bytes, source.name)
        sheets = _sheets(content, name, source)
        total_cells += sum(sheet.rows.size * len(sheet.columns) for sheet in sheets)
        Limit.TABLE_CELLS.enforce(total_cells, source.name)
        yield [replace(sheet, path=name) for sheet in _cut(sheets, name, source)]


def _cut(sheets: list[Sheet], name: str, source: Source) -> list[Sheet]:
    if not (cells := source.given.get("cells")):
        return sheets
    parts = map(CellRange.parse(cells).cut, sheets)
    if kept := [part for part in parts if any(map(any, part.head))]:
        return kept
    raise InputError(f"{name}: the cells {cells} are empty. Correct them in the job.")


def _sheets(content: bytes, name: str, source: Source) -> list[Sheet]:
    if content.startswith(_WORKBOOKS):
        from ratecube.market.readers.formats.workbooks import read_workbook

        return read_workbook(content, name, source.given.get("sheet"))
    if "sheet" in source.given:
        raise InputError(f"{name}: this is no workbook. Drop sheet from {source.key} in the job.")
    if content.startswith(_PARQUET):
        return [read_parquet(content, name)]
    if content.isascii() and not any(mark in content for mark in (b"\r", b"\0", b"\x1a")):
        return [read_delimited(content, name)]
    text = decode(content, name, source.given.get("encoding"))
    if text.is_sure and not text.encoding.startswith("utf"):
        source.remark(f"the text is read as {text.encoding}")
    sheet = read_delimited(text.content.encode(errors="replace"), name)
    return [sheet if text.is_sure else replace(sheet, doubted_encoding=text.encoding)]


class _LineCounter:
    """Refuses a text file while it streams past."""

    def __init__(self, name: str) -> None:
        self._name, self._lines = name, 0
        self._is_text: bool | None = None

    def inspect(self, piece: bytes) -> None:
        if self._is_text is None:
            self._is_text = not piece.startswith((*_WORKBOOKS, _PARQUET))
        if self._is_text:
            codes = np.frombuffer(piece, dtype=np.uint8)
            ends = int(np.count_nonzero(codes == ord("\n"))) or piece.count(b"\r")
            self._lines += ends
            Limit.LINE_BYTES.enforce(0 if ends else len(piece) + 1, self._name)
            Limit.ROWS.enforce(self._lines, self._name)
