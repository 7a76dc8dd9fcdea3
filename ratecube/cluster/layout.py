"""The shape of each group of a store: what a plan wants, what a store has, and their union."""

import hashlib
import json
import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratecube.scenarios.analysis import Known, Variable, labels
from ratecube.scenarios.plan import Plan
from ratecube.store_format import CELL_DIMS, DATE_UNITS

Positions = NDArray[np.int64]


@dataclass(frozen=True)
class GroupLayout:
    known: dict[str, Known]
    variables: tuple[Variable, ...]  # status comes last
    dates_per_chunk: int

    @property
    def dims(self) -> list[str]:
        return [name for name, known in self.known.items() if known.variable.dims == (name,)]

    def labels(self, dim: str) -> list[Any]:
        return list(self.known[dim].values.tolist())

    def shape(self, dims: Collection[str]) -> tuple[int, ...]:
        return tuple(len(self.known[dim].values) for dim in dims)

    @property
    def chunk_sizes(self) -> dict[str, int]:
        sizes = dict(zip(self.dims, self.shape(self.dims), strict=True))
        return sizes | {"scenario": 1, "date": self.dates_per_chunk}

    @property
    def result_bytes(self) -> int:
        return sum(
            math.prod(self.shape((*CELL_DIMS, *v.dims))) * np.dtype(v.dtype).itemsize
            for v in self.variables
        )

    @property
    def digest(self) -> str:
        labels = {dim: self.labels(dim) for dim in sorted(self.dims)}
        return hashlib.sha256(json.dumps(labels).encode()).hexdigest()[:16]

    def positions_of(self, other: "GroupLayout") -> dict[str, Positions]:
        """Where each of the other's labels sits in this layout; -1 for one that it lacks."""
        positions = {}
        for dim in other.dims:
            own = {label: position for position, label in enumerate(self.labels(dim))}
            positions[dim] = np.array([own.get(label, -1) for label in other.labels(dim)], np.int64)
        return positions

    def extends(self, other: "GroupLayout") -> bool:
        """Whether the other's chunks are valid here: only scenarios or dates were appended."""
        return all(
            self.labels(dim)[: len(other.labels(dim)) if dim in CELL_DIMS else None]
            == other.labels(dim)
            for dim in other.dims
        )

    def only(self, keep: dict[str, NDArray[np.bool_]]) -> "GroupLayout":
        """With the marked scenarios and dates."""
        known = {
            name: replace(known, values=known.values[keep.get(known.variable.dims[0], slice(None))])
            for name, known in self.known.items()
        }
        return replace(self, known=known)

    def union(self, newer: "GroupLayout") -> "GroupLayout":
        axes = {dim: self._united_axis(newer, dim) for dim in newer.dims}
        frame = replace(self, known=axes)
        known = dict(axes)
        positions = [(layout, frame.positions_of(layout)) for layout in (self, newer)]
        for name, entry in (self.known | newer.known).items():
            if name in axes:
                continue
            dims, kind = entry.variable.dims, entry.values.dtype.kind
            blank = {"f": np.nan, "b": False, "i": 0}.get(kind, "")
            values = np.full(frame.shape(dims), blank, entry.values.dtype if kind in "fbi" else "T")
            for layout, position in positions:
                if name in layout.known:
                    values[np.ix_(*(position[dim] for dim in dims))] = layout.known[name].values
            known[name] = replace(entry, values=values)
        names = {variable.name for variable in newer.variables}
        variables = (*(v for v in self.variables if v.name not in names), *newer.variables)
        return GroupLayout(known, variables, self.dates_per_chunk)

    def _united_axis(self, newer: "GroupLayout", dim: str) -> Known:
        """Numbers are sorted, periods are sorted by length, and other labels keep their order."""
        united = list(dict.fromkeys(self.labels(dim) + newer.labels(dim)))
        if f"{dim}_years" in newer.known:
            years = {
                label: length
                for layout in (self, newer)
                for label, length in zip(
                    layout.labels(dim), layout.labels(f"{dim}_years"), strict=True
                )
            }
            united.sort(key=years.__getitem__)
        elif not isinstance(united[0], str):
            united.sort()
        return replace(newer.known[dim], values=np.array(united))


def planned_layouts(plan: Plan) -> dict[str, GroupLayout]:
    cell_axes = [
        labels("scenario", "scenario", plan.work.scenarios),
        labels("date", "valuation date", plan.days, DATE_UNITS),
    ]
    return {
        group: GroupLayout(
            {known.variable.name: known for known in (*cell_axes, *analysis.known())},
            analysis.stored_variables,
            analysis.dates_per_block,
        )
        for group, analysis in plan.work.analyses.items()
    }
