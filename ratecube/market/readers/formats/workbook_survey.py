"""What must be known of a workbook before calamine reads it, and what calamine does not tell.

It fills the whole rectangle around a sheet's cells in memory. It shows 3.5% as 0.035, and an error
or a formula that was never calculated as an empty cell.
"""

import functools
import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np
from defusedxml import ElementTree

from ratecube.errors import InputError
from ratecube.kernels.arrays import Ints
from ratecube.limits import Limit
from ratecube.market.readers.formats.files import refuse_bomb

Place = tuple[int, int]  # row and column, from 0
_BUILT_IN_PERCENTS = {9, 10}
_CELL = re.compile(
    rb"<(?:\w+:)?c(\s[^<>]*?\br=[\"']([A-Z]{1,3})(\d+)[^<>]*)(?<!/)>"
    rb"(\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[^<>]*>)\s*(?:<v\s*/>|<v></v>|</(?:\w+:)?c>))?"
)


@dataclass
class Survey:
    rows: int = 0
    columns: int = 0
    filled: int = 0
    percents: list[Place] = field(default_factory=list)
    faults: dict[Place, str] = field(default_factory=dict)

    def add(self, row: int, column: int, *, is_percent: bool) -> None:
        self.filled += 1
        if row >= self.rows:
            self.rows = row + 1
        if column >= self.columns:
            self.columns = column + 1
        if is_percent:
            self.percents.append((row, column))


def _shows_percent(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


class XlsxSurvey:
    def __init__(self, content: bytes, name: str) -> None:
        self._archive, self._name = zipfile.ZipFile(io.BytesIO(content)), name
        members = self._archive.infolist()
        unzipped_bytes = sum(member.file_size for member in members)
        Limit.WORKBOOK_BYTES.enforce(unzipped_bytes, name)
        refuse_bomb(unzipped_bytes, len(content), name)
        self._members = {member.filename.lower(): member for member in members}
        if "xl/workbook.xml" not in self._members:
            raise InputError(f"{name}: this zip file is no xlsx workbook. Save it as xlsx or CSV.")
        if damaged := self._archive.testzip():  # the sizes above were only the file's own word
            raise zipfile.BadZipFile(damaged)
        links = self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        targets = {link.get("Id"): posixpath.join("/xl", link.get("Target")) for link in links}
        self._sheets = {
            sheet.get("name"): targets[link].lower().lstrip("/")
            for sheet in self._elements("xl/workbook.xml", "sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
        percents = _BUILT_IN_PERCENTS | {
            int(own.get("numFmtId"))
            for own in self._elements("xl/styles.xml", "numFmts/{*}numFmt")
            if _shows_percent(own.get("formatCode"))
        }
        styles = self._elements("xl/styles.xml", "cellXfs/{*}xf")
        self._percent_styles = {
            number for number, own in enumerate(styles) if int(own.get("numFmtId", 0)) in percents
        }

    def _elements(self, member: str, path: str) -> list[Any]:
        if member not in self._members:
            return []
        Limit.WORKBOOK_INDEX_BYTES.enforce(self._members[member].file_size, self._name)
        root = ElementTree.fromstring(self._archive.read(self._members[member]))
        return list(root.iterfind(f".//{{*}}{path}"))

    def of(self, tab: str) -> Survey:
        survey = Survey()
        with self._archive.open(self._members[self._sheets[tab]]) as stream:
            for piece in _whole_cells(stream):
                for attributes, letters, digits, bare_formula in _CELL.findall(piece):
                    row, column = int(digits) - 1, _column_number(letters)
                    style = self._percent_styles and re.search(rb"\bs=.(\d+)", attributes)
                    is_percent = bool(style and int(style[1]) in self._percent_styles)
                    survey.add(row, column, is_percent=is_percent)
                    if b't="e"' in attributes:
                        survey.faults[row, column] = (
                            "#N/A" if _is_na(piece, attributes) else "#ERROR"
                        )
                    elif bare_formula and b't="str"' not in attributes:
                        survey.faults[row, column] = "=(a formula with no saved value)"
                Limit.WORKBOOK_CELLS.enforce(survey.filled, self._name)
        if self._text_bytes.max(initial=0) * survey.filled > Limit.WORKBOOK_BYTES.most:
            self._refuse_repeated_texts(tab)
        return survey

    @functools.cached_property
    def _text_bytes(self) -> Ints:
        member = self._members.get("xl/sharedstrings.xml")
        ends = re.finditer(rb"</(?:\w+:)?si>", self._archive.read(member) if member else b"")
        return np.diff([0, *(end.end() for end in ends)])

    def _refuse_repeated_texts(self, tab: str) -> None:
        """The file holds a text once, but calamine copies it into each cell that has it."""
        total = 0
        with self._archive.open(self._members[self._sheets[tab]]) as stream:
            for piece in _whole_cells(stream):
                texts = re.findall(rb't="s"[^<>]*>\s*<(?:\w+:)?v>(\d+)', piece)
                total += int(self._text_bytes[list(map(int, texts))].sum())
                Limit.WORKBOOK_BYTES.enforce(total, self._name)


def _is_na(piece: bytes, attributes: bytes) -> bool:
    start = piece.index(attributes)
    return b">#N/A<" in piece[start : piece.find(b"c>", start)]


def _whole_cells(stream: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while piece := stream.read(1 << 16):
        piece = rest + piece
        cut = max(piece.rfind(b"c>") + 2, len(piece) - (1 << 14))
        yield piece[:cut]
        rest = piece[cut:]
    yield rest


@functools.cache
def _column_number(letters: bytes) -> int:
    return functools.reduce(lambda number, letter: 26 * number + letter - 64, letters, 0) - 1


def _workbook_stream(content: bytes) -> bytes:
    """Out of the compound file that an xls is: chains of sectors, listed in a table."""
    size = 1 << content[30]
    sectors = np.frombuffer(content.ljust(-(-len(content) // size) * size), "<u4")
    sectors = sectors.reshape(-1, size // 4)
    header, sectors = sectors[0], sectors[1:]
    table_sectors, more = list(header[19:128]), header[17]
    for _ in range(min(header[18], len(sectors))):
        table_sectors, more = [*table_sectors, *sectors[more, :-1]], sectors[more, -1]
    following = sectors[table_sectors[: min(header[11], len(sectors))]].ravel()

    def chain(sector: int) -> bytes:
        own: list[int] = []
        while sector < len(sectors) > len(own):
            own.append(sector)
            sector = following[sector]
        return sectors[own].tobytes()

    entries = list(struct.iter_unpack("<64s52xII4x", chain(header[12])))
    for label, start, length in entries:
        if label.decode("utf-16-le", "replace").partition("\0")[0].lower() == "workbook":
            is_small = length < header[14]  # and so kept inside the root's stream
            return (chain(entries[0][1])[64 * start :] if is_small else chain(start))[:length]
    raise ValueError("it has a password, or is older than Excel 97")


def survey_xls(content: bytes) -> list[Survey]:
    """Of each sheet in turn, from the records of Microsoft's [MS-XLS]."""
    stream = _workbook_stream(content)
    percents, styles, starts = set(_BUILT_IN_PERCENTS), [], []
    for kind, data in _records(stream, 0):
        if kind == 0x41E and _shows_percent(
            data[5:].decode("utf-16-le" if data[4] & 1 else "latin-1")
        ):
            percents.add(struct.unpack_from("<H", data)[0])
        elif kind == 0xE0:
            styles.append(struct.unpack_from("<2xH", data)[0])
        elif kind == 0x85:
            starts.append(struct.unpack_from("<I", data)[0])
        elif kind == 0x2F:
            raise ValueError("it has a password")
    surveys = [Survey() for _ in starts]
    for survey, start in zip(surveys, starts, strict=True):
        for kind, data in _records(stream, start):
            if kind in (0x06, 0xBD, 0xFD, 0x203, 0x204, 0x205, 0x27E):  # those that hold values
                row, first = struct.unpack_from("<HH", data)
                for step in range((len(data) - 6) // 6 if kind == 0xBD else 1):
                    style = styles[struct.unpack_from("<H", data, 4 + 6 * step)[0]]
                    survey.add(row, first + step, is_percent=style in percents)
                is_formula_error = kind == 0x06 and data[6] == 2 and data[12:14] == b"\xff\xff"
                if is_formula_error or (kind == 0x205 and data[7]):
                    is_na = data[8 if is_formula_error else 6] == 0x2A
                    survey.faults[row, first] = "#N/A" if is_na else "#ERROR"
    return surveys


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """Up to the end of the part that starts there. A chart is a part within a sheet's."""
    depth = 0
    while position + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, position)
        depth += (kind == 0x809) - (kind == 0x0A)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[position + 4 : position + 4 + length]
        position += 4 + length
