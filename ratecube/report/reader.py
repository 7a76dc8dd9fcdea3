"""A store's arrays as NumPy, with unfinished cells blanked. Far quicker to start than xarray."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.storage import FsspecStore, LocalStore, StorePath

from ratecube.errors import InputError, without_credentials
from ratecube.status import KEEPS_RESULTS, Status
from ratecube.store_format import (
    CELL_DIMS,
    DATE_UNITS,
    ROOT_KEY,
    existing_root,
    store_errors,
    store_url,
)

Array = NDArray[Any]
Positions = int | Sequence[int] | Array


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    units: str
    long_name: str
    status_names: dict[int, str]  # empty unless it is a status


class Store:
    """The groups as the root's metadata has them: anything beyond it was never committed."""

    def __init__(self, store: str | os.PathLike[str]) -> None:
        self.url = store_url(store)
        self.name = without_credentials(self.url)
        root = existing_root(self.url)
        self.attributes: dict[str, Any] = root["attributes"]
        self.files = (
            FsspecStore.from_url(self.url, read_only=True)
            if "://" in self.url
            else LocalStore(self.url, read_only=True)
        )
        if not root.get("consolidated_metadata"):
            raise self.damaged(ROOT_KEY, "it lists no arrays")
        nodes = root["consolidated_metadata"]["metadata"]
        paths = [key.removesuffix("/status") for key in nodes if key.endswith("/status")]
        paths.sort(key=lambda path: (path != "market", path))
        self.groups = {path: Group(self, path, nodes) for path in paths}

    def models(self, analysis: str) -> list["Group"]:
        return [group for path, group in self.groups.items() if path.split("/")[0] == analysis]

    def valued(self, analysis: str) -> list["Group"]:
        """Its groups that have any result yet."""
        return [group for group in self.models(analysis) if group.has_results.any()]

    def damaged(self, key: str, reason: object) -> InputError:
        return InputError(
            f"{self.name}: {key} is damaged ({reason}). "
            f"To find all the damage, run: ratecube show --verify {self.name}"
        )


class Group:
    def __init__(self, store: Store, path: str, nodes: dict[str, Any]) -> None:
        self.path, self.model = path, path.rpartition("/")[2]
        self._store = store
        self._metadata = {
            key.removeprefix(f"{path}/"): node
            for key, node in nodes.items()
            if key.startswith(f"{path}/")
        }
        self._arrays: dict[str, zarr.Array[Any]] = {}
        self._labels: dict[str, Array] = {}
        self.variables = {name: _variable(node) for name, node in self._metadata.items()}
        self.sizes: dict[str, int] = {
            dim: size
            for node in (self._metadata["status"], *self._metadata.values())
            for dim, size in zip(node["dimension_names"], node["shape"], strict=True)
        }
        # A store that xarray has saved anew lists them on each variable.
        listing = (node["attributes"] for node in (nodes[path], *self._metadata.values()))
        listed = (name for own in listing for name in own.get("coordinates", "").split())
        self.coordinates: list[str] = list(dict.fromkeys(listed))
        self.results = sorted(self.variables.keys() - self.sizes.keys() - set(self.coordinates))

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def labels(self, name: str) -> Array:
        """A dim's labels, or the whole of another array that was known before the run."""
        if name not in self._labels:
            self._labels[name] = self.read(name)
        return self._labels[name]

    @cached_property
    def status(self) -> Array:
        """(scenario, date). It is read before any result, so it holds while a run is writing."""
        return self._stored("status", [np.arange(self.sizes[dim]) for dim in CELL_DIMS])

    @cached_property
    def has_results(self) -> Array:
        """(scenario, date). The market keeps its values whatever the screen made of them."""
        if self.path == "market":
            return np.asarray(self.status != Status.PENDING)
        return np.isin(self.status, KEEPS_RESULTS)

    def read(self, name: str, /, **positions: Positions) -> Array:
        """By position, where an integer drops its dim. A pending cell is NaN, or `pending`."""
        variable = self.variables[name]
        wanted = [positions.get(dim, np.arange(self.sizes[dim])) for dim in variable.dims]
        axes = [np.atleast_1d(np.asarray(along, dtype=np.int64)) for along in wanted]
        if variable.dims[:2] == CELL_DIMS:
            status = self.status[np.ix_(*axes[:2])]
            values = status if name == "status" else self._stored(name, axes)
            values[status == Status.PENDING] = Status.PENDING if variable.status_names else np.nan
        else:
            values = self._stored(name, axes)
        values = values.squeeze(tuple(n for n, along in enumerate(wanted) if np.ndim(along) == 0))
        return values.astype("M8[D]") if variable.units == DATE_UNITS else values

    def select(self, name: str, /, **labels: Any) -> Array:
        """By label, where a lone one drops its dim. NaN for a failed cell or a label it lacks."""
        dims = self.variables[name].dims
        at = {dim: self.find(dim, labels[dim]) for dim in dims if dim in labels}
        at = {dim: at.get(dim, np.arange(self.sizes[dim])) for dim in dims}
        found = {dim: along[along >= 0] for dim, along in at.items()}
        stored = self.read(name, **found)
        blank = np.array("NaT", "M8[D]") if stored.dtype.kind == "M" else np.array(np.nan)
        if dims[:2] == CELL_DIMS:
            stored[~self.has_results[np.ix_(found["scenario"], found["date"])]] = blank
        values = np.full([along.size for along in at.values()], blank)
        values[np.ix_(*(along >= 0 for along in at.values()))] = stored
        lone = (n for n, dim in enumerate(dims) if dim in labels and np.ndim(labels[dim]) == 0)
        return values.squeeze(tuple(lone))

    def find(self, dim: str, labels: Any) -> Array:
        """The position of each label, or -1."""
        own = {label: position for position, label in enumerate(self.labels(dim).tolist())}
        return np.array([own.get(label, -1) for label in np.atleast_1d(labels).tolist()], np.int64)

    def date_blocks(self, name: str, dates: Array, most_values: int = 500_000) -> Iterator[Array]:
        """Rising positions of dates, in as many whole chunks as fit, and at least one."""
        chunk = self._metadata[name]["chunk_grid"]["configuration"]["chunk_shape"]
        span = chunk[1] * max(1, most_values // max(1, int(np.prod(chunk))))
        yield from np.split(dates, np.flatnonzero(np.diff(dates // span)) + 1)

    def _stored(self, name: str, axes: list[Array]) -> Array:
        key = f"{self.path}/{name}"
        if name not in self._arrays:
            place = StorePath(self._store.files, key)
            self._arrays[name] = zarr.Array.from_dict(place, self._metadata[name])
        array = self._arrays[name]
        if not all(along.size for along in axes):
            return np.empty([along.size for along in axes], array.dtype)
        runs = tuple(  # Zarr reads a slice far faster than a list
            slice(int(along[0]), int(along[-1]) + 1) if (np.diff(along) == 1).all() else along
            for along in axes
        )
        with store_errors(self._store.url, "read"):
            try:
                return np.asarray(array.oindex[runs])
            except (RuntimeError, ValueError) as error:
                raise self._store.damaged(f"a chunk of /{key}", error) from None


def _variable(node: dict[str, Any]) -> Variable:
    own = node["attributes"]
    names = zip(own.get("flag_values", ()), own.get("flag_meanings", "").split(), strict=True)
    return Variable(tuple(node["dimension_names"]), own["units"], own["long_name"], dict(names))
