"""Several exposure models on one date, in a table."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from ratecube.status import KEEPS_RESULTS

_MOST_SETS = 5


def side_by_side(groups: Mapping[str, xr.Dataset]) -> Iterator[str]:
    """The base scenario, on the last of the dates on which the most models have results."""
    bases = {
        path.rpartition("/")[2]: group.isel(scenario=0)
        for path, group in sorted(groups.items())
        if "cva" in group
    }
    # A model that was dropped from the job lacks the store's newer dates.
    valued = Counter(
        date
        for base in bases.values()
        for date in base.date.values[base.status.isin(KEEPS_RESULTS).values]
    )
    if max(valued.values(), default=0) < 2:
        return
    date = max(valued, key=lambda date: (valued[date], date))
    cells = [base[["cva", "pfe"]].reindex(date=[date]).isel(date=0) for base in bases.values()]
    cva, pfe = (
        xr.concat(
            [cell[name] for cell in cells],
            "model",
            coords="minimal",
            compat="override",
            join="outer",
        )
        for name in ("cva", "pfe")
    )
    peaks = pfe.max("horizon")
    peaks = peaks.isel(quantile=peaks.count(["model", "netting_set"]).argmax(...)["quantile"])
    measures = {"CVA": cva, f"peak {100 * peaks['quantile'].item():g}% PFE": peaks}
    largest = cva.max("model").to_series().dropna().nlargest(_MOST_SETS).index
    rows = [["", "", *bases]] + [
        [name, measure, *map(_amount, values.sel(netting_set=name).values)]
        for name in largest
        for measure, values in measures.items()
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield f"Exposure by model, base on {date.astype('M8[D]')}:"
    sides = "<<" + ">" * len(bases)
    for row in rows:
        yield "".join(f"  {t:{side}{w}}" for t, side, w in zip(row, sides, widths, strict=True))


def _amount(value: float) -> str:
    return f"{value:,.0f}" if np.isfinite(value) else "-"
