"""The few figures that sum up a group. They are found by the variables that it has."""

from collections.abc import Iterator

import numpy as np
import xarray as xr


def headlines(group: xr.Dataset) -> Iterator[str]:
    if "twist" in group:
        yield from _screen(group)
    if "rmse_bp" in group:
        yield from _fit_error(group.isel(scenario=0))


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
