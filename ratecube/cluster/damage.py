"""Finding damaged and missing chunks, and making their cells pending again."""

import contextlib
import json
import math
from collections.abc import Iterator

from ratecube.cluster.chunks import Chunks, Place
from ratecube.cluster.files import StoreFiles
from ratecube.cluster.layout import GroupLayout
from ratecube.cluster.skeleton import Skeleton
from ratecube.errors import StoreError
from ratecube.scenarios.analysis import STATUS
from ratecube.store_format import CELL_DIMS, existing_root, store_url

# A run reads a store up to this size by itself. In a larger one it checks what `verify` noted.
MOST_CHUNKS_UNASKED, MOST_BYTES_UNASKED = 5_000, 500_000_000
_NOTE_KEY = "_damaged"
_MOST_NAMED = 50


def _faults(chunks: Chunks, place: Place) -> Iterator[tuple[str, str]]:
    keys = [chunks.key(variable, place) for variable in chunks.variables]
    contents = chunks.files.read_many(keys)
    for variable, key, content in zip(chunks.variables, keys, contents, strict=True):
        if chunks.decode(variable, content) is None:
            yield key, "missing" if content is None else "damaged"


def _written_places(chunks: Chunks) -> list[Place]:
    names = (name.split(".") for name in chunks.files.names(f"{chunks.group}/{STATUS.name}"))
    return sorted((int(n[1]), int(n[2])) for n in names if len(n) == 3 and n[0] == "c")


def _chunk_grid(layout: GroupLayout) -> tuple[int, int]:
    scenarios, dates = layout.shape(CELL_DIMS)
    return scenarios, math.ceil(dates / layout.dates_per_chunk)


def verify(url: str) -> list[str]:
    """Read every chunk, and describe each fault. They are noted in the store for the next run."""
    files, root = StoreFiles(url), existing_root(url)
    skeleton = Skeleton(files, root)
    faults = skeleton.faults | skeleton.metadata_faults()
    lines = [f"{key} is {fault}" for key, fault in faults.items()]
    note: dict[str, list[Place]] = {}
    for group, layout in skeleton.layouts.items():
        chunks, (rows, count) = Chunks.of(files, group, layout), _chunk_grid(layout)
        everywhere = ((row, number) for row in range(rows) for number in range(count))
        scenarios, days = layout.labels("scenario"), layout.known["date"].values.astype("M8[D]")
        for place in everywhere if root["attributes"]["complete"] else _written_places(chunks):
            dates = days[place[1] * layout.dates_per_chunk :][: layout.dates_per_chunk]
            for key, fault in _faults(chunks, place):
                cells = f"scenario {scenarios[place[0]]!r}, {dates[0]} to {dates[-1]}"
                lines.append(f"{key} is {fault} ({cells})")
                note.setdefault(group, []).append(place)
    if lines:
        with contextlib.suppress(StoreError):  # whoever may only read can still verify
            files.write(_NOTE_KEY, json.dumps(note).encode())
    return lines


def require_whole(store: str) -> None:
    if faults := verify(store_url(store)):
        more = [f"and {len(faults) - _MOST_NAMED:,} more"] * (len(faults) > _MOST_NAMED)
        listed = "".join(f"\n  {line}" for line in faults[:_MOST_NAMED] + more)
        raise StoreError(f"{store} is not whole:{listed}\nRun its job again to repair it.")


class Damage:
    """What a run finds damaged before it starts."""

    def __init__(self, files: StoreFiles, layouts: dict[str, GroupLayout]) -> None:
        self._files, note = files, files.read(_NOTE_KEY)
        self.was_noted = note is not None
        count = sum(math.prod(_chunk_grid(own)) * len(own.variables) for own in layouts.values())
        size = sum(layout.result_bytes for layout in layouts.values())
        is_small = count <= MOST_CHUNKS_UNASKED and size <= MOST_BYTES_UNASKED
        self.places: dict[str, list[Place]] = {}
        for group, layout in layouts.items():
            chunks = Chunks.of(files, group, layout)
            noted = {(row, number) for row, number in json.loads(note or "{}").get(group, ())}
            doubted = _written_places(chunks) if is_small else sorted(noted)
            if places := [place for place in doubted if any(_faults(chunks, place))]:
                self.places[group] = places

    def discard(self, layouts: dict[str, GroupLayout]) -> None:
        for group, places in self.places.items():
            for place in places:
                Chunks.of(self._files, group, layouts[group]).discard(place)
        if self.was_noted:
            self._files.remove(_NOTE_KEY)
