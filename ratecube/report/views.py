"""A figure is defined once, as Plotly's own dict, with ``Picked`` arrays wherever a picker counts.

Python and the page's script both make a plain figure of it in the same way: by indexing those.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from ratecube.report.reader import Array, Group

Spec = dict[str, Any]


@dataclass(frozen=True)
class Picked:
    """An array with a leading axis for each of some pickers."""

    by: tuple[str, ...]
    values: Array

    def with_values(self, values: Array) -> "Picked":
        return Picked(self.by, values)


@dataclass(frozen=True)
class View:
    key: str
    title: str
    figure: Spec
    caption: str = ""
    width: Literal["half", "full"] = "half"
    model: str | None = None  # the page shows it only while the model picker is on this


def evenly(size: int, count: int) -> Array:
    """At most ``count`` rising positions, spread out, with the last among them."""
    return np.linspace(size - 1, 0, min(size, count)).round().astype(np.int64)[::-1]


@dataclass(frozen=True)
class Picker:
    dim: str
    labels: Array
    default: int = 0
    ranking: Array | None = None  # positions, with the last to be dropped first; else evenly
    kept: str = "evenly spaced"  # says which labels survive thinning

    def thinned(self, count: int) -> "Picker":
        spread = self.ranking is None
        at = np.sort(evenly(self.labels.size, count) if spread else np.array(self.ranking)[:count])
        default = int(abs(at - self.default).argmin())
        at[default] = self.default
        return replace(self, labels=self.labels[at], default=default, ranking=None)


@dataclass(frozen=True)
class Choice:
    """The labels that a section's views are drawn for, by picker."""

    labels: Mapping[str, Array]

    def take(self, group: Group, name: str, /, **fixed: Any) -> Picked:
        """A variable, picked along each dim that has a picker and is not among the fixed."""
        dims = [dim for dim in group.variables[name].dims if np.ndim(fixed.get(dim, ()))]
        by = tuple(dim for dim in dims if dim in self.labels and dim not in fixed)
        values = group.select(name, **{**self.labels, **fixed})
        return Picked(by, np.moveaxis(values, [*map(dims.index, by)], range(len(by))))

    @property
    def date(self) -> Picked:
        return Picked(("date",), self.labels["date"])

    def by_scenario(self, compute: Callable[[str], Array]) -> Picked:
        """For what is small only once it is summed up, and so is read one scenario at a time."""
        return Picked(("scenario",), np.array([*map(compute, self.labels["scenario"])]))


@dataclass(frozen=True)
class Section:
    title: str
    pickers: list[Picker]
    draw: Callable[[Choice], Iterable[View]]
    notes: list[str] = field(default_factory=list)  # on what was left out

    def views(self, pickers: Iterable[Picker]) -> list[View]:
        return list(self.draw(Choice({picker.dim: picker.labels for picker in pickers})))


def map_arrays(node: Any, convert: Callable[[Picked], Any]) -> Any:
    """A copy of a figure with each array converted. A plain array is picked by nothing."""
    if isinstance(node, dict):
        return {key: map_arrays(value, convert) for key, value in node.items()}
    if isinstance(node, list):
        return [map_arrays(value, convert) for value in node]
    if isinstance(node, np.ndarray):
        return convert(Picked((), node))
    return convert(node) if isinstance(node, Picked) else node
