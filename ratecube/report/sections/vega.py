"""The vega surface, and how much of the P&L it explains."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ratecube.report import charts
from ratecube.report.pickers import date_picker, history, scenario_picker
from ratecube.report.reader import Array, Group, Store
from ratecube.report.views import Choice, Section, View

_PNL = f"P&L ({charts.AMOUNT})"
_MOVES = "A move runs from a valuation date to the next accepted date, with curve and time held."
_SURFACES = {
    "node_vega": ("node vega", "The book's direct slope in each quote."),
    "vega": ("vega along the model", "The same risk as the model sees it. It is no hedge ratio."),
}
_SERIES = {
    "pnl_actual": ("actual", charts.INK, "solid"),
    "pnl_explained": ("explained by the model", charts.BLUE, "solid"),
    "pnl_node_vega": ("by node vega", charts.ORANGE, "dot"),
}


def _running_sum(group: Group, name: str, dates: Array, scenario: str) -> Array:
    """Over all the group's dates, even if fewer are drawn."""
    pnl = group.select(name, scenario=scenario)
    total = np.where(np.isnan(pnl), np.nan, np.nancumsum(pnl))
    return np.asarray(total[group.find("date", dates)])


def _sum_by_parameter(group: Group, scenario: str) -> Array:
    pnl = group.select("pnl_by_parameter", scenario=scenario)
    return np.where(np.isnan(pnl).all(axis=0), np.nan, np.nansum(pnl, axis=0))


def _explain(choice: Choice, group: Group, dates: Array) -> Iterator[View]:
    lines = [
        charts.line(dates, choice.by_scenario(partial(_running_sum, group, name, dates)), *style)
        for name, style in _SERIES.items()
    ]
    figure = charts.over_time(lines, f"cumulative {_PNL}")
    yield View(f"{group.path}/pnl", f"{group.model}: P&L explain", figure, _MOVES, "full")

    actual, explained = (choice.take(group, name, date=dates) for name in [*_SERIES][:2])
    ends = np.stack([np.fmin.reduce(actual.values, -1), np.fmax.reduce(actual.values, -1)], -1)
    diagonal = charts.line(actual.with_values(ends), actual.with_values(ends), None, charts.GREY)
    moves = charts.points(actual, explained, None, charts.BLUE, size=5, opacity=0.55)
    moves |= {
        "customdata": dates,
        "hovertemplate": "%{customdata|%Y-%m-%d}: actual %{x:,.6~r}, explained %{y}<extra></extra>",
    }
    traces = [diagonal | {"mode": "lines", "hoverinfo": "skip"}, moves]
    figure = charts.chart(traces, f"actual {_PNL}", f"explained {_PNL}", hovermode="closest")
    caption = "A point on the line is a move that the model explains in full."
    yield View(f"{group.path}/moves", f"{group.model}: each move", figure, caption)

    shares = charts.bar(choice.by_scenario(partial(_sum_by_parameter, group)), None, charts.BLUE)
    figure = charts.bars([shares], group.labels("parameter"), _PNL)
    title = f"{group.model}: explained P&L by parameter"
    yield View(f"{group.path}/pnl_by_parameter", title, figure, "Summed over all the moves.")


def sections(store: Store) -> Iterator[Section]:
    if not (models := store.valued("vega")):
        return
    notes: list[str] = []
    scored = {
        own: history([own], notes)
        for own in models
        if np.isfinite(own.select("pnl_actual", scenario="base")).any()
    }

    def draw(choice: Choice) -> Iterator[View]:
        for own in models:
            for name, (title, caption) in _SURFACES.items():
                values, unit = choice.take(own, name), f"{charts.AMOUNT} per bp"
                figure = charts.heat_map(own, values, unit, signed=True, cell_format=None)
                yield View(f"{own.path}/{name}", f"{own.model}: {title}", figure, caption)
            if own in scored:
                yield from _explain(choice, own, scored[own])

    yield Section("Vega", [date_picker(models), scenario_picker(models)], draw, notes)
