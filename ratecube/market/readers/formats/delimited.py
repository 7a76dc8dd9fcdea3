"""A text file as a sheet, whatever its separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ratecube.errors import InputError
from ratecube.limits import Limit
from ratecube.market.readers.columns import Column
from ratecube.market.readers.sheet import Sheet

_SEPARATORS = "\t;|,"
_OTHER_SEPARATOR = re.compile(r"[\t;|]|(?<!\d),(?! )|,(?![\d ])")
_SAMPLE_BYTES, _SAMPLE_LINES = 1_000_000, 200
_BLOCK_BYTES = 1 << 18  # fits the processor's cache, and the longest line
_LAST_LINE = "\0end"  # which an open quote swallows


def read_delimited(text: bytes, name: str) -> Sheet:
    """``text`` is UTF-8, with Unix line ends."""
    if not re.search(rb"\S", text):
        raise InputError(f"{name}: the file is empty. Check the path.")
    lines = text[:_SAMPLE_BYTES].decode(errors="ignore").split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    if re.match(r"\s*<[?!a-zA-Z]", lines[0]):
        raise InputError(f"{name}: this is HTML or XML, not a table. Save it as CSV or xlsx.")
    if re.match(r'[\s\[]*\{\s*"', "".join(lines[:3])):
        raise InputError(f"{name}: this is JSON, not a table. Save it as CSV or xlsx.")
    try:
        if hint := re.fullmatch(r'"?sep=([ -~\t])"?[\s,;]*', lines[0], re.IGNORECASE):
            separator, text = hint[1], text[len(lines[0].encode()) :]
            width = _usual_width(_split(lines[1:], separator))[0]
        else:
            separator, width = _find_separator(lines)
        if separator == " ":
            separator, text = "\t", b"\n".join(_with_tabs(text, width, name))
        elif separator != "\t" and any(f'{separator} "' in line for line in lines):
            quoted_or_gap = rf'("[^"]*")|(?<=[{re.escape(separator)}]) +(?=")'
            text = re.sub(quoted_or_gap.encode(), rb"\1", text)
        text = _without_empty_end(text, separator)
        Limit.COLUMNS.enforce(width, name)
        if width * len(text) > Limit.TABLE_CELLS.most:
            Limit.TABLE_CELLS.enforce(width * text.count(b"\n"), name)
        return _parse(text, separator, width, name)
    except (csv.Error, pa.ArrowInvalid) as error:
        cause = str(error)[:100]
        raise InputError(f"{name}: not valid CSV ({cause}). Look for an open quote.") from None


def _without_empty_end(text: bytes, separator: str) -> bytes:
    """A spreadsheet may save a million empty rows below its data."""
    empty = b"\n" + separator.encode()
    if text[-1000:].strip(empty):
        return text
    return text[: text.find(b"\n", len(text.rstrip(empty))) + 1 or None]


def _split(lines: list[str], separator: str) -> list[list[str]]:
    lines = [line for line in lines if line.strip() and not line.startswith("# ")]
    if separator == " ":
        return [line.split() for line in lines]
    return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]


def _usual_width(rows: list[list[str]]) -> tuple[int, int]:
    """The count of cells, above one, that most rows have; and how many have it."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.items(), key=lambda item: item[::-1], default=(1, 0))


def _find_separator(lines: list[str]) -> tuple[str, int]:
    """The one that leaves the most cells, and above all the header's, free of the others."""
    scores = {}
    for separator in (own for own in _SEPARATORS if any(own in line for line in lines)):
        rows = _split(lines, separator)
        width, count = _usual_width(rows)
        usual = [row[:50] for row in rows if len(row) == width > 1][:30]
        clean = [[not _OTHER_SEPARATOR.search(cell) for cell in row] for row in usual]
        has_header = count > 1 and all(clean[0])
        scores[separator] = (has_header, sum(map(sum, clean)), count, width)
    best = max(scores, key=lambda own: scores[own][:2], default=",")
    count, width = scores.get(best, (False, 0, 0, 1))[2:]
    spaced_width, spaced_count = _usual_width(_split(lines, " "))
    return (" ", spaced_width) if spaced_count > 3 * count else (best, width)


def _with_tabs(text: bytes, width: int, name: str) -> Iterator[bytes]:
    """Spaces cannot show which cell of a row is empty, except a matrix's corner."""
    has_begun = False
    for number, line in enumerate(io.BytesIO(text), start=1):
        cells = line.split()
        if len(cells) == width - 1 and not has_begun and line[:1].isspace():
            cells.insert(0, b"")
        elif has_begun and 1 < len(cells) < width and re.fullmatch(rb"\d.*\d\s*", line.lstrip()):
            raise InputError(
                f"{name}, row {number}: {len(cells)} cells, but other rows have {width}. "
                "Write NA for a missing quote."
            )
        has_begun |= len(cells) == width and cells[-1][-1:].isdigit()
        yield b"\t".join(cells)


def _parse(text: bytes, separator: str, width: int, name: str) -> Sheet:
    """Arrow reads the rows of the usual width, and hands back the others."""
    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "error" if len(odd) > Limit.RAGGED_ROWS.most else "skip"

    # In Arrow's own memory, as its reading thread may outlive the interpreter.
    end = b"\n" * (not text.endswith(b"\n")) + (_LAST_LINE + separator * width).encode()
    content = pa.allocate_buffer(len(text) + len(end))
    with pa.FixedSizeBufferWriter(content) as writer:
        writer.write(text)
        writer.write(end)
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK_BYTES),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=b'"' in text,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                strings_can_be_null=True,
                null_values=[""],
                check_utf8=False,
            ),
        )
    finally:
        Limit.RAGGED_ROWS.enforce(len(odd), name)
    count = table.num_rows + len(odd) - 1
    if not odd.pop(count, "").startswith(_LAST_LINE):
        raise InputError(f"{name}, row {count + 1}: a quote is opened and never closed. Close it.")
    Limit.EMPTY_CELLS.enforce(width * min(own.null_count for own in table.columns), name)
    columns = [column.combine_chunks() for column in table.columns]
    cell_counts = np.full(count, width)
    if not odd:
        return Sheet(
            name, list(map(Column, columns)), np.arange(1, count + 1), cell_counts=cell_counts
        )

    rows = [next(csv.reader([line], delimiter=separator), []) for line in odd.values()]
    cell_counts[list(odd)] = list(map(len, rows))
    Limit.COLUMNS.enforce(widest := max(width, *map(len, rows)), name)
    Limit.EMPTY_CELLS.enforce(widest * count - int(cell_counts.sum()), name)
    columns += [pa.nulls(table.num_rows, pa.string())] * (widest - width)
    order = np.empty(count, dtype=np.int64)
    order[cell_counts == width], order[list(odd)] = np.split(np.arange(count), [table.num_rows])
    merged = []
    for number, column in enumerate(columns):
        extra = _arrow_texts([row[number] if number < len(row) else "" for row in rows])
        merged.append(Column(pa.concat_arrays([column, extra])).take(order))
    return Sheet(name, merged, np.arange(1, count + 1), cell_counts=cell_counts)


def _arrow_texts(texts: list[str]) -> Any:
    """Null where empty. Arrow's own constructor would import pandas."""
    cells = [text.encode() for text in texts]
    ends = np.cumsum([0, *map(len, cells)], dtype=np.int32)
    parts = (np.packbits(np.diff(ends) > 0, bitorder="little"), ends, b"".join(cells))
    return pa.Array.from_buffers(pa.string(), len(cells), list(map(pa.py_buffer, parts)))
