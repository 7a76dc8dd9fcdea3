"""The chunks of one group's results. They are coded here: Zarr costs ten times as much a chunk."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numcodecs import Zstd
from numpy.typing import NDArray

from ratecube.cluster.files import StoreFiles
from ratecube.cluster.layout import GroupLayout, Positions
from ratecube.errors import StoreError
from ratecube.scenarios.analysis import STATUS, Arrays, Variable
from ratecube.status import Status

CHUNK_CODEC = Zstd(level=1, checksum=True)
Place = tuple[int, int]  # a chunk's scenario, and its number along the dates


def unpack(content: bytes | None) -> bytes | None:
    """None for a file that is missing or fails its checksum."""
    try:
        return bytes(CHUNK_CODEC.decode(content)) if content else None
    except (RuntimeError, MemoryError, OverflowError, SystemError):  # a bad header claims any size
        return None


@dataclass(frozen=True)
class Chunks:
    files: StoreFiles
    group: str
    variables: Sequence[Variable]
    sizes: dict[str, int]  # of a chunk, by dim

    @classmethod
    def of(cls, files: StoreFiles, group: str, layout: GroupLayout) -> "Chunks":
        return cls(files, group, layout.variables, layout.chunk_sizes)

    def key(self, variable: Variable, place: Place) -> str:
        return f"{self.group}/{variable.name}/c.{place[0]}.{place[1]}{'.0' * len(variable.dims)}"

    def _shape(self, variable: Variable) -> list[int]:
        return [self.sizes[dim] for dim in ("date", *variable.dims)]

    def decode(self, variable: Variable, content: bytes | None) -> NDArray[np.generic] | None:
        shape, dtype = self._shape(variable), np.dtype(variable.dtype).newbyteorder("<")
        if (plain := unpack(content)) is None or len(plain) != math.prod(shape) * dtype.itemsize:
            return None
        return np.frombuffer(plain, dtype).reshape(shape)

    def places(self, cells: NDArray[np.bool_]) -> Iterator[tuple[Place, Positions]]:
        """The chunks that hold the marked (scenario, date) cells, with those cells' dates."""
        for scenario in np.flatnonzero(cells.any(axis=1)):
            dates = np.flatnonzero(cells[scenario])
            numbers = dates // self.sizes["date"]
            for own in np.split(dates, np.flatnonzero(np.diff(numbers)) + 1):
                yield (int(scenario), int(own[0]) // self.sizes["date"]), own

    def read_by_cell(self, variable: Variable, shape: tuple[int, ...]) -> NDArray[np.generic]:
        """A variable of (scenario, date). A damaged chunk reads as one that was never written."""
        length = self.sizes["date"]
        count = -(-shape[1] // length)
        values = np.full((shape[0], count, length), variable.fill_value, variable.dtype)
        names = set(self.files.names(f"{self.group}/{variable.name}"))
        places = [(s, n) for s, n in np.ndindex(shape[0], count) if f"c.{s}.{n}" in names]
        contents = self.files.read_many([self.key(variable, place) for place in places])
        for place, content in zip(places, contents, strict=True):
            if (chunk := self.decode(variable, content)) is not None:
                values[place] = chunk
        return values.reshape(shape[0], -1)[:, : shape[1]]

    def done(self, shape: tuple[int, ...]) -> NDArray[np.bool_]:
        return np.asarray(self.read_by_cell(STATUS, shape) != Status.PENDING)

    def read(self, place: Place) -> Arrays | None:
        """Every variable, or None if one is damaged or missing."""
        contents = self.files.read_many([self.key(variable, place) for variable in self.variables])
        found = {}
        for variable, content in zip(self.variables, contents, strict=True):
            if (chunk := self.decode(variable, content)) is None:
                return None
            found[variable.name] = chunk.copy()
        return found

    def blank(self) -> Arrays:
        return {
            v.name: np.full(self._shape(v), v.fill_value, np.dtype(v.dtype).newbyteorder("<"))
            for v in self.variables
        }

    def write(self, place: Place, chunks: Arrays) -> None:
        """What vouches for the rest comes last: how far the scores read, and then the status."""
        first: dict[str, bytes] = {}
        last: dict[str, bytes] = {}
        for variable in self.variables:
            batch = last if variable.name in ("status", "scored_through") else first
            batch[self.key(variable, place)] = CHUNK_CODEC.encode(chunks[variable.name])
        self.files.write_many(first)
        for key in sorted(last):
            self.files.write(key, last[key])

    def write_cells(
        self, positions: dict[str, Positions], results: Arrays, *, among_others: bool
    ) -> None:
        """Some dates of one chunk. A dim that has no positions is written whole."""
        numbers, dates = np.divmod(positions["date"], self.sizes["date"])
        place = (int(positions["scenario"][0]), int(numbers[0]))
        chunks = self.read(place) if among_others else self.blank()
        if chunks is None:
            self.discard(place)
            raise StoreError(f"{self.key(STATUS, place)}: the cells beside these were damaged.")
        for variable in self.variables:
            chunks[variable.name][self.index(variable, dates, positions)] = results[variable.name]
        self.write(place, chunks)

    def index(
        self, variable: Variable, dates: Positions, positions: dict[str, Positions]
    ) -> tuple[Positions, ...]:
        if positions.keys().isdisjoint(variable.dims):
            return (dates,)
        whole = {dim: np.arange(self.sizes[dim]) for dim in variable.dims}
        return np.ix_(dates, *(positions.get(dim, whole[dim]) for dim in variable.dims))

    def discard(self, place: Place) -> None:
        """Make all its cells pending. Status goes first, since it vouches for the rest."""
        for variable in sorted(self.variables, key=lambda variable: variable.name != "status"):
            self.files.remove(self.key(variable, place))

    def discard_cells(self, place: Place, dates: Positions) -> None:
        if (chunks := self.read(place)) is not None:
            for variable in self.variables:
                chunks[variable.name][dates % self.sizes["date"]] = variable.fill_value
        if chunks is None or (chunks["status"] == Status.PENDING).all():
            self.discard(place)
            return
        self.files.write(self.key(STATUS, place), CHUNK_CODEC.encode(chunks["status"]))
        self.write(place, chunks)
