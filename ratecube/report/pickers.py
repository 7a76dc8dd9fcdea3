"""What the sections let a reader choose, and the dates and nodes that they draw unasked."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ratecube.report.reader import Array, Group
from ratecube.report.side_by_side import best_covered_date
from ratecube.report.views import Picker, evenly

MOST_DATES = 2500
_LIQUID_YEARS = (5, 10, 1, 2, 30, 0.25, 20)
_BENCHMARK_YEARS = ((0.25, 2), (1, 10), (5, 5), (10, 10))


def all_labels(groups: Sequence[Group], dim: str) -> Array:
    """Those of any group, since a model that was dropped from the job lacks the newer ones."""
    return np.array(list(dict.fromkeys(label for own in groups for label in own.labels(dim))))


def _valued_dates(groups: Sequence[Group]) -> Array:
    dates = [own.labels("date")[own.has_results.any(axis=0)] for own in groups]
    return np.unique(np.concatenate(dates))


def history(groups: Sequence[Group], notes: list[str]) -> Array:
    """From the first result to the last. Failed dates in between stay, to be drawn as gaps."""
    dates, valued = np.sort(all_labels(groups, "date")), _valued_dates(groups)
    dates = dates[(dates >= valued[0]) & (dates <= valued[-1])]
    note = f"Lines over time are drawn through {MOST_DATES:,} evenly spaced dates."
    if dates.size > MOST_DATES and note not in notes:
        notes.append(note)
    return np.asarray(dates[evenly(dates.size, MOST_DATES)])


def date_picker(groups: Sequence[Group]) -> Picker:
    dates, best = _valued_dates(groups), best_covered_date(groups)
    return Picker("date", dates, int(dates.searchsorted(dates[-1] if best is None else best)))


def scenario_picker(groups: Sequence[Group]) -> Picker:
    names = all_labels(groups, "scenario")
    return Picker("scenario", names, 0, np.arange(names.size), "the first")


def _nearest(years: Array, wanted: float) -> int:
    return int(abs(np.log(years / wanted)).argmin())


def period_picker(group: Group, dim: str, quoted: ArrayLike = False) -> Picker:
    """Of expiries or tenors. It favours liquid ones, among those in the mask ``quoted``."""
    years = group.labels(f"{dim}_years")
    among = np.flatnonzero(quoted) if np.any(quoted) else np.arange(years.size)
    liquid = [int(among[_nearest(years[among], wanted)]) for wanted in _LIQUID_YEARS]
    ranking = np.array(list(dict.fromkeys([*liquid, *among, *range(years.size)])))
    return Picker(dim, group.labels(dim), liquid[0], ranking, "the most liquid")


def benchmark_nodes(group: Group) -> list[tuple[int, int]]:
    """The positions of a few expiries and tenors that span the surface."""
    expiries, tenors = group.labels("expiry_years"), group.labels("tenor_years")
    nodes = ((_nearest(expiries, e), _nearest(tenors, t)) for e, t in _BENCHMARK_YEARS)
    return list(dict.fromkeys(nodes))
