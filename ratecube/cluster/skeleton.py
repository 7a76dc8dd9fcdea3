"""A layout as Zarr 3 metadata and coordinate chunks, and back again.

Only readers need the Zarr library: importing it and creating arrays with it would add a second to
every run.
"""

import json
from typing import Any

import numpy as np
from numcodecs import VLenUTF8
from numpy.typing import NDArray

from ratecube.cluster.chunks import CHUNK_CODEC, unpack
from ratecube.cluster.files import StoreFiles
from ratecube.cluster.layout import GroupLayout
from ratecube.scenarios.analysis import Known, Variable
from ratecube.status import Status
from ratecube.store_format import CELL_DIMS, ROOT_KEY

Metadata = dict[str, Any]
# Fixed, so that a longer coordinate still reads correctly under the metadata from before.
_LABELS_PER_CHUNK = 4096
_TEXT = "string"
_BLANKS: dict[str, Any] = {_TEXT: "", "bool": False, "int64": 0, "float64": "NaN"}


def _group(attributes: dict[str, Any]) -> Metadata:
    return {"attributes": attributes, "zarr_format": 3, "node_type": "group"}


def _array(
    variable: Variable, shape: dict[str, int], chunks: list[int], data_type: str
) -> Metadata:
    attributes: dict[str, Any] = {"units": variable.units, "long_name": variable.long_name}
    if variable.is_status:
        attributes["flag_values"] = [int(status) for status in Status]
        attributes["flag_meanings"] = " ".join(status.label for status in Status)
    serialiser = {"name": "bytes", "configuration": {"endian": "little"}}
    return {
        "shape": list(shape.values()),
        "data_type": data_type,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
        # Folders for each dim would take more room than a small chunk does.
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": variable.fill_value if variable.is_status else _BLANKS[data_type],
        "codecs": [
            {"name": "vlen-utf8", "configuration": {}} if data_type == _TEXT else serialiser,
            {"name": "zstd", "configuration": {"level": CHUNK_CODEC.level, "checksum": True}},
        ],
        "attributes": attributes,
        "dimension_names": list(shape),
        "zarr_format": 3,
        "node_type": "array",
    }


def _chunk_shape(array: Metadata) -> list[int]:
    return list(array["chunk_grid"]["configuration"]["chunk_shape"])


def _known_keys(path: str, array: Metadata) -> list[str]:
    length, *rest = _chunk_shape(array)
    return [f"{path}/c.{n}{'.0' * len(rest)}" for n in range(-(-array["shape"][0] // length))]


def _dtype(array: Metadata) -> np.dtype[Any]:
    return np.dtype(object if array["data_type"] == _TEXT else array["data_type"]).newbyteorder("<")


def _known_chunks(path: str, array: Metadata, values: NDArray[Any]) -> dict[str, bytes]:
    keys, shape = _known_keys(path, array), _chunk_shape(array)
    padded = np.full((len(keys) * shape[0], *shape[1:]), array["fill_value"], _dtype(array))
    padded[: len(values)] = values
    return {
        key: CHUNK_CODEC.encode(VLenUTF8().encode(own) if array["data_type"] == _TEXT else own)
        for key, own in zip(keys, padded.reshape(-1, *shape), strict=True)
    }


def render_skeleton(
    layouts: dict[str, GroupLayout], attributes: dict[str, Any]
) -> dict[str, bytes]:
    """Every file of a store with no results, by key. The root holds the consolidated metadata."""
    nodes: dict[str, Metadata] = {}
    files: dict[str, bytes] = {}
    for group, layout in layouts.items():
        sizes = dict(zip(layout.dims, layout.shape(layout.dims), strict=True))
        beside = [n for n, own in layout.known.items() if own.is_coordinate and n not in sizes]
        nodes[group.partition("/")[0]] = _group({})
        nodes[group] = _group({"coordinates": " ".join(sorted(beside))})
        for name, known in layout.known.items():
            values, path = known.values, f"{group}/{name}"
            nodes[path] = _array(
                known.variable,
                dict(zip(known.variable.dims, values.shape, strict=True)),
                [_LABELS_PER_CHUNK // 16 ** (values.ndim - 1), *values.shape[1:]],
                _TEXT if values.dtype.kind in "OTU" else values.dtype.name,
            )
            files |= _known_chunks(path, nodes[path], values)
        for variable in layout.variables:
            shape = {dim: sizes[dim] for dim in (*CELL_DIMS, *variable.dims)}
            chunks = [layout.chunk_sizes[dim] for dim in shape]
            nodes[f"{group}/{variable.name}"] = _array(variable, shape, chunks, variable.dtype)
    files |= {f"{path}/{ROOT_KEY}": json.dumps(node).encode() for path, node in nodes.items()}
    # Zarr takes a group with no such entry for one whose members it must list.
    inline = {"kind": "inline", "must_understand": False, "metadata": {}}
    flat = {
        path: nodes[path] | ({} if "shape" in nodes[path] else {"consolidated_metadata": inline})
        for path in sorted(nodes, key=lambda path: (path.count("/"), path))
    }
    root = _group(attributes) | {"consolidated_metadata": inline | {"metadata": flat}}
    return files | {ROOT_KEY: json.dumps(root).encode()}


class Skeleton:
    """The groups as the root's metadata has them: arrays beyond it were never committed."""

    def __init__(self, files: StoreFiles, root: Metadata) -> None:
        self._files, self._nodes = files, root["consolidated_metadata"]["metadata"]
        recipes = root["attributes"]["provenance"]["groups"]
        self.digests = {group: recipe["labels"] for group, recipe in recipes.items()}
        self.layouts: dict[str, GroupLayout] = {}
        self.unlabelled: dict[str, GroupLayout] = {}  # those that have lost a coordinate
        self.faults: dict[str, str] = {}  # by key
        for group in (group for group in recipes if group in self._nodes):
            earlier, layout = len(self.faults), self._read_layout(group)
            (self.layouts if len(self.faults) == earlier else self.unlabelled)[group] = layout

    def _read_layout(self, group: str) -> GroupLayout:
        coordinates = self._nodes[group]["attributes"]["coordinates"].split()
        known, variables, dates_per_chunk = {}, [], 0
        for path, array in self._nodes.items():
            parent, _, name = path.rpartition("/")
            if parent != group:
                continue
            dims, attributes = tuple(array["dimension_names"]), array["attributes"]
            described = attributes["units"], attributes["long_name"]
            if dims[:2] == CELL_DIMS:
                variables.append(Variable(name, dims[2:], *described, "flag_values" in attributes))
                dates_per_chunk = _chunk_shape(array)[1]
            elif (values := self._read_known(path, array)) is not None:
                is_coordinate = name in coordinates or dims == (name,)
                known[name] = Known(Variable(name, dims, *described), values, is_coordinate)
        variables.sort(key=lambda variable: variable.name == "status")
        return GroupLayout(known, tuple(variables), dates_per_chunk)

    def _read_known(self, path: str, array: Metadata) -> NDArray[Any] | None:
        keys, chunks, is_text = _known_keys(path, array), [], array["data_type"] == _TEXT
        for key, content in zip(keys, self._files.read_many(keys), strict=True):
            if (plain := unpack(content)) is None:
                self.faults[key] = "missing" if content is None else "damaged"
                return None
            flat = VLenUTF8().decode(plain) if is_text else np.frombuffer(plain, _dtype(array))
            chunks.append(flat.reshape(_chunk_shape(array)))
        values = np.concatenate(chunks)[: array["shape"][0]]
        return values.astype("T") if is_text else values

    def metadata_faults(self) -> dict[str, str]:
        """Of the files that the root's copy stands in for."""
        keys, faults = [f"{path}/{ROOT_KEY}" for path in self._nodes], {}
        for key, content in zip(keys, self._files.read_many(keys), strict=True):
            try:
                json.loads(content or b"")
            except ValueError:
                faults[key] = "missing" if content is None else "damaged"
        return faults
