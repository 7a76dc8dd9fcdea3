"""A selection from one group as a long table: a row for each combination of labels."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ratecube.errors import InputError, suggest
from ratecube.report.labels import as_date, position_of
from ratecube.report.reader import Array, Group, Store
from ratecube.store_format import CELL_DIMS, DATE_UNITS

# Without a choice of variables, a table has all those with the dims of the first of these.
_MAIN_RESULTS = ("cva", "vega", "rmse_bp", "vol_bp", "discount_factor", "status")


class Selection:
    """Making one checks it. Its rows are read in blocks, so any number of them fits in memory."""

    def __init__(
        self,
        store: Store,
        path: str,
        variables: Sequence[str],
        labels: Mapping[str, Sequence[object]],
        start: object = None,
        end: object = None,
    ) -> None:
        self._group = group = _find_group(store, path)
        self.variables = _find_variables(group, variables)
        self._widest = max(self.variables, key=lambda name: len(group.variables[name].dims))
        self._dims = group.variables[self._widest].dims
        for name in self.variables:
            if not self._fits(name):
                raise InputError(
                    f"{self._with_dims(name)} and {self._with_dims(self._widest)} do not share "
                    "rows. Export them one at a time."
                )
        self._positions = {dim: np.arange(group.sizes[dim]) for dim in self._dims}
        for dim, wanted in labels.items():
            if dim not in self._dims:
                raise InputError(
                    f"{self._with_dims(self._widest)} has no dim {dim!r}. "
                    f"{suggest(dim, self._dims)}"
                )
            if not wanted:
                raise InputError(f"No {dim} was chosen. Give at least one.")
            found = [position_of(label, dim, group.labels(dim)) for label in wanted]
            self._positions[dim] = np.unique(found)
        self._keep_dates(start, end)
        statuses = [name for name in group.results if group.variables[name].status_names]
        beside = [name for name in group.coordinates if self._fits(name)]
        names = (*self._dims, *beside, *self.variables, *filter(self._fits, statuses))
        self.columns = {name: group.variables[name] for name in names}
        self.units = {
            name: variable.units
            for name, variable in self.columns.items()
            if variable.units not in ("1", DATE_UNITS)
        }
        self.rows = math.prod(along.size for along in self._positions.values())

    def _fits(self, name: str) -> bool:
        return set(self._group.variables[name].dims) <= set(self._dims)

    def _with_dims(self, name: str) -> str:
        return f"{name}({', '.join(self._group.variables[name].dims)})"

    def _keep_dates(self, start: object, end: object) -> None:
        dates, chosen = self._group.labels("date"), self._positions["date"]
        first = dates[0] if start is None else as_date(start)
        last = dates[-1] if end is None else as_date(end)
        self._positions["date"] = chosen[(dates[chosen] >= first) & (dates[chosen] <= last)]
        if not self._positions["date"].size:
            raise InputError(
                f"No chosen date lies from {first} to {last}. "
                f"/{self._group.path} runs from {dates[0]} to {dates[-1]}."
            )

    def blocks(self) -> Iterator[pd.DataFrame]:
        if self._dims[:2] != CELL_DIMS:
            yield self._block(self._positions)
            return
        for scenario in self._positions["scenario"][:, None]:
            for dates in self._group.date_blocks(self._widest, self._positions["date"], 100_000):
                yield self._block(self._positions | {"scenario": scenario, "date": dates})

    def _block(self, positions: dict[str, Array]) -> pd.DataFrame:
        shape = [positions[dim].size for dim in self._dims]
        columns = {}
        for name, variable in self.columns.items():
            if variable.dims[:2] == CELL_DIMS:
                values = self._group.read(name, **positions)
            else:
                values = self._group.labels(name)[
                    np.ix_(*map(positions.__getitem__, variable.dims))
                ]
            if names := variable.status_names:
                values = np.array([*map(names.get, range(max(names) + 1))], object)[values]
            elif values.dtype.kind == "T":
                values = values.astype(object)
            values = values.transpose(np.argsort([*map(self._dims.index, variable.dims)]))
            lacking = [n for n, dim in enumerate(self._dims) if dim not in variable.dims]
            columns[name] = np.broadcast_to(np.expand_dims(values, lacking), shape).flatten()
        return pd.DataFrame(columns)


def _find_group(store: Store, path: str) -> Group:
    path = path.strip("/").replace(".", "/")
    if path in store.groups:
        return store.groups[path]
    close = [own for own in store.groups if path in own.split("/")]
    advice = f"Use one of: {', '.join(close)}." if close else suggest(path, store.groups)
    raise InputError(f"{store.name} has no group {path!r}. {advice}")


def _find_variables(group: Group, names: Sequence[str]) -> list[str]:
    for name in names:
        if name not in group.results:
            raise InputError(
                f"/{group.path} has no variable {name!r}. {suggest(name, group.results)}"
            )
    if names:
        return list(dict.fromkeys(names))
    main = next(name for name in _MAIN_RESULTS if name in group)
    alike = (
        name
        for name in group.results
        if group.variables[name].dims == group.variables[main].dims
        and not group.variables[name].status_names
    )
    return list(dict.fromkeys([main, *alike]))


def table(
    store: str | os.PathLike[str],
    group: str,
    *variables: str,
    start: object = None,
    end: object = None,
    **labels: object,
) -> pd.DataFrame:
    """The rows that ``ratecube export`` writes, with each column's unit in ``attrs["units"]``.

    group      : such as ``"exposure/hull_white"``.
    variables  : by default the group's main results.
    start, end : the first and last valuation date.
    labels     : for any dim, one label or several, as in ``netting_set=["bank", "corporate"]``.
    """
    if not all(isinstance(name, str) for name in variables):
        raise InputError("Give each variable as an argument of its own, and not in a list.")
    several = {
        dim: list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        for dim, given in labels.items()
    }
    selection = Selection(Store(store), group, variables, several, start, end)
    frame = pd.concat(selection.blocks(), ignore_index=True)
    frame.attrs["units"] = selection.units
    return frame
