"""A store's files and arrays, on any filesystem."""

import contextlib
import uuid
from collections.abc import Iterable
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from ratecube.cluster.layout import Positions
from ratecube.scenarios.analysis import SCORED_THROUGH, Arrays, Variable
from ratecube.store_format import open_filesystem


class StoreFiles:
    def __init__(self, url: str) -> None:
        self.url = url
        self.is_local = "://" not in url
        self._filesystem, self._path = open_filesystem(url)

    def read(self, key: str) -> bytes:
        return bytes(self._filesystem.cat_file(f"{self._path}/{key}"))

    def write(self, key: str, content: bytes) -> None:
        """All or nothing, even if the process is killed."""
        path = f"{self._path}/{key}"
        if not self.is_local:
            self._filesystem.pipe_file(path, content)
            return
        unfinished = f"{path}.{uuid.uuid4().hex}.partial"
        self._filesystem.makedirs(path.rpartition("/")[0], exist_ok=True)
        self._filesystem.pipe_file(unfinished, content)
        self._filesystem.mv(unfinished, path)

    def names(self, folder: str = "") -> list[str]:
        try:
            paths = self._filesystem.ls(
                f"{self._path}/{folder}".rstrip("/"), detail=False, refresh=True
            )
        except FileNotFoundError:
            return []
        return [path.rstrip("/").rpartition("/")[2] for path in paths]

    def remove(self, key: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._filesystem.rm(f"{self._path}/{key}", recursive=True)

    def _array(self, group: str, name: str) -> "zarr.Array[Any]":
        found = zarr.open_array(self.url, path=f"{group}/{name}", mode="r+", zarr_format=3)
        # All-NaN chunks are written too: a missing chunk then always means a lost one.
        return found.with_config({"write_empty_chunks": True})

    def read_status(self, group: str) -> NDArray[np.int8]:
        array = zarr.open_array(self.url, path=f"{group}/status", mode="r", zarr_format=3)
        return np.asarray(array[:])

    def read_scored_through(self, group: str, variables: Iterable[Variable]) -> NDArray[np.float64]:
        """(scenario, date), or one NaN for a group that reads no later date."""
        if SCORED_THROUGH not in variables:
            return np.array(np.nan)
        path = f"{group}/{SCORED_THROUGH.name}"
        return np.asarray(zarr.open_array(self.url, path=path, mode="r", zarr_format=3)[:])

    def read_cells(
        self, group: str, variables: Iterable[Variable], positions: dict[str, Positions]
    ) -> Arrays:
        """The values at the positions, by dim, of one scenario. The first axis is the date."""
        return {
            v.name: np.asarray(self._array(group, v.name).oindex[_selection(v, positions)])
            for v in variables
        }

    def write_cells(
        self,
        group: str,
        variables: Iterable[Variable],
        positions: dict[str, Positions],
        results: Arrays,
    ) -> None:
        """The inverse of ``read_cells``. Status comes last, so it vouches for all the rest."""
        for variable in sorted(variables, key=lambda variable: variable.name == "status"):
            array = self._array(group, variable.name)
            array.oindex[_selection(variable, positions)] = results[variable.name]


def _selection(variable: Variable, positions: dict[str, Positions]) -> Any:
    """Slices where possible: Zarr then replaces a whole chunk without reading it."""
    runs = (
        slice(int(along[0]), int(along[-1]) + 1) if (np.diff(along) == 1).all() else along
        for along in (positions[dim] for dim in ("date", *variable.dims))
    )
    return (int(positions["scenario"][0]), *runs)
