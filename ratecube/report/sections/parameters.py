"""Each model's parameters: over time, or as they stand if there is only one date."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ratecube.report import charts
from ratecube.report.pickers import benchmark_nodes, history, scenario_picker
from ratecube.report.reader import Array, Group, Store
from ratecube.report.views import Choice, Picker, Section, Spec, View, evenly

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


def _view(choice: Choice, group: Group, name: str, dates: Array) -> View:
    variable = group.variables[name]
    dims, unit = variable.dims[2:], "" if variable.units == "1" else variable.units
    caption, title = f"{variable.long_name}.", f"{name} ({unit})" if unit else name
    if dates.size > 1:
        lines = _lines(choice, group, name, dates)
        figure = charts.over_time(lines, title, height=290)
        if dims:
            count = np.prod([group.sizes[dim] for dim in dims])
            caption += f" By {' x '.join(dims)}: {len(lines)} of {count:,}."
    else:
        values = choice.take(group, name, date=dates[0])
        if not dims:
            figure = charts.number(values, unit)
        elif len(dims) == 2:
            figure = charts.heat_map(group, values, unit, signed=False, dims=dims, cell_format=None)
        elif (years := f"{dims[0]}_years") in group:
            curve = charts.line(group.labels(years), values, None, charts.BLUE)
            figure = charts.chart([curve], f"{dims[0]} (years)", title)
        else:
            figure = charts.bars(
                [charts.bar(values, None, charts.BLUE)], group.labels(dims[0]), title
            )
    key = f"{group.path}/parameters/{name}"
    return View(key, f"{group.model}: {name}", figure, caption, "third", group.path)


def sections(store: Store) -> Iterator[Section]:
    kinds = ("calibration", "smiles", "exposure")
    if not (models := [own for kind in kinds for own in store.valued(kind) if _parameters(own)]):
        return
    notes: list[str] = []
    dates = {own: history([own], notes) for own in models}

    def draw(choice: Choice) -> Iterator[View]:
        for own in models:
            yield from (_view(choice, own, name, dates[own]) for name in _parameters(own))

    pickers = [Picker("model", np.array([own.path for own in models])), scenario_picker(models)]
    yield Section("Parameters", pickers, draw, notes)
