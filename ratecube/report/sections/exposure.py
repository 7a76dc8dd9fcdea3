"""Exposure profiles by model, and xVA by scenario."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ratecube.report import charts
from ratecube.report.pickers import all_labels, date_picker, history, scenario_picker
from ratecube.report.reader import Array, Group, Store
from ratecube.report.views import Choice, Picker, Section, Spec, View

_MOST_BARS = 15
_ADJUSTMENTS = ("cva", "dva", "fca", "fba")
_ERRORS = "Whiskers are one standard error."


def _ranking(sizes: Array) -> Array:
    """The largest first, and those that are unknown last."""
    return np.argsort(-sizes, kind="stable")


def _book_cva(group: Group, scenarios: Array, date: np.datetime64) -> Array:
    """Over the sets that have a CVA in the base scenario. NaN where one of those has failed."""
    counted = np.isfinite(group.select("cva", scenario="base", date=date))
    if not counted.any():
        return np.full(scenarios.size, np.nan)
    batches = np.array_split(scenarios, 1 + scenarios.size // 50)
    sums = (group.select("cva", scenario=own, date=date)[:, counted].sum(1) for own in batches)
    return np.concatenate(list(sums))


class _Exposure:
    def __init__(self, store: Store, models: list[Group]) -> None:
        self.colours = {own: charts.colour_of(store, own) for own in models}
        self.notes: list[str] = []
        self.dates, date = history(models, self.notes), date_picker(models)
        self.day = date.labels[date.default]
        # Netting sets and scenarios are ranked on one date, by the model with the most results.
        self.ranker = max(
            models,
            key=lambda own: np.isfinite(own.select("cva", date=self.day, scenario="base")).sum(),
        )
        names = all_labels(models, "netting_set")
        by_cva = _ranking(
            self.ranker.select("cva", scenario="base", date=self.day, netting_set=names)
        )
        sets = Picker("netting_set", names, int(by_cva[0]), by_cva, "the largest by CVA")
        scenarios = scenario_picker(models)
        self.book_cva = _book_cva(self.ranker, scenarios.labels, self.day)
        by_move = np.append(0, 1 + _ranking(abs(self.book_cva[1:] - self.book_cva[0])))
        scenarios = replace(scenarios, ranking=by_move, kept="base and those that move CVA most")
        levels = np.sort(all_labels(models, "quantile"))
        self.pickers = [date, scenarios, sets, Picker("quantile", levels, levels.size - 1)]
        self.bar_labels = {"netting_set": names[by_cva[:_MOST_BARS]]}
        self.bar_labels["scenario"] = scenarios.thinned(_MOST_BARS).labels
        for picker in (scenarios, sets):
            if picker.labels.size > _MOST_BARS:
                self.notes.append(
                    f"Bars show {_MOST_BARS} of {picker.labels.size:,} "
                    f"{picker.dim.replace('_', ' ')}s: {picker.kept}, "
                    f"under {self.ranker.model} on {self.day}."
                )

        # These are zero unless the job gives our own credit or funding spreads.
        unused = [name for name in _ADJUSTMENTS[1:] if self._is_zero(name)]
        self.adjustments = [name for name in _ADJUSTMENTS if name not in unused]
        if unused:
            self.notes.append(
                f"Zero for every netting set on {self.day}, and so not drawn: "
                f"{', '.join(unused).upper()}."
            )

    def _is_zero(self, name: str) -> bool:
        cells = {"date": self.day, "scenario": self.bar_labels["scenario"]}
        values = np.concatenate([own.select(name, **cells).ravel() for own in self.colours])
        return bool((values == 0).any() and not (abs(values) > 0).any())

    def draw(self, choice: Choice) -> Iterator[View]:
        axis = {"rangemode": "tozero"}
        profiles = [*self._profiles(choice, "epe"), *self._profiles(choice, "ene")]
        figure = charts.chart(
            profiles, "horizon (years)", f"exposure ({charts.AMOUNT})", y=axis, height=380
        )
        caption = "Discounted. EPE is solid, and ENE is dotted and drawn below zero."
        yield View("exposure/expected", "Expected exposure by model", figure, caption)
        profiles = list(self._profiles(choice, "pfe"))
        figure = charts.chart(
            profiles, "horizon (years)", f"PFE ({charts.AMOUNT})", y=axis, height=380
        )
        caption = "A risk-neutral quantile, not discounted."
        yield View("exposure/pfe", "Potential future exposure by model", figure, caption)
        for name in self.adjustments:
            figure = self._bars(choice, name, "scenario")
            caption = f"The {self.ranker.variables[name].long_name} of the netting set. {_ERRORS}"
            yield View(f"exposure/{name}", f"{name.upper()} by scenario", figure, caption)
        if self.bar_labels["netting_set"].size > 1:
            figure = self._bars(choice, "cva", "netting_set")
            yield View("exposure/netting_sets", "CVA by netting set", figure, _ERRORS)
        if self.dates.size > 1:
            lines = [
                charts.line(self.dates, choice.take(own, "cva", date=self.dates), own.model, colour)
                for own, colour in self.colours.items()
            ]
            figure = charts.over_time(lines, f"CVA ({charts.AMOUNT})", choice.date)
            yield View("exposure/cva_history", "CVA over time", figure)
        if self.book_cva.size > _MOST_BARS:
            yield self._all_scenarios()

    def _profiles(self, choice: Choice, name: str) -> Iterator[Spec]:
        for own, colour in self.colours.items():
            years, values = own.labels("horizon_years"), choice.take(own, name)
            if name == "ene":
                below = values.with_values(-values.values)
                trace = charts.line(years, below, f"{own.model}, minus ENE", colour, "dot")
                trace["showlegend"] = False
            else:
                trace = charts.line(years, values, own.model, colour)
            yield trace | {"legendgroup": charts.inert(own.model)}

    def _bars(self, choice: Choice, name: str, dim: str) -> Spec:
        along: dict[str, Any] = {dim: self.bar_labels[dim]}
        traces = []
        for own, colour in self.colours.items():
            values, errors = (choice.take(own, n, **along) for n in (name, f"{name}_stderr"))
            traces.append(charts.bar(values, own.model, colour, errors))
        return charts.bars(traces, along[dim], f"{name.upper()} ({charts.AMOUNT})", ",.0f")

    def _all_scenarios(self) -> View:
        trace = {
            "type": "histogram",
            "x": self.book_cva,
            "nbinsx": 40,
            "marker": {"color": self.colours[self.ranker]},
        }
        figure = charts.chart(
            [trace], f"total CVA ({charts.AMOUNT})", "scenarios", bargap=0.05, hovermode="closest"
        )
        caption = (
            f"Under {self.ranker.model} on {self.day}, over the netting sets that have a CVA in "
            f"base. {np.isfinite(self.book_cva).sum():,} of {self.book_cva.size:,} scenarios "
            "have them all."
        )
        return View("exposure/all_scenarios", "The book's CVA over all scenarios", figure, caption)


def sections(store: Store) -> Iterator[Section]:
    if models := store.valued("exposure"):
        exposure = _Exposure(store, models)
        yield Section("Exposure and xVA", exposure.pickers, exposure.draw, exposure.notes)
