"""A selection as a CSV, xlsx or Parquet file."""

import math
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ratecube.errors import InputError, counted
from ratecube.report.output import output_path, replacing
from ratecube.report.reader import Store
from ratecube.report.tables import Selection

MOST_XLSX_ROWS = 1_048_575  # under the header
_UNIT_ENDINGS = {"bp": "_bp", "%": "_pct", "years": "_years"}


def export(
    store: str,
    group: str,
    variables: Sequence[str],
    filters: Sequence[str],
    start: str | None,
    end: str | None,
    out: str,
) -> str:
    """Write the file and say what it holds. A filter is ``DIM=LABEL``."""
    labels: dict[str, list[object]] = {}
    for given in filters:
        dim, equals, label = given.partition("=")
        if not equals:
            raise InputError(f"--select {given}: write it as DIM=LABEL, such as scenario=base.")
        labels.setdefault(dim.strip(), []).append(label)
    opened = Store(store)
    path = output_path(opened, out, _WRITERS)
    selection = Selection(opened, group, variables, labels, start, end)
    write = _WRITERS[Path(out).suffix.lower()]
    if write is _write_xlsx and selection.rows > MOST_XLSX_ROWS:
        raise InputError(
            f"{out}: the selection has {selection.rows:,} rows, and a sheet holds "
            f"{MOST_XLSX_ROWS:,}. Narrow it with --select, --start or --end, or write a .csv or "
            ".parquet file."
        )
    with replacing(path) as unfinished:
        write(selection, unfinished)
    return f"Wrote {out}: {counted(selection.rows, 'row')} of {', '.join(selection.variables)}."


def _headers(selection: Selection) -> list[str]:
    """Each name, followed by its unit unless it ends in it."""
    unsaid = {
        name: f" [{unit}]"
        for name, unit in selection.units.items()
        if not name.endswith(_UNIT_ENDINGS.get(unit, unit))
    }
    return [name + unsaid.get(name, "") for name in selection.columns]


def _inert(text: str) -> str:
    """A spreadsheet takes a leading apostrophe to mean text, and would run these as formulas."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _write_csv(selection: Selection, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        header = pd.DataFrame(columns=[*map(_inert, _headers(selection))])
        header.to_csv(file, index=False, lineterminator="\r\n")
        for block in selection.blocks():
            for name in block.select_dtypes(exclude=["number", "bool", "datetime"]):
                block[name] = block[name].map({text: _inert(text) for text in block[name].unique()})
            # With this line end, a name that holds either of its characters is quoted.
            block.to_csv(file, index=False, header=False, lineterminator="\r\n")


def _write_parquet(selection: Selection, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    blocks = selection.blocks()
    first = pa.Table.from_pandas(next(blocks), preserve_index=False)
    schema = pa.schema(
        field.with_metadata({"units": selection.units.get(name, "1"), "long_name": own.long_name})
        for field, (name, own) in zip(first.schema, selection.columns.items(), strict=True)
    )
    with pq.ParquetWriter(path, schema) as writer:
        writer.write_table(first.cast(schema))
        for block in blocks:
            writer.write_table(pa.Table.from_pandas(block, schema, preserve_index=False))


def _write_xlsx(selection: Selection, path: Path) -> None:
    import xlsxwriter

    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd", "use_zip64": True}
    with tempfile.TemporaryDirectory() as folder, path.open("wb") as file:
        book = xlsxwriter.Workbook(file, options | {"tmpdir": folder})
        sheet, bold = book.add_worksheet("results"), book.add_format({"bold": True})
        for column, header in enumerate(_headers(selection)):
            sheet.set_column(column, column, max(len(header), 12) + 2)
            sheet.write_string(0, column, header, bold)
        sheet.freeze_panes(1, 0)
        rows = (row for block in selection.blocks() for row in block.itertuples(index=False))
        for row, values in enumerate(rows, start=1):
            for column, value in enumerate(values):
                _write_cell(sheet, row, column, value)
        book.close()


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if isinstance(value, str) and value.startswith("<r>"):  # it would pass for the sheet's own XML
        sheet.write_rich_string(row, column, value[0], value[1], value[2:])
    elif isinstance(value, str) or (isinstance(value, float) and math.isinf(value)):
        sheet.write_string(row, column, str(value))
    elif not pd.isna(value):
        sheet.write(row, column, value)


_WRITERS = {".csv": _write_csv, ".xlsx": _write_xlsx, ".parquet": _write_parquet}
