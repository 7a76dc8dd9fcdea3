"""A layout as Zarr metadata and coordinate chunks, and back again."""

import warnings
from typing import Any

import numpy as np
import zarr
from zarr.codecs import ZstdCodec
from zarr.storage import MemoryStore

from ratecube.cluster.layout import CELL_DIMS, GroupLayout
from ratecube.scenarios.analysis import Known, Variable
from ratecube.status import Status

# Fixed, so that a longer coordinate still reads correctly under the metadata from before.
_LABELS_PER_CHUNK = 4096


def _attributes(variable: Variable) -> dict[str, Any]:
    attributes: dict[str, Any] = {"units": variable.units, "long_name": variable.long_name}
    if variable.is_status:
        attributes["flag_values"] = [int(status) for status in Status]
        attributes["flag_meanings"] = " ".join(status.label for status in Status)
    return attributes


def _add_group(root: zarr.Group, path: str, layout: GroupLayout) -> None:
    coordinates = [
        name
        for name, known in layout.known.items()
        if known.is_coordinate and name not in layout.dims
    ]
    group = root.create_group(path, attributes={"coordinates": " ".join(coordinates)})
    codec = ZstdCodec(level=1, checksum=True)
    for name, known in layout.known.items():
        is_text = known.values.dtype.kind in "OTU"
        group.create_array(
            name,
            shape=known.values.shape,
            chunks=(_LABELS_PER_CHUNK // 16 ** (known.values.ndim - 1), *known.values.shape[1:]),
            dtype=str if is_text else known.values.dtype,
            compressors=codec,
            dimension_names=known.variable.dims,
            attributes=_attributes(known.variable),
            config={"write_empty_chunks": True},
        )[:] = known.values
    for variable in layout.variables:
        group.create_array(
            variable.name,
            shape=layout.shape((*CELL_DIMS, *variable.dims)),
            chunks=(1, layout.dates_per_chunk, *layout.shape(variable.dims)),
            # Folders for each dim would take more room than a small chunk does.
            chunk_key_encoding={"name": "default", "separator": "."},
            dtype=variable.dtype,
            fill_value=variable.fill_value,
            compressors=codec,
            dimension_names=(*CELL_DIMS, *variable.dims),
            attributes=_attributes(variable),
        )


def render_skeleton(
    layouts: dict[str, GroupLayout], attributes: dict[str, Any]
) -> dict[str, bytes]:
    """Every file of a store with no results, by key. The root holds the consolidated metadata."""
    files: dict[str, Any] = {}
    store = MemoryStore(files)
    root = zarr.create_group(store, zarr_format=3, attributes=attributes)
    for path, layout in layouts.items():
        _add_group(root, path, layout)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(store)
    return {key: content.to_bytes() for key, content in files.items()}


def read_layouts(url: str, paths: list[str]) -> dict[str, GroupLayout]:
    """The groups as the root's metadata has them: arrays beyond it were never committed."""
    root = zarr.open_group(url, mode="r", use_consolidated=True)
    layouts = {}
    for path in paths:
        group = root[path]
        assert isinstance(group, zarr.Group)
        coordinates = str(group.attrs["coordinates"]).split()
        known, variables, dates_per_chunk = {}, [], 0
        for name, array in group.arrays():
            dims = tuple(map(str, getattr(array.metadata, "dimension_names", ())))
            units, long_name = str(array.attrs["units"]), str(array.attrs["long_name"])
            if dims[:2] == CELL_DIMS:
                is_status = "flag_values" in array.attrs
                variables.append(Variable(name, dims[2:], units, long_name, is_status))
                dates_per_chunk = array.chunks[1]
            else:
                is_coordinate = name in coordinates or dims == (name,)
                variable = Variable(name, dims, units, long_name)
                known[name] = Known(variable, np.asarray(array[:]), is_coordinate)
        variables.sort(key=lambda variable: variable.name == "status")
        layouts[path] = GroupLayout(known, tuple(variables), dates_per_chunk)
    return layouts
