"""The few figures that sum up a group. They are found by the variables that it has."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ratecube.status import KEEPS_RESULTS

_MOST_LINES = 5


def headlines(group: xr.Dataset) -> Iterator[str]:
    if "twist" in group:
        yield from _screen(group)
    if "rmse_bp" in group:
        yield from _fit_error(group.isel(scenario=0))
    if "cva" in group:
        yield from _exposure(group.isel(scenario=0))


def _screen(market: xr.Dataset) -> Iterator[str]:
    rejected = int((~market.accepted & market.twist.notnull()).sum())
    yield f"the screen rejected {rejected:,} of {market.sizes['date']:,} dates"
    if stale := int(market.stale.sum()):
        yield f"warning: on {stale:,} dates most vols repeat the date before (see stale)"
    if reanchored := int(market.reanchored.sum()):
        yield f"warning: the screen gave way to a new level {reanchored:,} times (see reanchored)"


def _fit_error(base: xr.Dataset) -> Iterator[str]:
    errors = base.rmse_bp.values
    if np.isfinite(errors).any():
        median, high = np.nanpercentile(errors, [50, 95])
        yield f"base RMSE: median {median:.2f} bp, 95th percentile {high:.2f} bp"


def _exposure(base: xr.Dataset) -> Iterator[str]:
    """The last date that has results: the largest netting sets, and the fixings that it lacks."""
    valued = np.flatnonzero(base.status.isin(KEEPS_RESULTS))
    if not valued.size:
        return
    cell = base.isel(date=valued[-1], quantile=0)
    today = cell.date.values.astype("M8[D]")
    cva, error, peak = cell.cva.values, cell.cva_stderr.values, cell.pfe.values.max(axis=1)
    largest = [n for n in np.argsort(-cva) if np.isfinite(cva[n])]
    if largest:
        which = f", the {_MOST_LINES} largest of {len(largest):,}" * (len(largest) > _MOST_LINES)
        yield f"base on {today}{which}:"
    for n in largest[:_MOST_LINES]:
        yield (
            f"  {cell.netting_set.values[n]}: CVA {cva[n]:,.0f} (standard error {error[n]:,.0f}), "
            f"peak {100 * cell['quantile'].item():g}% PFE {peak[n]:,.0f}"
        )
    ages = cell.missing_fixing_age.values
    for n in np.flatnonzero(np.isfinite(ages))[:_MOST_LINES]:
        yield (
            f"trade {cell.trade.values[n]} lacks the {cell.floating_index.values[n]} fixing of "
            f"{today - np.timedelta64(int(ages[n]), 'D')}"
        )
