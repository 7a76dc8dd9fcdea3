"""Several exposure models on one date, in a table."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ratecube.report.reader import Group

_MOST_SETS = 5


def best_covered_date(groups: Sequence[Group]) -> np.datetime64 | None:
    """The last of the dates on which the most groups have results in the base scenario."""
    # A model that was dropped from the job lacks the store's newer dates.
    valued = Counter(date for own in groups for date in own.labels("date")[own.has_results[0]])
    return max(valued, key=lambda date: (valued[date], date), default=None)


def exposure_by_model(models: Sequence[Group], date: np.datetime64) -> list[list[str]]:
    """Rows of a netting set, a measure, and each model's amount in the base scenario."""
    names = np.array(list(dict.fromkeys(n for own in models for n in own.labels("netting_set"))))
    cell = {"scenario": "base", "date": date}
    cva = np.array([own.select("cva", **cell, netting_set=names) for own in models])
    highest = np.fmax.reduce(cva)
    largest = np.argsort(-highest, kind="stable")[: min(_MOST_SETS, np.isfinite(highest).sum())]
    levels = np.unique(np.concatenate([own.labels("quantile") for own in models]))
    pfe = (own.select("pfe", **cell, netting_set=names[largest], quantile=levels) for own in models)
    peaks = np.array([np.fmax.reduce(own, axis=1) for own in pfe])
    level = np.isfinite(peaks).sum(axis=(0, 1)).argmax()
    measures = {"CVA": cva[:, largest], f"peak {100 * levels[level]:g}% PFE": peaks[..., level]}
    return [
        [str(name), measure, *map(_amount, values[:, n])]
        for n, name in enumerate(names[largest])
        for measure, values in measures.items()
    ]


def side_by_side(models: Sequence[Group]) -> Iterator[str]:
    date = best_covered_date(models) if len(models) > 1 else None
    if date is None or sum(date in own.labels("date")[own.has_results[0]] for own in models) < 2:
        return
    rows = [["", "", *(own.model for own in models)], *exposure_by_model(models, date)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield f"Exposure by model, base on {date}:"
    sides = "<<" + ">" * len(models)
    for row in rows:
        yield "".join(f"  {t:{side}{w}}" for t, side, w in zip(row, sides, widths, strict=True))


def _amount(value: float) -> str:
    return f"{value:,.0f}" if np.isfinite(value) else "-"
