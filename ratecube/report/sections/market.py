"""The market as it was read and shocked."""

from collections.abc import Iterator

import numpy as np

from ratecube.report import charts
from ratecube.report.pickers import benchmark_nodes, date_picker, history, scenario_picker
from ratecube.report.reader import Store
from ratecube.report.views import Choice, Section, View


def sections(store: Store) -> Iterator[Section]:
    if not (found := store.valued("market")):
        return
    market = found[0]
    notes: list[str] = []
    dates = history(found, notes)

    def vol_history(choice: Choice) -> View:
        rejected = market.select("accepted", date=dates) == 0
        lines = []
        for (row, column), colour in zip(benchmark_nodes(market), charts.PALETTE, strict=False):
            expiry, tenor = market.labels("expiry")[row], market.labels("tenor")[column]
            vols = choice.take(market, "vol_bp", date=dates, expiry=expiry, tenor=tenor)
            vols.values[..., rejected] = np.nan
            lines.append(charts.line(dates, vols, f"{expiry} x {tenor}", colour))
        figure = charts.over_time(lines, "normal vol (bp)", choice.date)
        caption = "Expiry x tenor. Dates that the screen rejected are gaps."
        return View("market/vols", "At-the-money vols over time", figure, caption, "full")

    def draw(choice: Choice) -> Iterator[View]:
        if "vol_bp" in market:
            if dates.size > 1:
                yield vol_history(choice)
            vols = choice.take(market, "vol_bp")
            surface = charts.heat_map(market, vols, "bp", signed=False, cell_format=".0f")
            yield View("market/surface", "At-the-money normal vols", surface)
        if "discount_factor" in market:
            factors = choice.take(market, "discount_factor")
            curve = charts.line(market.labels("pillar_years"), factors, None, charts.BLUE)
            figure = charts.chart([curve], "maturity (years)", "discount factor")
            yield View("market/curve", "Discount curve", figure)

    yield Section("Market", [date_picker(found), scenario_picker(found)], draw, notes)
