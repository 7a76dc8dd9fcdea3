"""Rejected days and failed cells, over time."""

from collections.abc import Iterator

import numpy as np

from ratecube.report import charts
from ratecube.report.headlines import rejected_dates
from ratecube.report.pickers import all_labels
from ratecube.report.reader import Array, Group, Store
from ratecube.report.views import Section, View
from ratecube.status import KEEPS_RESULTS, Status

_MOST_MARKS = 400
_FAILED_COLOURS = (charts.RED, "#5d3a9b", "#cc79a7", "#8c6d31", "#882255", "#d55e00", "#332288")


def _screen(market: Group) -> View:
    dates, scores, rejected = market.labels("date"), market.labels("twist"), rejected_dates(market)
    traces = [
        charts.line(dates, scores, "score", charts.GREY),
        charts.points(dates[rejected], scores[rejected], "rejected", charts.RED, size=7),
    ]
    figure = charts.over_time(traces, "score", y={"rangemode": "tozero"}, hovermode="closest")
    caption = f"This is {market.variables['twist'].long_name}."
    return View("statuses/screen", "Days that the screen rejected", figure, caption, "full")


def _marked_dates(group: Group, code: int) -> Array:
    """The first in each stretch of dates, so that a lone failure is never thinned away."""
    at = np.flatnonzero((group.status == code).any(axis=0))
    first = np.unique(at * _MOST_MARKS // group.sizes["date"], return_index=True)[1]
    return np.asarray(group.labels("date")[at[first]])


def _timeline(groups: list[Group], codes: list[int]) -> View:
    names = {c: n for own in groups for c, n in own.variables["status"].status_names.items()}
    colours = {int(Status.PENDING): charts.GREY, int(Status.REJECTED): charts.RED}
    traces = []
    for n, code in enumerate(codes):
        marks = [_marked_dates(own, code) for own in groups]
        rows = np.repeat(np.arange(len(groups)), [own.size for own in marks])
        failed = colours.get(code, _FAILED_COLOURS[1 + n % (len(_FAILED_COLOURS) - 1)])
        is_kept = code in KEEPS_RESULTS
        colour = charts.PALETTE[n % 3] if is_kept else failed
        symbol = "circle-open" if is_kept else "square"
        name = names[code] + ", results kept" * is_kept
        traces.append(
            charts.points(np.concatenate(marks), rows, name, colour, size=6, symbol=symbol)
        )
    y = charts.label_axis(own.path for own in groups) | {"range": [len(groups) - 0.5, -0.5]}
    figure = charts.over_time(traces, "", y=y, hovermode="closest", height=110 + 24 * len(groups))
    dates = all_labels(groups, "date")
    margin = (dates.max() - dates.min()) // 100 + np.timedelta64(1, "D")
    figure["layout"]["xaxis"]["range"] = [str(dates.min() - margin), str(dates.max() + margin)]
    caption = "A mark is a date with that status under any scenario."
    if dates.size > _MOST_MARKS:
        caption += " Marks that would overlap are drawn as one."
    return View("statuses/cells", "Cells that are not ok", figure, caption, "full")


def sections(store: Store) -> Iterator[Section]:
    groups, views = list(store.groups.values()), []
    if groups and groups[0].sizes["date"] > 1:
        if "twist" in groups[0]:
            views.append(_screen(groups[0]))
        if codes := sorted({int(c) for own in groups for c in np.unique(own.status)} - {Status.OK}):
            views.append(_timeline(groups, codes))
    yield Section("Rejected days and failed cells", [], lambda choice: views)
