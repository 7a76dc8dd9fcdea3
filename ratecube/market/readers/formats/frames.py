"""Tables that bring their own header: Parquet files, and pandas and xarray objects."""

from typing import Any

import numpy as np
import pyarrow as pa

from ratecube.errors import InputError
from ratecube.limits import Limit
from ratecube.market.readers.columns import Column, cell_text
from ratecube.market.readers.formats.files import refuse_bomb
from ratecube.market.readers.sheet import Sheet

_UNNAMED_INDEX = "__index_level_"


def read_parquet(content: bytes, name: str) -> Sheet:
    import pyarrow.parquet

    try:
        metadata = pyarrow.parquet.read_metadata(pa.BufferReader(content))
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        cells = metadata.num_rows * metadata.num_columns
        unpacked_bytes = sum(group.total_byte_size for group in groups)
        Limit.ROWS.enforce(metadata.num_rows, name)
        Limit.COLUMNS.enforce(metadata.num_columns, name)
        Limit.TABLE_CELLS.enforce(cells, name)
        Limit.INPUT_FILE_BYTES.enforce(unpacked_bytes, name)
        refuse_bomb(max(unpacked_bytes, 8 * cells), len(content), name)
        fields = metadata.schema.to_arrow_schema()
        flat = [own.name for own in fields if not pa.types.is_nested(own.type)]
        flat.sort(key=lambda own: not own.startswith(_UNNAMED_INDEX))  # pandas puts it last
        # As dictionaries, a long text that every row repeats is held once.
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content), read_dictionary=flat)
        table = file.read(flat, use_threads=False).unify_dictionaries()
        columns = [_plain(column.combine_chunks()) for column in table.columns]
    except (pa.ArrowException, OSError, UnicodeError) as error:
        cause = str(error)[:100]
        raise InputError(
            f"{name}: the Parquet file cannot be read ({cause}). Copy it again."
        ) from None
    header = ["" if own.startswith(_UNNAMED_INDEX) else own for own in table.column_names]
    return Sheet(name, columns, np.arange(1, table.num_rows + 1), header)


def _plain(cells: Any) -> Column:
    if cells.type == pa.float32():  # through its shortest text, so that 0.1 stays 0.1
        cells = cells.cast(pa.string()).cast(pa.float64())
    return Column(cells)


def read_frame(data: Any, name: str) -> Sheet:
    import pandas as pd

    if hasattr(data, "to_dataframe"):
        unnamed = getattr(data, "name", "") is None
        data = data.to_dataframe(name="value") if unnamed else data.to_dataframe()
    frame = pd.DataFrame(data)
    index, has_labels = frame.index, frame.index.dtype.kind not in "iu"
    named: list[tuple[Any, Any]] = [
        (level or "", index.get_level_values(number))
        for number, level in enumerate(index.names)
        if (has_labels if level is None else level not in frame.columns)
    ]
    header, columns = [], []
    named += frame.items()
    for label, cells in named:
        header.append(" ".join(map(cell_text, label if isinstance(label, tuple) else [label])))
        if cells.dtype == np.float64:
            columns.append(Column(pa.array(cells.to_numpy(), from_pandas=True)))
        else:
            columns.append(Column(np.where(pd.isna(cells), np.array(None), cells.astype(object))))
    return Sheet(name, columns, np.arange(1, len(frame) + 1), header)
