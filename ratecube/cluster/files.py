"""A store's files and arrays, on any filesystem."""

import contextlib
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numcodecs import Zstd
from numpy.typing import NDArray

from ratecube.cluster.layout import Positions
from ratecube.scenarios.analysis import SCORED_THROUGH, Arrays, Variable
from ratecube.store_format import open_filesystem

CHUNK_CODEC = Zstd(level=1, checksum=True)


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
        unfinished = Path(f"{path}.{uuid.uuid4().hex}.partial")
        unfinished.parent.mkdir(parents=True, exist_ok=True)
        unfinished.write_bytes(content)
        unfinished.replace(path)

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
        return zarr.open_array(self.url, path=f"{group}/{name}", mode="r", zarr_format=3)

    def read_status(self, group: str) -> NDArray[np.int8]:
        return np.asarray(self._array(group, "status")[:])

    def read_scored_through(self, group: str, variables: Iterable[Variable]) -> NDArray[np.float64]:
        """(scenario, date), or one NaN for a group that reads no later date."""
        if SCORED_THROUGH not in variables:
            return np.array(np.nan)
        return np.asarray(self._array(group, SCORED_THROUGH.name)[:])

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
        chunk_sizes: dict[str, int],
        results: Arrays,
    ) -> None:
        """The inverse of ``read_cells``, in one chunk. Status comes last, to vouch for the rest.

        Chunks are encoded here: through Zarr, a small one would cost ten times as much.
        """
        chunk, dates = np.divmod(positions["date"], chunk_sizes["date"])
        for variable in sorted(variables, key=lambda variable: variable.name == "status"):
            place = (positions["scenario"][0], chunk[0], *(0 for _ in variable.dims))
            key = f"{group}/{variable.name}/c.{'.'.join(map(str, place))}"
            shape = [chunk_sizes[dim] for dim in ("date", *variable.dims)]
            values = np.full(shape, variable.fill_value, np.dtype(variable.dtype).newbyteorder("<"))
            if dates.size < len(values):
                with contextlib.suppress(FileNotFoundError):
                    CHUNK_CODEC.decode(self.read(key), values)
            own = np.ix_(dates, *(positions[dim] for dim in variable.dims))
            values[own] = results[variable.name]
            self.write(key, CHUNK_CODEC.encode(values))


def _selection(variable: Variable, positions: dict[str, Positions]) -> Any:
    """Slices where possible, which Zarr reads faster."""
    runs = (
        slice(int(along[0]), int(along[-1]) + 1) if (np.diff(along) == 1).all() else along
        for along in (positions[dim] for dim in ("date", *variable.dims))
    )
    return (int(positions["scenario"][0]), *runs)
