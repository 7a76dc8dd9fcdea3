"""Each model's parameters: over time, or as they stand if there is only one date."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ratecube.report import charts
from ratecube.report.pickers import benchmark_nodes, history, scenario_picker
from ratecube.report.reader import Array, Group, Store
from ratecube.report.views import Choice, Picked, Picker, Section, Spec, View, evenly

_MOST_LINES = 6
# A store does not say what is a parameter. Any other variable is one, so a new model's are drawn.
_OTHER_UNITS = ("bp", "%", "currency", "day", "years")
_OTHER_NAMES = {
    "arbitrage", "extrapolated", "fixed_rate", "floored_share", "forward", "history_needed",
    "k1_on_bound", "left_out", "phi", "quote_arbitrage", "shift", "weight", "wing_arbitrage",
}  # fmt: skip


def _parameters(group: Group) -> list[str]:
    """Those with the fewest dims come first."""
    names = (
        name
        for name in group.results
        if name not in _OTHER_NAMES
        and not (own := group.variables[name]).status_names
        and not own.units.startswith(_OTHER_UNITS)
        and len(own.dims) <= 4
    )
    return sorted(names, key=lambda name: len(group.variables[name].dims))


def _lines(choice: Choice, group: Group, name: str, dates: Array) -> list[Spec]:
    dims = group.variables[name].dims[2:]
    if not dims:
        return [charts.line(dates, choice.take(group, name, date=dates), None, charts.BLUE)]
    shape = [group.sizes[dim] for dim in dims]
    places: Any = (
        np.transpose(benchmark_nodes(group))
        if dims == ("expiry", "tenor")
        else np.unravel_index(evenly(int(np.prod(shape)), _MOST_LINES), shape)
    )
    labels = {dim: group.labels(dim)[at] for dim, at in zip(dims, places, strict=True)}
    block = choice.take(group, name, date=dates, **labels)
    diagonal = block.values if len(dims) == 1 else block.values.diagonal(axis1=-2, axis2=-1)
    return [
        charts.line(
            dates,
            block.with_values(diagonal[..., n]),
            " x ".join(map(str, own)),
            charts.PALETTE[n],
        )
        for n, own in enumerate(zip(*labels.values(), strict=True))
    ]


def _with_unit(group: Group, name: str) -> str:
    units = group.variables[name].units
    return name if units == "1" else f"{name} ({units})"


def _on_one_date(group: Group, name: str, values: Picked) -> Spec:
    dims, title = group.variables[name].dims[2:], _with_unit(group, name)
    if len(dims) == 2:
        return charts.heat_map(group, values, title, signed=False, dims=dims, cell_format=None)
    if (years := f"{dims[0]}_years") in group:
        curve = charts.line(group.labels(years), values, None, charts.BLUE)
        return charts.chart([curve], f"{dims[0]} (years)", title)
    return charts.bars([charts.bar(values, None, charts.BLUE)], group.labels(dims[0]), title)


def _views(choice: Choice, group: Group, dates: Array) -> Iterator[View]:
    names, key = _parameters(group), f"{group.path}/parameters"
    scalars = [name for name in names if len(group.variables[name].dims) == 2]
    if dates.size == 1 and scalars:
        values = {_with_unit(group, n): choice.take(group, n, date=dates[0]) for n in scalars}
        title = f"{group.model} on {dates[0]}"
        yield View(key, title, charts.numbers(values), width="full", model=group.path)
    for name in names if dates.size > 1 else names[len(scalars) :]:
        dims, caption = (
            group.variables[name].dims[2:],
            f"{name}: {group.variables[name].long_name}.",
        )
        if dates.size == 1:
            figure = _on_one_date(group, name, choice.take(group, name, date=dates[0]))
        else:
            lines = _lines(choice, group, name, dates)
            figure = charts.over_time(lines, _with_unit(group, name), height=290)
            if dims:
                count = np.prod([group.sizes[dim] for dim in dims])
                caption += f" By {' x '.join(dims)}: {len(lines)} of {count:,}."
        yield View(f"{key}/{name}", f"{group.model}: {name}", figure, caption, model=group.path)


def sections(store: Store) -> Iterator[Section]:
    kinds = ("calibration", "smiles", "exposure")
    if not (models := [own for kind in kinds for own in store.valued(kind) if _parameters(own)]):
        return
    notes: list[str] = []
    dates = {own: history([own], notes) for own in models}

    def draw(choice: Choice) -> Iterator[View]:
        for own in models:
            yield from _views(choice, own, dates[own])

    pickers = [Picker("model", np.array([own.path for own in models])), scenario_picker(models)]
    yield Section("Parameters", pickers, draw, notes)
